#' Fitted quantiles, residuals and likelihood of a quantile autoregression
#'
#' `fitted()` is the posterior mean of each value's conditional quantiles. `residuals()` is `gamma`
#' times the value less its linear predictor, at the posterior means; under the model it follows the
#' family's standard distribution. `logLik()`, and so `AIC()`, is also at the posterior means.
#'
#' @param object (`qar` fit) From [qar_exp()] or [qar()].
#' @param tau (numeric vector) The quantiles.
#' @inheritParams quantmc-arguments
#' @return A value, or a row of quantiles, for each time after the first `order`. A `ts` keeps its
#'   time axis.
#' @inherit qar references
#' @examples
#' fit <- qar_exp(LakeHuron, order = 2, seed = 1)
#' head(fitted(fit, tau = c(0.1, 0.9)))
#' mean(residuals(fit))
#' AIC(fit)
#' @export
fitted.qar <- function(object, tau = 0.5, ...) {
  check_call()
  model <- model_of(object)
  tau <- check_tau(tau)
  values <- model$spec$x %*% apply(quantile_lines(object, tau), 2:3, mean)
  colnames(values) <- percent(tau)
  on_time_axis(as_fitted(values, pad = FALSE), model, model$order)
}

#' @rdname fitted.qar
#' @export
residuals.qar <- function(object, ...) {
  check_call()
  model <- model_of(object)
  on_time_axis(standardised(model$spec, qar_parameters(t(coef(object)), model))[, 1], model, model$order)
}

#' @rdname fitted.qar
#' @export
logLik.qar <- function(object, ...) {
  check_call()
  model <- model_of(object)
  as_log_lik(sum(qar_log_lik(model$spec, qar_parameters(t(coef(object)), model))), object)
}

#' @export
nobs.qar <- function(object, ...) length(model_of(object)$spec$y)

# Splits rows of draws into `a`, `gamma` and `shapes`, with a column for each draw.
qar_parameters <- function(draws, model) {
  p <- model$order + 1
  draws <- t(draws)
  list(a = draws[seq_len(p), , drop = FALSE], gamma = draws[p + 1, ], shapes = draws[-seq_len(p + 1), , drop = FALSE])
}

# The draws that summaries average over. A family written in R gets fewer, since each costs calls to it.
qar_draws <- function(fit, most = 10000) {
  model <- model_of(fit, "qar", "qar_exp() or qar()")
  if (!is.null(model$spec$family$callback)) most <- min(most, 1000)
  draws <- pooled(fit)
  qar_parameters(draws[spaced(nrow(draws), most), , drop = FALSE], model)
}

# The standardised residuals, as rows by draws.
standardised <- function(spec, draws, rows = seq_along(spec$y)) {
  (spec$y[rows] - spec$x[rows, , drop = FALSE] %*% draws$a) * rep(draws$gamma, each = length(rows))
}

# The log likelihood, as draws by rows.
qar_log_lik <- function(spec, draws, rows = seq_along(spec$y)) {
  t(innovation(spec$family, "log_density", standardised(spec, draws, rows), draws$shapes)) + log(draws$gamma)
}

# The innovation at probabilities `tau`, a matrix with a column for each draw, in the units of y.
scaled_quantiles <- function(family, tau, draws) {
  tau <- matrix(tau, NROW(tau), length(draws$gamma))
  values <- innovation(family, "quantile", tau, draws$shapes) / rep(draws$gamma, each = nrow(tau))
  if (!all(is.finite(values))) abort("The family's quantiles are not finite: its shape or `gamma` is too extreme.")
  values
}

# The coefficients of each conditional quantile, as draws by coefficients by quantiles.
quantile_lines <- function(fit, tau) {
  draws <- qar_draws(fit)
  check_size(length(draws$a) * length(tau), "So many quantiles", "Use fewer values of `tau`.")
  lines <- array(t(draws$a), c(rev(dim(draws$a)), length(tau)), list(NULL, rownames(draws$a), NULL))
  lines[, 1, ] <- lines[, 1, ] + as.vector(t(scaled_quantiles(model_of(fit)$spec$family, tau, draws)))
  lines
}

# Values that start after the first `skip` times of the series.
on_time_axis <- function(values, model, skip) {
  axis <- tsp(model$series)
  if (is.null(axis)) values else ts(values, start = axis[1] + skip / axis[3], frequency = axis[3])
}
