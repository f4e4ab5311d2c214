#' A density that is not on the log scale
#'
#' Course notes usually write a density, and the samplers take its log. `target_density()` converts one, for use
#' as a `target`, as a proposal's `log_density`, or in [mh_step()]. Zero marks a point outside the support; a
#' negative value is treated as `NaN`.
#'
#' A product of many densities underflows to zero, so write a posterior as a sum of logs.
#'
#' @section The warning:
#' Before a run, each log density is tried at the start. If it is not negative there, it is tried at up to 48
#' points further and further away, within the bounds, until it is. No log density levels off at zero, so a
#' function that does gets a warning. So does one that returns a value such as `dbeta(x, 2, 3)` without `log`. A
#' density written out by hand and bounded on every side cannot be told from a log density.
#'
#' @param density (function) A density, up to a constant factor.
#' @return A function with the same arguments, which returns the log density.
#' @examples
#' fit <- rw_metropolis(target_density(dnorm), sigma = 2, x0 = 0, seed = 1)
#' sd(fit)
#'
#' rayleigh <- function(x, scale) if (x < 0) 0 else x * exp(-x^2 / (2 * scale^2))
#' plot(rw_metropolis(target_density(rayleigh), sigma = 4, x0 = 1, scale = 4), "histogram")
#' @export
target_density <- function(density) {
  check_call()
  check_function(density, "density", 1)
  if (!is.null(plain_density(density))) return(density)
  log_density <- function(...) {
    value <- density(...)
    if (!is.numeric(value) && !is.logical(value) || length(value) != 1) return(value)
    if (isTRUE(value < 0)) NaN else log(value)
  }
  structure(log_density, quantmc_density = density)
}

plain_density <- function(fun) attr(fun, "quantmc_density", exact = TRUE)

# Checks that a callback is on the scale that it should be. `moved` says which numbers of the state it is a density
# of. A `roaming` sampler can reach any point within the bounds, where another keeps to its proposal's support.
check_scale <- function(callback, moved = TRUE, lower = -Inf, upper = Inf, roaming = TRUE, from = NULL) {
  if (!inherits(callback, "quantmc_callback")) return(invisible())
  plain <- plain_density(callback$fun)
  callback$fun <- plain %||% callback$fun
  value_at <- prober(callback, from)
  start <- unlist(callback$template, use.names = FALSE)
  moved <- replace(logical(length(start)), moved, TRUE)
  with_stream(seed = 1, if (!is.null(plain)) {
    check_plain_start(value_at(start), callback)
  } else if (looks_plain(value_at, start, moved, lower, upper, roaming, callback)) {
    warn(
      "density", callback$label, " looks like a density, but must be its log: as it is, the draws follow another ",
      "distribution. Wrap it in target_density(), or use `log = TRUE`."
    )
  })
}

check_plain_start <- function(value, callback) {
  if (isTRUE(value <= 0)) {
    abort(
      callback$label, " is ", format(value), " at the start ", show_state(callback$template), ". ",
      if (value < 0) "A density cannot be negative: if this is a log density, leave out target_density()." else
        "Start where the density is positive. If it is a product that underflows, give a sum of logs instead."
    )
  }
}

looks_plain <- function(value_at, start, moved, lower, upper, roaming, callback) {
  seen <- value_at(start)
  if (!isTRUE(seen >= 0 && seen < Inf)) return(FALSE)
  if (returns_density(callback$fun, callback$extra)) return(TRUE)
  far <- numeric()
  for (side in c(-1, 1)) {
    open <- moved & is.infinite(if (side < 0) lower else upper)
    if (!any(open)) next
    step <- side * open * pmax(abs(start), 1) * (0.5 + scattered(length(start)))
    values <- ladder(function(distance) value_at(start + distance * step), floor = if (roaming) -1 else 0)
    if (is.null(values)) return(FALSE)
    seen <- c(seen, values)
    far <- c(far, abs(values[length(values)]))
  }
  max(seen, na.rm = TRUE) > 0 && any(far < 1e-3 * max(seen, na.rm = TRUE), na.rm = TRUE)
}

# The values at doubling distances, up to the first that is undefined, or NULL if one falls below `floor`.
ladder <- function(value_at, floor) {
  values <- numeric()
  for (distance in 2^(-10:13)) {
    value <- value_at(distance)
    if (isTRUE(value < floor)) return(NULL)
    values <- c(values, if (is.finite(value)) value else NA)
    if (!is.finite(value)) break
  }
  values
}

# Whether `fun` is one of R's densities, or ends with a product that holds one, and is not told to take the log.
returns_density <- function(fun, extra) {
  lacks_log <- function(density, call) {
    typeof(density) == "closure" && identical(environment(density), asNamespace("stats")) &&
      "log" %in% names(formals(density)) && !"..." %in% all.names(call) &&
      isTRUE(on_trial(is.null(match.call(density, call)[["log"]])))
  }
  visit <- function(code) {
    if (!is.call(code) || !is.name(code[[1]]) || length(code) < 2) return(FALSE)
    name <- as.character(code[[1]])
    if (name %in% c("{", "(", "return")) return(visit(code[[length(code)]]))
    if (name %in% c("*", "prod")) return(any(vapply(as.list(code)[-1], visit, NA)))
    lacks_log(get0(name, environment(fun), mode = "function"), code)
  }
  direct <- as.call(c(list(quote(fun), 0), lapply(extra, is.null)))
  typeof(fun) == "closure" && (lacks_log(fun, direct) || visit(body(fun)))
}
