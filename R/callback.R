# The user's R functions, as Rust calls them.

# Describes a callback as plain data, so that a fit can keep it. `role` says what it returns: a
# "density", a "draw", "gradient" or "curve" of `size` numbers, or a "quantile" for each tau. `template` shapes its
# arguments, `extra` holds further ones, and `form` says how it wants them (see `caller()`).
callback <- function(fun, label, role, template, size = NULL, extra = list(), form = "plain", block = NULL) {
  fields <- list(
    fun = fun, label = label, role = role, template = template, dim = as.double(length(unlist(template))),
    size = size, extra = extra, form = form, block = block
  )
  structure(fields, class = "quantmc_callback")
}

callbacks_in <- function(spec) {
  if (inherits(spec, "quantmc_callback")) return(list(spec))
  found <- NULL
  for (part in spec) if (is.list(part)) found <- c(found, callbacks_in(part))
  found
}

# Gives each callback in `spec` the two functions that Rust needs. Undefined densities are counted
# in the environment `undefined`.
arm_callbacks <- function(spec, undefined = new.env()) {
  if (inherits(spec, "quantmc_callback")) {
    armed <- list(fun = caller(spec), check = checker(spec, undefined), generators = short_state_code())
    return(c(armed, unclass(spec)[c("template", "dim")]))
  }
  lapply(spec, function(part) if (is.list(part)) arm_callbacks(part, undefined) else part)
}

caller <- function(callback) {
  fun <- callback$fun
  adapt <- function(...) {
    list(...)
    switch(callback$form,
      plain = if (...length() == 0) fun else function(x) fun(x, ...),
      by_name = function(state) do.call(fun, c(state, list(...)), quote = TRUE),
      no_argument = function(from) fun(),
      first_only = function(x, unused) fun(x, ...),
      value_and_state = function(state) fun(state[[callback$block]], state),
      shape_vector = function(tau, shape) fun(tau, setNames(shape, callback$block), ...),
      shape_by_name = function(tau, shape) do.call(fun, c(list(tau), setNames(shape, callback$block), list(...)))
    )
  }
  do.call(adapt, callback$extra, quote = TRUE)
}

# Rust hands over any value that is not plainly sound, wrapped in a list.
checker <- function(callback, undefined) {
  function(wrapped, state, ...) {
    value <- if (callback$role == "density") wrapped[[1]] else in_block_order(wrapped[[1]], state)
    fault <- function(wanted) {
      at <- if (callback$role != "quantile") paste(" at", show_state(state))
      abort(callback$label, " returned ", describe(value), at, ". It must return ", wanted, ".")
    }
    numbers <- if (is.numeric(value) || is.logical(value)) as.double(value)
    switch(callback$role,
      density = {
        if (length(numbers) != 1 || isTRUE(numbers == Inf) || isTRUE(value) || isFALSE(value)) {
          fault("one number, the log density, which may be -Inf but not Inf")
        }
        if (is.na(numbers)) note_undefined(undefined, callback$label, state)
      },
      draw = if (length(numbers) != callback$size || !all(is.finite(numbers))) {
        fault(counted(callback$size, "finite number"))
      },
      gradient = if (length(numbers) != callback$size) fault(counted(callback$size, "number")),
      curve = {
        if (length(numbers) == 1) numbers <- rep(numbers, callback$size)
        if (length(numbers) != callback$size) fault(paste("a number for each of the", counted(callback$size, "row")))
      },
      quantile = if (length(numbers) != length(state)) fault("a number for each value of tau")
    )
    numbers
  }
}

in_block_order <- function(value, state) {
  if (is.list(value) && is.list(state) && setequal(names(value), names(state))) unlist(value[names(state)]) else value
}

# Numbers in the shape of a `template`: a vector, or a list of blocks.
as_state <- function(values, template) {
  if (!is.list(template)) return(replace(template, TRUE, values))
  Map(function(block, own) replace(block, TRUE, values[own]), template, places(lengths(template)))
}

show_state <- function(state) {
  values <- unlist(state)
  labels <- if (!is.null(names(values))) paste(names(values), "= ")
  paste0("(", listing(paste0(labels, show_values(values)), ""), ")")
}

note_undefined <- function(undefined, label, state) {
  undefined$count <- (undefined$count %||% 0) + 1
  if (undefined$count == 1) undefined$example <- paste(label, "at", show_state(state))
}

warn_undefined <- function(notes) {
  count <- sum(unlist(lapply(notes, `[[`, "count")))
  if (count > 0) {
    warn(
      "undefined", "The log density was NaN or NA at ", counted(count, "proposal"), ", which ",
      if (count == 1) "was" else "were", " rejected; for example ", unlist(lapply(notes, `[[`, "example"))[1],
      ". Return -Inf outside the support, or 0 within target_density()."
    )
  }
}
