# Running a model: one job for each chain and quantile.

# Samples `model` and returns the fit. A model is a list with at least `title`, `columns` (for one
# quantile) and `spec`, which Rust reads. `advice` is what to try if it has not converged; without
# it the sampler stays silent. `burnin` is the default.
run_sampler <- function(model, run, class, starts = NULL, burnin = 0) {
  default <- ceiling(burnin)
  run$burnin <- run$burnin %||% default
  tau <- job_quantiles(model)
  check_run_size(run, length(model$columns) * max(length(model[["tau"]]), 1) + inner_width(model) * length(tau))
  terms_of(model)$check_size(model, run)
  try_callbacks(model$spec, run)
  job <- function(chain, tau) list(chain = chain, tau = tau, start = as.double(unlist(starts[[chain]])))
  model$jobs <- Map(job, rep(as.double(seq_len(run$chains)), length(tau)), rep(tau, each = run$chains))
  model$run <- run[c("burnin", "thin", "chains", "seed", "record")]
  advance(model, run, class)
}

# Runs the model's jobs from where they stand, and appends their draws to `earlier`.
advance <- function(model, run, class, earlier = NULL) {
  runner <- if (is.null(run$cl)) run_jobs else run_on_cluster
  found <- run_compiled(runner, model, run)
  if (run$progress) watch$stage <- "Working"
  results <- found$results
  model$compiled <- found$note
  if (!is.null(found$target)) model$spec$target <- found$target
  # A Hamiltonian path that meets an undefined density counts as divergent.
  if (!model$spec$kind %in% c("nuts", "hmc")) warn_undefined(lapply(results, `[[`, "undefined"))
  model$jobs <- Map(carry_over, model$jobs, results)
  inner <- inner_width(model) > 0
  if (inner) model$jobs <- Map(keep_inner, model$jobs, results, run$n)
  chains <- lapply(seq_len(run$chains), function(chain) {
    own <- lapply(results[seq.int(chain, length(results), by = run$chains)], `[[`, "draws")
    if (inner) own <- lapply(own, function(draws) outer_draws(matrix(draws, run$n), model, chain))
    draws <- if (length(own) == 1) own[[1]] else unlist(own)
    if (!is.null(model[["values"]])) draws <- model$values[draws]
    dim(draws) <- c(run$n, length(draws) / run$n)
    if (is.null(earlier)) draws else rbind(earlier[[chain]], draws)
  })
  if (is_resampled(model)) chains <- resampled_chains(model)
  fit <- new_fit(chains, model, class)
  warn_of_run(fit)
  if (!is.null(model$advice)) warn_unconverged(fit, model$advice, run$cores)
  fit
}

# Warnings that belong to one sampler, and the line of its heading that says how the run went.
warn_of_run <- function(fit) {
  switch(model_of(fit)$spec$kind,
    nuts = warn_of_paths(fit), tempering = warn_of_swaps(fit), independent = warn_of_weights(fit)
  )
}

run_note <- function(model) {
  switch(model$spec$kind, nuts = paths_note(model), hmc = differences_note(model), independent = weights_note(model))
}

# The first result also says how often a compiled target was `not_a_number`, and gives a few such states.
native_sample <- function(arguments, progress) {
  results <- native("sample", arguments, progress)
  results[[1]]$not_a_number <- attr(results, "undefined")
  results
}

carry_over <- function(job, result) {
  size <- max(length(job$tallies), length(result$tallies))
  padded <- function(counts) c(counts, numeric(size - length(counts)))
  job$tallies <- padded(job$tallies) + padded(result$tallies)
  job$record <- c(job$record, result$record)
  job$state <- result$state
  job$stream <- result$stream
  if (length(result$kept) > 0) job$kept <- result$kept
  job
}

run_jobs <- function(jobs, spec, run) {
  each <- run$n * run$thin + if (is.null(jobs[[1]]$state)) run$burnin else 0
  # A pilot run has no `progress` of its own, and is a step of the set-up.
  report <- local_step(each * length(jobs), if (run$progress) "Sampling" else watch$stage)
  settings <- run[c("n", "burnin", "thin", "seed", "cores", "record")]
  if (length(callbacks_in(spec)) == 0) {
    return(native_sample(list(model = spec, jobs = jobs, run = settings), report))
  }
  # The user's functions get a stream of R's for each chain, which extend() takes up again.
  run_one <- function(job, before) {
    undefined <- new.env()
    arguments <- list(model = arm_callbacks(spec, undefined), jobs = list(job), run = settings)
    result <- native_sample(arguments, function(done) report(before + done))[[1]]
    c(result, list(stream = stream_state(), undefined = as.list(undefined)))
  }
  lapply(seq_along(jobs), function(k) {
    with_stream(run_one(jobs[[k]], (k - 1) * each), run$seed, jobs[[k]]$chain, jobs[[k]]$stream)
  })
}
