# The location and scale of each value of an autoregression, for many draws at once.

# Splits rows of draws into the `regimes`, each with its `a` and `b0` to `b2`, any `threshold`, and the `shapes`, with a
# column for each draw. An innovation is the family's own, less its `centre`, over its `width`.
qar_parameters <- function(draws, model) {
  spec <- model$spec
  p <- ncol(spec$x)
  memory <- spec[["memory"]] %||% 0
  draws <- t(draws)
  regime <- function(before) {
    b <- function(k) if (k <= memory) draws[before + p + 1 + k, ] else numeric(ncol(draws))
    list(a = draws[before + seq_len(p), , drop = FALSE], b0 = if (memory == 0) b(0)^-2 else b(0), b1 = b(1), b2 = b(2))
  }
  two <- !is.null(spec[["edges"]])
  used <- (p + 1 + memory) * (1 + two) + two
  parts <- list(
    regimes = lapply(0:two * (p + 1 + memory), regime), threshold = if (two) draws[used, ], count = ncol(draws),
    shapes = draws[-seq_len(used), , drop = FALSE], family = spec$family, varies = memory > 0,
    first = spec[["first_variance"]], centre = 0, width = 1
  )
  if (!isTRUE(spec[["standardised"]])) return(parts)
  quartiles <- shocks_at(parts, c(0.25, 0.5, 0.75))
  replace(parts, c("centre", "width"), list(quartiles[2, ], (quartiles[3, ] - quartiles[1, ]) / (2 * qnorm(0.75))))
}

# The draws that summaries average over. There are fewer if each costs calls to R, or a pass over the series. Both
# limits are round choices.
qar_draws <- function(fit, most = 10000) {
  model <- model_of(fit, "qar", "qar_exp() or qar()")
  if (!is.null(model$spec$family$callback) || !is_linear(model) && most == 10000) most <- min(most, 1000)
  qar_parameters(spaced_rows(pooled(fit), most), model)
}

# The innovations at probabilities `tau`, with a column for each draw.
shocks_at <- function(parts, tau) {
  tau <- matrix(tau, NROW(tau), parts$count)
  values <- innovation(parts$family, "quantile", tau, parts$shapes)
  if (!all(is.finite(values))) abort("The family's quantiles are not finite: its shape is too extreme.")
  t((t(values) - parts$centre) / parts$width)
}

# The "cdf" or "log_density" of `values`. They, and their `location` and `scale`, have a row for each draw.
value_chances <- function(parts, what, values, location, scale) {
  z <- pmin(pmax(parts$centre + parts$width * (values - location) / scale, -largest_magnitude), largest_magnitude)
  found <- t(innovation(parts$family, what, t(z), parts$shapes))
  if (what == "cdf") found else found + log(parts$width / scale)
}

# `f` of each regime, wherever that applies.
in_regime <- function(parts, upper, f) {
  lower <- f(parts$regimes[[1]])
  if (is.null(parts$threshold)) lower else replace(lower, upper, f(parts$regimes[[2]])[upper])
}

# Binds `f(location, scale, values)` over blocks of `rows`, in order. Each of those has a row for each draw.
over_time <- function(parts, rows, f) {
  state <- NULL
  by_blocks(length(rows$y), 4 * parts$count, function(i) {
    upper <- if (!is.null(parts$threshold)) outer(parts$threshold, rows$switch[i], "<")
    across <- function(name) in_regime(parts, upper, function(regime) matrix(regime[[name]], parts$count, length(i)))
    location <- in_regime(parts, upper, function(regime) crossprod(regime$a, t(rows$x[i, , drop = FALSE])))
    values <- matrix(rows$y[i], parts$count, length(i), byrow = TRUE)
    variance <- across("b0")
    if (parts$varies) {
      squares <- cbind(state$square %||% 0, (values - location)^2)
      variance <- variance + across("b1") * squares[, seq_along(i)]
      b2 <- across("b2")
      last <- state$variance
      for (t in seq_along(i)) {
        last <- variance[, t] <- if (is.null(last)) parts$first else variance[, t] + b2[, t] * last
      }
      state <<- list(variance = last, square = squares[, length(i) + 1])
    }
    f(location, sqrt(variance), values)
  })
}

# The last `variance` and squared residual of each draw, where they matter.
last_state <- function(parts, rows) {
  state <- NULL
  if (parts$varies) over_time(parts, rows, function(location, scale, values) {
    state <<- list(variance = scale[, ncol(scale)]^2, square = (values - location)[, ncol(scale)]^2)
    0
  })
  state
}

# Steps on from the values in `past`, on `repeats` paths for each draw. `ahead(xreg)` gives each path's next location
# and scale, and `take(shocks)` its value. `state` is from last_state(), or NULL at the start of a series.
walker <- function(parts, model, past, state, repeats = 1) {
  each <- rep(seq_len(parts$count), each = repeats)
  parts$regimes <- lapply(parts$regimes, lapply, function(x) if (is.matrix(x)) x[, each, drop = FALSE] else x[each])
  past <- matrix(rev(past), length(past), length(each))
  state <- if (!is.null(state)) lapply(state, `[`, each)
  now <- NULL
  ahead <- function(xreg = NULL) {
    x <- rbind(1, past[seq_len(model$order), , drop = FALSE],
               if (length(xreg) > 0) matrix(xreg, NROW(xreg), ncol(past)))
    upper <- if (!is.null(parts$threshold)) past[model$delay, ] > parts$threshold[each]
    variance <- in_regime(parts, upper, function(regime) {
      if (!parts$varies) return(regime$b0)
      if (is.null(state)) return(rep(parts$first, ncol(x)))
      regime$b0 + regime$b1 * state$square + regime$b2 * state$variance
    })
    now <<- list(location = in_regime(parts, upper, function(regime) colSums(regime$a * x)), scale = sqrt(variance))
    now
  }
  take <- function(shocks) {
    tick()
    values <- unname(now$location + now$scale * shocks)
    if (!all(is.finite(values))) abort("The series overflows: the coefficients are explosive over so many steps.")
    state <<- list(variance = now$scale^2, square = (now$scale * shocks)^2)
    past <<- rbind(values, past, deparse.level = 0)[seq_len(nrow(past)), , drop = FALSE]
    values
  }
  list(ahead = ahead, take = take)
}

# One that starts where the fitted series ends.
walker_after <- function(parts, model, repeats = 1) {
  walker(parts, model, utils::tail(as.vector(model$series), skipped(model)), last_state(parts, model$spec), repeats)
}

# Random innovations, with a row for each step and a column for each path.
random_shocks <- function(parts, steps, repeats = 1) {
  matrix(shocks_at(parts, matrix(runif(steps * repeats * parts$count), ncol = parts$count)), steps)
}
