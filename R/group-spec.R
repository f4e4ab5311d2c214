# Group effects as Rust takes them: terms in standard units, with a start. Tuned numbers are round choices.

groups_spec <- function(design, data, settings, prior_at) {
  quantiles <- standard_priors(design, data, settings, prior_at)
  terms <- Map(standard_term, design$groups$terms, fitted_groups(design))
  check_groups_free(design, data, terms, held_columns(quantiles[[1]], data$spec$smooths))
  # The pilots set the joint likelihood's units and pivot, which should not move with the prior. So they take the
  # default one wherever the rows settle the coefficients.
  free <- setdiff(seq_len(ncol(data$spec$x)), penalised_columns(design$smooths))
  settled <- !likelihood_of(data)$working && length(free) <= nrow(data$spec$x) / 2 &&
    all(free %in% independent_predictors(data$spec$root))
  prior <- if (settled) prior_at(settings$tau[1], prior = NULL) else quantiles[[1]]
  rough <- rough_fit(data, !is.null(settings$prior), prior, !family_of(settings)$scaled)
  terms <- lapply(terms, function(term) replace(term, "standard", list(term$standard * rough$unit^!term$spread)))
  if (!is.null(rough$residuals)) {
    found <- with_outlying_groups(terms, rough)
    terms <- found$terms
    rough$outlying <- found$shifts
  }
  parts <- likelihood_of(data)$grouped_spec(design, data, terms, rough, quantiles, settings)
  # A chain keeps a million numbers, which is 8 MB.
  parts$groups$most_kept <- max(floor(1e6 / sum(lengths(lapply(terms, `[[`, "effects")))), 128)
  likelihood <- parts$likelihood %||% list(name = "laplace", notes = small_groups_note(design, data, settings))
  likelihood$notes <- c(pilot_notes(design, terms, parts$joint$rounding), likelihood$notes)
  list(spec = c(data$spec, without(parts, "likelihood")), likelihood = likelihood)
}

# The priors act on columns with a root mean square of 1, centred if they are correlated with an intercept. So a
# change of a predictor's units or origin changes no fit. `standard` turns `z` into those columns, and their
# effects into those of `z`.
standard_term <- function(term, rows) {
  sizes <- block_sizes(term)
  block <- rep(seq_along(sizes), sizes)
  standard <- diag(length(block))
  for (j in which(term$columns == "(Intercept)")) {
    slopes <- setdiff(which(block == block[j]), j)
    standard[j, slopes] <- -colMeans(rows$z[, slopes, drop = FALSE])
  }
  standard <- t(t(standard) / sqrt(colMeans((rows$z %*% standard)^2)))
  list(
    spread = term$spread, sizes = as.double(sizes), codes = as.double(rows$codes), z = rows$z, standard = standard,
    predictors = rep(1 + term$spread, length(block)),
    scale = if (term$spread) 0.5 else 1, effects = matrix(0, length(term$levels), length(block)),
    parameters = c(rep(if (term$spread) -1.5 else -0.5, length(block)), numeric(sum(choose(sizes, 2))))
  )
}

# The groups must leave something to the errors, and the fixed effects something to the groups.
check_groups_free <- function(design, data, terms, held) {
  kept <- independent_predictors(data$spec$root)
  x <- data$spec$x[, setdiff(kept, held), drop = FALSE]
  if (length(kept) == 0) abort("Every fixed column of the `formula` is zero: give it an intercept.")
  for (k in seq_along(terms)) {
    term <- design$groups$terms[[k]]
    if (term$spread || !"(Intercept)" %in% term$columns) next
    codes <- terms[[k]]$codes
    if (constant_within(as.matrix(data$y), codes)) {
      abort("`", response_name(design), "` is constant within each group of `", term$name, "`: keep one row of each.")
    }
    if (ncol(x) >= max(codes) && !is.null(within_span(x, outer(codes, seq_len(max(codes)), "==") + 0))) {
      abort("The fixed effects already give each group of `", term$name, "` its own level. Drop them, or its term.")
    }
  }
}

# Lines for the heading, on what the pilots found.
pilot_notes <- function(design, terms, rounding) {
  far <- unlist(Map(function(term, own) {
    if (!is.null(own$far)) paste(term$name, listing(term$levels[own$far$groups], "\""))
  }, design$groups$terms, terms))
  c(
    if (length(far) > 0) paste("Far from the rest, and so not in their standard deviation:", toString(far)),
    if (!is.null(rounding)) paste("Taken as rounded:", counted(sum(rounding > 0), "tied response"))
  )
}

# A term's columns as Rust has them.
standard_columns <- function(term) {
  z <- term$z %*% term$standard
  if (is.null(term$far)) z else z + term$far$groups[term$codes] * term$z %*% term$far$standard
}

# The terms for `rows` from standard_rows(), with the `fixed` coefficients that make each of their columns.
terms_for <- function(terms, rows, basis, spec, own, recentres = FALSE) {
  making <- coefficients_making(rows$x, basis, held_columns(own, spec$smooths))
  lapply(terms, function(term) {
    term$z <- standard_columns(term)
    located <- term$predictors == 1
    term$z[, located] <- term$z[, located] / rows$scale
    term$fixed <- making(term$z) * rep(located, each = ncol(rows$x))
    # The transport serves groups that are too small to pin their shapes.
    if (recentres && !is.null(term$shear) && group_size(term) >= 6) {
      term$between <- between_groups(term, spec$x, rows$spread, making)
    }
    term
  })
}

# A function of some columns, which gives the coefficients of `x` that make each, or zeros if none do. Those must leave
# the `penalised` coefficients as they are, as the moves that use them know nothing of their prior.
coefficients_making <- function(x, basis, penalised) {
  free <- diag(ncol(x))
  if (length(penalised) > 0) free <- backsolve(basis$location, free)[, -penalised, drop = FALSE]
  free <- free[, if (ncol(free) > 0) independent_columns(x %*% free), drop = FALSE]
  x <- x %*% free
  function(z) {
    found <- if (ncol(x) > 0) span_fit(x, z, 1e-22)
    if (!any(found$made)) return(matrix(0, nrow(free), ncol(z)))
    free %*% found$coefficients * rep(found$made, each = nrow(free))
  }
}

laplace_groups <- function(spec, terms, rough, priors, settings) {
  basis <- rough$basis
  rows <- standard_rows(basis, spec$x, spec$lower, spec$upper, spec$weights, Filter(length, spec[c("left", "right")]))
  quantiles <- Map(function(tau, prior) {
    # The prior on the scale is 1 / sigma but for a floor, in case the effects can pass through every row.
    own <- list(tau = tau, sigma_rate = 1e-6, guess = c(numeric(ncol(spec$x)), if (is.null(settings$sigma)) -1))
    own$sigma <- if (!is.null(settings$sigma)) settings$sigma / rough$unit
    own$shrinkage <- prior$shrinkage
    c(own, list(prior = prior_in(basis, prior$prior), width = if (is.null(rough$residuals)) ald_sd(tau) else 1))
  }, settings$tau, priors)
  terms <- terms_for(terms, rows, basis, spec, priors[[1]])
  list(
    standard = list(basis = basis, rows = rust_rows(rows), quantiles = quantiles),
    groups = list(terms = terms, scores = 1, most_kept = 1)
  )
}
