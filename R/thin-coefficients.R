# The caution of a coefficient that rests on too few rows or clusters.

# The effective number of rows beyond the quantile, or of clusters, for each coefficient that has too few for its
# interval to be trusted. `found` is from estimates(). A predictor with a normal shape rests on a third of the rows, so
# a coefficient is named only if it rests on under a fifth. The bounds are round choices; a rare baseline with 13 rows
# beyond the quantile covered 78%.
thin_coefficients <- function(found, model, uncertainty) {
  counts <- Map(function(estimate, tau) {
    units <- estimate[["units"]] %||% rep(Inf, length(estimate$mean))
    if (!is.null(uncertainty$cluster)) return(replace(units, units >= 5, NA))
    beyond <- rows_beyond(units, tau)
    replace(beyond, beyond >= 15 | units >= model$rows / 5, NA)
  }, found, model$tau)
  counts <- setNames(unlist(counts), with_tau(model$coefficients, model$tau))[plain_rows(model)]
  counts[!is.na(counts)]
}

# Those of a `summary` at its `k`th quantile, without their suffix.
thin_at <- function(summary, k) {
  names <- rownames(summary$coefficients)
  thin <- matrix((summary$thin %||% numeric())[names], dimnames = list(names, NULL))
  thin <- quantile_rows(thin, k, length(summary$tau))
  setNames(thin[, 1], rownames(thin))[!is.na(thin)]
}

print_thin <- function(thin, clustered) {
  if (length(thin) == 0) return(invisible())
  several <- length(thin) > 1
  count <- counted(max(round(min(thin)), 1), if (clustered) "cluster" else "row")
  cat(
    "Caution: ", listing(names(thin), most = 5), if (several) " rest" else " rests", " in effect on as few as ", count,
    if (!clustered) " beyond this quantile", ", so ", if (several) "their intervals" else "its interval",
    " can miss.\n", sep = ""
  )
}
