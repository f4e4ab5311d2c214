# The distribution of rows in a grouped fit at each draw: within a group, and across groups.

# The draws of the `k`th quantile that have their effects, with all else that describes a row. `fresh` gives new
# levels random effects, from a stream of their own.
group_draws <- function(fit, k, most = Inf, fresh = FALSE) {
  model <- model_of(fit)
  kept <- kept_draws(model, k, ceiling(most / model$run$chains))
  own <- quantile_draws(fit, k, model)
  c(kept, list(
    model = model, tau = model$tau[k], moved = model[["moved"]][, k], sigma = own$sigma[kept$index],
    coefficients = own$coefficients[kept$index, , drop = FALSE], roots = covariance_roots(model, kept$inner),
    cuts = own$cuts[kept$index, , drop = FALSE],
    fresh = if (fresh) with_stream(fresh_effects(model, kept$inner, 1), 1)
  ))
}

# A function of a probability, which gives that quantile of rows `i` as a matrix of draws by rows. It is taken within
# their groups, with no effects for the terms that are integrated.
within_quantiles <- function(draws, rows, i) {
  own <- within_groups_at(draws, rows, i)
  if (!is_joint(draws$model)) return(function(p) own$centre + draws$sigma * qald(p, tau = draws$tau))
  function(p) {
    own$centre + own$scale * joint_values(draws$model, own$rows, draws$inner, "quantile", qt(p, 4), own$shifts)
  }
}

# The `centre` of rows `i` at each draw, with their effects. A joint fit's values are added to that, in units of
# `scale`, for these standard `rows` and these `shifts` of their shape.
within_groups_at <- function(draws, rows, i) {
  x <- rows$x[i, , drop = FALSE]
  across <- function(values) rep(values, each = nrow(draws$inner))
  shifts <- effect_shifts(rows$groups, draws, i, draws$fresh)
  moved <- across(rows$offset[i] + if (is.null(draws$moved)) 0 else drop(x %*% draws$moved)) + (shifts$location %||% 0)
  if (!is_joint(draws$model)) return(list(centre = tcrossprod(draws$coefficients, x) + moved))
  standard <- standard_rows(draws$model$spec$joint$basis, x)
  list(
    centre = across(standard$centre) + moved, scale = across(standard$scale), rows = standard,
    shifts = without(shifts, "location")
  )
}

# The distribution of rows `i` across groups: a function of values `y`, one for each draw and row, that gives their
# `cdf` and `density`; and a `guess` at the fitted quantile, with a `width`.
across_groups <- function(draws, rows, i) {
  within <- within_quantiles(draws, rows, i)
  width <- (within(0.84) - within(0.16)) / 2
  sd <- pmax(sqrt(effect_covariance(rows$groups, draws$roots, i)), 1e-8 * width)
  total <- sqrt(width^2 + sd^2)
  chances <- if (is_joint(draws$model)) joint_across(draws, rows, i) else function(y) {
    found <- laplace_across((y - within(draws$tau)) / draws$sigma, sd / draws$sigma, draws$tau)
    list(cdf = found$cdf, density = found$density / draws$sigma)
  }
  list(chances = chances, guess = within(draws$tau) + qnorm(draws$tau) * (total - width), width = total)
}

# Those at `y` for the sum of a standard asymmetric Laplace value and a normal one, which is integrated exactly over
# each of the two exponential sides.
laplace_across <- function(y, sd, tau) {
  side <- function(rate, y) exp(rate * (rate * sd^2 / 2 + y) + pnorm(-y / sd - rate * sd, log.p = TRUE))
  below <- side(1 - tau, y)
  above <- side(tau, -y)
  list(cdf = pnorm(y / sd) + tau * below - (1 - tau) * above, density = tau * (1 - tau) * (below + above))
}

# The same function for a joint fit; see Rust's `joint/across.rs`. Its nodes lie 0.2 apart in normal scores, and one is
# at the fitted quantile.
joint_across <- function(draws, rows, i) {
  own <- within_groups_at(draws, rows, i)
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

# The fitted quantile across groups, by Newton's method on normal scores, kept within a bracket.
marginal_quantiles <- function(draws, rows, i) {
  found <- across_groups(draws, rows, i)
  y <- found$guess
  lower <- y - Inf
  upper <- y + Inf
  for (round in 1:60) {
    at <- found$chances(y)
    score <- qnorm(pmin(pmax(at$cdf, 1e-300), 1 - 1e-16))
    miss <- qnorm(draws$tau) - score
    lower[miss > 0] <- y[miss > 0]
    upper[miss < 0] <- y[miss < 0]
    step <- miss * dnorm(score) / pmax(at$density, 1e-300)
    reach <- found$width * 2^round
    y <- y + pmin(pmax(step, -reach), reach)
    outside <- y < lower | y > upper
    y[outside] <- ((lower + upper) / 2)[outside]
    if (all(abs(miss) < 3e-3)) break
  }
  y
}

# The log likelihood of the sampled rows `i` given their groups' effects, as draws by rows. With `ends`, it is the
# log chance of the interval between those instead.
group_log_lik <- function(draws, groups, i, ends = NULL) {
  model <- draws$model
  spec <- model$spec
  shifts <- effect_shifts(groups, draws, i)
  whole <- is.null(ends)
  weights <- if (whole) spec$weights[i] else 1
  ends <- ends %||% list(spec$lower[i], spec$upper[i])
  x <- spec$x[i, , drop = FALSE]
  if (is_joint(model)) {
    # A rounded row has its interval's mean density.
    half <- (if (whole) spec$joint$rounding[i]) %||% 0
    if (any(half > 0)) ends <- unrounded(list(lower = ends[[1]], upper = ends[[2]]), half)
    values <- joint_log_chances(model, x, ends[[1]], ends[[2]], draws$inner, weights, shifts)
    return(values - rep(weights * log(2 * half + (half == 0)), each = nrow(values)))
  }
  fitted <- tcrossprod(draws$coefficients, x) + shifts$location
  if (!is.null(spec$left)) fitted <- t(pmin(pmax(t(fitted), spec$left[i]), spec$right[i]))
  if (is_ordinal(model)) return(ordinal_log_lik(spec, fitted, draws$cuts, draws$tau, i))
  low <- (rep(ends[[1]], each = nrow(fitted)) - fitted) / draws$sigma
  high <- (rep(ends[[2]] %||% ends[[1]], each = nrow(fitted)) - fitted) / draws$sigma
  values <- dald(low, tau = draws$tau, log = TRUE) - log(draws$sigma)
  open <- low != high
  if (any(open)) values[open] <- laplace_log_mass(low[open], high[open], draws$tau)
  values * rep(weights, each = nrow(fitted))
}

# From whichever tail is nearer, so that it stays accurate far out.
laplace_log_mass <- function(low, high, tau) {
  tail <- function(q, lower) pald(q, tau = tau, lower.tail = lower, log.p = TRUE)
  near <- ifelse(low > 0, tail(low, FALSE), tail(high, TRUE))
  near + log_complement(ifelse(low > 0, tail(high, FALSE), tail(low, TRUE)) - near)
}

# At the posterior mean, with the effective number of parameters of Spiegelhalter and others.
group_total_log_lik <- function(fit, k) {
  draws <- group_draws(fit, k, 400)
  model <- draws$model
  groups <- sampled_groups(model)
  total <- function(draws) {
    sum(by_blocks(model$rows, 10 * nrow(draws$inner), function(i) colMeans(group_log_lik(draws, groups, i))))
  }
  own <- quantile_draws(fit, k, model)
  means <- c(mean_draw(model, k), list(coefficients = t(colMeans(own$coefficients)), sigma = mean(own$sigma %||% 1)))
  if (is_ordinal(model)) means$cuts <- t(colMeans(own$cuts))
  at_mean <- total(replace(draws, names(means), means))
  c(value = at_mean, df = max(round(2 * (at_mean - total(draws)), 1), 1))
}
