#' Priors for quantile regression
#'
#' Values for the `prior` argument of [bqr()]. Each makes the posterior proper even with collinear
#' predictors, or more columns than rows. So does [prior_horseshoe()].
#'
#' * `prior_normal()`: independent normal coefficients, the intercept included, in the data's units.
#' * `prior_lasso()`: Laplace priors on the standardised coefficients. Their rate is learned, under a
#'   gamma prior with shape 1 and rate 0.1. The adaptive form has a rate for each coefficient, and so
#'   shrinks large ones less.
#' * `prior_spike_slab()`: each term is either left out, with coefficients of exactly zero, or has
#'   normal coefficients (the slab). A factor's columns enter together. See [inclusion_probs()].
#'
#' A standardised coefficient is the change in the response, in its standard deviations, for one
#' standard deviation of the predictor. For a binary response the unit is the standard deviation of
#' the latent error. Results come back in the data's units, and the intercept is never shrunk.
#'
#' The lasso and the spike and slab weigh the prior against the data, so they need the data's weight to be
#' right. They use the [calibrated likelihood][bqr-likelihood] by default, and leave outliers out of the
#' response's standard deviation.
#'
#' @section With other parts of a model:
#' Every prior goes with every family and likelihood, and with [smooths][bqr-smooths] and [group effects][bqr-groups].
#' The exception is `prior_lasso(lambda = )`, which needs a [fixed or calibrated scale][bqr-combinations].
#' A prior acts on the other terms: a smooth has its own penalty and is never left out.
#'
#' A slope that also varies by group, as in `y ~ x + (x | g)`, cannot be removed by shrinking it, as the groups' effects
#' would take it over. So the lasso does not shrink it, unless `lambda` has a value for each coefficient, and the spike
#' and slab always keeps its term, as `keep` does. The horseshoe shrinks it like any other.
#'
#' The [joint likelihood][bqr-joint], which group effects take by default, is one model for all quantiles. The prior
#' then acts at `tau` if that is one quantile, and otherwise at the median. A term that is shrunk or left out there
#' may still widen the spread, and so move other quantiles. With `scale = ~ 1` none can. To select at each quantile,
#' fit each `tau` on its own.
#'
#' @section Limits of the intervals:
#' Under the lasso and the spike and slab, intervals are the posterior's. Shrinkage buys less error on idle slopes with
#' some bias on real ones, and the intervals do not allow for all of that bias. These are the percentages of 90%
#' intervals that held the true slope, with 300 rows and about 20 predictors, of which 15 were idle, at `tau` 0.5
#' and 0.9:
#'
#' | Prior | Strong slopes | Strong slopes in real wages | Weak slopes (2 standard errors) | Idle slopes |
#' | --- | --- | --- | --- | --- |
#' | Flat | 89-93 | 87-89 | 88-93 | 89-91 |
#' | Lasso | 81-83 | 42-54 | 82-92 | 97-99 |
#' | Adaptive lasso | 90-94 | 72-82 | 84-95 | 98-99 |
#' | Spike and slab | 90-95 | 83-88 | 43-64 | 100 |
#'
#' * The lasso shrinks strong slopes too. It does most harm where correlated predictors offset each other, as
#'   experience and its square do for wages, and the intercept is then off as well. The adaptive form is safer.
#' * The spike and slab often takes a weak slope for zero. An interval at zero does not show that a term is idle.
#' * Far out in a heavy tail, with few rows beyond the quantile for each predictor, the intercept lies too far out. Its
#'   intervals covered 60-78% at `tau` 0.9 with t errors.
#'
#' So use these priors to predict and to select. For an interval on one slope, fit with the flat prior if there are
#' enough rows.
#'
#' @param mean,sd (numeric vector) The prior means and standard deviations: one for all coefficients,
#'   or one each, in order or by name. An infinite `sd` is flat.
#' @param adaptive (logical) Whether each coefficient has its own rate.
#' @param lambda (numeric vector or `NULL`) Fixes the lasso's penalty, as in [quantreg::rq.fit.lasso()]: the posterior's
#'   mode minimises the check loss plus `sum(lambda * abs(beta)) / 2`, in the data's units. One value for every
#'   coefficient but the intercept, or one for each, with 0 for the intercept.
#' @param inclusion (numeric vector or `NULL`) The prior probability that a term is in: one for all terms, or one
#'   each, in order or by name. `NULL` is 0.5, or less if that would expect over one column for every four rows.
#' @param slab_sd (numeric vector or `NULL`) The slab's standard deviation in the data's units, for all
#'   coefficients but the intercept or for each. `NULL` is 1 on the standardised scale.
#' @param keep (character vector, one-sided formula or `NULL`) Terms that are always in.
#' @return An object of class `quantmc_prior`.
#' @references Li, Xi and Lin (2010). Bayesian regularized quantile regression. *Bayesian Analysis* 5, 533-556.
#' @examples
#' coef(bqr(mpg ~ wt, data = mtcars, prior = prior_normal(c(30, 0), sd = c(10, 1)), seed = 1))
#' coef(bqr(mpg ~ ., data = mtcars, prior = prior_lasso(), seed = 1))
#' inclusion_probs(bqr(mpg ~ ., data = mtcars, prior = prior_spike_slab(keep = "wt"), seed = 1))
#' @name priors
NULL

new_prior <- function(kind, label, ...) structure(list(kind = kind, label = label, ...), class = "quantmc_prior")

#' @export
print.quantmc_prior <- function(x, ...) {
  cat("Prior: ", x$label, "\n", sep = "")
  for (name in setdiff(names(Filter(length, x)), c("kind", "label", "adaptive"))) {
    cat("  ", name, ": ", listing(show_values(x[[name]]), ""), "\n", sep = "")
  }
  invisible(x)
}
