# Control flow that depends on the parameters. Both branches of such an `if` are traced, and their results merged, so
# the program has no jumps. `tracer$path` is the condition for being where the trace is, within the present function.

# `yes` where `test` holds, and otherwise `no`.
merged <- function(test, yes, no) {
  if (identical(yes, no)) return(yes)
  alike <- length(yes) == length(no) && identical(dim(yes), dim(no))
  if (alike && is.list(yes) && is.list(no)) return(replace(yes, seq_along(yes), Map(merged, list(test), yes, no)))
  if (!alike || !all(vapply(list(yes, no), function(x) is.numeric(x) || is.logical(x), NA))) {
    cannot("has branches whose results differ in shape")
  }
  differ <- which(yes != no | is.na(yes) != is.na(no))
  replace(yes, differ, elementwise("select", as.vector(test), yes[differ], no[differ]))
}

# Traces one branch in `env`. Returns its `value`, whether it `left` by return(), and the variables of these `names`.
trace_branch <- function(code, test, names, env) {
  outer <- tracer$path
  tracer$path <- path <- elementwise("gate", outer, test)
  found <- eval(as.call(list(function(value) structure(list(value), class = "quantmc_fell"), code)), env)
  tracer$path <- outer
  left <- !inherits(found, "quantmc_fell")
  list(value = if (left) found else found[[1]], left = left, path = path, variables = variables_in(names, env))
}

variables_in <- function(names, env) {
  found <- mget(as.character(names), env, ifnotfound = list(NULL), inherits = TRUE)
  Filter(function(x) !is.null(x) && !is.function(x), found)
}

# An `if` whose `test` is traced, and whose branches assign these `names`. Returns its `value`, if that is `used`, and
# whether both have `left`. A branch that leaves alone waits among the `exits`, and the trace goes on with the other.
fork <- function(test, branches, names, used, env = parent.frame()) {
  if (length(test) != 1) cannot("has a condition of several values")
  if (any(c("break", "next") %in% unlist(lapply(branches, all.names)))) {
    cannot("leaves a loop at a point that depends on the parameters")
  }
  before <- variables_in(names, env)
  yes <- trace_branch(branches[[1]], test, names, env)
  list2env(before, env)
  no <- trace_branch(branches[[2]], elementwise("!", test), names, env)
  if (yes$left || no$left) {
    tracer$exits <- c(list(if (yes$left) yes else no), tracer$exits)
    onward <- if (yes$left) no else yes
    list2env(onward$variables, env)
    return(onward)
  }
  for (name in intersect(names(yes$variables), names(no$variables))) {
    assign(name, merged(test, yes$variables[[name]], no$variables[[name]]), env)
  }
  list(value = if (used) merged(test, yes$value, no$value), left = FALSE)
}

# Runs the `code` of a function, whose result is that of its first exit that is taken.
trace_frame <- function(code, env = parent.frame()) {
  outer <- mget(c("path", "exits", "depth"), tracer)
  if (outer$depth >= compile_limits[["depth"]]) cannot("has calls over ", compile_limits[["depth"]], " deep")
  tracer$spend(1)
  list2env(list(path = 1, exits = NULL, depth = outer$depth + 1), tracer)
  value <- eval(code, env)
  for (exit in tracer$exits) value <- merged(exit$path, exit$value, value)
  list2env(outer, tracer)
  value
}

# `&&` or `||`. Once the first side is traced the second always is, so it must not be one that `assigns`.
traced_logic <- function(name, assigns) {
  operator <- get(name, baseenv())
  function(a, b) {
    if (!is_traced(a) && (identical(operator(a, NA), name == "||") || !is_traced(b))) return(operator(a, b))
    if (assigns || length(a) != 1 || length(b) != 1) cannot("needs one plain condition on each side")
    elementwise(substring(name, 2), as.vector(a), as.vector(b))
  }
}

loop_values <- function(values) {
  tracer$spend(length(values))
  values
}

loop_test <- function(test) {
  tracer$spend(1)
  known(test)
}

# A change to a variable's copy is the function's own affair. One to an environment outlives the call.
check_copied <- function(container) if (is.environment(container)) cannot("changes an environment")
