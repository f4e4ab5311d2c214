# What a sampler does with a target, its arguments, its bounds and its starts.

# Returns the `spec`, `label`, `starts`, `columns`, `lower` and `upper` of a target, and any `notes`. `given` is from
# target_arguments(). Where a run `settles` in a burn-in, chains that were given one start are moved apart.
set_up_target <- function(target, x0, run, given, lower = -Inf, upper = Inf, settles = FALSE) {
  builtin <- inherits(target, "quantmc_target")
  if (!builtin && !is.function(target)) refuse("target", "a function, or a built-in target such as target_t(4)", target)
  if (!builtin && is.null(x0)) abort("`x0` is missing: a `target` that is an R function needs a start.")
  several <- is_list_of_starts(x0, target, run)
  check <- function(x) if (builtin) check_numbers(x, "x0", length(target$centre)) else target_start(x, target, given)
  starts <- if (!is.null(x0)) chain_starts(x0, run, check, several = several)
  example <- starts[[1]] %||% target$centre
  columns <- state_columns(example, if (builtin) names(target$centre))
  bounds <- check_bounds(
    named_bound(lower, "lower", -Inf, example), named_bound(upper, "upper", Inf, example), length(columns)
  )
  starts <- starts %||% chain_starts(NULL, run, check, function(chain) dispersed_start(target, bounds))
  for (start in lapply(starts, unlist)) {
    if (any(start < bounds$lower | start > bounds$upper)) refuse("x0", "between `lower` and `upper`", start)
  }
  described <- if (builtin) target else list(label = "an R function", spec = target_callback(target, example, given))
  found <- c(described[c("label", "spec")], bounds, list(starts = starts, columns = columns))
  if (run$chains == 1 || is.null(x0) || several) found else with_starts_apart(found, run, settles)
}

# A named list is one start in blocks, unless it has one entry for each chain and the target takes no such blocks.
is_list_of_starts <- function(x0, target, run) {
  if (!is.list(x0) || is.data.frame(x0)) return(FALSE)
  if (is.null(names(x0)) || !is.function(target) || any(vapply(x0, is.list, NA))) return(TRUE)
  length(x0) == run$chains && !all(names(x0) %in% argument_names(target))
}

# A vector, or a named list of blocks. A vector with a number for each argument that the target lacks is such a list.
target_start <- function(x, target, given) {
  if (!is.list(x) || is.data.frame(x)) {
    x <- check_numbers(x, "x0")
    needed <- lacking_arguments(target, given$extra)
    if (length(needed) < 2 || length(x) != length(needed) || !all(names(x) %in% needed)) return(x)
    x <- setNames(as.list(x), names(x) %||% needed)
  }
  if (length(x) == 0 || !has_distinct_names(x)) refuse("x0", "numbers, or a list of them with distinct names", x)
  check_state(x, names(x))
}

state_columns <- function(state, otherwise = NULL) {
  if (!is.list(state)) return(coordinate_names(names(state) %||% otherwise, length(state)))
  make.unique(unlist(Map(block_columns, names(state), state), use.names = FALSE))
}

# A `bound` that names some blocks or columns of the `state` leaves the others `free`.
named_bound <- function(bound, name, free, state) {
  columns <- state_columns(state)
  places <- lapply(names(bound), block_places, columns)
  if (length(places) == 0 || !is.list(state) && any(lengths(places) == 0)) return(bound)
  if (any(lengths(places) == 0)) refuse(name, paste("named after parameters:", listing(columns)), names(bound))
  values <- Map(check_numbers, bound, name, lengths(places), infinite = TRUE)
  replace(rep(free, length(columns)), unlist(places), unlist(values))
}

check_bounds <- function(lower, upper, size) {
  lower <- unname(check_numbers(lower, "lower", size, infinite = TRUE))
  upper <- unname(check_numbers(upper, "upper", size, infinite = TRUE))
  if (any(lower >= upper)) abort("`lower` must be below `upper` in every coordinate.")
  list(lower = lower, upper = upper)
}

# The first chain keeps the start. The others move by one to two times its size, in coordinates without bounds: the
# second through zero, the third away, and the rest either way. A move is halved until the log density has fallen by
# under 100 for each coordinate. These are round choices, which reach a mirror image and little that is hopeless.
with_starts_apart <- function(set_up, run, settles) {
  start <- set_up$starts[[1]]
  from <- unbounded(t(unlist(start)), set_up)
  from[is.infinite(from)] <- 0
  value_at <- function(x) without_jit(log_target(set_up$spec, x))
  move <- function(chain, least) {
    way <- if (chain > 3) sample(c(-1, 1), length(from), TRUE) else ifelse(from < 0, -1, 1) * (2 * chain - 5)
    jump <- way * runif(length(from), 1, 2) * pmax(abs(from), 1)
    for (share in 2^-(0:20)) {
      x <- bounded(from + share * jump, set_up)
      if (all(x > set_up$lower & x < set_up$upper) && isTRUE(value_at(x) > least)) return(as_state(c(x), start))
    }
    start
  }
  if (settles && !identical(run$burnin, 0)) {
    least <- with_stream(value_at(t(unlist(start))), 1) - 100 * length(from)
    set_up$starts[-1] <- lapply(2:run$chains, function(chain) with_stream(move(chain, least), run$seed, -chain))
  }
  apart <- length(unique(set_up$starts)) > 1
  note <- if (apart) "dispersed about `x0`" else "all at `x0`, so R-hat cannot show a region that they all miss"
  c(set_up, list(notes = paste("Starts:", note)))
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
    if (size == 1 && length(sigma) > 1 && is.numeric(sigma)) {
      refuse("sigma", "one number", sigma, "To compare steps, run the sampler for each, as with lapply().")
    }
    factor <- matrix(check_numbers(sigma, "sigma", size, positive = TRUE))
  }
  list(factor = factor, uniform = uniform, adapt = is.null(sigma))
}

# The model of a sampler that takes a target. `spec` holds the rest of what Rust reads.
target_model <- function(name, set_up, spec, call, ...) {
  list(
    title = paste(name, "on", set_up$label), notes = set_up$notes, columns = set_up$columns,
    spec = c(spec, list(target = set_up$spec), set_up[c("lower", "upper")]), call = call, ...
  )
}

improper_advice <- paste(
  longer_run, "Also check that `target` is a proper log density. If chains settle in different modes, use tempering()."
)
