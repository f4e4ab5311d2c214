# Tied values in a time series, which no continuous family of innovations can produce. Unexplained numbers are round
# choices.

# Warns of them, and returns the family to fit. `series` has a column for each of `names`.
family_for_ties <- function(series, names, order, settings) {
  family <- settings$family
  for (j in seq_along(names)) {
    values <- as.matrix(series)[, j]
    mass <- point_mass(values)
    # With a lag in the model, a value that repeats the last one ties the innovations too.
    unchanged <- is.null(mass) && order > 0
    if (unchanged) mass <- point_mass(diff(values))
    # A straight line is refused later, with its own reason.
    if (unchanged && isTRUE(mass$excess == 1)) next
    # From about a quarter of the values on, its posterior runs off to a spike on them with endless tails.
    collapses <- family$name == "gld" && isTRUE(mass$excess >= 0.2)
    one_stretch <- is.null(mass) || max(rle(values)$lengths) > max(mass$count / 2, 9)
    can_shrink <- settings$scale != "constant" || !is.null(settings$delay)
    if (!collapses && one_stretch && can_shrink) {
      warn_if_stretch(values, names[j])
    } else if (!is.null(mass)) {
      warn(
        "ties", "`", names[j], "` ", if (unchanged) "changes by exactly " else "is tied at ", show_values(mass$value),
        " in ", mass$count, " of its ", length(values), " values. A continuous family cannot produce such ties, so ",
        "the fitted quantiles are unreliable. ",
        if (collapses) "The generalised lambda would collapse onto them, so its shape is held at the logistic one. ",
        "caviar() for returns, and bqr(y ~ lagged(y)) for other series, assume no distribution."
      )
    }
    # Shapes of zero are the logistic. A tight prior holds them there, so the fit keeps its columns.
    if (collapses) family$sd[] <- 1e-3
  }
  family
}

# The commonest `value` and its `count`, or NULL if that does little harm. Rounding ties the neighbouring values about
# as often, so only the `excess` over them counts, as a share of the series, until one value holds a third of it.
point_mass <- function(values) {
  values <- sort(values)
  # Differences of rounded numbers are tied only to within floating-point error.
  slack <- 1e-9 * diff(values[ceiling(c(0.05, 0.95) * length(values))])
  counts <- diff(c(0, which(diff(values) > slack), length(values)))
  top <- which.max(counts)
  count <- counts[top]
  excess <- if (count >= length(values) / 3) count else count - max(c(0, counts, 0)[top + c(0, 2)])
  if (excess < max(10, length(values) / 10)) return(NULL)
  list(value = values[sum(counts[seq_len(top)]) - count %/% 2], count = count, excess = excess / length(values))
}

warn_if_stretch <- function(values, name) {
  runs <- rle(as.vector(values))$lengths
  if (max(runs) < 10) return(invisible())
  first <- sum(runs[seq_len(which.max(runs) - 1)]) + 1
  warn(
    "ties", "`", name, "` is constant for ", max(runs), " values from number ", first, ", which draws the fitted ",
    "spread towards zero. If they stand for missing values or closed days, drop them."
  )
}

# The check loss needs no distribution, so scattered ties matter only where they hold the quantile itself.
warn_of_tied_quantile <- function(values, tau) {
  mass <- point_mass(values)
  if (!is.null(mass) && order_statistic(values, tau) == mass$value) {
    warn(
      "ties", "The ", percent(tau), " quantile of `y` is ", show_values(mass$value), ", where ", mass$count, " of its ",
      length(values), " values are tied. So the coefficients and their intervals are unreliable."
    )
  } else if (is.null(mass) || max(rle(values)$lengths) > mass$count / 2) {
    warn_if_stretch(values, "y")
  }
}

# Tied values at a quantile are all hits or none, so no forecast can have the rate `tau`.
warn_if_hits_tied <- function(values, tau) {
  mass <- point_mass(values)
  if (is.null(mass) || order_statistic(values, tau) != mass$value) return(invisible())
  warn(
    "ties", mass$count, " of the ", length(values), " values are tied at their ", percent(tau), " quantile, ",
    show_values(mass$value), ". No forecast can then have that rate of hits, so the tests reject even a right one. ",
    "check_quantiles() allows for ties."
  )
}
