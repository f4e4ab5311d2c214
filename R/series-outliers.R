# Values of a time series that lie far from all the others. See the section Outliers of ?qar. Tuned numbers are round
# choices.

# The `series`, with its spikes `replaced`: a data frame of their `series`, `position` and `value`, or NULL.
without_spikes <- function(series, order, xreg, outliers) {
  if (outliers == "keep") return(list(series = series))
  for (name in colnames(xreg)) warn_of_far_predictor(xreg[, name], name)
  values <- matrix(series, NROW(series))
  replaced <- NULL
  for (j in seq_len(ncol(values))) {
    name <- colnames(series)[j] %||% "y"
    spikes <- find_spikes(values[, j], order, xreg, name)
    if (length(spikes) == 0) next
    replaced <- rbind(replaced, data.frame(series = name, position = spikes, value = values[spikes, j]))
    values[, j] <- interpolated(values[, j], spikes)
  }
  series[] <- values
  list(series = series, replaced = replaced)
}

# Warns of any outliers, and returns the positions of those to replace.
find_spikes <- function(values, order, xreg, name) {
  sizes <- surprises(values, order, xreg)
  far <- beyond_gap(sizes, 3, order)
  if (length(far) == 0) return(integer())
  wild <- beyond_gap(sizes, 10, order)
  # The residual after a spike can be wild too, and a step is no spike: a spike also stands out from its neighbours.
  neighbours <- runmed(values, min(21, 2 * ((length(values) - 1) %/% 2) + 1), endrule = "constant")
  spikes <- if (length(wild) > 0) which(values %in% values[wild] & abs(values - neighbours) > 10 * max(sizes[-wild]))
  # Many of them, unless they are all one code, are a feature of the series.
  rare <- length(spikes) <= max(1, length(values) / 100) || length(unique(values[spikes])) == 1
  if (length(spikes) > 0 && rare) {
    mended <- interpolated(values, spikes)
    if (any(mended != mended[1]) && length(beyond_gap(surprises(mended, order, xreg), 10, order)) == 0) {
      warn(
        "outliers", "`", name, "` has ", shown_at(values, spikes), ", over ten times as far out as any other value. ",
        "Such a value would distort every quantile, so it is taken as missing, and filled in from its neighbours. ",
        "If it is real and must count, set `outliers = \"keep\"`."
      )
      return(spikes)
    }
  }
  warn(
    "outliers", "`", name, "` has ", shown_at(values, far), ", much further from the model than any other value. ",
    "That can distort every quantile. Correct it if it is an error; if not, set `outliers = \"keep\"`."
  )
  integer()
}

# The size of each value's residual from a median regression on its lags and `xreg`. The first `order` values have no
# residual, and count only by how far they lie beyond the others' range, less that range.
surprises <- function(values, order, xreg) {
  values <- values - order_statistic(values, 0.5)
  rows <- series_rows(values, xreg, order, NULL)
  if (length(rows$y) < ncol(rows$x) + 10) return(numeric(length(values)))
  some <- scattered_rows(length(rows$y), 5000)
  # A sample of the rows would miss a predictor that marks a single event.
  if (!is.null(xreg)) some <- union(some, apply(rows$x, 2, function(x) which.max(abs(x - mean(x)))))
  x <- cbind(1, centred(rows$x[, -1, drop = FALSE]))
  sizes <- abs(rows$y - drop(x %*% quantile_fit(x[some, , drop = FALSE], rows$y[some], 0.5)$coefficients))
  # Tied values lie on the fit, but for rounding error.
  sizes[sizes <= 1e-9 * order_statistic(abs(values[values != 0]), 0.5)] <- 0
  ends <- range(values[order + seq_along(sizes)])
  c(pmax(abs(values[seq_len(order)] - mean(ends)) - 1.5 * diff(ends), 0), sizes)
}

# Which `sizes` are over `gap` times all the rest, and over 20 robust standard deviations. Heavy tails and wild spells
# fill the range below their largest value, and so leave no such gap. A spike upsets `order` more residuals.
beyond_gap <- function(sizes, gap, order = 0) {
  if (all(sizes == 0)) return(integer())
  limit <- 20 * robust_spread(sizes)
  large <- sort(sizes[sizes > limit], decreasing = TRUE)
  breaks <- which(large > gap * c(large[-1], max(sizes[sizes <= limit])))
  breaks <- breaks[breaks <= length(sizes) / 10 + order + 1]
  if (length(breaks) == 0) integer() else which(sizes >= large[max(breaks)])
}

interpolated <- function(values, missing) {
  replace(values, missing, approx(seq_along(values)[-missing], values[-missing], missing, rule = 2)$y)
}

shown_at <- function(values, positions) {
  listing(paste(show_values(values[positions]), "at position", positions), "", most = 3)
}

# For a fit's heading.
replaced_note <- function(replaced) if (!is.null(replaced)) paste(counted(nrow(replaced), "outlier"), "replaced")

warn_of_far_predictor <- function(values, name) {
  far <- beyond_gap(abs(values - order_statistic(values, 0.5)), 10)
  if (length(far) == 0) return(invisible())
  warn(
    "outliers", "The predictor `", name, "` has ", shown_at(values, far), ", over ten times as far out as any other ",
    "value, which decides its coefficient. Correct it if it is an error; if not, set `outliers = \"keep\"`."
  )
}

# Later values are never replaced, as they are what a back-test scores.
warn_of_later_jump <- function(later, fitted) {
  steps <- abs(diff(c(fitted[length(fitted)], later)))
  jumps <- which(steps > 10 * max(abs(diff(fitted))))
  if (length(jumps) == 0) return(invisible())
  warn(
    "outliers", "`newdata` jumps to ", shown_at(later, jumps[1]), ", over ten times any step of the fitted series. ",
    "If that is an error, correct it: it distorts the quantiles that follow."
  )
}
