# Whether an independent proposal reaches all of its target.

warn_if_uneven <- function(spec, seed) {
  fault <- with_stream(proposal_fault(spec), seed, stream = 1e4 + 1)
  if (!is.null(fault)) {
    warn(
      "weights", "The weights, target over `proposal`, are too uneven: ", fault, ". The draws can look healthy and ",
      "still miss part of the target. Use a proposal that is a little wider than the target, with heavier tails."
    )
  }
}

# A fault in the functions themselves is left for the run to report.
proposal_fault <- function(spec) {
  size <- spec$draw$size
  draw <- caller(spec$draw)
  points <- on_trial(matrix(vapply(seq_len(2000), function(k) as.double(draw()), numeric(size)), size))
  # Proposals with ties are discrete, and have neither tails nor edges.
  if (is.null(points) || !all(is.finite(points)) || sum(duplicated(points[1, ])) > 100) return(NULL)
  heights <- log_target(spec$target, t(points))
  weights <- heights - apply(points, 2, prober(spec$log_density, from = spec$draw$template))
  weights <- sort(weights[is.finite(weights)], decreasing = TRUE)
  if (length(weights) <= 100) return(NULL)
  # Hill's estimate, from two depths: weights that are uneven but bounded flatten out at the top.
  index <- function(count) mean(weights[seq_len(count)]) - weights[count + 1]
  if (index(100) > 0.6 && index(20) > 0.4) return("a few proposals hold most of the weight")
  # A formula that has fallen to zero at the edge often rises again past it, outside the support that was meant.
  near <- function(gap) log_target(spec$target, t(past_edges(points, points[, which.max(heights)], gap)))
  if (any(pmin(near(0), near(0.1)) > max(heights, na.rm = TRUE) - 2.5, na.rm = TRUE)) {
    "the target is still high where no proposal lands (if that is outside its support, return -Inf there)"
  }
}

# The point `best`, with each coordinate in turn moved past either end of its range, by the share `gap`.
past_edges <- function(points, best, gap) {
  moved <- lapply(seq_along(best), function(j) {
    ends <- range(points[j, ])
    lapply(ends + c(-gap, gap) * diff(ends), function(end) replace(best, j, end))
  })
  matrix(unlist(moved), length(best))
}
