# The check loss at each quantile, at one scale or at calibrated ones. The other likelihoods are derived from this one,
# so it says what each part is for. `draws` are from posterior_draws(), unless a method also takes `k`.

laplace_likelihood <- function() {
  list(
    # Whether it is a working likelihood, whose spread is not believed; whether each quantile has results of its own;
    # whether a grouped fit is adjusted by its scores; and the share of `tau` that a count's jitter adds.
    working = TRUE, apart = TRUE, scored = FALSE, jitter = 0,
    # The `spec` and the `likelihood` of a model without groups, and the parts of a spec with group `terms`.
    spec = laplace_spec, grouped_spec = function(design, data, terms, rough, quantiles, settings) {
      c(laplace_groups(data$spec, terms, rough, quantiles, settings), list(quantiles = quantiles))
    },
    # The same with a factor of many levels, whose `rows` have its codes, and such a fit's covariance as in estimates().
    level_spec = laplace_level_spec, level_covariance = laplace_level_factor,
    default_se = function(spec) if (is.null(spec$upper)) "adjusted" else "jackknife",
    # The names of its own columns, and the number of its parameters in an inner draw.
    labels = function(spec, response) if (is.null(spec$sigma)) "sigma",
    width = function(model) length(c(model$coefficients, likelihood_of(model)$labels(model$spec, model$response))),
    # The fit's columns for the latest inner `draws` of a `chain`, with the terms' `more`.
    columns = function(model, draws, more, chain) {
      basis <- model$spec[["standard"]]$basis
      sigma <- draws[, inner_places(model)$own[-seq_along(model$coefficients)], drop = FALSE]
      cbind(standard_coefficients(model, draws), if (is.null(basis)) sigma else basis$least * exp(sigma), more)
    },
    # The draws of its own parameters.
    draws = function(fit, k, model) {
      place <- (k - 1) * length(model$columns) + length(model$coefficients) + 1
      fixed <- model$spec[["sigma"]]
      list(sigma = if (is.null(fixed)) pooled_column(fit, place) else fixed_scale(fit, fixed))
    },
    # The fit at other quantiles if it has them, and at those where its prior acts.
    at = function(fit, tau) fit, at_prior = identity,
    # The posterior means of the quantiles of `rows` from design_rows(), and their intervals.
    means = function(fit, rows) t(fitted_draws(rows, t(coefficient_matrix(fit)))) + rows$offset,
    intervals = function(fit, rows, uncertainty, level) {
      lapply(estimates(fit, uncertainty), linear_intervals, uncertainty, level, rows)
    },
    # A function of a probability, which gives that quantile of rows `i` within their groups, as draws by rows.
    quantiles = function(draws, rows, i) {
      centre <- fitted_draws(rows, draws$coefficients, i) + shifts_at(draws, rows, i)$location
      function(p) centre + draws$sigma * standard_qald(log(p), draws$tau)
    },
    # A function that gives their `cdf` and `density` across groups. `within` is the above, and `sd` is the effects'.
    across = function(draws, rows, i, within, sd) {
      function(y) {
        found <- laplace_across((y - within(draws$tau)) / draws$sigma, sd / draws$sigma, draws$tau)
        list(cdf = found$cdf, density = found$density / draws$sigma)
      }
    },
    # Of the sampled rows `i`, as draws by rows. `shifts` is from effect_shifts().
    log_lik = laplace_log_lik, sampler = laplace_sampler, jackknife = laplace_jackknife,
    # As columns, the changes in an inner draw of this `width` that add each column to each predictor.
    directions = function(model, width) diag(1, width, length(model$coefficients)),
    prior_pulls = function(model, found) {
      Map(terms_of(model)$prior_pull, found, model$spec$quantiles, MoreArgs = list(spec = model$spec))
    },
    # What to add to a warning that the model misses the data, or NULL for none; and more parts for summary().
    misfit = function(model) NULL, tables = function(fit, level, checks) NULL,
    refuses = c(
      other_tau = "Another `tau` needs a new fit, or a joint one.",
      density = "A density or distribution function needs a whole distribution, which only a joint fit has."
    )
  )
}

fixed_scale <- function(fit, sigma) rep(sigma, coda::niter(fit) * coda::nchain(fit))

standard_coefficients <- function(model, draws) {
  basis <- model$spec[["standard"]]$basis
  own <- draws[, seq_along(model$coefficients), drop = FALSE]
  with_exact_zeros(if (is.null(basis)) own else in_data_units(own, basis), model, draws)
}

# Those at `y` for the sum of a standard asymmetric Laplace value and a normal one, which is integrated exactly over
# each of the two exponential sides.
laplace_across <- function(y, sd, tau) {
  side <- function(rate, y) exp(rate * (rate * sd^2 / 2 + y) + pnorm(-y / sd - rate * sd, log.p = TRUE))
  below <- side(1 - tau, y)
  above <- side(tau, -y)
  list(cdf = pnorm(y / sd) + tau * below - (1 - tau) * above, density = tau * (1 - tau) * (below + above))
}

laplace_log_lik <- function(draws, i, shifts = NULL) {
  model <- draws$model
  fitted <- terms_of(model)$predictor(model, frame_rows(model, i))(draws)
  if (!is.null(shifts$location)) fitted <- fitted + shifts$location
  rows <- lapply(model$spec[intersect(c("lower", "upper", "weights", "left", "right"), names(model$spec))], `[`, i)
  rows$x <- matrix(0, length(i), 0)
  `dim<-`(native("log_lik", list(model = rows, fitted = fitted, sigma = draws$sigma, tau = draws$tau)), dim(fitted))
}

# A function of a draw's number and any `shifts` of the shape, which gives a latent value for each row of the frame.
laplace_sampler <- function(draws) {
  model <- draws$model
  weights <- model.weights(model$design$frame) %||% 1
  weights <- if (family_of(model)$latent) 1 else ifelse(weights > 0, weights / mean(weights[weights > 0]), 1)
  predictor <- terms_of(model)$predictor(model, seq_len(nrow(model$design$frame)))
  function(draw, shifts) {
    fitted <- drop(predictor(lapply(Filter(is.matrix, draws), function(all) all[draw, , drop = FALSE])))
    fitted + design_offset(model$design) + rald(length(fitted), 0, draws$sigma[draw] / weights, draws$tau)
  }
}

# As jackknife_parts(). A censored fit allows for the bias that the Laplace shape gives it, up to the size at which it
# warns.
laplace_jackknife <- function(model, k, draws, cluster) {
  spec <- sampled_rows(model, draws)
  own <- own_spec(model, k, draws)
  influence <- laplace_influence(spec, draws, own$tau)
  if (is.null(spec$upper)) return(jackknife_parts(influence, cluster, draws, if (isTRUE(own$penalised)) own))
  if (all(is.infinite(spec$upper - spec$lower))) influence <- influence / (1 - binary_leverage(draws, spec, own$tau))
  shape <- laplace_bias(draws, spec, own$tau)
  jackknife_parts(influence, cluster, draws, own, if (!is.null(shape)) shape$bias * min(1, tolerated_bias / shape$size))
}

# Each row's influence on the coefficients, as rows by coefficients.
laplace_influence <- function(spec, draws, tau) {
  arguments <- list(model = spec, coefficients = draws$coefficients, sigma = draws$sigma, tau = tau)
  `dim<-`(native("influence", arguments), dim(spec$x))
}

# Away from the median a few surprising rows hold most of a binary fit's information, and leaving one out
# moves the fit further than its influence says. This is each row's share of the precision of its own
# fitted value, from the curvature of its log likelihood, and at most a half. That cap is a round choice.
binary_leverage <- function(draws, spec, tau) {
  fitted <- drop(spec$x %*% draws$mean)
  reach <- sqrt(3) * fitted_sd(spec$x, t(draws_root(draws$coefficients)))
  success <- spec$upper == Inf
  inside <- pmin.int(fitted - spec$lower, spec$upper - fitted)
  towards <- c(1 - tau, tau)[success + 1]
  at <- function(t) log1p(-towards * exp((towards - 1) * pmax.int(t, 0))) + towards * pmin.int(t, 0)
  pmin.int(spec$weights * pmax.int(2 * at(inside) - at(inside + reach) - at(inside - reach), 0) / 3, 0.5)
}
