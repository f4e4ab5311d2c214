# Fitted quantiles that lie beyond the reach of censored data. Tuned numbers are round choices.

# How many rows have a fitted quantile that only extrapolation supports. A quantile is pinned from above
# by rows known to lie over it. A censored row under it is not one, and is counted if rows like it supply
# under two of those, and under 2% of what they would without censoring. Likewise from below.
# Powell's model learns nothing from such rows, and needs 10%. Where a survival curve has levelled off, nine in ten of
# the rows over the fit are censored too. They cannot pin it, and then only values that were seen count.
beyond_reach <- function(mean, spec, tau) {
  bounds <- latent_bounds(spec)
  fitted <- drop(spec$x %*% mean)
  kept <- independent_predictors(spec$root)
  least <- if (is.null(spec$left)) 0.02 else 0.1
  side <- function(known, unknown, share) {
    if (sum(unknown) < 5 || length(kept) == 0) return(0)
    rows <- spec$x[which(unknown)[scattered_rows(sum(unknown), 2000)], kept, drop = FALSE]
    support <- function(weights) {
      1 / leverages(rows, triangle(triangle(spec$x, weights = weights)[, kept, drop = FALSE]))
    }
    found <- support(known + 1e-6)
    seen <- support((known & is.finite(bounds$upper - bounds$lower)) + 1e-6)
    found <- ifelse(seen < found / 10, seen, found)
    round(sum(unknown) * mean(found < 2 & found < least * share * support(numeric())))
  }
  max(
    side(bounds$lower > fitted, bounds$upper == Inf & bounds$lower <= fitted, 1 - tau),
    side(bounds$upper < fitted, bounds$lower == -Inf & bounds$upper >= fitted, tau)
  )
}

# Returns which quantiles it warned of. `rows_at(k)` gives the rows of each.
warn_if_beyond_reach <- function(found, rows_at, tau) {
  rows <- vapply(seq_along(tau), function(k) beyond_reach(colMeans(found[[k]]$coefficients), rows_at(k), tau[k]), 0)
  lost <- rows >= max(5, 0.01 * nrow(rows_at(1)$x))
  if (any(lost)) {
    warn(
      "follow_up", "At `tau` = ", tau_list(tau[lost]), " the quantile lies beyond follow-up (past the ",
      "censoring limit) for about ", counted(max(rows), "row"), ". The data do not fix it there, so the estimates ",
      "and intervals are unreliable. Fit a `tau` further from the censored side."
    )
  }
  lost
}
