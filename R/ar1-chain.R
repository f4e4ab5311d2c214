#' A first-order autoregression
#'
#' The Markov chain `x[t] = theta * x[t - 1] + e[t]`, with normal errors. For `|theta| < 1` its
#' stationary distribution is normal, with mean 0 and variance `sigma^2 / (1 - theta^2)`.
#'
#' @param theta (number) The coefficient. At 1 the chain is a random walk, and beyond 1 it explodes.
#' @param sigma (number) The standard deviation of the errors.
#' @param x0 (number, or a list with one per chain) The start. Left out, the first chain starts at 0
#'   and the others around it.
#' @inheritParams quantmc-arguments
#' @return A [fit][quantmc_fit] with the column `x`.
#' @references Robert and Casella (2004). *Monte Carlo Statistical Methods*. Springer.
#' @examples
#' plot(ar1_chain(0.9, seed = 1), "histogram")
#' @export
ar1_chain <- function(theta, sigma = 1, x0 = 0, n = 10000, burnin = NULL, thin = 1, chains = 1,
                      cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL, progress = interactive(),
                      ...) {
  check_call()
  theta <- check_number(theta, "theta")
  sigma <- check_number(sigma, "sigma", positive = TRUE)
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  disperse <- function(chain) (chain > 1) * rnorm(1, 0, 2 * sigma / sqrt(max(1 - theta^2, 1e-4)))
  starts <- chain_starts(if (!missing(x0)) x0, run, function(x) check_number(x, "x0"), disperse)
  model <- list(
    title = sprintf("AR(1) chain with theta = %g", theta), columns = "x",
    spec = list(kind = "ar1", theta = theta, sigma = sigma), always_accepts = TRUE
  )
  model$call <- match.call()
  run_sampler(model, run, "ar1_chain", starts)
}
