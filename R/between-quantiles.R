# The covariance between the estimates at several quantiles, of one fit or of several to the same rows.

# The stacked `mean`, the `factor` of its covariance, each quantile's `tau` and `pieces`, the `kind`, whether it is a
# `sandwich`, and the number of independent `groups` of rows.
stacked_estimates <- function(fits, se, cluster) {
  several <- length(unlist(lapply(fits, function(fit) model_of(fit)$tau))) > 1
  if (several) fits <- lapply(fits, with_columns)
  models <- lapply(fits, model_of)
  if (length(fits) > 1) lapply(models, check_supported, "stacking")
  joint <- length(fits) == 1 && supports(models[[1]], "other_tau")
  uncertainty <- stacked_uncertainty(models[[1]], se, cluster, several && !joint)
  tau <- unlist(lapply(models, `[[`, "tau"))
  names <- with_tau(models[[1]]$coefficients, tau)
  check_size(4 * length(names)^2, "The covariance of so many quantiles", "Fit fewer values of `tau`.")
  sandwich <- uses_sandwich(models[[1]], uncertainty)
  by_rows <- uncertainty$kind == "adjusted" || sandwich && is.null(uncertainty$cluster)
  scored <- isTRUE(uncertainty$scored)
  pieces <- do.call(c, lapply(fits, quantile_pieces, uncertainty, !several || by_rows || sandwich || scored))
  factor <- if (!several) {
    full_factor(pieces[[1]]$estimate)
  } else if (joint) {
    draws <- list(coefficients = pooled(fits[[1]], coefficient_positions(models[[1]])))
    if (uncertainty$kind == "posterior") t(draws_root(draws$coefficients)) else
      jackknife_factor(terms_of(models[[1]])$jackknife(models[[1]], 1, draws, uncertainty))
  } else if (by_rows) {
    stacked_adjusted(pieces, tau)
  } else {
    stacked_jackknife(pieces, uncertainty)
  }
  list(
    mean = setNames(unlist(lapply(pieces, function(piece) piece$estimate$mean)), names), tau = tau,
    factor = `rownames<-`(factor, names), kind = uncertainty$kind, joint = joint, sandwich = sandwich, pieces = pieces,
    rows = models[[1]]$rows, groups = max(uncertainty$cluster %||% models[[1]]$rows),
    clustered = !is.null(uncertainty$cluster), label = uncertainty$label, scored = scored
  )
}

# As choose_uncertainty(). Quantiles that were sampled `apart` have no posterior covariance.
stacked_uncertainty <- function(model, se, cluster, apart) {
  if (apart && is.null(se) && model$default_se == "posterior") se <- "jackknife"
  uncertainty <- choose_uncertainty(model, se, cluster)
  if (apart && uncertainty$kind == "posterior") {
    abort("The quantiles were sampled apart, so `se = \"posterior\"` knows nothing of their covariance.")
  }
  uncertainty
}

# For each quantile, its `tau`, its sampled rows as `spec`, its `own` settings, its `model`, its number `k` there and
# its `estimate`. That is from estimates() if it is to be `complete`, and otherwise has only the draws, their `mean` and
# the `df`.
quantile_pieces <- function(fit, uncertainty, complete) {
  model <- model_of(fit)
  if (coda::niter(fit) * coda::nchain(fit) < 2) abort("One draw has no covariance: raise `n`.")
  found <- if (complete) estimates(fit, uncertainty) else lapply(seq_along(model$tau), function(k) {
    draws <- sampled_draws(fit, k, model)
    c(draws, list(mean = colMeans(draws$coefficients), df = interval_df(model, model$tau[k], uncertainty)))
  })
  Map(function(estimate, tau, k) {
    spec <- sampled_rows(model, estimate)
    list(estimate = estimate, tau = tau, spec = spec, own = own_spec(model, k, estimate), model = model, k = k)
  }, found, model$tau, seq_along(found))
}

# Where the quantiles are linear, the scores at a and b have the covariance (min(a, b) - a b) X_a'X_b, for their
# weighted rows X. Each quantile's scores are then mapped to an estimate that has that quantile's own covariance.
stacked_adjusted <- function(pieces, tau) {
  rows <- lapply(pieces, function(piece) {
    spec <- piece$spec
    limited <- !is.null(spec$left)
    list(x = spec$x, weights = if (limited) sandwich_rows(piece$estimate, spec, piece$tau)$weights else spec$weights)
  })
  first <- vapply(rows, function(one) Position(function(other) identical(one, other), rows), 0L)
  distinct <- unique(first)
  p <- ncol(rows[[1]]$x)
  check_size(2 * length(distinct) * length(rows[[1]]$x), "The rows of so many quantiles", "Fit fewer values of `tau`.")
  root <- triangle(do.call(cbind, lapply(rows[distinct], function(one) one$weights * one$x)))
  bridge <- t(chol(bridge_covariance(tau)))
  parts <- lapply(seq_along(pieces), function(k) {
    own <- root[, (match(first[k], distinct) - 1) * p + seq_len(p), drop = FALSE]
    prior <- mean(pieces[[k]]$estimate$sigma) * pieces[[k]]$own$prior$root
    design <- triangle(rbind(sqrt(tau[k] * (1 - tau[k])) * own, prior))
    map <- matching_factor(pieces[[k]]$estimate$factor, design)
    through <- function(root) map %*% backsolve(design, t(root), transpose = TRUE)
    list(scores = kronecker(t(bridge[k, ]), through(own)), extra = through(prior))
  })
  cbind(do.call(rbind, lapply(parts, `[[`, "scores")), block_diagonal(lapply(parts, `[[`, "extra")))
}

bridge_covariance <- function(tau) outer(tau, tau, pmin) - outer(tau, tau)

# A R', for the symmetric A with A R'R A = tcrossprod(factor), where R is the triangle `root`.
matching_factor <- function(factor, root) {
  parts <- svd(root %*% factor, nv = 0)
  backsolve(root, parts$u %*% (parts$d * t(parts$u)))
}

stacked_jackknife <- function(pieces, uncertainty) {
  size <- max(uncertainty$cluster %||% nrow(pieces[[1]]$spec$x)) * ncol(pieces[[1]]$spec$x) * length(pieces)
  check_size(3 * size, "The influences at so many quantiles", "Fit fewer values of `tau`.")
  parts <- lapply(pieces, function(piece) {
    piece$estimate[["clusters"]] %||% terms_of(piece$model)$jackknife(piece$model, piece$k, piece$estimate, uncertainty)
  })
  influence <- do.call(cbind, lapply(parts, `[[`, "influence"))
  jackknife_factor(list(influence = influence, extra = block_diagonal(lapply(parts, `[[`, "extra"))))
}

# For blocks with equal numbers of rows.
block_diagonal <- function(blocks) {
  place <- function(block, k) kronecker(as.matrix(seq_along(blocks) == k), block)
  do.call(cbind, Map(place, blocks, seq_along(blocks)))
}
