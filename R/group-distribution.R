# The distribution of rows in a grouped fit at each draw: within a group, and across groups. Tuned numbers are round
# choices.

# The draws of the `k`th quantile that have their effects, with all else that describes a row. `fresh` gives new
# levels random effects, from a stream of their own.
group_draws <- function(fit, k, most = Inf, fresh = FALSE) {
  model <- model_of(fit)
  kept <- kept_draws(model, k, ceiling(most / model$run$chains))
  c(posterior_draws(fit, k, function(draws) draws[kept$index, , drop = FALSE]), kept[c("index", "effects")], list(
    roots = covariance_roots(model, kept$inner), fresh = if (fresh) with_stream(fresh_effects(model, kept$inner, 1), 1)
  ))
}

within_quantiles <- function(draws, rows, i) likelihood_of(draws$model)$quantiles(draws, rows, i)

# As effect_shifts(), with the offsets in the `location`. So is any change that the coefficients were `moved` by.
shifts_at <- function(draws, rows, i) {
  shifts <- effect_shifts(rows$groups, draws, i, draws$fresh)
  moved <- rows$offset[i] + if (is.null(draws$moved)) 0 else drop(rows$x[i, , drop = FALSE] %*% draws$moved)
  replace(shifts, "location", list(rep(moved, each = nrow(draws$coefficients)) + (shifts$location %||% 0)))
}

# The distribution of rows `i` across groups: a function of values `y`, one for each draw and row, that gives their
# `cdf` and `density`, or NA for NA; and a `guess` at the fitted quantile, with a `width`.
across_groups <- function(draws, rows, i) {
  within <- within_quantiles(draws, rows, i)
  width <- (within(0.84) - within(0.16)) / 2
  sd <- pmax(sqrt(effect_covariance(rows$groups, draws$roots, i)), 1e-8 * width)
  total <- sqrt(width^2 + sd^2)
  chances <- likelihood_of(draws$model)$across(draws, rows, i, within, sd)
  list(chances = chances, guess = within(draws$tau) + qnorm(draws$tau) * (total - width), width = total)
}

# The joint likelihood's `across`; see Rust's `joint/across.rs`. Its nodes lie 0.2 apart in normal scores, and one
# is at the fitted quantile.
joint_across <- function(draws, rows, i, within, sd) {
  own <- standard_at(draws, rows, i)
  score <- qnorm(draws$tau)
  p <- pnorm(score + 0.2 * ceiling((min(-4, score - 1.5) - score) / 0.2):floor((max(4, score + 1.5) - score) / 0.2))
  p <- p[p < 1 - 1e-13]
  parts <- c("location", shape_parts)
  covariance <- Map(function(a, b) {
    effect_covariance(rows$groups, draws$roots, i, a, b) / own$scale^sum(c(a, b) == "location")
  }, parts[c(1, 1, 2, 1, 2, 3)], parts[c(1, 2, 2, 3, 3, 3)])
  arguments <- c(
    joint_arguments(draws$model, own$rows, draws$inner, own$shifts),
    list(z = qt(p, 4), masses = diff(c(0, p[-c(1, length(p))], 1)), covariance = covariance)
  )
  function(y) {
    found <- native("across", c(arguments, list(y = (y - own$centre) / own$scale)))
    part <- function(k) matrix(found[(k - 1) * length(y) + seq_along(y)], nrow(draws$inner))
    list(cdf = part(1), density = part(2) / own$scale)
  }
}

# The fitted quantile across groups, by Newton's method on normal scores, kept within a bracket. Only the values that
# are still `open` take another step.
marginal_quantiles <- function(draws, rows, i) {
  found <- across_groups(draws, rows, i)
  quantiles <- found$guess
  open <- seq_along(quantiles)
  lower <- rep(-Inf, length(open))
  upper <- -lower
  for (round in 1:60) {
    y <- quantiles[open]
    at <- found$chances(replace(quantiles + NA, open, y))
    score <- qnorm(pmin(pmax(at$cdf[open], 1e-300), 1 - 1e-16))
    miss <- qnorm(draws$tau) - score
    lower[miss > 0] <- y[miss > 0]
    upper[miss < 0] <- y[miss < 0]
    reach <- found$width[open] * 2^round
    y <- y + pmin(pmax(miss * dnorm(score) / pmax(at$density[open], 1e-300), -reach), reach)
    outside <- y < lower | y > upper
    quantiles[open] <- replace(y, outside, (lower[outside] + upper[outside]) / 2)
    far <- abs(miss) >= 3e-3
    if (!any(far)) break
    open <- open[far]
    lower <- lower[far]
    upper <- upper[far]
  }
  quantiles
}
