# mgcv's notation: finding a formula's smooths, and their variables. See ?"bqr-smooths".
#
# A basis depends on the rows that are fitted, so the model frame is made twice over. At first each smooth gives
# its row numbers, which go through `subset` and `na.action`. with_bases() then puts its columns in their place.

smooth_makers <- c("s", "te", "ti", "t2")

# Returns the `formula` to evaluate, and the environment in which its smooths are `noted` as that happens.
read_smooths <- function(formula, data) {
  if (!any(smooth_makers %in% all.names(formula))) return(list(formula = formula))
  env <- environment(formula) %||% globalenv()
  used <- character()
  visit <- function(term, bare) {
    if (!is.call(term)) return(term)
    name <- sub("^mgcv:::?", "", deparse1(term[[1]]))
    if (name %in% smooth_makers && is_foreign(term, name, bare, data, env)) {
      check_smooth_call(term, name, bare)
      used <<- union(used, name)
      return(`[[<-`(term, 1, as.name(name)))
    }
    for (j in seq_along(term)[-1]) {
      if (is.call(term[[j]])) term[[j]] <- visit(term[[j]], bare && name %in% c("+", "-", "("))
    }
    term
  }
  formula[[length(formula)]] <- visit(formula[[length(formula)]], TRUE)
  if (length(used) == 0) return(list(formula = formula))
  noted <- new.env()
  stand_in <- function(...) note_smooth(sys.call(), parent.frame(), env, noted)
  environment(formula) <- list2env(lapply(setNames(nm = used), function(name) stand_in), parent = env)
  list(formula = formula, noted = noted)
}

check_smooth_call <- function(term, name, bare) {
  label <- paste0("`", deparse1(term), "`")
  need_package("mgcv", paste("The smooth", label))
  if (!bare) {
    abort(label, " must be a term of its own. For a curve in each group write `g + s(x, by = g)`, or use te().")
  }
  given <- setdiff(names(term), "")
  if (any(c("sp", "id") %in% given)) abort(label, " sets its smoothness, which is learned: drop `sp` and `id`.")
  unknown <- setdiff(given, names(formals(getExportedValue("mgcv", name))))
  if (length(unknown) > 0) abort(label, " has no argument `", unknown[1], "`. The size of its basis is `k`.")
}

# Which arguments of a smooth's call are settings, such as `k`, and not variables.
is_setting <- function(call) !(names(call) %||% character(length(call))) %in% c("", "by")

# mgcv's description of the smooth in `call`. As in gam(), a column of the data does not hide the variable that a
# setting names.
smooth_spec <- function(call, scope, env) {
  maker <- `[[<-`(call, 1, getExportedValue("mgcv", as.character(call[[1]])))
  for (j in which(is_setting(call))) {
    value <- on_trial(eval(call[[j]], env))
    if (is.atomic(value) && !is.null(value) || is.list(value)) maker[[j]] <- value
  }
  explain_errors(eval(maker, scope), paste0("`", deparse1(call), "` cannot be read"))
}

# Keeps the `spec` and `values` of the smooth in `call`, and the `code` that gives those for new data. Returns the
# numbers of its complete rows. The data are in `scope`, and `env` is the formula's environment.
note_smooth <- function(call, scope, env, noted) {
  spec <- smooth_spec(call, scope, env)
  check_basis(spec)
  names <- unique(c(spec$term, if (spec$by != "NA") spec$by))
  values <- lapply(setNames(nm = names), function(name) eval(str2lang(name), scope))
  for (name in names) {
    value <- values[[name]]
    if (!is.atomic(value) || NCOL(value) != 1 || length(value) != length(values[[1]]) || is.raw(value)) {
      refuse(name, paste("a vector with a value for each row, in", spec$label), value)
    }
  }
  code <- lapply(lapply(names, str2lang), function(code) {
    with_fitted_times((if (!is_by_row(code)) fitted_term(code, scope, env)) %||% code, scope, env)
  })
  noted[[frame_name(call)]] <- list(spec = spec, values = values, code = code)
  replace(seq_along(values[[1]]), Reduce(`|`, lapply(values, is.na)), NA)
}

# The `frame` with each noted smooth's columns. Its terms then make the same columns for new data.
with_bases <- function(frame, noted, knots, weights) {
  if (is.null(noted)) return(frame)
  if (!is.null(weights)) check_predictor(weights, "(weights)", frame)
  used <- rep_len((weights %||% 1) > 0, nrow(frame))
  if (!any(used)) abort("No rows are left: all `weights` are zero.")
  terms <- attr(frame, "terms")
  environment(terms) <- parent.env(environment(terms))
  for (name in intersect(names(frame), names(noted))) {
    if (anyNA(frame[[name]])) abort("`", name, "` has missing values: use `na.action = na.omit`.")
    values <- lapply(noted[[name]]$values, `[`, frame[[name]])
    built <- smooth_bases(noted[[name]]$spec, values, knots, rownames(frame), used)
    frame <- set_smooth(`attr<-`(frame, "terms", terms), name, built$bases, built$x, noted[[name]]$code)
    # A variable that is also a term of its own is checked as that.
    for (own in setdiff(names(Filter(is_text, values)), names(frame))) warn_of_levels(factor(values[[own]]), own)
    terms <- attr(frame, "terms")
  }
  frame
}

# `variables` is the code for the smooth's variables, or NULL to keep that which it has.
set_smooth <- function(frame, name, bases, x, variables = NULL) {
  terms <- attr(frame, "terms")
  place <- match(name, names(frame)) + 1
  variables <- variables %||% as.list(attr(terms, "predvars")[[place]])[-(1:2)]
  attr(terms, "predvars")[[place]] <- as.call(c(internal("smooth_columns"), list(bases), variables))
  classes <- replace(attr(terms, "dataClasses"), name, paste0("nmatrix.", ncol(x)))
  frame[[name]] <- x
  `attr<-`(frame, "terms", `attr<-`(terms, "dataClasses", classes))
}

# For each variable of `terms` that is a smooth, its bases.
bases_in <- function(terms) {
  calls <- setNames(as.list(attr(terms, "predvars"))[-1], vapply(as.list(attr(terms, "variables"))[-1], frame_name, ""))
  lapply(Filter(function(code) is.call(code) && identical(code[[1]], internal("smooth_columns")), calls), `[[`, 2)
}

# For each smooth in a matrix `x` of these `terms`: its `label`, the `term` that it comes from, its `basis`, its
# `columns`, and the `blocks` of those that are penalised.
locate_smooths <- function(terms, assign) {
  if (!"smooth_columns" %in% all.names(attr(terms, "predvars"))) return(NULL)
  bases <- bases_in(terms)
  bases <- bases[names(bases) %in% labels(terms)]
  found <- unlist(unname(Map(function(term, bases) {
    columns <- which(assign == match(term, labels(terms)))
    Map(function(basis, own) {
      places <- as.double(columns[own])
      blocks <- lapply(basis$blocks, function(block) replace(block, "columns", list(places[block$columns])))
      list(label = basis$label, term = term, basis = basis, columns = columns[own], blocks = blocks)
    }, bases, places(vapply(bases, function(basis) ncol(basis$transform), 0)))
  }, names(bases), bases)), recursive = FALSE)
  if (length(found) > 0) Map(replace, found, "label", make.unique(vapply(found, `[[`, "", "label"), "_"))
}

name_smooths <- function(x, smooths) {
  for (smooth in smooths) colnames(x)[smooth$columns] <- paste0(smooth$label, ".", seq_along(smooth$columns))
  x
}

# The `frame` without those unpenalised columns of its smooths that earlier ones make, as in `x + s(x)`. NULL if
# there are none.
without_repeats <- function(frame, x, smooths) {
  own <- unlist(lapply(smooths, `[[`, "columns"))
  free <- c(setdiff(seq_len(ncol(x)), own), setdiff(own, penalised_columns(smooths)))
  if (length(free) == 0) return(NULL)
  root <- triangle(x[weighted_rows(list(frame = frame)), free, drop = FALSE])
  repeats <- intersect(free[abs(diag(root)) <= 1e-8 * sqrt(colSums(root^2))], own)
  if (length(repeats) == 0) return(NULL)
  for (term in unique(vapply(smooths, `[[`, "", "term"))) {
    parts <- Filter(function(smooth) smooth$term == term, smooths)
    bases <- lapply(parts, function(smooth) {
      kept <- !smooth$columns %in% repeats
      if (!any(kept)) abort("`", term, "` adds nothing to the other terms: take it out.")
      basis <- replace(smooth$basis, "transform", list(smooth$basis$transform[, kept, drop = FALSE]))
      basis$blocks <- lapply(basis$blocks, function(block) replace(block, "columns", list(cumsum(kept)[block$columns])))
      basis
    })
    columns <- setdiff(unlist(lapply(parts, `[[`, "columns")), repeats)
    frame <- set_smooth(frame, term, bases, unname(x[, columns, drop = FALSE]))
  }
  frame
}

smooth_blocks <- function(smooths) unlist(lapply(smooths, `[[`, "blocks"), recursive = FALSE)

penalised_columns <- function(smooths) unlist(lapply(smooth_blocks(smooths), `[[`, "columns"))
