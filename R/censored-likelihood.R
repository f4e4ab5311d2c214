# When `likelihood = "auto"` takes the joint likelihood for a censored response. See ?"bqr-latent".
#
# The choice rests on short runs with a seed of their own, so it depends on the data alone. Unexplained numbers are
# round choices.

# `model` is from plan_model(). Returns it, or the joint model in its place.
censored_model <- function(model, design, response, data, settings) {
  if (settings$likelihood != "auto" || !any(data$censored) || !likelihood_of(model)$working) return(model)
  settings[c("likelihood", "scale")] <- list("joint", NULL)
  if (!is.null(find_clash(settings, data$spec, design))) return(model)
  model$shape_judged <- TRUE
  separate <- short_run(model, 1000)
  found <- lapply(seq_along(model$tau), sampled_draws, fit = separate)
  biased <- is_biased(found, sampled_rows(model), model$tau)
  if (!any(biased)) return(model)
  keep <- function(...) {
    warn_of_shape(model$tau[biased], model$spec, paste0("The joint likelihood learns the shape, but ", ...))
    model
  }
  if (has_atoms(data$y[!data$censored])) return(keep("tied values have no density. Give rounded ones as intervals."))
  if (supports(model, "selection") && length(model$tau) > 1) return(keep("it selects at one `tau`. Fit each alone."))
  # For separate fits `scale` only weighs the rows. Here it would force the other slopes to be equal at every quantile.
  settings$reason <- paste("the Laplace shape would bias the fit at tau =", tau_list(model$tau[biased]))
  joint <- tryCatch(plan_model(without(design, "spread"), response, data, settings), quantmc_error = conditionMessage)
  if (is.character(joint)) return(keep("cannot be used here. ", joint))
  trial <- short_run(joint, 400)
  moved <- if (!all(biased)) is_moved(trial, separate, which(!biased))
  if (any(moved)) {
    return(keep("it would distort the fit at ", tau_list(model$tau[!biased][moved]), ". Fit each `tau` on its own."))
  }
  # On real data whose quantiles are not linear, it lay further from the truth than the Laplace fit.
  misfit <- misfit_note(trial, most = 20000)
  if (!is.null(misfit)) return(keep("it needs every quantile to fit, and here it does not. ", misfit))
  replace(joint, c("columns", "shared", "sigma_start"), list(model$columns, NULL, unname(sigma(separate))))
}

tau_list <- function(tau) listing(tau_text(tau), "")

short_run <- function(model, n) {
  run <- run_settings(n, burnin = 200, thin = 1, chains = 1, threads$cores, cl = NULL, seed = 1, progress = FALSE)
  run_sampler(without(model, "advice"), run, "bqr")
}

# Whether one value is so common that the joint density could collapse on it. Rounded normal errors do so from a
# share of about a fifth.
has_atoms <- function(y) length(y) > 0 && max(tabulate(match(y, y))) >= max(5, 0.15 * length(y))

# The joint likelihood needs every quantile to be linear, and where they are not it can spoil those that the
# `separate` fits get right. For each of these `sound` quantiles, whether it moves an estimate by more than the
# tolerated bias, and by more than chance explains. That is Hausman's test, with the variance of the difference from
# the rows' influences on both fits.
is_moved <- function(joint, separate, sound) {
  model <- model_of(separate)
  draws <- lapply(sound, function(k) quantile_draws(joint, k)$coefficients)
  influence <- centred(joint_influence(model_of(joint), do.call(cbind, draws)))
  p <- length(model$coefficients)
  vapply(seq_along(sound), function(j) {
    own <- sampled_draws(separate, sound[j])
    alone <- centred(laplace_influence(sampled_rows(model), own, model$tau[sound[j]]))
    gap <- colMeans(draws[[j]]) - colMeans(own$coefficients)
    root <- triangle(influence[, (j - 1) * p + seq_len(p), drop = FALSE] - alone)
    kept <- independent_columns(root = root)
    statistic <- leverages(t(gap[kept]), triangle(root[, kept, drop = FALSE]))
    large <- any(abs(gap) > tolerated_bias * sqrt(colSums(alone^2)))
    large && pchisq(statistic, length(kept), lower.tail = FALSE) < 0.01 / length(sound)
  }, NA)
}
