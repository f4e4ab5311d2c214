# Warnings that a grouped fit, though exactly sampled, may not answer the question.

# `y` holds the responses that were observed, of `all`, and `tied` says whether some are equal.
warn_of_groups <- function(fit, y, tied, all) {
  model <- model_of(fit)
  if (tied) warn_if_common_value(y, all, response_name(model$design))
  if (model$family == "continuous") return(invisible())
  found <- lapply(seq_along(model$tau), quantile_draws, fit = fit, model = model)
  if (model$family == "tobit") {
    groups <- sampled_groups(model)
    for (k in seq_along(model$tau)) {
      shifts <- effect_shifts(groups, mean_draw(model, k), seq_len(model$rows))$location
      if (warn_if_beyond_reach(found[k], less(model$spec, drop(shifts %||% 0)), model$tau[k])) return(invisible())
    }
  }
  warn_if_default_prior_pulls(found, model, TRUE)
}

# For predictions across the groups of the terms that are integrated `over`.
warn_of_far_groups <- function(model, over) {
  far <- sum(unlist(lapply(model$spec$groups$terms[over], function(term) term$far$groups)))
  if (far == 0) return(invisible())
  warn(
    "far_groups", "Predictions across groups leave out ", counted(far, "group"), " far from the rest. To count all ",
    "rows, fit without the group term."
  )
}

# Effects can line up the tied rows of every group, so an atom matters wherever it lies.
warn_if_common_value <- function(y, all, name) {
  counts <- tabulate(match(y, y))
  if (max(counts) < max(0.15 * length(all), 10)) return(invisible())
  at <- y[which.max(counts)]
  warn(
    "ties", "`", name, "` is ", show_values(at), " in ", counted(max(counts), "row"), ". Such ties make the intervals ",
    "unreliable. ", remedy_for_ties(name, all, at)
  )
}
