# Checks on the call itself: arguments left out, and arguments that would vanish into `...`.

# Called first by every exported function. `optional` names arguments that have no default but may
# be left out. `dots` is TRUE where `...` is passed on, or else the names that it tolerates. The
# call's progress is watched from here.
check_call <- function(optional = NULL, dots = NULL) {
  frame <- parent.frame()
  declared <- formals(sys.function(sys.parent()))
  if (!isTRUE(dots) && "..." %in% names(declared) && eval(quote(...length()), frame) > 0) {
    given <- as.list(eval(quote(substitute(list(...))), frame))[-1]
    refuse_unknown(setdiff(names(given) %||% "", dots), names(declared))
  }
  for (name in without_defaults(declared)) {
    if (!name %in% optional && eval(call("missing", as.name(name)), frame)) {
      abort("`", name, "` is missing, and has no default.")
    }
  }
  passed <- if (isTRUE(dots)) match("progress", eval(quote(...names()), frame)) else NA
  if ("progress" %in% names(declared)) {
    local_progress(isTRUE(frame$progress), "Setting up", frame)
  } else if (!is.na(passed)) {
    local_progress(isTRUE(eval(call("...elt", passed), frame)), "Working", frame)
  } else {
    tick()
  }
  invisible()
}

# What other MCMC packages call our arguments.
synonyms <- c(
  iter = "n", niter = "n", n.iter = "n", mcmc = "n", ndraw = "n", draws = "n", N = "n", warmup = "burnin",
  nchains = "chains", n.chains = "chains", init = "x0", start = "x0", quantile = "tau", alpha = "level"
)

refuse_unknown <- function(unknown, known) {
  if (length(unknown) == 0) return(invisible())
  name <- unknown[1]
  if (!nzchar(name)) abort("There are too many unnamed arguments: name them, or check their order.")
  known <- setdiff(known, "...")
  guesses <- c(intersect(synonyms[name], known), nearest_names(name, known))
  abort("There is no argument `", name, "`.", if (length(guesses)) paste0(" Did you mean `", guesses[1], "`?"))
}

# Those of `known` that `name` may have been meant for, the likeliest first.
nearest_names <- function(name, known) {
  if (length(known) == 0) return(character())
  distance <- utils::adist(name, known, ignore.case = TRUE)[1, ]
  # A byte-order mark reaches read.csv()'s first name as a prefix that ends in dots.
  close <- distance <= min(2, nchar(name) / 2) | startsWith(known, name) | endsWith(known, paste0(".", name))
  known[close][order(distance[close])]
}

# Makes sure that `fun` can take `count` unnamed arguments and then `extra`.
check_function <- function(fun, name, count, extra = list(), known = NULL) {
  if (!is.function(fun)) abort("`", name, "` must be a function, not ", describe(fun), ".")
  declared <- argument_names(fun)
  if (!"..." %in% declared) {
    named <- setdiff(names(extra), "")
    refuse_unknown(named[is.na(pmatch(named, declared))], c(known, declared))
    if (length(declared) < count + length(extra)) {
      abort(
        "`", name, "` takes ", counted(length(declared), "argument"), ", but will be called with ",
        count + length(extra), "."
      )
    }
  }
  fun
}

required_arguments <- function(fun) without_defaults(formals(plain_density(fun) %||% fun))

without_defaults <- function(declared) {
  symbols <- declared[vapply(declared, is.name, NA) & names(declared) != "..."]
  as.character(names(symbols)[!nzchar(symbols)])
}

argument_names <- function(fun) {
  header <- args(plain_density(fun) %||% fun)
  if (is.null(header)) "..." else names(formals(header))
}
