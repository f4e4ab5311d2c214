# The pilot's fits where there are smooths: of the median, and of the spread. Unexplained numbers are round choices.

# A penalised fit by Rust: its `coefficients`, `theta`, each block's `edf`, and any further values as `rest`.
penalised_fit <- function(arguments, p) {
  values <- native("smooth", arguments)
  places <- parameter_places(arguments$smooths$blocks)
  count <- length(unlist(places))
  list(
    coefficients = values[seq_len(p)], theta = values[p + seq_len(count)], rest = values[-seq_len(p + 2 * count)],
    edf = vapply(places, function(place) sum(values[p + count + place]), 0)
  )
}

# The arguments of penalised_fit() for the `tau` quantile of `y`, but for the scale.
smooth_arguments <- function(x, y, penalties, tau) {
  root <- triangle(x, y)
  free <- setdiff(seq_len(ncol(x)), penalised_columns(list(penalties)))
  aliased <- if (length(free) > 0) free[aliased_columns(triangle(root[, free, drop = FALSE]))]
  pinned <- diag(1 + sqrt(colSums(root^2))[-ncol(root)], ncol(x))[aliased, , drop = FALSE] / penalties$noise
  list(
    x = x, lower = y, weights = rep(1, length(y)), root = root, tau = tau, smooths = penalties, sigma_shape = 0,
    sigma_rate = 0, prior = list(root = pinned, target = numeric(length(aliased)))
  )
}

# As quantile_fit() at the median. Each residual is from the fit without its own row, so none is drawn to zero. The
# scale and the fit are found in turn, from an `earlier` fit or from least squares.
smooth_median <- function(x, y, penalties, earlier = NULL) {
  arguments <- smooth_arguments(x, y, penalties, 0.5)
  spread_of <- function(residuals) max(robust_sd(residuals), 1e-9 * penalties$unit)
  spread <- if (is.null(earlier)) penalties$noise else spread_of(earlier$residuals)
  fit <- earlier
  for (pass in 1:5) {
    # This scale calibrates normal errors: 0.63 is 0.25 / dnorm(0).
    fit <- penalised_fit(c(arguments, list(sigma = 0.63 * spread, spread = spread, theta = fit$theta)), ncol(x))
    before <- spread
    spread <- spread_of(y - fit$rest)
    if (abs(log(spread / before)) < 0.25) break
  }
  list(coefficients = fit$coefficients, residuals = y - fit$rest, rank = 0, theta = fit$theta, edf = sum(fit$edf))
}

# As fit_scales(), with a penalty on every term. It solves the Laplace likelihood's equations for the log spread,
# with sizes capped so that no outlier counts for much. `columns` are those of the design that the spread needs.
smooth_scales <- function(residuals, basis) {
  z <- basis$z
  common <- list(sharpness = rep(1, nrow(z)))
  if (sum(residuals != 0) < 16) return(common)
  own <- lapply(basis$blocks, function(block) replace(block, "columns", list(1 + match(block$columns, basis$columns))))
  others <- setdiff(seq_len(ncol(z))[-1], unlist(lapply(own, `[[`, "columns")))
  units <- replace(rep(1, ncol(z)), others, pmax(sqrt(colMeans(centred(z[, others, drop = FALSE])^2)), 1e-100))
  units[units < 1e-9 * sqrt(colMeans(z^2))] <- Inf
  z <- t(t(z) / units)
  by_term <- unname(split(as.double(others), basis$assign[others]))
  ridges <- lapply(by_term, function(j) list(columns = j, penalties = list()))
  penalties <- list(blocks = c(own, ridges), unit = 5, floor = 0.05 / sqrt(nrow(z)))
  sizes <- pmax(abs(residuals), 1e-5 * robust_spread(residuals))
  gram <- crossprod(z)
  fit <- NULL
  working <- list(values = log(sizes) + 0.4, weight = 0.5)
  for (pass in 1:5) {
    arguments <- list(precision = working$weight * gram, slope = working$weight * drop(crossprod(z, working$values)))
    fit <- penalised_fit(c(arguments, list(smooths = penalties, theta = fit$theta)), ncol(z))
    fitted <- drop(z %*% fit$coefficients)
    ratios <- sizes / exp(fitted)
    slope <- max(mean(ratios * (ratios < 3.5)), 0.3)
    capped <- pmin(ratios, 3.5)
    working <- list(values = fitted + (capped - 1) / slope, weight = min(slope^2 / var(capped), 2))
  }
  fitted <- fitted - fit$coefficients[1]
  scales <- list(slopes = fit$coefficients[-1] / units[-1], basis = basis[-1], edf = fit$edf[seq_along(own)])
  scales_from(fitted, range(fitted), scales)
}

# The same `scales`, with none under a quarter of the upper quartile. Where the response is flat its spread is next to
# nothing, and those rows would settle the whole curve. On real curves, looser bounds gained no more.
bounded_scales <- function(scales) {
  if (is.null(scales$slopes)) return(scales)
  fitted <- -log(scales$sharpness) - scales$level
  scales_from(fitted, c(max(scales$range[1], order_statistic(fitted, 0.75) - log(4)), scales$range[2]), scales)
}

# Whether the `pilot`'s row scales predict worse than one scale, on the mean of the two outer deciles. They do
# where the smooths cannot follow the data, since the fit then gives up the wide rows for the tight ones.
row_scales_hurt <- function(pilot, penalties) {
  if (is.null(penalties) || spread_ratio(pilot$scales$sharpness) < 1.5) return(FALSE)
  loss <- function(tau, sharpness) {
    scale <- pilot_quantile(pilot, tau, sharpness)$scale
    arguments <- smooth_arguments(sharpness * pilot$x, sharpness * pilot$y, penalties, tau)
    settings <- list(sigma = scale, spread = scale / 0.63, theta = pilot$median$theta)
    left_out <- penalised_fit(c(arguments, settings), ncol(pilot$x))$rest / sharpness
    typical_loss(pilot$y - left_out, tau)
  }
  isTRUE(mean(vapply(c(0.1, 0.9), function(tau) loss(tau, pilot$scales$sharpness) / loss(tau, 1), 0)) > 1)
}

# The columns of a `spread` with smooths by which a joint fit's rows stretch: the smoothest of each block, as many as
# the pilot's `scales` call for.
stretching_columns <- function(spread, scales) {
  blocks <- smooth_blocks(spread$smooths)
  rough <- Map(function(block, edf) {
    block$columns[seq_along(block$columns) > block$ordered * (ceiling(1.3 * edf) + 1)]
  }, blocks, rep_len(scales$edf %||% 0, length(blocks)))
  setdiff(seq_len(ncol(spread$x)), unlist(rough))
}
