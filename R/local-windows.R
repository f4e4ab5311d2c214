# The windows of a kernel fit: how wide they are, and each one's scale. `x` is sorted throughout. Unexplained numbers
# are round choices.

# Generalised cross-validation for the mean, times Yu and Jones's (1998) factor for the quantile.
choose_bandwidth <- function(x, y, tau) {
  count <- length(x)
  # Outliers are drawn in towards a running median, by the spread about it nearby.
  span <- function(rows) min(2 * (rows %/% 2) + 1, 2 * ((count - 1) %/% 2) + 1)
  centre <- runmed(y, span(max(7, count / 100)), endrule = "constant")
  limit <- 5 * runmed(abs(y - centre), span(max(21, count / 30)), endrule = "constant")
  y <- centre + pmin(pmax(y - centre, -limit), limit)
  y <- (y - mean(y)) / max(sd(y), 1e-300)
  # Neighbouring rows are merged, so that the search costs the same for any number.
  bin <- ceiling(seq_len(count) * min(count, 200) / count)
  sizes <- tabulate(bin)
  means <- rowsum(cbind((x - x[1]) / (x[count] - x[1]), y), bin) / sizes
  within <- sum((y - means[bin, 2])^2)
  gaps <- outer(means[, 1], means[, 1], `-`)
  criterion <- function(h) {
    weights <- sizes * exp(-0.5 * (gaps / h)^2)
    moments <- cbind(colSums(weights), colSums(weights * gaps), colSums(weights * (gaps^2 + 1e-6 * h^2)))
    spread <- moments[, 1] * moments[, 3] - moments[, 2]^2
    weighted <- weights * means[, 2]
    fitted <- (moments[, 3] * colSums(weighted) - moments[, 2] * colSums(weighted * gaps)) / spread
    # Counting each degree of freedom 1.4 times guards against a bandwidth that follows the noise.
    (within + sum(sizes * (means[, 2] - fitted)^2)) / max(1 - 1.4 * sum(sizes * moments[, 3] / spread) / count, 0)^2
  }
  # A skewed `x` has most of its rows in a tiny part of its range, and so needs more bandwidths tried.
  least <- min(max(median(diff(unique(means[, 1]))), 1e-15, na.rm = TRUE), 0.25)
  tries <- max(25, ceiling(3 * log(0.5 / least)))
  tried <- exp(seq(log(least), log(0.5), length.out = tries))
  best <- tried[which.min(c(vapply(tried[-tries], criterion, 0), min(criterion(0.5), .Machine$double.xmax)))]
  best * (x[count] - x[1]) * (tau * (1 - tau) / dnorm(qnorm(tau))^2)^0.2
}

# The distance from each of `at` to the `k`th nearest of `x`. Those `k` are consecutive.
distance_to <- function(x, at, k) {
  below <- findInterval(at, x)
  Reduce(pmin, lapply(0:k, function(left) {
    first <- pmin(pmax(below - left + 1, 1), length(x) - k + 1)
    pmax(abs(x[first] - at), abs(x[first + k - 1] - at))
  }))
}

# The bandwidth at each of `at`: `h`, or more where few rows are near.
window_widths <- function(x, at, h) pmax(h, distance_to(x, at, 10) / 2, distance_to(unique(x), at, 2) / 2)

# The points to add to `grid` so that no cell is wider than the bandwidth anywhere within it.
points_between <- function(x, grid, h) {
  points <- grid
  repeat {
    cells <- diff(points)
    widths <- window_widths(x, points, h)
    # A width changes at most half as fast as its point does.
    least <- pmax(h, (widths[-1] + widths[-length(widths)]) / 2 - cells / 4)
    middles <- (points[-length(points)] + cells / 2)[cells > least * (1 + 1e-9)]
    middles <- setdiff(middles, points)
    if (length(middles) == 0) return(setdiff(points, grid))
    points <- sort(c(points, middles))
    if (length(points) > length(grid) + 1e4) {
      abort("`h` is ", format(h, digits = 3), ", so small that the curve would need over 10,000 points. Raise `h`.")
    }
  }
}

local_windows <- function(spec, grid, h) {
  x <- spec$x
  widths <- window_widths(x, grid, h)
  # The weights are below 4e-6 past five bandwidths.
  ends <- cbind(findInterval(grid - 5 * widths, x, left.open = TRUE) + 1, findInterval(grid + 5 * widths, x))
  check_size(3 * sum(ends[, 2] - ends[, 1]), "The windows' rows", "Lower `m` or `h`.")
  windows <- lapply(seq_along(grid), function(j) local_window(spec, grid[j], widths[j], as.double(ends[j, ])))
  scales <- vapply(windows, `[[`, 0, "scale")
  if (max(scales) == 0) refuse_exact("y")
  lapply(windows, function(window) {
    if (window$scale > 0) window else replace(window, c("scale", "spread"), list(1e-3 * min(scales[scales > 0])))
  })
}

# Its `scale` gives the fitted value about the right posterior spread. `middle` is the root of the adjustment's.
local_window <- function(spec, at, h, ends) {
  tau <- spec$tau
  rows <- ends[1]:ends[2]
  x <- cbind(1, spec$x[rows] - at)
  y <- spec$y[rows]
  weights <- exp(-0.5 * (x[, 2] / h)^2)
  near <- which(abs(x[, 2]) <= 3 * h)
  near <- near[scattered_rows(length(near), 3000)]
  line <- quantile_fit(weights[near] * x[near, ], weights[near] * y[near], tau)
  residuals <- line$residuals / weights[near]
  residuals[abs(residuals) <= 1e-12 * abs(y[near])] <- 0
  width <- sparsity(residuals, tau, line$rank, weights[near])
  scale <- if (width > 0) tau * (1 - tau) * width else typical_loss(residuals, tau)
  fitted <- drop(x %*% line$coefficients)
  list(
    at = at, h = h, ends = ends, scale = scale * sum(weights^2) / sum(weights), spread = scale / (tau * (1 - tau)),
    root = triangle(x, fitted, weights), middle = triangle(x, weights = weights^2), atom = width == 0,
    rows = sum(weights)^2 / sum(weights^2),
    correction = bias_correction(x[, 2], y, weights, h, tau, line$coefficients)
  )
}

window_parts <- function(spec, name) vapply(spec$windows, function(window) as.double(window[[name]]), 0)

warn_of_windows <- function(spec) {
  if (!warn_if_discrete(spec$y, "y", TRUE) && mean(window_parts(spec, "atom")) > 0.15) {
    warn("ties", "Many values of `y` are tied at the fitted quantile, which makes the bands unreliable there.")
  }
  beyond <- rows_beyond(median(window_parts(spec, "rows")), spec$tau)
  if (beyond < 2) {
    warn("few_rows", "A typical window has about ", format(beyond, digits = 2), " rows beyond the quantile, so the ",
         "fit and its bands are unreliable. Raise `h`.")
  }
}
