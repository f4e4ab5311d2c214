# What a fit says of its smooths' smoothness.

# The names of the penalties' columns.
smoothness_labels <- function(design) {
  unlist(lapply(design[["smooths"]], function(smooth) {
    count <- length(unlist(parameter_places(smooth$blocks)))
    if (count > 0) paste0("sd_", smooth$label, if (count > 1) paste0(".", seq_len(count)))
  }))
}

# The posterior mean of each smooth's effective degrees of freedom, at the `k`th quantile.
smooth_edf <- function(model, k) {
  smooths <- model$design$smooths
  edf <- if (!is.null(model$spec$smooths)) colMeans(inner_draws(model, k)[, inner_places(model)$edf, drop = FALSE])
  found <- Map(function(smooth, own) {
    length(smooth$columns) - length(penalised_columns(list(smooth))) + sum(edf[own])
  }, smooths, places(lengths(lapply(smooths, `[[`, "blocks"))))
  setNames(as.double(found), vapply(smooths, `[[`, "", "label"))
}

# The coefficients that belong to no smooth.
plain_columns <- function(model) {
  setdiff(seq_along(model$coefficients), unlist(lapply(model[["design"]][["smooths"]], `[[`, "columns")))
}

# Their rows in a table with every quantile's coefficients.
plain_rows <- function(model) rep(seq_along(model$coefficients) %in% plain_columns(model), length(model$tau))

# How many coefficients the penalties take away.
lost_df <- function(model, k) length(model$coefficients) - length(plain_columns(model)) - sum(smooth_edf(model, k))

# A table for each quantile, or one for a joint fit. `checks` is as diagnostics() gives.
smooths_summary <- function(model, checks) {
  smooths <- model$design$smooths
  names <- c(model$columns, model$shared)
  sds <- places(vapply(smooths, function(smooth) length(unlist(parameter_places(smooth$blocks))), 0))
  tables <- lapply(reported_quantiles(model), function(k) {
    worst <- t(mapply(function(smooth, sds) {
      own <- c(smooth$columns, match(smoothness_labels(model$design)[sds], names))
      own <- own + length(model$columns) * ifelse(own > length(model$columns), length(model$tau) - 1, k - 1)
      c(Columns = length(smooth$columns), ESS = min(checks$ess_bulk[own]), Rhat = max(checks$rhat[own]))
    }, smooths, sds))
    cbind(edf = smooth_edf(model, k), worst)
  })
  if (likelihood_of(model)$apart) tables else tables[[1]]
}

# What counts as nearly every column is a round choice.
print_smooths <- function(table, digits) {
  cat("\nSmooths, with their effective degrees of freedom:\n")
  print_table(table, min(digits, 3))
  spare <- table[, "Columns"] - table[, "edf"]
  full <- rownames(table)[spare > 0 & spare < pmax(0.1 * table[, "Columns"], 1) & table[, "Columns"] > 3]
  if (length(full) > 0) cat("Caution: nearly every column of", listing(full, ""), "is in use. Try a larger `k`.\n")
}

print_edf <- function(model) {
  edf <- vapply(reported_quantiles(model), smooth_edf, numeric(length(model$design$smooths)), model = model)
  names <- list(names(smooth_edf(model, 1)), if (likelihood_of(model)$apart) tau_labels(model$tau))
  edf <- matrix(edf, length(names[[1]]), dimnames = names)
  cat("\nEffective degrees of freedom:\n")
  print_table(if (ncol(edf) > 1) edf[, spaced(ncol(edf), 7), drop = FALSE] else `rownames<-`(t(edf), ""), 3)
}
