# The priors of a model with smooths, as Rust takes them. See ?"bqr-smooths".

has_smooths <- function(model) !is.null(model[["design"]][["smooths"]])

# The penalised `blocks`, and the `unit` and `floor` of each one's sd. `fit` is the least squares of `y`.
smooths_spec <- function(smooths, y, fit, family) {
  blocks <- smooth_blocks(smooths)
  if (length(blocks) == 0) return(NULL)
  spread <- if (lacks_scale(family)) 1 else robust_spread(y - order_statistic(y, 0.5))
  # Too large a guess would hide the curve from the pilot, which would then find its guess confirmed.
  noise <- if (lacks_scale(family)) 1 else if (fit$exact) spread / 10 else min(fit$residual / sqrt(length(y)), spread)
  list(blocks = blocks, unit = 5 * spread, floor = 0.02 * noise / sqrt(length(y)), noise = noise)
}

# As the standard deviation of normal `residuals`, from those that are not zero.
robust_spread <- function(residuals) order_statistic(abs(residuals[residuals != 0]), 0.75) / qnorm(0.875)

# As prior_spec(). The user's prior is for the other terms, and a penalised column has none but its penalty.
prior_beside_smooths <- function(prior, shape, response, tau) {
  smooths <- shape$smooths
  own <- unlist(lapply(smooths, `[[`, "columns"))
  default <- prior_spec(NULL, without(shape, "smooths"), response, tau)$prior
  rows <- setdiff(if (is.null(prior)) seq_along(shape$names) else own, penalised_columns(smooths))
  rows <- intersect(rows, seq_along(default$target))
  result <- list(root = default$root[rows, , drop = FALSE], target = default$target[rows])
  if (is.null(prior) || length(own) == length(shape$names)) return(list(prior = result))
  given <- prior_spec(prior, list(names = shape$names[-own]), response, tau)$prior
  root <- given$root %*% diag(length(shape$names))[-own, , drop = FALSE]
  list(prior = list(root = rbind(result$root, root), target = c(result$target, given$target)))
}

# The root of a `prior`, with a light penalty added. The data alone need not settle a smooth's coefficients.
settling_root <- function(prior, penalties) {
  if (is.null(penalties)) return(prior$root)
  rbind(prior$root, diag(ncol(prior$root))[penalised_columns(list(penalties)), , drop = FALSE] / penalties$unit)
}

# The places of each block's parameters among all of them.
parameter_places <- function(blocks) places(vapply(blocks, function(block) max(length(block$penalties), 1), 0))

# The `k`th quantile's part of the `spec`. The prior of a fit with smooths includes their penalties at the posterior
# mean of each variance, but it never claims to know more than the posterior does.
own_spec <- function(model, k, draws) {
  own <- model$spec$quantiles[[k]]
  # That prior is on other coordinates, and weak.
  if (is_box_cox(model)) own$prior <- normal_rows(numeric(length(model$coefficients)), Inf)
  blocks <- model$spec[["smooths"]]$blocks
  if (is.null(blocks) || is.null(own) || nrow(draws$coefficients) < 2) return(own)
  weights <- 1 / colMeans(exp(2 * smoothness_draws(model, k)$theta))
  roots <- Map(function(block, place) {
    picks <- diag(ncol(own$prior$root))[block$columns, , drop = FALSE]
    if (length(block$penalties) == 0) return(sqrt(weights[place]) * picks)
    chol(Reduce(`+`, Map(function(one, weight) weight * one$S, block$penalties, weights[place]))) %*% picks
  }, blocks, parameter_places(blocks))
  root <- do.call(rbind, c(list(own$prior$root), roots))
  parts <- svd(tcrossprod(root, draws_root(draws$coefficients)), nv = 0)
  replace(own, c("prior", "penalised"), list(list(root = crossprod(parts$u, root) / pmax(parts$d, 1)), TRUE))
}
