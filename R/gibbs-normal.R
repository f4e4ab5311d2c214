#' Gibbs sampling of a bivariate normal
#'
#' Draws `x` given `y`, then `y` given `x`. In standard units each conditional is normal with mean
#' `rho` times the other coordinate and variance `1 - rho^2`, so either series has lag-one
#' autocorrelation `rho^2`.
#'
#' @param rho (number) The correlation, strictly between -1 and 1.
#' @param mean,sd (numeric vector) The two means and standard deviations.
#' @param x0 (numeric vector, or a list with one per chain) The start. Left out, the first chain starts
#'   at `mean` and the others around it.
#' @inheritParams quantmc-arguments
#' @return A [fit][quantmc_fit] with the columns `x` and `y`.
#' @inherit gibbs references
#' @examples
#' fit <- gibbs_binorm(5000, rho = 0.7, x0 = c(-3, 3), seed = 1)
#' plot(fit, "path", steps = 20)
#' @export
gibbs_binorm <- function(n = 10000, rho, mean = c(0, 0), sd = c(1, 1), x0, burnin = NULL, thin = 1,
                         chains = 1, cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL,
                         progress = interactive(), ...) {
  check_call(optional = "x0")
  rho <- check_number(rho, "rho")
  if (abs(rho) >= 1) refuse("rho", "strictly between -1 and 1", rho, "The first argument is `n`.")
  mean <- check_numbers(mean, "mean", 2)
  sd <- check_numbers(sd, "sd", 2, positive = TRUE)
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  disperse <- function(chain) mean + (chain > 1) * rnorm(2, 0, 2 * sd)
  starts <- chain_starts(if (!missing(x0)) x0, run, function(x) check_numbers(x, "x0", 2), disperse)
  model <- list(
    title = sprintf("Gibbs sampler for a bivariate normal with rho = %g", rho), columns = c("x", "y"),
    spec = list(kind = "binorm", rho = rho, mean = mean, sd = sd), always_accepts = TRUE
  )
  model$call <- match.call()
  run_sampler(model, run, "gibbs_binorm", starts)
}

#' Gibbs sampling of a normal mean and variance
#'
#' The data are normal with mean `theta` and variance `sigma2`. The priors are independent: `theta`
#' is normal with mean `theta0` and variance `tau2`, and `sigma2` is inverse gamma with shape `a` and
#' rate `b`. Each conditional is then of the same family as its prior.
#'
#' @param x (numeric vector) The data.
#' @param theta0,tau2 (number) The prior mean and variance of `theta`.
#' @param a,b (number) The prior shape and rate of `sigma2`.
#' @param x0 (numeric vector, a list with one per chain, or `NULL`) The start, `c(theta, sigma2)`.
#'   `NULL` takes a random start from a short preliminary run.
#' @inheritParams quantmc-arguments
#' @return A [fit][quantmc_fit] with the columns `theta` and `sigma2`.
#' @inherit gibbs references
#' @examples
#' energy <- c(91, 504, 557, 609, 693, 727, 764, 803, 857, 929, 970, 1043, 1089, 1195, 1384, 1713)
#' gibbs_normal(energy, theta0 = mean(energy), tau2 = 10, a = 0.1, b = 0.1, seed = 1)
#' @export
gibbs_normal <- function(x, theta0, tau2, a, b, n = 10000, x0 = NULL, burnin = NULL, thin = 1, chains = 1,
                         cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL, progress = interactive(),
                         ...) {
  check_call()
  sample <- sufficient_statistics(check_table(x, "x", columns = 1))
  spec <- c(sample, list(
    kind = "normal", theta0 = check_number(theta0, "theta0"), tau2 = check_number(tau2, "tau2", positive = TRUE),
    shape = check_number(a, "a", positive = TRUE), rate = check_number(b, "b", positive = TRUE)
  ))
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  check_start <- function(start) {
    start <- check_numbers(start, "x0", 2)
    if (start[2] <= 0) refuse("x0", "a mean and a positive variance", start)
    start
  }
  model <- list(
    title = "Gibbs sampler for a normal mean and variance", columns = c("theta", "sigma2"), spec = spec,
    always_accepts = TRUE, advice = longer_run
  )
  model$call <- match.call()
  run_sampler(model, run, "gibbs_normal", if (!is.null(x0)) chain_starts(x0, run, check_start))
}

sufficient_statistics <- function(y) {
  list(count = as.double(nrow(y)), mean = colMeans(y), scatter = crossprod(triangle(centred(y))))
}
