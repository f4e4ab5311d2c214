#' Draws rescaled to an honest covariance
#'
#' Stretches the coefficients' draws about their mean, so that their covariance is that of
#' `vcov(fit, se)`. Any function of the coefficients then gets an interval from its draws.
#'
#' That takes the covariance as known. [confint()][summary.bqr] also allows for its noise, so with few rows or clusters
#' its intervals are wider and cover better.
#'
#' @param fit (`bqr` fit) From [bqr()].
#' @param se (string or `NULL`) `"adjusted"` or `"jackknife"`; see [summary.bqr()]. `NULL` takes the first
#'   where it is defined, and leaves a joint fit's draws as they are.
#' @inheritParams summary.bqr
#' @return A plain `mcmc` or `mcmc.list` object with the columns of `fit`. `sigma` is unchanged. Each
#'   quantile is stretched alone, so the draws say nothing of the correlation between two of them.
#' @inherit summary.bqr references
#' @examples
#' fit <- bqr(dist ~ speed, data = cars, seed = 1)
#' draws <- calibrate(fit)
#' # The speed at which the median distance is 50 feet
#' quantile((50 - draws[, "(Intercept)"]) / draws[, "speed"], c(0.05, 0.5, 0.95))
#' @export
calibrate <- function(fit, se = NULL, cluster = NULL, ...) {
  # survey has a calibrate() too, and whichever is attached last masks the other.
  if (if (missing(fit)) "design" %in% ...names() else inherits(fit, survey_classes)) {
    return(eval(`[[<-`(sys.call(), 1, quote(survey::calibrate)), parent.frame()))
  }
  check_call()
  model <- model_of(fit, "bqr", "bqr()")
  believed <- !likelihood_of(model)$working || isTRUE(choose_uncertainty(model, "posterior", NULL)$scored)
  if (believed && model$default_se == "posterior" && is.null(se) && is.null(cluster)) return(as_coda(fit))
  found <- estimates(fit, choose_uncertainty(model, se %||% if (model$default_se == "posterior") "jackknife", cluster))
  draws <- pooled(fit)
  for (k in seq_along(found)) draws[, coefficient_positions(model, k)] <- stretched(found[[k]])
  chain <- rep(seq_len(model$run$chains), each = coda::niter(fit))
  bind_chains(lapply(unique(chain), function(k) draws[chain == k, , drop = FALSE]), colnames(draws), model$run)
}

# One quantile's draws, from estimates(), with the covariance of its factor.
stretched <- function(estimate) {
  deviations <- centred(estimate$coefficients)
  root <- draws_root(deviations)
  if (length(aliased_columns(root)) > 0) abort("`fit` has too few distinct draws to calibrate: raise `n`.")
  # The symmetric root in whitened coordinates moves the draws least, whatever their units.
  parts <- svd(backsolve(root, full_factor(estimate), transpose = TRUE), nv = 0)
  stretch <- parts$u %*% (parts$d * t(parts$u))
  whitened <- t(backsolve(root, t(deviations), transpose = TRUE))
  whitened %*% stretch %*% root + rep(estimate$mean, each = nrow(deviations))
}

survey_classes <- c("survey.design", "svyrep.design")

#' @rawNamespace S3method(survey::calibrate, bqr, calibrate_design)
#' @rawNamespace S3method(rms::calibrate, bqr, calibrate_fit)
NULL

calibrate_design <- function(design, ...) if (missing(design)) calibrate(...) else calibrate(design, ...)

calibrate_fit <- function(fit, ...) calibrate(fit, ...)
