#' Metropolis on a finite set of states
#'
#' Samples states in proportion to their weights. A move from `i` to `j`, proposed with probability
#' `q[i, j]`, is accepted with probability `min(1, w[j] q[j, i] / (w[i] q[i, j]))`.
#' `metropolis_matrix()` gives the chain's exact transition matrix.
#'
#' @param weights (numeric vector) The target probabilities, up to a constant.
#' @param proposal (string or matrix) `"neighbour"` proposes one step left or right, and staying put
#'   past either end. `"uniform"` proposes any state. A matrix gives the probabilities `q`.
#' @param x0 (number or string, or a list with one per chain) The start, one of `states`. By default it
#'   is picked at random.
#' @param states (numeric or character vector) The states. If they are text, the draws hold their positions.
#' @inheritParams rw_metropolis
#' @inheritParams quantmc-arguments
#' @param ... Not used. A misspelt argument is an error.
#' @return A [fit][quantmc_fit] with the column `state`; or a matrix.
#' @inherit metropolis_hastings references
#' @examples
#' dice <- discrete_metropolis(c(1:6, 5:1), x0 = 7, states = 2:12, seed = 1)
#' plot(dice, "histogram")
#' 36 * stationary(metropolis_matrix(c(1:6, 5:1), "neighbour"))
#' @export
discrete_metropolis <- function(weights, proposal = c("neighbour", "uniform"), x0, n = 10000,
                                states = seq_along(weights), record = FALSE, burnin = NULL, thin = 1,
                                chains = 1, cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL,
                                progress = interactive(), ...) {
  check_call(optional = "x0")
  weights <- check_weights(weights)
  proposal <- check_move(proposal, weights)
  if (missing(states) && !missing(x0) && is.character(unlist(x0))) states <- names(weights) %||% states
  states <- if (is_text(states)) as.character(states) else unname(check_numbers(states, "states"))
  if (length(states) != length(weights) || anyDuplicated(states)) {
    refuse("states", paste(length(weights), "distinct values, one for each weight"), states)
  }
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress, record)
  starts <- state_starts(if (!missing(x0)) x0, run, states, which(weights > 0))
  model <- list(
    title = paste("Metropolis on", counted(length(weights), "state")), columns = "state",
    values = if (is.numeric(states)) states, labels = if (is.character(states)) states else names(weights),
    spec = list(kind = "discrete", weights = weights, proposal = proposal)
  )
  model$call <- match.call()
  run_sampler(model, run, "discrete_metropolis", starts)
}

#' @rdname discrete_metropolis
#' @export
metropolis_matrix <- function(weights, proposal = c("neighbour", "uniform")) {
  check_call()
  weights <- check_weights(weights)
  size <- length(weights)
  check_size(3 * size^2, "The transition matrix", "Use fewer `weights`.")
  proposal <- check_move(proposal, weights)
  if (is.character(proposal)) {
    states <- seq_len(size)
    proposal <- if (proposal == "uniform") matrix(1 / size, size, size) else (abs(outer(states, states, "-")) == 1) / 2
  }
  flow <- weights * proposal
  # Every proposal leaves a state of zero weight, so that such a state is never a trap.
  moves <- proposal * ifelse(flow > 0, pmin(1, t(flow) / flow), 1)
  diag(moves) <- 0
  diag(moves) <- pmax(1 - rowSums(moves), 0)
  dimnames(moves) <- if (!is.null(names(weights))) list(names(weights), names(weights))
  moves
}

check_weights <- function(weights) {
  weights <- check_numbers(weights, "weights")
  if (any(weights < 0) || !any(weights > 0)) refuse("weights", "zero or positive, and not all zero", weights)
  weights
}

check_move <- function(proposal, weights) {
  if (!is.null(dim(proposal))) return(check_transitions(proposal, "proposal", length(weights)))
  check_choice(if (identical(proposal, "neighbor")) "neighbour" else proposal, "proposal", c("neighbour", "uniform"))
}
