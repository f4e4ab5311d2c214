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
  whitened <- backsolve(root, contrasts, transpose = TRUE)
  statistic <- sum((whitened %*% found$mean)^2) / count
  used <- colSums(across != 0) > 0
  beyond <- min(rows_beyond(nrow(found$pieces[[1]]$spec$x), found$tau[used]))
  plain <- count == 1 && sum(used) == 1 || found$kind == "posterior"
  null <- if (plain) list(scale = 1, df = min(found$df[used])) else wald_null(whitened, dim(within), beyond, found)
  data.frame(
    Df = count, F = statistic, p.value = pf(statistic / null$scale, count, null$df, lower.tail = FALSE),
    residual = null$df, crowded = !found$joint && nrow(within) > 2 && beyond < 10 * nrow(within)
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

# The statistic is about `scale` times an F with `df`. Each posterior's curvature rests on the rows near its fit,
# which number about the root of the columns times the rows beyond it. Its noise thickens the tail, and inflates a
# test of several terms; the factors 1 and 6 are from simulation. A jackknife adds Hotelling's allowance.
wald_null <- function(whitened, terms, beyond, found) {
  count <- nrow(whitened)
  scale <- 1 + (terms[1] - 1) / sqrt(terms[2] * beyond)
  df <- 6 * sqrt(beyond)
  if (found$kind == "jackknife") {
    spare <- found$groups - count
    return(list(scale = scale * (found$groups - 1) / spare, df = 1 / (1 / df + 1 / spare)))
  }
  shares <- smoothed_shares(found$pieces, found$tau)
  blocks <- lapply(seq_along(found$tau), function(k) {
    own <- (k - 1) * terms[2] + seq_len(terms[2])
    as.vector(whitened[, own, drop = FALSE] %*% found$factor[own, , drop = FALSE])
  })
  list(scale = scale * max(sum(shares * crossprod(do.call(cbind, blocks))) / count, 0.2), df = df)
}

# The share of the covariance of each two quantiles that is left once the posterior has smoothed the loss, beyond
# what smoothing_discount() took off. It matters here, as a difference is small beside its terms.
smoothed_shares <- function(pieces, tau) {
  rows <- scattered_rows(nrow(pieces[[1]]$spec$x), 5000)
  below <- vapply(pieces, function(piece) {
    x <- piece$spec$x[rows, , drop = FALSE]
    sd <- pmax(fitted_sd(x, t(draws_root(piece$draws$coefficients))), 1e-300)
    fitted <- drop(x %*% piece$draws$mean)
    seen <- if (is.null(piece$spec$left)) TRUE else fitted > piece$spec$left[rows] & fitted < piece$spec$right[rows]
    replace(pnorm((fitted - piece$spec$lower[rows]) / sd), !seen, NA)
  }, numeric(length(rows)))
  lost <- function(a, b) mean(pmin(below[, a], below[, b]) * (1 - pmax(below[, a], below[, b])), na.rm = TRUE)
  shares <- 1 - outer(seq_along(tau), seq_along(tau), Vectorize(lost)) / (outer(tau, tau, pmin) - outer(tau, tau))
  shares[is.na(shares)] <- 1
  taken <- pmax(diag(shares), 0.2)^vapply(pieces, function(piece) discount_power(piece$own, ncol(piece$spec$x)), 0)
  shares / sqrt(outer(taken, taken))
}
