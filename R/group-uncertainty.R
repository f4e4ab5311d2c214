# Intervals for the fixed effects of a grouped fit, adjusted by group. See ?"bqr-groups". Tuned numbers are round
# choices.

# As row_uncertainty(). The adjustment is the jackknife of the likelihood from which the effects are integrated, so it
# is that `kind`. Its `cluster` is the user's, or else the groups. If none serve, each row is one. A likelihood that is
# `scored` has its adjustment in R/group-scores.R, and keeps each run's scores once they are `found`.
group_uncertainty <- function(model, kind, cluster) {
  spec <- model$spec
  found <- list(kind = kind, scored = likelihood_of(model)$scored, found = new.env())
  if (kind != "posterior" || !is.null(cluster)) {
    if (spec$groups$scores == 0) {
      abort("An earlier quantmc made this fit, and kept no scores for `se` or `cluster`. Fit it again with update().")
    }
    codes <- (if (found$scored) coarsest_groups(spec) else independent_groups(spec)) %||% seq_len(model$rows)
    own <- row_uncertainty(model, if (kind == "posterior") kind else "jackknife", cluster)
    found[c("kind", "cluster", "label")] <- list(own$kind, own$cluster %||% codes, if (is.null(cluster)) "adjusted")
  }
  c(found, df = cluster_df(spec, found$cluster %||% independent_groups(spec) %||% seq_len(model$rows)))
}

# The codes of the coarsest factor that has ten levels, or NULL.
coarsest_groups <- function(spec) Find(function(codes) max(codes) >= 10, lapply(spec$groups$terms, `[[`, "codes"))

lies_within <- function(term, cluster) constant_within(as.matrix(cluster), term$codes)

# The codes of the coarsest factor, if all others lie within it and it has ten levels.
independent_groups <- function(spec) {
  codes <- spec$groups$terms[[1]]$codes
  if (all(vapply(spec$groups$terms, lies_within, NA, codes)) && max(codes) >= 10) codes
}

# Each column that is constant within the clusters costs one of them.
cluster_df <- function(spec, cluster) max(max(cluster) - max(sum(constant_within(spec$x, cluster)), 1), 1)

# As jackknife_parts(), for a Laplace fit. Where groups span clusters, the rows' mean scores vouch only for
# comparisons within those groups, and the posterior's own spread is a floor.
group_parts <- function(model, k, draws, cluster) {
  spec <- model$spec
  own <- own_spec(model, k, draws)
  spread <- draws_root(draws$coefficients)
  crossed <- Filter(function(term) !lies_within(term, cluster), spec$groups$terms)
  scores <- within_groups(spec$x, crossed) * (drop(mean_scores(model, k)) / spec$standard$basis$least)
  if (max(cluster) < length(cluster)) {
    scores <- centred(rowsum(scores, cluster, reorder = FALSE)) * sqrt(max(cluster) / cluster_df(spec, cluster))
  }
  whitened <- tcrossprod(scores, spread)
  extra <- times_covariance(spread, own$prior$root)
  if (length(crossed) > 0) {
    parts <- eigen(crossprod(rbind(whitened, tcrossprod(own$prior$root, spread))), symmetric = TRUE)
    extra <- cbind(extra, crossprod(spread, t(t(parts$vectors) * sqrt(pmax(1 - parts$values, 0)))))
  }
  list(influence = whitened %*% spread, extra = extra)
}

# The columns `x` less what the `terms`' effects on this `predictor` can make of them, by backfitting.
within_groups <- function(x, terms, predictor = 1) {
  acting <- function(term) which(rep_len(term$predictors %||% 1, ncol(term$z)) == predictor)
  for (pass in 1:10) for (term in terms) for (j in acting(term)) {
    z <- term$z[, j]
    x <- x - z * (rowsum(z * x, term$codes) / pmax(rowsum(z^2, term$codes)[, 1], 1e-300))[term$codes, , drop = FALSE]
  }
  x
}
