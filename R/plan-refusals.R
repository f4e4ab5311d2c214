#' Settings of bqr() that do not go together
#'
#' Families, likelihoods, priors, weights, group effects and smooths combine freely in [bqr()], but for these. Each
#' gets an error that says why.
#'
#' @eval combinations_help()
#' @section A fixed penalty:
#' `prior_lasso(lambda = )` is weighed against the check loss, so it needs a scale that is fixed or calibrated. It does
#' not go with the joint likelihood, and with `likelihood = "laplace"` it needs a number for `sigma`. So it does with
#' group effects, with a count, and where the scale cannot be calibrated. A binary or ordinal response's scale is fixed.
#' @examples
#' try(bqr(am ~ wt, data = mtcars, family = "binary", likelihood = "joint"))
#' @name bqr-combinations
NULL

# One table gives both the refusals and that page's list.

# How each setting is named in a message.
setting_names <- c(
  binary = "a binary response", tobit = "a censored response", count = "a count response",
  ordinal = "an ordinal response", sigma = "a number for `sigma`", scale = "a `scale` formula",
  laplace = "`likelihood = \"laplace\"`", calibrated = "`likelihood = \"calibrated\"`",
  joint = "`likelihood = \"joint\"`", powell = "Powell's model", prior = "a `prior`",
  gibbs = "`method = \"gibbs\"`", metropolis = "`method = \"metropolis\"`", boxcox = "`transform = \"boxcox\"`",
  weighted_latent = "unequal `weights` on binary or censored rows", groups = "a group effect", smooths = "a smooth",
  grouped_count = "a count response with group effects", grouped_powell = "Powell's model with group effects",
  jittered = "a count response at one quantile", shrinkage = "a `prior` that shrinks"
)

# A setting, those that it does not go with, and why.
clashes <- list(
  list("binary", c("calibrated", "joint", "scale"), "A sign says nothing about the scale."),
  list("ordinal", c("calibrated", "joint", "scale"), "A category says nothing about the scale."),
  list("count", "laplace", "Its loss is averaged, so it is no Laplace likelihood: use \"auto\"."),
  list("jittered", "scale", "Its scale follows its size. For another, it needs `likelihood = \"joint\"`."),
  list("grouped_count", "sigma", "The groups' variance needs a whole distribution, which has no one scale."),
  list("sigma", c("calibrated", "joint", "scale"), "It fixes the scale."),
  list("laplace", "scale", "That likelihood has one scale for all rows."),
  list("joint", "powell", "It models censoring itself: use `censoring = \"latent\"`."),
  list("groups", "calibrated", "One scale cannot mend the bias of small groups: use `likelihood = \"auto\"`."),
  list("grouped_powell", "scale", "Its likelihood is Laplace, with one scale for all rows."),
  list("boxcox", c("binary", "tobit", "count", "ordinal"), "It needs a positive, continuous response."),
  list("boxcox", c("prior", "joint", "groups", "smooths"), paste(
    "Each has a prior in the units of the transformed response, which change with `lambda`. Transform the response",
    "yourself, as by log()."
  )),
  list("gibbs", c("powell", "weighted_latent", "count", "joint", "boxcox"),
       "The coefficients are not normal given a mixture of the errors: use `method = \"auto\"`."),
  list("gibbs", c("ordinal", "groups", "smooths"),
       "That sampler has no step for thresholds or variances: use `method = \"auto\"`."),
  list("metropolis", c("shrinkage", "joint", "ordinal", "groups", "smooths", "boxcox"),
       "One random walk cannot follow scales that differ so much across the posterior: use `method = \"auto\"`.")
)

clash_firsts <- vapply(clashes, `[[`, "", 1)

clash_text <- function(clash, others = clash[[2]]) {
  first <- sub("^a", "A", setting_names[[clash[[1]]]])
  paste0(first, " does not go with ", paste(setting_names[others], collapse = ", or "), ". ", clash[[3]])
}

# The message for the first clash, or NULL.
find_clash <- function(settings, spec, design) {
  weights <- if (!is.null(spec$upper)) spec$weights[spec$lower != spec$upper]
  given <- c(settings[c("sigma", "scale", "prior")], design[c("groups", "smooths")])
  used <- c(
    names(given)[lengths(given) > 0], unlist(settings[c("family", "likelihood", "method", "transform", "censoring")]),
    if (prior_of(settings$prior)$shrinks) "shrinkage", if (any(abs(weights - 1) > 1e-12)) "weighted_latent",
    if (likelihood_for(design, settings) == "count") "jittered"
  )
  if ("groups" %in% used) used <- c(used, paste0("grouped_", used))
  for (clash in clashes[clash_firsts %in% used]) {
    others <- clash[[2]][clash[[2]] %in% used]
    if (length(others) > 0) return(clash_text(clash, others[1]))
  }
}

# Why the same call would be refused with the joint likelihood, or NULL. Advice offers it only where it would not.
joint_clash <- function(settings, spec, design) {
  if (!is.null(settings[["start"]])) return("nlbqr() has no joint likelihood.")
  find_clash(replace(settings, "likelihood", "joint"), spec, design)
}

joint_advice <- function(model) model[["joint_clash"]] %||% "Use `likelihood = \"joint\"`."

combinations_help <- function() {
  items <- paste("*", vapply(clashes, clash_text, ""))
  c("@section Clashes:", items)
}

# Refuses settings that the family would ignore. One that says nothing of the scale has a `sigma` of 1.
with_family_settings <- function(settings) {
  family <- family_of(settings)
  idle <- setdiff(settings$given, family$takes)
  if (length(idle) > 0) abort("`", idle[1], "` applies only with `family = \"tobit\"`.")
  if (family$scaled) return(settings)
  if (!identical(settings$sigma %||% 1, 1)) {
    abort("`sigma` is fixed at 1 for a binary or ordinal response, which says nothing about the scale.")
  }
  replace(settings, "sigma", 1)
}
