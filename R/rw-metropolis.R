#' Random-walk Metropolis
#'
#' From the state `x`, proposes `y = x + step` and moves there with probability
#' `min(1, f(y) / f(x))`, where `f` is the target density. Otherwise the chain stays at `x`.
#'
#' @section A target of your own:
#' The function gets a numeric vector with the names of `x0`, or the blocks of a named list `x0` as its arguments; and
#' then `data` and `...`. It returns the **log** density, up to a constant, and `-Inf` outside the support. It is
#' compiled if it can be: see [quantmc-compile]. Wrap a density that is not on the log scale in [target_density()].
#'
#' @param target (function, [built-in target][targets] or number) The distribution to sample. A
#'   number, which may also be given as `nu =`, means Student's t with those degrees of freedom.
#' @param sigma (number, numeric vector, matrix or `NULL`) The standard deviation of a normal step or
#'   the half-width of a uniform one, for all coordinates or for each; or the step's covariance
#'   matrix. `NULL` learns scale and covariance during burn-in.
#' @param x0 (numeric vector or named list; or a list of those, one per chain) The start. A built-in target needs none.
#'   If there is a burn-in, chains after the first begin at points dispersed about a single start.
#' @param ... Further arguments to `target`.
#' @param step (string) The distribution of the step.
#' @param lower,upper (numeric vector) Bounds, for all coordinates, for each, or for those that they name.
#'   `target` is never called beyond them.
#' @param record (logical) Keep every proposal, for [proposals()].
#' @inheritParams quantmc-compile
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
                          progress = interactive(), data = NULL, compile = NA) {
  extra <- list(...)
  if (missing(target) && "nu" %in% names(extra)) {
    target <- check_number(extra[["nu"]], "nu", positive = TRUE)
    extra[["nu"]] <- NULL
  }
  check_call(optional = "x0", dots = TRUE)
  given <- target_arguments(extra, data, compile)
  if (is.numeric(target)) target <- target_t(check_number(target, "target", positive = TRUE))
  step <- check_choice(step, "step")
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress, record)
  set_up <- set_up_target(target, if (!missing(x0)) x0, run, given, lower, upper, is.null(sigma) || !is.null(burnin))
  size <- length(set_up$columns)
  spec <- list(kind = "walk", step = step_spec(sigma, size, step == "uniform"))
  model <- target_model("Random-walk Metropolis", set_up, spec, match.call(),
                        advice = if (is.null(sigma)) improper_advice)
  run_sampler(model, run, "rw_metropolis", set_up$starts, if (is.null(sigma)) learning_burnin(run, size) else 0)
}
