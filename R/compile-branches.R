# Control flow that depends on the parameters. Both branches of such an `if` are traced, and their results merged, so
# the program has no jumps. `tracer$path` is the condition for being where the trace is within the present function,
# and `tracer$entry` that for being in it. They are apart because an argument that one branch forces also serves the
# other.

# `yes` where `test` holds, and otherwise `no`.
merged <- function(test, yes, no) {
  if (identical(yes, no)) return(yes)
  alike <- length(yes) == length(no) && identical(dim(yes), dim(no)) && identical(dimnames(yes), dimnames(no)) &&
    (identical(names(yes), names(no)) || length(yes) == 1 && !is.list(yes))
  if (alike && is.list(yes) && is.list(no)) return(replace(yes, seq_along(yes), Map(merged, list(test), yes, no)))
  if (!alike || !all(vapply(list(yes, no), function(x) is.numeric(x) || is.logical(x), NA))) {
    cannot("has branches whose results differ in shape or names")
  }
  differ <- which(yes != no | is.na(yes) != is.na(no))
  replace(yes, differ, elementwise("select", as.vector(test), yes[differ], no[differ]))
}

both <- function(first, second) if (first == 1) second else elementwise("gate", first, second)

# Traces one branch in `env`, which is taken on this `path`. Returns its `value`, whether it `left` by return(), the
# path at its `end`, and the variables of these `names`.
trace_branch <- function(code, path, names, env) {
  tracer$path <- path
  found <- eval(as.call(list(function(value) structure(list(value), class = "quantmc_fell"), code)), env)
  left <- !inherits(found, "quantmc_fell")
  list(value = if (left) found else found[[1]], left = left, end = tracer$path, variables = variables_in(names, env))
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
  outer <- tracer$path
  paths <- elementwise("gate", outer, c(test, elementwise("!", test), use.names = FALSE))
  tracer$note_test(both(tracer$entry, paths[1]))
  yes <- trace_branch(branches[[1]], paths[1], names, env)
  list2env(before, env)
  no <- trace_branch(branches[[2]], paths[2], names, env)
  if (yes$left || no$left) {
    tracer$exits <- c(list(if (yes$left) yes else no), tracer$exits)
    onward <- if (yes$left) no else yes
    list2env(onward$variables, env)
    tracer$path <- onward$end
    return(onward)
  }
  tracer$path <- if (identical(c(yes$end, no$end), paths)) outer else elementwise("+", yes$end, no$end)
  for (name in intersect(names(yes$variables), names(no$variables))) {
    assign(name, merged(test, yes$variables[[name]], no$variables[[name]]), env)
  }
  list(value = if (used) merged(test, yes$value, no$value), left = FALSE)
}

# Runs the `code` of a function, whose result is that of its first exit that is taken.
trace_frame <- function(code, env = parent.frame()) {
  outer <- mget(c("entry", "path", "exits", "depth"), tracer)
  if (outer$depth >= compile_limits[["depth"]]) cannot("has calls over ", compile_limits[["depth"]], " deep")
  tracer$spend(1)
  list2env(list(entry = both(outer$entry, outer$path), path = 1, exits = NULL, depth = outer$depth + 1), tracer)
  value <- eval(code, env)
  for (exit in tracer$exits) value <- merged(exit$end, exit$value, value)
  list2env(outer, tracer)
  value
}

# `&&` or `||`. Once the first side is traced the second always is, so it must not be one that `assigns`.
traced_logic <- function(name, assigns) {
  operator <- get(name, baseenv())
  function(a, b) {
    if (is_traced(a) && length(a) == 1) {
      outer <- tracer$path
      tracer$path <- both(outer, if (name == "||") elementwise("!", a) else a)
      force(b)
      tracer$path <- outer
    }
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

# `x[test] <- value`, where the test is a comparison.
masked <- function(x, test, value) {
  if (!is_traced(test)) return(replace(x, test, value))
  if (length(value) != 1 || length(test) != length(x) || is.list(x)) cannot("needs one value, and a full test")
  holds <- elementwise("&", test, elementwise("!", elementwise("is.na", test)))
  replace(x, TRUE, elementwise("select", holds, value, x))
}
