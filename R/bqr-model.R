# The model that a quantile regression carries: its heading, its columns and what later calls need.

bqr_model <- function(design, response, data, settings) {
  tau <- settings$tau
  check_size(length(tau) * ncol(design$x)^2, "The priors of so many quantiles", "Fit fewer values of `tau`.")
  built <- (if (is.null(design[["levels"]])) bqr_spec else level_spec)(design, data, settings)
  model <- describe_model(built, design, response, settings, nrow(data$spec$x))
  free <- if (is.null(settings$prior)) length(model$coefficients) - length(penalised_columns(design$smooths)) else 0
  if (!lacks_scale(settings$family) && !settings$process) warn_if_few_rows(tau, model$rows, free)
  open <- settings$family == "tobit" && settings$likelihood == "auto" && any(data$censored) && !is_joint(model)
  if (open) censored_model(model, design, response, data, settings) else model
}

# `built` is from bqr_spec().
describe_model <- function(built, design, response, settings, rows) {
  family <- settings$family
  prior <- settings$prior
  method <- settings$method
  tau <- settings$tau
  spec <- built$spec
  names <- design[["levels"]]$names %||% colnames(design$x)
  joint <- !is.null(spec$joint)
  prior_label <- prior$label %||% if (family == "continuous") "flat" else "weak normal"
  between <- covariance_labels(design)$column
  own <- c(names, if (is.null(spec$sigma) && !joint) "sigma", if (family == "ordinal") cut_labels(response$levels))
  columns <- make.unique(c(own, smoothness_labels(design), between))
  list(
    title = bqr_title(family, settings, prior_label, method),
    notes = c(
      design_notes(design, rows), groups_note(design), response$note, likelihood_note(built$likelihood),
      built$likelihood$notes, if (!joint) small_groups_note(design, rows, tau, family)
    ),
    likelihood = built$likelihood$name,
    default_se = default_se(spec, built$likelihood$name, prior),
    columns = if (joint) columns[seq_along(own)] else columns, shared = if (joint) columns[-seq_along(own)],
    coefficients = make.unique(names), tau = tau, family = family, prior = prior, rows = rows,
    response = response[intersect(c("y", "levels", "left", "right", "censored"), names(response))],
    design = design[!names(design) %in% c("x", "spread")], spec = spec,
    always_accepts = spec$method == "gibbs" || is_shrinkage(prior) && is.null(c(spec$smooths, spec$joint, spec$groups, spec$standard)),
    advice = paste0(
      sampler_advice(method),
      if (!is.null(spec$left)) " Powell's model may need a tighter `prior`, or a `tau` further from the limit."
    )
  )
}

bqr_title <- function(kind, settings, prior_label, method) {
  paste0(
    "Bayesian quantile regression (", kind, ") at tau = ", listing(tau_text(settings$tau), "", 9), "; ", prior_label,
    " prior", if (!is.null(settings$sigma) && !lacks_scale(kind)) paste0("; sigma = ", settings$sigma),
    "; method \"", method, "\""
  )
}

# A penalty biases the estimate, and only the posterior allows for that. Its spread serves wherever it can be believed.
default_se <- function(spec, likelihood, prior) {
  adjustable <- is.null(spec$upper) || !is.null(spec$groups)
  if (is_shrinkage(prior)) return("posterior")
  if (likelihood == "joint" || !is.null(spec$categories) && !is.null(spec$groups)) {
    return(if (is.null(coarsest_groups(spec))) "posterior" else "adjusted")
  }
  if (!is.null(spec$smooths) && (likelihood == "calibrated" || !is.null(spec$upper))) return("posterior")
  if (adjustable) "adjusted" else "jackknife"
}

bqr_burnin <- function(model) {
  if (model$spec$method == "metropolis") return(walk_burnin(length(model$columns)))
  plain <- model$family == "continuous" || model$rows >= 5000 && !has_groups(model) && !has_smooths(model)
  if (is_joint(model) || plain && !model$always_accepts) 500 else 1000
}
