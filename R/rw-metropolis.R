#' Random-walk Metropolis
#'
#' From the state `x`, proposes `y = x + step` and moves there with probability
#' `min(1, f(y) / f(x))`, where `f` is the target density. Otherwise the chain stays at `x`.
#'
#' @section A target of your own:
#' The function gets a numeric vector with the names of `x0`, and then `...`. It returns the **log**
#' density, up to a constant. `-Inf` rejects a proposal. So do `NaN` and `NA`, with one warning at the
#' end. The function may draw random numbers: it has its own stream, which `seed` governs.
#'
#' Wrap a density that is not on the log scale in [target_density()].
#'
#' @param target (function, [built-in target][targets] or number) The distribution to sample. A
#'   number, which may also be given as `nu =`, means Student's t with those degrees of freedom.
#' @param sigma (number, numeric vector, matrix or `NULL`) The standard deviation of a normal step or
#'   the half-width of a uniform one, for all coordinates or for each; or the step's covariance
#'   matrix. `NULL` learns scale and covariance during burn-in.
#' @param x0 (numeric vector, or a list with one per chain) The start. A built-in target needs none.
#' @param ... Further arguments to `target`.
#' @param step (string) The distribution of the step.
#' @param lower,upper (numeric vector) Bounds, for all coordinates or for each. A proposal beyond
#'   them is rejected without calling `target`.
#' @param record (logical) Keep every proposal, for [proposals()].
#' @inheritParams quantmc-arguments
#' @return A [fit][quantmc_fit], with columns named as `x0` is, or else `x` or `x[i]`.
#' @references Metropolis, Rosenbluth, Rosenbluth, Teller and Teller (1953). Equation of state
#'   calculations by fast computing machines. *Journal of Chemical Physics* 21, 1087-1092.
#' @examples
#' plot(rw_metropolis(nu = 4, sigma = 2, x0 = 25, n = 2000))
#'
#' # The rate of Poisson counts under a flat prior, with a learned step
#' log_posterior <- function(rate, counts) sum(dpois(counts, rate, log = TRUE))
#' rw_metropolis(log_posterior, x0 = c(rate = 1), counts = c(3, 5, 2, 4), lower = 0)
#' @export
rw_metropolis <- function(target, sigma = NULL, x0, n = 10000, ..., step = c("normal", "uniform"),
                          lower = -Inf, upper = Inf, record = FALSE, burnin = NULL, thin = 1, chains = 1,
                          cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL,
                          progress = interactive()) {
  extra <- list(...)
  if (missing(target) && "nu" %in% names(extra)) {
    target <- check_number(extra[["nu"]], "nu", positive = TRUE)
    extra[["nu"]] <- NULL
  }
  check_call(optional = "x0", dots = TRUE)
  if (is.numeric(target)) target <- target_t(check_number(target, "target", positive = TRUE))
  step <- check_choice(step, "step")
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress, record)
  set_up <- set_up_target(target, if (!missing(x0)) x0, run, extra, names(formals()), lower, upper)
  size <- length(set_up$columns)
  model <- list(
    title = paste("Random-walk Metropolis on", set_up$label), columns = set_up$columns,
    spec = list(
      kind = "walk", target = set_up$spec, step = step_spec(sigma, size, step == "uniform"),
      lower = set_up$lower, upper = set_up$upper
    ),
    advice = if (is.null(sigma)) paste(longer_run, "Also check that `target` is a proper log density.")
  )
  model$call <- match.call()
  run_sampler(model, run, "rw_metropolis", set_up$starts, if (is.null(sigma)) learning_burnin(run, size) else 0)
}
