#' Working with other packages
#'
#' None of these packages is needed; the methods appear when one is loaded.
#'
#' * **posterior**: `as_draws()`, and so `summarise_draws()`, and the `as_draws_*()` formats.
#' * **bayesplot**: the `mcmc_*()` plots take a fit. `pp_check(fit, fun, nsim = 50)` sets the response
#'   beside its [replicates][simulate.bqr], by default with `ppc_dens_overlay()`.
#' * **loo**: `loo()` and `waic()`, from [log_lik()].
#' * **broom**: `tidy(fit, conf.int = FALSE, conf.level = 0.95)`, `glance()`, and for models with data
#'   `augment(fit, newdata)`.
#' * **emmeans**: `emmeans()` and `ref_grid()` on a `bqr` or `bayes_lm` fit. For `bqr` they use
#'   [vcov.bqr()], so that intervals are adjusted by default.
#' * **ggplot2**: `autoplot(fit, type)`, with `"trace"` or `"density"` for any fit, `"coefficients"` or
#'   `"fit"` for `bqr`, and `"quantiles"` for `qar`.
#'
#' For a `bqr` fit at several quantiles, `pp_check()`, `loo()`, `waic()` and `emmeans()` need one `tau`.
#' `tidy()` and `emmeans()` take `se` and `cluster`, as [summary.bqr()] does.
#'
#' @examplesIf requireNamespace("posterior") && requireNamespace("broom")
#' fit <- bqr(dist ~ speed, data = cars, chains = 2, seed = 1)
#' posterior::summarise_draws(fit)
#' broom::tidy(fit, conf.int = TRUE)
#' @name quantmc-ecosystem
#' @rawNamespace S3method(posterior::as_draws, quantmc_fit, fit_as_draws)
#' @rawNamespace S3method(posterior::as_draws_array, quantmc_fit, fit_as_draws)
#' @rawNamespace S3method(posterior::as_draws_matrix, quantmc_fit, fit_as_draws_matrix)
#' @rawNamespace S3method(posterior::as_draws_df, quantmc_fit, fit_as_draws_df)
#' @rawNamespace S3method(posterior::as_draws_list, quantmc_fit, fit_as_draws_list)
#' @rawNamespace S3method(posterior::as_draws_rvars, quantmc_fit, fit_as_draws_rvars)
#' @rawNamespace S3method(bayesplot::pp_check, quantmc_fit, fit_pp_check)
#' @rawNamespace S3method(loo::loo, quantmc_fit, fit_loo)
#' @rawNamespace S3method(loo::waic, quantmc_fit, fit_waic)
#' @rawNamespace S3method(rstantools::log_lik, bqr)
#' @rawNamespace S3method(rstantools::log_lik, bayes_lm)
#' @rawNamespace S3method(rstantools::log_lik, qar)
NULL

fit_as_draws <- function(x, ...) posterior::as_draws_array(as.mcmc.list(x))

fit_as_draws_matrix <- function(x, ...) posterior::as_draws_matrix(fit_as_draws(x))

fit_as_draws_df <- function(x, ...) posterior::as_draws_df(fit_as_draws(x))

fit_as_draws_list <- function(x, ...) posterior::as_draws_list(fit_as_draws(x))

fit_as_draws_rvars <- function(x, ...) posterior::as_draws_rvars(fit_as_draws(x))

# Calls `method` on a fit, with `tau` only if there is one.
at_quantile <- function(method, fit, tau, ...) if (is.null(tau)) method(fit, ...) else method(fit, tau = tau, ...)

fit_pp_check <- function(object, fun = bayesplot::ppc_dens_overlay, nsim = 50, tau = NULL, seed = NULL, ...) {
  model <- model_of(object, c("quantmc_regression", "qar"), "bqr(), bayes_lm(), qar_exp() or qar()")
  check_function(fun, "fun", 2)
  y <- as.vector(model$series) %||% model$response$y %||% numeric_response(model$design)
  fun(y, unname(t(as.matrix(at_quantile(simulate, object, tau, nsim = nsim, seed = seed)))), ...)
}

fit_loo <- function(x, tau = NULL, ...) {
  values <- at_quantile(log_lik, x, tau)
  chain <- rep(seq_len(coda::nchain(x)), each = coda::niter(x))
  likelihood <- exp(values - rep(apply(values, 2, max), each = nrow(values)))
  loo::loo(values, r_eff = loo::relative_eff(likelihood, chain), ...)
}

fit_waic <- function(x, tau = NULL, ...) loo::waic(at_quantile(log_lik, x, tau), ...)
