#' Forecasts from a quantile autoregression
#'
#' The predictive distribution averages the model over the posterior, so it carries the uncertainty
#' of the parameters. Its one-step quantiles and density are computed from the draws, as are all its means
#' if it has one regime and scale. The rest come from simulated paths, whose seed is the fit's: they do not change
#' between calls.
#'
#' @param object,fit (`qar` fit) From [qar_exp()] or [qar()].
#' @param n.ahead (whole number) How many steps to forecast.
#' @param tau (numeric vector) The quantiles.
#' @param type (string) Whether to give the `"quantile"`s or the `"mean"`.
#' @param paths (whole number) About how many paths to simulate.
#' @param x (numeric vector) Possible next values.
#' @param newxreg (numeric vector, matrix, data frame or `NULL`) The rows of `xreg` for the steps ahead.
#' @inheritParams quantmc-arguments
#' @return `predict()`: a matrix with a row for each step and a column for each quantile, or a vector of
#'   means. A `ts` keeps its time axis. `predictive_density()`: the density of the next value at `x`.
#' @examples
#' fit <- qar_exp(LakeHuron, order = 3, seed = 1)
#' predict(fit, n.ahead = 5, tau = c(0.1, 0.5, 0.9))
#' predict(fit, type = "mean")
#' curve(predictive_density(fit, x), 577, 585)
#' @export
predict.qar <- function(object, n.ahead = 1, tau = c(0.05, 0.25, 0.5, 0.75, 0.95), type = c("quantile", "mean"),
                        paths = 20000, ..., newxreg = NULL) {
  check_call()
  model <- model_of(object)
  steps <- check_count(if (missing(n.ahead) && !is.null(newxreg)) NROW(newxreg) else n.ahead, "n.ahead")
  tau <- check_tau(tau)
  xreg <- check_newxreg(newxreg, model$xreg, steps)
  parts <- qar_draws(object)
  repeats <- path_repeats(paths, parts, steps)
  if (check_choice(type, "type") == "mean") {
    return(on_time_axis(forecast_means(parts, model, xreg, steps, repeats), model, length(model$series)))
  }
  path <- walker_after(parts, model, repeats)
  first <- lapply(path$ahead(xreg[1, ]), `[`, seq_len(parts$count) * repeats)
  values <- matrix(next_quantiles(parts, first, tau), steps, length(tau), TRUE, list(NULL, percent(tau)))
  shocks <- if (steps > 1) with_stream(random_shocks(parts, steps, repeats), model$run$seed)
  for (t in seq_len(NROW(shocks))) {
    path$ahead(xreg[t, ])
    reached <- path$take(shocks[t, ])
    if (t > 1) values[t, ] <- quantile(reached, tau, names = FALSE)
  }
  on_time_axis(values, model, length(model$series))
}

# How many paths each draw gets.
path_repeats <- function(paths, parts, steps) {
  repeats <- ceiling(check_count(paths, "paths") / parts$count)
  check_size((3 * steps + 20) * repeats * parts$count, "The simulated paths", "Lower `n.ahead` or `paths`.")
  repeats
}

# A linear model's mean follows the path on which every innovation is at its own.
forecast_means <- function(parts, model, xreg, steps, repeats) {
  if (is_linear(model)) repeats <- 1
  # The integral of the quantile function, by the trapezoid rule in logit(tau).
  logits <- seq(-25, 25, by = 0.5)
  means <- rep(drop(0.5 * dlogis(logits) %*% shocks_at(parts, plogis(logits))), each = repeats)
  shocks <- if (!is_linear(model)) with_stream(random_shocks(parts, steps, repeats), model$run$seed)
  path <- walker_after(parts, model, repeats)
  vapply(seq_len(steps), function(t) {
    now <- path$ahead(xreg[t, ])
    path$take(shocks[t, ] %||% means)
    mean(now$location + now$scale * means)
  }, 0)
}

#' @rdname predict.qar
#' @export
predictive_density <- function(fit, x, newxreg = NULL) {
  check_call()
  parts <- qar_draws(fit)
  model <- model_of(fit)
  x <- check_numbers(x, "x", infinite = TRUE)
  now <- walker_after(parts, model)$ahead(check_newxreg(newxreg, model$xreg, 1)[1, ])
  by_blocks(length(x), parts$count, function(i) colMeans(exp(next_chances(parts, "log_density", x[i], now))))[, 1]
}

next_chances <- function(parts, what, x, now) {
  value_chances(parts, what, matrix(x, parts$count, length(x), byrow = TRUE), now$location, now$scale)
}

# A quantile of the mixture lies between the smallest and largest of its components' quantiles. Each
# round cuts that bracket in eight, and the last is interpolated.
next_quantiles <- function(parts, now, tau) {
  solve_block <- function(tau) {
    own <- now$location + now$scale * t(shocks_at(parts, tau))
    lower <- apply(own, 2, min)
    width <- apply(own, 2, max) - lower
    for (round in 1:5) {
      width <- width / 8
      cdf <- matrix(colMeans(next_chances(parts, "cdf", c(lower + outer(width, 0:8)), now)), length(tau))
      cell <- rowSums(cdf[, 2:8, drop = FALSE] < tau)
      lower <- lower + cell * width
    }
    below <- cdf[cbind(seq_along(tau), cell + 1)]
    rise <- cdf[cbind(seq_along(tau), cell + 2)] - below
    lower + width * ifelse(rise > 0, pmin(pmax((tau - below) / rise, 0), 1), 0)
  }
  by_blocks(length(tau), 9 * parts$count, function(i) solve_block(tau[i]))
}
