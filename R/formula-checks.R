# Formulas that would be misread, and variables that cannot be found.

# Terms that other packages give a meaning, with our way to the same end.
foreign_terms <- local({
  groups <- "Give bqr() group effects as a term of their own, as in `y ~ x + (1 | id)`, or cluster its summary()."
  smooth <- "Give bqr() a smooth, as in `y ~ s(x)`, or use a spline basis such as splines::ns(x, df = 5)."
  lags <- "Use lagged(x, k) for the value k rows earlier, with `by` and `time` for a panel."
  list(
    cluster = c("survival", "Leave it out, and use `summary(fit, cluster = ~ id)` on a bqr() fit."),
    strata = c("survival", "Add it as a factor, and give each level its own spread with bqr()'s `scale = ~ id`."),
    frailty = c("survival", groups), Error = c("aov()", groups), pspline = c("survival", smooth),
    ridge = c("survival", "Use bqr()'s `prior = prior_normal()`."), tt = c("survival", "Compute the column first."),
    qss = c("quantreg", smooth), s = c("mgcv", smooth), te = c("mgcv", smooth), ti = c("mgcv", smooth),
    t2 = c("mgcv", smooth), lo = c("gam", smooth), lag = c("time-series packages", lags), L = c("dynlm", lags),
    d = c("dynlm", "Use I(x - lagged(x)) for a difference."), "|" = c("other packages", groups),
    "||" = c("other packages", groups)
  )
})

refuse_foreign_terms <- function(formula, data) {
  env <- environment(formula) %||% globalenv()
  visit <- function(term, bare) {
    if (!is.call(term)) return()
    name <- sub("^.*:::?(?=.)", "", deparse1(term[[1]]), perl = TRUE)
    if (name %in% names(foreign_terms) && is_foreign(term, name, bare, data, env)) {
      way <- foreign_terms[[name]]
      abort("`", deparse1(term), "` is a term of ", way[1], ", and does not have that meaning here. ", way[2])
    }
    bare <- bare && name %in% c("~", "+", "-", "*", "/", ":", "^", "(", "%in%")
    lapply(Filter(is.call, as.list(term)[-1]), visit, bare)
  }
  # On the left, a bar is a logical response.
  if (length(formula) == 3) visit(formula[[2]], FALSE)
  visit(formula[[length(formula)]], TRUE)
  invisible()
}

# A function of the user's own, dplyr's lag(), and a bar between logical values mean what they say.
is_foreign <- function(term, name, bare, data, env) {
  value_of <- function(code) on_trial(eval(code, data, env))
  is_flag <- function(side) is.logical(value_of(side))
  if (name %in% c("|", "||")) return(bare && !all(vapply(as.list(term)[-1], is_flag, NA)))
  fun <- if (is.name(term[[1]])) get0(name, env, mode = "function") else value_of(term[[1]])
  home <- if (is.function(fun)) environmentName(environment(fun))
  is.null(home) || home %in% c("stats", "survival", "quantreg", "mgcv", "gam", "plm")
}

# Explains a variable that is neither in `data` nor in reach. Called only once evaluation has failed.
refuse_absent <- function(names, data, env) {
  known <- function(name) name %in% c(".", names(data)) || exists(name, env) && !is.function(get(name, env))
  absent <- Filter(Negate(known), names)
  if (length(absent) > 0 && is.list(data)) {
    abort("`data` has no column ", listing(absent), ". ", absence_hint(absent[1], data))
  }
}

# The names that an expression looks up, which leaves out what follows a `$`.
free_names <- function(code) {
  if (is.name(code)) return(setdiff(as.character(code), ""))
  if (!is.call(code) || deparse1(code[[1]]) %in% c("::", ":::", "function")) return(character())
  parts <- as.list(code)[if (deparse1(code[[1]]) %in% c("$", "@")) 2 else -1]
  unique(as.character(unlist(lapply(parts, free_names))))
}

absence_hint <- function(name, data) {
  columns <- valid_text(names(data) %||% character())
  cells <- lapply(data, function(column) if (is.atomic(column)) valid_text(as.character(utils::head(column, 8))))
  marks <- c(semicolons = ";", tabs = "\t", bars = "|", commas = ",")
  joined <- function(mark) length(cells) %in% 1:3 && any(grepl(mark, unlist(cells), fixed = TRUE))
  mark <- Filter(joined, marks[seq_len(3 + (length(cells) == 1))])
  words <- as.character(unlist(strsplit(as.character(unlist(cells)), "[;\t|,]")))
  if (tolower(name) %in% tolower(c(trimws(c(words, utils::head(rownames(data), 8))), make.names(words)))) {
    return(paste(
      "That name is in one of the first rows, so the header looks misplaced: read the file again with `skip` set past",
      "any title, and `header = TRUE`."
    ))
  }
  if (length(mark) > 0 && (length(cells) == 1 || any(grepl(name, columns, fixed = TRUE)))) {
    return(paste0(
      "The data look like one unsplit column, joined by ", names(mark)[1], ": read the file again with `sep = ",
      encodeString(mark[[1]], quote = "\""), "`."
    ))
  }
  nearest <- nearest_names(name, columns)
  if (length(nearest) > 0) return(paste0("Did you mean `", nearest[1], "`?"))
  if (length(columns) > 0) paste0("Its columns are ", listing(columns), ".") else ""
}
