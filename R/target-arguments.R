# The arguments of a user's target, which must not be taken for the sampler's own.

# Called by a sampler with its `...` as `extra`, before it checks anything else. Returns the `extra` arguments of the
# target, with `data` among them, and the choice to `compile`.
target_arguments <- function(extra, data, compile) {
  frame <- parent.frame()
  own <- names(formals(sys.function(sys.parent())))
  call <- match.call(function(...) NULL, sys.call(sys.parent()), envir = parent.frame(2))
  named <- names(call)
  target <- frame$target
  taken <- taken_names(named, own)
  # A `t` is taken for `target`, and the function for the next argument.
  if (!is.function(target) && any(vapply(call[-1], is_function_code, NA, parent.frame(2)))) {
    check_clashes(taken[taken == "target" & names(taken) != "target"])
  }
  if (!is.logical(compile) || length(compile) != 1) refuse("compile", "NA, TRUE or FALSE", compile)
  if (!is.function(target)) {
    refuse_unknown(names(extra) %||% character(length(extra)), own)
    if (!is.null(data)) abort("`data` applies only to a `target` that is a function.")
    return(list())
  }
  # A name that is taken for an earlier argument pushes that one's value on into `n`.
  if (is.list(frame$n) || length(frame$n) != 1) {
    check_clashes(taken[names(taken) != taken & names(taken) %in% argument_names(target)])
  }
  extra <- c(extra, data_arguments(data, argument_names(target)))
  if (anyDuplicated(not_blank(names(extra)))) abort("An argument of `target` is given twice, in `data` and beside it.")
  check_function(target, "target", 0, extra, own)
  list(extra = extra, compile = compile, taken = taken)
}

is_function_code <- function(code, env) {
  is.function(code) || is_call_to(code, "function") ||
    is.name(code) && nzchar(code) && is.function(get0(as.character(code), env))
}

not_blank <- function(names) names[nzchar(names)]

# A target with an argument `data` gets the whole of it. So does one that could take it only in its dots.
data_arguments <- function(data, declared) {
  if (is.null(data)) return(NULL)
  if (any(startsWith(declared, "data")) || "..." %in% declared && !any(names(data) %in% declared)) {
    return(list(data = data))
  }
  if (!is.list(data) || length(data) > 0 && !has_distinct_names(data)) {
    refuse("data", "a list with distinct names", data)
  }
  if (is.data.frame(data)) return(as.list(data)[intersect(names(data), declared)])
  unknown <- setdiff(names(data), declared)
  if (length(unknown) > 0 && !"..." %in% declared) {
    abort("`data` has ", listing(unknown), ", which `target` does not take. Its arguments are ", listing(declared), ".")
  }
  data
}

has_distinct_names <- function(x, names = base::names(x)) {
  !is.null(names) && !anyNA(names) && all(nzchar(names)) && !anyDuplicated(names)
}

# The sampler's `own` argument to which each of the `named` went, whether in full or abbreviated.
taken_names <- function(named, own) {
  short <- setdiff(named, c("", own))
  open <- setdiff(own[seq_len(match("...", own) - 1)], named)
  taken <- c(setNames(nm = intersect(named, own)), setNames(open[pmatch(short, open)], short))
  taken[!is.na(taken) & names(taken) != "data"]
}

# The arguments that `target` uses and has no value for, in order. The state is one.
lacking_arguments <- function(target, extra) {
  fun <- plain_density(target) %||% target
  if (typeof(fun) != "closure" || "missing" %in% all.names(body(fun))) return(character())
  declared <- names(formals(fun))
  lacking <- setdiff(required_arguments(fun), declared[pmatch(not_blank(names(extra)), declared)])
  unnamed <- length(extra) - length(not_blank(names(extra)))
  if (unnamed > 0) character() else intersect(lacking, all.names(body(fun)))
}

# Blocks go to the arguments of their names, or else as one list.
target_callback <- function(target, state, given, label = "`target`", role = "density") {
  declared <- argument_names(target)
  by_name <- is.list(state) && any(names(state) %in% declared)
  filled <- c(if (by_name) names(state) else setdiff(declared, names(given$extra))[1], names(given$extra))
  if (anyDuplicated(not_blank(filled))) abort(listing(filled[duplicated(filled)]), " is both a parameter and data.")
  strays <- if (by_name && !"..." %in% declared) setdiff(names(state), declared)
  if (length(strays) > 0) {
    abort("`x0` has ", listing(strays), ", which ", label, " does not take: it takes ", listing(declared), ".")
  }
  check_function(target, gsub("`", "", label), as.double(!by_name), c(if (by_name) state, given$extra))
  lacking <- setdiff(lacking_arguments(target, given$extra), filled)
  check_clashes(given$taken[intersect(names(given$taken), setdiff(declared, filled))], lacking)
  if (length(lacking) > 0) {
    abort(label, " needs ", listing(lacking), ". Give data in `data = list(", lacking[1], " = ...)`, and parameters ",
          "in a named list `x0`.")
  }
  found <- callback(target, label, role, state, length(unlist(state)), given$extra, if (by_name) "by_name" else "plain")
  replace(found, "compile", given$compile)
}

# An argument of the target's that the sampler has `taken`. If that is the sampler's full name for it and the target has
# a default, both may be meant.
check_clashes <- function(taken, lacking) {
  for (name in names(taken)) {
    text <- paste0(
      "`", name, "` was taken for the sampler's `", taken[[name]], "`, and does not reach `target`, which also has an ",
      "argument `", name, "`. To give it one, use `data = list(", name, " = ...)`."
    )
    if (name != taken[[name]] || name %in% lacking) abort(text) else warn("clash", text)
  }
}
