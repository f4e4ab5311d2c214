# The joint likelihood as Rust takes it: rows in standard units, knots and priors. See ?"bqr-joint". Unexplained numbers
# are round choices.

# `data` is from bqr_data(), and `prior` is from prior_spec(). `effects` is a guess at what groups
# do to each row: their `shifts` leave its `residuals`, whose spread they multiply by `stretch`.
joint_spec <- function(design, data, prior, tau, proper, effects = NULL) {
  spec <- data$spec
  if (!is.null(effects)) {
    # The pilot sees each row as if it were in a typical group.
    taken <- effects$shifts + effects$residuals * (1 - 1 / effects$stretch)
    data[c("spec", "stand_in")] <- list(less(spec, taken), data$stand_in - taken)
  }
  count <- nrow(spec$x)
  knots <- joint_knots(count, tau)
  size <- ncol(spec$x) + (ncol(spec$x) - length(penalised_columns(design$smooths))) * length(knots)
  check_size(8 * size^2, "The joint likelihood's curvature", "Use fewer columns, or a `likelihood` for one quantile.")
  spread <- spread_design(design, spec)
  if (!is.null(prior$shrinkage) && ncol(spread$x) - length(penalised_columns(spread$smooths)) >= count) {
    abort("Under the joint likelihood each term also moves the spread, which the `prior` does not shrink. ",
          counted(count, "row"), " cannot settle so many: name a few terms in `scale`, or use `scale = ~ 1`.")
  }
  pilot <- unweighted_pilot(data, proper, spread)
  if (!has_residuals(pilot)) abort("Too few rows lie off the fit for `likelihood = \"joint\"` to learn their shape.")
  terms <- spread_terms(design, spec, stretching_columns(spread, pilot$scales))
  scales <- 1 / rep_len(row_sharpness(pilot$scales, spread), count)
  basis <- joint_basis(spec$x, terms, pilot, scales, settling_root(prior, spec$smooths))
  residuals <- pilot$median$residuals / drop(spec$x[pilot$rows, , drop = FALSE] %*% basis$spread[, 1])
  sizes <- rough_sizes(residuals, knots)
  # Unequal weights hold less information than their sum says. Kish's factor takes that off.
  weights <- spec$weights * sum(spec$weights) / sum(spec$weights^2)
  rows <- standard_rows(basis, spec$x, spec$lower, spec$upper %||% spec$lower, weights)
  rows$rough <- if (!is.null(effects)) effects$shifts / rows$scale
  rows <- without_wild(rows, rows$rough %||% 0, pmax(effects$stretch %||% 1, 1))
  prior_at <- if (length(tau) == 1) qt(tau, 4) else 0
  list(
    basis = basis, rows = rust_rows(rows), wild = rows$wild, knots = knots,
    nesting = backsolve(basis$location, basis$spread), shape = shape_prior(knots, ncol(basis$spread) - 1),
    prior = prior_in(basis, prior$prior), shrinkage = prior$shrinkage, prior_at = prior_at, log_sizes = log(sizes),
    # The sampler shrinks the coefficients that it moves, which are those at the anchor.
    anchor = if (is.null(prior$shrinkage)) densest_knot(knots, sizes) else prior_at
  )
}

# Quantiles of t with 4 degrees of freedom, evenly spaced in normal scores. They reach as far as about four rows
# do, or as `tau` does, and draw closer as the rows grow. Up to 400 rows a gap is at most 0.78, a third of qnorm(0.99).
joint_knots <- function(rows, tau) {
  reach <- -qnorm(min(max(min(0.01, 4 / rows), 5e-4), tau, 1 - tau))
  each_side <- min(ceiling(reach / (0.78 * min(400 / rows, 1)^0.1)), 8)
  upper <- -qt(pnorm(-reach * seq_len(each_side) / each_side), 4)
  c(-rev(upper), 0, upper)
}

normal_scores <- function(knots) -sign(knots) * qnorm(pt(-abs(knots), 4))

shape_prior <- function(knots, terms) {
  scores <- normal_scores(knots)
  gap <- diff(scores[1:2]) / 0.78
  u <- scores / 2.33
  walk <- outer(abs(scores), abs(scores), pmin) * (outer(scores, scores) > 0) / 0.78
  covariance <- 3^2 + 1.5^2 * outer(u, u) + outer(u^2, u^2) + 0.25^2 * walk
  crowding <- sqrt(min(3 / terms, 1))
  list(
    prior = list(root = chol(solve(covariance)), target = numeric(length(knots))),
    level = t(knots == 0) / (0.5 * crowding),
    steps = diff(diag(length(knots))) / (0.08 * crowding * sqrt(gap)), df = 3, mixed = TRUE
  )
}

# A response far beyond all others would stretch the whole tail towards it. It is censored at the furthest of
# those others, so that only its side counts, as in quantile regression. `wild` says how many are. Distances are
# from each row's `centre`, in its `unit`.
without_wild <- function(rows, centre, unit) {
  cut <- function(distances) {
    sorted <- c(1, sort(distances[distances > 1]))
    far <- which(sorted[-1] > pmin(pmax(10, 3 * sorted[-length(sorted)]), 1000))
    far <- far[length(sorted) - far <= length(distances) / 5]
    if (length(far) > 0) sorted[far[1]] else Inf
  }
  below <- (centre - rows$upper) / unit
  above <- (rows$lower - centre) / unit
  ends <- c(cut(below), cut(above))
  low <- below > ends[1]
  high <- above > ends[2]
  rows$lower[low | high] <- ifelse(high, centre + unit * ends[2], -Inf)[low | high]
  rows$upper[low | high] <- ifelse(high, Inf, centre - unit * ends[1])[low | high]
  c(rows, wild = sum(low, high))
}

# A guess at the slope of the residuals' quantile function at each knot, which outliers cannot spoil.
rough_sizes <- function(residuals, knots) {
  from <- pmin(pmax(pnorm(normal_scores(knots) - 0.4), 0.03), 0.9)
  to <- pmin(pmax(pnorm(normal_scores(knots) + 0.4), 0.1), 0.97)
  rise <- quantile(residuals, to, names = FALSE) - quantile(residuals, from, names = FALSE)
  pmin(pmax(rise / (qt(to, 4) - qt(from, 4)), 0.03), 10)
}

# The knot whose quantile the data fix best.
densest_knot <- function(knots, sizes) {
  tau <- pt(knots, 4)
  errors <- sizes * sqrt(tau * (1 - tau)) / dt(knots, 4)
  knots[which.min(replace(errors, pmin(tau, 1 - tau) < 0.03, Inf))]
}
