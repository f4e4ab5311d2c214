gap_from_rq <- function(fit, data) {
  theirs <- coef(suppressWarnings(quantreg::rq(formula(fit), model_of(fit)$tau, data, method = "fn")))
  (coef(fit) - theirs) / coef(summary(fit))[, 2]
}
has_row_scales <- function(fit) any(grepl("a scale for each row", heading(fit)))

test_that("a default fit to the diamonds is rq()'s, and row scales say that they move it", {
  for (package in c("quantreg", "ggplot2")) skip_if_not_installed(package)
  data <- as.data.frame(ggplot2::diamonds)
  fit <- bqr(price ~ carat, 0.5, data, seed = 1)
  expect_lt(max(abs(gap_from_rq(fit, data))), 0.5)
  expect_output(print(fit), "spreads differ.*one small scale")
  expect_warning(asked <- update(fit, likelihood = "calibrated"), class = "quantmc_row_scales")
  expect_lt(coef(asked)[["carat"]], 5500)
  expect_output(print(asked), "moves the estimate")
  for (prior in list(prior_lasso(), prior_normal(0, 1e5))) {
    expect_equal(coef(update(fit, prior = prior))[["carat"]], 6692, tolerance = 0.005)
  }
  curve <- nlbqr(price ~ a + b * carat, data[seq(1, 53940, 10), ], c(a = 0, b = 5000), seed = 1)
  line <- update(fit, data = data[seq(1, 53940, 10), ])
  expect_lt(max(abs(coef(curve) - coef(line)) / sqrt(diag(vcov(line)))), 0.5)
})

test_that("row scales are silent where the line is true", {
  set.seed(1)
  for (case in 1:20) {
    x <- runif(400, 0, 3)
    y <- x + (0.05 + x) * rnorm(400)
    expect_no_warning(fit <- bqr(y ~ x, c(0.25, 0.9), likelihood = "calibrated"))
    expect_true(has_row_scales(fit))
  }
})

test_that("slopes that differ between tight and wide groups are averaged as rq() does, with few levels or many", {
  skip_if_not_installed("quantreg")
  set.seed(1)
  for (levels in c(2, 120)) {
    data <- data.frame(g = gl(levels, 1, 4920), x = rnorm(4920))
    wide <- as.integer(data$g) %% 2 == 0
    data$y <- ifelse(wide, 60 * data$x + 30 * rnorm(4920), rnorm(4920))
    fit <- bqr(y ~ x + g, 0.5, data, n = 1000, seed = 1)
    expect_false(has_row_scales(fit))
    expect_lt(abs(gap_from_rq(fit, data)[["x"]]), 0.5)
  }
})

test_that("a flat stretch of the response does not wreck the rest of a curve", {
  truth <- sin(1.5) + qnorm(0.9) / 2 - 0.5
  for (noise in c(0, 0.01)) for (model in c(y ~ s(x), y ~ splines::ns(x, 6))) {
    set.seed(1)
    found <- replicate(8, {
      x <- runif(400)
      data <- data.frame(x, y = pmax(0, sin(6 * x) + rnorm(400) / 2 - 0.5) + noise * rnorm(400))
      predict(quietly(bqr(model, 0.9, data, n = 300, burnin = 150)), data.frame(x = 0.25))
    })
    # One estimate has a standard error of about 0.09.
    expect_lt(max(abs(found - truth)), 4 * 0.09)
  }
})

test_that("a smooth keeps bounded row scales where they predict better, and drops them where they do not", {
  skip_if_not_installed("MASS")
  fit <- quietly(bqr(accel ~ s(times, k = 20), 0.9, MASS::mcycle, n = 10, burnin = 0))
  sharpness <- model_of(fit)$spec$rescaled$x[, 1]
  expect_equal(max(sharpness) / quantile(sharpness, 0.25, type = 1, names = FALSE), 4, tolerance = 0.05)
  # No sum of two curves follows this product, and the tight rows would have their way.
  set.seed(1)
  data <- data.frame(x = runif(1000), z = runif(1000))
  data$y <- 10 * data$x^2 * data$z + 0.2 * rnorm(1000)
  fit <- quietly(bqr(y ~ s(x) + s(z), 0.9, data, n = 10, burnin = 0, seed = 1))
  expect_false(has_row_scales(fit))
  expect_true(has_row_scales(quietly(update(fit, scale = ~ s(x)))))
})
