# Standardised coefficients from the prior of ?prior_horseshoe, in a row for each draw.
horseshoe_draws <- function(count, columns, global, slab = 2.5) {
  scales <- global * abs(rcauchy(count)) * matrix(abs(rcauchy(count * columns)), count)
  rnorm(count * columns) / sqrt(scales^-2 + slab^-2)
}

# The posterior means of `f` and their errors, by weighting draws from the prior.
weighted_means <- function(values, log_weights) {
  weights <- exp(log_weights - max(log_weights))
  weights <- weights / sum(weights)
  mean <- colSums(weights * values)
  list(mean = mean, error = sqrt(colSums(weights^2 * t(t(values) - mean)^2)))
}

sizes <- function(draws) cbind(draws[, 1:2], abs(draws[, 1:2]))

test_that("the horseshoe matches importance sampling from its prior, at every shape of data", {
  for (shape in list(c(20, 3), c(8, 12), c(1000, 2))) {
    set.seed(1)
    x <- matrix(rnorm(prod(shape)), shape[1])
    y <- 3 * x[, 1] / sqrt(shape[1]) + rnorm(shape[1])
    fit <- quietly(bqr(y ~ 0 + x, prior = prior_horseshoe(1), sigma = 0.4, n = 30000, seed = 1))
    units <- sqrt(mean((y - mean(y))^2) / colMeans(x^2))
    beta <- t(t(horseshoe_draws(4e4, shape[2], 1 / (shape[2] - 1) / sqrt(shape[1]))) * units)
    exact <- weighted_means(sizes(beta), -total_loss(x, y, beta, 0.5) / 0.4)
    expect_means(fit, exact$mean, sizes, exact$error)
  }
})

test_that("so does its sampler for very many columns, which extend() continues", {
  set.seed(1)
  x <- matrix(rnorm(8 * 160), 8) + rnorm(8)
  y <- x[, 1] + rnorm(8)
  run <- function(n) quietly(bqr(y ~ 0 + x, 0.3, prior = prior_horseshoe(4), sigma = 0.6, n = n, seed = 1))
  units <- sqrt(mean((y - mean(y))^2) / colMeans(x^2))
  beta <- t(t(horseshoe_draws(4e4, 160, 4 / 156 / sqrt(8))) * units)
  features <- function(draws) cbind(sizes(draws), log(rowSums(abs(draws[, 1:160]))), draws[, 1:160] %*% t(x))
  exact <- weighted_means(features(beta), -total_loss(x, y, beta, 0.3) / 0.6)
  expect_means(run(20000), exact$mean, features, exact$error)
  expect_identical(as.matrix(quietly(extend(run(15), 25))), as.matrix(run(40)))
})

test_that("so does the route that it takes beside groups, smooths and categories", {
  set.seed(1)
  x <- matrix(rnorm(120), 40)
  y <- x[, 1] + rald(40) > 0
  fit <- bqr(as.numeric(y) ~ 0 + x, family = "ordinal", prior = prior_horseshoe(1), n = 30000, seed = 1)
  beta <- t(t(horseshoe_draws(2e5, 3, 0.5 / sqrt(40))) * sqrt(8 / colMeans(x^2)))
  exact <- weighted_means(sizes(beta),
                          sum_rows(x, beta, function(i, fitted) log(abs(y[i] - laplace_cdf(-fitted, 0.5)))))
  expect_means(fit, exact$mean, sizes, exact$error)
})

test_that("it shrinks idle terms and spares real ones, with weights, groups and smooths", {
  set.seed(1)
  data <- data.frame(t = runif(300), g = gl(30, 10), w = runif(300, 1, 2))
  data$x <- matrix(rnorm(3000), 300)
  data$y <- 2 * data$x[, 1] + sin(5 * data$t) + rnorm(30)[data$g] + rnorm(300)
  for (formula in c(y ~ x + s(t), y ~ x + (1 | g))) {
    slopes <- function(prior) {
      coef(quietly(bqr(formula, 0.5, data, weights = w, prior = prior, n = 600, seed = 1)))[2:11]
    }
    shrunk <- slopes(prior_horseshoe())
    plain <- slopes(NULL)
    expect_lt(abs(shrunk[1] - plain[1]), 0.07)
    expect_lt(sum(shrunk[-1]^2), 0.4 * sum(plain[-1]^2))
  }
  expect_refusal(bqr(y ~ s(t), data = data, prior = prior_horseshoe()), "other than a smooth")
  expect_refusal(bqr(y ~ x, data = data, prior = prior_horseshoe(10)), "`expected`")
})

test_that("a rare and huge effect is spared on every route", {
  set.seed(1)
  data <- data.frame(t = rep(0:1, c(196, 4)), g = gl(10, 1, 200), x = runif(200), z = rnorm(200))
  data$y <- 1000 * data$t + rnorm(200)
  fit <- function(formula, ...) quietly(bqr(formula, 0.5, data, prior = prior_horseshoe(), n = 300, seed = 1, ...))
  fits <- list(
    fit(y ~ t), fit(y ~ t + (1 | g)), fit(y ~ t + (1 | g), likelihood = "laplace"), fit(y ~ t + s(x)),
    fit(y ~ t + z, likelihood = "joint"), fit(pmax(y, -1) ~ t + (1 | g), family = "tobit", left = -1)
  )
  # The median of four rows has a standard error of 0.55.
  for (one in fits) expect_lt(abs(coef(one)[["t"]] - 1000), 4 * 0.55)
})

test_that("the prior's unit is the same on every route, and no outlier enters it", {
  data <- transform(line_data(200), y = replace(y, 1, 999999))
  spec <- function(...) model_of(quietly(bqr(y ~ x + z, 0.5, data, prior = prior_horseshoe(), n = 1, ...)))$spec
  expect_equal(spec(likelihood = "joint")$joint$shrinkage, spec()$quantiles[[1]]$shrinkage)
})

test_that("there may be more columns than rows beside a smooth or groups, unless each has a spread of its own", {
  set.seed(1)
  data <- data.frame(t = runif(50), g = gl(5, 10))
  data$x <- matrix(rnorm(50 * 60), 50)
  data$y <- 3 * data$x[, 1] + rnorm(50)
  fit <- function(formula, ...) quietly(bqr(formula, 0.5, data, prior = prior_horseshoe(), n = 200, burnin = 200, ...))
  for (one in list(fit(y ~ x + s(t), seed = 1), fit(y ~ x + (1 | g), scale = ~ (1 | g), seed = 1))) {
    # With the true model known, the standard error would be 0.18.
    expect_lt(max(abs(coef(one)[2:61] - c(3, numeric(59)))), 4 * 0.18)
  }
  expect_refusal(fit(y ~ x + (1 | g)), "also moves the spread.*`scale`")
})
