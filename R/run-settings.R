#' Arguments that every sampler shares
#'
#' Iteration 1 is the start, so with `burnin = 0` the first row of the draws is `x0`. Each chain
#' and quantile has its own random stream, and the draws are identical for any `cores` or `cl`
#' (on processors with the same vector instructions). Ctrl-C or Esc stops any run.
#'
#' @section Limits:
#' A result is refused before it is allocated if it would take more than
#' `getOption("quantmc.max_gb", 4)` gigabytes, at 8 bytes a number: 500 million numbers by default.
#' That applies to draws, recorded proposals, design matrices, log-likelihood matrices and
#' simulations. Building a result can briefly need twice its size. There can be 10,000 chains and
#' 1e15 iterations. Data and parameters must lie within a factor of 1e100 of 1, so that their squares
#' can be formed, and `tau` at least 1e-6 from 0 and 1.
#'
#' @section Progress:
#' After its first second a call shows one line, which it clears at the end: the time so far, or in a step of known
#' length a bar with the time left in that step. Samplers follow `progress`, in their set-up too. Everything else, such
#' as `predict()` and `summary()`, shows it in an interactive session, or as `options(quantmc.progress = )` is `TRUE` or
#' `FALSE`. The line is a message, so [suppressMessages()] hides it.
#'
#' @section Clusters:
#' Each worker of `cl` needs the same version of quantmc. The global variables that your own
#' functions name are sent along; packages that they use must be attached on the workers. There is
#' no progress bar for them. An interrupt frees your prompt but not the workers, so make a new cluster after one.
#'
#' @param n (whole number) Draws kept, per chain.
#' @param burnin (whole number or `NULL`) Iterations dropped first; all adaptation ends with them.
#'   `NULL` is 0 where nothing adapts, and otherwise enough for the model.
#' @param thin (whole number) Keep every `thin`-th iteration after burn-in.
#' @param chains (whole number) Independent chains, with dispersed starts where possible.
#' @param cores (whole number) Threads over chains and quantiles, and over rows in the set-up. A sampler that calls R
#'   runs its chains in turn, or on `cl`.
#' @param cl (cluster or `NULL`) From [parallel::makeCluster()], to run chains and quantiles on other
#'   processes or machines.
#' @param seed (whole number or `NULL`) `NULL` takes a seed from R's generator, so [set.seed()]
#'   governs the run. A number leaves R's stream untouched.
#' @param progress (logical) Show progress once the call has lasted a second.
#' @param ... Not used. A misspelt argument is an error.
#' @examples
#' fit <- ar1_chain(0.9, n = 1000, burnin = 100, thin = 5, chains = 2, seed = 1)
#' c(start(fit), end(fit), coda::thin(fit))
#' @name quantmc-arguments
NULL

# Checks the shared arguments. `burnin` stays NULL if it was not given: run_sampler() then takes the model's own.
run_settings <- function(n, burnin, thin, chains, cores, cl, seed, progress, record = FALSE) {
  run <- list(
    n = check_count(n, "n"), burnin = if (!is.null(burnin)) check_count(burnin, "burnin", least = 0),
    thin = check_count(thin, "thin"), chains = check_count(chains, "chains", most = 1e4),
    record = check_flag(record, "record")
  )
  c(run, resources(cores, cl, progress), seed = check_seed(seed))
}

# The arguments that say where a run happens, and not what it gives.
resources <- function(cores, cl, progress) {
  if (!is.null(cl) && (!inherits(cl, "cluster") || length(cl) == 0)) {
    refuse("cl", "a cluster from parallel::makeCluster()", cl, "For threads, use `cores`.")
  }
  list(cores = check_cores(cores), cl = cl, progress = check_flag(progress, "progress"))
}

# The default burn-in of a random walk that learns its step in `size` dimensions, and cannot do without one.
learning_burnin <- function(run, size) {
  if (identical(run$burnin, 0)) {
    abort("`burnin` is 0, but the step is learned during burn-in. Give a `burnin`, or a step size `sigma`.")
  }
  walk_burnin(size)
}

check_cores <- function(cores) min(check_count(cores, "cores"), 256)

check_run_size <- function(run, columns) {
  iterations <- run$burnin + run$n * run$thin
  check_size(
    run$n * run$chains * columns, paste("Keeping", counted(run$n * run$chains, "draw")),
    "Lower `n`, and use `thin` to run as long while keeping less."
  )
  if (run$n > .Machine$integer.max) refuse("n", "below 2^31", run$n, "Use `thin` for a longer run.")
  if (iterations > 1e15) abort("`burnin + n * thin` is ", iterations, ", over the limit of 1e15 iterations.")
  if (run$record) {
    check_size(iterations * run$chains * (2 * columns + 3), "Recording every proposal", "Set `record = FALSE`.")
  }
}

# Enough iterations for a random walk to learn a covariance in `size` dimensions.
walk_burnin <- function(size) 1000 + 500 * size + 20 * size^2

# One checked start per chain. `x0` is one start or a list of them; if it is NULL, `disperse(chain)`
# makes one.
chain_starts <- function(x0, run, check, disperse = NULL, several = is.list(x0) && !is.data.frame(x0)) {
  if (is.null(x0) && !is.null(disperse)) {
    return(lapply(seq_len(run$chains), function(chain) with_stream(disperse(chain), run$seed, -chain)))
  }
  if (!several) return(rep(list(check(x0)), run$chains))
  if (length(x0) != run$chains) {
    abort("`x0` is a list of ", counted(length(x0), "start"), ", but `chains` is ", run$chains, ".")
  }
  starts <- lapply(unname(x0), check)
  if (length(unique(lapply(starts, lengths))) > 1) abort("The starts in `x0` must all have the same shape.")
  starts
}
