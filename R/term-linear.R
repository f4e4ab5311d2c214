# Columns with a coefficient each. Every other kind of term is derived from this one, so it says what each part is for.

linear_term <- function() {
  list(
    # Whether it transforms the response, bends to ties in one stretch alone, or has so many columns that its fit
    # follows the noise. `typical` holds predict()'s arguments for a row that is in no known group.
    transformed = FALSE, local = FALSE, follows_noise = FALSE, typical = NULL,
    # The `spec` and `likelihood` of a model, with anything else that describe_model() reads. `sampled_spec` goes on
    # from the parts that every linear model has, and the other two add to a model's description and its default
    # interval.
    spec = linear_spec, sampled_spec = function(design, data, ...) likelihood_of(data)$spec(design, data, ...),
    labels = function(design) NULL, default_se = function(model) likelihood_of(model)$default_se(model$spec),
    # The numbers that it adds to an inner draw, and the fit's columns from them. `restored` undoes its own coordinates.
    widths = function(spec) NULL, columns = function(model, draws) NULL, restored = function(model, draws) draws,
    check_size = function(model, run) NULL,
    # Draws of its own for quantile_draws(); some of posterior_draws(); and the same at the posterior mean.
    parameters = function(fit, k, model) NULL,
    draws = function(fit, k, most) posterior_draws(fit, k, function(draws) spaced_rows(draws, most)),
    mean_draws = function(fit, k) posterior_draws(fit, k, mean_row),
    # A function of such draws, which gives the fitted values of these `rows` of the frame without their offsets.
    predictor = function(model, rows) {
      rows <- rows_at(model, rows)
      function(draws) fitted_draws(rows, draws$coefficients)
    },
    # Functions that give what it adds to the sampled rows `i`, and to a replicate of a draw, with that draw's `index`.
    shifts = function(draws) function(i) NULL, replicate = function(fit, k, re_form) function(draw) list(index = draw),
    # The number of parameters in the log likelihood, or NULL if the draws must tell.
    count = function(model, k) if (likelihood_of(model)$apart) length(model$columns),
    # One quantile's rows as they were sampled, and its part of the spec with its whole normal prior.
    rows = function(model, draws) model$spec$rescaled %||% model$spec,
    own = function(model, k, draws) model$spec$quantiles[[k]],
    # See R/bqr-uncertainty.R.
    resampled = "jackknife", uncertainty = row_uncertainty, covariance = linear_covariance,
    jackknife = function(model, k, draws, uncertainty) {
      likelihood_of(model)$jackknife(model, k, draws, uncertainty$cluster)
    },
    # For predict(): quantiles, their intervals or those of a success, standard errors, and the chance of passing
    # `cuts`.
    means = function(fit, rows) likelihood_of(model_of(fit))$means(fit, rows),
    intervals = function(fit, rows, uncertainty, level, link) {
      ends <- likelihood_of(model_of(fit))$intervals(fit, rows, uncertainty, level)
      if (link) ends else Map(success_probability, ends, model_of(fit)$tau)
    },
    errors = linear_errors, exceedance = function(fit, rows, k, combine, cuts = 0) {
      tau <- model_of(fit)$tau[k]
      chance <- function(link) colMeans(if (combine) link > 0 else success_probability(link - cuts, tau))
      over_draws(rows, quantile_draws(fit, k)$coefficients, chance)
    },
    # For check_quantiles(): the latent `quantile(k)` of a case's own rows at a few draws, or of its new ones.
    drawn_links = drawn_links, predicted_links = predicted_links,
    # The rows `near` the fit, and its warnings. See warn_of_fit().
    near = near_fit, warn = function(fit, found, ties) {
      model <- model_of(fit)
      if (!is.null(ties)) warn_if_atom(found, model, ties)
      family_of(model)$warn(found, model, function(k) sampled_rows(model))
    },
    least_squares = function(model) least_squares(model$spec$root)$coefficients,
    prior_pull = function(draws, own, spec) prior_pull(draws$coefficients, own$prior),
    # What it adds to summary(), print() and broom's tidy(), and the default plot.
    tables = function(fit, level, checks) NULL, print = function(model) NULL, tidy = function(table, ...) table,
    plot = NULL,
    refuses = c(
      groups = "This fit has no group effects. Add a term such as `(1 | g)` to its formula.",
      smooths = "This fit has no smooths: add one to the formula, as in `y ~ s(x)`."
    )
  )
}

# `data` is from bqr_data(), and `settings` holds bqr()'s checked arguments.
linear_spec <- function(design, data, settings) {
  family <- family_of(settings)
  spec <- data$spec
  y <- data$stand_in
  refuse_degenerate(data, family, response_name(design))
  spec$root <- triangle(spec$x, y, spec$weights)
  fit <- least_squares(spec$root)
  shape <- design_shape(design, spec$x, spec$weights, family$latent || prior_of(settings$prior)$shrinks)
  response <- c(list(family = settings$family, range = max(y) - min(y)), weighted_moments(y, spec$weights))
  spec$smooths <- smooths_spec(design$smooths, y, fit, family$scaled)
  # One quantile's prior, as prior_spec() gives it. `cleaned` holds any moments of the response without its outliers.
  prior_at <- function(tau, scale = 1, cleaned = list(), prior = settings$prior) {
    prior_spec(prior, shape, replace(response, names(cleaned), cleaned), tau, scale)
  }
  check_identified(spec, settling_root(prior_at(settings$tau[1]), spec$smooths), fit, shape$names, settings)
  data$interpolable <- family$measured && can_interpolate(spec, data, fit, response_name(design))
  terms_of(design = design)$sampled_spec(design, replace(data, "spec", list(spec)), settings, prior_at)
}

# Each quantile's prior, for a likelihood that is evaluated in standard units.
standard_priors <- function(design, data, settings, prior_at) {
  cleaned <- if (family_of(settings)$scaled && prior_of(settings$prior)$shrinks) cleaned_moments(data, design)
  lapply(settings$tau, function(tau) c(prior_at(tau, settings$sigma * data$mean_weight, cleaned), tau = tau))
}

linear_errors <- function(fit, rows, type, estimate, uncertainty) {
  model <- model_of(fit)
  link <- t(fitted_draws(rows, t(estimate$mean))) + rows$offset
  # By the delta method for a probability, and zero where a response is clamped.
  slope <- switch(type,
    link = 1, probability = success_slope(link, model$tau),
    response = family_of(model)$observer(fit, rows$own)(link) == link
  )
  list(se = replace(link, TRUE, slope * row_errors(rows, estimate)))
}
