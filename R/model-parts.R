# A regression is a prior, a family, a likelihood and terms. Each is a list of properties and methods, as a family of
# glm() is. A fit saves only plain data, from which they are found again by name.

made_parts <- new.env()

# The part that the function of this `name` makes.
part_named <- function(name) made_parts[[name]] %||% assign(name, get(name, mode = "function")(), made_parts)

# A part that is like its `parent` but for what `...` names. It `refuses` what its parent does, and more.
derive <- function(parent, ..., refuses = NULL) {
  replace(parent, c(...names(), "refuses"), list(..., c(refuses, parent$refuses)))
}

prior_of <- function(prior) part_named(paste0(prior$kind %||% "default", "_prior"))
