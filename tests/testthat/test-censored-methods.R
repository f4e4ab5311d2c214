# A censored fit for which "auto" took the joint likelihood answers every call as separate fits would.

rows <- transform(line_data(400), y = pmax(y, 0), id = gl(40, 10))
tobit <- function(formula = y ~ x, tau = 0.1, ...) {
  quietly(bqr(formula, tau, rows, family = "tobit", n = 300, burnin = 100, seed = 1, ...))
}

shape_of <- function(x) {
  if (is.list(x) && !is.data.frame(x)) lapply(x, shape_of) else list(class(x), length(x), names(x), dimnames(x))
}

expect_same_shapes <- function(calls, ...) {
  fits <- list(tobit(...), tobit(..., likelihood = "calibrated"))
  testthat::expect_true(is_joint(fits[[1]]))
  for (call in calls) {
    shapes <- lapply(fits, function(fit) shape_of(quietly(eval(call))))
    testthat::expect_identical(shapes[[1]], shapes[[2]], label = deparse1(call))
  }
}

test_that("the methods return the shapes of separate fits", {
  calls <- alist(
    sigma(fit), summary(fit)[c("coefficients", "sigma", "smooths")], coef(fit), vcov(fit, se = "jackknife"),
    confint(fit, cluster = ~id), vcov(fit, joint = TRUE), logLik(fit), AIC(fit), BIC(fit), log_lik(fit, 0.1),
    simulate(fit, 2, tau = 0.1), calibrate(fit), calibrate(fit, "jackknife"), acceptance_rate(fit), residuals(fit),
    predict(fit, rows[1:3, ], interval = "confidence"), length(capture.output(print(fit)))
  )
  expect_same_shapes(calls)
  expect_same_shapes(c(calls, quote(anova(fit))), tau = c(0.1, 0.5), chains = 2)
  expect_same_shapes(calls, y ~ x + s(z, k = 4), tau = c(0.1, 0.5))
})

test_that("so do those of other packages", {
  for (package in c("quantreg", "broom", "performance")) skip_if_not_installed(package)
  calls <- alist(
    compare_rq(fit, plot = FALSE), broom::tidy(fit), broom::glance(fit), broom::augment(fit),
    performance::model_performance(fit)
  )
  expect_same_shapes(calls, tau = c(0.1, 0.5))
  fit <- tobit()
  moved <- bqr_set_coef(fit, coef(fit) + 1:2)
  expect_equal(predict(moved, type = "link") - predict(fit, type = "link"), 1 + 2 * rows$x, ignore_attr = TRUE)
})

test_that("the log likelihood stays the Laplace one, so that AIC() compares any default fits", {
  fit <- tobit(tau = c(0.1, 0.5))
  expected <- vapply(1:2, function(k) {
    tau <- c(0.1, 0.5)[k]
    residuals <- rows$y - drop(cbind(1, rows$x) %*% coef(fit)[, k])
    sum(log(ifelse(rows$y > 0, dald(residuals, 0, sigma(fit)[k], tau), pald(residuals, 0, sigma(fit)[k], tau))))
  }, 0)
  expect_equal(as.vector(logLik(fit)), expected)
})

test_that("anova() takes two fits of which one or both are joint", {
  fits <- list(tobit(), tobit(tau = 0.15))
  expect_true(is_joint(fits[[2]]))
  # Such near quantiles move together, though their chains are independent.
  expect_gt(cor(t(stacked_estimates(fits, NULL, NULL)$factor))[2, 4], 0.8)
  expect_identical(anova(fits[[1]], fits[[2]])$Df, 1L)

  fits[[2]] <- tobit(tau = 0.9)
  expect_false(is_joint(fits[[2]]))
  found <- stacked_estimates(fits, NULL, NULL)
  own <- lapply(fits, function(fit) diag(vcov(fit, se = "jackknife")))
  expect_equal(rowSums(found$factor^2), unlist(own), ignore_attr = TRUE)
  expect_equal(anova(fits[[1]], fits[[2]], cluster = ~id)$F, anova(fits[[2]], fits[[1]], cluster = ~id)$F)
  expect_lt(anova(tobit(y ~ 1), fits[[1]])$p.value, 0.001)
  expect_identical(anova(tobit(tau = c(0.1, 0.5), scale = ~1))$Df, 1L)
})

test_that("a fit that was judged before the run is warned of once", {
  found <- causes(bqr(ceiling(y) ~ x, 0.1, rows, family = "tobit", n = 300, seed = 1))
  expect_identical(sum(found == "quantmc_shape"), 1L)
})
