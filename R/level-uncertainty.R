# The uncertainty of a fit with a factor of many levels.
#
# There may be more coefficients than draws, whose covariance would then be noise. But with the other columns centred
# within levels, each level's effect is nearly independent of all else. So the posterior covariance is taken to be
# that of the other coefficients, and a variance for each level.

# The `centred` columns and their `means`, the `root` of their coefficients' covariance, each level's `variance`, and
# each row's `weights`, `residuals` and the `sd` of its fitted value.
level_parts <- function(draws, rows) {
  sharpness <- rows[["sharpness"]] %||% 1
  means <- level_means(rows$x, rows$codes, rows$weights * sharpness^2)
  centres <- replace(rows, c("x", "codes"), list(means, seq_len(nrow(means))))
  variances <- by_blocks(nrow(means), nrow(draws$coefficients), function(i) {
    colSums(centred(fitted_draws(centres, draws$coefficients, i))^2)
  })[, 1] / (nrow(draws$coefficients) - 1)
  within <- rows$x - means[rows$codes, , drop = FALSE]
  root <- draws_root(draws$coefficients[, rows$others, drop = FALSE])
  list(
    centred = within, means = means, root = root, variances = variances, weights = rows$weights * sharpness,
    residuals = rows$lower - drop(fitted_draws(rows, t(colMeans(draws$coefficients)))),
    sd = pmax(sqrt(rowSums(tcrossprod(within, root)^2) + variances[rows$codes]), 1e-300)
  )
}

# The covariance of an estimate is tcrossprod(factor) + diag(apart^2).
level_factor <- function(draws, rows, own, uncertainty) {
  if (uncertainty$kind == "posterior") {
    return(list(factor = t(centred(draws$coefficients)) / sqrt(nrow(draws$coefficients) - 1)))
  }
  parts <- level_parts(draws, rows)
  tau <- own$tau
  below <- pnorm(-parts$residuals / parts$sd)
  # The posterior mean smooths each row's score, which leaves this share of its variance.
  share <- max(1 - weighted.mean(below * (1 - below), rows$weights^2) / (tau * (1 - tau)), 0.2)
  scores <- parts$weights / mean(draws$sigma) *
    if (uncertainty$kind == "jackknife") tau - below else sqrt(share * tau * (1 - tau))
  cluster <- uncertainty$cluster
  if (!is.null(cluster)) {
    check_size(3 * max(cluster) * length(parts$variances), "The clusters' influences", "Use fewer or larger clusters.")
    effects <- tapply(scores, list(rows$codes, cluster), sum, default = 0) * parts$variances
    slopes <- times_covariance(parts$root, rowsum(scores * parts$centred, cluster))
    factor <- as_coefficients(rows, unname(effects) - parts$means %*% slopes, slopes)
    return(list(factor = factor - rowMeans(factor)))
  }
  # A level's scores sum to zero, which costs it a row. Its own variance is noisy, and goes without the discount.
  sizes <- tabulate(rows$codes)[rows$codes]
  slopes <- times_covariance(parts$root, triangle(parts$centred, weights = scores^2 * sizes / pmax(sizes - 1, 1)))
  effects <- parts$variances * sqrt(rowsum(scores^2, rows$codes)[, 1] / share)
  # The baseline's own noise is shared by all differences from it.
  shared <- rows$baseline & seq_along(effects) == 1
  list(
    factor = as_coefficients(rows, cbind(-parts$means %*% slopes, shared * effects),
                             cbind(slopes, numeric(nrow(slopes)))),
    apart = replace(numeric(ncol(draws$coefficients)), rows$columns, effects * !shared)
  )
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

whole_factor <- function(estimate) {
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

# As rowwise(), for the log likelihood.
level_log_lik <- function(rows, draws, tau) {
  t(by_blocks(nrow(rows$x), length(draws$sigma), function(i) {
    residuals <- rows$lower[i] - t(fitted_draws(rows, draws$coefficients, i))
    sigma <- rep(draws$sigma, each = length(i))
    unname(rows$weights[i] * (log(tau * (1 - tau) / sigma) - check_loss(residuals, tau) / sigma))
  }))
}

# As near_fit().
near_levels <- function(draws, rows, sample) {
  parts <- level_parts(draws, rows)
  near <- sample[abs(parts$residuals[sample]) <= 2.5 * parts$sd[sample]]
  list(rows = near, leverages = rows$weights[near] / rowsum(rows$weights, rows$codes)[rows$codes[near]])
}
