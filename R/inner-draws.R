# A joint, grouped, smooth, ordinal or Box-Cox fit is sampled in coordinates of its own. Those draws stay with each job
# as `inner`, and the fit's columns are made from them. with_plan() gives the widths of their parts.

inner_width <- function(model) sum(model[["inner"]])

inner_places <- function(model) places(model[["inner"]])

# The quantiles that have jobs of their own. One job of a joint fit serves them all, and a local fit numbers its
# windows.
job_quantiles <- function(model) model[["keys"]] %||% model[["tau"]] %||% 0

# The jobs of the `k`th quantile.
quantile_jobs <- function(model, k) {
  model$jobs[(min(k, length(job_quantiles(model))) - 1) * model$run$chains + seq_len(model$run$chains)]
}

keep_inner <- function(job, result, n) {
  job$kept <- if (length(result$kept) > 0) result$kept
  replace(job, "inner", list(rbind(job$inner, matrix(result$draws, n))))
}

# Those of the `k`th quantile, with the chains stacked, and no more than `most`.
inner_draws <- function(model, k = 1, most = Inf) {
  spaced_rows(do.call(rbind, lapply(quantile_jobs(model, k), `[[`, "inner")), most)
}

# The fit's columns for the latest inner `draws` of one job, which belongs to this `chain`.
outer_draws <- function(draws, model, chain) {
  terms <- terms_of(model)
  likelihood_of(model)$columns(model, terms$restored(model, draws), terms$columns(model, draws), chain)
}
