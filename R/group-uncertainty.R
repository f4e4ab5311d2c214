# Intervals for the fixed effects of a grouped Laplace fit, adjusted by group. See ?"bqr-groups".

# As choose_uncertainty(). The adjustment is the jackknife of the likelihood from which the effects are integrated,
# so it is that `kind`, and its `cluster` is the groups. If none serve, each row is one.
group_uncertainty <- function(model, se, cluster) {
  if (!is.null(cluster)) abort("`cluster` does not go with group effects: add those groups as a term, `(1 | id)`.")
  kinds <- c("adjusted", "posterior", "jackknife")
  kind <- if (is.null(se) || is_rq_se(se) || identical(se, kinds)) model$default_se else check_choice(se, "se", kinds)
  if (kind == "posterior") return(list(kind = kind))
  if (is_joint(model) || is_ordinal(model)) {
    abort("A joint or ordinal fit with group effects has posterior intervals only: drop `se`.")
  }
  list(kind = "jackknife", label = "adjusted", cluster = independent_groups(model$spec) %||% seq_len(model$rows))
}

# The codes of the coarsest factor, if all others lie within it and it has ten levels.
independent_groups <- function(spec) {
  terms <- spec$groups$terms
  codes <- terms[[1]]$codes
  nested <- vapply(terms, function(term) constant_within(as.matrix(codes), term$codes), NA)
  if (all(nested) && max(codes) >= 10) codes
}

# Each column that is constant within the coarsest groups costs one of them.
group_df <- function(spec) {
  codes <- independent_groups(spec)
  if (is.null(codes)) return(max(nrow(spec$x) - ncol(spec$x), 1))
  max(max(codes) - max(sum(constant_within(spec$x, codes)), 1), 1)
}

# As jackknife_parts(). `draws` has each row's mean `scores`, in the sampler's units. Where no groups are independent,
# the rows' scores vouch only for comparisons within groups, and the posterior's own spread is a floor.
group_parts <- function(draws, spec, own) {
  spread <- draws_root(draws$coefficients)
  codes <- independent_groups(spec)
  x <- if (is.null(codes)) within_groups(spec) else spec$x
  scores <- x * (draws$scores / spec$groups$basis$least)
  if (!is.null(codes)) scores <- centred(rowsum(scores, codes, reorder = FALSE)) * sqrt(max(codes) / group_df(spec))
  whitened <- tcrossprod(scores, spread)
  extra <- times_covariance(spread, own$prior$root)
  if (is.null(codes)) {
    parts <- eigen(crossprod(rbind(whitened, tcrossprod(own$prior$root, spread))), symmetric = TRUE)
    extra <- cbind(extra, crossprod(spread, t(t(parts$vectors) * sqrt(pmax(1 - parts$values, 0)))))
  }
  list(influence = whitened %*% spread, extra = extra)
}

# The fixed columns less what the groups' own effects can make of them, by backfitting.
within_groups <- function(spec) {
  x <- spec$x
  for (pass in 1:10) for (term in spec$groups$terms) for (j in seq_len(ncol(term$z))) {
    z <- term$z[, j]
    x <- x - z * (rowsum(z * x, term$codes) / pmax(rowsum(z^2, term$codes)[, 1], 1e-300))[term$codes, , drop = FALSE]
  }
  x
}
