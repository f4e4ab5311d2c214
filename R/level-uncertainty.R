# The uncertainty of a fit with a factor of many levels.
#
# There may be too many coefficients for a whole covariance matrix. But with the other columns centred within levels,
# each level's effect is nearly independent of all else. So a covariance is taken to be that of the other coefficients,
# and a variance for each level. Tuned numbers are round choices.

# The `centred` columns and their `means`, the `root` of their coefficients' covariance, each level's `variance`, and
# each row's `weights`, `residuals` and the `sd` of its fitted value.
level_parts <- function(draws, rows) {
  sharpness <- rows[["sharpness"]] %||% 1
  means <- level_means(rows$x, rows$codes, rows$weights * sharpness^2)
  variances <- level_variances(draws, rows, means)
  within <- rows$x - means[rows$codes, , drop = FALSE]
  root <- draws_root(draws$coefficients[, rows$others, drop = FALSE])
  list(
    centred = within, means = means, root = root, variances = variances, weights = rows$weights * sharpness,
    residuals = rows$lower - drop(fitted_draws(rows, t(colMeans(draws$coefficients)))),
    sd = pmax(sqrt(rowSums(tcrossprod(within, root)^2) + variances[rows$codes]), 1e-300)
  )
}

# Binds the results of `f` for the draws of the levels' effects at their `means`, which it gets as columns.
over_levels <- function(draws, rows, means, f) {
  centres <- replace(rows, c("x", "codes"), list(means, seq_len(nrow(means))))
  unname(by_blocks(nrow(means), nrow(draws$coefficients), function(i) f(fitted_draws(centres, draws$coefficients, i))))
}

level_variances <- function(draws, rows, means) {
  over_levels(draws, rows, means, function(own) colSums(centred(own)^2))[, 1] / (nrow(draws$coefficients) - 1)
}

# The covariance of an estimate is tcrossprod(factor) + diag(apart^2).
level_factor <- function(model, k, draws, uncertainty) {
  if (uncertainty$kind == "posterior") {
    return(list(factor = t(centred(draws$coefficients)) / sqrt(nrow(draws$coefficients) - 1)))
  }
  likelihood_of(model)$level_covariance(model, k, draws, uncertainty)
}

laplace_level_factor <- function(model, k, draws, uncertainty) {
  rows <- model$spec$levels
  if (keeps_saved_intervals(model)) return(saved_level_factor(draws, rows, model$tau[k], uncertainty))
  parts <- level_sandwich(draws, rows, model$tau[k])
  cluster <- uncertainty$cluster
  most <- most_df(model, uncertainty)
  slopes <- if (ncol(rows$x) > 0) sandwich_estimate(parts, cluster, most) else list(factor = matrix(0, 0, 0))
  found <- level_noise(parts, rows$codes, cluster, most)
  # A difference from the baseline has Welch's degrees of freedom, and rests on the thinner of its two levels.
  first <- if (rows$baseline) seq_along(parts$totals) > 1 else FALSE
  df <- (parts$spreads^2 + first * parts$spreads[1]^2)^2 / colSums(rbind(parts$spreads^4 / found$df,
                                                                        first * parts$spreads[1]^4 / found$df[1]))
  places <- order(c(rows$columns, rows$others))
  c(
    if (is.null(cluster)) apart_factor(rows, parts$means, slopes$factor, parts$spreads) else
      clustered_level_factor(parts, rows, cluster),
    list(
      each_df = pmin(pmax(c(df, slopes$each_df), 1, na.rm = TRUE), most)[places], level_df = found$df,
      units = c(pmin(found$units, ifelse(first, found$units[1], Inf)), slopes$units)[places]
    )
  )
}

# As sandwich_parts(), with `x` centred within levels at its `means`, which are weighted by the densities. H is then
# the levels' `totals` of those, beside a block for the other columns. `spreads` are the levels' standard errors.
level_sandwich <- function(draws, rows, tau) {
  posterior <- level_parts(draws, rows)
  codes <- rows$codes
  weights <- posterior$weights
  parts <- list(
    tau = tau, weights = weights, residuals = posterior$residuals, near = seq_along(codes),
    leverages = weights^2 / by_level(weights^2, codes)[codes], prior = matrix(0, 0, ncol(rows$x)),
    densities = mean(draws$sigma) * weights / (pmax(posterior$variances, 1e-100) * by_level(weights, codes))[codes]
  )
  parts <- c(parts, row_scores(parts, parts$near, posterior$sd))
  variances <- 0
  for (pass in 0:most_passes) {
    parts$totals <- by_level(parts$densities, codes)
    parts$spreads <- sqrt(by_level(parts$variances, codes)) / parts$totals
    parts$means <- level_means(rows$x, codes, parts$densities)
    parts$x <- rows$x - parts$means[codes, , drop = FALSE]
    parts[c("curvature", "middle")] <- lapply(parts[c("densities", "variances")], triangle, x = parts$x, y = NULL)
    before <- variances
    variances <- parts$spreads[codes]^2
    if (ncol(rows$x) > 0) variances <- variances + row_lengths(parts$x, upper_triangle(sandwich_factor(parts)))^2
    if (has_settled(variances, before) || pass == most_passes) break
    found <- kernel_densities(parts, parts$near, pmax(sqrt(variances), posterior$sd))
    parts$densities <- (found + 0.01 * parts$densities) / 1.01
  }
  c(parts, list(design = triangle(parts$x, weights = tau * (1 - tau) * weights^2)))
}

by_level <- function(values, codes) unname(rowsum(values, codes)[, 1])

# As contrast_noise(), for each level's own effect.
level_noise <- function(parts, codes, cluster, most) {
  shares <- parts$densities / parts$totals[codes]
  if (!is.null(cluster)) {
    squares <- by_level(shares * ave(shares, codes + max(codes) * (cluster - 1), FUN = sum), codes)
    return(list(df = pmax(1 / (squares * (1 + 1 / most)), 1), units = 1 / squares))
  }
  middle <- by_level((1 - parts$shrinkage) * parts$leverages^2, codes) * score_kurtosis(parts$tau) / 2
  df <- 1 / (1 / most + by_level(shares^2, codes) + middle)
  list(df = pmax(df, 1), units = 1 / by_level(parts$leverages^2, codes))
}

# From the factor of the other coefficients' covariance, and the standard errors of the levels' `effects` at their
# `means`. The baseline's own noise is shared by all differences from it. Any thresholds follow those coefficients.
apart_factor <- function(rows, means, slopes, effects) {
  shared <- rows$baseline & seq_along(effects) == 1
  others <- cbind(slopes, numeric(nrow(slopes)))[seq_along(rows$others), , drop = FALSE]
  list(
    factor = as_coefficients(rows, cbind(-means %*% slopes, shared * effects), others),
    apart = replace(numeric(length(effects) + nrow(others)), rows$columns, effects * !shared)
  )
}

clustered_level_factor <- function(parts, rows, cluster) {
  by_both <- function(values) level_sums(values, rows$codes, cluster) / parts$totals
  effects <- by_both(parts$weights * (parts$tau - parts$below))
  leverages <- by_both(parts$densities)
  effects <- (effects - rowMeans(effects)) / pmax(1 - leverages, 1 / cluster_terms) * sqrt(1 - 1 / max(cluster))
  slopes <- if (ncol(rows$x) > 0) t(cluster_influences(parts, cluster)) else matrix(0, 0, max(cluster))
  list(factor = as_coefficients(rows, effects - parts$means %*% slopes, slopes))
}

# The sums of `values`, with a row for each level and a column for each cluster.
level_sums <- function(values, codes, cluster) {
  check_size(4 * max(cluster) * max(codes), "The clusters' influences", "Use fewer or larger clusters.")
  unname(tapply(values, list(codes, cluster), sum, default = 0))
}

# Rows for the levels' `effects` and for the other coefficients, as rows for the model's coefficients.
as_coefficients <- function(rows, effects, others) {
  if (rows$baseline) effects[-1, ] <- effects[-1, ] - rep(effects[1, ], each = nrow(effects) - 1)
  unname(rbind(effects, others))[order(c(rows$columns, rows$others)), , drop = FALSE]
}

covariance_of <- function(estimate) {
  check_size(2 * nrow(estimate$factor)^2, "The covariance matrix", "confint() and summary() do without it.")
  covariance <- tcrossprod(estimate$factor)
  `diag<-`(covariance, diag(covariance) + (estimate$apart %||% 0)^2)
}

full_factor <- function(estimate) {
  if (is.null(estimate$apart)) return(estimate$factor)
  check_size(3 * nrow(estimate$factor)^2, "The covariance matrix", "confint() and summary() do without it.")
  cbind(estimate$factor, diag(estimate$apart))
}

# The standard error of each row's linear predictor.
row_errors <- function(rows, estimate) {
  if (is.null(rows$codes)) return(fitted_sd(rows$x, estimate$factor))
  factor <- t(estimate$factor)
  shared <- by_blocks(nrow(rows$x), nrow(factor), function(i) colSums(fitted_draws(rows, factor, i)^2))[, 1]
  sqrt(shared + (estimate$apart[rows$columns[rows$codes]] %||% 0)^2)
}

# Its degrees of freedom. A level's own noise stands for that of its rows.
row_df <- function(rows, estimate) {
  if (is.null(rows$codes) || is.null(estimate$level_df)) return(contrast_df(estimate, rows$x))
  estimate$level_df[rows$codes]
}

# As near_fit().
near_levels <- function(draws, spec, sample) {
  rows <- spec$levels
  parts <- level_parts(draws, rows)
  near <- sample[abs(parts$residuals[sample]) <= 2.5 * parts$sd[sample]]
  list(rows = near, leverages = rows$weights[near] / rowsum(rows$weights, rows$codes)[rows$codes[near]])
}
