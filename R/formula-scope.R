# A formula written inside a function holds all of that function's variables, and so would a fit, in memory and in
# saveRDS(). The fit's formulas get a lean environment instead, with only the variables that they or the call name.

# Code that uses one of these may reach variables that it does not name, so its environment is kept whole.
reflective <- c(
  "get", "get0", "mget", "exists", "eval", "evalq", "parent.frame", "environment", "<<-", "UseMethod", "..."
)

# `env` and its parents, short of the workspace or package to which they belong. Those are never saved.
local_scopes <- function(env) {
  if (!is.environment(env)) return(list())
  top <- topenv(env, NULL)
  scopes <- list()
  while (!identical(env, top) && !identical(env, emptyenv())) {
    scopes[[length(scopes) + 1]] <- env
    env <- parent.env(env)
  }
  scopes
}

# A copy of a formula or function. Called directly, `environment<-` would change the user's own formula.
in_scope <- function(x, env) {
  environment(x) <- env
  x
}

# The `design` of `call`, with lean environments. It has this `formula`, whose variables may be columns of `data`.
# `uses` is any other code that must work in the formula's environment.
lean_design <- function(design, call, formula, data, uses = NULL) {
  env <- environment(formula)
  if (length(local_scopes(env)) == 0) return(design)
  # drop1() and other packages evaluate the call in the formula's environment.
  in_data <- names(call) %in% c("formula", "scale", "subset", "weights")
  names <- c(all.names(formula), all.names(call[c(TRUE, in_data[-1])]), all.names(uses))
  hidden <- names %in% names(data)
  if (any(hidden)) names <- c(names[!hidden], names_beside_data(call("~", formula, uses), names[hidden]))
  lean <- lean_scope(env, c(names, all.names(call[!in_data])))
  if (identical(lean, env)) return(design)
  environment(design$terms) <- lean
  attr(design$frame, "terms") <- design$terms
  if (is.null(design[["groups"]])) return(design)
  environment(design$groups$formula) <- lean
  environment(design$groups$variables) <- lean
  design$groups$terms <- lapply(design$groups$terms, function(term) {
    term$blocks <- lapply(term$blocks, function(block) replace(block, "terms", list(in_scope(block$terms, lean))))
    term
  })
  design
}

# Those `columns` whose names `code` also looks up outside the data: as functions, or in a smooth's settings.
names_beside_data <- function(code, columns) {
  every <- all.names(code)
  as_functions <- sum(every %in% columns) > sum(all.names(code, FALSE) %in% columns)
  if (!as_functions && !any(every %in% smooth_makers)) return(NULL)
  visit <- function(code) {
    settings <- if (is_call_to(code, smooth_makers)) all.names(code[c(TRUE, is_setting(code)[-1])])
    c(if (is.name(code[[1]])) as.character(code[[1]]), settings, unlist(lapply(Filter(is.call, as.list(code)), visit)))
  }
  intersect(visit(code), columns)
}

# An environment that stands in for `env` with only the variables of these `names`. It records the names of all that
# `env` held, for with_live_scope(). It may be for a function or formula, `value`, which the copies in `outer` led to.
lean_scope <- function(env, names, value = NULL, outer = list()) {
  scopes <- local_scopes(env)
  if (length(scopes) == 0 || any(names %in% reflective)) return(env)
  lean <- dots_scope(env, names, parent.env(scopes[[length(scopes)]]))
  outer <- c(outer, list(list(value = value, lean = lean)))
  for (scope in scopes) {
    here <- names %in% names(scope)
    for (name in unique(names[here])) {
      # An argument may be missing, or fail when it is evaluated.
      found <- tryCatch(list(get(name, scope)), error = function(error) NULL)
      if (!is.null(found)) lean[[name]] <- lean_value(found[[1]], outer)
    }
    names <- names[!here]
  }
  lean$.origin_names <- env[[".origin_names"]] %||% names(env)
  lean
}

# An empty environment, but for the arguments that a wrapper passed on in its dots, which a call names as in `..1`.
dots_scope <- function(env, names, top) {
  if (!any(startsWith(names, ".."))) return(new.env(FALSE, top))
  places <- as.integer(substring(grep("^\\.\\.[0-9]+$", names, value = TRUE), 3))
  values <- vector("list", max(places, 0))
  values[places] <- lapply(paste0("..", places), function(name) lean_value(on_trial(eval(as.name(name), env))))
  holder <- function(...) {
    list(...)
    environment()
  }
  environment(holder) <- baseenv()
  `parent.env<-`(do.call(holder, values, quote = TRUE), top)
}

# `value`, with any formulas and functions in it made lean.
lean_value <- function(value, outer = list()) {
  if (typeof(value) == "list" && !is.object(value)) {
    return(replace(value, seq_along(value), lapply(value, lean_value, outer)))
  }
  if (!inherits(value, "formula") && (typeof(value) != "closure" || is.object(value))) return(value)
  # A function may call itself.
  for (one in outer) if (identical(one$value, value)) return(in_scope(value, one$lean))
  names <- if (is.function(value)) function_names(value) else all.names(value)
  in_scope(value, lean_scope(environment(value), names, value, outer))
}

# The names that a function may look up outside itself. Text counts, for the sake of do.call() and sapply().
function_names <- function(fun) {
  visit <- function(code) {
    if (is.name(code) || is.character(code)) return(as.character(code))
    if (is.call(code) || is.pairlist(code)) unlist(lapply(as.list(code), visit), use.names = FALSE)
  }
  setdiff(c(visit(formals(fun)), visit(body(fun))), c(names(formals(fun)), "", NA))
}

# A call made by do.call() holds its formulas themselves, each with its environment.
lean_call <- function(call, design) {
  for (name in intersect(c("formula", "scale"), names(call))) {
    formula <- call[[name]]
    if (!inherits(formula, "formula")) next
    call[[name]] <- if (name == "scale") lean_value(formula) else in_scope(formula, environment(design$terms))
  }
  call
}

# update() hands back a formula with a lean environment, and may have added a variable that this lacks. If the
# function that made the fit is still running, the formula goes back to it. That function is known by its variables.
with_live_scope <- function(formula, caller) {
  lean <- environment(formula)
  origin <- lean[[".origin_names"]]
  if (is.null(origin)) return(formula)
  top <- topenv(lean, NULL)
  for (frame in c(caller, rev(sys.frames()))) {
    if (!identical(topenv(frame, NULL), top)) next
    for (scope in local_scopes(frame)) {
      live <- is.null(scope[[".origin_names"]]) && all(origin %in% names(scope)) &&
        all(vapply(setdiff(names(lean), c("...", ".origin_names")), exists, NA, envir = scope))
      if (live) return(in_scope(formula, scope))
    }
  }
  formula
}
