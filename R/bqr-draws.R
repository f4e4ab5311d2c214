# One quantile's draws and rows, as the methods of a regression's parts take them.

# The draws of quantile `k`: its `coefficients`, and those of its likelihood and terms.
quantile_draws <- function(fit, k, model = model_of(fit)) {
  coefficients <- pooled(fit, coefficient_positions(model, k))
  dimnames(coefficients) <- list(NULL, model$coefficients)
  more <- c(likelihood_of(model)$draws(fit, k, model), terms_of(model)$parameters(fit, k, model))
  c(list(coefficients = coefficients), more)
}

# The same, but with the scale at which the coefficients were drawn. A calibrated fit's column is not that.
sampled_draws <- function(fit, k, model = model_of(fit)) {
  draws <- quantile_draws(fit, k, model)
  scale <- model$spec$quantiles[[k]][["scale"]]
  if (!is.null(scale)) draws$sigma[] <- scale
  draws
}

# The same with the `inner` draws, the `model` and `tau`. `pick` takes some rows of each matrix of draws.
posterior_draws <- function(fit, k, pick = identity) {
  model <- model_of(fit)
  draws <- c(quantile_draws(fit, k, model), list(inner = if (inner_width(model) > 0) inner_draws(model, k)))
  draws <- lapply(draws[lengths(draws) > 0], function(own) if (is.matrix(own)) pick(own) else pick(matrix(own))[, 1])
  c(draws, list(model = model, tau = model$tau[k], moved = model[["moved"]][, k]))
}

sampled_rows <- function(model, draws) terms_of(model)$rows(model, draws)

own_spec <- function(model, k, draws) terms_of(model)$own(model, k, draws)

# The position of `tau` among those fitted. It may be left out if there is only one.
which_quantile <- function(model, tau) {
  k <- if (!is.null(tau)) match(check_tau(tau), model$tau) else if (length(model$tau) == 1) 1
  if (length(k) != 1 || is.na(k)) refuse("tau", paste("one of those fitted,", listing(model$tau, "")), tau)
  k
}

# The numbers of the quantiles that have results of their own, or of the one at `tau`.
reported_quantiles <- function(model, tau = NULL) {
  if (!is.null(tau)) check_tau(tau)
  if (!likelihood_of(model)$apart) 1 else if (is.null(tau)) seq_along(model$tau) else which_quantile(model, tau)
}

# The same where only one will do.
reported_quantile <- function(model, tau) if (likelihood_of(model)$apart) which_quantile(model, tau) else 1
