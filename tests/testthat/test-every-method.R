# Every method, on every kind of fit, either works or is refused in our own words.

own_methods <- alist(
  print(fit), print(summary(fit)), coef(fit), vcov(fit), confint(fit), diagnostics(fit), acceptance_rate(fit),
  sigma(fit),
  predict(fit), fitted(fit), residuals(fit), simulate(fit), logLik(fit), AIC(fit), log_lik(fit), nobs(fit),
  calibrate(fit), compare_rq(fit), backtest(fit, simulate = FALSE), plot(fit), plot(fit, "fit"), plot(fit, "quantiles"),
  window(fit, thin = 2), inclusion_probs(fit), as.data.frame(fit), plot(print(check_quantiles(fit)))
)
regression_methods <- alist(
  predict(fit, interval = "confidence"), predict(fit, se.fit = TRUE), predict(fit, type = "link"),
  predict(fit, type = "probability"), predict(fit, type = "class"), predict(fit, stepfun = TRUE),
  predict(fit, type = "cdf", at = 1:2), summary(fit, se = "jackknife"), summary(fit, se = "nid", covariance = TRUE),
  vcov(fit, joint = TRUE), anova(fit), model.matrix(fit), plot(fit, "coefficients"), plot(fit, "smooths"),
  plot(fit, "centiles"), plot(fit, "groups"), plot(fit, "effects"), plot(fit, "predictive"), ranef(fit), fit$rho,
  lmtest::coeftest(fit), print(emmeans::emmeans(fit, ~1)), parameters::model_parameters(fit),
  performance::model_performance(fit), insight::get_predicted(fit), insight::get_parameters(fit),
  bqr_get_predict(fit), ggplot2::ggplot_build(ggplot2::autoplot(fit, "fit"))
)
hooks <- alist(
  generics::tidy(fit, conf.int = TRUE), generics::glance(fit), generics::augment(fit), posterior::as_draws_df(fit),
  loo::waic(fit), bayesplot::pp_check(fit, nsim = 2), ggplot2::autoplot(fit), insight::n_obs(fit)
)

# The message of an error that is not ours.
foreign_error <- function(call, fit) {
  if (is.call(call[[1]]) && !requireNamespace(as.character(call[[1]][[2]]), quietly = TRUE)) return(NULL)
  tryCatch({
    utils::capture.output(drawing(suppressMessages(suppressWarnings(eval(call)))))
    NULL
  }, quantmc_error = function(error) NULL, error = function(error) paste(deparse1(call), conditionMessage(error)))
}

for (name in names(sampler_calls)) {
  test_that(paste("every method answers for", name), {
    skip_on_cran()
    for (package in c("emmeans", "ggplot2")) skip_if_not_installed(package)
    fit <- sample_with(sampler_calls[[name]], n = 40, seed = 1)
    # Most methods for several quantiles ask which one is meant.
    if (inherits(fit, "bqr") && length(fit$tau) > 1 && name != "bqr") fit <- quietly(update(fit, tau = 0.5))
    calls <- c(own_methods, hooks, if (inherits(fit, "bqr")) regression_methods)
    expect_null(unlist(lapply(calls, foreign_error, fit)))
  })
}
