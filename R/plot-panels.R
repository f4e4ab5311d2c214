# The panels of plot.quantmc_fit(). Each gets one parameter's values, with a column for each chain.

draw_series <- function(values, fit, user) {
  shown <- spaced(nrow(values), 20000)
  colours <- faint(colours_for(ncol(values)), if (ncol(values) > 1) 0.7 else 1)
  styled(matlines, user, iterations(fit)[shown], values[shown, , drop = FALSE],
         type = if (length(shown) > 1) "l" else "p", lty = 1, pch = 16, col = colours)
}

trace_panel <- function(values, fit, column, user, ylab = "Value") {
  new_panel(range(iterations(fit)), values, user, xlab = "Iteration", ylab = ylab)
  draw_series(values, fit, user)
}

# The trace, with the density on its side in a strip at the right.
joint_panel <- function(values, fit, column, user) {
  if (any(c("xlim", "log") %in% names(user)) || nrow(values) < 10) return(trace_panel(values, fit, column, user))
  span <- range(iterations(fit))
  ticks <- pretty(span)
  axis_end <- max(ticks[ticks <= span[2] + 0.02 * diff(span)])
  new_panel(span + c(0, 0.25 * diff(span)), values, user, xlab = "Iteration", ylab = "Value",
            xaxp = c(ticks[1], axis_end, sum(ticks <= axis_end) - 1))
  draw_series(values, fit, user)
  across <- function(heights) span[2] + diff(span) * (0.04 + 0.21 * heights / max(heights))
  colours <- own_colours(user, ncol(values))
  if (is_discrete(values, fit)) {
    found <- state_shares(values, model_of(fit))
    segments(across(0:1)[1], found$states, across(found$shares), lwd = 4, lend = "butt", col = colours[1])
  } else {
    curves <- density_curves(values, user)
    segments(across(0:1)[1], min(values), y1 = max(values), col = "grey60")
    matlines(across(curves$y), curves$x, lty = 1, lwd = 2, col = colours)
  }
}

running_mean_panel <- function(values, fit, column, user) {
  means <- array(apply(values, 2, cumsum), dim(values)) / seq_len(nrow(values))
  trace_panel(means, fit, column, user, "Running mean")
  abline(h = mean(values), lty = 2, col = "grey40")
}

# One chain is shown as its two halves (Vehtari and others 2021).
rank_panel <- function(values, fit, column, user) {
  if (ncol(values) == 1 && nrow(values) > 1) values <- matrix(values[seq_len(nrow(values) %/% 2 * 2)], ncol = 2)
  bins <- array(ceiling(20 * rank(values) / length(values)), dim(values))
  shares <- apply(bins, 2, tabulate, 20) / nrow(values)
  new_panel(0:1, c(0, 0.1, shares), user, xlab = "Rank among all draws", ylab = "Share of a chain's draws")
  abline(h = 1 / 20, lty = 2, col = "grey40")
  styled(matlines, user, 0:20 / 20, shares[c(1:20, 20), , drop = FALSE], type = "s", lty = 1, lwd = 2,
         col = colours_for(ncol(values)))
}

# The chains' densities `y`, a column each, on one grid `x`.
density_curves <- function(values, user) {
  one <- function(chain) {
    styled(density, user, chain, bw = bw.nrd0(values), from = min(values), to = max(values),
           .takes = c("bw", "adjust"))$y
  }
  list(x = seq(min(values), max(values), length.out = 512), y = apply(values, 2, one))
}

density_panel <- function(values, fit, column, user) {
  if (nrow(values) < 10 || is_discrete(values, fit)) return(histogram_panel(values, fit, column, user))
  curves <- density_curves(values, user)
  new_panel(values, c(0, curves$y), user, xlab = "Value", ylab = "Density")
  styled(matlines, user, curves$x, curves$y, col = colours_for(ncol(values)), lty = 1, lwd = 2)
}

acf_panel <- function(values, fit, column, user) {
  lags <- 0:min(check_count(user[["lag.max"]] %||% 50, "lag.max"), nrow(values) - 1)
  each <- apply(values, 2, function(chain) acf(chain, max(lags), plot = FALSE)$acf)
  means <- rowMeans(matrix(each, length(lags)))
  new_panel(lags, c(-0.1, 1, means), user, xlab = "Lag, in kept draws", ylab = "Autocorrelation")
  abline(h = 0, col = "grey60")
  styled(lines, user, lags, means, type = "h", lwd = 2, col = colours_for(1))
}

is_discrete <- function(values, fit) {
  !is.null(state_values(model_of(fit))) || diff(range(values)) <= 1e-12 * max(abs(values)) ||
    diff(range(values)) < 100 && all(values == round(values))
}

histogram_panel <- function(values, fit, column, user, truth = NULL) {
  model <- model_of(fit)
  if (is_discrete(values, fit) && is.null(user[["breaks"]])) return(frequency_panel(values, model, user, truth))
  bars <- styled(hist, user, as.vector(values), breaks = min(60, ceiling(sqrt(length(values)))), plot = FALSE,
                 .takes = "breaks")
  counts <- isTRUE(user[["freq"]]) && bars$equidist
  unit <- if (counts) length(values) * diff(bars$breaks[1:2]) else 1
  grid <- seq(min(bars$breaks), max(bars$breaks), length.out = 400)
  curve <- if (is.null(truth)) true_density(model, column, grid) else vapply(grid, truth, 0)
  heights <- unit * c(0, bars$density, pmin(curve, 1.5 * max(bars$density)))
  new_panel(grid, heights, user, xlab = "Value", ylab = if (counts) "Draws" else "Density")
  styled(plot, user, bars, freq = counts, add = TRUE, col = faint(colours_for(1), 0.35), border = "white",
         .takes = c("col", "border"))
  if (is.null(curve)) return()
  styled(lines, user, grid, unit * curve, lwd = 2, col = colours_for(2)[2], .takes = c("lwd", "lty"))
}

state_shares <- function(values, model) {
  values <- signif(values, 11)
  states <- signif(state_values(model) %||% sort(unique(as.vector(values))), 11)
  list(states = states, shares = tabulate(match(values, states), length(states)) / length(values))
}

frequency_panel <- function(values, model, user, truth) {
  found <- state_shares(values, model)
  states <- found$states
  exact <- if (is.null(truth)) true_probabilities(model) else vapply(states, truth, 0)
  own_axis <- length(states) <= 20
  new_panel(states, c(0, found$shares, exact), user, xlab = "Value", ylab = "Share of draws",
            xaxt = if (own_axis) "n" else "s")
  if (own_axis) axis(1, states, model$labels %||% signif(states, 4))
  styled(segments, user, states, 0, states, found$shares, lwd = if (own_axis) 12 else 2, lend = "butt",
         col = faint(colours_for(1), 0.5), .takes = c("col", "lwd"))
  if (!is.null(exact)) points(states, exact, pch = 16, col = colours_for(2)[2])
}
