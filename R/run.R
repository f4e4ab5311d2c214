# Running a model: one job for each chain and quantile.

# Samples `model` and returns the fit. A model is a list with at least `title`, `columns` (for one
# quantile) and `spec`, which Rust reads. `advice` is what to try if it has not converged; without
# it the sampler stays silent.
run_sampler <- function(model, run, class, starts = NULL) {
  tau <- model[["tau"]] %||% 0
  check_run_size(run, length(model$columns) * length(tau))
  job <- function(chain, tau) list(chain = chain, tau = tau, start = as.double(unlist(starts[[chain]])))
  model$jobs <- Map(job, rep(as.double(seq_len(run$chains)), length(tau)), rep(tau, each = run$chains))
  model$run <- run[c("burnin", "thin", "chains", "seed", "record")]
  advance(model, run, class)
}

#' Continue a run
#'
#' Adds draws to a fit. The result is the same as if the longer run had been asked for at first.
#'
#' @param fit (quantmc fit) From any sampler.
#' @param n (whole number) Further draws to keep, per chain.
#' @inheritParams quantmc-arguments
#' @return A fit of the same class, with the old draws and then the new.
#' @examples
#' fit <- rw_metropolis(target_t(4), sigma = 2, x0 = 0, n = 100, seed = 1)
#' longer <- rw_metropolis(target_t(4), sigma = 2, x0 = 0, n = 300, seed = 1)
#' identical(as.matrix(extend(fit, 200)), as.matrix(longer))
#' @export
extend <- function(fit, n = coda::niter(fit), cores = getOption("mc.cores", 1L), cl = NULL,
                   progress = interactive(), ...) {
  check_call()
  model <- model_of(fit)
  run <- c(list(n = check_count(n, "n")), model$run, resources(environment()))
  check_run_size(replace(run, "n", run$n + coda::niter(fit)), coda::nvar(fit))
  advance(model, run, setdiff(class(fit), c("quantmc_fit", "mcmc", "mcmc.list")), chain_matrices(fit))
}

# Runs the model's jobs from where they stand, and appends their draws to `earlier`.
advance <- function(model, run, class, earlier = NULL) {
  runner <- if (is.null(run$cl)) run_jobs else run_on_cluster
  results <- runner(model$jobs, model$spec, run)
  warn_undefined(lapply(results, `[[`, "undefined"))
  model$jobs <- Map(carry_over, model$jobs, results)
  chains <- lapply(seq_len(run$chains), function(chain) {
    own <- lapply(results[seq(chain, length(results), by = run$chains)], `[[`, "draws")
    draws <- if (length(own) == 1) own[[1]] else unlist(own)
    if (!is.null(model[["values"]])) draws <- model$values[draws]
    dim(draws) <- c(run$n, length(draws) / run$n)
    if (is.null(earlier)) draws else rbind(earlier[[chain]], draws)
  })
  fit <- new_fit(chains, model, class)
  if (!is.null(model$advice)) warn_unconverged(fit, model$advice, run$cores)
  fit
}

carry_over <- function(job, result) {
  size <- max(length(job$tallies), length(result$tallies))
  padded <- function(counts) c(counts, numeric(size - length(counts)))
  job$tallies <- padded(job$tallies) + padded(result$tallies)
  job$record <- c(job$record, result$record)
  job$state <- result$state
  job$stream <- result$stream
  job
}

run_jobs <- function(jobs, spec, run) {
  each <- run$n * run$thin + if (is.null(jobs[[1]]$state)) run$burnin else 0
  bar <- progress_bar(each * length(jobs), run$progress)
  on.exit(bar$close())
  settings <- run[c("n", "burnin", "thin", "seed", "cores", "record")]
  if (length(callbacks_in(spec)) == 0) {
    return(native("sample", list(model = spec, jobs = jobs, run = settings), bar$show))
  }
  # The user's functions get a stream of R's for each chain, which extend() takes up again.
  run_one <- function(job, before) {
    undefined <- new.env()
    arguments <- list(model = arm_callbacks(spec, undefined), jobs = list(job), run = settings)
    result <- native("sample", arguments, function(done) bar$show(before + done))[[1]]
    c(result, list(stream = stream_state(), undefined = as.list(undefined)))
  }
  lapply(seq_along(jobs), function(k) {
    with_stream(run_one(jobs[[k]], (k - 1) * each), run$seed, jobs[[k]]$chain, jobs[[k]]$stream)
  })
}
