#' Plot a quantile autoregression
#'
#' * `"quantiles"`: the series with its fitted conditional quantiles. `xlim` picks a stretch.
#' * `"quantile_function"`: the whole conditional quantile function at each of `times`, with a dot where it meets
#'   the value that was observed.
#' * `"qq"`: the standardised residuals against the quantiles of the family.
#' * `"predictive"`: the density of the next value.
#' * `"forecast"`: the end of the series, then the median forecast within 50%, 80% and 95% bands.
#' * Any type of [plot.quantmc_fit()], which show the posterior. The default is `"draws"`.
#'
#' @param x (`qar` fit) From [qar_exp()] or [qar()].
#' @param type (string) The kind of plot.
#' @param tau (numeric vector) The conditional quantiles to show.
#' @param n.ahead (whole number) How many steps to forecast.
#' @param times (numeric vector or `NULL`) Times on the series' own axis, or positions in a plain vector; the nearest
#'   fitted one is used. By default those with the lowest, middle and highest fitted median.
#' @inheritParams predict.qar
#' @inheritParams plot.bqr
#' @return `x`, invisibly.
#' @examples
#' fit <- qar_exp(LakeHuron, order = 3, seed = 1)
#' plot(fit, "quantiles")
#' plot(fit, "quantile_function", times = c(1900, 1935, 1960))
#' plot(fit, "qq")
#' plot(fit, "forecast", n.ahead = 15)
#' @export
plot.qar <- function(x, type = "draws", tau = c(0.05, 0.5, 0.95), n.ahead = 10, ..., times = NULL,
                     newxreg = NULL) {
  # Any abbreviation of "quantiles" stays one.
  if (is_one_of(type, substring("quantiles", 1, 2:9))) type <- "quantiles"
  type <- check_plot_type(type, c("quantiles", "quantile_function", "qq", "predictive", "forecast"))
  switch(type,
    quantiles = plot_series(x, sort(check_tau(tau)), list(...)),
    quantile_function = plot_quantile_functions(x, times, list(...)),
    qq = plot_qq(x, list(...)),
    predictive = plot_predictive(x, newxreg, list(...)),
    forecast = {
      steps <- if (missing(n.ahead) && !is.null(newxreg)) NROW(newxreg) else n.ahead
      plot_forecast(x, predict(x, steps, fan_levels, newxreg = newxreg), list(...))
    },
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
  quantiles <- matrix(fitted(fit, tau = tau), ncol = length(tau))
  span <- range(check_numbers(user[["xlim"]] %||% series$time, "xlim"))
  shown <- series$time >= span[1] & series$time <= span[2]
  heights <- c(series$y[shown], quantiles[utils::tail(shown, nrow(quantiles)), ])
  new_panel(span, heights, user, xlab = "Time", ylab = "Value")
  styled(matlines, user, utils::tail(series$time, nrow(quantiles)), quantiles, lty = 1, col = ramp_for(length(tau)))
  styled_points(user, series$time, series$y, pch = 16, cex = if (sum(shown) > 200) 0.3 else 0.6)
  tau_legend(tau, user)
}

plot_quantile_functions <- function(fit, times, user) {
  model <- model_of(fit)
  series <- series_of(fit)
  axis <- utils::tail(series$time, nobs(fit))
  rows <- if (is.null(times)) {
    sort(order(fitted(fit))[spaced(length(axis), 3)])
  } else {
    times <- check_numbers(times, "times")
    if (any(times < axis[1] - series$step / 2 | times > max(axis) + series$step / 2)) {
      refuse("times", paste("between", format(axis[1]), "and", format(max(axis))), times)
    }
    vapply(times, function(time) which.min(abs(axis - time)), 0L)
  }
  tau <- c(0.001, 1:99 / 100, 0.995)
  curves <- t(fitted(fit, tau)[rows, , drop = FALSE])
  observed <- model$spec$y[rows]
  colours <- own_colours(user, length(rows))
  new_panel(0:1, c(curves, observed), user, xlab = "tau", ylab = "Conditional quantile")
  styled(matlines, user, tau, curves, lty = 1, lwd = 2, col = colours)
  reached <- vapply(seq_along(rows), function(k) approx(curves[, k], tau, observed[k], rule = 2, ties = mean)$y, 0)
  points(reached, observed, pch = 21, cex = 1.3, bg = colours)
  top_legend(format(axis[rows], digits = 7), colours, "Time ", lwd = 2)
}

plot_qq <- function(fit, user) {
  model <- model_of(fit)
  observed <- sort(as.vector(residuals(fit)))
  expected <- shocks_at(qar_parameters(t(coef(fit)), model), ppoints(length(observed)))
  xlab <- paste("Quantile of the", model$spec$family$label, "distribution")
  new_panel(expected, observed, user, xlab = xlab, ylab = "Standardised residual")
  abline(0, 1, lty = 2, col = colours_for(2)[2])
  styled(points, user, expected, observed, pch = 16, cex = 0.7, col = colours_for(1))
}

plot_predictive <- function(fit, newxreg, user) {
  ends <- as.vector(predict(fit, tau = c(0.002, 0.995), newxreg = newxreg))
  grid <- seq(ends[1] - 0.05 * diff(ends), ends[2], length.out = 300)
  density <- predictive_density(fit, grid, newxreg)
  new_panel(grid, c(0, density), user, xlab = "Next value", ylab = "Predictive density")
  band(grid, 0 * grid, density, own_colours(user, 1))
  styled(lines, user, grid, density, lwd = 2, col = colours_for(1))
}

fan_levels <- c(0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)

# `fan` holds the forecast quantiles at those levels.
plot_forecast <- function(fit, fan, user) {
  series <- series_of(fit)
  steps <- nrow(fan)
  fan <- rbind(utils::tail(series$y, 1), matrix(fan, steps))
  future <- max(series$time) + series$step * 0:steps
  recent <- utils::tail(seq_along(series$y), max(50, 4 * steps))
  new_panel(c(series$time[recent], future), c(series$y[recent], fan), user, xlab = "Time", ylab = "Value")
  for (k in 1:3) band(future, fan[, k], fan[, 8 - k], own_colours(user, 1))
  lines(series$time, series$y)
  styled(lines, user, future, fan[, 4], lwd = 2, col = colours_for(1))
}
