#' Rejection and importance sampling
#'
#' Two ways to sample a target density `f` with independent draws from a proposal `g`. Neither is a Markov chain, so
#' neither needs a start or a burn-in. Both need a proposal that is wider than the target, and suit few dimensions.
#'
#' * `rejection_sampler()` keeps a proposal with probability `f / (bound * g)`. Its draws are exact and independent. If
#'   both densities integrate to 1, the acceptance rate is `1 / bound`. A proposal that shows the bound to be too small
#'   is an error.
#' * `importance_sampler()` gives every proposal the weight `f / g`, and then resamples `n` draws by those weights.
#'   `weights()` gives them, scaled to sum to 1, and [proposals()] gives the proposals, for weighted means.
#'   [extend()] adds proposals, and resamples them all.
#'
#' @section When weights are too uneven:
#' If a few proposals hold most of the weight, the draws repeat them. The heading shows the weights' effective number,
#' and the *Pareto k* of their upper tail. Under 0.5 the weights have a finite variance. Over 0.7 no feasible `n` is
#' enough, and the fit warns. The effective sample sizes of [summary()][summary.quantmc_fit] allow for the weights.
#'
#' @inheritSection rw_metropolis A target of your own
#' @param proposal (`quantmc_proposal`) From [proposal_independent()]. If its `draw` gives a named list, the target
#'   takes those blocks.
#' @param bound (number) A number that `f / g` never exceeds. It is for the densities as you wrote them, and not for
#'   their logs. A built-in target integrates to 1.
#' @param object (`importance_sampler` fit) From `importance_sampler()`.
#' @inheritParams nuts
#' @return A [fit][quantmc_fit]. `weights()` gives a number for each row of `proposals()`.
#' @references Vehtari, Simpson, Gelman, Yao and Gabry (2024). Pareto smoothed importance sampling. *Journal of Machine
#'   Learning Research* 25(72), 1-58.
#' @examples
#' flat <- proposal_independent(function() runif(1), function(to) 0)
#' exact <- rejection_sampler(target_beta(2.7, 6.3), flat, bound = 2.67, n = 2000, seed = 1)
#' plot(exact, "histogram")
#'
#' fit <- importance_sampler(target_beta(2.7, 6.3), flat, n = 2000, seed = 1)
#' fit
#' weighted.mean(proposals(fit)$x, weights(fit))
#' @export
rejection_sampler <- function(target, proposal, bound, n = 10000, ..., data = NULL, compile = NA, burnin = NULL,
                              thin = 1, chains = 1, cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL,
                              progress = interactive()) {
  check_call(dots = TRUE)
  given <- target_arguments(list(...), data, compile)
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  bound <- plain_numbers(bound)
  if (!is.numeric(bound) || length(bound) != 1 || !isTRUE(bound > 0 && bound < Inf)) {
    refuse("bound", "a positive finite number", bound)
  }
  sample_independently("Rejection sampler", target, proposal, log(as.vector(bound)), run, given, match.call())
}

#' @rdname rejection_sampler
#' @export
importance_sampler <- function(target, proposal, n = 10000, ..., data = NULL, compile = NA, burnin = NULL, thin = 1,
                               chains = 1, cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL,
                               progress = interactive()) {
  check_call(dots = TRUE)
  given <- target_arguments(list(...), data, compile)
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  sample_independently("Importance sampler", target, proposal, NULL, run, given, match.call())
}

# One proposal shows the shape of a state.
sample_independently <- function(name, target, proposal, log_bound, run, given, call) {
  if (!inherits(proposal, "quantmc_proposal") || !proposal$independent) {
    refuse("proposal", "from proposal_independent()", proposal)
  }
  example <- with_stream(proposal$draw(), run$seed)
  size <- if (inherits(target, "quantmc_target")) length(target$centre) else length(unlist(example))
  if (!is.numeric(unlist(example)) || !all(is.finite(unlist(example))) || length(unlist(example)) != max(size, 1)) {
    abort("The proposal's `draw` returned ", describe(example), ". It must return a finite number for each parameter.")
  }
  set_up <- set_up_target(target, rep(list(example), run$chains), run, given)
  spec <- list(kind = "independent", log_bound = log_bound,
               offset = if (is.function(target)) 0 else builtin_offset(target$spec))
  spec <- c(spec, proposal_spec(proposal, if (is.list(example)) set_up$starts[[1]] else unlist(set_up$starts[[1]])))
  model <- target_model(name, set_up, spec, call, always_accepts = is.null(log_bound))
  run_sampler(model, run, if (is.null(log_bound)) "importance_sampler" else "rejection_sampler", set_up$starts)
}

is_resampled <- function(model) model$spec$kind == "independent" && is.null(model$spec[["log_bound"]])

weighted_proposals <- function(model) {
  do.call(rbind, lapply(model$jobs, function(job) {
    rows <- matrix(job$kept, ncol = length(model$columns) + 1, byrow = TRUE)
    data.frame(chain = job$chain, `colnames<-`(rows, c(model$columns, "log_weight")), check.names = FALSE)
  }))
}

log_weights <- function(model) weighted_proposals(model)[[length(model$columns) + 2]]

normalised <- function(log_weights) prop.table(exp(log_weights - max(log_weights)))

# Each chain resamples its own proposals.
resampled_chains <- function(model) {
  lapply(model$jobs, function(job) {
    rows <- matrix(job$kept, ncol = length(model$columns) + 1, byrow = TRUE)
    own <- rows[, ncol(rows)]
    if (max(own) == -Inf) abort("The target is zero at every proposal: `proposal` misses it.")
    picked <- with_stream(sample.int(nrow(rows), replace = TRUE, prob = normalised(own)), model$run$seed, -job$chain)
    rows[picked, -ncol(rows), drop = FALSE]
  })
}

#' @rdname rejection_sampler
#' @export
weights.importance_sampler <- function(object, ...) {
  check_call()
  normalised(log_weights(model_of(object)))
}

# The shape of a generalised Pareto distribution for the largest weights, by the method of Zhang and Stephens (2009).
# The tail's length, and the pull towards 0.5, are those of Vehtari and others (2024). A tail with no spread is bounded.
pareto_k <- function(log_weights) {
  count <- ceiling(min(length(log_weights) / 5, 3 * sqrt(length(log_weights))))
  if (count < 5) return(NA_real_)
  top <- sort(exp(log_weights - max(log_weights)), decreasing = TRUE)[seq_len(count + 1)]
  x <- rev(top[-(count + 1)] - top[count + 1])
  quartile <- x[floor(count / 4 + 0.5)]
  if (quartile < 1e-12 * top[1]) return(if (top[count + 1] < 1e-12) Inf else -Inf)
  grid <- 30 + floor(sqrt(count))
  rates <- 1 / x[count] + (1 - sqrt(grid / (seq_len(grid) - 0.5))) / (3 * quartile)
  shapes <- vapply(rates, function(rate) mean(log1p(-rate * x)), 0)
  rate <- sum(rates * normalised(count * (log(-rates / shapes) - shapes - 1)))
  (count * mean(log1p(-rate * x)) + 5) / (count + 10)
}

weights_note <- function(model) {
  if (!is_resampled(model)) return(NULL)
  own <- log_weights(model)
  sprintf("Weights: worth %s; Pareto k %.2f", counted(round(1 / sum(normalised(own)^2)), "equal one"), pareto_k(own))
}

warn_of_weights <- function(fit) {
  k <- if (is_resampled(model_of(fit))) pareto_k(log_weights(model_of(fit)))
  if (isTRUE(k > 0.7)) {
    warn("weights", "A few proposals hold most of the weight (Pareto k ", sprintf("%.2f", k), "), so the draws are ",
         "unreliable. Use a `proposal` that is a little wider than the target, with heavier tails.")
  }
}
