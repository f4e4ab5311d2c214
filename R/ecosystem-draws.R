# Methods for posterior, bayesplot and loo. See ?"quantmc-ecosystem".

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
#' @rawNamespace S3method(rstantools::log_lik, qvar)
#' @rawNamespace S3method(rstantools::log_lik, caviar)
NULL

fit_as_draws <- function(x, ...) posterior::as_draws_array(as.mcmc.list(x))

fit_as_draws_matrix <- function(x, ...) posterior::as_draws_matrix(fit_as_draws(x))

fit_as_draws_df <- function(x, ...) posterior::as_draws_df(fit_as_draws(x))

fit_as_draws_list <- function(x, ...) posterior::as_draws_list(fit_as_draws(x))

fit_as_draws_rvars <- function(x, ...) posterior::as_draws_rvars(fit_as_draws(x))

# Calls `method` on a fit, with `tau` only if there is one.
at_quantile <- function(method, fit, tau, ...) if (is.null(tau)) method(fit, ...) else method(fit, tau = tau, ...)

fit_pp_check <- function(object, fun = bayesplot::ppc_dens_overlay, nsim = 50, tau = NULL, seed = NULL, ...) {
  model <- model_of(object, c("quantmc_regression", "qar", "caviar"), "a regression, or a model of one series")
  check_function(fun, "fun", 2)
  y <- as.vector(model$series) %||% model$response$y %||% numeric_response(model$design)
  replicates <- at_quantile(simulate, object, tau, nsim = nsim, seed = seed)
  omitted <- attr(model[["design"]]$frame, "na.action")
  if (inherits(omitted, "exclude")) replicates <- replicates[-omitted, , drop = FALSE]
  levels <- model$response$levels
  # bayesplot takes numbers, so categories are coded as they are in `y`.
  if (!is.null(levels)) replicates[] <- lapply(replicates, function(one) match(one, levels) - 1 + min(y))
  fun(y, unname(t(as.matrix(replicates))), ...)
}

fit_loo <- function(x, tau = NULL, ..., r_eff = NULL) {
  values <- at_quantile(log_lik, x, tau)
  chain <- rep(seq_len(coda::nchain(x)), each = nrow(values) / coda::nchain(x))
  r_eff <- r_eff %||% loo::relative_eff(exp(values - rep(apply(values, 2, max), each = nrow(values))), chain)
  loo::loo(values, r_eff = r_eff, ...)
}

fit_waic <- function(x, tau = NULL, ...) loo::waic(at_quantile(log_lik, x, tau), ...)
