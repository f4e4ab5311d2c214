# A latent Laplace response, cut at thresholds. See ?"bqr-ordinal".

ordinal_likelihood <- function() {
  derive(
    laplace_likelihood(), scored = TRUE, grouped_spec = ordinal_spec, log_lik = ordinal_log_lik,
    spec = function(design, data, settings, prior_at) {
      quantiles <- standard_priors(design, data, settings, prior_at)
      parts <- ordinal_spec(design, data, list(), rough_fit(data, TRUE, quantiles[[1]], TRUE), quantiles, settings)
      list(spec = c(data$spec, without(parts, "groups")), likelihood = list(name = "laplace"))
    },
    level_spec = function(design, data, rows, settings) {
      spec <- latent_level_spec(design, data, rows, settings)
      spec$quantiles <- lapply(spec$quantiles, function(own) {
        c(own, list(log_gaps = log(diff(first_cuts(data, own$tau))), log_gap = typical_log_gap(data, own$tau)))
      })
      list(spec = c(spec, list(categories = data$y)), likelihood = list(name = "laplace"))
    },
    level_covariance = function(model, k, draws, uncertainty) {
      spec <- model$spec
      ends <- c(-Inf, colMeans(draws$cuts), Inf)
      bounds <- list(lower = spec$lower + ends[spec$categories], upper = spec$lower + ends[spec$categories + 1])
      level_jackknife(model, k, draws, uncertainty$cluster, c(bounds, spec["weights"]))
    },
    labels = function(spec, response) cut_labels(response$levels),
    columns = function(model, draws, more, chain) {
      own <- draws[, inner_places(model)$own[-seq_along(model$coefficients)], drop = FALSE]
      cbind(standard_coefficients(model, draws), own, more)
    },
    draws = function(fit, k, model) {
      list(cuts = cbind(0, pooled(fit, cut_positions(model, k))), sigma = fixed_scale(fit, 1))
    },
    jackknife = function(model, k, draws, cluster) {
      jackknife_parts(ordinal_influence(model, draws, model$tau[k]), cluster, draws, own_spec(model, k, draws))
    },
    tables = cuts_summary
  )
}

cut_labels <- function(levels) sprintf("%s|%s", levels[-length(levels)], levels[-1])[-1]

# The thresholds start where they give each category its share.
first_cuts <- function(data, tau) {
  count <- data$categories
  qald(cumsum(tabulate(data$y, count) + 0.5)[-count] / (length(data$y) + count / 2), tau = tau)
}

# The centre of their prior, a round choice.
typical_log_gap <- function(data, tau) log(2 * ald_sd(tau) / data$categories)

ordinal_spec <- function(design, data, terms, rough, quantiles, settings) {
  parts <- laplace_likelihood()$grouped_spec(design, data, terms, rough, quantiles, settings)
  parts$standard$quantiles <- lapply(parts$standard$quantiles, function(own) {
    cuts <- first_cuts(data, own$tau)
    coefficients <- replace(numeric(length(own$guess)), 1, -cuts[1] * attr(design$terms, "intercept"))
    own$guess <- c(backsolve(rough$basis$location, coefficients), log(diff(cuts)))
    c(own, log_gap = typical_log_gap(data, own$tau))
  })
  c(parts, list(categories = data$y))
}

cut_positions <- function(model, k) {
  (k - 1) * length(model$columns) + length(model$coefficients) + seq_len(length(model$response$levels) - 2)
}

ordinal_log_lik <- function(draws, i, shifts = NULL) {
  spec <- draws$model$spec
  ends <- cbind(-Inf, draws$cuts, Inf)
  fitted <- fitted_draws(spec[["levels"]] %||% spec, draws$coefficients, i)
  moved <- rep(spec$lower[i], each = nrow(ends)) - fitted - (shifts$location %||% 0)
  end <- function(k) ends[, spec$categories[i] + k, drop = FALSE] + moved
  array(laplace_log_mass(end(0), end(1), draws$tau) * rep(spec$weights[i], each = nrow(ends)), dim(moved))
}

# From whichever tail is nearer, so that it stays accurate far out.
laplace_log_mass <- function(low, high, tau) {
  tail <- function(q, lower) pald(q, tau = tau, lower.tail = lower, log.p = TRUE)
  near <- ifelse(low > 0, tail(low, FALSE), tail(high, TRUE))
  near + log_complement(ifelse(low > 0, tail(high, FALSE), tail(low, TRUE)) - near)
}

# Each row's influence on the coefficients: their covariance with all parameters, times its scores at the mean.
ordinal_influence <- function(model, draws, tau) {
  cuts <- t(colMeans(draws$cuts))
  step <- 1e-4 * min(diff(c(cuts, Inf)), 1)
  at <- function(shift, moved) {
    means <- list(model = model, tau = tau, coefficients = t(colMeans(draws$coefficients)), cuts = cuts + moved)
    drop(ordinal_log_lik(means, seq_len(model$rows), list(location = shift)))
  }
  by_cut <- vapply(seq_along(cuts)[-1], function(j) at(0, step * (seq_along(cuts) == j)) - at(0, 0), model$spec$lower)
  scores <- cbind(model$spec$x * (at(step, 0) - at(0, 0)), by_cut) / step
  scores %*% cov(cbind(draws$coefficients, draws$cuts[, -1, drop = FALSE]), draws$coefficients)
}

# A table like that of the coefficients, or a list with one for each quantile.
cuts_summary <- function(fit, level, checks) {
  model <- model_of(fit)
  if (length(model$response$levels) == 2) return(NULL)
  list(cuts = by_quantile(tau = model$tau, lapply(seq_along(model$tau), function(k) {
    own <- cut_positions(model, k)
    draws <- `colnames<-`(pooled(fit, own), cut_labels(model$response$levels))
    table <- cbind(moments(draws), column_quantiles(draws, tails(level)),
                   diagnose(chain_list(fit), own, 1)[, c("ess_bulk", "rhat"), drop = FALSE])
    `colnames<-`(table, c("Estimate", "Std. Error", percent(tails(level)), "ESS", "Rhat"))
  })))
}
