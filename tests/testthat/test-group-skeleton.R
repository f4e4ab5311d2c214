# Quantiles across groups for many rows, beside a search at every draw.

set.seed(1)
pupils <- data.frame(g = gl(20, 10), h = gl(5, 1, 200), x = rnorm(200), rare = rep(c(1, 0), c(8, 192))[sample(200)])
pupils$y <- with(pupils, exp(0.5 * rnorm(20)[g] + 0.2 * x + 0.5 * rnorm(200)) + rnorm(5)[h] / 2)
many <- data.frame(x = c(8, rnorm(599)), rare = replace(numeric(600), 2:3, 1), h = gl(5, 1, 600), shift = rnorm(600))
many$x[4] <- NA
pupils$shift <- 0

across_rows <- function(fit, newdata, re_form = NULL) {
  model <- model_of(fit)
  choice <- group_choice(model, re_form, marginal = TRUE)
  c(design_rows(model$design, newdata), list(groups = group_rows(model, newdata, choice)))
}

test_that("a skeleton's means and intervals are well within the Monte Carlo error of all the searches", {
  fit <- function(formula, ...) quietly(bqr(formula, 0.8, pupils, n = 200, seed = 1, ...))
  cases <- list(
    list(fit = fit(y ~ x + rare + offset(shift) + (x | g))),
    list(fit = fit(y ~ x + (1 | g) + (1 | h)), re_form = ~ (1 | h)),
    list(fit = fit(y ~ x + rare + (x | g), likelihood = "laplace"))
  )
  shown <- c(1:3, 501:560)
  for (case in cases) {
    rows <- across_rows(case$fit, many, case$re_form)
    draws <- group_draws(case$fit, 1)
    expect_lt(marginal_excess(draws, rows, averaged = TRUE)$width, draws_width(draws, rows) / 10)
    searched <- marginal_quantiles(draws, rows, shown)
    found <- predict(case$fit, many, interval = "confidence", level = 0.8, marginal = TRUE, re.form = case$re_form)
    expect_identical(unname(which(is.na(found[, "fit"]))), 4L)
    # The standard errors of a mean and of a decile of independent draws, which are less than a chain's.
    errors <- outer(apply(searched, 2, sd) / sqrt(nrow(searched)), c(1, 1.7, 1.7))
    z <- (found[shown, ] - cbind(colMeans(searched), column_intervals(searched, 0.8))) / errors
    expect_lt(max(abs(z)), 1)
    expect_lt(max(colMeans(abs(z))), 0.3)
  }
})

test_that("few rows, those of marginaleffects and those of a stuck chain get every search", {
  fit <- quietly(bqr(y ~ x + (1 | g), 0.8, pupils, n = 60, seed = 1))
  searched <- colMeans(marginal_quantiles(group_draws(fit, 1), across_rows(fit, many), 1:3))
  expect_equal(predict(fit, many[1:3, ], marginal = TRUE), searched, ignore_attr = TRUE)
  expect_equal(bqr_get_predict(fit, many[1:200 + (1:200 > 3), ], marginal = TRUE)$estimate[1:3], unname(searched))
  stuck <- map_draws(group_draws(fit, 1), function(all) all[rep(1, 60), , drop = FALSE])
  expect_null(find_skeleton(stuck, across_rows(fit, many), identity, FALSE))
})

test_that("a skeleton has the rank of its matrix, and there is none for noise", {
  set.seed(1)
  low <- tcrossprod(matrix(rnorm(180), 60), matrix(rnorm(300), 100))
  found <- fit_skeleton(low, low, 30, 15)
  expect_length(found$chosen, 3)
  expect_equal(low[, found$chosen] %*% found$weights, low)
  expect_null(fit_skeleton(low + rnorm(6000, 0, 0.1), low, 30, 15))
  # A row that the pilot could not foresee fails the test.
  expect_null(fit_skeleton(low, low + (row(low) == 60), 30, 15))
})
