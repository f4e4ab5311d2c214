# Running jobs on a cluster from the parallel package.

run_on_cluster <- function(jobs, spec, run) {
  # Neighbouring jobs share a quantile, and so their set-up.
  shares <- lapply(parallel::splitIndices(length(jobs), min(length(jobs), length(run$cl))), function(k) jobs[k])
  # Nothing can tick while R waits for the workers.
  if (run$progress) draw_progress("Sampling on the cluster")
  on_workers(shares, run_jobs, spec, run)
}

# Calls `task(spec, run, jobs)` on a worker for each share of the jobs, and passes on its conditions.
on_workers <- function(shares, task, spec, run) {
  cl <- run$cl
  run[c("cl", "progress")] <- list(NULL, FALSE)
  check_workers(cl)
  globals <- globals_used(callbacks_in(spec))
  replies <- ask_workers(parallel::clusterApply(cl, shares, work_remotely, task, spec, run, globals))
  for (reply in replies) {
    for (condition in reply$warnings) warning(condition)
    if (inherits(reply$results, "error")) stop(reply$results)
  }
  unlist(lapply(replies, `[[`, "results"), recursive = FALSE)
}

ask_workers <- function(code) {
  explain_errors(code, "A worker of `cl` has died or the cluster was stopped, so make a new one")
}

# The echo exposes replies left over from an interrupted call, which would be taken for ours.
check_workers <- function(cl) {
  echo <- basename(tempfile())
  greet <- function(echo) {
    c(echo, if (requireNamespace("quantmc", quietly = TRUE)) unname(getNamespaceVersion("quantmc")) else "none")
  }
  environment(greet) <- baseenv()
  version <- unname(getNamespaceVersion("quantmc"))
  for (reply in ask_workers(parallel::clusterCall(cl, greet, echo))) {
    if (!is.character(reply) || !identical(reply[1], echo)) {
      abort("`cl` still holds the results of an interrupted call: stop it, and make a new cluster.")
    }
    if (reply[2] != version) {
      abort("Every worker of `cl` needs quantmc ", version, " installed, but one has ", reply[2], ".")
    }
  }
}

work_remotely <- function(jobs, task, spec, run, globals) {
  workspace <- globalenv()
  sent <- as.character(names(globals))
  displaced <- mget(intersect(sent, names(workspace)), workspace)
  list2env(globals, workspace)
  on.exit({
    rm(list = sent, envir = workspace)
    list2env(displaced, workspace)
  })
  warnings <- list()
  keep <- function(condition) {
    if (length(warnings) < 50) warnings[[length(warnings) + 1]] <<- condition
    invokeRestart("muffleWarning")
  }
  results <- tryCatch(withCallingHandlers(task(spec = spec, run = run, jobs = jobs), warning = keep), error = identity)
  list(results = results, warnings = warnings)
}

# The global variables that the functions within `x` name, directly or through other functions.
globals_used <- function(x) {
  found <- list()
  seen <- list()
  visit <- function(x) {
    if (is.list(x)) return(lapply(unclass(x), visit))
    if (typeof(x) != "closure" || isNamespace(environment(x)) || any(vapply(seen, identical, NA, x))) return()
    seen[[length(seen) + 1]] <<- x
    for (name in unique(c(all.names(body(x)), unlist(lapply(formals(x), all.names))))) {
      if (exists(name, globalenv(), inherits = FALSE)) found[name] <<- list(globalenv()[[name]])
      visit(get0(name, environment(x), mode = "function"))
    }
  }
  visit(x)
  found
}
