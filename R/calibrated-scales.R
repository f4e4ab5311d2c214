# The scales of a calibrated fit: one for each row, or one for all. See ?"bqr-likelihood". Unexplained numbers are round
# choices.

# As choose_likelihood(). `fits` holds each quantile's pilot_quantile() at the rows' own scales, and `unsound` says
# whether the Laplace scale is too large.
calibration <- function(asked, pilot, fits, data, spread, tau, prior, unsound) {
  spec <- data$spec
  sharpness <- row_sharpness(pilot$scales, spread)
  median <- drop(spec$x %*% median_coefficients(pilot))
  limit <- wild_size(pilot$scales$sharpness * pilot$median$residuals)
  cleaned <- ifelse(abs(data$stand_in - median) * spec$weights * sharpness > limit, median, data$stand_in)
  # Such a fit is held beside rq(), and its intervals do not depend on the scale.
  classical <- asked == "auto" && is.null(prior) && is.null(spec$upper) && is.null(spec$left)
  choice <- row_scale_choice(asked, classical, pilot, fits, tau, spec, spread, unsound)
  by_row <- choice$by_row
  if (!by_row && !classical) fits <- lapply(tau, pilot_quantile, pilot = pilot, sharpness = 1)
  scale <- vapply(fits, `[[`, 0, "scale")
  if (classical) scale <- scale * classical_share * if (by_row) 1 else tight_share(pilot$scales$sharpness)
  if (!prior_of(prior)$shrinks) scale <- scale * smoothing_share(tau, nrow(spec$x), pilot$median$rank)
  if (choice$moved) warn_of_row_scales()
  reason <- if (unsound) unsound_reason(pilot$scales$sharpness) else "the prior is weighed against the data"
  list(
    name = "calibrated", reason = if (asked == "auto") reason, scale = scale, sharpness = if (by_row) sharpness else 1,
    cleaned = unname(cleaned), moved = choice$moved, small = classical
  )
}

# Whether to set the scales `by_row`, and whether the estimate has then `moved` from rq()'s.
row_scale_choice <- function(asked, classical, pilot, fits, tau, spec, spread, unsound) {
  if (is.null(pilot$scales$slopes) || !is.null(spec$smooths) || is_saturated(pilot, spec)) {
    return(list(by_row = TRUE, moved = FALSE))
  }
  moves <- function() any(unlist(Map(moves_estimate, fits, tau, MoreArgs = list(pilot = pilot))))
  far_apart <- unsound && spread_ratio(pilot$scales$sharpness) > 10
  if (asked == "calibrated" || far_apart && isTRUE(spread$given)) return(list(by_row = TRUE, moved = moves()))
  list(by_row = far_apart && !classical && !moves(), moved = FALSE)
}

# The posterior mean lies nearer to the loss's minimum as the scale falls. With simulated normal errors on 100 rows at
# tau 0.9, some coefficient is over half a standard error from it in 42% of samples at the calibrated scale, and in 15%
# at a third of that, which is also about the Laplace scale there.
classical_share <- 1 / 3

# The scale of the tight rows, over the one that goes with a sharpness of 1. It is the first decile of the rows' scales,
# and at most twice the smallest.
tight_share <- function(sharpness) min(1 / order_statistic(sharpness, 0.9), 2 / sharpness_range(sharpness)[2])

unsound_reason <- function(sharpness) {
  ratio <- spread_ratio(sharpness)
  if (ratio <= 5) return("outliers or heavy tails inflate the Laplace scale")
  paste0("the rows' spreads differ about ", format(signif(ratio, 1), big.mark = ",", scientific = ratio > 1e9), "-fold")
}

# Whether each distinct row, with its scale, has a coefficient of its own. Scales then cannot change the estimate.
is_saturated <- function(pilot, spec) {
  x <- spec$x[pilot$rows, , drop = FALSE]
  cells <- signif(drop(x %*% sqrt(1 + seq_len(ncol(x)) * pi)), 13)
  sharpness <- pilot$scales$sharpness
  length(unique(cells)) <= length(pilot$kept) && all(abs(sharpness / sharpness[match(cells, cells)] - 1) < 1e-9)
}

# Unequal scales weigh the rows, so they estimate another line than rq() unless the quantile is linear. This is the
# score test, at 1%, that the weighted `fit` also minimises the plain loss. It errs on the side of no.
moves_estimate <- function(fit, tau, pilot) {
  x <- pilot$x[, pilot$kept, drop = FALSE]
  score <- backsolve(triangle(x), crossprod(x, (tau - (fit$residuals < 0)) * (fit$residuals != 0)), transpose = TRUE)
  sum(score^2) / (tau * (1 - tau)) > qchisq(0.99, ncol(x))
}

warn_of_row_scales <- function() {
  warn(
    "row_scales", "The rows' own scales move the estimate away from rq()'s, as the quantile is not of the `formula`'s ",
    "form: the fit follows the tight rows. See check_quantiles(), or use `likelihood = \"auto\"` with no `scale`."
  )
}

# The scale tau (1 - tau) / f matches the spread of the loss's minimum. The posterior mean minimises a
# smoothed loss, whose score has a share u = 1 - sqrt(u k / pi) of the variance, where k is the columns
# over rows times tau (1 - tau), and the scale is multiplied by u. With few columns the excess makes up for the
# scale's own noise, so that comes in gradually. Under selection or shrinkage few columns are free, and it is left out.
smoothing_share <- function(tau, rows, columns) {
  half <- sqrt(columns / (rows * tau * (1 - tau) * pi)) / 2
  pmax((sqrt(1 + half^2) - half)^2, 0.25)^max(1 - 2 / columns, 0)
}

# The rows that a calibrated fit samples. The check loss is homogeneous, so multiplying a row by its
# sharpness gives it its own scale, censored or not. The triangle only starts the search for a preconditioner.
rescaled_rows <- function(spec, likelihood) {
  sharpness <- likelihood$sharpness
  rows <- Filter(length, spec[intersect(c("x", "lower", "upper", "left", "right"), names(spec))])
  if (length(sharpness) > 1) rows <- lapply(rows, `*`, sharpness)
  c(rows, list(weights = spec$weights, root = triangle(rows$x, sharpness * likelihood$cleaned, spec$weights)))
}
