#' Fitted quantiles, residuals and likelihood of a quantile autoregression
#'
#' `fitted()` is the posterior mean of each value's conditional quantiles. `residuals()` is the value less its
#' location, over its scale, at the posterior means; under the model it follows the family's standard distribution.
#' `logLik()`, and so `AIC()`, is also at the posterior means.
#'
#' @param object (`qar` fit) From [qar_exp()] or [qar()].
#' @param tau (numeric vector) The quantiles.
#' @param newdata (numeric vector or `NULL`) Values that follow the series. Each gets its quantiles given all before it,
#'   with no new fit.
#' @param newxreg (numeric vector, matrix, data frame or `NULL`) The later rows of `xreg`.
#' @inheritParams quantmc-arguments
#' @return A value, or a row of quantiles, for each time after the first `order`. A `ts` keeps its
#'   time axis.
#' @examples
#' fit <- qar_exp(LakeHuron, order = 2, seed = 1)
#' head(fitted(fit, tau = c(0.1, 0.9)))
#' mean(residuals(fit))
#' AIC(fit)
#' @export
fitted.qar <- function(object, tau = 0.5, ..., newdata = NULL, newxreg = NULL) {
  check_call()
  model <- model_of(object)
  tau <- check_tau(tau)
  if (is.null(newdata) && !is.null(newxreg)) abort("`newxreg` goes with `newdata`.")
  later <- if (!is.null(newdata)) check_later(newdata, model$series)
  rows <- if (is.null(later)) {
    model$spec
  } else {
    xreg <- rbind(model$xreg, check_newxreg(newxreg, model$xreg, length(later)))
    series_rows(c(model$series, later), xreg, model$order, model$delay, skipped(model))
  }
  check_size(length(rows$y) * length(tau), "So many quantiles", "Use fewer values of `tau`.")
  values <- if (is_linear(model)) {
    rows$x %*% apply(quantile_lines(object, tau), 2:3, mean)
  } else {
    parts <- qar_draws(object)
    shocks <- t(shocks_at(parts, tau)) / parts$count
    over_time(parts, rows, function(location, scale, values) colMeans(location) + crossprod(scale, shocks))
  }
  as_quantiles(values, tau, model, length(later))
}

# Quantiles for each fitted value and any `later` ones, as those of the later ones alone if there are any.
as_quantiles <- function(values, tau, model, later) {
  dimnames(values) <- list(NULL, percent(tau))
  if (later > 0) values <- values[nrow(values) - later + seq_len(later), , drop = FALSE]
  on_time_axis(as_fitted(values, pad = FALSE), model, if (later > 0) length(model$series) else skipped(model))
}

#' @rdname fitted.qar
#' @export
residuals.qar <- function(object, ...) {
  check_call()
  model <- model_of(object)
  standard <- function(location, scale, values) t((values - location) / scale)
  on_time_axis(as.vector(over_time(qar_parameters(t(coef(object)), model), model$spec, standard)), model,
               skipped(model))
}

#' @rdname fitted.qar
#' @export
logLik.qar <- function(object, ...) {
  check_call()
  model <- model_of(object)
  as_log_lik(sum(qar_log_lik(qar_parameters(t(coef(object)), model), model$spec, t)), object)
}

#' @export
nobs.qar <- function(object, ...) length(model_of(object)$spec$y)

# Binds `f` of the log likelihood, as draws by rows, over blocks of rows.
qar_log_lik <- function(parts, spec, f) {
  over_time(parts, spec, function(location, scale, values) {
    f(value_chances(parts, "log_density", values, location, scale))
  })
}

# The coefficients of each conditional quantile of a linear model, as draws by coefficients by quantiles.
quantile_lines <- function(fit, tau) {
  parts <- qar_draws(fit)
  own <- parts$regimes[[1]]
  check_size(length(own$a) * length(tau), "So many quantiles", "Use fewer values of `tau`.")
  lines <- array(t(own$a), c(rev(dim(own$a)), length(tau)), list(NULL, rownames(own$a), NULL))
  lines[, 1, ] <- lines[, 1, ] + as.vector(t(shocks_at(parts, tau)) * sqrt(own$b0))
  lines
}

# Values that start after the first `skip` times of the series.
on_time_axis <- function(values, model, skip) {
  axis <- tsp(model$series)
  if (is.null(axis)) values else ts(values, start = axis[1] + skip / axis[3], frequency = axis[3])
}
