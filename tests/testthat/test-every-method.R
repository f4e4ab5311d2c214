# Every method, on every kind of fit, either works or gives the refusal that is listed for it.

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

# The kinds of fit, by their names in `sampler_calls`.
kinds <- names(sampler_calls)
regressions <- grep("^(bqr|nlbqr)", kinds, value = TRUE)
autoregressions <- grep("^qar", kinds, value = TRUE)
series <- c(autoregressions, "qvar", "caviar")
chains <- setdiff(kinds, c(regressions, series, "bayes_lm", "lpbqr"))
curves <- c("bqr_boxcox", "nlbqr", "nlbqr_in_r")
jittered <- c("bqr_count", "bqr_count_levels")
counts <- c(jittered, "bqr_count_groups")
ordinals <- c("bqr_ordinal", "bqr_ordinal_groups", "bqr_ordinal_levels", "bqr_selection_ordinal")
categories <- c("bqr_binary", ordinals)
selections <- c("bqr_selection", "bqr_screened", "bqr_selection_groups", "bqr_selection_ordinal")
lassos <- c("bqr_lasso", "bqr_powell_lasso", "bqr_lasso_joint")
horseshoes <- c("bqr_horseshoe", "bqr_horseshoe_smooth")
smooths <- c("bqr_smooth", "bqr_smooth_joint", "bqr_smooth_groups", "bqr_horseshoe_smooth", "bqr_lasso_joint")
groups <- grep("_groups", kinds, value = TRUE)
joints <- c(
  "bqr_joint", "bqr_groups", "bqr_groups_shapes", "bqr_smooth_joint", "bqr_count_groups", "bqr_lasso_joint",
  "bqr_selection_groups"
)
but <- function(...) setdiff(regressions, c(...))

# These `fits` refuse each call in `...`, with a message that holds these `words`.
refusal <- function(fits, words, ...) {
  calls <- vapply(eval(substitute(alist(...))), deparse1, "")
  expand.grid(fit = fits, call = calls, words = words, stringsAsFactors = FALSE)
}

refusals <- rbind(
  # The method is for another class of fit.
  refusal(chains, "is not defined for this kind of fit", predict(fit), fitted(fit), residuals(fit), nobs(fit)),
  refusal(c(chains, "lpbqr"), "is not defined for this kind of fit",
          simulate(fit), logLik(fit), AIC(fit), generics::augment(fit)),
  refusal(c(chains, "lpbqr"), "must be a regression or time-series fit", log_lik(fit), loo::waic(fit)),
  refusal(chains, "must be a regression or time-series fit", plot(print(check_quantiles(fit)))),
  refusal(c(chains, "lpbqr", "qvar"), "a regression, or a model of one series", bayesplot::pp_check(fit, nsim = 2)),
  refusal(setdiff(kinds, regressions), "must be a fit from bqr(), not", calibrate(fit), inclusion_probs(fit)),
  refusal(setdiff(kinds, c(regressions, autoregressions)), "from bqr(), qar_exp() or qar()", compare_rq(fit)),
  refusal(setdiff(kinds, series), "must be a fit from qar()", backtest(fit, simulate = FALSE)),
  refusal(c(chains, series), "`type` must be one of", plot(fit, "fit")),
  refusal(setdiff(kinds, series), "`type` must be one of", plot(fit, "quantiles")),

  # The fit has several quantiles, or only one.
  refusal("bqr", "`tau` must be one of those fitted", simulate(fit), log_lik(fit), loo::waic(fit),
          bayesplot::pp_check(fit, nsim = 2), print(emmeans::emmeans(fit, ~1))),
  refusal("bqr", "needs a fit at one `tau`", predict(fit, se.fit = TRUE)),
  refusal("bqr", "fit one `tau`", insight::get_predicted(fit)),
  refusal(but("bqr"), "needs several of them", predict(fit, stepfun = TRUE)),
  refusal(but("bqr", selections, lassos, horseshoes, smooths, curves), "compares several values of `tau`", anova(fit)),

  # The model lacks the part that is asked for.
  refusal(but(selections), "needs `prior = prior_spike_slab()`", inclusion_probs(fit)),
  refusal(but(smooths), "has no smooths", plot(fit, "smooths")),
  refusal(but(groups), "has no group effects", plot(fit, "effects"), plot(fit, "groups"), ranef(fit)),
  refusal(but(categories), "needs a binary or ordinal `family`",
          predict(fit, type = "probability"), predict(fit, type = "class")),
  refusal(but(joints, "bqr_censored_joint"), "needs a whole distribution",
          predict(fit, type = "cdf", at = 1:2), plot(fit, "predictive")),
  refusal(c(setdiff(chains, "gibbs_normal"), "lpbqr"), "needs a column called `sigma`", sigma(fit)),
  refusal(joints, "has no one scale", sigma(fit)),
  refusal(jittered, "has no Laplace scale", sigma(fit)),
  refusal(c("qar_garch", "qar_durations"), "scale varies in time", sigma(fit)),

  # Counts and categories.
  refusal(categories, "Categories have no centiles", plot(fit, "centiles")),
  refusal(categories, "Categories have no check loss", fit$rho),
  refusal(c(counts, ordinals), "moves in steps", predict(fit, se.fit = TRUE), bqr_get_predict(fit)),
  refusal(jittered, "a count fit has one quantile", simulate(fit), logLik(fit), AIC(fit), log_lik(fit),
          loo::waic(fit), bayesplot::pp_check(fit, nsim = 2), performance::model_performance(fit)),

  # Curves.
  refusal(curves, "linear in its coefficients", compare_rq(fit), anova(fit), print(emmeans::emmeans(fit, ~1))),
  refusal("bqr_boxcox", "predicts in the response's units", predict(fit, type = "link")),
  refusal(c("nlbqr", "nlbqr_in_r"), "has no design matrix", model.matrix(fit)),

  # quantreg has no such model.
  refusal("bqr_binary", "no fit for a binary response", compare_rq(fit)),
  refusal(c(counts, ordinals), "no fit for counts or categories", compare_rq(fit)),
  refusal(setdiff(groups, c(counts, ordinals)), "quantreg has no group effects", compare_rq(fit)),
  refusal(setdiff(smooths, groups), "cannot learn a smooth's smoothness", compare_rq(fit)),
  refusal(c("qar_garch", "qar_threshold", "qar_durations"), "no varying scale or threshold", compare_rq(fit)),

  # Shrinkage spoils a Wald test.
  refusal(c(selections, lassos, horseshoes), "does not suit a `prior` that shrinks", anova(fit)),
  refusal(setdiff(smooths, c(horseshoes, lassos)), "does not suit penalised smooths", anova(fit)),

  # This run has fewer draws than coefficients, and this call has no later rows.
  refusal(grep("_levels", kinds, value = TRUE), "too few distinct draws", calibrate(fit), insight::get_parameters(fit)),
  refusal("qar_durations", "`newxreg` must give", predict(fit))
)

calls_for <- function(name) c(own_methods, hooks, if (name %in% regressions) regression_methods)

# What is wrong with the outcome of `call` for the fit of that `name`, or NULL.
surprise <- function(call, fit, name) {
  if (is.call(call[[1]]) && !requireNamespace(as.character(call[[1]][[2]]), quietly = TRUE)) return(NULL)
  words <- refusals$words[refusals$fit == name & refusals$call == deparse1(call)]
  error <- tryCatch({
    utils::capture.output(drawing(suppressMessages(suppressWarnings(eval(call)))))
    NULL
  }, error = identity)
  if (is.null(error)) return(if (length(words) > 0) paste(deparse1(call), "is no longer refused with:", words))
  meant <- length(words) > 0 && inherits(error, "quantmc_error") && grepl(words, conditionMessage(error), fixed = TRUE)
  if (!meant) paste(deparse1(call), "fails with:", conditionMessage(error))
}

for (name in kinds) {
  test_that(paste("every method answers for", name), {
    skip_on_cran()
    for (package in c("emmeans", "ggplot2")) skip_if_not_installed(package)
    fit <- sample_with(sampler_calls[[name]], n = 40, seed = 1)
    expect_identical(inherits(fit, "bqr"), name %in% regressions)
    # Most methods for several quantiles ask which one is meant.
    if (inherits(fit, "bqr") && length(fit$tau) > 1 && name != "bqr") fit <- quietly(update(fit, tau = 0.5))
    expect_null(unlist(lapply(calls_for(name), surprise, fit, name)))
  })
}

test_that("each refusal is listed once, for a call that is made", {
  listed <- paste(refusals$fit, refusals$call)
  made <- unlist(lapply(kinds, function(name) paste(name, vapply(calls_for(name), deparse1, ""))))
  expect_identical(setdiff(listed, made), character())
  expect_identical(listed[duplicated(listed)], character())
})

test_that("an error that is not the listed one is caught, and so is a refusal that has gone", {
  fit <- sample_with(sampler_calls$bayes_lm, n = 40, seed = 1)
  panic <- errorCondition("Internal error in quantmc, please report it", class = "quantmc_error")
  expect_match(surprise(quote(stop(fit)), panic, "bayes_lm"), "fails with: Internal error")
  expect_match(surprise(quote(backtest(fit, simulate = FALSE)), fit, "qar"), "fails with")
  expect_match(surprise(quote(calibrate(fit)), fit, "bqr_levels"), "fails with")
  expect_match(surprise(quote(predict(fit)), fit, "gibbs"), "no longer refused")
})
