# What all priors share, and a prior as Rust takes it.

# With no `prior`. The others are derived from it.
default_prior <- function() {
  list(
    # Whether it draws coefficients towards zero.
    shrinks = FALSE,
    # The `columns` on which it acts, and its normal rows as `prior` or its `shrinkage`. See prior_spec().
    spec = function(prior, shape, unit, scale) NULL,
    # Further columns for summary()'s table, with any `note` on them as an attribute.
    columns = function(fit) NULL,
    refuses = c(selection = "`fit` needs `prior = prior_spike_slab()` to select terms.")
  )
}

# A prior on the standardised coefficients of all plain terms. `spec` gives what Rust reads of it, for those `columns`.
shrinkage_prior <- function(spec, remedy = NULL) {
  standardised <- function(prior, shape, unit, scale) {
    columns <- intersect(shape$plain, which(shape$assign > 0))
    if (length(columns) == 0) abort("A ", prior$label, " `prior` needs a predictor to act on, other than a smooth.")
    own <- spec(prior, shape, columns, unit, scale)
    own[c("kind", "columns")] <- list(prior$kind, as.double(own$columns))
    list(columns = own$columns, shrinkage = own)
  }
  derive(default_prior(), shrinks = TRUE, spec = standardised, refuses = c(
    anova = paste0("A Wald test does not suit a `prior` that shrinks: refit without it", remedy, ".")
  ))
}

# One quantile's normal rows as `prior`, and any `shrinkage`. `shape` is from design_shape(), and `response` holds the
# response's `family`, `centre`, `range` and `sd`. A fixed penalty needs the `scale` that divides the unweighted loss.
prior_spec <- function(prior, shape, response, tau, scale = 1) {
  p <- length(shape$names)
  family <- family_of(response)
  unit <- family$unit(tau, response$sd)
  own <- prior_of(prior)$spec(prior, shape, unit, scale)
  found <- list(prior = own$prior %||% normal_rows(numeric(p), Inf))
  if (is.null(shape$sd)) return(found)
  to_standard <- diag(shape$sd, p)
  if (shape$intercept) to_standard[1, ] <- c(1, shape$mean[-1])
  centre <- c(shape$intercept * response$centre, numeric(p - 1))
  # Where a flat prior could be improper, each standardised coefficient that has no other gets a weak normal one.
  weak <- if (family$latent) setdiff(seq_len(p), c(own$columns, shape$penalised))
  width <- family$weak_sd(tau, response$range)
  found$prior <- list(
    root = rbind(to_standard[weak, , drop = FALSE] / width, found$prior$root),
    target = c(centre[weak] / width, found$prior$target)
  )
  if (is.null(own$shrinkage)) return(found)
  c(found, list(shrinkage = c(list(centre = centre, factor = unit * backsolve(to_standard, diag(p))), own$shrinkage)))
}

# The root of one quantile's `own` prior, with a light penalty on each coefficient that is shrunk or belongs to one of
# the `smooths`. The data alone need not settle those.
settling_root <- function(own, smooths) {
  shrunk <- own$shrinkage$columns
  units <- c(rep(smooths$unit, length(penalised_columns(list(smooths)))), own$shrinkage$factor[cbind(shrunk, shrunk)])
  rbind(own$prior$root, diag(ncol(own$prior$root))[held_columns(own, smooths), , drop = FALSE] / units)
}

held_columns <- function(own, smooths) c(penalised_columns(list(smooths)), own$shrinkage$columns)

ald_sd <- function(tau) sqrt(1 - 2 * tau + 2 * tau^2) / (tau * (1 - tau))

# Independent normals as the rows of a least-squares problem.
normal_rows <- function(mean, sd) {
  rows <- which(is.finite(rep_len(sd, length(mean))))
  list(root = diag(1 / sd, length(mean))[rows, , drop = FALSE], target = (mean / sd)[rows])
}

# A value for each of `names`, from one for all or one each, in order or by name.
one_each <- function(values, name, names) {
  if (length(values) == 1 && is.null(names(values))) return(rep(values, length(names)))
  if (length(values) != length(names) || !is.null(names(values)) && !setequal(names(values), names)) {
    refuse(name, paste("one unnamed number, or one for each of", listing(names)), values)
  }
  unname(if (is.null(names(values))) values else values[names])
}

# The columns of a design, with the means and spreads that standardise them. With no intercept
# nothing can be centred, and the spread is about zero.
design_shape <- function(design, x, weights, standardise) {
  shape <- list(
    names = make.unique(as.character(colnames(x))), assign = design$assign, terms = labels(design$terms),
    intercept = attr(design$terms, "intercept") == 1, rows = nrow(x), penalised = penalised_columns(design$smooths),
    plain = setdiff(seq_len(ncol(x)), unlist(lapply(design$smooths, `[[`, "columns")))
  )
  if (!standardise) return(shape)
  describe_column <- function(j) {
    column <- x[, j]
    mean <- if (shape$intercept) mean(weights * column) else 0
    sd <- sqrt(mean(weights * (column - mean)^2))
    c(mean, if (sd > 1e-12 * abs(mean)) sd else if (mean != 0) abs(mean) else 1)
  }
  found <- vapply(seq_len(ncol(x)), describe_column, c(0, 0))
  c(shape, list(mean = found[1, ], sd = found[2, ], varying = varying_columns(design, x)))
}

# The columns of `x` whose slopes also vary by group, however they are spelled there. The groups' effects could take
# over such a slope, so to shrink it would only move it into them.
varying_columns <- function(design, x) {
  located <- !vapply(design$groups$terms, `[[`, NA, "spread")
  unlist(lapply(fitted_groups(design)[located], function(term) {
    z <- cbind(1, term$z)
    z <- qr.Q(qr(z[, independent_columns(z), drop = FALSE]))
    x <- centred(x)
    which(colSums(crossprod(z, x)^2) > (1 - 1e-10) * colSums(x^2) & !constant_within(x, rep(1, nrow(x))))
  }))
}
