# What a fit says of its smooths' smoothness.

# The names of the penalties' columns.
smoothness_labels <- function(design) {
  unlist(lapply(design[["smooths"]], function(smooth) {
    count <- length(unlist(parameter_places(smooth$blocks)))
    if (count > 0) paste0("sd_", smooth$label, if (count > 1) paste0(".", seq_len(count)))
  }))
}

# Where each penalty's log sd `theta`, each block's `edf` and each term that may be `included` lie in an inner draw.
inner_places <- function(model) {
  blocks <- model$spec[["smooths"]]$blocks
  chosen <- if (likelihood_width(model) > 0) (model$spec[["joint"]] %||% model$spec$quantiles[[1]])$shrinkage$groups
  places(c(own = likelihood_width(model), theta = length(unlist(parameter_places(blocks))), edf = length(blocks),
           included = length(chosen)))[-1]
}

penalties_width <- function(model) length(unlist(inner_places(model)))

smoothness_draws <- function(model, k) {
  inner <- do.call(rbind, lapply(quantile_jobs(model, k), `[[`, "inner"))
  lapply(inner_places(model), function(places) inner[, places, drop = FALSE])
}

# The posterior mean of each smooth's effective degrees of freedom, at the `k`th quantile.
smooth_edf <- function(model, k) {
  smooths <- model$design$smooths
  edf <- if (!is.null(model$spec$smooths)) colMeans(smoothness_draws(model, k)$edf)
  found <- Map(function(smooth, own) {
    length(smooth$columns) - length(penalised_columns(list(smooth))) + sum(edf[own])
  }, smooths, places(lengths(lapply(smooths, `[[`, "blocks"))))
  setNames(unlist(found), vapply(smooths, `[[`, "", "label"))
}

# The coefficients that belong to no smooth.
plain_columns <- function(model) {
  setdiff(seq_along(model$coefficients), unlist(lapply(model[["design"]][["smooths"]], `[[`, "columns")))
}

# Their rows in a table with every quantile's coefficients.
plain_rows <- function(model) rep(seq_along(model$coefficients) %in% plain_columns(model), length(model$tau))

# How many coefficients the penalties take away.
lost_df <- function(model, k) {
  if (has_smooths(model)) length(model$coefficients) - length(plain_columns(model)) - sum(smooth_edf(model, k)) else 0
}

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
  if (reports_jointly(model)) tables[[1]] else tables
}

reported_quantiles <- function(model) if (reports_jointly(model)) 1 else seq_along(model$tau)

print_smooths <- function(table, digits) {
  cat("\nSmooths, with their effective degrees of freedom:\n")
  print_table(table, min(digits, 3))
  spare <- table[, "Columns"] - table[, "edf"]
  full <- rownames(table)[spare > 0 & spare < pmax(0.1 * table[, "Columns"], 1) & table[, "Columns"] > 3]
  if (length(full) > 0) cat("Caution: nearly every column of", listing(full, ""), "is in use. Try a larger `k`.\n")
}

print_edf <- function(model) {
  edf <- vapply(reported_quantiles(model), smooth_edf, numeric(length(model$design$smooths)), model = model)
  names <- list(names(smooth_edf(model, 1)), if (!reports_jointly(model)) tau_labels(model$tau))
  edf <- matrix(edf, length(names[[1]]), dimnames = names)
  cat("\nEffective degrees of freedom:\n")
  print_table(if (ncol(edf) > 1) edf[, spaced(ncol(edf), 7), drop = FALSE] else `rownames<-`(t(edf), ""), 3)
}
