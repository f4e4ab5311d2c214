# The variables behind a formula's terms, along which check_quantiles() slices: `x`, and not the columns of s(x).

# Returns them as `along`, at these `rows` of a model `frame` that was made from `data`, with their `roles`.
slicing_variables <- function(design, frame, rows, data) {
  terms <- design$terms
  codes <- attr(terms, "predvars") %||% attr(terms, "variables")
  uses <- attr(terms, "factors")
  offsets <- attr(terms, "offset")
  along <- list()
  roles <- character()
  for (j in c(if (length(uses) > 0) which(.rowSums(uses, nrow(uses), ncol(uses)) > 0), offsets)) {
    code <- codes[[j + 1]]
    column <- .subset2(frame, j)
    found <- if (is.name(code)) named_columns(rows_of(column, rows), as.character(code)) else
      term_variables(code, frame, j, rows, data, environment(terms))
    found <- found[!names(found) %in% names(along)]
    along <- c(along, found)
    roles <- c(roles, rep(if (j %in% offsets) "offset" else "predictor", length(found)))
  }
  list(along = along, roles = roles)
}

# A matrix of predictors gives a variable for each column.
named_columns <- function(x, name) {
  if (NCOL(x) == 1) return(`names<-`(list(if (is.matrix(x)) x[, 1] else x), name))
  labels <- if (is.null(colnames(x))) seq_len(ncol(x)) else encodeString(colnames(x), quote = "\"")
  setNames(lapply(seq_len(ncol(x)), function(k) x[, k]), paste0(name, "[, ", labels, "]"))
}

# The variables of the `j`th column of `frame`, which `code` made. One from outside `data` may have changed since, so it
# must still give that column. Failing that, a term of one column stands for itself.
term_variables <- function(code, frame, j, rows, data, env) {
  column <- .subset2(frame, j)
  values <- list()
  for (name in all.vars(code)) values[[name]] <- variable_at(name, frame, rows, data, env)
  trusted <- all(names(values) %in% names(data)) || remakes(code, values, column, rows, env)
  if (length(values) > 0 && trusted && !anyNA(values, recursive = TRUE)) {
    # factor(x) says that the values are levels.
    if (is.factor(column) && length(values) == 1 && identical(code[[1]], quote(factor))) values[[1]] <- column[rows]
    return(do.call(c, unname(Map(named_columns, values, names(values)))))
  }
  label <- if (identical(code[[1]], quote(offset))) deparse1(code[[2]]) else names(frame)[j]
  if (NCOL(column) == 1 || deparse1(code[[1]]) %in% c("$", "[", "[[")) named_columns(rows_of(column, rows), label)
}

# NULL for a constant, or anything else that has no value for each row.
variable_at <- function(name, frame, rows, data, env) {
  value <- .subset2(data, name) %||% get0(name, env %||% globalenv())
  usable <- typeof(value) %in% c("double", "integer", "logical", "character") && length(dim(value)) <= 2
  source <- if (usable && NROW(value) >= .row_names_info(frame, 2L)) source_rows(frame, rows, data, NROW(value))
  if (!is.null(source)) rows_of(plain_numbers(value), source)
}

# Where these `rows` of `frame` lie in a variable of this `size`, or NULL. Row names tell it through any `subset`.
source_rows <- function(frame, rows, data, size) {
  names <- attr(frame, "row.names")[rows]
  if (!is.null(data) && nrow(data) == size && .row_names_info(data) > 0) {
    if (identical(.row_names_info(frame, 0L), .row_names_info(data, 0L))) return(rows)
    source <- match(names, attr(data, "row.names"))
  } else {
    source <- if (is.character(names)) strtoi(names, 10) else names
  }
  if (!anyNA(source) && min(source) >= 1 && max(source) <= size) return(source)
  if (size == .row_names_info(frame, 2L)) rows
}

remakes <- function(code, values, column, rows, env) {
  some <- spaced(length(rows), 20)
  made <- on_trial(eval(code, lapply(values, rows_of, some), env))
  known <- rows_of(column, rows[some])
  if (length(made) != length(known)) return(FALSE)
  if (is_categorical(known)) return(identical(as.character(made), as.character(known)))
  isTRUE(max(abs(as.double(made) - as.double(known))) <= 1e-6 * max(abs(as.double(known))))
}
