# The bias that the Laplace shape gives a latent censored fit. Tuned numbers are round choices.

# A censored row pulls on the fit by its chance of lying below the quantile. The model takes that chance
# from the Laplace curve; the residuals' own Kaplan-Meier curve gives it free of any shape. One Newton step
# turns the difference into a `bias` for each coefficient, whose largest `size` is in standard errors. That
# step falls far short once rows whose side of the quantile is guessed count for more than those whose side
# is seen: the `reliance` is the largest ratio of the variances that the two give a coefficient. The result
# is NULL if no censored row lies astride the quantile, or if chance explains the gap between the curves.
laplace_bias <- function(draws, spec, tau) {
  if (is.null(spec$upper) || !any(is.finite(spec$upper - spec$lower))) return(NULL)
  sigma <- mean(draws$sigma)
  fitted <- drop(spec$x %*% colMeans(draws$coefficients))
  lower <- unname(spec$lower - fitted) / sigma
  upper <- unname(spec$upper - fitted) / sigma
  astride <- which(lower < 0 & upper > 0)
  if (length(astride) == 0) return(NULL)
  even <- even_residuals(lower, upper, spec, tau)
  if (even$curve$chance > 0.01 && !even$uneven) return(NULL)

  chance_below <- function(from, at, to) (at - from) / pmax(to - from, 1e-300)
  below <- as.double(upper < 0)
  ends <- laplace_chances(lower[astride], upper[astride], tau)
  below[astride] <- chance_below(ends[[1]], tau, ends[[2]])
  height <- function(at) approx(even$curve$x, even$curve$y, at)$y
  free <- chance_below(height(even$ends[[1]][astride]), height(tau), height(even$ends[[2]][astride]))
  rows <- spec$x[astride, , drop = FALSE]
  spread <- draws_root(draws$coefficients)
  step <- function(scores) crossprod(spread, spread %*% scores) / sigma
  bias <- drop(step(crossprod(rows, spec$weights[astride] * (free - below[astride]))))
  se <- pmax(sqrt(rowSums(step(t(triangle(spec$x, weights = (spec$weights * (tau - below))^2)))^2)), 1e-300)
  unseen <- spec$weights[astride]^2 * below[astride] * (1 - below[astride])
  reliance <- rowSums(step(t(triangle(rows, weights = unseen)))^2) / se^2
  list(bias = bias, size = max(abs(bias) / se), reliance = max(reliance))
}

laplace_chances <- function(lower, upper, tau) {
  chance <- function(z) tau * exp((1 - tau) * pmin.int(z, 0)) - (1 - tau) * expm1(-tau * pmax.int(z, 0))
  lapply(list(lower, upper), function(z) pmin.int(chance(z), 1))
}

# The residuals' `ends` on the scale of the Laplace distribution function, their `curve`, and whether they
# were `uneven`. One curve serves all rows only if they have one spread, so any clear difference is first
# divided out. It is judged with the censored residuals filled in from the curve, in turn with the curve.
even_residuals <- function(lower, upper, spec, tau) {
  spread <- list(x = spec$x, assign = seq_len(ncol(spec$x)))
  rows <- scattered_rows(length(lower), 5000)
  basis <- spread_basis(spread, rows)
  sharpness <- 1
  for (pass in 1:4) {
    ends <- laplace_chances(sharpness * lower, sharpness * upper, tau)
    curve <- residual_curve(ends[[1]], ends[[2]], spec$weights)
    if (pass == 4) break
    heights <- lapply(ends, function(end) approx(curve$x, curve$y, xout = end[rows])$y)
    chosen <- heights[[1]] + scattered(length(rows)) * (heights[[2]] - heights[[1]])
    filled <- qald(pmin(pmax(approx(curve$y, curve$x, chosen, rule = 2, ties = mean)$y, 1e-12), 1 - 1e-12), tau = tau)
    scales <- fit_scales(filled / rep_len(sharpness, length(lower))[rows], basis, chance = 0.01)
    if (pass == 1 && is.null(scales$slopes)) break
    sharpness <- row_sharpness(scales, spread)
  }
  list(ends = ends, curve = curve, uneven = length(sharpness) > 1)
}

# The distribution function of values in (0, 1) that are known to lie in [lower, upper], as the points `x`
# and `y`. It is Turnbull's estimate, which is Kaplan and Meier's for censoring on one side, made linear
# within cells. A few added values, spread evenly, keep it uniform where the data say nothing. `chance` is the
# p-value of the likelihood ratio test that the values are uniform.
residual_curve <- function(lower, upper, weights) {
  seen <- lower == upper
  bounded <- seen | lower > 0 & upper < 1
  middles <- sort(((lower + upper) / 2)[bounded])
  # Wide intervals cannot resolve narrow cells.
  cells <- ceiling(min(2 * length(middles)^(1 / 3), 60, 1.5 / median((upper - lower)[bounded]), na.rm = TRUE))
  edges <- middles[ceiling(length(middles) * seq_len(cells) / (cells + 1))]
  edges <- c(0, edges[diff(c(0, edges)) > 1e-9 & edges < 1 - 1e-9], 1)
  mass <- diff(edges)
  cell <- findInterval(lower[seen], edges, rightmost.closed = TRUE)
  counts <- as.vector(rowsum(c(weights[seen], 0 * mass), c(cell, seq_along(mass))))
  added <- length(mass) * mass / 4
  # Many open rows are stood in for by the means of 2000 runs of like ones.
  open <- which(!seen)[order((upper == 1)[!seen], round(lower[!seen] * 50), (lower + upper)[!seen])]
  run <- ceiling(seq_along(open) * 2000 / length(open))
  sums <- rowsum(weights[open] * cbind(1, lower, upper)[open, , drop = FALSE], run)
  covered <- cell_shares(sums[, 2] / sums[, 1], sums[, 3] / sums[, 1], edges)
  for (step in 1:500) {
    earlier <- mass
    chances <- pmax(drop(covered %*% mass), 1e-100)
    mass <- counts + added + mass * drop(crossprod(covered, sums[, 1] / chances))
    mass <- mass / sum(mass)
    if (max(abs(cumsum(mass - earlier))) < 1e-5) break
  }
  log_lik <- function(mass) sum(counts * log(mass)) + sum(sums[, 1] * log(pmax(covered %*% mass, 1e-100)))
  gain <- 2 * (log_lik(mass) - log_lik(diff(edges))) / weighted.mean(weights, weights)
  list(x = edges, y = c(0, cumsum(mass)), chance = pchisq(gain, max(length(mass) - 2, 1), lower.tail = FALSE))
}

# For each interval, the share of each cell that it covers.
cell_shares <- function(lower, upper, edges) {
  widths <- rep(diff(edges), each = length(lower))
  below <- function(ends) pmin(pmax(outer(ends, edges[-length(edges)], "-") / widths, 0), 1)
  below(upper) - below(lower)
}

# A bias of up to this many standard errors is allowed for in the intervals. A larger one is warned of.
tolerated_bias <- 0.75

# For each quantile. `found` holds their sampled_draws().
is_biased <- function(found, spec, tau) {
  vapply(seq_along(tau), function(k) {
    shape <- laplace_bias(found[[k]], spec, tau[k])
    !is.null(shape) && (shape$size > tolerated_bias || shape$reliance > 1)
  }, NA)
}

warn_of_shape <- function(tau, spec, remedy) {
  warn(
    "shape", "The Laplace shape does not fit the errors at `tau` = ", tau_list(tau),
    ", as the residuals' Kaplan-Meier curve shows. This censored fit leans on that shape, so it is likely to be ",
    "biased, and its intervals to miss. ", remedy,
    if (any(is.infinite(spec$upper - spec$lower))) " With every row's limit, `censoring = \"powell\"` needs no shape."
  )
}
