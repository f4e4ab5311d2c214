# From a latent quantile to what is seen: a censored value, a count, a category or a success.

# A function that takes latent quantiles to the response's own scale. They are the `k`th's, or a column for each.
observer <- function(fit, own_rows) {
  model <- model_of(fit)
  function(values, k = NULL) {
    k <- k %||% col(values)
    if (model$family == "count") return(count_at(values, model$tau[k], is_joint(model)))
    if (!is_ordinal(model)) return(clamper(model, own_rows)(values))
    cuts <- do.call(rbind, lapply(seq_along(model$tau), function(k) colMeans(cut_draws(fit, k, model))))
    replace(values, TRUE, 1 + rowSums(as.vector(values) > cuts[rep_len(k, length(values)), , drop = FALSE]))
  }
}

predict_categories <- function(fit, rows, type, finish) {
  model <- model_of(fit)
  chances <- category_chances(fit, rows)
  if (type == "probability") return(by_quantile(lapply(chances, finish), model$tau))
  likeliest <- vapply(chances, max.col, integer(nrow(rows$x)), "first")
  likeliest <- matrix(likeliest, nrow(rows$x), dimnames = list(rownames(rows$x), tau_labels(model$tau)))
  as_categories(finish(likeliest), model)
}

# Limits that differ between rows are known only for the fitted rows.
clamper <- function(model, own_rows) {
  known <- function(limit, none) if (length(limit) == 1 || own_rows) limit %||% none else none
  left <- known(model$response$left, -Inf)
  right <- known(model$response$right, Inf)
  if (model$family == "tobit") function(values) pmin(pmax(values, left), right) else identity
}

success_probability <- function(link, tau) {
  tail <- exp(-check_loss(-link, tau))
  ifelse(link > 0, 1 - tau * tail, (1 - tau) * tail)
}

success_slope <- function(link, tau) tau * (1 - tau) * exp(-check_loss(-link, tau))

success <- function(fit, rows, combine) {
  tau <- model_of(fit)$tau
  each <- lapply(seq_along(tau), function(k) {
    if (!is.null(rows$groups)) return(group_success(fit, rows, k, combine))
    chance <- function(link) colMeans(if (combine) link > 0 else success_probability(link, tau[k]))
    over_draws(rows, quantile_draws(fit, k)$coefficients, chance)
  })
  values <- matrix(unlist(each), nrow(rows$x), length(tau), dimnames = list(rownames(rows$x), tau_labels(tau)))
  if (combine) values %*% tau_masses(tau) else values
}

# The share of all quantiles that is nearest to each of `tau`.
tau_masses <- function(tau) diff(c(0, (tau[-1] + tau[-length(tau)]) / 2, 1))
