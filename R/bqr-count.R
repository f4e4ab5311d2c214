#' Quantiles of a count
#'
#' `bqr(family = "count")` follows Machado and Santos Silva. Adding a uniform `U` makes a count continuous, and the
#' `tau` quantile of `y + U` is `tau + exp(x'beta)`. The count's own quantile is then `ceiling(tau + exp(x'beta) - 1)`,
#' which is what [predict()][predict.bqr] gives. Coefficients are on the log scale.
#'
#' An exposure goes in as `offset(log(exposure))`, which makes the quantile proportional to it. That suits the median.
#' Other quantiles lie relatively nearer the median as the exposure grows, so for those add `s(log(exposure))` beside
#' the offset. A fit with an offset warns if [check_quantiles()] finds that it misses.
#'
#' @section Likelihood:
#' The check loss is averaged over `U` exactly, so no noise is added. Its scale is [calibrated][bqr-likelihood] by a
#' short pilot run, unless `sigma` gives it, and there is no `sigma` column. With smooths, or with
#' `likelihood = "calibrated"`, the scale follows the size of the count. The default prior is weak and normal, and the
#' default intervals are the jackknife's. As the model is of one quantile, it has no [logLik()] or [simulate()].
#'
#' `likelihood = "joint"`, which [group effects][bqr-groups] need, has both. There the count is the whole part of
#' `exp(z)`, where `z` follows the [joint model][bqr-joint], so its quantile is `ceiling(exp(x'beta) - 1)`. The two
#' kinds of coefficient agree for large counts. For small ones, compare predictions instead.
#' @references Machado and Santos Silva (2005). Quantiles for counts. *Journal of the American Statistical Association*
#'   100, 1226-1237.
#' @examples
#' fit <- bqr(count ~ spray, tau = c(0.25, 0.75), data = InsectSprays, family = "count", seed = 1)
#' predict(fit, data.frame(spray = c("A", "C")), interval = "confidence")
#' @name bqr-count
NULL

# The bounds and the `middle` are those of the joint model's latent value.
count_response <- function(design) {
  y <- numeric_response(design)
  wrong <- which(y < 0 | y != round(y))[1]
  if (!is.na(wrong)) {
    abort(
      "`", response_name(design), "` is ", format(y[wrong]), " in row ", rownames(design$frame)[wrong],
      ", but a count is a whole number from 0. For a rate, give the count and `offset(log(exposure))`."
    )
  }
  list(y = y, lower = log(y), upper = log1p(y), middle = log(y + 0.5), censored = rep(TRUE, length(y)))
}

is_jittered <- function(model) identical(model[["family"]], "count") && !is_joint(model)

refuse_jittered <- function(model, what) {
  if (is_jittered(model)) {
    abort(what, " needs a whole distribution, and a count fit has one quantile: use `likelihood = \"joint\"`.")
  }
}

# The count whose latent quantile is `link`.
count_at <- function(link, tau, joint) pmax(ceiling(exp(link) - 1 + if (joint) 0 else tau), 0)

# Gives each quantile of `spec` its own bounds and weights. The weights carry the scale, so `sigma` is 1.
with_counts <- function(spec, data, settings) {
  offset <- log(data$y + 0.5) - data$stand_in
  by_size <- settings$likelihood == "calibrated" || !is.null(spec$smooths)
  run <- list(n = 30, burnin = 100, thin = 1, seed = 1, cores = 1, record = FALSE, progress = FALSE)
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
      draws <- run_jobs(list(list(chain = 1, tau = tau)), replace(spec, "quantiles", list(list(own))), run)[[1]]$draws
      link <- offset + drop(spec$x %*% colMeans(matrix(draws, run$n))[seq_len(ncol(spec$x))])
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
