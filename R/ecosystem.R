#' Working with other packages
#'
#' None of these packages is needed; the methods appear when one is loaded. They treat unknown arguments as that
#' package's own methods do.
#'
#' @section Tools that show our intervals:
#' For a [bqr()] fit these give the intervals of [confint()][summary.bqr], and those of broom, emmeans, lmtest and
#' car take its `se` and `cluster`.
#'
#' * **broom**, and so **mice**'s `pool()`: `tidy(fit, conf.int, conf.level, exponentiate)`, with p-values if
#'   `se.type` is given, and broom.mixed's `effects` for groups; `glance()`;
#'   and for models with data `augment(fit, newdata, data = , interval = )`.
#' * **emmeans**: `emmeans()` and `ref_grid()`, on a `bayes_lm` fit too. `type = "response"` gives the values of
#'   [predict.bqr()], but for ordinal and count fits it stays on the latent scale, that of `type = "link"`. A mean over
#'   a factor is taken on the latent scale first. Posterior intervals, as under selection, are shown as emmeans's
#'   shortest ones.
#' * **lmtest**'s `coeftest()` and `coefci()`, and **car**'s `linearHypothesis()`. With several quantiles the
#'   coefficients are named as in `income[0.25]`, and a hypothesis may span them. car's `Anova()` needs one quantile.
#'   car's chi-squared tests take the covariance as known, and reject too often with few rows or clusters:
#'   [anova()][anova.bqr] allows for its noise.
#' * **insight**, **parameters**, **performance**, **bayestestR** and **ggeffects**. They get the draws mapped, rank
#'   for rank, to the distribution that `confint()` uses. `ggpredict()` of ggeffects 1.2 does not pass on its level,
#'   and always gets 95%.
#' * **marginaleffects** and **modelsummary**. With several quantiles, each is a `group`. marginaleffects uses normal
#'   quantiles unless it is given `df`.
#' * **ggplot2**: `geom_smooth(method = bqr, method.args = list(tau = 0.9))`; and `autoplot(fit, type)`, with
#'   `"trace"` or `"density"` for any fit, `"coefficients"` or `"fit"` for `bqr`, and `"quantiles"` for `qar` or
#'   `caviar`.
#'
#' `emmeans()`, `ggpredict()`, `geom_smooth()`, `pp_check()`, `loo()` and `waic()` work at one `tau`.
#'
#' @section Tools that read the draws:
#' **coda**, **posterior** (`as_draws()`, and so `summarise_draws()`) and **bayesplot** (`mcmc_*()`) show the
#' posterior itself. For `bqr()` its intervals are often too narrow. Give these tools [calibrate(fit)][calibrate], or
#' fit with [`likelihood = "calibrated"`][bqr-likelihood], whose draws have about the right spread as they are.
#'
#' **forecast**'s `forecast(fit, h, level, xreg)` takes a fit to one series, and its result suits `accuracy()` and
#' `autoplot()`. The point forecast is the median. For [caviar()] it is the next quantile, with intervals for that.
#'
#' `pp_check(fit, fun, nsim = 50)` sets the response beside its [replicates][simulate.bqr], by default with
#' `ppc_dens_overlay()`. **loo**'s `loo()` and `waic()` use [log_lik()].
#'
#' @examplesIf requireNamespace("posterior") && requireNamespace("broom")
#' fit <- bqr(dist ~ speed, data = cars, chains = 2, seed = 1)
#' broom::tidy(fit, conf.int = TRUE)
#' posterior::summarise_draws(calibrate(fit))
#' @name quantmc-ecosystem
NULL
