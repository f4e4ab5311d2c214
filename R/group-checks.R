# Warnings that a grouped fit, though exactly sampled, may not answer the question, and its part in check_quantiles().
# Tuned numbers are round choices.

# The bias of the Laplace shape is judged without group effects, and so not here.
warn_of_groups <- function(fit, found, ties) {
  model <- model_of(fit)
  if (!is.null(ties)) warn_if_common_value(ties$y[ties$observed], ties$y, response_name(model$design))
  family_of(model)$warn(found, c(model, shape_judged = TRUE), function(k) {
    shifts <- effect_shifts(sampled_groups(model), mean_draw(model, k), seq_len(model$rows))
    less(model$spec, drop(shifts$location %||% 0))
  })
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

# As drawn_links(). `fixed(k)` leaves the effects out.
group_drawn_links <- function(fit, case, tau) {
  model <- model_of(fit)
  rows <- rows_at(model, case$rows)
  rows$groups <- lapply(sampled_groups(model), function(term) {
    replace(term, c("z", "codes"), list(term$z[case$sampled, , drop = FALSE], term$codes[case$sampled]))
  })
  within <- function(k) within_quantiles(group_draws(fit, k, checked_draws), rows, seq_along(case$rows))
  fixed <- drawn_links(fit, case, tau)$quantile
  c(links_at(model, tau, within), list(fixed = fixed, groups = groupings(model, rows$groups)))
}

# The rows of a new group share its effect, so they are a `cluster`.
group_predicted_links <- function(fit, case, tau) {
  model <- model_of(fit)
  groups <- group_rows(model, case$newdata, group_choice(model, allow = TRUE))
  fresh <- lapply(groups, function(term) term$codes == 0)
  new <- Reduce(`|`, fresh)
  links <- function(rows, ...) {
    predicted_links(fit, list(newdata = case$newdata[rows, , drop = FALSE]), tau, ...)$quantile(seq_along(tau))
  }
  values <- fixed <- links(TRUE, re.form = NA)
  if (any(new)) values[new, ] <- links(new, marginal = TRUE)
  if (!all(new)) values[!new, ] <- links(!new)
  cluster <- if (any(new)) {
    term <- model$design$groups$terms[[which(vapply(fresh, any, NA))[1]]]
    labels <- group_labels(term, group_frame(model$design, term, case$newdata, TRUE))
    match(labels, labels)
  }
  list(
    quantile = function(k) values[, k, drop = FALSE], fixed = function(k) fixed[, k, drop = FALSE],
    groups = groupings(model, groups), cluster = cluster
  )
}

# A factor for each grouping, from its term's `codes`. A new level is NA, and so in no slice.
groupings <- function(model, groups) {
  terms <- model$design$groups$terms
  found <- Map(function(term, rows) {
    structure(replace(as.integer(rows$codes), rows$codes == 0, NA), levels = term$levels, class = "factor")
  }, terms, groups)
  names(found) <- vapply(terms, `[[`, "", "name")
  found[!duplicated(names(found))]
}
