# The version of each function that a trace calls. One of R's own either records its arithmetic, only moves values
# about, or is given no stand-ins. Anyone else's is rewritten.

# The version of any function.
traceable <- function(fun) {
  if (!is.function(fun)) cannot("calls something that is not a function")
  if (isTRUE(attr(fun, "traceable"))) return(fun)
  for (pair in tracer$seen) if (identical(pair[[1]], fun)) return(pair[[2]])
  version <- if (!is.null(plain_density(fun))) {
    density <- traceable(plain_density(fun))
    function(...) own_version(log, "log")(density(...))
  } else if (is.primitive(fun) || home_of(fun) %in% plain_packages) {
    home <- asNamespace(home_of(fun))
    own_version(fun, Find(function(name) identical(home[[name]], fun), ls(home)) %||% "") %||% has_effects
  } else {
    rewrite_closure(fun)
  }
  tracer$seen <- c(list(list(fun, version)), utils::head(tracer$seen, 50))
  version
}

home_of <- function(fun) if (is.primitive(fun)) "base" else environmentName(environment(fun))

plain_packages <- c("base", "stats", "splines", "utils")

is_standard <- function(fun, name, packages = plain_packages) {
  nzchar(name) && home_of(fun) %in% packages && identical(asNamespace(home_of(fun))[[name]], fun)
}

# Their functions' versions, which are made when first needed.
made_versions <- new.env()

# The version of `fun`, if it is the function of this `name` in one of those packages; or else NULL.
own_version <- function(fun, name) {
  made <- if (nzchar(name)) made_versions[[name]]
  if (identical(made[[1]], fun)) return(made[[2]])
  home <- home_of(fun)
  if (!is_standard(fun, name, c(plain_packages, if (name %in% c(formula_tools, formula_parts)) "quantmc"))) return(NULL)
  made_versions[[name]] <- list(fun, new_version(fun, name, home))
  made_versions[[name]][[2]]
}

new_version <- function(fun, name, home) {
  if (name %in% operators) return(traced_operator(name))
  if (name %in% c(movers, formula_tools)) return(fun)
  if (name %in% formula_parts) return(rewrite_closure(fun, own = FALSE))
  if (name %in% first_movers) return(function(x, ...) if (all_known(...)) fun(x, ...))
  if (name == "outer") return(traced_outer)
  if (name %in% names(mappers)) return(traced_mapper(fun, name))
  formula <- traced_formula(name)
  if (!is.null(formula)) {
    # Formulas call each other, so each is rewritten only when it is first used.
    delayedAssign("rewritten", rewrite_closure(formula, own = FALSE))
    return(function(...) if (any_traced(...)) rewritten(...) else fun(...))
  }
  if (home == "utils" || grepl(impure_names, name)) has_effects else on_data_alone(fun)
}

operators <- c("+", "-", "*", "/", "^", "<", ">", "<=", ">=", "==", "!=", "&", "|")

# What the formulas call of our own: as it is, and rewritten.
formula_tools <- c("elementwise", "combined", "cannot", "is_traced", "known", "unnamed", "density_of")
formula_parts <- c("matrix_product", "eliminated", "chance_of", "hazard_chance", "score_of")

# These move all their arguments about, or look only at their shapes.
movers <- c(
  "c", "list", "cbind", "rbind", "t", "drop", "rev", "unname", "length", "dim", "nrow", "ncol", "NROW", "NCOL", "names",
  "colnames", "rownames", "dimnames", "seq_along", "is.null", "is.numeric", "is.matrix", "is.list", "is.vector",
  "as.numeric", "as.double", "as.matrix", "as.list", "identity", "I", "row", "col", "upper.tri", "lower.tri"
)

# These do so with their first argument.
first_movers <- c(
  "rep", "rep_len", "rep.int", "matrix", "array", "diag", "as.vector", "unlist", "setNames", "head", "tail", "aperm",
  "split", "toeplitz"
)

# These call a function, which is their argument of this name.
mappers <- c(
  lapply = "FUN", sapply = "FUN", vapply = "FUN", apply = "FUN", mapply = "FUN", Map = "f", Reduce = "f",
  do.call = "what"
)

# Functions that read or change something besides their arguments. Other random numbers are noticed as they are drawn.
impure_names <- paste0(
  "^([Ss]ys[.]|file|dir|read|write|print|cat$|message|warning|stop$|signal|assign|delayedAssign|m?get|dynGet|exists|",
  "eval|local$|within|parent[.]|attach|detach|library|require|load|save|source|sink|system|options|proc[.]time|date$|",
  "browser|debug|trace|set[.wT]|RNG|sample|rm$|remove|gc|on[.]exit|try|with[CR]|invoke|substitute|match[.]|nargs|",
  "Recall|lock|unlock|unlink|open|close|scan|dput|dump|quit|q$|flush|ls$|objects|list[.]|temp|url|pipe|socket|",
  "Vectorize|plot|replicate|[.]|[[$@]|",
  "r(beta|binom|cauchy|chisq|exp|gamma|geom|lnorm|logis|nbinom|norm|pois|t|unif)$)|[Ee]nv|Method|<-"
)

has_effects <- function(...) cannot("may have side effects, or be random")

any_traced <- function(...) {
  for (x in list(...)) if (is_traced(x) || is.list(x) && holds_traced(x)) return(TRUE)
  FALSE
}

all_known <- function(...) if (any_traced(...)) known(first_traced) else TRUE

# A function that it is given, as by tapply() or optimize(), could hand it a stand-in.
on_data_alone <- function(fun) {
  function(...) {
    arguments <- list(...)
    if (holds_traced(arguments)) cannot("is not compiled for values that depend on the parameters")
    plain <- vapply(arguments, function(x) is.null(x) || is.atomic(x) || is.list(x) || is_call_to(x, "~"), NA)
    if (all(plain)) return(fun(...))
    arguments[!plain] <- lapply(arguments[!plain], function(inner) {
      if (!is.function(inner)) cannot("takes code or an environment")
      inner <- traceable(inner)
      function(...) known(inner(...))
    })
    do.call(fun, arguments, quote = TRUE)
  }
}

# A call that looks names up in a data frame cannot be rewritten, so all that it names must be safe as it is.
on_data_as_written <- function(code, env = parent.frame()) {
  if (holds_traced(mget(all.vars(code), env, ifnotfound = list(NULL), inherits = TRUE))) known(first_traced)
  for (name in setdiff(all.names(code), c(all.vars(code), "$", "[", "[["))) {
    if (!is_standard(get0(name, env, mode = "function") %||% identity, name) || grepl(impure_names, name)) has_effects()
  }
  eval(code, env)
}

traced_mapper <- function(fun, name) {
  function(...) {
    arguments <- list(...)
    numbered <- as.call(c(quote(fun), setNames(seq_along(arguments), names(arguments))))
    k <- match.call(fun, numbered)[[mappers[[name]]]]
    inner <- arguments[[k]]
    arguments[[k]] <- traceable(if (is.character(inner)) get(inner, parent.frame(), mode = "function") else inner)
    do.call(fun, arguments, quote = TRUE)
  }
}

# The formula for R's function of this `name`, or NULL.
traced_formula <- function(name) {
  if (name %in% unary_operations) return(function(x) elementwise(name, x))
  c(elementary_formulas, vector_formulas, matrix_formulas, distribution_formulas)[[name]]
}

unary_operations <- c(
  "exp", "log1p", "expm1", "sqrt", "sin", "cos", "atan", "asin", "tanh", "abs", "floor", "lgamma", "is.na", "!"
)
