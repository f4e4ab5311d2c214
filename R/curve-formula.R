# Reading a nonlinear formula: its parameters, variables and constants.

# Returns the `design`, whose frame holds the variables, and the `start`. `design$curve` has the right-hand side as
# it was `written`, the same with functions `opened` into arithmetic, and the `sizes` of its parameters.
nonlinear_design <- function(call, formula, data, start, na_action, env, scale) {
  formula <- check_formula(formula, env)
  data <- readable_data(data)
  home <- environment(formula) %||% globalenv()
  start <- if (!is.null(start)) check_start(start, formula)
  parameters <- names(start) %||% self_starting_names(formula[[3]], home)
  look_up <- function(code) {
    explain_frame(eval(code, data, home), "The `formula`", free_names(code), data, formula)
  }
  rows <- NROW(look_up(formula[[2]]))
  variables <- list()
  visit <- function(code) {
    if (is.call(code) && !identical(code[[1]], quote(`$`))) {
      refuse_function_operands(code, c(parameters, names(data)), home)
      return(map_arguments(code, visit))
    }
    if (!is.language(code) || any(all.vars(code) %in% c(parameters, "")) || length(all.vars(code)) == 0) return(code)
    value <- look_up(code)
    if (!is.atomic(value)) return(code)
    if (NROW(value) != rows) return(value)
    variables[[frame_name(code)]] <<- code
    as.name(frame_name(code))
  }
  written <- explain_start(visit(formula[[3]]))
  plain <- as.formula(call("~", formula[[2]], if (length(variables) > 0) sum_of(unname(variables)) else 1), home)
  design <- build_design(call, plain, data, na_action, NULL, env, scale, uses = formula)
  start <- start %||% self_start(formula, written, design)
  opened <- open_functions(written, home)
  fitted <- function(code) fitted_curve(code, parameters, design$frame, home)
  design$curve <- list(written = fitted(written), opened = fitted(opened), sizes = lengths(start))
  design$formula <- in_scope(formula, environment(design$terms))
  list(design = design, start = unlist(start))
}

# `code` with each part that has no `parameters` tied to the rows of the `frame`, as the terms of a linear model are.
fitted_curve <- function(code, parameters, frame, home) {
  if (!is.call(code) || is_by_row(code)) return(code)
  if (any(all.vars(code) %in% parameters)) {
    return(map_arguments(code, function(part) fitted_curve(part, parameters, frame, home)))
  }
  if (NROW(on_trial(eval(code, frame, home))) == nrow(frame)) return(fitted_term(code, frame, home) %||% code)
  with_summaries(code, names(frame), nrow(frame), frame, home)
}

# A parameter such as `c` or `beta` that was left out of `start` would be taken for R's function.
refuse_function_operands <- function(code, known, home) {
  if (!deparse1(code[[1]]) %in% unlist(operations)) return(invisible())
  for (name in setdiff(as.character(Filter(is.name, as.list(code)[-1])), c(known, ""))) {
    if (is.function(get0(name, home))) abort("`data` has no column `", name, "`.")
  }
}

explain_start <- function(code) {
  withCallingHandlers(code, quantmc_error = function(error) {
    abort(conditionMessage(error), " A parameter needs a value in `start`.")
  })
}

# A function that the formula defines is left as it is.
map_arguments <- function(code, f) {
  if (identical(code[[1]], quote(`function`))) return(code)
  for (j in seq_along(code)[-1]) if (!identical(code[[j]], quote(expr = ))) code[j] <- list(f(code[[j]])) # nolint
  code
}

check_start <- function(start, formula) {
  names <- names(start)
  if (!is.vector(start) || length(start) == 0 || is.null(names) || !all(nzchar(names)) || anyDuplicated(names)) {
    refuse("start", "a list or vector with a name for each parameter, such as list(a = 1, b = 0.1)", start)
  }
  unused <- setdiff(names, all.vars(formula[[3]]))
  if (length(unused) > 0) abort("`start` has ", listing(unused), ", which the `formula` does not use.")
  if (any(names %in% all.vars(formula[[2]]))) abort("The response cannot depend on a parameter in `start`.")
  lapply(as.list(start), function(value) unname(check_numbers(value, "start")))
}

# The call with its arguments named, and its function, if that is one of R's closures.
matched <- function(code, home) {
  fun <- if (is.call(code)) on_trial(if (is.name(code[[1]])) get0(deparse1(code[[1]]), home, "function") else
    eval(code[[1]], home))
  if (typeof(fun) == "closure") list(fun = fun, arguments = on_trial(as.list(match.call(fun, code))[-1]))
}

self_starting_names <- function(code, home) {
  found <- matched(code, home)
  if (!inherits(found$fun, "selfStart")) {
    abort("`start` is missing: give each parameter a rough value, or use a self-starting model such as SSlogis().")
  }
  names <- found$arguments[attr(found$fun, "pnames")]
  if (length(names) == 0 || !all(vapply(names, is.name, NA))) {
    abort("`start` is missing, so the self-starting model needs a plain name for each of its parameters.")
  }
  unname(vapply(names, as.character, ""))
}

self_start <- function(formula, written, design) {
  formula[2:3] <- list(as.name(response_name(design)), written)
  found <- explain_errors(
    suppressWarnings(getInitial(formula, `attr<-`(design$frame, "terms", NULL))),
    "The self-starting model found no start, so give a `start`"
  )
  check_start(found, formula)
}

# The self-starting models of stats.
known_curves <- expression(
  SSasymp = Asym + (R0 - Asym) * exp(-exp(lrc) * input),
  SSasympOff = Asym * (1 - exp(-exp(lrc) * (input - c0))),
  SSasympOrig = Asym * (1 - exp(-exp(lrc) * input)),
  SSbiexp = A1 * exp(-exp(lrc1) * input) + A2 * exp(-exp(lrc2) * input),
  SSfol = exp(lKe + lKa - lCl) / (exp(lKa) - exp(lKe)) * Dose * (exp(-exp(lKe) * input) - exp(-exp(lKa) * input)),
  SSfpl = A + (B - A) / (1 + exp((xmid - input) / scal)),
  SSgompertz = Asym * exp(-b2 * b3^x),
  SSlogis = Asym / (1 + exp((xmid - input) / scal)),
  SSmicmen = Vm * input / (K + input),
  SSweibull = Asym - Drop * exp(-exp(lrc) * x^pwr)
)

# Writes out those models, and any function whose body is one expression in its arguments alone.
open_functions <- function(code, home, depth = 0) {
  if (!is.call(code) || depth > 3) return(code)
  code <- map_arguments(code, function(part) open_functions(part, home, depth))
  found <- matched(code, home)
  if (is.null(found$arguments)) return(code)
  body <- known_curves[[sub("^stats::", "", deparse1(code[[1]]))]]
  if (is.null(body) && !isNamespace(environment(found$fun))) body <- only_expression(body(found$fun))
  if (is.null(body) || !all(all.vars(body) %in% names(found$arguments))) return(code)
  do.call(substitute, list(open_functions(body, home, depth + 1), found$arguments))
}

only_expression <- function(body) {
  while (is.call(body) && length(body) == 2 && deparse1(body[[1]]) %in% c("{", "return")) body <- body[[2]]
  if (!any(c("{", "<-", "=", "function") %in% all.names(body))) body
}
