#' The horseshoe prior
#'
#' A `prior` for [bqr()] when few of many predictors matter. It shrinks idle coefficients almost to zero and leaves real
#' ones almost alone, where the [lasso][priors] shrinks all alike.
#'
#' Each standardised coefficient is normal with the variance `1 / (1 / (g l)^2 + 1 / slab_sd^2)`. Its own scale `l` is
#' standard half-Cauchy. The shared scale `g` is half-Cauchy about `expected / (p - expected) / sqrt(N)`, for `p`
#' coefficients and `N` rows. The intercept, smooths and group effects are not shrunk.
#'
#' Like the [other priors][priors] it goes with every family, likelihood and term, and there may be more columns than
#' rows. Memory grows with the square of the columns, and is about 3 GB for 10,000. Intervals are the posterior's.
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

horseshoe_prior <- function() shrinkage_prior(horseshoe_spec)

# The `global` scale is Piironen and Vehtari's (2017). The defaults of `expected` and `slab_sd` are round choices.
horseshoe_spec <- function(prior, shape, columns, unit, scale) {
  p <- length(columns)
  expected <- prior$expected %||% min(max(min(p / 5, shape$rows / 20), 1), p / 2)
  if (expected >= p) refuse("expected", paste("under the number of coefficients,", p), expected)
  list(columns = columns, global = expected / (p - expected) / sqrt(shape$rows), slab = prior$slab_sd)
}
