# The rows that check_quantiles() reads in a time series. See checked_rows().

#' @export
checked_rows.qar <- function(fit, request) { # nolint: object_name_linter.
  model <- model_of(fit)
  tau <- checked_tau(request$tau, whole = TRUE)
  if (!is.null(request$newdata)) return(list(later_case(fit, request, tau)))
  parts <- qar_parameters(some_draws(pooled(fit)), model)
  count <- length(model$spec$y)
  kept <- if (parts$varies) latest_rows(count, request$most) else scattered_rows(count, request$most)
  rows <- lapply(model$spec[intersect(c("x", "y", "switch"), names(model$spec))], rows_of, kept)
  found <- over_time(parts, rows, function(location, scale, values) cbind(t(location), t(scale)))
  location <- found[, seq_len(parts$count), drop = FALSE]
  scale <- found[, -seq_len(parts$count), drop = FALSE]
  shocks <- shocks_at(parts, tau)
  quantile <- function(k) location + scale * rep(shocks[k, ], each = length(kept))
  list(series_case(model, model$series, model$xreg, skipped(model) + kept, tau, quantile))
}

#' @export
checked_rows.qvar <- function(fit, request) { # nolint: object_name_linter.
  fits <- equation_fits(fit)
  one <- function(fit, own, name) c(checked_rows(fit, replace(request, names(own), own))[[1]], list(series = name))
  unname(Map(one, fits, equation_data(model_of(fit), request$newdata, request$newxreg), names(fits)))
}

#' @export
checked_rows.caviar <- function(fit, request) { # nolint: object_name_linter.
  model <- model_of(fit)
  tau <- checked_tau(request$tau, model$spec$tau)
  if (!is.null(request$newdata)) return(list(later_case(fit, request, tau)))
  kept <- latest_rows(length(model$spec$y), request$most)
  values <- caviar_quantiles(some_draws(pooled(fit)), model$spec, model$series[kept], function(q, i) t(q))
  list(series_case(model, model$series, NULL, kept + 1, tau, function(k) values))
}

# A recursion needs every value in turn, so it cannot read scattered ones. It soon forgets where it started.
latest_rows <- function(count, most) seq.int(max(count - most, 0) + 1, count)

# The case of the values that follow the fitted ones.
later_case <- function(fit, request, tau) {
  model <- model_of(fit)
  later <- check_later(request$newdata, model$series)
  xreg <- check_newxreg(request$newxreg, model$xreg, length(later))
  values <- if (is.null(xreg)) fitted(fit, tau, newdata = later) else fitted(fit, tau, newdata = later, newxreg = xreg)
  quantile <- function(k) matrix(as.matrix(values)[, k])
  times <- length(model$series) + seq_along(later)
  c(series_case(model, c(model$series, later), rbind(model$xreg, xreg), times, tau, quantile), trained = nobs(fit))
}

# The case of `series` at these `times`. The last value is checked even where the model has no lag.
series_case <- function(model, series, xreg, times, tau, quantile) {
  lags <- union(seq_len(max(model[["order"]], 1)), model[["delay"]])
  clock <- tsp(model$series) %||% c(1, NA, 1)
  case <- list(tau = tau, quantile = quantile, lower = .subset(series, times))
  before <- function(lag) .subset(series, pmax.int(times - lag, 1))
  case <- with_along(case, setNames(lapply(lags, before), paste("lag", lags)), "lag")
  recent <- matrix(before(rep(1:11, each = length(times))), ncol = 11)
  changes <- abs(recent[, -1, drop = FALSE] - recent[, -11, drop = FALSE])
  case <- with_along(case, list("recent spread" = row_means(changes)), "spread")
  case <- with_along(case, lapply(setNames(nm = colnames(xreg)), function(name) xreg[times, name]), "predictor")
  case <- with_along(case, list(time = clock[1] + (times - 1) / clock[3]), "time")
  # The lowest quantile follows the spread as well as the level.
  with_along(case, list("lowest quantile" = row_means(quantile(1))), "fitted")
}
