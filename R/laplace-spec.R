# The fits of one quantile at a time, under the check loss, as Rust takes them.

laplace_spec <- function(design, data, settings, prior_at) {
  spec <- data$spec
  family <- family_of(settings)
  y <- data$stand_in
  # A fixed scale leaves nothing to choose.
  asked <- if (is.null(spec$sigma)) settings$likelihood else "laplace"
  likelihood <- choose_likelihood(asked, design, data, settings$prior, settings$tau)
  cleaned <- list()
  if (likelihood$name == "calibrated") {
    spec$rescaled <- rescaled_rows(spec, likelihood)
    if (min(likelihood$cleaned) < max(likelihood$cleaned)) cleaned <- weighted_moments(likelihood$cleaned, spec$weights)
  }
  fit <- least_squares((spec$rescaled %||% spec)$root)
  rough <- fit$residual / sqrt(length(y))
  if (data$interpolable) rough <- cleaned$sd %||% weighted_moments(y, spec$weights)$sd
  spec$quantiles <- Map(function(tau, k) {
    # 1 / sigma is improper when the coefficients can pass through every observed row. The 0.1 is a round choice.
    loss <- if (data$interpolable) check_loss(y - quantile(y, tau, names = FALSE), tau) else 0
    rate <- 0.1 * mean(spec$weights * loss)
    scale <- likelihood$scale[k]
    own <- list(tau = tau, spread = max(family$unit(tau, rough), scale))
    own$scale <- scale
    own$width <- family$unit(tau, 1)
    prior <- prior_at(tau, (scale %||% settings$sigma) * data$mean_weight, cleaned)
    own$screened <- if (suits_screen(spec, prior$shrinkage, own, fit, family)) TRUE
    c(prior, own, sigma_shape = as.double(data$interpolable), sigma_rate = rate)
  }, settings$tau, seq_along(settings$tau))
  if (data$interpolable && is_funnel(spec, family, likelihood)) spec$method <- "gibbs"
  list(spec = spec, likelihood = likelihood)
}
