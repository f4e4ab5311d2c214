# A regression is a prior, a family, a likelihood and terms. Each is a list of properties and methods, as a family of
# glm() is. A fit saves only plain data, from which they are found again by name.

made_parts <- list2env(list(prior = list(), family = list(), likelihood = list(), term = list()))

# The part that the function `<name>_<kind>` makes. It is made once.
part_named <- function(name, kind) {
  part <- made_parts[[kind]][[name]]
  if (is.null(part)) part <- made_parts[[kind]][[name]] <- get(paste0(name, "_", kind), mode = "function")()
  part
}

# A part that is like its `parent` but for what `...` names. `refuses` gives the reason for each use that it
# does not support, or NA for one that its parent refuses and it does not.
derive <- function(parent, ..., refuses = NULL) {
  replace(parent, c(...names(), "refuses"), list(..., c(refuses, parent$refuses)))
}

prior_of <- function(prior) part_named(prior$kind %||% "default", "prior")

family_of <- function(model) part_named(model[["family"]] %||% "continuous", "family")

likelihood_of <- function(model) {
  name <- if (is.null(model[["sigma_start"]])) model$spec[["likelihood"]] %||% "laplace" else "stand_in"
  part_named(name, "likelihood")
}

# A design has linear terms, and each of these that it has a field for. A later one is derived from all before it.
term_kinds <- c("levels", "curve", "boxcox", "smooths", "groups")

terms_of <- function(model, design = model[["design"]]) {
  kinds <- term_kinds[term_kinds %in% names(design)]
  if (length(kinds) == 0) return(part_named("linear", "term"))
  key <- paste(kinds, collapse = "+")
  wrap <- function(inner, kind) get(paste0(kind, "_term"), mode = "function")(inner)
  made_parts$term[[key]] %||% (made_parts$term[[key]] <- Reduce(wrap, kinds, linear_term()))
}

# Why some part of `model` refuses this `use`, or NA.
refusal <- function(model, use) {
  reasons <- c(
    prior_of(model[["prior"]])$refuses, family_of(model)$refuses, likelihood_of(model)$refuses, terms_of(model)$refuses
  )
  unname(reasons[use])
}

supports <- function(model, use) is.na(refusal(model, use))

check_supported <- function(model, use, advice = NULL) {
  if (!supports(model, use)) abort(paste(c(refusal(model, use), advice), collapse = " "))
}
