# The priors of a model with smooths, as Rust takes them. See ?"bqr-smooths". Tuned numbers are round choices.

# The penalised `blocks`, and the `unit` and `floor` of each one's sd. `fit` is the least squares of `y`.
smooths_spec <- function(smooths, y, fit, scaled) {
  blocks <- smooth_blocks(smooths)
  if (length(blocks) == 0) return(NULL)
  spread <- if (!scaled) 1 else robust_spread(y - order_statistic(y, 0.5))
  # Too large a guess would hide the curve from the pilot, which would then find its guess confirmed.
  noise <- if (!scaled) 1 else if (fit$exact) spread / 10 else min(fit$residual / sqrt(length(y)), spread)
  list(blocks = blocks, unit = 5 * spread, floor = 0.02 * noise / sqrt(length(y)), noise = noise)
}

# As the standard deviation of normal `residuals`, from those that are not zero.
robust_spread <- function(residuals) robust_sd(residuals[residuals != 0])

# The places of each block's parameters among all of them.
parameter_places <- function(blocks) places(vapply(blocks, function(block) max(length(block$penalties), 1), 0))

# The `k`th quantile's part of the `spec`. The prior of a fit with smooths includes their penalties at the posterior
# mean of each variance, but it never claims to know more than the posterior does.
penalised_own <- function(model, k, draws) {
  own <- model$spec$quantiles[[k]]
  blocks <- model$spec[["smooths"]]$blocks
  if (is.null(blocks) || is.null(own) || nrow(draws$coefficients) < 2) return(own)
  weights <- 1 / colMeans(exp(2 * inner_draws(model, k)[, inner_places(model)$theta, drop = FALSE]))
  roots <- Map(function(block, place) {
    picks <- diag(ncol(own$prior$root))[block$columns, , drop = FALSE]
    if (length(block$penalties) == 0) return(sqrt(weights[place]) * picks)
    chol(Reduce(`+`, Map(function(one, weight) weight * one$S, block$penalties, weights[place]))) %*% picks
  }, blocks, parameter_places(blocks))
  root <- do.call(rbind, c(list(own$prior$root), roots))
  parts <- svd(tcrossprod(root, draws_root(draws$coefficients)), nv = 0)
  replace(own, c("prior", "penalised"), list(list(root = crossprod(parts$u, root) / pmax(parts$d, 1)), TRUE))
}
