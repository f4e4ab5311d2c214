# Terms that are either left out, or have normal coefficients.

#' @rdname priors
#' @export
prior_spike_slab <- function(inclusion = NULL, slab_sd = NULL, keep = NULL) {
  if (!is.null(inclusion)) inclusion <- check_numbers(inclusion, "inclusion")
  if (any(inclusion <= 0 | inclusion >= 1)) {
    refuse("inclusion", "strictly between 0 and 1", inclusion, "Use `keep` for terms that are always in.")
  }
  if (!is.null(slab_sd)) slab_sd <- check_numbers(slab_sd, "slab_sd", positive = TRUE)
  if (inherits(keep, "formula")) keep <- explain_errors(labels(terms(keep)), "`keep` cannot be read")
  if (!is.null(keep) && !is.character(keep)) refuse("keep", "names of terms", keep)
  new_prior("spike_slab", "spike-and-slab", inclusion = inclusion, slab_sd = slab_sd, keep = keep)
}

spike_slab_prior <- function() {
  inclusion <- function(fit) {
    fitted <- model_of(fit)$tau
    fit <- likelihood_of(model_of(fit))$at_prior(fit)
    model <- model_of(fit)
    note <- if (length(model$tau) < length(fitted)) {
      paste0("Inclusion is that at tau = ", tau_text(model$tau), " in every table: a joint fit selects there alone.")
    }
    structure(cbind(Inclusion = colMeans(pooled(fit, coefficient_positions(model)) != 0)), note = note)
  }
  shrinkage <- shrinkage_prior(spike_slab_spec, ", or use inclusion_probs()")
  derive(shrinkage, columns = inclusion, refuses = c(selection = NA))
}

spike_slab_spec <- function(prior, shape, columns, unit, scale) {
  plain <- function(labels) gsub("`", "", labels)
  kept <- if (length(prior$keep) > 0) check_selection(plain(prior$keep), "keep", c(plain(shape$terms), "(Intercept)"))
  kept <- c(kept, shape$assign[shape$varying])
  terms <- unique(shape$assign[columns])
  # With even odds on very many terms, models that pass through every row would outnumber the real one. The cap of one
  # column in four rows, and the default slab, are round choices.
  inclusion <- prior$inclusion %||% min(0.5, shape$rows / (4 * length(columns)))
  group <- function(k, chance) list(columns = as.double(which(shape$assign == k)), log_odds = qlogis(chance))
  groups <- Map(group, terms, one_each(inclusion, "inclusion", shape$terms[terms]))
  slab <- if (!is.null(prior$slab_sd)) one_each(prior$slab_sd, "slab_sd", shape$names[columns])
  precisions <- if (is.null(slab)) 1 else (unit / (slab * shape$sd[columns]))^2
  list(columns = columns, groups = groups[!terms %in% kept], precisions = replace(0 * shape$sd, columns, precisions))
}

# The `coefficients` of some inner `draws`, in which rounding has left a trace of the terms that are out. Under the
# joint likelihood such a term may still move the other quantiles.
with_exact_zeros <- function(coefficients, model, draws) {
  shrinkage <- (model$spec[["joint"]] %||% model$spec$quantiles[[1]])$shrinkage
  for (k in seq_along(shrinkage$groups)) for (j in shrinkage$groups[[k]]$columns) {
    out <- draws[, inner_places(model)$included[k]] == 0 & abs(coefficients[, j]) < 1e-7 * shrinkage$factor[j, j]
    coefficients[out, j] <- 0
  }
  coefficients
}
