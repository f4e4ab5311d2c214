# Compiled functions beside R's own.

program_of <- function(fun, x0, ...) {
  compile_callback(target_callback(fun, x0, list(extra = list(...), compile = TRUE)))
}

# The program of `fun` has R's values at each row of `points`, and the gradient that differences give.
expect_compiled <- function(fun, points, slopes = TRUE) {
  points <- as.matrix(points)
  fault <- compile_fault(fun, points, slopes)
  testthat::expect(is.null(fault), paste(c(deparse(fun), fault), collapse = "\n"))
}

# A value may differ by what a change in the last digits of the point would do to it, and a slope by as much as
# differences with two steps do. Kinks and jumps show in those too.
compile_fault <- function(fun, points, slopes = TRUE) {
  found <- program_values(trace_function(traceable_later(fun), ncol(points)), points, gradient = TRUE)
  value <- function(x) as.double(tryCatch(suppressWarnings(fun(x)), error = function(error) NA))
  for (k in seq_len(nrow(points))) {
    x <- points[k, ]
    exact <- value(x)
    near <- is.finite(exact) && isTRUE(abs(found[k, 1] - exact) <= 1e-9 * (1 + abs(exact)) +
                                         abs(value(x * (1 + 1e-11)) - exact))
    same <- near || isTRUE(found[k, 1] == exact) || is.na(found[k, 1]) && is.na(exact)
    if (!same) return(paste("At", toString(x), "the value is", found[k, 1], "and not", exact))
    for (j in seq_along(x)[slopes && is.finite(exact)]) {
      steps <- c(-1e-6, 1e-6, -1e-5, 1e-5)
      rises <- vapply(steps, function(step) (value(replace(x, j, x[j] + step)) - exact) / step, 0)
      slack <- diff(range(rises)) + 1e-6 * (1 + abs(exact) + max(abs(rises)))
      if (isTRUE(abs(found[k, j + 1] - mean(rises[1:2])) > slack)) {
        return(paste("At", toString(x), "slope", j, "is", found[k, j + 1], "and not", mean(rises[1:2])))
      }
    }
  }
}

traceable_later <- function(fun) function(x) traceable(fun)(x)

# A random function of four numbers, from the subset that compiles. Its vectors have `size` elements.
random_function <- function(size = sample(c(2, 6, 40, 300), 1)) {
  pick <- function(...) ...elt(sample.int(...length(), 1))
  fill <- function(code, depth) {
    if (identical(code, quote(S))) return(scalar(depth - 1))
    if (identical(code, quote(V))) return(vector(depth - 1))
    if (identical(code, quote(E))) return(pick(scalar(depth - 1), vector(depth - 1)))
    if (is.call(code)) as.call(lapply(code, fill, depth)) else code
  }
  from <- function(forms, depth) fill(forms[[sample.int(length(forms), 1)]], depth)
  scalar <- function(depth) {
    if (depth <= 0) return(pick(bquote(p[.(sample(4, 1))]), bquote(p[[.(sample(4, 1))]]), quote(a), round(rnorm(1), 2)))
    pick(from(scalar_forms, depth), from(elementwise_forms(quote(S), quote(S)), depth))
  }
  vector <- function(depth) {
    if (depth <= 0) return(pick(quote(y), quote(v), quote(p[g]), quote(drop(m %*% p))))
    pick(from(vector_forms, depth), from(elementwise_forms(quote(V), quote(E)), depth),
         from(elementwise_forms(quote(V), quote(E)), depth))
  }
  steps <- replicate(sample(4, 1), from(statement_forms, sample(2:3, 1)))
  body <- as.call(c(quote(`{`), quote(a <- p[1]), quote(v <- y * p[2]), steps, fill(quote(a + S + mean(V)), 3)))
  data <- list(n = size, y = rnorm(size), g = sample(4, size, TRUE), k = rpois(size, 2),
               m = matrix(rnorm(4 * size), size))
  data$own <- function(x, by = 2) if (by > 0) x * by else return(x - by)
  as.function(c(alist(p = ), body), list2env(data, parent = globalenv())) # nolint: spaces_inside_linter.
}

# `A` sets the length of the result.
elementwise_forms <- function(first, other) {
  lapply(each_element, function(form) do.call(substitute, list(form, list(A = first, B = other))))
}

each_element <- alist(
  A + B, A - B, A * B, A / (1 + B^2), -A, A^2, A^3, (0.1 + abs(A))^tanh(B), exp(sin(A)), log(A), log(1 + A^2), sqrt(A),
  log1p(abs(A)), expm1(cos(A)), atan(A), asin(0.9 * tanh(A)), lgamma(0.2 + abs(A)), gamma(0.5 + 3 * plogis(A)),
  pmax(A, B), pmin(A, B), ifelse(A > 0.05, B, 1.5), (A <= B + 0.003) * 2, (A > 0.01 & B < 1.01) | B > 2.01,
  floor(A + 0.0017), sign(A), cosh(atan(A)), plogis(A, B, log.p = TRUE), pnorm(A, B), pnorm(A, 1, 2, FALSE, TRUE),
  dnorm(A, B, exp(sin(B)), log = TRUE), dnorm(A, sd = B + 0.0013), dt(A, 1 + exp(sin(B)), log = TRUE),
  dcauchy(A, B, 2), dlogis(A, B, 0.5, TRUE), dgamma(0.1 + A^2, 2 + sin(B), 1.5, log = TRUE), dexp(A + 0.0011, 1 + B^2),
  dbeta(0.5 + sin(A) / 3, 1 + B^2, 2), dlnorm(A, B), dweibull(A + 0.0019, 2 + cos(B), 2), dunif(A, -3.003, 2 + B^2),
  lbeta(1 + A^2, 2 + sin(B))
)

scalar_forms <- alist(
  sum(V), mean(V), max(V), min(V, S), var(V), V[2], V[[n]], prod(1 + sin(V) / n), drop(crossprod(V, V)) / n,
  if (S > S + 0.007) S else S, own(S, S), sum(sapply(1:3, function(j) j * S)), with(list(w = S), w + S),
  Reduce(`+`, list(S, S, S)), c(u = S, w = S)[["w"]], sum(outer(c(S, S), c(1, S))),
  as.numeric(any(V > 1.003) && S < 0.53)
)

vector_forms <- alist(
  rev(V), cumsum(V) / n, rep(S, n), V[order(y)], c(V[-1], S), replace(V, 1, S), rowSums(cbind(V, V, S)),
  drop(m %*% c(S, S, 1, S)), c(0, diff(V)), dpois(k, exp(sin(V)), log = TRUE),
  dbinom(k, 20, plogis(atan(V)), log = TRUE),
  dnbinom(k, size = 1 + S^2, mu = exp(cos(V))), apply(cbind(V, y), 1, max), ifelse(y > 0, V, S)
)

statement_forms <- alist(
  a <- S, v <- V, v[2] <- S, v[y > 0] <- S, if (S > 1.51) return(S), if (S < 0.03) a <- S else v <- V,
  for (i in seq_len(min(n, 40))) a <- a + y[i] * atan(S) / n,
  for (i in 2:min(n, 40)) v[i] <- v[i - 1] / 2 + sin(v[i] + S) / 9,
  for (i in seq_len(min(n, 30))) if (v[i] > 0.02) a <- a + y[i] else a <- a - atan(S) / 30,
  if (S > -0.51) {
    v[1] <- S
    if (S > 0.97 || S < -2.01) return(-Inf) else a <- S
  }
)
