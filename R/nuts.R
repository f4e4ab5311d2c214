#' The no-U-turn sampler
#'
#' The sampler to try first for a model of your own with continuous parameters. It follows the gradient of the log
#' density, so it needs no tuning and copes with many parameters. The gradient comes from
#' [compiling][quantmc-compile] your function.
#'
#' Give `lower` and `upper` for parameters that have bounds, such as a standard deviation. The sampler then moves on a
#' log or logit scale, and allows for that itself: write the density for the parameters as they are. For any other
#' constraint, such as `a + b < 1`, return `-Inf` where it fails. A density with jumps suits [slice_sampler()] better.
#'
#' @section Divergences:
#' Each draw comes from a simulated path. A path *diverges* where the density bends too sharply for the step, as in the
#' neck of a funnel. The chain then tends to miss that region, and its draws can be wrong however healthy they look. The
#' fit warns, and `pairs(fit)` marks those draws, with a choice of `parameters`. Raise `acceptance` for a smaller step.
#' Better, write the model so that the parameters depend less on each other: for `theta ~ N(mu, tau)`, sample `z ~ N(0,
#' 1)` and let `theta = mu + tau * z`.
#'
#' @section Technical details:
#' Burn-in, of 1000 iterations by default, learns the step and a covariance from the draws and their gradients. Past 250
#' parameters it learns only their scales. The normal part of the motion is solved exactly, so a posterior that is
#' nearly normal needs few steps. A path has at most 1023.
#'
#' A target that is not compiled uses `gradient`, which is checked at the start. Without one it uses differences, which
#' call it twice for each parameter. That is slow, but still exact.
#'
#' @inheritSection rw_metropolis A target of your own
#' @param target (function or [built-in target][targets]) The distribution to sample.
#' @param gradient (function or `NULL`) The gradient of the log density, with the same arguments as `target`. It returns
#'   a vector, or a list of blocks. A compiled target does not use it.
#' @param acceptance (number) The mean chance of acceptance, between 0 and 1, to which the step is tuned.
#' @param fit (`nuts` fit) From `nuts()`.
#' @inheritParams rw_metropolis
#' @return `nuts()`: a [fit][quantmc_fit], with columns such as `mu` and `theta[1]`. `divergences()`: for each draw,
#'   with the chains stacked, whether its path diverged.
#' @references Hoffman and Gelman (2014). The No-U-Turn Sampler: adaptively setting path lengths in Hamiltonian Monte
#'   Carlo. *Journal of Machine Learning Research* 15, 1593-1623.
#' @seealso [hmc()] for the textbook method, and [marginal_likelihood()] to compare models.
#' @examples
#' line <- function(a, b, sigma, speed, dist) {
#'   sum(dnorm(dist, a + b * speed, sigma, log = TRUE)) + dexp(sigma, 0.05, log = TRUE)
#' }
#' start <- list(a = 0, b = 0, sigma = 10)
#' fit <- nuts(line, start, lower = c(sigma = 0), data = cars, chains = 2, seed = 1)
#' fit
#' sum(divergences(fit))
#' @export
nuts <- function(target, x0, n = 4000, ..., gradient = NULL, lower = -Inf, upper = Inf, data = NULL, compile = NA,
                 acceptance = 0.9, burnin = NULL, thin = 1, chains = 1, cores = getOption("mc.cores", 1L), cl = NULL,
                 seed = NULL, progress = interactive()) {
  check_call(optional = "x0", dots = TRUE)
  given <- target_arguments(list(...), data, compile)
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  if (identical(run$burnin, 0)) {
    abort("`burnin` is 0, but the step is learned during burn-in. For a fixed one, use hmc().")
  }
  set_up <- set_up_target(target, if (!missing(x0)) x0, run, given, lower, upper, settles = TRUE)
  for (start in lapply(set_up$starts, unlist)) {
    if (any(start == set_up$lower | start == set_up$upper)) refuse("x0", "strictly between `lower` and `upper`", start)
  }
  check_size(8 * length(set_up$columns)^2, "Learning a covariance", "Use fewer parameters, or hmc().")
  spec <- list(
    kind = "nuts", acceptance = check_level(acceptance, "acceptance"),
    gradient = gradient_callback(gradient, set_up, given)
  )
  model <- target_model("No-U-turn sampler", set_up, spec, match.call(), advice = improper_advice)
  run_sampler(model, run, "nuts", set_up$starts, 1000)
}

gradient_callback <- function(gradient, set_up, given) {
  if (is.null(gradient)) return(NULL)
  if (length(given) == 0) abort("`gradient` applies only to a `target` that is a function.")
  check_function(gradient, "gradient", 1, given$extra)
  target_callback(gradient, set_up$spec$template, given["extra"], "`gradient`", "gradient")
}

# A wrong gradient would only slow the chain, but to a crawl.
check_gradient <- function(spec) {
  own <- spec[["gradient"]]
  if (is.null(own)) return(invisible())
  x <- unlist(own$template, use.names = FALSE)
  steps <- 1e-5 * pmin(pmax(abs(x), 1e-2), x - spec$lower, spec$upper - x)
  with_stream(seed = 1, {
    given <- checker(own)(list(caller(own)(own$template)), own$template)
    at <- function(share) log_target(spec$target, t(x + diag(share * steps, length(x))))
    ends <- cbind(at(1), at(-1))
  })
  slopes <- (ends[, 1] - ends[, 2]) / (2 * steps)
  bend <- abs(rowSums(ends) - 2 * at(0)) + 1e-12 * abs(ends[, 1])
  wrong <- which(abs(given - slopes) > 1e-3 * abs(slopes) + bend / steps | is.na(given) & is.finite(slopes))[1]
  if (!is.na(wrong)) {
    abort("At the start, element ", wrong, " of `gradient` is ", show_values(given[wrong]), ", but the slope of ",
          "`target` is ", format(slopes[wrong], digits = 5), ".")
  }
}

#' @rdname nuts
#' @export
divergences <- function(fit) {
  check_call()
  unlist(lapply(model_of(fit, "nuts", "nuts()")$jobs, function(job) {
    endings <- matrix(job$kept[-1], 2)
    seq_len(job$kept[1]) %in% endings[1, endings[2, ] == 1]
  }))
}

# How many paths there were after burn-in, and how many `diverged` or were `cut` short.
path_counts <- function(model) {
  tallies <- Reduce(`+`, lapply(model$jobs, function(job) c(job$tallies, numeric(6))[1:6]))
  setNames(tallies[c(2, 3, 5)], c("all", "diverged", "cut"))
}

paths_note <- function(model) {
  counts <- path_counts(model)
  c(if (counts[["diverged"]] > 0) paste(path_share(counts, "diverged"), "diverged"), differences_note(model))
}

path_share <- function(counts, name) {
  paste(format(counts[[name]], big.mark = ","), "of", counted(counts[["all"]], "path"))
}

differences_note <- function(model) {
  called <- !is.null(model[["compiled"]]) && model$compiled != "Compiled"
  if (called && is.null(model$spec[["gradient"]])) {
    "The gradient is taken by differences, which is slow: give `gradient`"
  }
}

warn_of_paths <- function(fit) {
  counts <- path_counts(model_of(fit))
  free <- all(is.infinite(unlist(model_of(fit)$spec[c("lower", "upper")])))
  if (counts[["diverged"]] > 0) {
    warn(
      "divergences", path_share(counts, "diverged"), " diverged, so the draws may miss part of the target. ",
      if (free) "If a parameter has bounds, give `lower` and `upper`. ",
      "For a few, try `acceptance = 0.99`. For more, see pairs(fit) and \"Divergences\" in ?nuts."
    )
  } else if (counts[["cut"]] > counts[["all"]] / 2) {
    warn("long_paths", path_share(counts, "cut"), " were cut short at 1023 steps. If the density has jumps, use ",
         "slice_sampler(). Otherwise check that it is proper.")
  }
}
