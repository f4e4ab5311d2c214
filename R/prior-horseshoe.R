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
#' effects, an ordinal response or the joint likelihood. Intervals are the posterior's.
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

# Outside the samplers of shrinkage, each coefficient is a penalised block of its own. `unit` is the response's spread.
horseshoe_blocks <- function(prior, shape, unit) {
  spec <- horseshoe_spec(prior, shape)
  c(spec, list(units = unit / shape$sd[spec$columns]))
}

# The default `normal` prior, less its rows for those coefficients. The intercept's row holds the columns' means.
beside_horseshoe <- function(normal, blocks, intercept) {
  own <- rowSums(normal$root[, blocks$columns, drop = FALSE] != 0) > 0 & !(intercept & normal$root[, 1] != 0)
  list(root = normal$root[!own, , drop = FALSE], target = normal$target[!own])
}
