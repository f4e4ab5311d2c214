#' Settings of bqr() that do not go together
#'
#' Families, likelihoods, priors, weights, group effects and smooths combine freely in [bqr()], but for these. Each
#' gets an error that says why.
#'
#' @eval combinations_help()
#' @examples
#' try(bqr(am ~ wt, data = mtcars, family = "binary", likelihood = "joint"))
#' @name bqr-combinations
NULL

# One table gives both the refusals and that page's list.

# How each setting is named in a message.
setting_names <- c(
  binary = "a binary response", sigma = "a number for `sigma`", scale = "a `scale` formula",
  laplace = "`likelihood = \"laplace\"`", calibrated = "`likelihood = \"calibrated\"`",
  joint = "`likelihood = \"joint\"`", powell = "Powell's model", shrinkage = "a `prior` that shrinks",
  gibbs = "`method = \"gibbs\"`", metropolis = "`method = \"metropolis\"`",
  weighted_latent = "unequal `weights` on binary or censored rows", groups = "a group effect", smooths = "a smooth",
  boxcox = "`transform = \"boxcox\"`", tobit = "a censored response", prior = "a `prior`",
  count = "a count response", ordinal = "an ordinal response",
  grouped_count = "a count response with group effects", grouped_powell = "Powell's model with group effects"
)

# A setting, those that it does not go with, and why.
clashes <- list(
  list("binary", c("calibrated", "joint", "scale"), "A sign says nothing about the scale."),
  list("ordinal", c("calibrated", "joint", "scale"), "A category says nothing about the scale."),
  list("ordinal", c("gibbs", "metropolis"), "It has a sampler of its own: use `method = \"auto\"`."),
  list("count", c("laplace", "gibbs"), "Its loss is averaged, so it is no Laplace likelihood: use \"auto\"."),
  list("grouped_count", "sigma", "It takes the joint likelihood."),
  list("grouped_powell", "scale", "It has one scale for all rows."),
  list("sigma", c("calibrated", "joint", "scale"), "It fixes the scale."),
  list("laplace", "scale", "That likelihood has one scale for all rows."),
  list("gibbs", c("powell", "weighted_latent", "joint"), "There is no mixture to draw from: use `method = \"auto\"`."),
  list("metropolis", c("shrinkage", "joint"), "A random walk cannot sample it: use `method = \"auto\"`."),
  list("joint", "powell", "It models censoring itself: use `censoring = \"latent\"`."),
  list("groups", "calibrated", "One scale cannot mend the bias of small groups: use `likelihood = \"joint\"`."),
  list("groups", c("gibbs", "metropolis"), "It has a sampler of its own: use `method = \"auto\"`."),
  list("smooths", c("gibbs", "metropolis"), "It has a sampler of its own: use `method = \"auto\"`."),
  list("boxcox", c("binary", "tobit", "count", "ordinal"), "It needs a positive, continuous response."),
  list("boxcox", c("joint", "groups", "smooths"), "Transform the response yourself, as by log()."),
  list("boxcox", "prior", "What the coefficients mean depends on `lambda`."),
  list("boxcox", c("gibbs", "metropolis"), "It has a sampler of its own: use `method = \"auto\"`.")
)

clash_text <- function(clash, others = clash[[2]]) {
  first <- sub("^a", "A", setting_names[[clash[[1]]]])
  paste0(first, " does not go with ", paste(setting_names[others], collapse = ", or "), ". ", clash[[3]])
}

check_combination <- function(settings, spec, scale, design) {
  clash <- find_clash(settings, spec, scale, design)
  if (!is.null(clash)) abort(clash)
}

# The message for the first clash, or NULL.
find_clash <- function(settings, spec, scale, design) {
  weights <- if (!is.null(spec$upper)) spec$weights[spec$lower != spec$upper]
  used <- c(
    sigma = !is.null(settings$sigma), scale = !is.null(scale), powell = !is.null(spec$left),
    shrinkage = is_shrinkage(settings$prior),
    weighted_latent = any(abs(weights - 1) > 1e-12), groups = !is.null(design$groups),
    smooths = !is.null(design$smooths), prior = !is.null(settings$prior),
    grouped_powell = !is.null(spec$left) && !is.null(design$groups),
    grouped_count = settings$family == "count" && !is.null(design$groups)
  )
  used <- c(names(which(used)), settings$family, settings$likelihood, settings$method, settings$transform)
  if (all(c("count", "scale") %in% used) && !any(c("joint", "groups") %in% used)) {
    return("A count's `scale` formula needs `likelihood = \"joint\"`. Otherwise its scale follows its size.")
  }
  for (clash in clashes[vapply(clashes, `[[`, "", 1) %in% used]) {
    others <- intersect(clash[[2]], used)
    if (length(others) > 0) return(clash_text(clash, others[1]))
  }
}

combinations_help <- function() {
  items <- paste("*", vapply(clashes, clash_text, ""))
  c("@section Clashes:", items)
}
