# The units in which the joint likelihood sees a row. Tuned numbers are round choices.

# The columns on which the spread may depend, as combinations of the model's, and the `constant` if it is one too.
# Only the `used` columns of spread_design() count.
spread_terms <- function(design, spec, used) {
  kept <- independent_predictors(spec$root)
  if (length(kept) == 0) abort("Every column of the `formula` is zero, so nothing can carry the quantiles.")
  combine <- function(columns) {
    found <- within_span(spec$x[, kept, drop = FALSE], columns)
    if (!is.null(found)) diag(ncol(spec$x))[, kept, drop = FALSE] %*% found
  }
  ones <- matrix(1, nrow(spec$x))
  if (is.null(design$spread)) {
    used <- used[independent_columns(spec$root[, used, drop = FALSE])]
    return(list(all = diag(ncol(spec$x))[, used, drop = FALSE], constant = combine(ones)))
  }
  columns <- cbind(ones, spread_design(design, spec)$x[, used, drop = FALSE])
  all <- combine(columns[, independent_columns(columns), drop = FALSE])
  if (is.null(all)) {
    abort("Under `likelihood = \"joint\"` the spread moves the quantiles, so `formula` needs an intercept and every ",
          "term of `scale`.")
  }
  list(all = all, constant = all[, 1])
}

# Each row is divided by a rough scale that is linear in its columns, so its quantiles stay linear, and the floor and
# the priors follow its own spread. Returns that scale and the other `spread` terms, the `location` terms and the
# pilot's `centre`, all as coefficients of `x`, and the `least` scale.
joint_basis <- function(x, terms, pilot, scales, prior_root) {
  own <- linear_scale(x, terms, scales)
  residuals <- pilot$median$residuals / drop(x[pilot$rows, , drop = FALSE] %*% own)
  own <- own * order_statistic(abs(residuals[residuals != 0]), 0.5) / qt(0.75, 4)
  scales <- drop(x %*% own)
  x <- x / scales
  # The scale takes the place of the term that does most to make it.
  shares <- abs(qr.solve(terms$all, own, tol = 0)) * sqrt(colSums((x %*% terms$all)^2))
  spread <- cbind(own, terms$all[, -which.max(shares), drop = FALSE])
  spread <- spread %*% backsolve(triangle(x %*% spread) / sqrt(nrow(x)), diag(ncol(spread)))
  # A rare level or a long tail would otherwise let its rows stretch almost freely.
  spread <- t(t(spread) / sqrt(pmax(colMeans((x %*% spread)^4) / 3, 1)))
  root <- triangle(rbind(triangle(x), prior_root)) / sqrt(nrow(x))
  location <- backsolve(root, diag(ncol(x)))
  list(spread = unname(spread), location = location, centre = median_coefficients(pilot), least = min(scales))
}

# The combination that comes nearest to `scales` in ratio, drawn towards a constant until it is safely positive.
linear_scale <- function(x, terms, scales) {
  nearest <- least_squares(triangle(x %*% terms$all / scales, rep(1, nrow(x))))$coefficients
  flat <- drop(terms$constant %||% 0) * exp(mean(log(scales)))
  for (share in c(0, 0.01, 0.03, 1:10 / 10)) {
    found <- (1 - share) * drop(terms$all %*% (nearest %||% numeric(ncol(terms$all)))) + share * flat
    least <- min(x %*% found / scales)
    if (least > if (share == 1 || is.null(terms$constant)) 0 else 0.25) return(found)
  }
  abort("Without an intercept these quantiles must cross: `likelihood = \"joint\"` needs one in the `formula`.")
}

row_scales <- function(basis, x) pmax(as.vector(x %*% basis$spread[, 1]), basis$least)

# A normal prior on the coefficients, as one on those of `basis`.
prior_in <- function(basis, prior) {
  list(root = prior$root %*% basis$location, target = prior$target - drop(prior$root %*% basis$centre))
}

rust_rows <- function(rows) without(rows, c("centre", "scale", "wild"))

# Rows in the units of `basis`, with their `centre` and `scale`. Rust's tails are exact within 1e30 scales.
standard_rows <- function(basis, x, lower = 0, upper = NULL, weights = 1, limits = NULL) {
  scale <- row_scales(basis, x)
  centre <- as.vector(x %*% basis$centre)
  standard <- function(y) {
    reach <- ifelse(is.finite(y), 1e30, Inf)
    as.double(pmin(pmax((y - centre) / scale, -reach), reach))
  }
  c(lapply(limits, standard), list(
    x = unname(x %*% basis$location) / scale, spread = unname(x %*% basis$spread) / scale, lower = standard(lower),
    upper = if (!is.null(upper)) standard(upper), weights = rep_len(as.double(weights), nrow(x)), centre = centre,
    scale = scale
  ))
}

in_data_units <- function(draws, basis) tcrossprod(draws, basis$location) + rep(basis$centre, each = nrow(draws))
