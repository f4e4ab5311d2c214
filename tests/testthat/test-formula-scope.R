# A fit made inside a function keeps the variables that it uses, and no others.

rows <- transform(line_data(), id = gl(20, 5), k = z)

saved_size <- function(object) length(serialize(object, NULL))

# Evaluates `call` in a function of the workspace that also holds 8 MB.
in_function <- function(call) {
  maker <- eval(bquote(function(d, unused) {
    big <- numeric(1e6)
    outside <- d$z
    w <- rep(1:2, 50)
    level <- 0.4
    k <- 4
    shift <- 10
    lifted <- function(x, times = 1) if (times > 1) lifted(x, times - 1) else sapply(x + shift, "root")
    root <- function(x) sqrt(x)
    bent <- function(x, a, b) {
      height <- a + b * lifted(x)
      height
    }
    forms <- list(y ~ lifted(x, 2))
    .(call)
  }), globalenv())
  suppressWarnings(maker(rows), classes = "quantmc_warning")
}

test_that("every kind of fit leaves the function's other variables behind, and still predicts", {
  skip_if_not_installed("mgcv")
  calls <- alist(
    bqr(y ~ x, level, d, weights = w), bqr(forms[[1]], data = d), bqr("y ~ x + outside", data = d),
    bayes_lm(y ~ poly(lifted(x), 2) + g, d), bqr(y ~ x + (lifted(x) | id), data = d, likelihood = "laplace"),
    bqr(y ~ x + (1 | id), data = d, scale = ~ (1 | id)), bqr(y ~ s(x, k = k) + s(id, bs = "re"), data = d),
    bqr(y ~ te(x, g, bs = c("cr", "re")), data = d, scale = ~ s(z, k = k)), bqr(y ~ ecdf(x)(x) + rank(z), data = d),
    nlbqr(y ~ bent(x, a, b), d, list(a = 0, b = 1)), bqr(exp(y) ~ x, data = d, transform = "boxcox")
  )
  for (call in calls) {
    call[c("n", "burnin", "seed")] <- list(20, 20, 1)
    fit <- in_function(call)
    expect_lt(saved_size(fit), 1e6, label = deparse1(call))
    copy <- unserialize(serialize(fit, NULL))
    expect_equal(predict(copy, rows), fitted(fit), label = deparse1(call))
  }
})

test_that("tools that evaluate the call again still find its variables", {
  fit <- in_function(quote(bqr(y ~ lifted(x) + outside, level, d[-1, ][c(1, 1:99), ], weights = w, n = 200, seed = 1)))
  expect_identical(rownames(quietly(drop1(fit))), c("<none>", "lifted(x)", "outside"))
  expect_equal(vcov(fit, cluster = ~id), vcov(fit, cluster = gl(20, 5)[c(2, 2:100)]))
  passed <- in_function(quote((function(...) bqr(y ~ x + z, ..., n = 200, seed = 1))(tau = level, data = d)))
  expect_lt(saved_size(passed), 1e6)
  expect_identical(rownames(quietly(drop1(passed))), c("<none>", "x", "z"))
  by_name <- in_function(quote(bqr(y ~ get(paste0("out", "side")), data = d, n = 20, seed = 1)))
  expect_equal(predict(by_name, rows), fitted(by_name))
})

test_that("a call made by do.call() leaves them behind too", {
  fit <- in_function(quote(do.call(bqr, list(y ~ lifted(x), data = d, scale = ~outside, n = 20, seed = 1))))
  expect_lt(saved_size(fit), 1e6)
  expect_identical(as.matrix(quietly(update(fit))), as.matrix(fit))
})

test_that("the user's own formulas and functions are left as they were", {
  expect_true(in_function(quote({
    forms <- list(y ~ lifted(x) + (1 | id), y ~ bent(x, a, b))
    bqr(forms[[1]], data = d, n = 20, burnin = 20)
    nlbqr(forms[[2]], d, list(a = 0, b = 1), n = 20, burnin = 20)
    all(vapply(lapply(c(forms, lifted, bent), environment), identical, NA, environment()))
  })))
})

test_that("update() inside the function sees its variables as they are now", {
  found <- in_function(quote({
    fit <- bqr(y ~ x, data = d, weights = w, n = 200, seed = 1)
    later <- d$z^2
    w <- rev(w)
    list(
      updated = lapply(1, function(later) update(fit, . ~ . + later))[[1]], added = add1(fit, ~ . + later),
      direct = bqr(y ~ x + later, data = d, weights = w, n = 200, seed = 1)
    )
  }))
  expect_identical(as.matrix(found$updated), as.matrix(found$direct))
  expect_equal(found$added$AIC[2], AIC(found$direct))
  expect_lt(saved_size(found$updated), 1e6)
})
