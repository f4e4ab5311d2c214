#' The samplers of a quantile regression
#'
#' Every `method` of [bqr()] draws from the same posterior.
#'
#' * `"auto"` has no latent variables, and reads only the rows whose residual can change sign. Burn-in
#'   chooses Hamiltonian moves, or independence moves with a few of those. With no more rows than coefficients, it
#'   becomes `"gibbs"`.
#' * `"gibbs"` is the sampler of Kozumi and Kobayashi.
#' * `"metropolis"` is a random walk, whose step is learned during burn-in.
#'
#' @section Selection and shrinkage:
#' With many rows for each column, `"auto"` still needs no latent variables. Otherwise it alternates an over-relaxed
#' Gibbs sweep with Metropolis moves from which they are integrated out. Powell's model and weighted censored rows get
#' those moves alone. With more columns than rows, a sweep's time grows in proportion to the columns.
#'
#' @section Many levels:
#' A factor of 100 levels or more is not expanded into columns, so time and memory follow the rows. That needs a
#' continuous, count or ordinal response, and the default prior and contrasts. It does not go with smooths, group
#' effects, the joint likelihood, an interaction with the factor, or a level whose weights are all zero. The names of
#' the coefficients are the same, and so is the posterior at any one scale.
#'
#' Adjusted and jackknife intervals then take each level's own value as independent of the rest. A level with under
#' ten rows beyond the quantile has only a rough interval, and [group effects][bqr-groups] suit it better.
#' [anova()], [compare_rq()] and [model.matrix()] expand the factor, within the [size limit][quantmc-arguments].
#' @references Kozumi and Kobayashi (2011). Gibbs sampling methods for Bayesian quantile regression. *Journal of
#'   Statistical Computation and Simulation* 81, 1565-1578.
#'
#'   Bhattacharya, Chakraborty and Mallick (2016). Fast sampling with Gaussian scale mixture priors in high-dimensional
#'   regression. *Biometrika* 103, 985-991.
#' @examples
#' rates <- sapply(c("auto", "gibbs", "metropolis"), function(method) {
#'   diagnostics(bqr(dist ~ speed, 0.75, cars, method = method, seed = 1))$ess_bulk
#' })
#' round(rates)
#' @name bqr-samplers
NULL
