# Predictions and replicates that involve group effects. `rows` is from design_rows(), with its `groups`.

# `f` applied to blocks of the rows that lack nothing, each of which needs `width` numbers.
over_grouped <- function(rows, width, f) over_complete(rows$x + rows$offset + group_gaps(rows$groups), width, f)

# The quantiles' posterior means, with a column for each.
group_predictions <- function(fit, rows) {
  model <- model_of(fit)
  marginal <- is_marginal(rows$groups)
  spread <- any(vapply(rows$groups, `[[`, NA, "spread"))
  values <- linear_predictions(fit, rows)
  for (k in seq_along(model$tau)) {
    means <- mean_draw(model, k)
    values[, k] <- values[, k] + over_grouped(rows, 10, function(i) {
      as.vector(effect_shifts(rows$groups, means, i)$location %||% numeric(length(i)))
    })
    if (!marginal && !spread) next
    # What is left is not linear in the effects. It varies far less than the whole, so fewer draws serve.
    draws <- group_draws(fit, k, if (marginal) 200 else 1000)
    plain <- replace(rows, "groups", list(Filter(function(term) !term$spread, rows$groups)))
    values[, k] <- values[, k] + over_grouped(rows, draws_width(draws, rows), function(i) {
      colMeans(quantile_matrix(draws, rows, i) - within_quantiles(draws, plain, i)(draws$tau))
    })
  }
  values
}

draws_width <- function(draws, rows) nrow(draws$inner) * if (is_marginal(rows$groups)) 50 else 5

quantile_matrix <- function(draws, rows, i) {
  if (is_marginal(rows$groups)) marginal_quantiles(draws, rows, i) else within_quantiles(draws, rows, i)(draws$tau)
}

# The chance of a success, or with `combine` whether the quantile is positive, as draws by rows.
success_matrix <- function(draws, rows, i, combine, cut = 0) {
  if (combine) return(quantile_matrix(draws, rows, i) > 0)
  link <- within_quantiles(draws, rows, i)(draws$tau) - cut
  sd <- effect_spreads(rows$groups, draws$roots, i)$location
  if (is.null(sd)) return(success_probability(link, draws$tau))
  # The effect is integrated exactly over each of the Laplace distribution's two exponential sides.
  sd <- pmax(sd, 1e-8)
  side <- function(rate, link) exp(rate * (rate * sd^2 / 2 - link) + pnorm(link / sd - rate * sd, log.p = TRUE))
  pnorm(link / sd) - draws$tau * side(1 - draws$tau, link) + (1 - draws$tau) * side(draws$tau, -link)
}

# `cuts` holds every draw of a threshold, to stand in for zero.
group_success <- function(fit, rows, k, combine, cuts = NULL) {
  draws <- group_draws(fit, k, if (combine && is_marginal(rows$groups)) 200 else Inf)
  cut <- cuts[draws$index] %||% 0
  over_grouped(rows, draws_width(draws, rows), function(i) colMeans(success_matrix(draws, rows, i, combine, cut)))
}

# Posterior intervals of the `k`th quantile, or unless `link` of the chance of a success.
group_intervals <- function(fit, rows, k, level, link) {
  draws <- group_draws(fit, k, if (link && is_marginal(rows$groups)) 1000 else Inf, fresh = TRUE)
  over_grouped(rows, draws_width(draws, rows), function(i) {
    values <- if (link) quantile_matrix(draws, rows, i) else success_matrix(draws, rows, i, FALSE)
    cbind(column_intervals(values, level), moments(values)[, 2])
  })
}

# A function that gives a joint fit's "density", "cdf" or "survival" at values `y` of rows `i`, as draws by rows.
# `y` has had the offset taken off.
group_chances <- function(fit, rows, type) {
  marginal <- is_marginal(rows$groups)
  draws <- group_draws(fit, 1, if (marginal) 200 else 1000, fresh = TRUE)
  function(y, i) {
    if (!marginal) {
      shifts <- effect_shifts(rows$groups, draws, i, draws$fresh)
      return(joint_chances(draws$model, rows, type, y, i, draws$inner, shifts))
    }
    found <- across_groups(draws, rows, i)
    y <- rep(y + rows$offset[i], each = nrow(draws$inner))
    at <- found$chances(pmin(pmax(y, found$guess - 1e5 * found$width), found$guess + 1e5 * found$width))
    cdf <- pmin(pmax(at$cdf, 0), 1)
    switch(type, density = at$density, cdf = cdf, survival = 1 - cdf)
  }
}

# A function of a draw's number, which gives the `shifts` of the fitted rows and that draw's `index`.
# Terms that `re_form` leaves out get new effects.
replicate_shifts <- function(fit, k, re_form) {
  model <- model_of(fit)
  known <- group_choice(model, re_form)$used %||% as.list(logical(length(model$design$groups$terms)))
  groups <- group_rows(model)
  kept <- kept_draws(model, k)
  function(draw) {
    s <- ceiling(draw / (coda::niter(fit) * coda::nchain(fit)) * length(kept$index))
    inner <- kept$inner[s, , drop = FALSE]
    effects <- Map(function(old, new, known) if (any(known)) old[s, , , drop = FALSE] else new,
                   kept$effects, fresh_effects(model, inner, vapply(kept$effects, ncol, 0)), known)
    shifts <- effect_shifts(groups, list(effects = effects), seq_len(nrow(model$design$frame)))
    list(shifts = lapply(shifts, as.vector), index = kept$index[s])
  }
}
