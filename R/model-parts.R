# A regression is a prior, a family, a likelihood and terms. Each is a list of properties and methods, as a family of
# glm() is. A fit saves only plain data, from which they are found again by name.

made_parts <- new.env()

# The part that the function of this `name` makes.
part_named <- function(name) made_parts[[name]] %||% assign(name, get(name, mode = "function")(), made_parts)

# A part that is like its `parent` but for what `...` names. `refuses` gives the reason for each use that it
# does not support, or NA for one that its parent refuses and it does not.
derive <- function(parent, ..., refuses = NULL) {
  replace(parent, c(...names(), "refuses"), list(..., c(refuses, parent$refuses)))
}

prior_of <- function(prior) part_named(paste0(prior$kind %||% "default", "_prior"))

family_of <- function(model) part_named(paste0(model[["family"]] %||% "continuous", "_family"))

likelihood_of <- function(model) {
  name <- if (is.null(model[["sigma_start"]])) model$spec[["likelihood"]] %||% "laplace" else "stand_in"
  part_named(paste0(name, "_likelihood"))
}

# A design has linear terms, and each of these that it has a field for. A later one is derived from all before it.
term_kinds <- c("levels", "curve", "boxcox", "smooths", "groups")

terms_of <- function(model, design = model[["design"]]) {
  kinds <- term_kinds[term_kinds %in% names(design)]
  key <- paste(c("linear", kinds), collapse = "+")
  wrap <- function(inner, kind) get(paste0(kind, "_term"), mode = "function")(inner)
  made_parts[[key]] %||% assign(key, Reduce(wrap, kinds, linear_term()), made_parts)
}

# Why some part of `model` refuses this `use`, or NA.
refusal <- function(model, use) {
  parts <- list(prior_of(model[["prior"]]), family_of(model), likelihood_of(model), terms_of(model))
  unname(unlist(lapply(parts, `[[`, "refuses"))[use])
}

supports <- function(model, use) is.na(refusal(model, use))

check_supported <- function(model, use, advice = NULL) {
  if (!supports(model, use)) abort(paste(c(refusal(model, use), advice), collapse = " "))
}
