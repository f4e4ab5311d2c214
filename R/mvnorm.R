#' A multivariate normal mean with its precision or covariance
#'
#' The rows of `y` are normal with mean `mu`, and the priors are independent.
#'
#' * `gibbs_mvnorm()`: the precision `lambda` is Wishart with `nu0` degrees of freedom and scale `s0`,
#'   and `mu` is normal with mean `mu0` and **precision** `psi0`. Both conditionals are drawn exactly.
#' * `mh_mvnorm()`: the covariance `Sigma` is Wishart with `df0` degrees of freedom and scale `v0`,
#'   and `mu` is normal with mean `mu0` and **covariance** `c0`. That is not conjugate, so the mean
#'   and a triangular factor of `Sigma` are moved in turn by Metropolis steps learned during burn-in.
#'   Every `Sigma` is positive definite.
#'
#' A Wishart matrix has mean degrees of freedom times scale. For each matrix argument, a number or a
#' vector stands for a diagonal matrix.
#'
#' @param y (matrix or data frame) The data, a row for each observation.
#' @param mu0 (numeric vector) The prior mean of `mu`.
#' @param psi0,c0 (matrix) The prior precision, or covariance, of `mu`.
#' @param nu0,df0 (number) The Wishart prior's degrees of freedom. They may be below the dimension, as
#'   long as the posterior is proper.
#' @param s0,v0 (matrix) The Wishart prior's scale.
#' @inheritParams quantmc-arguments
#' @return A [fit][quantmc_fit] with the columns `mu[i]`, then `lambda[i,j]` or `Sigma[i,j]` for `i <= j`.
#' @references Gelman, Carlin, Stern, Dunson, Vehtari and Rubin (2013). *Bayesian Data Analysis*. CRC Press.
#' @examples
#' gibbs_mvnorm(mtcars[c("mpg", "cyl")], psi0 = 0.01, mu0 = c(20, 6), nu0 = 2, s0 = diag(2), seed = 1)
#' mh_mvnorm(rbind(c(4, 5), c(3, 3), c(4, 2)), mu0 = 0, c0 = diag(2), df0 = 2, v0 = diag(2), seed = 1)
#' @export
gibbs_mvnorm <- function(y, psi0, mu0, nu0, s0, n = 10000, burnin = NULL, thin = 1, chains = 1,
                         cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL, progress = interactive(),
                         ...) {
  check_call()
  y <- check_multivariate(y)
  size <- ncol(y)
  nu0 <- check_number(nu0, "nu0")
  if (nu0 < 0 || nu0 + nrow(y) <= size - 1) {
    refuse("nu0", paste("above", max(size - 1 - nrow(y), 0), "for a proper posterior"), nu0)
  }
  spec <- c(sufficient_statistics(y), list(
    kind = "mvnorm", prior_mean = check_numbers(mu0, "mu0", size),
    prior_precision = check_covariance(psi0, "psi0", size), df = nu0,
    inverse_scale = chol2inv(chol(check_covariance(s0, "s0", size)))
  ))
  model <- list(
    title = "Gibbs sampler for a normal mean and precision", columns = mean_and_matrix("lambda", size),
    spec = spec, always_accepts = TRUE, advice = longer_run
  )
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  model$call <- match.call()
  run_sampler(model, run, "gibbs_mvnorm")
}

#' @rdname gibbs_mvnorm
#' @export
mh_mvnorm <- function(y, mu0, c0, df0, v0, n = 10000, burnin = NULL, thin = 1, chains = 1,
                      cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL, progress = interactive(),
                      ...) {
  check_call()
  y <- check_multivariate(y)
  size <- ncol(y)
  entries <- size * (size + 1) / 2
  check_size(4 * entries^2, "Learning the step for `Sigma`", "Use fewer columns of `y`.")
  df0 <- check_number(df0, "df0", positive = TRUE)
  # Rows within a hyperplane make the likelihood unbounded as Sigma becomes singular.
  least <- size + nrow(y) - 2
  if (df0 <= least && length(aliased_columns(triangle(cbind(1, y)))) > 0) {
    abort(
      "The rows of `y` do not span its ", counted(size, "column"), ", so the posterior may be improper with ",
      "`df0` = ", df0, ". Drop constant or collinear columns, or raise `df0` above ", least, "."
    )
  }
  prior <- list(centre = check_numbers(mu0, "mu0", size), factor = upper_factor(check_covariance(c0, "c0", size)))
  spec <- c(sufficient_statistics(y), list(
    kind = "covariance", mean_prior = prior, df = df0,
    inverse_scale = chol2inv(chol(check_covariance(v0, "v0", size)))
  ))
  model <- list(
    title = "Metropolis blocks for a normal mean and covariance", columns = mean_and_matrix("Sigma", size),
    blocks = c("mu", "Sigma"), spec = spec, advice = longer_run
  )
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  model$call <- match.call()
  run_sampler(model, run, "mh_mvnorm", burnin = walk_burnin(entries))
}

check_multivariate <- function(y) {
  y <- check_table(y, "y")
  check_size(4 * ncol(y)^2, paste("A covariance of", counted(ncol(y), "column")), "Is `y` transposed?")
  y
}

mean_and_matrix <- function(name, size) {
  c(indexed_names("mu", size), paste0(name, "[", sequence(seq_len(size)), ",", rep(1:size, 1:size), "]"))
}
