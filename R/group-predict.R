# Predictions and replicates that involve group effects. `rows` is from design_rows(), with its `groups`. Tuned numbers
# are round choices.

# `f` applied to blocks of the rows that lack nothing, each of which needs `width` numbers.
over_grouped <- function(rows, width, f) over_complete(with_gaps(rows), width, f)

with_gaps <- function(rows) rows$x + rows$offset + group_gaps(rows$groups)

# The quantiles' posterior means, with a column for each.
group_predictions <- function(fit, rows) {
  model <- model_of(fit)
  marginal <- is_marginal(rows$groups)
  # Across groups, any bend in the straight quantiles is part of their excess.
  values <- (if (marginal) laplace_likelihood() else likelihood_of(model))$means(fit, rows)
  located <- only_parts(rows$groups, "location")
  for (k in seq_along(model$tau)) {
    means <- mean_draw(model, k)
    values[, k] <- values[, k] + over_grouped(rows, 10, function(i) {
      as.vector(effect_shifts(located, means, i)$location %||% numeric(length(i)))
    })
    if (!marginal) next
    # What is left is not linear in the draws. It varies less than the whole, so fewer of them serve.
    excess <- marginal_excess(group_draws(fit, k, 200), rows, averaged = TRUE)
    values[, k] <- values[, k] + over_grouped(rows, excess$width, function(i) t(excess$at(i)))
  }
  shaping <- only_parts(rows$groups, shape_parts)
  if (marginal || length(shaping) == 0) return(values)
  kept <- kept_draws(model, 1, ceiling(1000 / model$run$chains))
  rows$x <- rows$x + group_gaps(rows$groups)
  quantiles <- function(...) joint_quantiles(model, rows, model$tau, kept$inner, ...)
  values + quantiles(shapes = function(i) effect_shifts(shaping, kept, i)) - quantiles()
}

draws_width <- function(draws, rows) nrow(draws$inner) * if (is_marginal(rows$groups)) 50 else 5

quantile_matrix <- function(draws, rows, i) {
  if (is_marginal(rows$groups)) marginal_quantiles(draws, rows, i) else within_quantiles(draws, rows, i)(draws$tau)
}

# The chance of a success, or with `combine` whether the quantile is positive, as draws by rows.
success_matrix <- function(draws, rows, i, combine, cut = 0) {
  if (combine) return(quantile_matrix(draws, rows, i) > 0)
  link <- within_quantiles(draws, rows, i)(draws$tau) - cut
  if (!is_marginal(rows$groups)) return(success_probability(link, draws$tau))
  1 - laplace_across(-link, pmax(sqrt(effect_covariance(rows$groups, draws$roots, i)), 1e-8), draws$tau)$cdf
}

# `cuts` holds every draw of a threshold, to stand in for zero.
group_success <- function(fit, rows, k, combine, cuts = 0) {
  draws <- group_draws(fit, k, if (combine && is_marginal(rows$groups)) 200 else Inf)
  cut <- if (length(cuts) > 1) cuts[draws$index] else cuts
  over_grouped(rows, draws_width(draws, rows), function(i) colMeans(success_matrix(draws, rows, i, combine, cut)))
}

# Intervals of the `k`th quantile, or unless `link` of the chance of a success. They are the posterior's, and unless
# `uncertainty` asks for just those, a known group's also allow for its misfit.
group_intervals <- function(fit, rows, k, level, link, uncertainty) {
  draws <- group_draws(fit, k, if (link && is_marginal(rows$groups)) 1000 else Inf, fresh = TRUE)
  adjusted <- link && uncertainty$kind != "posterior" && !likelihood_of(draws$model)$working &&
    !is_marginal(rows$groups)
  misfit <- if (adjusted) share_misfit(fit, draws$tau) else 0
  noise <- if (misfit > 0) qnorm(ppoints(nrow(draws$inner)))[rank(scattered(nrow(draws$inner)), ties.method = "first")]
  excess <- if (link && is_marginal(rows$groups)) marginal_excess(draws, rows, averaged = FALSE)
  over_grouped(rows, excess$width %||% draws_width(draws, rows), function(i) {
    values <- if (!is.null(excess)) straight_quantiles(draws, rows, i) + excess$at(i) else
      if (link) quantile_matrix(draws, rows, i) else success_matrix(draws, rows, i, FALSE)
    if (misfit > 0) {
      at <- function(sign) within_quantiles(draws, rows, i)(pnorm(qnorm(draws$tau) + sign * misfit))
      values <- values + noise * (at(1) - at(-1)) / 2
    }
    cbind(column_intervals(values, level), moments(values)[, 2])
  })
}

# How far the groups' own quantiles at `tau` lie from any that the model can give them, as a standard deviation of
# their normal scores. Were the model true, the rows under a draw of the quantile would be independent. So this is the
# mean product of the misses of two rows of a group, in the factor with the most groups.
share_misfit <- function(fit, tau) {
  draws <- group_draws(fit, 1, 40)
  spec <- draws$model$spec
  groups <- sampled_groups(draws$model)
  ends <- unrounded(spec, spec$joint$rounding %||% 0)
  misses <- by_blocks(nrow(spec$x), 10 * nrow(draws$inner), function(i) {
    shifts <- effect_shifts(groups, draws, i)
    below <- lapply(ends, function(end) joint_chances(draws$model, spec, "cdf", end[i], i, draws$inner, shifts))
    t(pmin(pmax((tau - below[[1]]) / pmax(below[[2]] - below[[1]], 1e-12), 0), 1)) - tau
  })
  codes <- groups[[which.max(vapply(groups, function(term) max(term$codes), 0))]]$codes
  # Each group counts as its rows do.
  each <- 1 / pmax(tabulate(codes) - 1, 1)
  products <- sum(each * (rowsum(misses, codes)^2 - rowsum(misses^2, codes))) / length(misses)
  min(sqrt(max(products, 0)) / dnorm(qnorm(tau)), 1)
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
