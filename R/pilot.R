# The pilot: a robust first look at the errors of a quantile regression, on a sample of its rows.
# It uses no random numbers, so a fit's scales depend on its data alone. Unexplained numbers are round choices.

# The exact `tau` regression quantile, with zeros for aliased columns and for residuals on the fit.
quantile_fit <- function(x, y, tau, kept = independent_columns(x)) {
  coefficients <- numeric(ncol(x))
  if (length(kept) == 0) return(list(coefficients = coefficients, residuals = y, rank = 0))
  found <- native("minimise", list(x = x[, kept, drop = FALSE], y = y, tau = tau))
  coefficients[kept] <- found[seq_along(kept)]
  residuals <- (y - drop(x %*% coefficients)) * (1 - found[-seq_along(kept)])
  list(coefficients = coefficients, residuals = residuals, rank = length(kept))
}

# For a design too wide to fit whole: the columns that enter one by one, by a score test. The cut-off is about the
# largest of so many normal scores.
telling_columns <- function(x, y, tau) {
  size <- sqrt(colSums(x^2))
  kept <- integer()
  rest <- x
  best <- 1
  repeat {
    direction <- rest[, best] / sqrt(sum(rest[, best]^2))
    if (size[best] > 0) {
      kept <- c(kept, best)
      rest <- rest - outer(direction, drop(direction %*% rest))
    }
    residuals <- quantile_fit(x, y, tau, kept)$residuals
    left <- sqrt(colSums(rest^2))
    score <- abs(drop(((tau - (residuals < 0)) * (residuals != 0)) %*% rest)) / left / sqrt(tau * (1 - tau))
    score[left <= 1e-9 * size] <- 0
    best <- which.max(score)
    if (score[best] <= sqrt(2 * log(ncol(x))) || length(kept) >= nrow(x) / 3) return(kept)
  }
}

# Numbers that fill (0, 1) evenly, in an order that no design shares.
scattered <- function(count) (seq_len(count) * (sqrt(5) - 1) / 2) %% 1

# Up to `most` of `count` rows, one from each stretch. Even spacing could keep step with a factor.
scattered_rows <- function(count, most) {
  if (count <= most) seq_len(count) else unique(ceiling((seq_len(most) - scattered(most)) * count / most))
}

# About `size` rows from all over the data. If a rare level is thin among them, its rows are added.
pilot_rows <- function(spec, size) {
  count <- nrow(spec$x)
  if (count <= 1.5 * size) return(seq_len(count))
  rows <- scattered_rows(count, size)
  x <- spec$x[rows, , drop = FALSE]
  root <- triangle(x)
  if (length(aliased_columns(root)) == 0 && max(leverages(x, root)) < max(0.1, 3 * ncol(x) / size)) return(rows)
  kept <- independent_predictors(spec$root)
  if (length(kept) == 0) return(rows)
  shares <- leverages(spec$x, triangle(spec$root[, kept, drop = FALSE]), kept) * spec$weights
  sort(union(rows, which(scattered(count) < size / ncol(x) * (shares - 2 * ncol(x) / count))))
}

# Fits the median and the spread of `rows`, each in turn given the other. `data` is from bqr_data(),
# and `spread` from spread_design(). Returns the weighted rows `x` and `y`, with censored values filled
# in, the `median` fit, its `kept` columns, the `centre` taken off `y`, and the model of the `scales`.
run_pilot <- function(data, spread, rows, proper) {
  spec <- data$spec
  weights <- spec$weights[rows]
  x <- unname(spec$x[rows, , drop = FALSE])
  centre <- if (all(x[, 1] == 1)) order_statistic(data$stand_in[rows], 0.5) else 0
  x <- weights * x
  y <- weights * (data$stand_in[rows] - centre)
  open <- which(data$censored[rows] %||% FALSE)
  bounds <- if (length(open) > 0) lapply(latent_bounds(spec), function(end) (weights * (end[rows] - centre))[open])
  smooth <- !is.null(spec$smooths)
  x[, idle_columns(x, y, spec$smooths, proper)] <- 0
  kept <- independent_columns(x)
  basis <- spread_basis(spread, rows)
  sharpness <- 1
  median <- NULL
  for (pass in seq_len(if (length(open) > 0) 8 else 3)) {
    if (pass > 1 && length(open) > 0) {
      # Logistic errors stand in for the unseen ones: they need only be of about the right size.
      tied <- smooth & pass == 2 & in_majority(data$stand_in[rows])
      sizes <- abs(sharpness * median$residuals)[!tied]
      width <- order_statistic(sizes, 0.7) / qlogis(0.85) / sharpness[open]
      y[open] <- fill_between(bounds, drop(x[open, , drop = FALSE] %*% median$coefficients), width, y[open])
    }
    median <- pilot_median(sharpness, x, y, kept, spec$smooths, median)
    median$residuals <- median$residuals / sharpness
    # Censored rows pile up at their limits, which would pass for a small spread until they are filled in.
    scales <- fit_scales(if (length(open) > 0 && pass < 5) 0 else median$residuals, basis)
    # Which rows count most changes a smooth's smoothness, and so its residuals.
    settled <- if (smooth) spread_ratio(scales$sharpness / sharpness) <= 3 else spread_ratio(scales$sharpness) <= 10
    sharpness <- scales$sharpness
    if (length(open) == 0 && settled) break
  }
  shares <- if (min(weights) < max(weights) && length(kept) > 0) leverages(sharpness * x[, kept, drop = FALSE])
  list(x = x, y = y, centre = centre, kept = kept, median = median, scales = scales, shares = shares, rows = rows)
}

# Which values are one that most of them share, but not all. A median fit passes through those, or if it is penalised
# very near them, so their residuals are no measure of a spread.
in_majority <- function(y) {
  tied <- y == order_statistic(y, 0.5)
  tied & mean(tied) > 0.5 & !all(tied)
}

# The unpenalised columns that the pilot leaves out, where a `proper` prior allows more than it can fit.
idle_columns <- function(x, y, smooths, proper) {
  free <- setdiff(seq_len(ncol(x)), penalised_columns(list(smooths)))
  if (proper && length(free) > nrow(x) / 2) setdiff(free, free[telling_columns(x[, free, drop = FALSE], y, 0.5)])
}

pilot_median <- function(sharpness, x, y, kept, penalties, earlier) {
  if (is.null(penalties)) return(quantile_fit(sharpness * x, sharpness * y, 0.5, kept))
  if (!is.null(earlier)) earlier$residuals <- sharpness * earlier$residuals
  smooth_median(sharpness * x, sharpness * y, penalties, earlier)
}

# Evenly spread values of logistic distributions, each between its bounds.
fill_between <- function(bounds, location, width, otherwise) {
  ends <- lapply(bounds, function(end) plogis(end, location, pmax(width, 1e-100)))
  values <- qlogis(ends$lower + scattered(length(location)) * (ends$upper - ends$lower), location, width)
  ifelse(is.finite(values), pmin(pmax(values, bounds$lower), bounds$upper), otherwise)
}

order_statistic <- function(x, share) {
  k <- max(ceiling(share * length(x)), 1)
  sort.int(x, partial = k)[k]
}

# Hall and Sheather's.
bandwidth_for <- function(tau, rows) {
  (1.5 * (qnorm(0.975) * dnorm(qnorm(tau)))^2 / (2 * qnorm(tau)^2 + 1) / rows)^(1 / 3)
}

# One over the density of `residuals` at zero, from the distance to the nearest of them, which no
# outlier can reach. Their count follows Hall and Sheather's bandwidth. It is 0 at an atom. `shares`
# weighs the rows, and the `fitted` smallest are left out, as the fit was drawn to them.
sparsity <- function(residuals, tau, fitted, shares = NULL) {
  nearest <- order(abs(residuals), method = "radix")[seq_along(residuals) > fitted]
  sizes <- abs(residuals)[nearest]
  count <- length(sizes)
  k <- min(max(5, round(count * min(2 * bandwidth_for(tau, count), 1.2 * min(tau, 1 - tau)))), count)
  mass <- if (is.null(shares)) seq_len(count) else count * cumsum(shares[nearest]) / sum(shares[nearest])
  last <- min(sum(mass < k) + 1, count)
  tied <- sum(sizes <= 1e-7 * sizes[last])
  if (!isTRUE(sizes[last] > 0) || tied >= max(k / 2, 5)) 0 else 2 * count * sizes[last] / mass[last]
}

# The scale that suits quantile `tau` when the pilot's rows are multiplied by `sharpness`, whether an
# `atom` lies there, and the fit's `coefficients`, `shift` and `residuals`. A quantile that has too few rows beyond
# it for a fit of its own, or has smooths, is the median's fit moved by a quantile of its residuals.
pilot_quantile <- function(pilot, tau, sharpness) {
  fit <- pilot$median
  shift <- 0
  if (is.null(fit$edf) && rows_beyond(length(pilot$y), tau) >= 5 * fit$rank) {
    fit <- quantile_fit(sharpness * pilot$x, sharpness * pilot$y, tau, pilot$kept)
    width <- sparsity(fit$residuals, tau, fit$rank, pilot$shares)
    residuals <- fit$residuals
  } else {
    free <- order(abs(fit$residuals))[seq_along(pilot$y) > fit$rank]
    residuals <- (sharpness * fit$residuals)[free]
    residuals <- residuals - order_statistic(residuals, tau)
    residuals[abs(residuals) < 1e-7 * order_statistic(abs(residuals), 0.9)] <- 0
    width <- sparsity(residuals, tau, 1, pilot$shares[free])
    shift <- order_statistic(fit$residuals[free], tau)
  }
  # With no density to go by, the Laplace scale stands, less what outliers add to it.
  list(
    scale = if (width > 0) tau * (1 - tau) * width else typical_loss(residuals, tau), atom = width == 0,
    coefficients = fit$coefficients, shift = shift, residuals = fit$residuals - shift
  )
}

# The size past which a residual is an outlier.
wild_size <- function(residuals) {
  if (any(residuals != 0)) 10 * order_statistic(abs(residuals[residuals != 0]), 0.75) else 0
}

# The result of one short job of a regression's `spec`, whose seed is fixed.
pilot_run <- function(spec, tau, n, burnin) {
  run <- list(n = n, burnin = burnin, thin = 1, seed = 1, cores = 1, record = FALSE, progress = FALSE)
  spec[c("kind", "engine")] <- list("bqr", engine_for(spec))
  run_jobs(list(list(chain = 1, tau = tau)), spec, run)[[1]]
}

# The coefficients of a pilot's median, for the response as it is.
median_coefficients <- function(pilot) pilot$median$coefficients + pilot$centre * (seq_len(ncol(pilot$x)) == 1)

# A pilot in which all rows count alike, whatever their weights. `spread` is from spread_design(), or NULL for none.
unweighted_pilot <- function(data, proper, spread = NULL) {
  rows <- pilot_rows(data$spec, max(3000, 25 * ncol(data$spec$x)))
  data$spec$weights[] <- 1
  run_pilot(data, spread %||% no_spread(data$spec), rows, proper)
}

no_spread <- function(spec) list(x = spec$x[, 0, drop = FALSE], assign = integer())
