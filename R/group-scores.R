# Each cluster's influence on a grouped fit under a true likelihood, from the rows' mean scores in the one run.
#
# A row has scores for its location and, in a joint fit, for its log spread and skew, less what the effects take up.
# Their sum over a group is that of the likelihood from which the effects are integrated. They give a sandwich for the
# coefficients of those three predictors, with the posterior's covariance as its bread. All other parameters keep the
# variance that the posterior gives them. Tuned numbers are round choices.

# For the `k`th quantile: `weights` on the draws, which turn those of any quantity into its slopes in those
# coefficients, whitened; each `cluster`'s `scores` in the same units, and rows for the `prior` that act as more of
# them. `floor` says that the scores leave some variance out, so that the posterior's is the least. `unseen` is from
# unseen_part(). NULL if the draws are too few to tell.
cluster_scores <- function(model, k, cluster) {
  inner <- inner_draws(model, k)
  directions <- likelihood_of(model)$directions(model, ncol(inner))
  others <- centred(inner %*% qr.Q(qr(directions), complete = TRUE)[, -seq_len(ncol(directions)), drop = FALSE])
  spare <- nrow(inner) - 1 - ncol(others)
  if (spare < 2 * ncol(directions)) {
    # Under a hundred draws have had the warning of convergence.
    if (nrow(inner) >= 100) {
      warn("few_draws", "The draws are too few to adjust so many coefficients by group, so the intervals are the ",
           "posterior's. Run on with extend().")
    }
    return(NULL)
  }
  draws <- qr.resid(qr(others), centred(inner %*% directions %*% solve(crossprod(directions))))
  root <- triangle(draws) / sqrt(nrow(inner) - 1)
  if (length(aliased_columns(root)) > 0) return(NULL)
  scores <- mean_scores(model, k)
  rows <- (model$spec$joint %||% model$spec$standard)$rows
  crossed <- Filter(function(term) !lies_within(term, cluster), model$spec$groups$terms)
  sums <- do.call(cbind, lapply(seq_len(ncol(scores)), function(j) {
    rowsum(within_groups(if (j == 1) rows$x else rows$spread, crossed, j) * scores[, j], cluster, reorder = FALSE)
  }))
  weights <- t(backsolve(root, t(draws), transpose = TRUE)) / (nrow(inner) - 1)
  prior <- (model$spec$joint %||% model$spec$standard$quantiles[[k]])$prior$root
  list(
    # Chance fits of the other parameters make the bread too small.
    weights = weights, scores = tcrossprod(centred(sums), root) * (nrow(inner) - 1) / spare,
    prior = prior %*% crossprod(inner[, seq_len(ncol(prior)), drop = FALSE], weights),
    floor = length(crossed) > 0 || !is.null(model$spec$smooths) || prior_of(model$prior)$shrinks,
    unseen = unseen_part(model$spec$x, cluster)
  )
}

# A cluster that does much to settle a coefficient is fitted closely, and its score hides the variance that it adds: all
# of it, if no other cluster shares that coefficient. This matrix turns the coefficients' deviations into ones with that
# hidden variance. Leverage counts each cluster's mean as one row, beside the rows' deviations from it.
unseen_part <- function(x, cluster) {
  unseen <- matrix(0, ncol(x), ncol(x))
  means <- rowsum(x, cluster) / tabulate(cluster)
  rows <- rbind(x - means[cluster, , drop = FALSE], means)
  kept <- independent_columns(rows)
  root <- triangle(rows[, kept, drop = FALSE])
  rows <- t(backsolve(root, t(rows[, kept, drop = FALSE]), transpose = TRUE))
  members <- split(seq_len(nrow(rows)), c(cluster, seq_len(max(cluster))))
  members <- members[rowsum(rowSums(rows^2), c(cluster, seq_len(max(cluster)))) > 0.005]
  squares <- Reduce(`+`, lapply(members, function(i) crossprod(crossprod(rows[i, , drop = FALSE]))), 0 * root)
  parts <- eigen(squares, symmetric = TRUE)
  unseen[kept, kept] <- t(backsolve(root, parts$vectors %*% (sqrt(pmax(parts$values, 0)) * t(parts$vectors)) %*% root))
  unseen
}

# As jackknife_parts(), for these draws of the `coefficients` of one quantile or more. `found` is from cluster_scores().
# Of each one's variance, `noisy` is the part that rests on the scores, and `hidden` the share that they cannot show.
scored_parts <- function(coefficients, found, clusters) {
  deviations <- centred(coefficients)
  if (is.null(found)) {
    influence <- matrix(0, clusters, ncol(deviations))
    return(list(influence = influence, extra = t(draws_root(deviations)), noisy = 0, hidden = 0))
  }
  slopes <- crossprod(found$weights, deviations)
  influence <- found$scores %*% slopes
  rest <- draws_root(deviations - found$weights %*% slopes * (nrow(deviations) - 1))
  if (found$floor) {
    parts <- eigen(crossprod(found$scores), symmetric = TRUE)
    along <- crossprod(parts$vectors, slopes)
    extra <- t(rbind(rest, sqrt(pmax(1 - parts$values, 0)) * along))
    return(list(influence = influence, extra = extra, noisy = colSums(pmax(parts$values - 1, 0) * along^2), hidden = 0))
  }
  unseen <- slopes %*% kronecker(diag(ncol(slopes) / ncol(found$unseen)), found$unseen)
  list(
    influence = influence, extra = t(triangle(rbind(rest, unseen, found$prior %*% slopes))),
    noisy = colSums(influence^2), hidden = colSums(unseen^2) / colSums(slopes^2)
  )
}

# As covariance_factor(). The degrees of freedom are Satterthwaite's. A difference between two sets of clusters hides a
# share of about one over the smaller set's number, and has twice as many degrees of freedom as that set.
scored_estimate <- function(model, k, draws, uncertainty) {
  parts <- scored_parts(draws$coefficients, scores_for(model, k, uncertainty), max(uncertainty$cluster))
  factor <- jackknife_factor(parts)
  df <- pmax(pmin(2 / parts$hidden - 2, uncertainty$df, na.rm = TRUE), 1)
  list(factor = factor, each_df = pmin(df * (rowSums(factor^2) / parts$noisy)^2, model$rows, na.rm = TRUE))
}

# A joint fit's quantiles share one run, and so their scores.
scores_for <- function(model, k, uncertainty) {
  key <- tau_text(quantile_jobs(model, k)[[1]]$tau)
  found <- uncertainty$found
  (found[[key]] %||% assign(key, list(cluster_scores(model, k, uncertainty$cluster)), found))[[1]]
}

joint_directions <- function(model, width) {
  p <- length(model$coefficients)
  joint <- model$spec$joint
  shares <- joint$shaping$spans * exp(colMeans(inner_draws(model)[, p + seq_along(joint$knots), drop = FALSE]))
  tilt <- joint$shaping$loadings - weighted.mean(joint$shaping$loadings, shares)
  terms <- diag(ncol(joint$nesting))
  shapes <- matrix(0, width, 2 * ncol(terms))
  shapes[p + seq_len(ncol(terms) * length(tilt)), ] <- cbind(kronecker(terms, tilt^0), kronecker(terms, tilt))
  # The scores are for shapes that turn about the pivot, and so move the median.
  moved <- -joint$shaping$pivot * shares / pmax(joint$shaping$spans, 1e-300)
  shapes[seq_len(p), ] <- cbind(joint$nesting * sum(moved), joint$nesting * sum(moved * tilt))
  cbind(diag(1, width, p), shapes)
}
