# Running a model whose target is a function, and making sure that it is the function that was meant.

# As `runner`. Returns the `results` of the model's jobs, and for such a target a `note` and the `target` to keep.
run_compiled <- function(runner, model, run) {
  spec <- model$spec
  callback <- spec[["target"]]
  if (!inherits(callback, "quantmc_callback")) return(list(results = runner(model$jobs, spec, run)))
  if (is.null(run$cl)) check_unchanged(callback)
  some_draws <- function(results) {
    spaced_rows(do.call(rbind, lapply(results, function(result) spaced_rows(matrix(result$draws, run$n), 4))), 4)
  }
  found <- with_compiled(callback, function(target) {
    if (inherits(target, "quantmc_callback")) return(list(results = runner(model$jobs, spec, run)))
    results <- runner(model$jobs, replace(without(spec, "gradient"), "target", list(target)), run)
    undefined <- matrix(as.double(unlist(lapply(results, function(result) result[["not_a_number"]][-1]))), callback$dim)
    if (!spec$kind %in% c("nuts", "hmc")) results <- lapply(results, confirm_undefined, callback)
    draws <- some_draws(results)
    list(results = results, points = draws,
         unvisited = rbind(points_beyond(draws, spec), spaced_rows(t(undefined), 6)))
  })
  c(found, list(target = with_fingerprint(callback, matrix(found$results[[1]]$draws, run$n))))
}

# A program that is too low somewhere keeps the chain away, so some `draws` are reflected in the first to look there. A
# user's proposal may keep to values outside which the function means nothing.
points_beyond <- function(draws, spec) {
  if (!is.null(spec[["draw"]])) return(NULL)
  points <- rbind(t(3 * draws[1, ] - 2 * t(draws[-1, , drop = FALSE])), -draws[nrow(draws), ])
  points[colSums(t(points) <= spec$lower | t(points) >= spec$upper) == 0, , drop = FALSE]
}

# Where a program is NaN, R might stop, as at `if (NaN)`, or give -Inf. So R is asked about the first such state.
confirm_undefined <- function(result, callback) {
  found <- result[["not_a_number"]]
  if (is.null(found) || found[1] == 0) return(result)
  state <- as_state(found[1 + seq_len(callback$dim)], callback$template)
  value <- with_stream(suppressWarnings(caller(callback)(state)), 1)
  example <- paste(callback$label, "at", show_state(state))
  if (is.na(value)) replace(result, "undefined", list(list(count = found[1], example = example))) else result
}

# The callback with its values at some of the `draws`, if those are the same each time. They are the last, and the two
# ends of a few columns, where a change to a tail or a bound shows. Four columns are a round choice.
with_fingerprint <- function(callback, draws) {
  if (!is.null(callback[["fingerprint"]])) return(callback)
  ends <- apply(draws[, spaced(ncol(draws), 4), drop = FALSE], 2, function(x) {
    c(which.min(x), which.max(x))
  })
  point <- draws[unique(c(nrow(draws), ends)), , drop = FALSE]
  value <- values_in_r(callback, point)
  steady <- all(is.finite(value)) && identical(value[1], values_in_r(callback, point[1, , drop = FALSE]))
  if (steady) replace(callback, "fingerprint", list(list(point = point, value = value))) else callback
}

check_unchanged <- function(callback) {
  before <- callback[["fingerprint"]]
  if (is.null(before)) return(invisible())
  now <- values_in_r(callback, before$point)
  k <- which(is.na(now) | abs(now - before$value) > 1e-8 * (1 + abs(before$value)))[1]
  if (is.na(k)) return(invisible())
  remedy <- "A fit does not keep the variables that its `target` uses. Restore them, or give them in `data`."
  state <- as_state(before$point[k, ], callback$template)
  explain_errors(with_stream(caller(callback)(state), 1), paste(remedy, "It now fails"))
  abort("`target` has changed since the run: at one draw it gave ", show_values(before$value[k]), ", and now ",
        show_values(now[k]), ". ", remedy)
}
