# The model frame: the variables of a formula, at the rows that are used.

check_formula <- function(formula, env) {
  if (is.character(formula) && length(formula) == 1) {
    formula <- explain_errors(as.formula(formula, env), "`formula` cannot be read")
  }
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse("formula", "a formula with a response, such as y ~ x", formula, "It is the first argument.")
  }
  with_live_scope(formula, env)
}

readable_data <- function(data) {
  if (is.environment(data) && has_integer64(as.list(data))) data <- as.list(data)
  data <- plain_numbers(if (is.matrix(data)) as.data.frame(data) else data)
  if (!is.null(data) && !is.list(data) && !is.environment(data)) refuse("data", "a data frame", data)
  data
}

build_frame <- function(call, formula, data, na_action, env, extras) {
  request <- call[c(1, match(c("subset", "weights"), names(call), 0))]
  sources <- as.call(c(quote(list), formula, as.list(request)[-1]))
  formula <- readable_formula(formula, data, all.vars(sources))
  request[[1]] <- quote(stats::model.frame)
  request[c("formula", "data", "na.action")] <- list(quote(formula), quote(data), quote(na_action))
  # Row numbers go through `subset` and `na.action` in the place of the variables of each of `extras`.
  request[names(extras)] <- lapply(extras, function(extra) replace(seq_len(nrow(extra)), !complete.cases(extra), NA))
  request$drop.unused.levels <- TRUE
  scope <- list(formula = formula, data = data, na_action = only_if_missing(na_action))
  frame <- explain_frame(eval(request, scope, env), "The `formula`", free_names(sources), data, formula)
  if (nrow(frame) == 0) {
    abort("No rows are left to fit `", names(frame)[1], "`: the data are empty, or `subset` or NA removed them all.")
  }
  frame
}

explain_frame <- function(code, label, names, data, formula) {
  absent <- function(error) {
    if (!inherits(error, "quantmc_error")) refuse_absent(names, data, environment(formula) %||% globalenv())
  }
  explain_errors(withCallingHandlers(code, error = absent), paste(label, "cannot be evaluated in the `data`"))
}

# Refuses other packages' terms, and lets the formula see any integer64 among `names` as numbers.
readable_formula <- function(formula, data, names) {
  if (any(all.names(formula) %in% names(foreign_terms))) refuse_foreign_terms(formula, data)
  env <- environment(formula) %||% globalenv()
  names <- names[!names %in% c(".", names(data))]
  outside <- if (length(names) > 0) Filter(has_integer64, lapply(setNames(nm = names), get0, env))
  if (length(outside) > 0) environment(formula) <- list2env(lapply(outside, plain_numbers), parent = env)
  formula
}

# na.omit() copies the whole frame even when nothing is missing.
only_if_missing <- function(na_action) {
  action <- na_action %||% getOption("na.action", "na.omit")
  action <- explain_errors(match.fun(action), "`na.action` must be a function such as na.omit")
  function(frame) {
    if (!all(vapply(frame, is.atomic, NA))) return(frame)
    gapped <- Filter(anyNA, as.list(frame))
    empty <- names(Filter(function(column) all(is.na(column)), gapped))
    if (length(empty) > 0) abort("No rows are left: ", listing(empty), " is NA in every one.")
    if (length(gapped) > 0) action(frame) else frame
  }
}

# The variables of a one-sided formula, in every row of the data. A dot stands for all but the response.
extra_frame <- function(extra, label, formula, data) {
  if (is.data.frame(data) && "." %in% all.vars(extra)) {
    data <- as.data.frame(data)[setdiff(names(data), free_names(formula[[2]]))]
  }
  extra <- readable_formula(extra, data, all.vars(extra))
  frame <- explain_frame(model.frame(extra, data, na.action = na.pass), label, free_names(extra), data, extra)
  for (name in names(frame)) if (is.raw(frame[[name]])) refuse(name, "numbers or labels", frame[[name]])
  frame
}

scale_columns <- function(extra, frame, noted, knots) {
  if (length(extra) == 0) return(list(x = matrix(0, nrow(frame), 0), assign = integer()))
  if (anyNA(frame[["(scale)"]])) abort("`scale` has missing values: use `na.action = na.omit`.")
  rows <- droplevels(extra[frame[["(scale)"]], , drop = FALSE])
  rows <- with_bases(`attr<-`(rows, "terms", attr(extra, "terms")), noted, knots, model.weights(frame))
  for (j in seq_along(rows)) check_predictor(rows[[j]], names(rows)[j], frame)
  terms <- attr(rows, "terms")
  check_design_size(terms, rows)
  x <- explain_errors(model.matrix(terms, rows), "`scale` cannot be built")
  list(x = x, assign = attr(x, "assign"), smooths = locate_smooths(terms, attr(x, "assign")))
}
