count_data <- function(rows = 300, seed = 1) {
  set.seed(seed)
  data <- data.frame(x = runif(rows), z = rnorm(rows), g = gl(rows / 10, 10), w = runif(rows, 0.5, 2),
                     time = runif(rows, 1, 3))
  cbind(data, y = rpois(rows, data$time * exp(2 * data$x - 1)))
}

test_that("a count's posterior matches quadrature of the loss, averaged over a fine jitter", {
  data <- count_data(30)
  fit <- bqr(y ~ x + offset(log(time)), 0.7, data, weights = w, family = "count", prior = prior_normal(0, 3),
             sigma = 0.3, n = 20000, seed = 1)
  jitter <- (1:200 - 0.5) / 200
  expect_posterior(fit, points = 61, function(at) {
    -rowSums(at^2) / 18 - sum_rows(cbind(1, data$x), at, function(i, fitted) {
      values <- log(pmax(data$y[i] + jitter - 0.7, 1e-60) / data$time[i])
      data$w[i] / mean(data$w) * rowMeans(rho(outer(-fitted, values, "+"), 0.7)) / 0.3
    })
  })
})

test_that("it agrees with rq() on many jittered copies, and predicts the count's own quantile", {
  data <- count_data(2000)
  fit <- bqr(y ~ x + offset(log(time)), c(0.5, 0.9), data, family = "count", seed = 1)
  new <- data.frame(x = 2:9 / 10, time = 2)
  link <- predict(fit, new, type = "link")
  expect_equal(predict(fit, new), ceiling(exp(link) + rep(c(0.5, 0.9), each = 8) - 1))
  truth <- outer(2 * exp(2 * new$x - 1), c(0.5, 0.9), function(mean, p) qpois(p, mean))
  expect_lte(max(abs(predict(fit, new) - truth)), 1)
  expect_lt(max(abs(log(sqrt(diag(vcov(fit, "posterior")[[2]]) / diag(vcov(fit)[[2]]))))), 0.3)
  skip_if_not_installed("quantreg")
  copies <- transform(data[rep(1:2000, 20), ], u = rep((1:20 - 0.5) / 20, each = 2000))
  peer <- quantreg::rq(log(pmax(y + u - 0.9, 1e-9) / time) ~ x, 0.9, copies, method = "fn")
  expect_lt(max(abs(coef(fit)[, 2] - coef(peer)) / sqrt(diag(vcov(fit)[[2]]))), 0.5)
})

test_that("counts take smooths, groups and shrinkage, and an outlier leaves them alone", {
  data <- count_data()
  data$y <- rpois(300, exp(2 + sin(6 * data$x)))
  curve <- bqr(y ~ s(x), data = data, weights = w, family = "count", n = 500, seed = 1)
  expect_lt(mean(abs(predict(curve) - qpois(0.5, exp(2 + sin(6 * data$x))))), 0.8)
  effects <- rnorm(30, 0, 0.5)
  data$y <- rpois(300, exp(2 + data$x + effects[data$g]))
  grouped <- bqr(y ~ x + (1 | g), data = data, family = "count", n = 500, seed = 1)
  expect_gt(cor(ranef(grouped)$g[, 1], effects), 0.9)
  chances <- predict(grouped, data[1:2, ], type = "density", at = 0:300)
  expect_equal(t(apply(chances, 1, cumsum)), predict(grouped, data[1:2, ], type = "cdf", at = 0:300), tolerance = 1e-6)
  expect_true(all(unlist(simulate(grouped, 2)) %in% 0:1e6))
  fit <- function(y, ...) bqr(y ~ data$x + data$z, family = "count", seed = 1, ...)
  expect_lt(max(abs(coef(fit(replace(data$y, 1, 1e9))) - coef(fit(data$y)))), 0.05)
  expect_identical(unname(inclusion_probs(fit(data$y, prior = prior_spike_slab())) > 0.5), c(TRUE, FALSE))
})

test_that("awkward counts get a sound fit or a cause", {
  data <- count_data()
  fit <- function(y, ...) bqr(y ~ data$x, family = "count", n = 1000, seed = 1, ...)
  expect_refusal(fit(data$y + 0.5), "whole number")
  expect_refusal(fit(data$y - 1), "whole number")
  expect_refusal(fit(0 * data$y), "constant")
  expect_refusal(fit(data$y, likelihood = "laplace"), "averaged")
  expect_refusal(logLik(fit(data$y)), "joint")
  expect_true(all(predict(expect_silent(fit(rpois(300, 0.1)))) == 0))
  expect_equal(coef(fit(round(exp(20 + data$x + data$z / 10)))), c(20, 1), tolerance = 0.01, ignore_attr = TRUE)
  expect_warning(bqr(y * (g != 2) ~ g == 2, data = data, family = "count", seed = 1), "only zeros")
  expect_warning(suppressWarnings(bqr(pmin(y, 5) ~ x, data = data, n = 200, seed = 1), "quantmc_convergence"),
                 "\"count\".*\"ordinal\"")
})
