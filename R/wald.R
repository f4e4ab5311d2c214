# A Wald test on stacked estimates, and the distribution to which it is referred.

# Tests that the combinations `across` quantiles of the combinations `within` each are zero. `found` is from
# stacked_estimates().
wald_test <- function(across, within, found) {
  contrasts <- kronecker(across, within)
  # A joint fit's coefficients at a few quantiles settle those at all the others.
  if (found$joint) contrasts <- free_contrasts(contrasts, found$factor)
  count <- nrow(contrasts)
  root <- triangle(t(contrasts %*% found$factor))
  if (length(aliased_columns(root)) > 0 || count >= found$groups) {
    abort("There are too few rows, clusters or draws to test ", counted(count, "restriction"), " at once.")
  }
  statistic <- sum(backsolve(root, contrasts %*% found$mean, transpose = TRUE)^2) / count
  used <- colSums(across != 0) > 0
  beyond <- min(rows_beyond(found$rows, found$tau[used]))
  null <- if (found$sandwich && found$clustered) {
    cluster_null(count, within, found$pieces[used], found$groups)
  } else if (found$sandwich) {
    sandwich_null(across[, used, drop = FALSE], within, found$pieces[used])
  } else if (found$scored && found$kind != "posterior") {
    scored_null(count, within, found$pieces[used])
  } else if (count == 1 && sum(used) == 1 || found$kind == "posterior") {
    list(scale = 1, df = min(vapply(found$pieces[used], function(piece) piece$estimate$df, 0)))
  } else {
    jackknife_null(count, dim(within), beyond, found$groups)
  }
  statistic <- statistic / null$scale
  data.frame(
    Df = count, F = statistic, p.value = pf(statistic, count, null$df, lower.tail = FALSE),
    residual = null$df, crowded = !found$joint && nrow(within) > 2 && beyond < 5 * nrow(within)
  )
}

# As many combinations of the `contrasts` as vary independently. One that never varies, as for a term that `scale`
# leaves out, holds by assumption.
free_contrasts <- function(contrasts, factor) {
  sizes <- sqrt(rowSums((abs(contrasts) %*% abs(factor))^2))
  parts <- svd(contrasts %*% factor / sizes, nv = 0)
  if (max(parts$d) < 1e-9) abort("`scale` makes such slopes equal at every quantile, so there is nothing to test.")
  crossprod(parts$u[, parts$d > 1e-9, drop = FALSE], contrasts / sizes)
}

# Under the hypothesis, Wald's statistic over its count is about `scale` times an F with `df`.
#
# Noise in the covariance makes it Hotelling's T-squared. Each quantile has noise of its own, which averages out over
# those that the test leans on. The posterior also smooths the loss, so that near quantiles differ by less than their
# covariance says. That is allowed for by the statistic's first two moments, as Rao and Scott do.
sandwich_null <- function(across, within, pieces) {
  df <- vapply(pieces, function(piece) hotelling_df(piece$estimate, whitened(within, piece$estimate)), 0)
  if (length(pieces) == 1) return(hotelling(df, nrow(within)))
  units <- whitened(within, list(factor = do.call(cbind, lapply(pieces, function(piece) piece$estimate$factor))))
  sizes <- vapply(pieces, function(piece) sqrt(sum((units %*% piece$estimate$factor)^2)), 0)
  assumed <- cov2cor(bridge_covariance(vapply(pieces, `[[`, 0, "tau"))) * outer(sizes, sizes)
  form <- crossprod(across, solve(across %*% assumed %*% t(across), across, tol = 0)) / nrow(across)
  leaning <- diag(form %*% assumed)
  leaning <- pmax(leaning, 0) / sum(pmax(leaning, 0))
  smoothed <- form %*% (score_correlations(pieces) * outer(sizes, sizes))
  share <- max(sum(diag(smoothed)), 0.05)
  dispersion <- max(sum(smoothed * t(smoothed)) / share^2 - 1 / nrow(across), 0) / nrow(within)
  own <- hotelling(1 / sum(leaning / df), nrow(within))
  # One restriction stays the square of its contrast over the standard error from vcov().
  list(scale = if (nrow(across) * nrow(within) > 1) share * own$scale else 1,
       df = 1 / (sum(leaning^2) / own$df + dispersion))
}

hotelling <- function(df, count) list(scale = df / max(df - count + 1, 1), df = max(df - count + 1, 1))

# The same for a fit whose groups' scores adjust its posterior: Hotelling's, with the contrasts' degrees of freedom.
scored_null <- function(count, within, pieces) {
  df <- 1 / mean(1 / unlist(lapply(pieces, function(piece) contrast_df(piece$estimate, within))))
  hotelling(df, count)
}

# The same over `groups` clusters. It is Hotelling's, with the degrees of freedom cut as far as the clusters are
# unequal.
cluster_null <- function(count, within, pieces, groups) {
  df <- lapply(pieces, function(piece) contrast_df(piece$estimate, whitened(within, piece$estimate)))
  spare <- (groups - count) / (groups - 1)
  list(scale = 1 / spare, df = max(spare / mean(1 / unlist(df)), 1))
}

# Combinations of the `contrasts` whose estimates are uncorrelated, with variance 1.
whitened <- function(contrasts, estimate) {
  backsolve(triangle(t(contrasts %*% full_factor(estimate))), contrasts, transpose = TRUE)
}

# The correlations between the quantiles of the rows' scores, as the posterior has smoothed them.
score_correlations <- function(pieces) {
  rows <- scattered_rows(nrow(pieces[[1]]$spec$x), 5000)
  scores <- vapply(pieces, function(piece) {
    x <- piece$spec$x[rows, , drop = FALSE]
    sd <- pmax(fitted_sd(x, t(draws_root(piece$estimate$coefficients))), 1e-300)
    fitted <- drop(x %*% piece$estimate$mean)
    seen <- if (is.null(piece$spec$left)) TRUE else fitted > piece$spec$left[rows] & fitted < piece$spec$right[rows]
    seen * (piece$tau - pnorm((fitted - piece$spec$lower[rows]) / sd))
  }, numeric(length(rows)))
  cov2cor(crossprod(scores) + diag(1e-100, length(pieces)))
}

# The same for the infinitesimal jackknife, over `groups`. Each posterior's curvature rests on the rows near its fit,
# which number about the root of the columns times the rows `beyond` it. Its noise thickens the tail, and inflates a
# test of several `terms`; the factors 1 and 6 are from simulation.
jackknife_null <- function(count, terms, beyond, groups) {
  spare <- groups - count
  list(
    scale = (1 + (terms[1] - 1) / sqrt(terms[2] * beyond)) * (groups - 1) / spare,
    df = 1 / (1 / (6 * sqrt(beyond)) + 1 / spare)
  )
}
