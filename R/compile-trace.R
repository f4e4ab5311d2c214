# Compiling a function by running it once on stand-ins for its parameters, and recording the arithmetic done to them.
#
# A stand-in, or *traced* value, is a number in a narrow band near 1e301 whose low bits count the results so far. R's
# own indexing, assignment and loops therefore move it about, and keep their meaning. R/compile-rewrite.R makes sure
# that nothing else sees one. Rust's `program/trace.rs` reads the record.

first_traced <- 0x1.5f3759dp1000
traced_step <- 2^948
last_traced <- first_traced + 2^22 * traced_step

# The most results, the most calls or turns of a loop, and the deepest calls. Round choices: at the first two, compiling
# takes about a second.
compile_limits <- c(results = 2e6, steps = 3e5, depth = 15)

# The state of the one compilation that is under way.
tracer <- new.env()

# Most of a loop's values are single numbers, for which the first test is far quicker.
is_traced <- function(x) {
  if (!is.double(x)) return(FALSE)
  if (length(x) == 1 && !is.object(x)) return(!is.na(x) && x >= first_traced && x <= last_traced)
  x <- unclass(x)
  any(x >= first_traced & x <= last_traced, na.rm = TRUE)
}

holds_traced <- function(x) if (is.list(x)) any(vapply(unclass(x), holds_traced, NA)) else is_traced(x)

cannot <- function(...) stop(errorCondition(paste0(...), class = "quantmc_uncompiled"))

# An index, a size or an argument of a function that is not compiled must be known before the run.
known <- function(x) if (is.double(x) && is_traced(x)) cannot("needs a value that the parameters do not change") else x

# `record(kind, shape, arguments)` returns `shape` filled with new stand-ins, and `spend(steps)` counts work.
new_tape <- function(dim) {
  kinds <- character()
  calls <- list()
  count <- 0
  size <- dim
  steps <- 0
  tests <- numeric()
  spend <- function(more) {
    if ((steps <<- steps + more) > compile_limits[[2]]) cannot("takes over ", counted(compile_limits[[2]], "step"))
  }
  record <- function(kind, shape, arguments) {
    # Working out an argument may itself add to the record.
    sizes <- lengths(arguments)
    n <- length(shape)
    if (is.object(shape) && !inherits(shape, c("ts", "table", "AsIs"))) cannot("works on a ", class(shape)[1])
    if (n == 0) return(shape)
    if (size + n > compile_limits[[1]]) cannot("makes over ", counted(compile_limits[[1]], "number"))
    count <<- count + 1
    if (count %% 1000 == 0) spend(1000)
    kinds[count] <<- kind
    calls[[count]] <<- list(n, length(sizes), sizes, arguments)
    shape[] <- first_traced + (size - 1 + seq_len(n)) * traced_step
    size <<- size + n
    shape
  }
  finish <- function(result) {
    # R stops at an `if` whose test is undefined, even if nothing comes of its branches.
    if (length(tests) > 0) result <- elementwise("+", result, elementwise("*", 0, combined("column sums", 1, tests)))
    list(
      kind = "trace", dim = as.double(dim), first = first_traced, kinds = if (count > 0) kinds, size = as.double(size),
      calls = as.double(unlist(calls, use.names = FALSE)), result = as.double(result)
    )
  }
  note_test <- function(test) tests[length(tests) + 1] <<- test
  list(record = record, spend = spend, note_test = note_test, finish = finish)
}

# What Rust needs of `evaluate(parameters)`, which gives one number from a vector of `dim`. A failure is a condition of
# class "quantmc_uncompiled", whose message shows the code at fault.
trace_function <- function(evaluate, dim) {
  tape <- new_tape(dim)
  list2env(c(tape, list(seen = list(), depth = 0, entry = 1, path = 1, exits = NULL)), tracer)
  on.exit(rm(list = ls(tracer), envir = tracer))
  stream <- stream_state()
  fail <- function(condition) {
    if (is_time_limit(condition)) return()
    reason <- conditionMessage(condition)
    if (!inherits(condition, "quantmc_uncompiled")) {
      unused <- startsWith(reason, sub(" *%s.*", "", gettext("unused argument %s", domain = "R")))
      reason <- if (unused) "has an argument that is not compiled" else paste0("gives \"", trimws(reason), "\"")
    }
    written <- Filter(Negate(is.null), lapply(sys.calls(), attr, "written"))
    cannot(if (length(written) > 0) shown_code(written[[length(written)]]) else "it", " ", reason)
  }
  parameters <- first_traced + (seq_len(dim) - 1) * traced_step
  result <- tryCatch(
    withCallingHandlers(evaluate(parameters), error = fail, warning = fail, message = fail),
    stackOverflowError = function(error) cannot("it is nested too deeply")
  )
  if (!identical(stream, stream_state())) cannot("it draws random numbers")
  if (!is.numeric(result) || length(result) != 1) cannot("it does not return one number")
  tape$finish(result)
}

shown_code <- function(code) {
  text <- deparse(code, width.cutoff = 60, nlines = 2)
  paste0("`", trimws(text[1]), if (length(text) > 1) " ...", "`")
}

# Rust's function of this `kind`, applied to each element. The result is shaped as the first of the longest arguments.
elementwise <- function(kind, ...) {
  arguments <- list(...)
  for (x in arguments) if (!is.numeric(x) && !is.logical(x)) cannot("needs numbers")
  sizes <- lengths(arguments)
  if (min(sizes) == 0) numeric() else tracer$record(kind, arguments[[which.max(sizes)]], arguments)
}

# Any other `kind`, with `count` results.
combined <- function(kind, count, ...) tracer$record(kind, numeric(count), list(...))

# R's `operator`, which also takes stand-ins. Their sum has the right shape and names, and R's warning of odd lengths.
traced_operator <- function(name) {
  operator <- get(name, baseenv())
  function(e1, e2) {
    if (missing(e2)) {
      if (name == "-" && is_traced(e1)) elementwise("*", -1, e1) else operator(e1)
    } else if (is_traced(e1) || is_traced(e2)) {
      tracer$record(name, e1 + e2, list(e1, e2))
    } else {
      operator(e1, e2)
    }
  }
}
