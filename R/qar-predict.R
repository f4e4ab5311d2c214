#' Forecasts from a quantile autoregression
#'
#' The predictive distribution averages the model over the posterior, so it carries the uncertainty
#' of the parameters. Its one-step quantiles, its density and its means are computed from the draws.
#' Later quantiles come from simulated paths, whose seed is the fit's: they do not change between calls.
#'
#' @param object,fit (`qar` fit) From [qar_exp()] or [qar()].
#' @param n.ahead (whole number) How many steps to forecast.
#' @param tau (numeric vector) The quantiles.
#' @param type (string) Whether to give the `"quantile"`s or the `"mean"`.
#' @param paths (whole number) About how many paths to simulate.
#' @param x (numeric vector) Possible next values.
#' @inheritParams quantmc-arguments
#' @return `predict()`: a matrix with a row for each step and a column for each quantile, or a vector of
#'   means. A `ts` keeps its time axis. `predictive_density()`: the density of the next value at `x`.
#' @inherit qar references
#' @examples
#' fit <- qar_exp(LakeHuron, order = 3, seed = 1)
#' predict(fit, n.ahead = 5, tau = c(0.1, 0.5, 0.9))
#' predict(fit, type = "mean")
#' curve(predictive_density(fit, x), 577, 585)
#' @export
predict.qar <- function(object, n.ahead = 1, tau = c(0.05, 0.25, 0.5, 0.75, 0.95), type = c("quantile", "mean"),
                        paths = 20000, ...) {
  check_call()
  model <- model_of(object)
  steps <- check_count(n.ahead, "n.ahead")
  tau <- check_tau(tau)
  paths <- check_count(paths, "paths")
  draws <- qar_draws(object)
  count <- length(draws$gamma)
  repeats <- ceiling(paths / count)
  check_size(3 * steps * repeats * count, "The simulated paths", "Lower `n.ahead` or `paths`.")
  past <- utils::tail(as.vector(model$series), model$order)
  family <- model$spec$family
  if (check_choice(type, "type") == "mean") {
    shocks <- matrix(innovation_means(family, draws), steps, count, byrow = TRUE)
    return(on_time_axis(rowMeans(propagate(draws$a, past, shocks)), model, length(model$series)))
  }
  values <- matrix(next_quantiles(family, draws, next_location(draws, model), tau), 1)
  if (steps > 1) {
    uniforms <- with_stream(matrix(runif(steps * repeats * count), ncol = count), model$run$seed)
    shocks <- matrix(scaled_quantiles(family, uniforms, draws), steps)
    future <- propagate(draws$a[, rep(seq_len(count), each = repeats), drop = FALSE], past, shocks)
    values <- rbind(values, column_quantiles(t(future[-1, , drop = FALSE]), tau))
  }
  dimnames(values) <- list(NULL, percent(tau))
  on_time_axis(values, model, length(model$series))
}

#' @rdname predict.qar
#' @export
predictive_density <- function(fit, x) {
  check_call()
  draws <- qar_draws(fit)
  model <- model_of(fit)
  x <- check_numbers(x, "x", infinite = TRUE)
  location <- next_location(draws, model)
  density <- by_blocks(length(x), length(location), function(i) {
    z <- outer(x[i], location, "-") * rep(draws$gamma, each = length(i))
    z <- pmin(pmax(z, -largest_magnitude), largest_magnitude)
    exp(innovation(model$spec$family, "log_density", z, draws$shapes)) %*% draws$gamma / length(location)
  })
  density[, 1]
}

next_location <- function(draws, model) {
  drop(c(1, rev(utils::tail(as.vector(model$series), model$order))) %*% draws$a)
}

# A quantile of the mixture lies between the smallest and largest of its components' quantiles. Each
# round cuts that bracket in eight, and the last is interpolated.
next_quantiles <- function(family, draws, location, tau) {
  solve_block <- function(tau) {
    own <- scaled_quantiles(family, tau, draws) + rep(location, each = length(tau))
    lower <- apply(own, 1, min)
    width <- apply(own, 1, max) - lower
    for (round in 1:5) {
      width <- width / 8
      z <- outer(c(lower + outer(width, 0:8)), location, "-") * rep(draws$gamma, each = 9 * length(tau))
      cdf <- matrix(rowMeans(innovation(family, "cdf", z, draws$shapes)), length(tau))
      cell <- rowSums(cdf[, 2:8, drop = FALSE] < tau)
      lower <- lower + cell * width
    }
    below <- cdf[cbind(seq_along(tau), cell + 1)]
    rise <- cdf[cbind(seq_along(tau), cell + 2)] - below
    lower + width * ifelse(rise > 0, pmin(pmax((tau - below) / rise, 0), 1), 0)
  }
  by_blocks(length(tau), 9 * length(location), function(i) solve_block(tau[i]))
}

# The integral of the quantile function, by the trapezoid rule in logit(tau).
innovation_means <- function(family, draws) {
  logits <- seq(-25, 25, by = 0.5)
  drop(0.5 * dlogis(logits) %*% scaled_quantiles(family, plogis(logits), draws))
}

# Runs the recursion on from `past`. `a` and `shocks` have a column for each path.
propagate <- function(a, past, shocks) {
  order <- length(past)
  values <- shocks + rep(a[1, ], each = nrow(shocks))
  if (order > 0 && nrow(values) > ncol(values)) {
    for (j in seq_len(ncol(values))) values[, j] <- filter(values[, j], a[-1, j], "recursive", init = rev(past))
  } else if (order > 0) {
    values <- rbind(matrix(past, order, ncol(values)), values)
    for (t in order + seq_len(nrow(shocks))) {
      values[t, ] <- values[t, ] + colSums(a[-1, , drop = FALSE] * values[t - seq_len(order), , drop = FALSE])
    }
    values <- values[-seq_len(order), , drop = FALSE]
  }
  if (!all(is.finite(values))) abort("The series overflows: the coefficients are explosive over so many steps.")
  values
}
