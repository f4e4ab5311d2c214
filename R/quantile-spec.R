# The fits of one quantile at a time, under the check loss, as Rust takes them.

# The rows are `loose` if the coefficients can pass through all that are observed.
quantile_spec <- function(design, data, settings, prior_at, loose) {
  spec <- data$spec
  family <- settings$family
  y <- data$stand_in
  if (family == "count") spec$sigma <- 1
  # A fixed scale leaves nothing to choose.
  asked <- if (is.null(spec$sigma)) settings$likelihood else "laplace"
  likelihood <- choose_likelihood(asked, design, data, settings$prior, settings$tau)
  tame <- list()
  if (likelihood$name == "calibrated") {
    spec$rescaled <- rescaled_rows(spec, likelihood)
    if (min(likelihood$tame) < max(likelihood$tame)) tame <- weighted_moments(likelihood$tame, spec$weights)
  }
  fit <- least_squares((spec$rescaled %||% spec)$root)
  rough <- if (loose) tame$sd %||% weighted_moments(y, spec$weights)$sd else fit$residual / sqrt(length(y))
  spec$quantiles <- Map(function(tau, k) {
    # 1 / sigma is improper when the coefficients can pass through every observed row.
    rate <- if (loose) 0.1 * mean(spec$weights * check_loss(y - quantile(y, tau, names = FALSE), tau)) else 0
    scale <- likelihood$scale[k]
    own <- list(tau = tau, spread = max(switch(family, binary = ald_sd(tau), count = rough + 0.1, rough), scale))
    own$scale <- scale
    own$width <- if (family == "binary" && !is.null(spec$smooths)) ald_sd(tau)
    prior <- prior_at(tau, (scale %||% settings$sigma) * data$mean_weight, tame)
    own$screened <- if (suits_screen(spec, prior$shrinkage, own, fit, family)) TRUE
    c(prior, own, sigma_shape = as.double(loose), sigma_rate = rate)
  }, settings$tau, seq_along(settings$tau))
  if (loose && is_funnel(spec, family, likelihood)) spec$method <- "gibbs"
  if (family == "count") with_counts(spec, data, settings) else list(spec = spec, likelihood = likelihood)
}

# When the coefficients can pass through every row, a small sigma pins them there. Only a Gibbs draw follows such a
# funnel, since its step changes with sigma.
is_funnel <- function(spec, family, likelihood) {
  spec$method == "auto" && family == "continuous" && likelihood$name == "laplace" && is.null(spec$sigma) &&
    is.null(spec$smooths) && is.null(spec$quantiles[[1]]$shrinkage)
}

# Whether the rows are so many that a `shrinkage` prior moves the coefficients by only a few standard deviations. Its
# sampler then needs no latent variables. `fit` is the least squares of the rows that are sampled.
suits_screen <- function(spec, shrinkage, own, fit, family) {
  p <- ncol(spec$x)
  many <- nrow(spec$x) >= 1000 && rows_beyond(nrow(spec$x), own$tau) >= 10 * p
  if (is.null(shrinkage) || !many || spec$method != "auto" || !is.null(spec$left) || is.null(fit$coefficients)) {
    return(FALSE)
  }
  root <- (spec$rescaled %||% spec)$root[seq_len(p), seq_len(p)] %*% shrinkage$factor
  sd <- (own[["scale"]] %||% own$spread) * sqrt(rowSums(backsolve(root, diag(p))^2) / (own$tau * (1 - own$tau)))
  size <- if (family == "binary") 1 else abs(backsolve(shrinkage$factor, fit$coefficients - shrinkage$centre))
  pull <- c(shrinkage[["rates"]] * sd[shrinkage[["columns"]]], shrinkage[["precisions"]] * size * sd)
  sum(pull^2) < 25
}
