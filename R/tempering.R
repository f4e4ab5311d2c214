#' Parallel tempering
#'
#' For a target with several modes, between which a chain would seldom move. Random walks run side by side, on the
#' density raised to the power `1 / temperature`. Heat flattens the valleys, so the hot walks cross them, and neighbours
#' swap states now and then. The draws are those of the cold walk, whose temperature is 1.
#'
#' [acceptance_rate()] gives each walk's rate, and that of each pair's swaps. The fit warns if a pair hardly ever swaps:
#' add temperatures between the two. A flattened density with heavy tails may be improper, and a hot walk then drifts
#' away for good. That wastes it, but does not spoil the draws. Bounds prevent it.
#'
#' @inheritSection rw_metropolis A target of your own
#' @param temperatures (numeric vector or `NULL`) A rising ladder that starts at 1. The hottest should be about as large
#'   as the fall in log density between the modes. `NULL` runs to 300, with a ratio of at most `exp(1.5 / sqrt(d))`
#'   between neighbours for `d` parameters. Both are round choices. With them, about half the swaps on a normal target
#'   are accepted.
#' @inheritParams nuts
#' @inherit rw_metropolis return
#' @references Geyer (1991). Markov chain Monte Carlo maximum likelihood. *Computing Science and Statistics* 23,
#'   156-163.
#' @examples
#' two_modes <- function(x) log(0.3 * dnorm(x, -10) + 0.7 * dnorm(x, 10))
#' fit <- tempering(two_modes, x0 = 10, seed = 1)
#' plot(fit, "histogram")
#' acceptance_rate(fit)
#' @export
tempering <- function(target, x0, n = 10000, ..., temperatures = NULL, lower = -Inf, upper = Inf, data = NULL,
                      compile = NA, burnin = NULL, thin = 1, chains = 1, cores = getOption("mc.cores", 1L), cl = NULL,
                      seed = NULL, progress = interactive()) {
  check_call(optional = "x0", dots = TRUE)
  given <- target_arguments(list(...), data, compile)
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  if (identical(run$burnin, 0)) abort("`burnin` is 0, but the steps are learned during burn-in. Give a `burnin`.")
  set_up <- set_up_target(target, if (!missing(x0)) x0, run, given, lower, upper, settles = TRUE)
  size <- length(set_up$columns)
  temperatures <- temperatures %||% 300^seq(0, 1, length.out = ceiling(log(300) * sqrt(size) / 1.5) + 1)
  temperatures <- unname(check_numbers(temperatures, "temperatures"))
  if (length(temperatures) < 2 || temperatures[1] != 1 || any(diff(temperatures) <= 0)) {
    refuse("temperatures", "two or more rising numbers that start at 1", temperatures)
  }
  check_size(4 * size^2 * length(temperatures), "Learning the covariances", "Use fewer `temperatures` or parameters.")
  shown <- make.unique(as.character(signif(temperatures, 3)))
  model <- target_model(
    "Parallel tempering", set_up, list(kind = "tempering", temperatures = temperatures), match.call(),
    advice = longer_run,
    blocks = c(paste("walk at", shown), paste("swap", shown[-length(shown)], "and", shown[-1]))
  )
  run_sampler(model, run, "tempering", set_up$starts, walk_burnin(size))
}

# The 1% is a round choice.
warn_of_swaps <- function(fit) {
  model <- model_of(fit)
  count <- length(model$spec$temperatures)
  rates <- apply(rbind(acceptance_rate(fit))[, -seq_len(count), drop = FALSE], 2, min)
  broken <- which(rates < 0.01)[1]
  if (is.na(broken) || coda::niter(fit) < 1000) return(invisible())
  warn(
    "swaps", "The walks at temperatures ", paste(signif(model$spec$temperatures[broken + 0:1], 3), collapse = " and "),
    " hardly ever swap, so the hotter ones are of no help. Add `temperatures` between them, or if the target has ",
    "heavy tails give `lower` and `upper`."
  )
}
