# Fits that an earlier release saved, brought to the present format whenever they are read.

migrated <- function(model) {
  if (!isTRUE(model$format %in% seq_len(fit_format))) {
    abort(
      "This fit has format ", toString(model$format), ", from a newer quantmc; this version reads format ",
      fit_format, ". Update quantmc to open it."
    )
  }
  format <- model$format
  model$format <- fit_format
  # Format 4 has other adjusted intervals, and an older fit keeps its own.
  if (format < 4) model$saved_intervals <- TRUE
  if (lacks_plan(model)) model <- with_saved_plan(model)
  if (format > 1 || model$spec$kind != "bqr") return(model)
  # Format 1 named no likelihood or default interval. Its chains' state lacks the coordinates that gave it meaning.
  model$jobs <- lapply(model$jobs, replace, "state", list(NULL))
  c(model, list(likelihood = "laplace", default_se = if (is_adjustable(model)) "adjusted" else "posterior"))
}

lacks_plan <- function(model) identical(model$spec$kind, "bqr") && is.null(model$spec[["engine"]])

# Before format 4, the fields that a spec had decided its likelihood and engine.
with_saved_plan <- function(model) {
  spec <- model$spec
  joint <- identical(model[["likelihood"]], "joint")
  spec$likelihood <- if (joint) "joint" else family_of(model)$likelihood
  if (!is.null(spec[["groups"]])) {
    spec$groups$scores <- if (!joint) 1 else if (is.null(spec$joint$shaping)) 0 else 3
    if (!joint) spec$standard <- spec$groups[c("basis", "rows", "quantiles")]
  }
  if (!is.null(model$design$curve$level)) model$design$boxcox <- TRUE
  # A window of a fit has no more to its spec.
  if (is.null(model[["design"]])) return(replace(model, "spec", list(c(spec, engine = ""))))
  model <- with_plan(replace(model, "spec", list(spec)))
  if (is.null(spec[["horseshoe"]])) model else from_horseshoe_blocks(model)
}

# Beside smooths, groups, categories or the joint likelihood, format 3 sampled the horseshoe's scales among the
# smooths'. Their draws go, and a chain has its burn-in again under the same prior.
from_horseshoe_blocks <- function(model) {
  old <- model$spec$horseshoe
  with_prior <- function(own) {
    units <- replace(rep(1, length(model$coefficients)), old$columns, old$units * (own[["width"]] %||% 1))
    c(own, list(shrinkage = c(old, list(centre = 0 * units, factor = diag(units, length(units))))))
  }
  spec <- without(model$spec, "horseshoe")
  path <- if (!is.null(spec[["joint"]])) "joint" else c(if (!is.null(spec[["standard"]])) "standard", "quantiles")
  spec[[path]] <- if (path[1] == "joint") with_prior(spec$joint) else lapply(spec[[path]], with_prior)
  model$spec <- spec
  smooths <- lengths(inner_places(model)[c("theta", "edf")])
  ends <- model$inner[["own"]] + cumsum(smooths + length(old$columns))
  gone <- outer(1 - seq_along(old$columns), ends, "+")
  model$jobs <- lapply(model$jobs, function(job) replace(job, c("inner", "state"), list(job$inner[, -gone], NULL)))
  model
}
