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

count_family <- function() {
  latent_family(
    "a group has only zeros", likelihood = "count", read = count_response,
    observer = function(fit, own_rows) function(values, k = col(values)) count_at(fit, values, model_of(fit)$tau[k]),
    bounds = function(y, model, rows) list(lower = as.double(y), discrete = TRUE), checked = count_at,
    offset_note = "Only a count's centre is proportional to its exposure. ",
    # A count is the whole part of exp(z), and its density is its chance.
    interval = function(at) list(lower = log(pmax(ceiling(at), 0)), upper = log(pmax(floor(at) + 1, 0))),
    grid = function(ends, model) unique(round(seq(0, exp(ends[2]), length.out = 200))),
    refuses = c(
      slope = "The quantile of a count or category moves in steps, so this needs `type = \"link\"`.",
      compare_rq = "quantreg has no fit for counts or categories to compare with."
    )
  )
}

# The count whose latent quantile is `links`.
count_at <- function(fit, links, tau) pmax(ceiling(exp(links) - 1 + likelihood_of(model_of(fit))$jitter * tau), 0)

# The bounds and the `middle` are those of the joint model's latent value.
count_response <- function(design, settings) {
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
