# The plan of a regression: its likelihood, and the engine that Rust runs. This is the one place that knows every kind
# of part. R/plan-refusals.R has what cannot be planned. Tuned numbers are round choices.

# `data` is from bqr_data(), and `settings` holds the checked arguments of bqr() or nlbqr().
plan_model <- function(design, response, data, settings) {
  clash <- find_clash(settings, data$spec, design)
  if (!is.null(clash)) abort(clash)
  likelihood <- likelihood_for(design, settings)
  settings$joint_clash <- joint_clash(settings, data$spec, design)
  data$spec <- c(list(kind = "bqr", likelihood = likelihood), settings[c("method", "sigma")], data$spec)
  if (likelihood == "joint" && !is.null(design$groups)) design <- with_shapes(design)
  check_size(length(settings$tau) * ncol(design$x)^2, "The priors of so many quantiles", "Fit fewer values of `tau`.")
  built <- terms_of(design = design)$spec(design, data, settings)
  with_plan(describe_model(built, built$design %||% design, response, settings))
}

# Small groups bias the Laplace likelihood, so they take the joint one unless a setting needs the other.
likelihood_for <- function(design, settings) {
  open <- settings$likelihood == "auto" && is.null(settings$sigma) && !identical(settings$censoring, "powell")
  if (settings$likelihood == "joint" || open && !is.null(design$groups)) "joint" else family_of(settings)$likelihood
}

# The engine of each quantile, or of all. The first of these parts that a `spec` has decides it.
engine_for <- function(spec) {
  needs <- c(
    curve = "curve", levels = "levels", groups = "groups", joint = "gradient", standard = "gradient",
    smooths = "gradient"
  )
  needed <- needs[names(needs) %in% names(Filter(length, spec))]
  if (length(needed) > 0) return(needed[[1]])
  vapply(spec$quantiles, function(own) {
    if (spec$method != "auto") return(spec$method)
    if (is.null(own$shrinkage)) "screened" else if (isTRUE(own$screened)) "shrunk" else "relaxed"
  }, "")
}

# Whether the settings allow a factor of many levels to be kept as codes, for the "levels" engine.
suits_levels <- function(family, prior, method, likelihood, transform) {
  family %in% c("continuous", "count", "ordinal") && is.null(prior) && method == "auto" && likelihood != "joint" &&
    transform == "none"
}

# When the coefficients can pass through every row, a small sigma pins them there. Only a Gibbs draw follows such a
# funnel, since its step changes with sigma.
is_funnel <- function(spec, family, likelihood) {
  spec$method == "auto" && !family$latent && likelihood$name == "laplace" && is.null(spec$sigma) &&
    is.null(spec$smooths) && is.null(spec$quantiles[[1]]$shrinkage)
}

# Whether the rows are so many that a `shrinkage` prior moves the coefficients by only a few standard deviations. Its
# sampler then needs no latent variables. `fit` is the least squares of the rows that are sampled.
suits_screen <- function(spec, shrinkage, own, fit, family) {
  p <- ncol(spec$x)
  many <- nrow(spec$x) >= 1000 && rows_beyond(nrow(spec$x), own$tau) >= 10 * p
  if (is.null(shrinkage) || !many || spec$method != "auto" || !is.null(spec$left) || is.null(fit$coefficients)) {
    return(FALSE)
  }
  root <- (spec$rescaled %||% spec)$root[seq_len(p), seq_len(p)] %*% shrinkage$factor
  sd <- (own[["scale"]] %||% own$spread) * sqrt(rowSums(backsolve(root, diag(p))^2) / (own$tau * (1 - own$tau)))
  size <- if (family$scaled) abs(backsolve(shrinkage$factor, fit$coefficients - shrinkage$centre)) else 1
  pull <- c(shrinkage[["rates"]] * sd[shrinkage[["columns"]]], shrinkage[["precisions"]] * size * sd)
  sum(pull^2) < 25
}

# Adds the `engine` to the spec, the `keys` of the jobs if one serves all quantiles, and the widths of the parts of any
# `inner` draws; see R/inner-draws.R.
with_plan <- function(model) {
  spec <- model$spec
  model$spec$engine <- engine <- engine_for(spec)
  model$always_accepts <- all(engine %in% c("gibbs", "relaxed", "shrunk"))
  if (spec$likelihood == "joint") model$keys <- 0
  if (any(engine %in% c("gradient", "groups")) || !is.null(model$design[["boxcox"]])) {
    widths <- terms_of(model)$widths(spec)
    included <- length((spec[["joint"]] %||% spec$quantiles[[1]])$shrinkage$groups)
    # The groups' parameters come last.
    last <- names(widths) == "covariance"
    model$inner <- c(own = likelihood_of(model)$width(model), widths[!last], included = included, widths[last])
  }
  model
}

bqr_burnin <- function(model) {
  if (model$spec$method == "metropolis") return(walk_burnin(length(model$columns)))
  quick <- !family_of(model)$latent || model$rows >= 5000 && is.null(c(model$design$groups, model$design$smooths))
  if (model$spec$likelihood == "joint" || quick && !model$always_accepts) 500 else 1000
}

# Plans and samples a regression. `finish` may add to its model.
fit_regression <- function(design, response, settings, run, class, finish) {
  data <- bqr_data(design, response)
  model <- plan_model(design, response, data, settings)
  # A prior stands in for a coefficient's own rows, but not for those of a curve's parameter.
  free <- if (is.null(model$prior) || !is.null(settings$start)) length(plain_columns(model)) else 0
  if (family_of(model)$scaled && !isTRUE(settings$process)) warn_if_few_rows(model$tau, model$rows, free)
  model <- finish(family_of(model)$revise(model, design, response, data, settings))
  fit <- run_sampler(model, run, c(class, "quantmc_regression"), burnin = bqr_burnin(model))
  warn_of_fit(fit, data)
  fit
}
