#' The horseshoe prior
#'
#' A `prior` for [bqr()] when few of many predictors matter. It shrinks idle coefficients almost to zero and leaves real
#' ones almost alone, where the [lasso][priors] shrinks all alike.
#'
#' Each standardised coefficient is normal with the variance `1 / (1 / (g l)^2 + 1 / slab_sd^2)`. Its own scale `l` is
#' standard half-Cauchy. The shared scale `g` is half-Cauchy about `expected / (p - expected) / sqrt(N)`, for `p`
#' coefficients and `N` rows. The intercept, smooths and group effects are not shrunk.
#'
#' It goes with every family and likelihood. There may be more columns than rows, unless the fit also has smooths, group
#' effects, an ordinal response or the joint likelihood. Memory grows with the square of the columns, and is about 3 GB
#' for 10,000 of them. Intervals are the posterior's.
#'
#' @param expected (number or `NULL`) A guess at how many coefficients matter. `NULL` is a fifth of them, but at least
#'   one and at most one for every 20 rows.
#' @param slab_sd (number) The largest prior standard deviation of a [standardised][priors] coefficient.
#' @return An object of class `quantmc_prior`.
#' @references Piironen and Vehtari (2017). Sparsity information and regularization in the horseshoe and other shrinkage
#'   priors. *Electronic Journal of Statistics* 11, 5018-5051.
#' @examples
#' round(coef(bqr(mpg ~ ., data = mtcars, prior = prior_horseshoe(), seed = 1)), 2)
#' @export
prior_horseshoe <- function(expected = NULL, slab_sd = 2.5) {
  if (!is.null(expected)) expected <- check_number(expected, "expected", positive = TRUE)
  new_prior("horseshoe", "horseshoe", expected = expected, slab_sd = check_number(slab_sd, "slab_sd", positive = TRUE))
}

is_horseshoe <- function(prior) identical(prior$kind, "horseshoe")

horseshoe_spec <- function(prior, shape) {
  columns <- setdiff(which(shape$assign > 0), unlist(lapply(shape$smooths, `[[`, "columns")))
  p <- length(columns)
  if (p == 0) abort("A horseshoe `prior` needs a predictor to act on, other than a smooth.")
  expected <- prior$expected %||% min(max(min(p / 5, shape$rows / 20), 1), p / 2)
  if (expected >= p) refuse("expected", paste("under the number of coefficients,", p), expected)
  global <- expected / (p - expected) / sqrt(shape$rows)
  list(kind = "horseshoe", columns = as.double(columns), global = global, slab = prior$slab_sd)
}

# Outside the samplers of shrinkage, each coefficient is a penalised block of its own. `unit` is the response's sd.
horseshoe_blocks <- function(prior, shape, unit) {
  spec <- horseshoe_spec(prior, shape)
  c(spec, list(units = unit / shape$sd[spec$columns]))
}

# The response's standard deviation with its outliers put at their fitted medians, as in a calibrated fit. They are
# judged by their residuals: a few rows that a predictor explains are no outliers, however far out they lie.
tame_sd <- function(data, design) {
  x <- data$spec$x[, setdiff(seq_len(ncol(data$spec$x)), penalised_columns(design$smooths)), drop = FALSE]
  y <- data$stand_in
  weights <- data$spec$weights
  data$spec[c("x", "root", "weights")] <- list(x, triangle(x, y), rep(1, length(y)))
  rows <- pilot_rows(data$spec, max(3000, 25 * ncol(x)))
  pilot <- run_pilot(data, list(x = x[, 0, drop = FALSE], assign = integer()), rows, TRUE)
  median <- drop(x %*% pilot$median$coefficients) + pilot$centre
  tame <- ifelse(abs(y - median) > wild_size(pilot$median$residuals), median, y)
  weighted_moments(if (min(tame) < max(tame)) tame else y, weights)$sd
}

# The sampler of those blocks starts from a fit without the horseshoe, which the data must settle.
check_horseshoe_columns <- function(spec, design) {
  free <- setdiff(seq_len(ncol(spec$x)), penalised_columns(design$smooths))
  needs <- "With smooths, group effects, an ordinal response or the joint likelihood, a horseshoe `prior` needs "
  if (length(free) >= nrow(spec$x)) {
    abort(needs, "fewer columns than rows, not ", length(free), " for ", nrow(spec$x), ". Without those it takes more.",
          if (!is.null(design$smooths)) " For a curve, use splines::ns() in place of a smooth.")
  }
  aliased <- free[aliased_columns(triangle(spec$root[, free, drop = FALSE]))]
  if (length(aliased) > 0) {
    abort(needs, "columns that are not aliased, unlike ", listing(colnames(spec$x)[aliased]), ".")
  }
}

# The default `normal` prior, less its rows for those coefficients. The intercept's row holds the columns' means.
beside_horseshoe <- function(normal, blocks, intercept) {
  own <- rowSums(normal$root[, blocks$columns, drop = FALSE] != 0) > 0 & !(intercept & normal$root[, 1] != 0)
  list(root = normal$root[!own, , drop = FALSE], target = normal$target[!own])
}
