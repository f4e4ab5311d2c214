# Terms whose value in one row depends on the other rows, and how new data get the values that the fit gave.
#
# R itself keeps what poly(), scale() and the splines learned from the data, but only where such a call is the whole
# term. Here that is done at any depth, and a summary such as mean(x) is replaced by its value. The result is tried on
# a few rows. If it does not give their fitted values, it is left to among_fitted().

# Functions that treat each row on its own. A term made of these needs no work.
row_functions <- c(
  "(", "I", "offset", "+", "-", "*", "/", "^", "%%", "%/%", "<", ">", "<=", ">=", "==", "!=", "&", "|", "!", "abs",
  "sqrt", "exp", "expm1", "log", "log1p", "log2", "log10", "sin", "cos", "tan", "atan", "tanh", "round", "floor",
  "ceiling", "sign", "pmin", "pmax", "is.na"
)

is_by_row <- function(code) {
  !is.call(code) || is_call_to(code, row_functions) && all(vapply(as.list(code)[-1], is_by_row, NA))
}

# Whether R's own record of a term, in `kept` or the factor's levels, is all that new data need.
is_kept_by_r <- function(code, kept) {
  if (is_call_to(code, c("factor", "as.factor"))) return(length(code) == 2 && is_by_row(code[[2]]))
  if (identical(code, kept) || !is_by_row(code[[2]])) return(FALSE)
  if (is_call_to(code, "scale")) length(code) == 2 else length(all.vars(kept[-2])) == 0
}

# The model `frame`, whose terms now read new rows as they read those of `data`. The columns in `skip` are left alone.
# If `labels`, the variables may be the labels of groups.
with_fitted_terms <- function(frame, data, skip = NULL, labels = FALSE) {
  terms <- attr(frame, "terms")
  variables <- as.list(attr(terms, "variables"))[-1]
  # A plain column of numbers or categories, the usual case, needs nothing.
  busy <- which(lengths(variables) > 1 | attr(terms, "dataClasses")[seq_along(variables)] == "other")
  busy <- busy[busy > attr(terms, "response") & !names(frame)[busy] %in% skip]
  if (length(busy) == 0) return(frame)
  env <- environment(terms) %||% globalenv()
  for (j in busy) {
    code <- variables[[j]]
    kept <- attr(terms, "predvars")[[j + 1]]
    if (!is_by_row(code) && !is_kept_by_r(code, kept)) kept <- fitted_term(code, data, env) %||% kept
    attr(terms, "predvars")[[j + 1]] <- with_fitted_times(kept, data, env, labels && is.name(code))
  }
  `attr<-`(frame, "terms", terms)
}

# A stand-in for `code` that gives any of the rows of `data` the value that it has among them all. NULL if it has no
# variables with a value for each row.
fitted_term <- function(code, data, env) {
  value <- on_trial(eval(code, data, env))
  inputs <- row_inputs(code, data, env, NROW(value))
  if (is.null(value) || length(inputs) == 0) return(NULL)
  frozen <- with_summaries(code, names(inputs), NROW(value), data, env)
  # lagged() is meant to read the rows of new data as a series of their own.
  if ("lagged" %in% all.names(code)) return(frozen)
  scope <- function(rows) c(rows, if (!is.environment(data)) data)
  home <- if (is.environment(data)) data else env
  for (candidate in unique(list(frozen, code))) {
    if (holds_in_parts(function(rows) eval(candidate, scope(rows), home), inputs, value)) return(candidate)
  }
  fitted <- list(label = deparse1(code), code = frozen, inputs = inputs, value = value)
  as.call(c(internal("among_fitted"), list(fitted), lapply(names(inputs), as.name)))
}

# A function of ours as the terms of a saved fit call it, so its name must not change.
internal <- function(name) call(":::", quote(quantmc), as.name(name))

variable_value <- function(name, data, env) {
  if (is.environment(data)) return(get0(name, data))
  if (name %in% names(data)) data[[name]] else get0(name, env)
}

# The variables of `code` that have a value for each of so many `rows`.
row_inputs <- function(code, data, env, rows) {
  values <- lapply(setNames(nm = free_names(code)), variable_value, data, env)
  Filter(function(value) is.atomic(value) && NROW(value) == rows && length(dim(value)) <= 2, values)
}

# `code` with what it learns from the `inputs` written into it: summaries, and the settings of scale() and the like.
with_summaries <- function(code, inputs, rows, data, env) {
  visit <- function(code) {
    if (!is.call(code) || is_call_to(code, c("~", "function")) || !any(all.vars(code) %in% inputs)) return(code)
    if (is_by_row(code)) return(code)
    value <- on_trial(eval(code, data, env))
    # A shifted copy such as diff(x) is nearly as long as the data, and is no summary.
    if (is.function(value) || is.atomic(value) && length(value) > 0 && NROW(value) < rows / 2) return(value)
    if (identical(code[[1]], quote(base::scale))) code[[1]] <- quote(scale)
    if (is_call_to(code, "scale")) code <- on_trial(match.call(scale, code)) %||% code
    if (!is.null(value)) code <- on_trial(makepredictcall(value, code)) %||% code
    code[[1]] <- visit(code[[1]])
    map_arguments(code, visit)
  }
  visit(code)
}

take_rows <- function(x, rows) if (length(dim(x)) == 2) x[rows, , drop = FALSE] else x[rows]

# Whether `f` gives a few short runs of the rows of `inputs` their part of `value`. The runs start at the ends of the
# data, and at each variable's extremes and first gap, which any centring, ranking, trimming or filling moves. A plain
# NA is no fault: a lag gives one where it lacks the row before. If `drop`, factors lose the levels that a run lacks,
# as those of new data may.
holds_in_parts <- function(f, inputs, value, drop = TRUE) {
  size <- NROW(value)
  extremes <- function(x) {
    x <- if (is.matrix(x)) x[, 1] else as.vector(unclass(x))
    match(c(on_trial(range(if (is.character(x)) unique(x) else x, na.rm = TRUE)), NA), x)
  }
  starts <- setdiff(c(1, size, unlist(lapply(inputs, extremes))), NA)
  runs <- c(as.list(starts), lapply(starts, function(first) first:min(first + 2, size)), list(max(size - 49, 1):size))
  for (run in unique(runs)) {
    part <- lapply(inputs, function(x) if (is.factor(x)) x[run, drop = drop] else take_rows(x, run))
    if (!same_values(on_trial(f(part)), take_rows(value, run), gaps = TRUE)) return(FALSE)
  }
  TRUE
}

# Equality up to rounding. If `gaps`, `found` may have NA in the place of any value.
same_values <- function(found, wanted, gaps = FALSE) {
  if (is.null(found) || !is.atomic(found) || length(found) != length(wanted)) return(FALSE)
  found <- as.vector(found)
  wanted <- as.vector(wanted)
  same <- found == wanted
  if (is.numeric(found) && is.numeric(wanted)) {
    same <- same | abs(found - wanted) <= 1e-10 * max(abs(wanted[is.finite(wanted)]), 0)
  }
  all(same %in% TRUE | is.na(found) & (is.na(wanted) | gaps & !is.nan(found)))
}

# The value of a term at the new rows in `...`. A row like one that was `fitted` has that one's value. Others are
# evaluated together with the fitted rows, which is sound if that leaves those as they were, whichever come first.
among_fitted <- function(fitted, ...) {
  new <- setNames(list(...), names(fitted$inputs))
  if (identical(lapply(new, as.vector), lapply(fitted$inputs, as.vector))) return(fitted$value)
  env <- parent.frame()
  old <- seq_len(NROW(fitted$value))
  added <- seq_len(NROW(new[[1]]))
  both <- Map(join_rows, fitted$inputs, new)
  keys <- on_trial(unit_numbers(do.call(c, lapply(unname(both), row_codes)), length(old) + length(added)))
  twins <- match(keys[-old], keys[old])
  if (length(keys) > 0 && !anyNA(twins) && same_values(take_rows(fitted$value, match(keys[old], keys)), fitted$value)) {
    return(take_rows(fitted$value, twins))
  }
  after <- on_trial(eval(fitted$code, both, env))
  before <- on_trial(eval(fitted$code, lapply(both, take_rows, c(length(old) + added, old)), env))
  sound <- NROW(after) == length(keys) && NROW(before) == length(keys) && !is.null(after) &&
    same_values(take_rows(after, old), fitted$value) && same_values(take_rows(before, added), take_rows(after, -old))
  if (!sound) refuse_entangled(fitted$label)
  take_rows(after, -old)
}

refuse_entangled <- function(label) {
  stop(errorCondition(class = c("quantmc_entangled", "quantmc_error"), paste0(
    "`", label, "` depends on the other rows of the data, so it has no value at these new ones. Make it a column of ",
    "the data, fit again, and give that column in `newdata`."
  )))
}

join_rows <- function(old, new) {
  if (is.matrix(old)) return(rbind(old, new))
  if (is.factor(old)) {
    return(factor(c(as.character(old), as.character(new)), union(levels(old), as.character(new)),
                  ordered = is.ordered(old)))
  }
  c(old, if (is.factor(new)) as.character(new) else new)
}

# For each column of `x`, a number that equal values share.
row_codes <- function(x) {
  x <- matrix(as.vector(x), NROW(x))
  lapply(seq_len(ncol(x)), function(j) match(x[, j], x[, j]))
}
