# The check loss of a count, averaged over a jitter. See ?"bqr-count". Tuned numbers are round choices.

count_likelihood <- function() {
  derive(
    laplace_likelihood(), jitter = 1,
    spec = function(design, data, settings, prior_at) {
      data$spec$sigma <- 1
      spec <- laplace_spec(design, data, settings, prior_at)$spec
      spec$quantiles <- lapply(spec$quantiles, function(own) replace(own, "spread", own$spread + 0.1))
      count_spec(spec, data, settings)
    },
    level_spec = function(design, data, rows, settings) {
      count_spec(replace(latent_level_spec(design, data, rows, settings), "sigma", 1), data, settings)
    },
    level_covariance = function(model, k, draws, uncertainty) {
      level_jackknife(model, k, draws, uncertainty$cluster, model$spec$quantiles[[k]][count_fields])
    },
    jackknife = function(model, k, draws, cluster) {
      own <- own_spec(model, k, draws)
      rows <- replace(model$spec, count_fields, own[count_fields])
      jackknife_parts(laplace_influence(rows, draws, own$tau), cluster, draws, own)
    },
    # An offset fixes how each quantile grows, so a miss spoils the whole fit.
    misfit = function(model) if (!is.null(attr(model$design$terms, "offset"))) "",
    refuses = c(
      sigma = "A count fit has no Laplace scale. For a spread, take the gap between two quantiles.",
      likelihood = "Simulation and the log likelihood need a whole distribution, and a count fit has one quantile."
    )
  )
}

count_fields <- c("lower", "upper", "weights", "counts")

# Gives each quantile of `spec` those fields of its own. The weights carry the scale, so `sigma` is 1.
count_spec <- function(spec, data, settings) {
  offset <- log(data$y + 0.5) - data$stand_in
  by_size <- settings$likelihood == "calibrated" || !is.null(spec$smooths)
  spec$quantiles <- lapply(spec$quantiles, function(own) {
    tau <- own$tau
    own$lower <- log(pmax(data$y - tau, 0)) - offset
    own$upper <- log(data$y + 1 - tau) - offset
    own$counts <- TRUE
    if (!is.null(settings$sigma)) return(replace(own, "weights", list(spec$weights / settings$sigma)))
    link <- offset + log(max(order_statistic((data$y + 0.5) / exp(offset), tau), 1e-300))
    for (pass in 0:2) {
      own$weights <- spec$weights * count_sharpness(data$y, link, spec$weights, tau, by_size && pass > 0)
      if (pass == 2) break
      draws <- pilot_run(replace(spec, "quantiles", list(list(own))), tau, n = 30, burnin = 100)$draws
      link <- offset + sampled_values(spec, colMeans(matrix(draws, 30)))
    }
    own
  })
  list(spec = spec, likelihood = list(name = if (is.null(settings$sigma)) "calibrated" else "laplace"))
}

# One over the scale that makes the posterior's spread right: the loss's curvature over the variance of its slope. With
# `by_size`, its log is linear in the `link`.
count_sharpness <- function(y, link, weights, tau, by_size) {
  slopes <- function(i, shift) pmin(pmax(exp(link[i] + shift) + tau - y[i], 0), 1) - tau
  one <- function(i) {
    rise <- function(width) weighted.mean(slopes(i, width) - slopes(i, -width), weights[i])
    wanted <- max(min(2 * bandwidth_for(tau, length(i)), 1.2 * min(tau, 1 - tau)), min(5 / length(i), 0.5))
    widths <- 2^seq(-40, 0, by = 0.25)
    width <- widths[first_true(length(widths), function(k) rise(widths[k]) >= wanted)]
    variance <- sum((weights[i] * slopes(i, 0))^2) / sum(weights[i])
    max(rise(width), 0.5 / length(i)) / (2 * width) / max(variance, 0.02 * tau * (1 - tau))
  }
  rows <- scattered_rows(length(y), 20000)
  count <- if (by_size) min(floor(rows_beyond(length(rows), tau) / 8), 10) else 1
  if (count < 3 || sd(link) < 1e-6) return(one(rows))
  bins <- split(rows[order(link[rows])], ceiling(seq_along(rows) * count / length(rows)))
  centres <- vapply(bins, function(i) mean(link[i]), 0)
  line <- .lm.fit(cbind(1, centres - mean(centres)), log(vapply(bins, one, 0)))$coefficients
  exp(line[1] + min(max(line[2], -1), 1) * (pmin(pmax(link, min(centres)), max(centres)) - mean(centres)))
}

# The first of `count` places at which `holds`, which holds from there on; or the last.
first_true <- function(count, holds) {
  below <- 0
  while (count - below > 1) {
    middle <- (below + count) %/% 2
    if (holds(middle)) count <- middle else below <- middle
  }
  count
}
