rows <- transform(line_data(240), w = rep(1:3, 80), id = rep(1:30, each = 8))
errors_of <- function(fit, ...) sqrt(diag(vcov(fit, ...)))

# The covariance that the formula of ?summary.bqr gives, when its kernels are as wide as the fit's own covariance says.
by_formula <- function(fit, y, w, precision, left = -Inf) {
  tau <- model_of(fit)$tau
  x <- model.matrix(fit)
  sigma <- sigma(fit)
  fitted <- drop(x %*% coef(fit))
  w <- w / mean(w) * (fitted > left)
  sd_under <- function(covariance) sqrt(rowSums(x %*% covariance * x))
  posterior <- sd_under(vcov(fit, "posterior"))
  below <- pnorm((fitted - y) / posterior)
  leverage <- w^2 * sd_under(solve(crossprod(w * x) + sigma^2 * precision / (tau * (1 - tau))))^2
  kept <- min(tau, 1 - tau) / (leverage + min(tau, 1 - tau))
  squares <- kept * (below * (1 - tau)^2 + (1 - below) * tau^2) + (1 - kept) * tau * (1 - tau)
  width <- pmax(sd_under(vcov(fit)), posterior)
  density <- (y > left) * dnorm(y, fitted, width) / pmax(pnorm(left, fitted, width, lower.tail = FALSE), 0.5)
  inverse <- solve(crossprod(x, w * density * x) + sigma * precision)
  inverse %*% (crossprod(x, w^2 * squares * x) + sigma^2 * precision) %*% inverse
}

test_that("the adjusted covariance solves its equation, with weights, a prior and Powell's limits", {
  # The search stops when no standard error moves by a tenth.
  expect_solved <- function(fit, ...) expect_lt(max(abs(log(errors_of(fit)^2 / diag(by_formula(fit, ...))))), 0.1)
  fit <- bqr(y ~ x + g, 0.2, rows, weights = w, prior = prior_normal(0, 0.3), likelihood = "laplace", seed = 1)
  expect_solved(fit, rows$y, rows$w, diag(4) / 0.09)
  fit <- bqr(pmax(y, 0.5) ~ x, 0.5, rows, family = "tobit", left = 0.5, censoring = "powell",
             prior = prior_normal(0, 9), seed = 1)
  expect_solved(fit, pmax(rows$y, 0.5), rep(1, 240), diag(2) / 81, 0.5)
})

test_that("standard errors are those of theory where the quantile is not linear", {
  skip_if_not_installed("quantreg")
  set.seed(1)
  tau <- 0.9
  centre <- function(x) 2 * x^2
  x <- cbind(1, qexp(ppoints(20000)))
  # The line with the least expected loss, and its sandwich, by sums over a grid of x.
  gap <- function(beta) drop(x %*% beta) - centre(x[, 2])
  beta <- optim(c(0, 5), function(b) mean(gap(b) * (pnorm(gap(b)) - tau) + dnorm(gap(b))), method = "BFGS")$par
  inverse <- solve(crossprod(x, dnorm(gap(beta)) * x) / 20000)
  truth <- function(squares) sqrt(diag(inverse %*% crossprod(x, squares * x) %*% inverse) / 20000 / 4000)
  right <- truth(tau^2 + (1 - 2 * tau) * pnorm(gap(beta)))
  found <- replicate(30, {
    x <- rexp(4000)
    log(errors_of(quietly(bqr(centre(x) + rnorm(4000) ~ x, tau, n = 500, burnin = 100))) / right)
  })
  reach <- 4 * apply(found, 1, sd) / sqrt(30)
  expect_true(all(abs(rowMeans(found)) < reach))
  # The middle of a linear quantile would fail that.
  expect_gt(max(abs(log(truth(tau * (1 - tau)) / right)) / reach), 2)
})

test_that("standard errors do not depend on the scale of the draws", {
  set.seed(1)
  data <- data.frame(g = gl(2, 400), x = rnorm(800))
  data$y <- rnorm(800) * c(1, 1000)[data$g]
  fits <- lapply(c(0.3, 0.03), function(sigma) bqr(y ~ g + x, 0.7, data, sigma = sigma, seed = 1))
  expect_lt(max(abs(log(errors_of(fits[[1]]) / errors_of(fits[[2]])))), 0.2)
  # The wide rows double the variance of the slope's score, and add nothing to its curvature.
  theory <- sqrt(0.21 / 400) / dnorm(qnorm(0.7)) * c(1, 1000, sqrt(2))
  # The log of a standard error has a variance of 1 / (2 df).
  expect_lt(max(abs(log(errors_of(fits[[2]]) / theory)) * sqrt(2 * coefficient_tests(fits[[2]])[, "df"])), 4)
})

test_that("a cluster's influence is about how far rq() moves without it", {
  skip_if_not_installed("quantreg")
  set.seed(1)
  id <- rep(1:12, c(3000, rep(300, 11)))
  data <- data.frame(id, x = rnorm(6300) + c(2, rnorm(11))[id])
  data$y <- data$x + rnorm(6300) + 0.3 * rnorm(12)[id]
  whole <- coef(quantreg::rq(y ~ x, 0.5, data, method = "fn"))
  moves <- sapply(1:12, function(k) whole - coef(quantreg::rq(y ~ x, 0.5, data[id != k, ], method = "fn")))
  fit <- bqr(y ~ x, 0.5, data, seed = 1)
  # One Newton step stands for each refit. It must take off most of the error of influences that ignore leverage.
  exact <- sqrt(rowSums(moves^2) * 11 / 12)
  plain <- sqrt(diag(cov(rowsum(cov(log_lik(fit), as.matrix(fit)[, 1:2]), id))) * 11)
  expect_true(all(abs(log(errors_of(fit, cluster = ~id) / exact)) < abs(log(plain / exact)) / 3))
  expect_true(all(coefficient_tests(fit, cluster = ~id)[, "df"] < 8))
})

test_that("a coefficient on few rows or clusters has few degrees of freedom, and is named", {
  set.seed(1)
  data <- data.frame(x = rnorm(2000), kind = rep(c("usual", "rare"), c(1980, 20)), id = rep(1:50, each = 40))
  data$kind <- factor(data$kind, c("usual", "rare"))
  data$y <- rnorm(2000)
  fit <- bqr(y ~ x + kind, c(0.25, 0.5), data, seed = 1)
  df <- coefficient_tests(fit)[, "df"]
  expect_true(all(df[c(3, 6)] < 15) && all(df[-c(3, 6)] > 20))
  expect_identical(round(summary(fit)$thin[["kindrare[0.25]"]]), 20 * 0.25)
  expect_output(print(summary(fit)[[1]]), "`kindrare` rests in effect on as few as 5 rows beyond")
  expect_output(print(summary(fit, cluster = ~id)), "`kindrare` rests in effect on as few as 1 cluster")
  expect_length(summary(update(fit, . ~ x))$thin, 0)
  expect_length(summary(update(fit, . ~ x), cluster = ~id)$thin, 0)
  far <- update(fit, . ~ x, data = transform(data, x = replace(x, 1, 300)))
  expect_named(summary(far)$thin, c("x[0.25]", "x[0.5]"))
})

test_that("a prediction's interval is that of the same contrast of coefficients", {
  fit <- bqr(y ~ 0 + g, 0.8, rows[c(1:30, seq(33, 240, 3)), ], seed = 1)
  for (cluster in list(NULL, ~id)) {
    band <- predict(fit, data.frame(g = c("a", "b", "c")), interval = "confidence", cluster = cluster)
    expect_equal(band[, 2:3], confint(fit, cluster = cluster), ignore_attr = TRUE)
  }
})

test_that("a row with a coefficient to itself gets the spread of the others", {
  fit <- bqr(y ~ x + I(seq_along(x) == 1), 0.5, rows, seed = 1)
  expect_lt(abs(log(errors_of(fit)[[3]] / 1.25)), 0.3)
})

test_that("intervals cover rq()'s line among all the diamonds, and in unequal clusters of schools", {
  for (package in c("quantreg", "ggplot2", "survey")) skip_if_not_installed(package)
  set.seed(1)
  expect_covers <- function(model, tau, all, draw, sets) {
    truth <- coef(quantreg::rq(model, tau, all, method = "fn"))
    covered <- replicate(sets, {
      data <- draw()
      ends <- confint(quietly(bqr(model, tau, data, n = 500, burnin = 100)), level = 0.9, cluster = data$id)
      ends[, 1] < truth & truth < ends[, 2]
    })
    expect_lt(max(abs(rowMeans(covered) - 0.9)), 4 * sqrt(0.09 / sets))
  }
  diamonds <- as.data.frame(ggplot2::diamonds[c("price", "carat", "depth")])
  expect_covers(price ~ carat + depth, 0.1, diamonds, function() diamonds[sample(53940, 1500, TRUE), ], 150)
  utils::data("api", package = "survey", envir = environment())
  districts <- split(apipop[c("api00", "meals")], apipop$dnum)
  expect_covers(api00 ~ meals, 0.9, apipop, function() {
    do.call(rbind, Map(cbind, sample(districts, 15, TRUE), id = 1:15))
  }, 150)
})
