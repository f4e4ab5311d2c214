# A joint, grouped, smooth, ordinal or Box-Cox fit is sampled in coordinates of its own. Those draws stay with each job
# as `inner`, and the fit's columns are made from them.

# How many there are in a draw: 0 for any other model.
inner_width <- function(model) {
  covariances <- lapply(model$spec[["groups"]]$terms, `[[`, "parameters")
  likelihood_width(model) + penalties_width(model) + length(unlist(covariances))
}

# How many of them come first, and belong to the likelihood.
likelihood_width <- function(model) {
  spec <- model$spec
  if (is_joint(model)) return(nrow(spec$joint$nesting) + ncol(spec$joint$nesting) * length(spec$joint$knots))
  if (!is.null(standard_part(spec))) return(length(standard_part(spec)$quantiles[[1]]$guess))
  if (is_box_cox(model)) return(length(model$columns))
  if (is.null(spec[["smooths"]])) 0 else ncol(spec$x) + is.null(spec[["sigma"]])
}

# The rows and quantiles of a Laplace likelihood that is evaluated in standard units.
standard_part <- function(spec) spec[["groups"]] %||% spec[["standard"]]

# The quantiles that have jobs of their own. One job of a joint fit serves them all.
# A local fit numbers its windows instead.
job_quantiles <- function(model) if (is_joint(model)) 0 else model[["keys"]] %||% model[["tau"]] %||% 0

keep_inner <- function(job, result, n) {
  job$kept <- if (length(result$kept) > 0) result$kept
  replace(job, "inner", list(rbind(job$inner, matrix(result$draws, n))))
}

# The fit's columns for the latest inner `draws` of one job, which belongs to this `chain`.
outer_draws <- function(draws, model, chain) {
  own <- if (is_joint(model)) joint_coefficients(model$spec$joint, draws, model$tau) else laplace_columns(model, draws)
  p <- length(model$coefficients)
  for (k in seq_len(if (is_joint(model)) length(model$tau) else 1)) {
    own[, (k - 1) * p + seq_len(p)] <- with_exact_zeros(own[, (k - 1) * p + seq_len(p), drop = FALSE], model, draws)
  }
  smoothness <- exp(draws[, inner_places(model)$theta, drop = FALSE])
  if (!is.null(model[["sigma_start"]])) return(with_sigma_columns(own, smoothness, model, chain))
  cbind(own, smoothness, if (has_groups(model)) covariance_columns(model, draws))
}

laplace_columns <- function(model, draws) {
  if (is_box_cox(model)) return(box_cox_columns(model$design$curve, draws, length(model$coefficients)))
  if (is.null(standard_part(model$spec))) return(draws[, seq_len(likelihood_width(model)), drop = FALSE])
  basis <- standard_part(model$spec)$basis
  p <- length(basis$centre)
  coefficients <- tcrossprod(draws[, seq_len(p), drop = FALSE], basis$location) + rep(basis$centre, each = nrow(draws))
  if (is_ordinal(model)) {
    return(cbind(coefficients, draws[, seq_len(likelihood_width(model))[-seq_len(p)], drop = FALSE]))
  }
  cbind(coefficients, if (is.null(model$spec[["sigma"]])) basis$least * exp(draws[, p + 1]))
}

# The jobs of the `k`th quantile.
quantile_jobs <- function(model, k) {
  if (is_joint(model)) model$jobs else model$jobs[(k - 1) * model$run$chains + seq_len(model$run$chains)]
}
