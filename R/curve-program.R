# A nonlinear quantile at some rows, as Rust takes it: `nodes` of arithmetic, or else a `callback` to R.

# The program of a fit's curve at `newdata`, or at the rows of its frame that are `kept`.
curve_program <- function(design, newdata = NULL, kept = TRUE) {
  curve <- design$curve
  if (!is.null(curve$level)) return(box_cox_program(design_rows(design, newdata)$x[kept, , drop = FALSE], curve$level))
  frame <- if (is.null(newdata)) design$frame else design_frame(design, readable_newdata(newdata))
  if (!isTRUE(kept)) frame <- frame[kept, , drop = FALSE]
  own <- function() identical(lapply(frame, as.vector), lapply(design$frame[names(frame)], as.vector))
  if (!is.null(newdata) && isTRUE(curve$entangled) && !own()) refuse_entangled(deparse1(design$formula[[3]]))
  scope <- list2env(lapply(frame, plain_numbers), parent = environment(design$terms))
  nodes <- if (!isTRUE(curve$called)) compile_curve(curve$opened, curve$sizes, scope, nrow(frame))
  rows <- as.double(nrow(frame))
  if (!is.null(nodes)) return(list(rows = rows, nodes = nodes))
  called <- callback(curve_function(curve, scope), "The `formula`", "curve", numeric(sum(curve$sizes)), rows)
  list(rows = rows, callback = called, steps = curve$steps)
}

# The right-hand side as a function of one vector. Proposals outside its domain are rejected, and need no warning.
curve_function <- function(curve, scope) {
  unpack <- Map(function(name, place) call("<-", as.name(name), call("[", quote(.theta), place)),
                names(curve$sizes), places(curve$sizes))
  body <- as.call(c(quote(`{`), unname(unpack), call("suppressWarnings", curve$written)))
  as.function(c(alist(.theta = ), body), scope) # nolint
}

# For each row: its "values" at each of the `draws`, their "mean", or its "slopes" at one draw.
curve_at <- function(program, draws, what = "values") {
  if (program$rows == 0) return(matrix(0, 0, if (what == "values") nrow(rbind(draws)) else 1))
  if (!is.null(program$callback)) program <- arm_callbacks(program)
  matrix(native("curve", list(curve = program, draws = rbind(draws), what = what)), program$rows)
}

# Operations that Rust lacks, in terms of those that it has.
rewrites <- list(
  "(" = function(a) a, I = function(a) a,
  "+" = function(a) a, "-" = function(a) bquote(0 - .(a)), "!" = function(a) bquote(1 - .(a)),
  ">" = function(a, b) bquote(.(b) < .(a)), ">=" = function(a, b) bquote(1 - (.(a) < .(b))),
  "<=" = function(a, b) bquote(1 - (.(b) < .(a))),
  ifelse = function(test, a, b) bquote(gate(.(test), .(a)) + gate(gate(.(test), 1) < 1, .(b))),
  log = function(a, base) bquote(log(.(a)) / log(.(base))),
  log10 = function(a) bquote(log(.(a)) / .(log(10))), log2 = function(a) bquote(log(.(a)) / .(log(2))),
  tan = function(a) bquote(sin(.(a)) / cos(.(a))), plogis = function(a) bquote(1 / (1 + exp(0 - .(a)))),
  sinh = function(a) bquote((expm1(.(a)) - expm1(0 - .(a))) / 2),
  cosh = function(a) bquote((exp(.(a)) + exp(0 - .(a))) / 2)
)

operations <- list(
  c("exp", "log", "log1p", "expm1", "sqrt", "sin", "cos", "atan", "tanh", "abs"),
  c("+", "-", "*", "/", "^", "pmax", "pmin", "<", "gate")
)

# The nodes that work out `code`, or NULL if Rust cannot. R evaluates each part without parameters once, in `scope`.
compile_curve <- function(code, sizes, scope, rows) {
  nodes <- list()
  add <- function(kind, uses = NULL, values = NULL) {
    node <- list(kind = kind, uses = as.double(uses), values = values)
    known <- Position(function(other) identical(other, node), nodes)
    if (is.na(known)) nodes[[length(nodes) + 1]] <<- node
    if (is.na(known)) length(nodes) else known
  }
  first <- setNames(cumsum(sizes) - sizes + 1, names(sizes))
  fixed <- function(code) {
    if (any(all.vars(code) %in% names(sizes)) || "gate" %in% all.names(code)) return(NULL)
    value <- suppressWarnings(eval(code, scope))
    stopifnot(is.numeric(value) || is.logical(value) || is.factor(value), length(value) %in% c(1, rows))
    as.double(value)
  }
  visit <- function(code) {
    values <- fixed(code)
    if (!is.null(values)) return(add("data", values = values))
    if (is.name(code)) return(add("parameter", first[[deparse1(code)]][sizes[[deparse1(code)]] == 1][[1]]))
    name <- deparse1(code[[1]])
    arguments <- as.list(code)[-1]
    stopifnot(is.null(names(arguments)))
    if (name %in% c("[", "[[")) {
      own <- as.character(code[[2]])
      return(do.call(add, element_node(fixed(code[[3]]), first[[own]], sizes[[own]])))
    }
    simpler <- if (name == "^") simpler_power(code[[2]], code[[3]], fixed)
    if (!is.null(simpler)) return(visit(simpler))
    if (!name %in% operations[[min(length(arguments), 2)]] || length(arguments) > 2) {
      return(visit(do.call(rewrites[[name]], arguments, quote = TRUE)))
    }
    add(name, vapply(arguments, visit, 0))
  }
  # The result is the last node, which one that was seen before need not be.
  last <- on_trial(visit(code))
  if (!is.null(last)) nodes[seq_len(last)]
}

# The element of a vector of parameters that each row takes.
element_node <- function(index, first, size) {
  stopifnot(length(index) > 0, index %in% c(seq_len(size), NA))
  if (length(index) == 1 && !is.na(index)) return(list("parameter", first + index - 1))
  list("linear", first, outer(index, seq_len(size), `==`) + 0)
}

simpler_power <- function(base, exponent, fixed) {
  power <- fixed(exponent)
  if (identical(power, 2)) return(bquote(.(base) * .(base)))
  if (identical(power, 3)) return(bquote(.(base) * .(base) * .(base)))
  if (is.null(power) && isTRUE(all(fixed(base) > 0)) && !is.null(fixed(base))) bquote(exp(.(exponent) * log(.(base))))
}

# The `design`, with its curve left to R unless Rust gives R's own values at the `start`.
with_checked_curve <- function(design, start) {
  design$curve$steps <- 1e-6 * (abs(unname(start)) + (start == 0))
  called <- design
  called$curve$called <- TRUE
  expected <- explain_errors(curve_at(curve_program(called), start), "The `formula` cannot be evaluated at the `start`")
  program <- curve_program(design)
  agrees <- isTRUE(all.equal(curve_at(program, start), expected, tolerance = 1e-9))
  if (agrees && !is.null(program$nodes)) return(design)
  if (!agrees) design <- called
  # A function of the user's own may centre or rank its argument out of our sight. A parameter that starts at zero
  # could hide that, so the trial is a little way off.
  trial <- unname(start) + 1e4 * design$curve$steps
  at <- function(rows) curve_function(design$curve, list2env(rows, parent = environment(design$terms)))(trial)
  inputs <- as.list(design$frame)[intersect(names(design$frame), all.vars(design$curve$written))]
  whole <- on_trial(at(inputs))
  if (length(whole) > 1) design$curve$entangled <- !holds_in_parts(at, inputs, whole, drop = FALSE)
  design
}
