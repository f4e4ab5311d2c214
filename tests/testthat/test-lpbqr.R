bending <- function(rows = 400) {
  set.seed(1)
  x <- runif(rows, 0, 4)
  list(x = x, y = sin(2 * x) + 0.3 * rnorm(rows))
}

test_that("each window's posterior matches quadrature", {
  data <- bending(80)
  fit <- lpbqr(data$x, data$y, 0.5, 0.7, m = 3, n = 20000, seed = 1)
  for (j in 1:2) {
    offsets <- data$x - fit$xx[j]
    scale <- model_of(fit)$spec$windows[[j]]$scale
    loss <- function(beta) total_loss(cbind(1, offsets), data$y, beta, 0.7, exp(-2 * offsets^2))
    expect_posterior(fit, function(beta) -loss(beta) / scale, 2 * j - 1:0, 151)
  }
})

test_that("it agrees with lprq()", {
  skip_if_not_installed("quantreg")
  data <- bending()
  fit <- lpbqr(data$x, data$y, 0.25, 0.75, seed = 1)
  peer <- quantreg::lprq(data$x, data$y, 0.25, 0.75)
  expect_equal(fit$xx, peer$xx)
  expect_lt(mean(abs(fit$fv - peer$fv) / summary(fit)$se), 0.5)
  expect_lt(mean(abs(fit$dv - peer$dv) / summary(fit)$dv_se), 0.5)
})

test_that("its errors are those of theory", {
  set.seed(1)
  fit <- lpbqr(runif(20000), rnorm(20000), 0.02, seed = 1)
  expected <- sqrt(0.25 / (2 * sqrt(pi) * 20000 * 0.02)) / dnorm(0)
  table <- summary(fit)[6:45, ]
  expect_equal(mean(table$se) / expected, 1, tolerance = 0.1)
  # With normal weights, a quadratic's value has 27/16 of a line's variance, and a cubic's slope 55/16.
  widths <- with(table, cbind((upper - lower) / se, (dv_upper - dv_lower) / dv_se)) / (2 * qnorm(0.975))
  expect_equal(colMeans(widths), sqrt(c(27, 55) / 16), tolerance = 0.02)
})

test_that("its bands are centred on a local quadratic, and those of its slope on a cubic", {
  skip_if_not_installed("quantreg")
  data <- bending()
  table <- summary(lpbqr(data$x, 1e6 + data$y, 0.2, 0.75, m = 5, seed = 1), 0.9999)
  for (j in 1:5) {
    offsets <- data$x - table$xx[j]
    peer <- function(degree) {
      coef(quantreg::rq(data$y ~ poly(offsets, degree, raw = TRUE), 0.75, weights = dnorm(offsets, 0, 0.2)))
    }
    expect_equal((table$lower[j] + table$upper[j]) / 2 - 1e6, peer(2)[[1]], tolerance = 1e-4)
    expect_equal((table$dv_lower[j] + table$dv_upper[j]) / 2, peer(3)[[2]], tolerance = 1e-4)
  }
})

test_that("its bands cover the true curve at a bend, where the line is biased", {
  set.seed(1)
  covered <- replicate(150, {
    x <- runif(400, -1, 1)
    table <- summary(quietly(lpbqr(x, x^2 + 0.5 * rnorm(400), 0.25, m = 9, n = 200)), 0.9)[4:6, ]
    with(table, c(mean(lower < xx^2 & xx^2 < upper), mean(abs(fv - xx^2) < qnorm(0.95) * se)))
  })
  z <- (rowMeans(covered) - 0.9) / (apply(covered, 1, sd) / sqrt(150))
  expect_lt(abs(z[1]), 4)
  expect_lt(z[2], -4)
})

test_that("a predictor with few values gets finite bands that hold the curve", {
  set.seed(1)
  x <- rep(c(0, 1, 10), 40)
  y <- x + rnorm(120)
  for (h in list(NULL, 0.01, 100)) {
    band <- predict(quietly(lpbqr(x, y, h, m = 5, n = 300, seed = 1)), 0:20 / 2, "confidence", 0.5)
    expect_true(all(band[, "lwr"] <= band[, "fit"] & band[, "fit"] <= band[, "upr"] & abs(band - 0:20 / 2) < 5))
  }
})

test_that("the bandwidth follows the curve, and no outlier moves it", {
  data <- bending()
  fit <- lpbqr(data$x, data$y, seed = 1)
  expect_lt(sqrt(mean((fitted(fit) - sin(2 * data$x))^2)), 0.12)
  expect_gt(lpbqr(data$x, data$y - sin(2 * data$x), seed = 1)$h, 2 * fit$h)
  expect_equal(lpbqr(data$x, replace(data$y, 1, 1e12), seed = 1)$h / fit$h, 1, tolerance = 0.3)
  for (far in c(-1e9, 1e12)) {
    stretched <- quietly(lpbqr(replace(data$x, 1, far), data$y, m = 5, n = 500, seed = 1))
    expect_lt(sqrt(mean((fitted(stretched) - sin(2 * data$x))[-1]^2)), 0.12)
  }
})

test_that("the curve is fitted between points that lie further apart than the bandwidth", {
  set.seed(1)
  x <- rlnorm(2000, 0, 1.5)
  curve <- function(x) 3 * sin(2 * log1p(x))
  y <- curve(x) + 0.3 * rnorm(2000)
  fit <- lpbqr(x, y, n = 500, seed = 1) |> quietly()
  expect_lt(abs(predict(fit, 1) - curve(1)), 0.1)
  expect_lt(sqrt(mean((fitted(fit) - curve(x))^2)), 0.1)
  expect_equal(fit$xx, seq(min(x), max(x), length.out = 50))
  expect_identical(dim(fit), c(500L, 100L))
  expect_identical(predict(fit, x[c(5, 9)]), fitted(fit)[c(5, 9)])
  drawn <- utils::tail(drawn_by(plot(fit), "C_plotXY"), 1)[[1]][[1]]
  expect_lt(abs(approx(drawn$x, drawn$y, 1)$y - curve(1)), 0.1)
  middles <- drawn$x[-1] - diff(drawn$x) / 2
  widths <- vapply(middles, function(at) max(fit$h, sort(abs(x - at))[10] / 2), 0)
  expect_true(all(diff(drawn$x) <= 1.0001 * widths))

  data <- bending()
  coarse <- lpbqr(data$x, data$y, 0.25, m = 2, seed = 1)
  fine <- lpbqr(data$x, data$y, 0.25, seed = 1)
  expect_lt(max(abs(predict(coarse, fine$xx) - fine$fv) / summary(fine)$se), 1)
  expect_refusal(lpbqr(runif(1e5), rnorm(1e5), 1e-9), "Raise `h`")
})

test_that("its methods agree, and awkward input is named", {
  data <- bending()
  fit <- lpbqr(data$x, replace(data$y, 1, NA), seed = 1)
  expect_equal(nobs(fit), 399)
  expect_equal(unname(predict(fit, fit$xx, "confidence")), cbind(fit$fv, fit$lower, fit$upper))
  expect_equal(unname(confint(fit, "fv[3]")[1, ]), c(fit$lower[3], fit$upper[3]))
  expect_gt(drawing(lines(plot(fit))), drawing(plot(fit)))
  expect_output(print(quietly(lpbqr(data$x, data$y, 1e-9, seed = 1))), "widened at 50 points")
  expect_equal(quietly(lpbqr(round(data$x), data$y, m = 5, seed = 1))$xx, 0:4)
  expect_refusal(predict(fit, 5), "cannot extrapolate")
  expect_refusal(lpbqr(data$x > 2, data$y), "only 2 distinct values")
  expect_refusal(lpbqr(data$x, data$y[-1]), "400 values")
  expect_refusal(lpbqr(data$x, 2 * data$x), "exactly linear")
  expect_refusal(lpbqr(data$x, data$y, tau = 1:2 / 3), "one quantile")
})

test_that("dates stay dates in predictions and in the check", {
  set.seed(1)
  days <- as.Date("2020-01-01") + 1:300
  fit <- quietly(lpbqr(days, sin(1:300 / 40) + rnorm(300) / 5, m = 10, n = 200))
  expected <- predict(fit, as.Date("2020-06-01"))
  for (same in list("2020-06-01", as.POSIXct("2020-06-01", "UTC"))) expect_identical(predict(fit, same), expected)
  expect_match(check_quantiles(fit)$slice[2], "^2020-01-02 to")
})
