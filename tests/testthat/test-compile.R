# A compiled function means what it does in R, and one that cannot be compiled is called.

heading_of <- function(fit) paste(heading(fit), collapse = "\n")

test_that("random functions have R's values, and the gradients that differences give", {
  set.seed(as.numeric(Sys.getenv("QUANTMC_SEED", 1)))
  tried <- 0
  for (round in seq_len(as.numeric(Sys.getenv("QUANTMC_FUNCTIONS", 150)))) {
    fun <- random_function()
    # A part with no parameters may warn, as at the log of a negative number. That is left to R.
    fault <- tryCatch(without_jit(compile_fault(fun, matrix(rnorm(12), 3))), quantmc_uncompiled = identity)
    if (inherits(fault, "condition") && grepl("NaNs produced|missing value where", conditionMessage(fault))) next
    tried <- tried + 1
    expect(is.null(fault), paste(c(deparse(fun), format(fault)), collapse = "\n"))
  }
  expect_gt(tried, 0.7 * round)
})

test_that("densities agree with R's within, on and beyond the edges of their supports and parameters", {
  values <- c(-1.5, 0, 0.3, 1, 2, 7.5)
  sound <- c(-1, 0.4, 1, 3)
  each <- function(x, a, b, ...) {
    for (density in list(...)) expect_compiled(density, expand.grid(x, a, b), slopes = FALSE)
  }
  each(values, sound, sound,
    function(p) dnorm(p[1], p[2], p[3], TRUE), function(p) dlnorm(p[1], p[2], p[3], TRUE),
    function(p) dcauchy(p[1], p[2], p[3], TRUE), function(p) dlogis(p[1], p[2], p[3], TRUE),
    function(p) dunif(p[1], p[2], p[3], TRUE), function(p) dgamma(p[1], p[2], p[3], log = TRUE),
    function(p) dgamma(p[1], p[2], scale = p[3]), function(p) dbeta(p[1], p[2], p[3], log = TRUE),
    function(p) dweibull(p[1], p[2], p[3], TRUE), function(p) df(p[1], p[2], p[3], log = TRUE),
    function(p) dnbinom(p[1], p[2], mu = p[3], log = TRUE), function(p) dnbinom(p[1], p[2], p[3]),
    function(p) dbinom(p[1], p[2], p[3], TRUE), function(p) pweibull(p[1], p[2], p[3], FALSE, TRUE),
    function(p) plnorm(p[1], p[2], p[3]), function(p) plogis(p[1], p[2], p[3], FALSE), function(p) lbeta(p[2], p[3])
  )
  each(values, sound, 1,
    function(p) dt(p[1], p[2], log = TRUE), function(p) dexp(p[1], p[2], TRUE), function(p) dchisq(p[1], p[2]),
    function(p) dpois(p[1], p[2], TRUE), function(p) dgeom(p[1], p[2], TRUE), function(p) pexp(p[1], p[2]),
    function(p) p[1] %% (p[2] + 0.03) + p[1] %/% 0.7, function(p) log(p[1], p[2] + 1.5), function(p) gamma(p[1] - 2)
  )
  expect_compiled(function(p) dpois(0, p[1], TRUE) + dbinom(0, 3, p[1], TRUE), 0, slopes = FALSE)
  expect_compiled(function(p) dnorm(1, 0, p[1], TRUE), c(0, Inf), slopes = FALSE)
  for (density in list(function(k) dt(1.5, k, log = TRUE), function(k) dnbinom(10, k, mu = 14, log = TRUE))) {
    expect_compiled(density, c(0.01, 30, 49.9, 99, 101, 1e4, 1e16, 1e200))
    expect_compiled(density, Inf, slopes = FALSE)
  }
  z <- c(-1e5, -40, seq(-9, 9, 0.05))
  found <- program_values(program_of(function(x) pnorm(x, log.p = TRUE), 0), as.matrix(z))
  expect_lt(max(abs(found / pnorm(z, log.p = TRUE) - 1)), 1e-12)
})

test_that("matrices, lists and names work as they do in R", {
  set.seed(1)
  points <- matrix(runif(12, 0.5, 2), 3)
  x <- matrix(rnorm(24), 6, dimnames = list(NULL, letters[1:4]))
  frame <- data.frame(y = rnorm(6), g = gl(2, 3), label = rep(c("u", "w"), 3))
  covariance <- function(p) p[1] * exp(-outer(1:6, 1:6, "-")^2 / p[2]) + diag(p[3], 6)
  for (fun in list(
    function(p) sum(t(p) %*% t(x)) + drop(p %*% p) + sum(p %*% t(p)) + sum(tcrossprod(x, matrix(p, 1))),
    function(p) sum(colMeans(sweep(x, 2, p, "*"))^2) + colSums(x * p[1])[["c"]] + sum(matrix(p, 2) %*% matrix(p^2, 2)),
    function(p) {
      root <- chol(covariance(p))
      sum(log(diag(root))) + sum(backsolve(root, frame$y - p[4], transpose = TRUE)^2) + sum(chol2inv(root)) +
        sum(forwardsolve(t(root), x))
    },
    function(p) c(determinant(covariance(p))$modulus + frame$y %*% solve(covariance(p), frame$y)) + det(covariance(p)),
    function(p) sum(solve(covariance(p) + upper.tri(diag(6)) * p[4] / 9) * 1:36),
    function(p) with(frame, sum((y - p[g])^2 * (label == "u"))) + sum(tapply(frame$y * p[3], frame$g, max)),
    function(p) sum(tapply(frame$y, frame$g, sd) * p[1:2]) + quantile(frame$y, 0.3) * p[3] + table(frame$g)[[1]],
    function(p) {
      names(p) <- c("a", "b", "c", "d")
      own <- list(first = p["a"], rest = p[-1])
      own$rest[["c"]] <- own$first^2
      unname(switch("two", one = 0, two = sum(unlist(own)) * stats::dnorm(p["d"])))
    },
    function(p) {
      total <- i <- 0
      while ((i <- i + 1) < 9) {
        if (i == 3) next
        total <- total + do.call(max, lapply(p, function(x, k) x^k, k = i / 4)) + sum(mapply(`*`, p, 4:1))
      }
      total
    },
    function(p) sum(mahalanobis(x[, 1:2], p[1:2], covariance(p)[1:2, 1:2])) + mahalanobis(p, 1:4, diag(4) + 1),
    function(p) sum(model.matrix(~ g + I(y^2), frame) %*% p[1:3]) + sum(subset(frame, y > 0)$y * p[4]),
    function(p) {
      p[p > 1] <- p[2]^2
      sum(p * 1:4)
    },
    function(p) dmultinom(c(2, 0, 1, 5), prob = p, log = TRUE) + weighted.mean(p, 1:4) + sum(c(NA, p), na.rm = TRUE)
  )) expect_compiled(fun, points)
})

test_that("a user's own function hides R's, and a variable does not", {
  dnorm <- function(x, ...) -abs(x)
  `%*%` <- function(a, b) sum(a + b)
  t <- 3
  expect_compiled(function(p) dnorm(p[1], log = TRUE) + p %*% p + t * sum(t(p)), rbind(1:2 / 3))
  expect_compiled(function(p) {
    c <- 2
    exp <- function(x) x^3
    sum(exp(c(p, c)))
  }, rbind(1:2 / 3))
  pick <- function(x, by) if (by > 0) x * by else return(x - by)
  expect_compiled(function(p) pick(pick(1, p[1]), p[2]), expand.grid(c(-1, 2), c(-3, 4)))
  power <- function(x, n) if (n == 0) 1 else x * power(x, n - 1)
  expect_compiled(function(p) power(p, 5), 0.7)
  expect_compiled(target_density(function(x) if (x < 0) 0 else x * exp(-x)), c(-1, 2))
})

test_that("a compiled chain is the one that R gives", {
  model <- function(mu, s, y) {
    if (s <= 0) return(-Inf)
    sum(dt((y - mu) / s, 4, log = TRUE) - log(s))
  }
  run <- function(...) rw_metropolis(model, 0.5, list(mu = 2, s = 1), 500, data = list(y = lh), seed = 1, ...)
  expect_match(heading_of(run()), "\nCompiled\n")
  expect_match(heading_of(run(compile = FALSE)), "Called in R, as asked")
  expect_equal(as.matrix(run(compile = TRUE)), as.matrix(run(compile = FALSE)), tolerance = 1e-12)
  expect_refusal(run(compile = "yes"), "NA, TRUE or FALSE")
})

test_that("what cannot be compiled runs in R, and the heading says why", {
  calls <- 0
  store <- new.env()
  nested <- list(store = store)
  reasons <- list(
    "`calls <<- calls \\+ 1` changes a variable outside" = function(x) -x^2 + 0 * (calls <<- calls + 1),
    "changes an environment" = function(x) -(store$last <- x)^2,
    "changes an environment" = function(x) -(nested$store[["last"]] <- x)^2,
    "`rnorm\\(1\\)` may have side effects, or be random" = function(x) -x^2 + 0 * rnorm(1),
    "draws random numbers" = function(x) -x^2 + 0 * rhyper(1, 2, 2, 2),
    "`Sys.time\\(\\)` may have side effects" = function(x) -x^2 + 0 * as.numeric(Sys.time()),
    "`besselI\\(x\\^2, 0\\)` is not compiled" = function(x) -besselI(x^2, 0),
    "`lh\\[1 \\+ \\(x > 0\\)\\]` needs a value" = function(x) -x^2 * lh[1 + (x > 0)],
    "needs a value" = function(x) {
      while (x > 1) x <- x / 2
      -x^2
    },
    "leaves a loop" = function(x) {
      for (i in 1:3) if (x > i) break
      -x^2 - i
    },
    "differ in shape" = function(x) -sum(if (x > 0) c(x, x) else -x),
    "differ in shape or names" = function(x) -x^2 + (if (x > 0) list(u = 0, v = -50) else list(v = -50, u = 0))$u,
    "assigns within an argument" = function(x) ifelse(x > 0, k <- 0, k <- -1) - x^2 + k,
    "`dt\\(1, 3, ncp = x\\)` has an argument that is not" = function(x) log(dt(1, 3, ncp = x)),
    "`stop\\(\"far\"\\)`" = function(x) if (x > 1e3) stop("far") else -x^2,
    "needs a value" = function(x) -x^2 - optimize(function(u) (u - x)^2, 0:1)$objective,
    "calls over 15 deep" = local(halve <- function(x) if (abs(x) < 1) -x^2 else halve(x / 2) - 1),
    "over 2,000,000 numbers" = function(x) -x^2 - sum(numeric(2e6 + 1) * x),
    "over 300,000 steps" = function(x) {
      for (i in seq_len(1e9)) if (i > 2) break
      -x^2
    }
  )
  for (k in seq_along(reasons)) {
    run <- function(...) rw_metropolis(reasons[[k]], 1, 0.5, 5, seed = 1, ...)
    fit <- run()
    expect_match(heading_of(fit), paste0("Called in R, which is slower: .*", names(reasons)[k]))
    expect_identical(as.matrix(fit), as.matrix(run(compile = FALSE)))
    expect_refusal(run(compile = TRUE), names(reasons)[k])
  }
  expect_output(expect_match(heading_of(rw_metropolis(function(x) -print(x)^2, 1, 0.5, 2)), "side effects"), "^[^e]*$")
})

test_that("a program that parts from R after the start is not used", {
  # Elimination with no pivots fails where the first element is tiny, and R's does not.
  model <- function(x) -x^2 - abs(solve(matrix(c(if (x > 0.6) 1e-300 else 1, 1, 1, 2), 2), c(1, 3))[1] - 1)
  run <- function(...) rw_metropolis(model, 2, 0.5, 200, seed = 1, chains = 3, ...)
  expect_match(heading_of(run()), "its program gives .* and R")
  expect_identical(as.matrix(run()), as.matrix(run(compile = FALSE)))
})

test_that("nor is one that is wrongly undefined where the chain then never goes", {
  fit <- rw_metropolis(function(x) dnorm(x, log = TRUE) + det(diag(c(max(x, 0), 1))), 1.5, 1, 200, seed = 1)
  expect_match(heading_of(fit), "its program gives NaN")
  expect_lt(min(fit), 0)
})

test_that("a fit whose target has since changed is neither extended nor integrated", {
  for (compile in c(TRUE, FALSE)) {
    width <- 1
    fit <- rw_metropolis(function(m) dnorm(m, 0, width, log = TRUE), 2, 0, 200, seed = 1, compile = compile)
    width <- 10
    expect_refusal(extend(fit), "has changed since the run")
    expect_refusal(marginal_likelihood(fit), "has changed since the run")
    rm(width)
    expect_refusal(extend(fit), "does not keep the variables.*width")
  }
})

test_that("undefined and infinite densities are treated as in R", {
  for (compile in c(TRUE, FALSE)) {
    run <- function(target) rw_metropolis(target, 3, 1, 200, seed = 1, compile = compile)
    expect_warning(run(function(x) x^0.7 - x), "NaN or NA at [0-9]+ proposals", class = "quantmc_undefined")
    expect_error(run(function(x) if (x^0.7 > 1) -x else 0), "missing value where")
    expect_error(run(function(x) -x^2 + 0 * length(if (x^0.7 > 1) 1 else 2)), "missing value where")
    expect_refusal(run(function(x) if (x < -1) Inf else -x^2), "returned Inf at")
    expect_error(run(function(x) unknown_variable * x), "unknown_variable")
  }
})

test_that("a saved fit holds no program, and compiles again", {
  fit <- rw_metropolis(function(x) -sum((x - seq_len(5000))^2), 1, 0, 10, seed = 1)
  expect_lt(length(serialize(without(model_of(fit)$spec$target, "fun"), NULL)), 1000)
  expect_match(heading_of(extend(unserialize(serialize(fit, NULL)))), "Compiled")
})

test_that("a test on the right of && or || counts only where R would reach it", {
  big <- function(x) if (log(x) > 1) TRUE else FALSE
  targets <- list(function(x) if (x > 0 && big(x)) -x else -x^2, function(x) if (x <= 0 || !big(x)) -x^2 else -x)
  for (target in targets) {
    run <- function(compile) as.vector(rw_metropolis(target, 2, 1, 300, seed = 1, compile = compile))
    expect_lt(min(run(TRUE)), 0)
    expect_equal(run(TRUE), run(FALSE))
  }
})
