rows <- line_data()
single <- bqr(y ~ x + g, 0.5, rows, n = 1000, chains = 2, seed = 1)
several <- bqr(y ~ x + g, c(0.25, 0.5, 0.75), rows, n = 1000, seed = 1)
linear <- bayes_lm(y ~ x + g, rows, n = 1000, seed = 1)
series <- qar(lh, 1, "logistic", n = 2000, seed = 1)
classroom <- gibbs_binorm(500, 0.5, chains = 3, seed = 1)
fits <- list(single, several, linear, series, classroom)

test_that("posterior reads a fit in every format", {
  skip_if_not_installed("posterior")
  formats <- list(
    posterior::as_draws, posterior::as_draws_array, posterior::as_draws_matrix, posterior::as_draws_df,
    posterior::as_draws_list, posterior::as_draws_rvars
  )
  for (fit in fits) {
    for (format in formats) {
      draws <- format(fit)
      expect_null(attr(draws, "quantmc"))
      expect_equal(posterior::nchains(draws), coda::nchain(fit))
      expect_setequal(posterior::as_draws_matrix(draws), as.matrix(fit))
    }
    expect_equal(as.numeric(posterior::summarise_draws(fit)$ess_bulk), diagnostics(fit)$ess_bulk)
  }
})

test_that("bayesplot draws a fit, with its chains the right way round", {
  skip_if_not_installed("bayesplot")
  for (fit in fits) {
    data <- bayesplot::mcmc_trace_data(fit)
    last <- data$value[data$chain == coda::nchain(fit) & data$parameter == coda::varnames(fit)[2]]
    expect_equal(last, as.vector(coda::as.mcmc.list(fit)[[coda::nchain(fit)]][, 2]))
    expect_s3_class(suppressWarnings(bayesplot::mcmc_areas(fit)), "ggplot")
  }
  for (fit in list(single, linear, series)) {
    expect_equal(nlevels(factor(bayesplot::pp_check(fit, nsim = 5)$data$rep_id)), 5)
  }
  below <- bayesplot::pp_check(several, function(y, yrep) t(yrep) < fitted(several)[, 1], 200, tau = 0.25, seed = 1)
  expect_lt(abs(mean(below) - 0.25), 0.02)
})

test_that("loo and waic work from the pointwise log likelihood", {
  skip_if_not_installed("loo")
  for (fit in list(single, linear, series)) {
    waic <- suppressWarnings(loo::waic(fit))$estimates
    pointwise <- log_lik(fit)
    expect_equal(waic["elpd_waic", 1], sum(log(colMeans(exp(pointwise))) - apply(pointwise, 2, var)))
    expect_equal(suppressWarnings(loo::loo(fit))$estimates["elpd_loo", 1], waic["elpd_waic", 1], tolerance = 0.01)
  }
  expect_refusal(loo::loo(several), "`tau`")
  expect_s3_class(suppressWarnings(loo::loo(several, tau = 0.25)), "psis_loo")
  expect_equal(as.numeric(logLik(linear)), sum(dnorm(residuals(linear), 0, sqrt(mean(linear[, "sigma2"])), log = TRUE)))
  skip_if_not_installed("rstantools")
  expect_identical(rstantools::log_lik(single), log_lik(single))
})

test_that("broom tidies, glances and augments", {
  skip_if_not_installed("broom")
  table <- broom::tidy(several, conf.int = TRUE, conf.level = 0.9)
  expect_named(table, c("term", "estimate", "std.error", "conf.low", "conf.high", "tau"))
  expect_equal(cbind(table$conf.low, table$conf.high), confint(several, level = 0.9), ignore_attr = TRUE)
  expect_equal(broom::tidy(series)$estimate, unname(coef(series)))
  expect_equal(vapply(fits, function(fit) nrow(broom::glance(fit)), 0), c(1, 3, 1, 1, 1))
  expect_equal(broom::glance(series)$AIC, AIC(series))
  expect_equal(broom::augment(several)$.resid, as.vector(residuals(several)))
  expect_equal(broom::augment(linear, newdata = rows[1:2, ])$.fitted, unname(fitted(linear)[1:2]))
  expect_equal(broom::augment(series)$.fitted, as.vector(fitted(series)))
})

test_that("emmeans gives the predictions and their adjusted intervals", {
  skip_if_not_installed("emmeans")
  new <- data.frame(x = mean(rows$x), g = c("a", "b", "c"))
  means <- function(...) as.matrix(summary(emmeans::emmeans(...))[c("emmean", "lower.CL", "upper.CL")])
  expect_equal(means(single, "g"), predict(single, new, interval = "confidence"), ignore_attr = TRUE)
  expect_equal(means(several, "g", tau = 0.75, se = "jackknife"),
               predict(several, new, interval = "confidence", se = "jackknife")[[3]], ignore_attr = TRUE)
  curved <- bqr(y ~ poly(x, 2) + g + offset(z / 10), 0.5, rows, subset = z > -1, seed = 1)
  expect_equal(means(curved, "g", at = list(x = 1), offset = 0)[, 1], predict(curved, transform(new, x = 1, z = 0)),
               ignore_attr = TRUE)
  expect_equal(summary(emmeans::emmeans(linear, "g"), point.est = mean)$emmean, unname(predict(linear, new)))
})

test_that("autoplot() plots the fit's own numbers", {
  skip_if_not_installed("ggplot2")
  layer <- function(k, ...) ggplot2::layer_data(ggplot2::autoplot(...), k)
  expect_setequal(layer(1, classroom)$y, as.matrix(classroom))
  expect_equal(sort(layer(1, several)$ymin), sort(confint(several)[, 1]), ignore_attr = TRUE)
  expect_setequal(layer(2, series)$y, fitted(series, c(0.05, 0.5, 0.95)))
  expect_equal(nrow(layer(2, several, "fit")), 600)
  expect_equal(nlevels(layer(1, single, "density", parameters = "x")$PANEL), 1)
})
