# A start for the group effects, from pilots that tell the groups from the errors. Unexplained numbers are round
# choices.

# A median fit that ignores the groups: its `residuals`, a `basis` whose `unit` is their robust spread, and the `prior`.
rough_fit <- function(data, proper, prior, binary) {
  x <- data$spec$x
  centre <- numeric(ncol(x))
  residuals <- NULL
  unit <- 1
  if (!binary) {
    centre <- median_coefficients(unweighted_pilot(data, proper))
    y <- data$stand_in
    residuals <- y - as.vector(x %*% centre)
    # A `y` of zero is fitted with the rounding error of the others.
    off <- abs(residuals) > 1e-12 * (abs(y) + robust_spread(y)) & !in_majority(y)
    if (sum(off) < 3) abort("Too few rows lie off the fit to tell the groups from the errors.")
    unit <- robust_sd(residuals[off])
  }
  root <- triangle(rbind(triangle(x) / unit, settling_root(prior, data$spec$smooths))) / sqrt(nrow(x))
  basis <- list(spread = matrix(0, ncol(x)), location = backsolve(root, diag(ncol(x))), centre = centre, least = unit)
  list(residuals = residuals, unit = unit, basis = basis, prior = prior)
}

# Starts each outlying group at its own median fit, as a chain would take its rows for outliers before it got there.
# Returns the `terms`, and the `shifts` that those starts give each row.
with_outlying_groups <- function(terms, rough) {
  shifts <- 0
  for (k in which(!vapply(terms, `[[`, NA, "spread"))) {
    term <- terms[[k]]
    z <- term$z %*% term$standard
    fits <- outlying_fits(z, rough$residuals - shifts, term$codes, rough$unit)
    own <- rowSums(z * fits[term$codes, , drop = FALSE])
    sizes <- sqrt(rowsum(own^2, term$codes)[, 1] / tabulate(term$codes))
    far <- far_groups(sizes, rough$residuals - shifts, term$codes)
    term$effects <- fits * !far
    term$parameters[seq_len(ncol(z))] <- pmax(log(colMeans(term$effects^2)) / 2, term$parameters[seq_len(ncol(z))])
    terms[[k]] <- if (any(far)) with_far_effects(term, far, fits * far) else term
    shifts <- shifts + own
  }
  list(terms = terms, shifts = shifts)
}

# A row for each group: the median fit of its `residuals` on `z`, or zeros. A fit counts if it brings in more rows from
# two `unit`s out than it has coefficients, and halves their absolute errors. So no single row makes a group outlying.
outlying_fits <- function(z, residuals, codes, unit) {
  fits <- matrix(0, max(codes), ncol(z))
  out <- abs(residuals) > 2 * unit
  counts <- tabulate(codes[out], max(codes))
  candidates <- which(counts > 1 & 4 * counts >= tabulate(codes))
  rows <- which(codes %in% candidates)
  for (own in split(rows, codes[rows])) {
    # Too few such rows for slopes may still share a level.
    columns <- seq_len(if (counts[codes[own[1]]] > ncol(z)) ncol(z) else 1)
    fit <- quantile_fit(z[own, columns, drop = FALSE], residuals[own], 0.5)
    if (sum(abs(fit$residuals[out[own]])) < sum(abs(residuals[own][out[own]])) / 2) {
      fits[codes[own[1]], columns] <- fit$coefficients
    }
  }
  fits
}

# Which groups no normal distribution could share with the rest, given the `sizes` of their outlying fits. As for wild
# responses, they are at most a fifth, and lie beyond a gap: 6 standard deviations of the groups' medians out, and
# twice as far as the next.
far_groups <- function(sizes, residuals, codes) {
  medians <- abs(group_medians(residuals, codes))
  sizes <- ifelse(sizes > 0, sizes, -medians * (tabulate(codes) > 2))
  sorted <- sort(abs(sizes), decreasing = TRUE)
  count <- seq_len(length(sizes) %/% 5)
  gaps <- which(sorted[count] > pmax(6 * robust_sd(medians), 2 * sorted[count + 1]))
  sizes > 0 & sizes >= min(sorted[gaps], Inf)
}

# Gives the `far` groups a second set of effects, which are independent and start at these `fits`. They have standard
# deviations of their own, so they neither stretch the other groups' nor are drawn in by it.
with_far_effects <- function(term, far, fits) {
  size <- ncol(fits)
  reach <- pmax(sqrt(colSums(fits^2) / sum(far)), 1)
  none <- 0 * term$standard
  term$far <- list(groups = far, standard = cbind(none, t(t(term$standard) * reach)))
  term$standard <- cbind(term$standard, none)
  term$effects <- cbind(term$effects, t(t(fits) / reach))
  term$parameters <- append(term$parameters, numeric(size), size)
  for (name in c("sizes", "predictors")) term[[name]] <- c(term[[name]], rep(1, size))
  term
}

# A short run of the Laplace model at the median, on a response whose outliers are drawn in. Its seed is fixed, so
# it depends on the data alone. Where the rows' spreads differ widely it runs again with those. Returns the `terms`
# with its last draw as their start, the `shifts` that this gives each row, and the `residuals`.
rough_effects <- function(data, spread, terms, rough) {
  left <- rough$residuals - rough$outlying
  spec <- less(data$spec, left - winsorised_residuals(left, terms[[length(terms)]]$codes))
  rows <- scattered_rows(nrow(spec$x), 3000)
  sharpness <- 1
  for (pass in 1:5) {
    spec$weights <- rep_len(sharpness / mean(sharpness), nrow(spec$x))
    pilot <- laplace_groups(spec, terms, rough, list(rough$prior), list(tau = 0.5))
    result <- pilot_run(c(pilot, list(likelihood = "laplace", smooths = spec$smooths)), 0.5, n = 1, burnin = 60)
    terms <- Map(function(term, parameters, effects) {
      term$parameters <- result$draws[parameters]
      term$effects[] <- result$kept[2 + effects]
      term
    }, terms, covariance_places(terms, length(result$draws)), effect_places(terms))
    shifts <- Reduce(`+`, lapply(terms, function(term) {
      rowSums(standard_columns(term) * term$effects[term$codes, , drop = FALSE])
    }))
    coefficients <- rough$basis$location %*% result$draws[seq_len(ncol(spec$x))]
    residuals <- rough$residuals - shifts - drop(spec$x %*% coefficients)
    before <- spread_ratio(rep_len(sharpness, nrow(spec$x)))
    seen <- if (is.null(data$censored)) TRUE else !data$censored[rows]
    scales <- fit_scales(seen * residuals[rows], spread_basis(spread, rows))
    sharpness <- row_sharpness(scales, spread)
    if (spread_ratio(scales$sharpness) < 2 * max(before, 3)) break
  }
  list(terms = terms, shifts = shifts, residuals = residuals)
}

# Residuals drawn in towards their group's median, or towards zero where a group is too small to outvote one.
winsorised_residuals <- function(residuals, codes) {
  large <- tabulate(codes)[codes] > 2
  centre <- group_medians(residuals, codes)[codes] * large
  reach <- ifelse(large, wild_size((residuals - centre)[large]), wild_size(residuals))
  pmin(pmax(residuals, centre - reach), centre + reach)
}

# Adds to those rough `effects` the `log_spreads` of the groups of each `shaped` term, and the `stretch` that they give
# each row. `x` holds the columns on which the spread may also depend.
with_stretch <- function(effects, shaped, x) {
  effects[c("stretch", "log_spreads")] <- list(1, list())
  for (k in shaped) {
    codes <- effects$terms[[k]]$codes
    effects$log_spreads[[k]] <- rough_log_spreads(effects$residuals / effects$stretch, codes, x)
    effects$stretch <- effects$stretch * exp(effects$log_spreads[[k]])[codes]
  }
  effects
}

# A guess at each group's log spread over the typical one, from its `residuals`. The log of a median absolute residual
# has a variance of about 1.4 over the rows if errors are normal, and is drawn towards zero accordingly. What the
# groups' means of the columns `x` explain beyond doubt is left to those.
rough_log_spreads <- function(residuals, codes, x) {
  sizes <- tabulate(codes)
  spreads <- group_medians(abs(residuals), codes)
  known <- which(sizes >= 4 & spreads > 0)
  if (length(known) < 2) return(numeric(length(sizes)))
  logs <- log(spreads[known]) - median(log(spreads[known]))
  fit <- lm.fit(cbind(1, rowsum(x, codes)[known, , drop = FALSE] / sizes[known]), logs)
  if (min(fit$rank - 1, fit$df.residual) > 0) {
    explained <- 1 - sum(fit$residuals^2) / sum((logs - mean(logs))^2)
    if (isTRUE(explained > qbeta(0.999, (fit$rank - 1) / 2, fit$df.residual / 2))) logs <- fit$residuals
  }
  noise <- 1.4 / sizes[known]
  between <- pmax(mean(logs^2 - noise), logs^2 - 9 * noise, 0)
  logs <- replace(numeric(length(sizes)), known, pmax(logs * between / (between + noise), -3))
  # The residuals of a group of equal values are all its effect's error, and not zero.
  own <- group_medians(abs(residuals - group_medians(residuals, codes)[codes]), codes)
  replace(logs, sizes >= 4 & own < 0.01 * median(spreads[known]), -3)
}

# The standard deviation of a normal about zero that has the same upper quartile of sizes as `x`.
robust_sd <- function(x) order_statistic(abs(x), 0.75) / qnorm(0.875)

# The upper median of each group.
group_medians <- function(x, codes) {
  sizes <- tabulate(codes)
  x[order(codes, x)][cumsum(sizes) - (sizes - 1) %/% 2]
}

# For each row, half the width of the interval to which its response was rounded; or NULL if none need be. Effects can
# line up the ties of every group, which a density would reward without limit. So a tied value stands for the interval
# half way to its nearer neighbour, if that is over a quarter of its group's spread. Values that pile up at an end, or
# at their group's median, get an interval that the narrowest possible group would just fill.
rounding_of <- function(data, effects) {
  observed <- rep_len(!(data$censored %||% FALSE), length(data$y))
  values <- sort(unique(data$y[observed]))
  if (length(values) < 2) return(NULL)
  at <- match(data$y, values)
  gaps <- pmin(c(Inf, diff(values)), c(diff(values), Inf))
  # A value that stands apart is on no grid.
  gaps <- pmin(gaps, 2 * pmax(c(0, gaps[-length(gaps)]), c(gaps[-1], 0)))[at]
  typical <- robust_sd(effects$residuals / effects$stretch)
  tied <- observed & tabulate(at[observed], length(values))[at] >= 3
  piled <- tied & data$y %in% range(values)
  for (term in effects$terms) {
    near <- observed & abs(data$y - group_medians(data$y, term$codes)[term$codes]) < 0.01 * typical
    counts <- tabulate(term$codes[near], max(term$codes))
    piled <- piled | near & (counts >= pmax(tabulate(term$codes) / 3, 3))[term$codes]
  }
  coarse <- tied & (piled | gaps > typical * effects$stretch / 4)
  if (any(coarse, piled)) pmax(ifelse(coarse, gaps / 2, 0), 0.04 * typical * piled)
}
