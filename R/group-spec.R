# Group effects as Rust takes them: terms in standard units, and a pilot that tells the groups from the errors.

# As bqr_spec(). `data` is from bqr_data(), and each of `quantiles` holds that one's normal `prior`.
with_groups <- function(design, data, quantiles, settings) {
  priors <- lapply(quantiles, `[[`, "prior")
  joint <- settings$likelihood != "laplace" && is.null(settings$sigma)
  terms <- Map(standard_term, design$groups$terms, fitted_groups(design))
  check_groups_free(design, data, terms)
  rough <- rough_fit(data, !is.null(settings$prior), priors[[1]], lacks_scale(settings$family))
  terms <- lapply(terms, function(term) replace(term, "standard", list(term$standard * rough$unit^!term$spread)))
  parts <- if (joint) {
    joint_groups(design, data, terms, rough, priors[[1]], settings)
  } else {
    list(groups = laplace_groups(data$spec, terms, rough, priors, settings), quantiles = quantiles)
  }
  effects <- sum(lengths(lapply(terms, `[[`, "effects")))
  parts$groups$most_kept <- max(floor(1e6 / effects), 128)
  reason <- if (joint && settings$likelihood == "auto") "there are group effects"
  likelihood <- list(name = if (joint) "joint" else "laplace", reason = reason, wild = parts$joint$wild)
  list(spec = c(data$spec, parts), likelihood = likelihood)
}

# The priors act on columns with a root mean square of 1, centred if they are correlated with an intercept. So a
# change of a predictor's units or origin changes no fit. `standard` turns `z` into those columns, and their
# effects into those of `z`.
standard_term <- function(term, rows) {
  sizes <- lengths(lapply(term$blocks, `[[`, "columns"))
  block <- rep(seq_along(sizes), sizes)
  standard <- diag(length(block))
  for (j in which(term$columns == "(Intercept)")) {
    slopes <- setdiff(which(block == block[j]), j)
    standard[j, slopes] <- -colMeans(rows$z[, slopes, drop = FALSE])
  }
  standard <- t(t(standard) / sqrt(colMeans((rows$z %*% standard)^2)))
  list(
    spread = term$spread, sizes = as.double(sizes), codes = as.double(rows$codes), z = rows$z, standard = standard,
    scale = if (term$spread) 0.5 else 1, effects = matrix(0, length(term$levels), length(block)),
    parameters = c(rep(if (term$spread) -1.5 else -0.5, length(block)), numeric(sum(choose(sizes, 2))))
  )
}

# The groups must leave something to the errors, and the fixed effects something to the groups.
check_groups_free <- function(design, data, terms) {
  kept <- independent_predictors(data$spec$root)
  x <- data$spec$x[, setdiff(kept, penalised_columns(design$smooths)), drop = FALSE]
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

# A median fit that ignores the groups: its `residuals`, and a `basis` whose `unit` is their robust spread.
rough_fit <- function(data, proper, prior, binary) {
  x <- data$spec$x
  centre <- numeric(ncol(x))
  residuals <- NULL
  unit <- 1
  if (!binary) {
    rows <- pilot_rows(data$spec, max(3000, 25 * ncol(x)))
    data$spec$weights <- rep(1, nrow(x))
    pilot <- run_pilot(data, list(x = x[, 0, drop = FALSE], assign = integer()), rows, proper)
    centre <- pilot$median$coefficients + pilot$centre * (seq_len(ncol(x)) == 1)
    residuals <- data$stand_in - as.vector(x %*% centre)
    off <- abs(residuals) > 1e-12 * abs(data$stand_in)
    if (sum(off) < 3) abort("Too few rows lie off the fit to tell the groups from the errors.")
    unit <- order_statistic(abs(residuals[off]), 0.75) / qnorm(0.875)
  }
  root <- triangle(rbind(triangle(x) / unit, settling_root(prior, data$spec$smooths))) / sqrt(nrow(x))
  basis <- list(spread = matrix(0, ncol(x)), location = backsolve(root, diag(ncol(x))), centre = centre, least = unit)
  list(residuals = residuals, unit = unit, basis = basis)
}

# The terms for `rows` from standard_rows(), with the fixed coefficients that make each of their columns. Those must
# leave the `penalties` of smooths as they are.
terms_for <- function(terms, rows, basis, penalties) {
  free <- diag(ncol(rows$x))
  if (!is.null(penalties)) free <- backsolve(basis$location, free)[, -penalised_columns(list(penalties)), drop = FALSE]
  x <- if (is.null(penalties)) rows$x else rows$x %*% free
  kept <- if (ncol(x) > 0) independent_columns(x)
  lapply(terms, function(term) {
    term$z <- term$z %*% term$standard / if (term$spread) 1 else rows$scale
    term$fixed <- matrix(0, ncol(rows$x), ncol(term$z))
    for (j in seq_len(ncol(term$z) * (!term$spread && length(kept) > 0))) {
      found <- within_span(x[, kept, drop = FALSE], term$z[, j, drop = FALSE], 1e-22)
      if (!is.null(found)) term$fixed[, j] <- free[, kept, drop = FALSE] %*% found
    }
    term
  })
}

laplace_groups <- function(spec, terms, rough, priors, settings) {
  basis <- rough$basis
  rows <- standard_rows(basis, spec$x, spec$lower, spec$upper, spec$weights)
  quantiles <- Map(function(tau, prior) {
    # The prior on the scale is 1 / sigma but for a floor, in case the effects can pass through every row.
    own <- list(tau = tau, sigma_rate = 1e-6, guess = c(numeric(ncol(spec$x)), if (is.null(settings$sigma)) -1))
    own$sigma <- if (!is.null(settings$sigma)) settings$sigma / rough$unit
    c(own, list(prior = prior_in(basis, prior), width = if (is.null(rough$residuals)) ald_sd(tau) else 1))
  }, settings$tau, priors)
  terms <- terms_for(terms, rows, basis, spec$smooths)
  list(basis = basis, rows = rust_rows(rows), terms = terms, quantiles = quantiles)
}

# The joint likelihood's own pilot sees the response less the groups' rough effects.
joint_groups <- function(design, data, terms, rough, prior, settings) {
  located <- !vapply(terms, `[[`, NA, "spread")
  found <- if (any(located)) rough_effects(data, spread_design(design, data$spec), terms[located], rough, prior)
  terms[located] <- found$terms
  joint <- joint_spec(design, data, prior, settings$tau, !is.null(settings$prior), found$shifts)
  # An effect can put its group's nearest row on any edge, so the data hardly bound how sharp one is. The priors do.
  joint$shape[c("deepest", "df")] <- list(2.5 + 0.45 * log(max(nrow(data$spec$x) / 400, 1)), 30)
  # A change of size must leave the anchor's quantile where it is in every group.
  if (!all(located)) joint$anchor <- 0
  rows <- list(x = joint$rows$x, scale = row_scales(joint$basis, data$spec$x))
  list(joint = joint, groups = list(terms = terms_for(terms, rows, joint$basis, data$spec$smooths)))
}

# A short run of the Laplace model at the median, on a response whose outliers are drawn in. Its seed is fixed, so
# it depends on the data alone. Where the rows' spreads differ widely it runs again with those. Returns the `terms`
# with its last draw as their start, and the `shifts` that this gives each row.
rough_effects <- function(data, spread, terms, rough, prior) {
  spec <- less(data$spec, rough$residuals - tame_residuals(rough$residuals, terms[[length(terms)]]$codes))
  rows <- scattered_rows(nrow(spec$x), 3000)
  run <- list(n = 1, burnin = 60, thin = 1, seed = 1, cores = 1, record = FALSE, progress = FALSE)
  sharpness <- 1
  for (pass in 1:5) {
    spec$weights <- rep_len(sharpness / mean(sharpness), nrow(spec$x))
    groups <- c(laplace_groups(spec, terms, rough, list(prior), list(tau = 0.5)), most_kept = 1)
    pilot <- list(kind = "bqr", groups = groups, smooths = spec$smooths)
    result <- run_jobs(list(list(chain = 1, tau = 0.5)), pilot, run)[[1]]
    terms <- Map(function(term, parameters, effects) {
      term$parameters <- result$draws[parameters]
      term$effects[] <- result$kept[2 + effects]
      term
    }, terms, covariance_places(terms, length(result$draws)), effect_places(terms))
    shifts <- Reduce(`+`, lapply(terms, function(term) {
      rowSums(term$z %*% term$standard * term$effects[term$codes, , drop = FALSE])
    }))
    fitted <- drop(spec$x[rows, , drop = FALSE] %*% rough$basis$location %*% result$draws[seq_len(ncol(spec$x))])
    before <- spread_ratio(rep_len(sharpness, nrow(spec$x)))
    seen <- if (is.null(data$censored)) TRUE else !data$censored[rows]
    scales <- fit_scales(seen * ((rough$residuals - shifts)[rows] - fitted), spread_basis(spread, rows))
    sharpness <- row_sharpness(scales, spread)
    if (spread_ratio(scales$sharpness) < 2 * max(before, 3)) break
  }
  list(terms = terms, shifts = shifts)
}

# Residuals drawn in towards their group's median, or towards zero where a group is too small to outvote one.
tame_residuals <- function(residuals, codes) {
  sizes <- tabulate(codes)
  medians <- residuals[order(codes, residuals)][cumsum(sizes) - sizes %/% 2]
  large <- sizes[codes] > 2
  centre <- medians[codes] * large
  reach <- ifelse(large, wild_size((residuals - centre)[large]), wild_size(residuals))
  pmin(pmax(residuals, centre - reach), centre + reach)
}
