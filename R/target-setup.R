# What the Metropolis samplers do with a target, its bounds and its starts.

# Returns the `spec`, `label`, `starts`, `columns`, `lower` and `upper` of a target. `extra` holds
# the sampler's `...`, and `known` its argument names.
set_up_target <- function(target, x0, run, extra, known, lower = -Inf, upper = Inf) {
  builtin <- inherits(target, "quantmc_target")
  if (builtin) {
    refuse_unknown(names(extra) %||% character(length(extra)), known)
  } else {
    if (!is.function(target)) refuse("target", "a function, or a built-in target such as target_t(4)", target)
    check_function(target, "target", 1, extra, known)
    if (is.null(x0)) abort("`x0` is missing: a `target` that is an R function needs a start.")
  }
  check <- function(x) check_numbers(x, "x0", if (builtin) length(target$centre))
  starts <- if (!is.null(x0)) chain_starts(x0, run, check)
  example <- starts[[1]] %||% target$centre
  bounds <- check_bounds(lower, upper, length(example))
  starts <- starts %||% chain_starts(NULL, run, check, function(chain) dispersed_start(target, bounds))
  for (start in starts) {
    if (any(start < bounds$lower | start > bounds$upper)) refuse("x0", "between `lower` and `upper`", start)
  }
  described <- if (builtin) target else list(
    label = "an R function", spec = callback(target, "`target`", "density", example, extra = extra)
  )
  columns <- coordinate_names(names(example) %||% names(described[["centre"]]), length(example))
  c(described[c("label", "spec")], bounds, list(starts = starts, columns = columns))
}

check_bounds <- function(lower, upper, size) {
  lower <- unname(check_numbers(lower, "lower", size, infinite = TRUE))
  upper <- unname(check_numbers(upper, "upper", size, infinite = TRUE))
  if (any(lower >= upper)) abort("`lower` must be below `upper` in every coordinate.")
  list(lower = lower, upper = upper)
}

dispersed_start <- function(target, bounds) {
  lower <- pmax(bounds$lower, target$support[1])
  upper <- pmin(bounds$upper, target$support[2])
  if (any(lower >= upper)) abort("The target has no mass between `lower` and `upper`.")
  centre <- pmin(pmax(target$centre, lower), upper)
  runif(length(centre), pmax(centre - 3 * target$spread, lower), pmin(centre + 3 * target$spread, upper))
}

coordinate_names <- function(given, size) {
  names <- if (size == 1) "x" else indexed_names("x", size)
  named <- which(!is.na(given) & nzchar(given))
  make.unique(replace(names, named, given[named]))
}

# The step of a random walk. With `sigma` NULL it is learned.
step_spec <- function(sigma, size, uniform = FALSE) {
  if (is.null(sigma)) {
    check_size(4 * size^2, "Learning a covariance", "Give `sigma`.")
    factor <- diag(size)
  } else if (is.matrix(sigma)) {
    # A uniform variate on (-1, 1) has variance 1/3.
    factor <- upper_factor(check_covariance(sigma, "sigma", size)) * if (uniform) sqrt(3) else 1
  } else {
    factor <- matrix(check_numbers(sigma, "sigma", size, positive = TRUE))
  }
  list(factor = factor, uniform = uniform, adapt = is.null(sigma))
}
