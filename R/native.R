# The one door to Rust.

threads <- list2env(list(cores = 1))

# Lets Rust share its passes over the rows between `cores` threads, until the caller returns.
local_cores <- function(cores, caller = parent.frame()) {
  do.call(on.exit, list(call("assign", "cores", threads$cores, threads), add = TRUE), envir = caller)
  threads$cores <- check_cores(cores)
}

# Calls an entry point. Rust reports a failure as data, and parks any jump of R's (an error in a
# callback, an interrupt) in the token until it has cleaned up. Both go on their way from here.
native <- function(entry, arguments, progress = function(done) tick()) {
  force(arguments)
  tick()
  host <- list(token = .External(new_token), progress = progress, cores = threads$cores)
  result <- switch(entry,
    sample = .Call(wrap__rust_sample, arguments, host),
    diagnose = .Call(wrap__rust_diagnose, arguments, host),
    triangle = .Call(wrap__rust_triangle, arguments, host),
    spread = .Call(wrap__rust_spread, arguments, host),
    minimise = .Call(wrap__rust_minimise, arguments, host),
    smooth = .Call(wrap__rust_smooth, arguments, host),
    curve = .Call(wrap__rust_curve, arguments, host),
    target = .Call(wrap__rust_target, arguments, host),
    influence = .Call(wrap__rust_influence, arguments, host),
    log_lik = .Call(wrap__rust_log_lik, arguments, host),
    joint = .Call(wrap__rust_joint, arguments, host),
    across = .Call(wrap__rust_across, arguments, host),
    innovation = .Call(wrap__rust_innovation, arguments, host)
  )
  if (!is.null(result$jumped)) .External(resume_jump, host$token)
  if (!is.null(result$error)) abort(result$error)
  result$value
}
