# The model that a quantile regression carries: its heading, its columns and what later calls need.

# `built` is from a term's `spec`. It may also hold the coefficients' `names`, the `kind` of fit, the default prior's
# `label`, `notes` and `advice`.
describe_model <- function(built, design, response, settings) {
  spec <- built$spec
  family <- family_of(settings)
  likelihood <- likelihood_of(built)
  names <- built$names %||% colnames(design$x)
  own <- c(names, likelihood$labels(spec, response))
  columns <- make.unique(c(own, terms_of(design = design)$labels(design)))
  rows <- length(spec$lower)
  model <- list(
    title = paste0(
      "Bayesian quantile regression (", built$kind %||% settings$family, ") at tau = ",
      listing(tau_text(settings$tau), "", 9), "; ",
      settings$prior$label %||% built$label %||% if (family$latent) "weak normal" else "flat", " prior",
      if (!is.null(settings$sigma) && family$scaled) paste0("; sigma = ", settings$sigma),
      "; method \"", settings$method, "\""
    ),
    notes = c(
      design_notes(design, rows), groups_note(design), response$note, likelihood_note(built$likelihood),
      built$likelihood$notes, built$notes
    ),
    likelihood = built$likelihood$name, columns = if (likelihood$apart) columns else columns[seq_along(own)],
    shared = if (!likelihood$apart) columns[-seq_along(own)],
    coefficients = make.unique(names), tau = settings$tau, family = settings$family, prior = settings$prior,
    rows = rows, response = response[intersect(c("y", "levels", "left", "right", "censored"), names(response))],
    design = without(design, c("x", "spread")), spec = spec, joint_clash = settings$joint_clash,
    advice = paste0(
      sampler_advice(settings$method), built$advice,
      if (!is.null(spec$left)) " Powell's model may need a tighter `prior`, or a `tau` further from the limit."
    )
  )
  # Shrinkage biases the estimate, and only the posterior allows for that.
  c(model, list(default_se = if (prior_of(settings$prior)$shrinks) "posterior" else terms_of(model)$default_se(model)))
}
