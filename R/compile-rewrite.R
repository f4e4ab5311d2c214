# Rewrites a function so that it can be traced. Each function that it calls is found as R would find it, and replaced by
# one that either understands stand-ins or refuses them. See R/compile-trace.R.

# The `scope` holds the `env` of the function, the `locals` that may hide what is there, and whether the code is the
# user's `own`, and so to be shown at a failure.
rewrite_closure <- function(fun, own = TRUE) {
  parts <- rewrite_definition(formals(fun), body(fun), list(env = environment(fun), locals = character(), own = own))
  as_traceable(eval(parts, environment(fun)))
}

rewrite_definition <- function(arguments, body, scope) {
  scope$locals <- c(scope$locals, names(arguments), assigned_names(body))
  for (k in which(vapply(arguments, is.call, NA))) arguments[[k]] <- rewrite(arguments[[k]], scope)
  body <- rewrite(body, scope)
  call("function", arguments, if (scope$own) in_frame(body) else body)
}

in_frame <- function(code) as.call(list(trace_frame, quoted(code)))

quoted <- function(code) as.call(list(quote, code))

as_traceable <- function(fun) `attr<-`(fun, "traceable", TRUE)

# The variables that `code` may set.
assigned_names <- function(code) {
  if (!is.call(code) || is_call_to(code, "function")) return(character())
  own <- if (is_call_to(code, c("<-", "=", "for"))) assigned_root(code[[2]])
  unique(c(own, unlist(lapply(Filter(is.call, as.list(code)), assigned_names))))
}

assigned_root <- function(target) if (is.call(target)) assigned_root(target[[2]]) else as.character(target)

# `used` says whether anything takes the value of `code`.
rewrite <- function(code, scope, used = TRUE) {
  if (!is.call(code)) return(code)
  name <- if (is.name(code[[1]])) as.character(code[[1]]) else ""
  fun <- if (nzchar(name) && !name %in% scope$locals) get0(name, scope$env, mode = "function")
  form <- if (!is.null(fun) && is_standard(fun, name)) special_forms[[name]]
  found <- if (!is.null(form)) form(code, scope, used) else rewrite_call(code, name, fun, scope)
  if (scope$own) attr(found, "written") <- code
  found
}

rewrite_call <- function(code, name, fun, scope) {
  head <- if (!is.null(fun)) own_version(fun, name)
  # Whether R would reach such an assignment depends on the parameters.
  if ((is.null(head) || name == "ifelse") && length(assigned_names(code)) > 0) {
    return(as.call(list(cannot, "assigns within an argument")))
  }
  # Any other is looked at when it is called, if it ever is.
  finder <- if (nzchar(name)) as.call(list(get, name, mode = "function")) else rewrite(code[[1]], scope)
  as.call(c(head %||% as.call(list(traceable, fun %||% finder)), rewrite_parts(code, scope)[-1]))
}

# The parts of a call, with those `at` these places rewritten and then given to `wrap`. An empty argument stays empty.
rewrite_parts <- function(code, scope, at = seq_along(code)[-1], wrap = NULL) {
  parts <- as.list(code)
  for (k in at) {
    if (!is.language(parts[[k]]) || identical(parts[[k]], empty_argument[[1]])) next
    parts[[k]] <- rewrite(parts[[k]], scope)
    if (!is.null(wrap)) parts[[k]] <- as.call(list(wrap, parts[[k]]))
  }
  parts
}

empty_argument <- alist(x = ) # nolint: spaces_inside_linter.

rewrite_index <- function(code, scope, used, container = rewrite) {
  parts <- if (is_call_to(code, "$")) as.list(code) else rewrite_parts(code, scope, seq_along(code)[-(1:2)], known)
  parts[2] <- list(container(code[[2]], scope))
  as.call(parts)
}

rewrite_assignment <- function(code, scope, used) {
  if (is_masked(code[[2]], scope)) {
    parts <- lapply(list(code[[2]][[2]], code[[2]][[3]], code[[3]]), rewrite, scope)
    return(call("<-", parts[[1]], as.call(c(masked, parts))))
  }
  checks <- list()
  target <- function(part, scope) {
    if (!is.call(part)) return(part)
    setter <- paste0(deparse1(part[[1]]), "<-")
    if (!setter %in% plain_setters || !identical(get0(setter, scope$env), baseenv()[[setter]])) {
      checks <<- c(checks, as.call(list(cannot, "is not a kind of assignment that is compiled")))
    }
    if (is_call_to(part, c("$", "[["))) checks <<- c(as.call(list(check_copied, rewrite(part[[2]], scope))), checks)
    rewrite_index(part, scope, container = target)
  }
  assignment <- call("<-", target(code[[2]], scope), rewrite(code[[3]], scope))
  if (length(checks) == 0) assignment else as.call(c(quote(`{`), checks, assignment))
}

is_masked <- function(target, scope) {
  is_call_to(target, "[") && length(target) == 3 && is.name(target[[2]]) && identical(get0("[<-", scope$env), `[<-`) &&
    is_call_to(target[[3]], c("<", ">", "<=", ">=", "is.na"))
}

plain_setters <- paste0(c("[", "[[", "$", "names", "dim", "dimnames", "colnames", "rownames", "diag"), "<-")

rewrite_if <- function(code, scope, used) {
  branches <- lapply(list(code[[3]], if (length(code) == 4) code[[4]]), rewrite, scope, used)
  forked <- as.call(list(fork, quote(.quantmc), branches, assigned_names(code[-2]), used))
  if (scope$own) attr(forked, "written") <- code
  traced <- bquote(if ((.quantmc <- .(forked))$left) return(.quantmc$value) else .quantmc$value)
  plain <- call("if", quote(.quantmc), branches[[1]], branches[[2]])
  call("if", as.call(list(is_traced, call("<-", quote(.quantmc), rewrite(code[[2]], scope)))), traced, plain)
}

# Calls `wrap` on `part`, in a way that shows `code` if it fails.
guarded <- function(wrap, part, code, scope) {
  structure(as.call(list(wrap, rewrite(part, scope))), written = if (scope$own) code)
}

special_forms <- local({
  plain <- function(code, scope, used) as.call(rewrite_parts(code, scope))
  as_written <- function(code, scope, used) as.call(as.list(code))
  logic <- function(code, scope, used) {
    operator <- traced_logic(as.character(code[[1]]), length(assigned_names(code[[3]])) > 0)
    as.call(c(operator, rewrite_parts(code, scope)[-1]))
  }
  unevaluated <- function(code, scope, used) as.call(list(on_data_as_written, quoted(code)))
  list(
    "~" = unevaluated, subset = unevaluated, transform = unevaluated, model.matrix = unevaluated, lm = unevaluated,
    "{" = function(code, scope, used) {
      last <- seq_along(code)[-1] == length(code)
      as.call(c(code[[1]], Map(rewrite, as.list(code)[-1], list(scope), last & used)))
    },
    "if" = rewrite_if, "<-" = rewrite_assignment, "=" = rewrite_assignment, "&&" = logic, "||" = logic,
    "[" = rewrite_index, "[[" = rewrite_index, "$" = rewrite_index,
    "for" = function(code, scope, used) {
      call("for", code[[2]], guarded(loop_values, code[[3]], code, scope), rewrite(code[[4]], scope, FALSE))
    },
    "while" = function(code, scope, used) {
      call("while", guarded(loop_test, code[[2]], code, scope), rewrite(code[[3]], scope, FALSE))
    },
    "repeat" = function(code, scope, used) {
      call("while", guarded(loop_test, TRUE, code, scope), rewrite(code[[2]], scope, FALSE))
    },
    switch = function(code, scope, used) {
      as.call(replace(rewrite_parts(code, scope), 2, list(guarded(known, code[[2]], code, scope))))
    },
    "function" = function(code, scope, used) {
      as.call(list(as_traceable, rewrite_definition(code[[2]], code[[3]], scope)))
    },
    with = function(code, scope, used) {
      code <- match.call(with, code)
      scope$locals <- c(scope$locals, assigned_names(code$expr))
      call("with", rewrite(code$data, scope), in_frame(rewrite(code$expr, scope)))
    },
    "<<-" = function(code, scope, used) as.call(list(cannot, "changes a variable outside the function")),
    "(" = plain, "return" = plain, suppressWarnings = plain, invisible = plain, force = plain,
    "break" = as_written, "next" = as_written, "missing" = as_written, "::" = as_written, ":::" = as_written
  )
})
