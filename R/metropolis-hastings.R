#' Metropolis-Hastings with any proposal
#'
#' From the state `x`, draws `y` from a proposal with density `q(y | x)` and moves there with
#' probability `min(1, f(y) q(x | y) / (f(x) q(y | x)))`, where `f` is the target density.
#'
#' An independent proposal must be at least as wide as the target. Otherwise the chain seldom sees the tails,
#' and looks healthy all the same. So 2000 proposals are drawn first, and there is a warning if their weights
#' `f / q` have a Pareto tail with index over 0.6, or the target is still high beyond the last of them.
#'
#' @inheritSection rw_metropolis A target of your own
#' @param target (function or [built-in target][targets]) The distribution to sample.
#' @param proposal (`quantmc_proposal`) From `proposal_custom()` or `proposal_independent()`.
#' @param draw (function) Returns a proposal, using R's random number functions: `draw(from)` for a
#'   custom proposal, and `draw()` for an independent one.
#' @param log_density (function or `NULL`) The proposal's log density, up to a constant:
#'   `log_density(to, from)` for a custom proposal, where `NULL` means symmetric, and `log_density(to)`
#'   for an independent one.
#' @inheritParams rw_metropolis
#' @inherit rw_metropolis return
#' @references Hastings (1970). Monte Carlo sampling methods using Markov chains and their
#'   applications. *Biometrika* 57, 97-109.
#' @examples
#' flat <- proposal_independent(function() runif(1), function(to) 0)
#' fit <- metropolis_hastings(target_beta(2.7, 6.3), flat, x0 = 0.5, seed = 1)
#' plot(fit, "histogram")
#'
#' # A multiplicative step is not symmetric, so it needs its density
#' scaling <- proposal_custom(
#'   function(from) rlnorm(1, log(from)),
#'   function(to, from) dlnorm(to, log(from), log = TRUE)
#' )
#' metropolis_hastings(target_gamma(3, 1), scaling, x0 = 1, seed = 1)
#' @export
metropolis_hastings <- function(target, proposal, x0, n = 10000, ..., record = FALSE, burnin = NULL, thin = 1,
                                chains = 1, cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL,
                                progress = interactive(), data = NULL, compile = NA) {
  check_call(optional = "x0", dots = TRUE)
  given <- target_arguments(list(...), data, compile)
  if (!inherits(proposal, "quantmc_proposal")) {
    refuse("proposal", "from proposal_custom() or proposal_independent()", proposal)
  }
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress, record)
  set_up <- set_up_target(target, if (!missing(x0)) x0, run, given)
  spec <- c(list(kind = "hastings"), proposal_spec(proposal, set_up$starts[[1]]))
  model <- target_model("Metropolis-Hastings", set_up, spec, match.call())
  run_sampler(model, run, "metropolis_hastings", set_up$starts)
}

# The callbacks of a proposal for states like `start`.
proposal_spec <- function(proposal, start) {
  forms <- if (proposal$independent) c("no_argument", "first_only") else c("plain", "plain")
  list(
    draw = callback(proposal$draw, "The proposal's `draw`", "draw", start, length(unlist(start)), form = forms[1]),
    log_density = if (!is.null(proposal$log_density)) {
      callback(proposal$log_density, "The proposal's `log_density`", "density", start, form = forms[2])
    }
  )
}

#' @rdname metropolis_hastings
#' @export
proposal_custom <- function(draw, log_density = NULL) {
  check_call()
  if (!is.null(log_density)) check_function(log_density, "log_density", 2)
  new_proposal(check_function(draw, "draw", 1), log_density, independent = FALSE)
}

#' @rdname metropolis_hastings
#' @export
proposal_independent <- function(draw, log_density) {
  check_call()
  new_proposal(check_function(draw, "draw", 0), check_function(log_density, "log_density", 1), independent = TRUE)
}

new_proposal <- function(draw, log_density, independent) {
  structure(list(draw = draw, log_density = log_density, independent = independent), class = "quantmc_proposal")
}
