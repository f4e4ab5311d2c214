# The infinitesimal jackknife of counts or categories with a factor of many levels.
#
# A row's influence is the posterior covariance of the coefficients with its log likelihood. The other coefficients and
# any thresholds are *shared* by all rows, and given those the levels are independent. So each covariance is an integral
# over one level's effect, and a row moves only its own level and the shared parameters. Taking the latter from the
# draws would add their Monte Carlo error once for every level.

# The quantiles of an effect over which it is integrated. A round choice: so many keep 97% of a normal's variance.
level_nodes <- 40

# As level_factor(). `bounds` has the rows' `lower`, `upper` and `weights` at the posterior mean.
level_jackknife <- function(model, k, draws, cluster, bounds) {
  rows <- model$spec$levels
  weak <- model$spec$quantiles[[k]]$weak
  shared <- cbind(draws$coefficients[, rows$others, drop = FALSE], draws$cuts[, -1, drop = FALSE])
  found <- level_influences(model, k, draws, bounds, ncol(shared))
  through <- function(scores) {
    if (ncol(shared) > 0) times_covariance(draws_root(shared), scores) else matrix(0, 0, nrow(scores))
  }
  compact <- function(scores) if (ncol(shared) > 0) triangle(scores) else matrix(0, 0, 0)
  # The prior's share, which no row's influence shows.
  prior <- standardised_changes(weak, rows, rbind(found$follows, diag(1, length(rows$others), ncol(shared))))
  apart <- found$variances^2 * value_precisions(weak, rows)[seq_along(rows$columns)]
  if (is.null(cluster)) {
    apart <- apart + by_level(found$own^2, rows$codes)
    return(apart_factor(rows, -found$follows, through(compact(rbind(centred(found$shared), prior))), sqrt(apart)))
  }
  estimate <- apart_factor(rows, -found$follows, through(compact(prior)), sqrt(apart))
  moved <- through(centred(rowsum(found$shared, cluster)))
  effects <- level_sums(found$own, rows$codes, cluster)
  effects <- effects - rowMeans(effects) + found$follows %*% moved
  clusters <- as_coefficients(rows, effects, moved[seq_along(rows$others), , drop = FALSE])
  replace(estimate, "factor", list(cbind(clusters, estimate$factor)))
}

# Each row's influence on its `own` level, and the slopes of its mean log likelihood in the `count` of `shared`
# parameters. Also each level's posterior `variances`, and as rows how its value `follows` those parameters.
level_influences <- function(model, k, draws, bounds, count) {
  rows <- model$spec$levels
  codes <- rows$codes
  means <- level_means(rows$x, codes, bounds$weights)
  x <- unname(rows$x) - means[codes, , drop = FALSE]
  rest <- drop(x %*% draws$mean[rows$others])
  nodes <- over_levels(draws, rows, means, function(own) column_quantiles(own, ppoints(level_nodes, 0.5)))
  variances <- level_variances(draws, rows, means)
  centres <- rowMeans(nodes)
  # The step of the differences is a round choice.
  step <- 1e-5 * pmin(pmax(sqrt(variances), 1e-4), 1)[codes]
  at <- function(effects) row_slopes(model, k, bounds, rest + effects[codes], step, x, count)
  origin <- at(centres)$value
  sums <- list(scores = 0, value = 0, totals = 0, own = 0, shared = 0, follows = 0)
  for (j in seq_len(level_nodes)) {
    found <- at(nodes[, j])
    value <- found$value - origin
    totals <- unname(rowsum(found$scores, codes))
    off <- nodes[, j] - centres
    terms <- list(found$scores, value, totals, off[codes] * value, value * totals[codes, , drop = FALSE], off * totals)
    sums <- Map(function(sum, term) sum + term / level_nodes, sums, terms)
  }
  # A shared parameter moves a row's mean log likelihood by its own score, and by moving the level's effect: that is the
  # covariance with the level's total score. The nodes lack a little of the variance.
  gain <- variances / pmax(rowMeans((nodes - centres)^2), 1e-300)
  list(
    own = gain[codes] * sums$own, variances = variances,
    shared = sums$scores + gain[codes] * (sums$shared - sums$value * sums$totals[codes, , drop = FALSE]),
    follows = gain * sums$follows - cbind(means, matrix(0, nrow(means), count - ncol(x)))
  )
}

# Each row's log likelihood at its `fitted` value, and by differences its `scores` in the `count` of shared parameters.
row_slopes <- function(model, k, bounds, fitted, step, x, count) {
  bounds$x <- x[, 0, drop = FALSE]
  at <- function(bounds, fitted) {
    native("log_lik", list(model = bounds, fitted = matrix(fitted, 1), sigma = 1, tau = model$tau[k]))
  }
  value <- at(bounds, fitted)
  by_location <- (at(bounds, fitted + step) - value) / step
  if (count == ncol(x)) return(list(value = value, scores = by_location * x))
  by_upper <- (at(replace(bounds, "upper", list(bounds$upper + step)), fitted) - value) / step
  # The threshold after category `j` is its upper end, and the lower end of the next.
  above <- outer(model$spec$categories, 1 + seq_len(count - ncol(x)), "-")
  by_cuts <- (above == 0) * by_upper - (above == 1) * (by_location + by_upper)
  list(value = value, scores = cbind(by_location * x, by_cuts))
}
