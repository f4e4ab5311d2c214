# The covariance between the estimates at several quantiles, of one fit or of several to the same rows.

# The stacked `mean`, the `factor` of its covariance, each quantile's `tau`, `df` and `pieces`, the `kind`, and
# the number of independent `groups` of rows.
stacked_estimates <- function(fits, se, cluster) {
  given <- fits[[1]]
  fits <- lapply(fits, with_columns)
  models <- lapply(fits, model_of)
  several <- length(unlist(lapply(models, `[[`, "tau"))) > 1
  joint <- any(vapply(models, is_joint, NA))
  if (joint && length(fits) > 1) abort("A joint fit has all quantiles: give it every `tau`, and test that one fit.")
  # Quantiles that were sampled apart have no posterior covariance.
  apart <- several && !joint
  if (apart && is.null(se) && models[[1]]$default_se == "posterior") se <- "jackknife"
  uncertainty <- choose_uncertainty(models[[1]], se, cluster)
  if (apart && uncertainty$kind == "posterior") {
    abort("The quantiles were sampled apart, so `se = \"posterior\"` knows nothing of their covariance.")
  }
  pieces <- do.call(c, lapply(fits, quantile_pieces))
  tau <- vapply(pieces, function(piece) piece$tau, 0)
  names <- with_tau(models[[1]]$coefficients, tau)
  check_size(4 * length(names)^2, "The covariance of so many quantiles", "Fit fewer values of `tau`.")
  factor <- if (!several) {
    whole_factor(estimates(given, uncertainty)[[1]])
  } else if (joint) {
    draws <- pooled(fits[[1]], coefficient_positions(models[[1]]))
    if (uncertainty$kind == "posterior") t(draws_root(draws)) else
      joint_jackknife(models[[1]], draws, uncertainty$cluster)
  } else if (uncertainty$kind == "adjusted") {
    stacked_adjusted(pieces, tau)
  } else {
    stacked_jackknife(pieces, uncertainty$cluster)
  }
  list(
    mean = setNames(unlist(lapply(pieces, function(piece) piece$draws$mean)), names), tau = tau,
    factor = `rownames<-`(factor, names), kind = uncertainty$kind, joint = joint, pieces = pieces,
    groups = max(uncertainty$cluster %||% models[[1]]$rows),
    df = vapply(tau, interval_df, 0, model = models[[1]], uncertainty = uncertainty)
  )
}

quantile_pieces <- function(fit) {
  model <- model_of(fit)
  if (coda::niter(fit) * coda::nchain(fit) < 2) abort("One draw has no covariance: raise `n`.")
  lapply(seq_along(model$tau), function(k) {
    draws <- sampled_draws(fit, k, model)
    draws$mean <- colMeans(draws$coefficients)
    list(draws = draws, tau = model$tau[k], spec = sampled_rows(model, draws), own = own_spec(model, k, draws))
  })
}

# The scores at quantiles a and b have the covariance (min(a, b) - a b) X_a'X_b, for their weighted rows X.
stacked_adjusted <- function(pieces, tau) {
  parts <- lapply(pieces, function(piece) adjusted_parts(piece$draws, piece$spec, piece$own))
  rows <- Map(function(piece, part) list(x = piece$spec$x, weights = part$weights), pieces, parts)
  first <- vapply(rows, function(one) Position(function(other) identical(one, other), rows), 0L)
  distinct <- unique(first)
  p <- ncol(rows[[1]]$x)
  check_size(2 * length(distinct) * length(rows[[1]]$x), "The rows of so many quantiles", "Fit fewer values of `tau`.")
  root <- triangle(do.call(cbind, lapply(rows[distinct], function(one) one$weights * one$x)))
  bridge <- t(chol(outer(tau, tau, pmin) - outer(tau, tau)))
  blocks <- lapply(seq_along(parts), function(k) {
    own <- root[, (match(first[k], distinct) - 1) * p + seq_len(p), drop = FALSE]
    kronecker(t(bridge[k, ]), parts[[k]]$through(own))
  })
  cbind(do.call(rbind, blocks), block_diagonal(lapply(parts, `[[`, "extra")))
}

stacked_jackknife <- function(pieces, cluster) {
  size <- max(cluster %||% nrow(pieces[[1]]$spec$x)) * ncol(pieces[[1]]$spec$x) * length(pieces)
  check_size(3 * size, "The influences at so many quantiles", "Fit fewer values of `tau`.")
  parts <- lapply(pieces, function(piece) jackknife_parts(piece$draws, piece$spec, piece$own, cluster))
  influence <- do.call(cbind, lapply(parts, `[[`, "influence"))
  jackknife_factor(list(influence = influence, extra = block_diagonal(lapply(parts, `[[`, "extra"))))
}

# For blocks with equal numbers of rows.
block_diagonal <- function(blocks) {
  place <- function(block, k) kronecker(as.matrix(seq_along(blocks) == k), block)
  do.call(cbind, Map(place, blocks, seq_along(blocks)))
}
