#' Acceptance rates and recorded proposals
#'
#' `acceptance_rate()` is the share of proposals accepted after burn-in, counting those that thinning
#' skips. It is 1 for a Gibbs or direct draw. `proposals()` lists every proposal of a run made with
#' `record = TRUE`, burn-in included, so that the run can be followed by hand.
#'
#' For a [window()] of an unthinned Metropolis chain whose every acceptance is a move, the rate is that within
#' the window. For any other window it is the whole run's.
#'
#' @param fit (quantmc fit) From any sampler.
#' @return `acceptance_rate()`: a number for each chain. With several blocks or quantiles, a named
#'   vector for one chain, and otherwise a matrix with a row for each chain. `NA` if nothing was proposed.
#'
#'   `proposals()`: a data frame with `chain`, `iteration`, the state (`from`) and the proposal (`to`),
#'   the acceptance `probability`, the `uniform` number compared with it, and `accepted`. In several
#'   dimensions `from` and `to` have a column each, such as `from.a`. For [importance_sampler()] it has the
#'   proposals and their `log_weight`.
#' @examples
#' fit <- rw_metropolis(target_t(4), sigma = 2, x0 = 0, n = 6, record = TRUE, seed = 1)
#' proposals(fit)
#' acceptance_rate(fit)
#' @export
acceptance_rate <- function(fit) {
  check_call()
  by_block(source_model(fit), function(accepted, proposed) accepted / proposed, 1)
}

# `f` of the counts of each chain and block, or `direct` for a sampler that proposes nothing.
by_block <- function(model, f, direct) {
  labels <- model$blocks %||% if (length(model[["tau"]]) > 1 && likelihood_of(model)$apart) tau_labels(model$tau)
  rate <- function(job) {
    if (length(job$tallies) == 0 && isTRUE(model$always_accepts)) return(direct)
    blocks <- seq_len(max(length(model$blocks), 1))
    f(job$tallies[2 * blocks - 1], job$tallies[2 * blocks])
  }
  jobs <- if (is.null(model[["tau"]])) model$jobs else rep_len(model$jobs, model$run$chains * max(length(labels), 1))
  rates <- matrix(unlist(lapply(jobs, rate)), model$run$chains, byrow = !is.null(model$blocks))
  rates[is.nan(rates)] <- NA
  colnames(rates) <- labels
  if (nrow(rates) == 1) rates[1, ] else if (is.null(labels)) rates[, 1] else rates
}

#' @rdname acceptance_rate
#' @export
proposals <- function(fit) {
  check_call()
  model <- model_of(fit)
  if (is_resampled(model)) return(weighted_proposals(model))
  if (!model$run$record) abort("This fit did not keep its proposals: run it with `record = TRUE`.")
  size <- length(model$columns)
  suffix <- if (size > 1) paste0(".", model$columns)
  tables <- lapply(model$jobs, function(job) {
    record <- matrix(job$record, ncol = 2 * size + 3, byrow = TRUE)
    states <- record[, seq_len(2 * size), drop = FALSE]
    if (!is.null(model[["values"]])) states[] <- model$values[states]
    colnames(states) <- c(paste0("from", suffix), paste0("to", suffix))
    data.frame(
      chain = rep(job$chain, nrow(record)), iteration = seq_len(nrow(record)) + 1, states,
      probability = record[, 2 * size + 1], uniform = record[, 2 * size + 2],
      accepted = record[, 2 * size + 3] == 1, check.names = FALSE
    )
  })
  do.call(rbind, tables)
}
