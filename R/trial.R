# Trying the user's functions before a run, for slips that give a healthy chain on the wrong distribution.

# They are tried where they will run: one may need what only the workers of a cluster have.
try_callbacks <- function(spec, run) {
  if (length(callbacks_in(spec)) == 0) return(invisible())
  if (is.null(run$cl)) without_jit(look_for_slips(spec, run)) else on_workers(list(NULL), look_for_slips, spec, run)
}

look_for_slips <- function(spec, run, ...) {
  switch(spec$kind,
    walk = , slice = , tempering = , nuts = , hmc = {
      check_scale(spec$target, lower = spec$lower, upper = spec$upper)
      check_gradient(spec)
    },
    blocks = for (block in spec$blocks) {
      if (!is.null(block$step)) check_scale(block$callback, block$range[1]:block$range[2])
    },
    hastings = , independent = {
      check_scale(spec$target, roaming = FALSE)
      check_scale(spec$log_density, roaming = FALSE, from = spec$draw$template)
      if (spec$kind == "hastings" && spec$draw$form == "no_argument" && run$n * run$thin >= 100) {
        warn_if_uneven(spec, run$seed)
      }
    }
  )
  invisible()
}

# Evaluates the user's code at points that the chain may never reach, where its complaints are no concern of
# theirs. An error gives NULL.
on_trial <- function(code) {
  tryCatch(suppressMessages(suppressWarnings(code)), error = function(error) if (is_time_limit(error)) stop(error))
}

# A log density on trial, as a function of plain numbers that gives one number or NA. A proposal's needs `from`.
prober <- function(callback, from = NULL) {
  fun <- caller(callback)
  function(values) {
    state <- as_state(values, callback$template)
    value <- on_trial(if (is.null(from)) fun(state) else fun(state, from))
    if (is.numeric(value) && length(value) == 1) as.double(value) else NA
  }
}
