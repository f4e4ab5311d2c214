#' Hamiltonian Monte Carlo, as in a textbook
#'
#' Treats the state as a ball on the surface `-log(density)`. Each iteration gives it a random push, follows it for
#' `steps` leapfrog steps of size `step`, and accepts the end by the Metropolis rule. Use it to see how that works. For
#' real models use [nuts()], which chooses the step and the length itself.
#'
#' With too large a `step` the energy drifts, and nearly every path is rejected. A path that leaves the support is
#' rejected too.
#'
#' @inheritSection rw_metropolis A target of your own
#' @param step (number) The size of a leapfrog step.
#' @param steps (whole number) The leapfrog steps in a path.
#' @param record (logical) Keep every proposal for [proposals()], and every path for `plot(fit, "path")`.
#' @inheritParams nuts
#' @inherit rw_metropolis return
#' @references Neal (2011). MCMC using Hamiltonian dynamics. In *Handbook of Markov Chain Monte Carlo*, 113-162.
#' @examples
#' ridge <- target_normal(c(0, 0), matrix(c(1, 0.9, 0.9, 1), 2))
#' fit <- hmc(ridge, step = 0.15, steps = 20, x0 = c(-2, -1), n = 1000, record = TRUE, seed = 1)
#' plot(fit, "path", steps = 5)
#' @export
hmc <- function(target, step, steps, x0, n = 10000, ..., record = FALSE, gradient = NULL, data = NULL, compile = NA,
                burnin = NULL, thin = 1, chains = 1, cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL,
                progress = interactive()) {
  check_call(optional = "x0", dots = TRUE)
  given <- target_arguments(list(...), data, compile)
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress, record)
  set_up <- set_up_target(target, if (!missing(x0)) x0, run, given, settles = !is.null(burnin))
  spec <- list(
    kind = "hmc", step = check_number(step, "step", positive = TRUE), steps = check_count(steps, "steps", most = 1e6),
    paths = run$record, gradient = gradient_callback(gradient, set_up, given)
  )
  size <- run$record * run$n * run$chains * (spec$steps + 1) * length(set_up$columns)
  check_size(size, "Recording every path", "Set `record = FALSE`, or lower `n` and use `thin`.")
  run_sampler(target_model("Hamiltonian Monte Carlo", set_up, spec, match.call()), run, "hmc", set_up$starts)
}

# Two `columns` of the paths that led to the first chain's `count` draws after the first, with NA between; or NULL.
leapfrog_paths <- function(model, columns, count) {
  kept <- model$jobs[[1]][["kept"]]
  if (model$spec$kind != "hmc" || is.null(kept) || count < 2) return(NULL)
  size <- (model$spec$steps + 1) * length(model$columns)
  path <- function(k) t(matrix(kept[(k - 1) * size + seq_len(size)], length(model$columns)))
  do.call(rbind, lapply(2:count, function(k) rbind(path(k)[, columns], NA)))
}
