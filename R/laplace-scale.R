#' The likelihoods of a quantile regression
#'
#' The check loss says where a quantile lies. A *scale* says how sharply the posterior falls away from there,
#' and [bqr()]'s `likelihood` chooses it. The default suits most data, and the printed heading says what it chose and
#' why.
#'
#' * `"laplace"` is the textbook posterior, with one unknown scale. That settles on the mean check loss, so a
#'   single wild response, or one group with a wide spread, flattens the posterior for all rows and moves
#'   its mean.
#' * `"calibrated"` gives each row a scale that suits its own spread. The draws then have about the right spread as they
#'   are, and tight rows count for more. If the quantile is truly linear, that is more accurate than [quantreg::rq()].
#'   If not, it estimates another line, which follows the tight rows, and the fit warns. `scale = ~ 1` prevents that.
#' * `"joint"` is of another kind: [one model for all quantiles][bqr-joint], which is a true likelihood.
#' * `"auto"` estimates what `rq()` does. It is `"laplace"`, unless outliers or very unequal spreads would distort that.
#'   It then fixes one small scale for all rows, which the heading calls calibrated. The draws are then too narrow to
#'   use as they are: [summary.bqr()] gives the intervals, and [calibrate()] gives draws with their covariance.
#'
#' `"auto"` takes `"calibrated"` under selection or shrinkage, with [smooths][bqr-smooths] and with a
#' [Box-Cox transform][bqr-boxcox]. It takes `"joint"` for [group effects][bqr-groups] unless the response is binary or
#' ordinal, the model is Powell's, or `sigma` is a number. It also takes it for a [censored response][bqr-latent] that
#' the Laplace shape would bias.
#'
#' The estimate is a posterior mean, and `rq()`'s is the loss's minimum. They differ by chance, typically by a quarter
#' of a standard error, and by more where few rows lie beyond the quantile for each coefficient. On average the mean is
#' a little nearer the truth.
#'
#' @section Limits:
#' * A binary response says nothing about the scale, and a number for `sigma` fixes it. Both mean
#'   `"laplace"`.
#' * Spreads that differ by much more than a factor of 1e9 are beyond the precision of the pilot fit that measures them.
#' * Where ties lie at the quantile there is no density, and the fit keeps `"laplace"` unless outliers spoil it.
#' * A latent censored fit uses the Laplace tails as well as the peak. Far from the median the calibrated scale
#'   makes them too long, which adds to its bias. Powell's model does not use the tails.
#'
#' @section Technical details:
#' A row's calibrated scale is `tau (1 - tau) / f`, where `f` is the density of its error at the quantile. With many
#' columns it is reduced a little, as the posterior mean varies less than the loss's minimum. The `sigma` column keeps
#' its textbook meaning, the Laplace scale given each draw.
#'
#' The scales come from a pilot fit to at most a few thousand rows, which uses no random numbers. It fits
#' the median, then a quantile regression of the log absolute residuals on the terms of `scale`, and drops
#' the terms that chance explains. The density comes from the residuals nearest the fit, which no outlier
#' can reach. Most data skip the pilot, by passing a quick screen of a few hundred rows.
#'
#' The tight rows' scale is the first decile of the rows' own, and at most twice the smallest. `"auto"` leaves
#' `"laplace"` if at any `tau` the Laplace scale would be over 3 times that, and its small scale is a third of it. Rows
#' keep scales of their own where those cannot move the estimate, as with a coefficient for each distinct row. If they
#' differ over 10-fold, they also keep them when you give `scale`. So they do with a `prior` or censoring, where the
#' scale itself matters, unless a score test at 1% finds that they move the estimate.
#' @examples
#' wild <- transform(cars, dist = replace(dist, 1, 999999))
#' bqr(dist ~ speed, data = wild, seed = 1)
#' coef(bqr(dist ~ speed, data = wild, likelihood = "laplace", seed = 1))
#'
#' fit <- bqr(jitter(count) ~ spray, data = InsectSprays, likelihood = "calibrated")
#' confint(fit, se = "posterior")
#' @name bqr-likelihood
NULL

# Returns the likelihood's `name`, and the `reason` if it is not the one asked for. For "calibrated" it
# adds each quantile's `scale`, each row's `sharpness` (row i has the scale `scale / sharpness[i]`), whether the scale
# is `small` or has `moved` the estimate, and the `cleaned` response, whose outliers are replaced by their fitted
# medians. The pilots' sizes, and the limits and margins in this file, are round choices.
choose_likelihood <- function(asked, design, data, prior, tau) {
  laplace <- list(name = "laplace")
  spec <- data$spec
  if (asked == "laplace") return(laplace)
  spread <- spread_design(design, spec)
  width <- max(ncol(spec$x), ncol(spread$x))
  smooth <- !is.null(c(design$smooths, spread$smooths))
  if (asked == "auto" && smooth) {
    found <- choose_likelihood("calibrated", design, data, prior, tau)
    return(replace(found, "reason", found$reason %||% "there are smooths"))
  }
  if (asked == "auto" && !prior_of(prior)$shrinks && !any(data$censored)) {
    if (is_plainly_sound(spec, spread, pilot_rows(spec, max(400, 16 * width)), tau)) return(laplace)
  }
  rows <- pilot_rows(spec, max(if (any(data$censored)) 3000 else 5000, 25 * width))
  pilot <- run_pilot(data, spread, rows, !is.null(prior))
  if (smooth && has_residuals(pilot)) {
    pilot$scales <- bounded_scales(pilot$scales)
    if (!isTRUE(spread$given) && row_scales_hurt(pilot, spec$smooths)) {
      spread <- no_spread(spec)
      pilot <- run_pilot(data, spread, rows, !is.null(prior))
    }
  }
  judge_likelihood(asked, pilot, data, spread, prior, tau)
}

judge_likelihood <- function(asked, pilot, data, spread, prior, tau) {
  if (!has_residuals(pilot)) return(without_calibration(asked, "too few rows lie off the fit"))
  fits <- lapply(tau, pilot_quantile, pilot = pilot, sharpness = pilot$scales$sharpness)
  atoms <- all(vapply(fits, `[[`, NA, "atom"))
  excess <- max(unlist(Map(scale_excess, fits, tau, MoreArgs = list(pilot = pilot, data = data))))
  if (excess <= 1 && asked == "auto" && !prior_of(prior)$shrinks) return(list(name = "laplace"))
  if (excess <= 1 && atoms) return(without_calibration(asked, "ties lie at the quantile"))
  calibration(asked, pilot, fits, data, spread, tau, prior, excess > 1)
}

has_residuals <- function(pilot) sum(pilot$median$residuals != 0) >= 3

without_calibration <- function(asked, cause) {
  if (asked == "calibrated") {
    cause_class <- if (startsWith(cause, "ties")) "ties" else "few_rows"
    warn(cause_class, "The `likelihood` cannot be calibrated, as ", cause, ". The fit uses \"laplace\" instead.")
  }
  list(name = "laplace", reason = paste("it cannot be calibrated:", cause))
}

# A quick screen on a few `rows`, which spares most fits the pilot. Its residuals are the median fit's, since those of
# least squares can look alike where the rows' spreads are not. The root mean square of least squares bounds the mean
# check loss, and stands in for it unless `rows` are all.
is_plainly_sound <- function(spec, spread, rows, tau) {
  fit <- least_squares(spec$root)
  if (is.null(fit$coefficients) || length(rows) < 8 * max(ncol(spec$x), ncol(spread$x))) return(FALSE)
  at_rows <- function(x) if (length(rows) < nrow(x)) x[rows, , drop = FALSE] else x
  x <- at_rows(spec$x)
  y <- as.vector(spec$lower[rows])
  weights <- spec$weights[rows]
  if (all(x[, 1] == 1)) y <- y - order_statistic(y, 0.5)
  residuals <- as.vector(quantile_fit(weights * x, weights * y, 0.5)$residuals)
  # The rows that the fit passes through say nothing of the spread. Many of them are ties.
  off <- residuals != 0
  if (sum(!off) > 2 * ncol(x)) return(FALSE)
  residuals <- residuals[off]
  z <- at_rows(spread$x)[off, , drop = FALSE]
  sharpness <- rough_sharpness(residuals, if (0 %in% spread$assign) z else cbind(1, z))
  if (!all(is.finite(sharpness))) return(FALSE)
  limit <- 0.8 * sound_limit(1, sharpness)
  for (one in tau) {
    loss <- fit$residual / sqrt(nrow(spec$x)) * sqrt(one * (1 - one))
    if (length(rows) == nrow(spec$x)) loss <- mean(check_loss(residuals - order_statistic(residuals, one), one))
    even <- sharpness * residuals
    if (!isTRUE(loss < limit * one * (1 - one) * sparsity(even - order_statistic(even, one), one, 1))) return(FALSE)
  }
  TRUE
}

rough_sharpness <- function(residuals, z) {
  sizes <- log(abs(residuals) + 1e-3 * mean(abs(residuals)))
  if (!all(is.finite(sizes))) return(NA)
  root <- triangle(z, sizes)
  kept <- independent_predictors(root)
  slopes <- least_squares(if (length(kept) < ncol(z)) triangle(root[, c(kept, ncol(root))]) else root)$coefficients
  fitted <- as.vector(z[, kept, drop = FALSE] %*% slopes)
  exp(mean(fitted) - fitted)
}

# The largest Laplace scale that is sound: 3 times that of the tight rows.
sound_limit <- function(scale, sharpness) 3 * scale * tight_share(sharpness)

scale_excess <- function(fit, tau, pilot, data) {
  laplace_scale(fit, tau, pilot, data) / max(sound_limit(fit$scale, pilot$scales$sharpness), 1e-300)
}

# About the scale that the textbook posterior would settle on: the mean check loss of all rows.
laplace_scale <- function(fit, tau, pilot, data) {
  spec <- data$spec
  fitted <- as.vector(spec$x %*% fit$coefficients) + pilot$centre + fit$shift / spec$weights
  bounds <- latent_bounds(spec)
  nearest <- pmin(pmax(fitted, bounds$lower), bounds$upper)
  counted <- if (is.null(spec$upper)) nrow(spec$x) else sum(spec$weights[is.finite(spec$upper - spec$lower)])
  sum(spec$weights * check_loss(nearest - fitted, tau)) / counted
}

likelihood_note <- function(likelihood) {
  wild <- likelihood[["wild"]] %||% 0
  scales <- if (wild > 0) {
    paste0(", which takes only the side of ", counted(wild, "wild response"))
  } else if (length(likelihood$sharpness) > 1) {
    paste0(", with a scale for each row", if (isTRUE(likelihood$moved)) " (which moves the estimate from rq()'s)")
  }
  paste0(
    "Likelihood \"", likelihood$name, "\"", scales, if (!is.null(likelihood$reason)) ", as ", likelihood$reason,
    if (isTRUE(likelihood$small) && is.null(scales)) "; one small scale"
  )
}
