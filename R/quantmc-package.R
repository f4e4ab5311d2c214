#' quantmc: Markov chain Monte Carlo and Bayesian quantile regression
#'
#' Three families of samplers, all of which return [coda][coda::mcmc] objects:
#'
#' * the samplers of a first course, such as [rw_metropolis()] and [gibbs()];
#' * Bayesian quantile regression: [bqr()], [nlbqr()] and [lpbqr()];
#' * time series defined by their quantiles: [qar()], [qvar()] and [caviar()], with [backtest()].
#'
#' [from-quantreg] sets quantreg's functions beside ours. [quantmc-arguments] lists
#' the arguments that all samplers share and the size limits, and [quantmc_fit]
#' what can be done with any fit. `browseVignettes("quantmc")` opens the lessons.
#'
#' @section Errors and warnings:
#' Errors have class `quantmc_error` and warnings class `quantmc_warning`. A condition raised by
#' your own function reaches your handlers unchanged. Warnings also have a class for their cause:
#' `quantmc_convergence`, `quantmc_few_rows`, `quantmc_few_clusters`, `quantmc_few_draws`,
#' `quantmc_far_groups`, `quantmc_ties`, `quantmc_shape`,
#' `quantmc_follow_up`, `quantmc_misfit`, `quantmc_density`, `quantmc_weights`, `quantmc_pooled`,
#' `quantmc_smooth`, `quantmc_text`, `quantmc_strong_prior`, `quantmc_quantreg`, `quantmc_extrapolation`,
#' `quantmc_start`, `quantmc_prices`, `quantmc_outliers`, `quantmc_row_scales`, `quantmc_gaps` or
#' `quantmc_undefined`. One kind can be silenced with `suppressWarnings(..., classes = )`.
#'
#' @useDynLib quantmc, .registration = TRUE
#' @import graphics stats
#' @importFrom coda as.mcmc as.mcmc.list
#' @keywords internal
"_PACKAGE"
