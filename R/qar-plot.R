#' Plot a quantile autoregression
#'
#' * `"quantiles"`: the series with its fitted conditional quantiles.
#' * `"qq"`: the standardised residuals against the quantiles of the family.
#' * `"predictive"`: the density of the next value.
#' * `"forecast"`: the end of the series, then the median forecast within 50%, 80% and 95% bands.
#' * Any type of [plot.quantmc_fit()], which show the posterior. The default is `"draws"`.
#'
#' @param x (`qar` fit) From [qar_exp()] or [qar()].
#' @param type (string) The kind of plot.
#' @param tau (numeric vector) The conditional quantiles to show.
#' @param n.ahead (whole number) How many steps to forecast.
#' @inheritParams plot.bqr
#' @return `x`, invisibly.
#' @examples
#' fit <- qar_exp(LakeHuron, order = 3, seed = 1)
#' plot(fit, "quantiles")
#' plot(fit, "qq")
#' plot(fit, "forecast", n.ahead = 15)
#' @export
plot.qar <- function(x, type = "draws", tau = c(0.05, 0.5, 0.95), n.ahead = 10, ...) {
  type <- check_choice(type, "type", c("quantiles", "qq", "predictive", "forecast", draw_types()))
  switch(type,
    quantiles = plot_series(x, sort(check_tau(tau)), list(...)),
    qq = plot_qq(x, list(...)),
    predictive = plot_predictive(x, list(...)),
    forecast = plot_forecast(x, n.ahead, list(...)),
    plot.quantmc_fit(x, type, ...)
  )
  invisible(x)
}

series_of <- function(fit) {
  series <- as.ts(model_of(fit)$series)
  list(time = as.vector(time(series)), y = as.vector(series), step = deltat(series))
}

plot_series <- function(fit, tau, user) {
  series <- series_of(fit)
  quantiles <- matrix(fitted(fit, tau), ncol = length(tau))
  new_panel(series$time, c(series$y, quantiles), user, xlab = "Time", ylab = "Value")
  matlines(utils::tail(series$time, nrow(quantiles)), quantiles, lty = 1, col = ramp_for(length(tau)))
  points(series$time, series$y, pch = 16, cex = if (length(series$y) > 200) 0.3 else 0.6)
  tau_legend(tau)
}

plot_qq <- function(fit, user) {
  model <- model_of(fit)
  observed <- sort(as.vector(residuals(fit)))
  shape <- qar_parameters(t(coef(fit)), model)$shapes
  expected <- innovation(model$spec$family, "quantile", matrix(ppoints(length(observed))), shape)
  xlab <- paste("Quantile of the", model$spec$family$label, "distribution")
  new_panel(expected, observed, user, xlab = xlab, ylab = "Standardised residual")
  abline(0, 1, lty = 2, col = colours_for(2)[2])
  points(expected, observed, pch = 16, cex = 0.7, col = colours_for(1))
}

plot_predictive <- function(fit, user) {
  ends <- as.vector(predict(fit, tau = c(0.002, 0.995)))
  grid <- seq(ends[1] - 0.05 * diff(ends), ends[2], length.out = 300)
  density <- predictive_density(fit, grid)
  new_panel(grid, c(0, density), user, xlab = "Next value", ylab = "Predictive density")
  band(grid, 0 * grid, density, colours_for(1))
  lines(grid, density, lwd = 2, col = colours_for(1))
}

plot_forecast <- function(fit, steps, user) {
  series <- series_of(fit)
  fan <- predict(fit, steps, c(0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975))
  fan <- rbind(utils::tail(series$y, 1), matrix(fan, steps))
  future <- max(series$time) + series$step * 0:steps
  recent <- utils::tail(seq_along(series$y), max(50, 4 * steps))
  new_panel(c(series$time[recent], future), c(series$y[recent], fan), user, xlab = "Time", ylab = "Value")
  for (k in 1:3) band(future, fan[, k], fan[, 8 - k], colours_for(1))
  lines(series$time, series$y)
  lines(future, fan[, 4], lwd = 2, col = colours_for(1))
}
