# Methods for the forecast package. See ?"quantmc-ecosystem".

#' @rawNamespace S3method(forecast::forecast, qar, qar_forecast)
#' @rawNamespace S3method(forecast::forecast, caviar, caviar_forecast)
#' @rawNamespace S3method(forecast::forecast, qvar, qvar_forecast)
NULL

qar_forecast <- function(object, h = NULL, level = c(80, 95), fan = FALSE, xreg = NULL, ...) {
  model <- model_of(object)
  period <- frequency(model$series)
  h <- check_count(h %||% if (!is.null(xreg)) NROW(xreg) else if (period > 1) min(round(2 * period), 48) else 10, "h")
  level <- forecast_levels(level, fan)
  values <- predict(object, h, c(0.5, (100 - level) / 200, (100 + level) / 200), newxreg = xreg)
  as_forecast(object, values, level, paste0("QAR(", model$order, "), ", model$spec$family$label))
}

# Its forecast is of the quantile, and its intervals are for that.
caviar_forecast <- function(object, h = 1, level = c(80, 95), fan = FALSE, ...) {
  level <- forecast_levels(level, fan)
  found <- vapply(level / 100, function(level) as.vector(predict(object, h, "confidence", level)), numeric(3))
  spec <- model_of(object)$spec
  as_forecast(object, t(c(found[1], found[2, ], found[3, ])), level, paste0("CAViaR, ", percent(spec$tau), " quantile"))
}

qvar_forecast <- function(object, ...) abort("forecast() takes a fit to one series. For several, use predict().")

forecast_levels <- function(level, fan) {
  level <- if (check_flag(fan, "fan")) seq(51, 99, 3) else sort(check_numbers(level, "level", positive = TRUE))
  if (max(level) >= 100) refuse("level", "percentages under 100", level)
  if (max(level) < 1) 100 * level else level
}

# `values` has the point forecasts, then the lower ends at each level, then the upper ones.
as_forecast <- function(fit, values, level, method) {
  model <- model_of(fit)
  model$series <- as.ts(`attr<-`(model$series, "end", NULL))
  ahead <- function(values) on_time_axis(values, model, length(model$series))
  values <- matrix(values, ncol = 1 + 2 * length(level))
  ends <- function(first) ahead(`colnames<-`(values[, first + seq_along(level), drop = FALSE], paste0(level, "%")))
  fitted <- on_time_axis(c(rep(NA, skipped(model)), fitted(fit)), model, 0)
  result <- list(
    method = method, model = list(call = model$call, coefficients = coef(fit)), level = level,
    mean = ahead(values[, 1]), lower = ends(1),
    upper = ends(1 + length(level)), x = model$series, series = deparse(model$call$y, nlines = 1), fitted = fitted,
    residuals = model$series - fitted
  )
  structure(result, class = "forecast")
}
