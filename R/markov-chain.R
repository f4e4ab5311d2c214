#' Finite Markov chains
#'
#' `markov_chain()` simulates a chain from its transition matrix. `stationary()` solves `p P = p`, by
#' an elimination that never subtracts and so stays accurate when some moves are very rare.
#' `distribution_after()` gives `p0 P^steps`.
#'
#' @param P (matrix) Row `i` holds the probabilities of moving from state `i`. Row names name the states.
#' @param x0 (number or string, or a list with one per chain) The starting state, by position or name.
#'   By default it is picked at random.
#' @param p0 (numeric vector, number or string) The starting distribution, or one starting state.
#' @param steps (whole numbers) How many steps to take.
#' @inheritParams quantmc-arguments
#' @return `markov_chain()`: a [fit][quantmc_fit] whose column `state` holds each state's position.
#'   `stationary()`: a vector of probabilities. It is an error if there are several closed classes.
#'   `distribution_after()`: a vector, or a matrix with a row for each of several `steps`.
#' @references Grassmann, Taksar and Heyman (1985). Regenerative analysis and steady state
#'   distributions for Markov chains. *Operations Research* 33, 1107-1116.
#' @examples
#' moves <- rbind(c(0.3, 0.2, 0.5), c(0.4, 0.2, 0.4), c(0.4, 0.3, 0.3))
#' stationary(moves)
#' distribution_after(moves, c(1, 0, 0), steps = 1:4)
#' plot(markov_chain(moves, x0 = 1, seed = 1), "histogram")
#' @export
markov_chain <- function(P, x0, n = 10000, burnin = NULL, thin = 1, chains = 1,
                         cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL, progress = interactive(),
                         ...) {
  check_call(optional = "x0")
  moves <- check_transitions(P, "P")
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  starts <- state_starts(if (!missing(x0)) x0, run, rownames(moves) %||% seq_len(nrow(moves)))
  model <- list(
    title = paste("Markov chain on", counted(nrow(moves), "state")), columns = "state", labels = rownames(moves),
    spec = list(kind = "markov", matrix = moves), always_accepts = TRUE
  )
  model$call <- match.call()
  run_sampler(model, run, "markov_chain", starts)
}

#' @rdname markov_chain
#' @export
stationary <- function(P) {
  check_call()
  moves <- check_transitions(P, "P")
  classes <- closed_classes(moves > 0)
  if (length(classes) > 1) {
    members <- vapply(classes, function(class) listing(rownames(moves)[class] %||% class, ""), "")
    abort(
      "`P` has ", length(classes), " closed classes, ", listing(paste0("{", members, "}"), ""),
      ", so its stationary distribution is not unique."
    )
  }
  closed <- classes[[1]]
  result <- setNames(numeric(nrow(moves)), rownames(moves))
  replace(result, closed, solve_balance(moves[closed, closed, drop = FALSE]))
}

#' @rdname markov_chain
#' @export
distribution_after <- function(P, p0, steps = 1) {
  check_call()
  moves <- check_transitions(P, "P")
  steps <- check_counts(steps, "steps", least = 0)
  size <- nrow(moves)
  check_size(length(steps) * size, "The distributions", "Ask for fewer `steps`.")
  if (length(p0) == 1) p0 <- diag(size)[check_selection(p0, "p0", rownames(moves) %||% seq_len(size)), ]
  p0 <- check_numbers(p0, "p0", size)
  if (any(p0 < 0) || abs(sum(p0) - 1) > 1e-8) refuse("p0", "probabilities that sum to 1", p0)
  result <- matrix(p0, length(steps), size, byrow = TRUE, dimnames = list(steps, rownames(moves)))
  while (any(steps > 0)) {
    odd <- steps %% 2 == 1
    result[odd, ] <- result[odd, , drop = FALSE] %*% moves
    steps <- steps %/% 2
    if (any(steps > 0)) moves <- by_blocks(size, size^2 / 100, function(i) moves[i, , drop = FALSE] %*% moves)
    moves <- moves / rowSums(moves)
  }
  if (nrow(result) == 1) result[1, ] else result
}

check_transitions <- function(x, name, size = NULL) {
  x <- check_square(x, name, size)
  sums <- rowSums(x)
  negative <- which(rowSums(x < 0) > 0)
  if (length(negative) > 0) abort("Row ", negative[1], " of `", name, "` has a negative probability.")
  wrong <- which(abs(sums - 1) > 1e-8)
  if (length(wrong) > 0) {
    abort(
      "Row ", wrong[1], " of `", name, "` sums to ", format(sums[wrong[1]], digits = 9), ", not 1.",
      if (all(abs(colSums(x) - 1) < 1e-8)) " The columns do sum to 1, so transpose it with t()."
    )
  }
  states <- rownames(x) %||% colnames(x)
  matrix(x / sums, nrow(x), dimnames = if (!is.null(states)) list(states, states))
}

# The position of each chain's first state, among those `allowed`.
state_starts <- function(x0, run, states, allowed = seq_along(states)) {
  check <- function(x) {
    by_value <- is.numeric(states) && is.numeric(x)
    found <- if (by_value) match(signif(x, 12), signif(states, 12)) else check_selection(x, "x0", states)
    if (length(found) != 1 || !found %in% allowed) {
      refuse("x0", paste("one of the possible states,", listing(states[allowed], "")), x)
    }
    found
  }
  chain_starts(x0, run, check, function(chain) allowed[sample.int(length(allowed), 1)])
}

reachable <- function(links, from) {
  found <- from
  while (length(from) > 0) {
    from <- setdiff(which(colSums(links[from, , drop = FALSE]) > 0), found)
    found <- c(found, from)
  }
  found
}

closed_classes <- function(links) {
  backward <- t(links)
  open <- seq_len(nrow(links))
  classes <- list()
  while (length(open) > 0) {
    ahead <- reachable(links, open[1])
    behind <- reachable(backward, open[1])
    if (all(ahead %in% behind)) classes <- c(classes, list(sort(ahead)))
    open <- setdiff(c(rev(ahead), open), behind)
  }
  classes[order(vapply(classes, min, 0))]
}

# The stationary distribution of an irreducible chain: states are folded away one by one.
solve_balance <- function(moves) {
  size <- nrow(moves)
  for (k in rev(seq_len(size)[-1])) {
    tick()
    rest <- seq_len(k - 1)
    moves[rest, k] <- moves[rest, k] / sum(moves[k, rest])
    into <- which(moves[rest, k] > 0)
    moves[into, rest] <- moves[into, rest] + outer(moves[into, k], moves[k, rest])
  }
  mass <- 1
  for (k in seq_len(size)[-1]) {
    mass <- c(mass, sum(mass * moves[seq_len(k - 1), k]))
    mass <- mass / sum(mass)
  }
  mass
}
