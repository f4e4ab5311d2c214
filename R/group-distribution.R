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
  x <- rows$x[i, , drop = FALSE]
  across <- function(values) rep(values, each = nrow(draws$inner))
  shifts <- effect_shifts(rows$groups, draws, i, draws$fresh)
  moved <- across(rows$offset[i] + if (is.null(draws$moved)) 0 else drop(x %*% draws$moved)) + (shifts$location %||% 0)
  if (!is_joint(draws$model)) {
    fitted <- tcrossprod(draws$coefficients, x) + moved
    return(function(p) fitted + draws$sigma * qald(p, tau = draws$tau))
  }
  standard <- standard_rows(draws$model$spec$joint$basis, x)
  typical <- function(p) joint_values(draws$model, standard, draws$inner, "quantile", qt(p, 4))
  median <- if (!is.null(shifts$spread)) typical(0.5)
  function(p) {
    values <- if (is.null(median)) typical(p) else median + exp(shifts$spread) * (typical(p) - median)
    across(standard$centre) + across(standard$scale) * values + moved
  }
}

# Nodes and weights for the mean over a standard normal.
normal_nodes <- function(step, reach) {
  at <- seq(-reach, reach, by = step)
  list(at = at, weights = dnorm(at) / sum(dnorm(at)))
}

# The distribution of rows `i` across groups: a function of values `y`, one for each draw and row, that gives their
# `cdf` and `density`; and a `guess` at the fitted quantile, with a `width`. The quantile function within groups is
# taken as straight between close nodes, and then a normal effect is integrated exactly.
across_groups <- function(draws, rows, i) {
  within <- within_quantiles(draws, rows, i)
  spreads <- effect_spreads(rows$groups, draws$roots, i)
  own <- qnorm(draws$tau)
  p <- pnorm(own + 0.2 * ceiling((min(-4, own - 1.5) - own) / 0.2):floor((max(4, own + 1.5) - own) / 0.2))
  nodes <- lapply(p[p < 1 - 1e-13], within)
  masses <- diff(c(0, p[seq_along(nodes)][-c(1, length(nodes))], 1))
  median <- within(0.5)
  width <- (within(0.84) - within(0.16)) / 2
  sd <- pmax(spreads$location %||% (0 * width), 1e-8 * width)
  sizes <- if (is.null(spreads$spread)) list(at = 0, weights = 1) else normal_nodes(0.75, 3.75)
  chances <- function(y) {
    found <- list(cdf = 0, density = 0)
    for (s in seq_along(sizes$at)) {
      size <- exp(sizes$at[s] * (spreads$spread %||% 0))
      before <- NULL
      for (m in seq_along(nodes)) {
        t <- (y - median - size * (nodes[[m]] - median)) / sd
        now <- list(t = t, cdf = pnorm(t))
        now$integral <- t * now$cdf + dnorm(t)
        if (m > 1) {
          weight <- sizes$weights[s] * masses[m - 1] / pmax(before$t - t, 1e-300)
          found$cdf <- found$cdf + weight * (before$integral - now$integral)
          found$density <- found$density + weight * (before$cdf - now$cdf) / sd
        }
        before <- now
      }
    }
    found
  }
  total <- sqrt(width^2 + sd^2)
  list(chances = chances, guess = within(draws$tau) + own * (total - width), width = total)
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
  weights <- if (is.null(ends)) spec$weights[i] else 1
  ends <- ends %||% list(spec$lower[i], spec$upper[i])
  x <- spec$x[i, , drop = FALSE]
  if (is_joint(model)) return(joint_log_chances(model, x, ends[[1]], ends[[2]], draws$inner, weights, shifts))
  fitted <- tcrossprod(draws$coefficients, x) + shifts$location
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
