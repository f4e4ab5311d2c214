# Information criteria, and what step() needs. See ?log_lik.

#' @export
AIC.quantmc_fit <- function(object, ..., k = 2) {
  refuse_mixed_table(list(object, ...))
  NextMethod(k = penalty_per_term(k, object))
}

#' @export
BIC.quantmc_fit <- function(object, ...) {
  refuse_mixed_table(list(object, ...))
  NextMethod()
}

# A negative `k` is quantreg's way to ask for the BIC.
penalty_per_term <- function(k, fit) if (check_number(k, "k") < 0) log(nobs(fit)) else k

refuse_mixed_table <- function(fits) {
  several <- function(fit) inherits(fit, "bqr") && length(reported_quantiles(model_of(fit))) > 1
  if (length(fits) > 1 && any(vapply(fits, several, NA))) {
    abort("A table of criteria needs fits at one `tau`. For several, use sapply(list(fit1, fit2), AIC).")
  }
}

#' @export
extractAIC.quantmc_regression <- function(fit, scale = 0, k = 2, ...) {
  value <- logLik(fit)
  if (length(value) > 1) abort("Terms are chosen at one `tau` at a time. For several, use prior_spike_slab().")
  c(attr(value, "df"), -2 * as.vector(value) + penalty_per_term(k, fit) * attr(value, "df"))
}
