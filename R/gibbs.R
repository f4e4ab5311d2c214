#' The Gibbs sampler, with your own conditionals
#'
#' Updates the state block by block. A block is drawn from its conditional distribution given the
#' others or, where that cannot be done, moved by one random-walk Metropolis step.
#'
#' @param conditionals (named list) For each block, a function of the current state (a named list)
#'   that returns the block's new value, or an `mh_step()`.
#' @param x0 (named list, or a list with one per chain) The start: a number, vector or matrix for
#'   each block.
#' @param scan (string) An iteration of the `"systematic"` scan updates every block in order. One of
#'   the `"random"` scan updates a single block, picked at random.
#' @param log_density (function) The log of the block's conditional density, up to a constant; the
#'   log of the joint density will do. It is `function(state)`, or `function(value, state)` where
#'   `value` is the block's value. Either way `state` holds the value to be judged.
#' @param sigma (number, numeric vector, matrix or `NULL`) The step, as in [rw_metropolis()].
#' @param keep (character vector or `NULL`) The blocks whose draws are stored; by default all.
#' @inheritParams quantmc-arguments
#' @return A [fit][quantmc_fit], with columns such as `mu`, `beta[2]` and `Sigma[1,2]`.
#' @references Gelfand and Smith (1990). Sampling-based approaches to calculating marginal densities.
#'   *Journal of the American Statistical Association* 85, 398-409.
#' @examples
#' # x given p is binomial; p given x is moved by a Metropolis step
#' fit <- gibbs(
#'   list(
#'     x = function(s) rbinom(1, 16, s$p),
#'     p = mh_step(function(s) dbeta(s$p, s$x + 2, 16 - s$x + 4, log = TRUE), sigma = 0.2)
#'   ),
#'   x0 = list(x = 8, p = 0.5), n = 5000, seed = 1
#' )
#' acceptance_rate(fit)
#' @export
gibbs <- function(conditionals, x0, n = 10000, scan = c("systematic", "random"), burnin = NULL, thin = 1,
                  chains = 1, cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL,
                  progress = interactive(), ..., keep = NULL) {
  check_call()
  scan <- check_choice(scan, "scan")
  blocks <- names(conditionals)
  if (!is.list(conditionals) || is.object(conditionals) || length(blocks) == 0 || !has_distinct_names(conditionals)) {
    refuse("conditionals", "a list of functions with distinct names", conditionals)
  }
  learned <- vapply(conditionals, function(block) inherits(block, "quantmc_mh_step") && is.null(block$sigma), NA)
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  several <- is.list(x0) && length(x0) > 0 && all(vapply(x0, is.list, NA))
  starts <- chain_starts(x0, run, function(start) check_state(start, blocks), several = several)
  sizes <- lengths(starts[[1]])
  sweeps <- if (any(learned)) learning_burnin(run, max(sizes[learned])) else 0
  specs <- Map(block_spec, conditionals, blocks, cumsum(sizes), MoreArgs = list(state = starts[[1]]))
  stored <- sort(unlist(places(sizes)[unique(check_selection(keep %||% blocks, "keep", blocks))], use.names = FALSE))
  model <- list(
    title = paste("Gibbs sampler with a", scan, "scan"), blocks = blocks,
    columns = state_columns(starts[[1]])[stored],
    spec = list(kind = "blocks", blocks = specs, random_scan = scan == "random", stored = as.double(stored))
  )
  model$call <- match.call()
  run_sampler(model, run, "gibbs", starts, sweeps * if (scan == "random") length(blocks) else 1)
}

#' @rdname gibbs
#' @export
mh_step <- function(log_density, sigma = NULL) {
  check_call()
  check_function(log_density, "log_density", 1)
  if (!is.null(sigma)) check_numbers(sigma, "sigma", positive = !is.matrix(sigma))
  structure(list(log_density = log_density, sigma = sigma), class = "quantmc_mh_step")
}

check_state <- function(start, blocks) {
  if (is.numeric(start)) start <- as.list(start)
  if (!is.list(start) || length(start) != length(blocks) || !setequal(names(start), blocks)) {
    abort("`x0` must be a list with the same names as `conditionals`: ", listing(blocks), ".")
  }
  check_block <- function(name) {
    value <- start[[name]]
    if (is.logical(value)) value <- value + 0
    numbers <- check_numbers(value, paste0("x0$", name))
    if (is.null(dim(value))) numbers else array(numbers, dim(value), dimnames(value))
  }
  sapply(blocks, check_block, simplify = FALSE)
}

block_spec <- function(update, name, last, state) {
  size <- length(state[[name]])
  spec <- list(name = name, range = as.double(c(last - size + 1, last)))
  if (inherits(update, "quantmc_mh_step")) {
    form <- if (length(required_arguments(update$log_density)) >= 2) "value_and_state" else "plain"
    label <- paste0("The `log_density` of block `", name, "`")
    spec$callback <- callback(update$log_density, label, "density", state, form = form, block = name)
    spec$step <- step_spec(update$sigma, size)
  } else {
    check_function(update, paste0("conditionals$", name), 1)
    spec$callback <- callback(update, paste0("The conditional of block `", name, "`"), "draw", state, size)
  }
  spec
}

block_columns <- function(name, value) {
  if (length(value) == 1) return(name)
  positions <- arrayInd(seq_along(value), dim(value) %||% length(value))
  paste0(name, "[", apply(positions, 1, paste, collapse = ","), "]")
}
