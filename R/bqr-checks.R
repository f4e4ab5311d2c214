# Warnings that a quantile regression, though exactly sampled, may not answer the question. Tuned numbers are round
# choices.

# `data` is from bqr_data(). A term's `warn` gets each quantile's sampled_draws(), and any `ties`: the response `y`, and
# which rows were `observed`.
warn_of_fit <- function(fit, data) {
  model <- model_of(fit)
  family <- family_of(model)
  observed <- if (is.null(data$censored)) TRUE else !data$censored
  # Rows that a grouped fit takes as rounded have no ties, unless they pile up at an end.
  rounding <- model$spec[["joint"]]$rounding
  if (!is.null(rounding)) observed <- observed & (rounding == 0 | data$y %in% range(data$y))
  y <- if (isTRUE(observed)) data$y else data$y[observed]
  tied <- family$measured &&
    (!is.null(rounding) || !warn_if_discrete(y, response_name(model$design), family$latent)) && has_ties(y)
  # Too few draws have no spread to judge by, and the convergence warning covers them.
  if (coda::niter(fit) * coda::nchain(fit) < 100) return(invisible())
  warn_if_misfit(fit, model)
  ties <- if (tied) list(y = data$y, observed = observed)
  terms_of(model)$warn(fit, lapply(seq_along(model$tau), sampled_draws, fit = fit, model = model), ties)
}

warn_if_discrete <- function(y, name, latent) {
  sample <- y[scattered_rows(length(y), 1000)]
  distinct <- length(unique(sample))
  if (!latent && distinct <= 2 && length(unique(y)) == 2) {
    warn("ties", "`", name, "` has only two values: you may want `family = \"binary\"`.")
  } else if (distinct > 0 && distinct <= min(10, length(sample) / 4)) {
    warn("ties", "`", name, "` has many ties, which make the intervals unreliable. ", remedy_for_ties(name, y))
  } else {
    return(FALSE)
  }
  TRUE
}

remedy_for_ties <- function(name, y, at = NULL) {
  counts <- min(y) >= 0 && all(y == round(y))
  limits <- c(left = min(y), right = max(y))
  if (any(at %in% limits)) {
    side <- which(limits %in% at)[1]
    return(paste0(
      "They lie at a limit, which suits `family = \"tobit\"` with `", names(limits)[side], " = ", limits[side], "`.",
      if (counts) " For counts use `family = \"count\"`."
    ))
  }
  half <- format(min(diff(sort(unique(y))), if (min(y) == max(y)) 1) / 2, digits = 3)
  paste0(
    if (counts) "For counts use `family = \"count\"`. ", "For ordered categories use `family = \"ordinal\"`. ",
    "For rounded values use `family = \"tobit\"` with the response survival::Surv(", name, " - ", half, ", ",
    name, " + ", half, ", type = \"interval2\"), or add noise with jitter()."
  )
}

has_ties <- function(y) {
  sample <- y[scattered_rows(length(y), 1000)]
  anyDuplicated(sample) > 0 && max(tabulate(match(sample, sample))) >= 5
}

# The value of an atom of the response at the fitted quantile, or NA. Tied rows with no residual make one if they
# outnumber the noise in the count of rows below it.
atom_at <- function(draws, tau, model, ties) {
  spec <- sampled_rows(model, draws)
  y <- ties$y
  every <- which(rep_len(ties$observed, length(y)))
  rows <- every[scattered_rows(length(every), 1e4)]
  found <- terms_of(model)$near(draws, spec, rows)
  near <- found$rows
  if (length(near) < 5) return(NA)
  values <- y[near]
  atom <- match(values, values)
  # In standard deviations of that count, among as many rows as share the fitted value.
  sizes <- sqrt(found$leverages / (tau * (1 - tau))) * length(every) / length(rows)
  heaviest <- function(counted) {
    sums <- rowsum(cbind(1, sizes) * counted, atom, reorder = FALSE)
    count <- sums[, 1]
    many <- count >= 5 & count >= 0.15 * length(near) | count >= 12
    # Ties along a short stretch of a smooth leave the rest of it alone, unless they are at a limit.
    if (terms_of(model)$local) many <- many & (count >= 0.15 * length(rows) | unique(values) %in% range(y))
    heavy <- sums[, 2] * many
    if (max(heavy) > 1.5) unique(values)[which.max(heavy)] else NA
  }
  # Most fits have too few ties even near them, and are spared the search, which needs every column.
  at <- heaviest(TRUE)
  if (is.na(at) || is.null(spec[["x"]])) at else heaviest(on_the_fit(draws, spec, near, tau))
}

# Which of the rows `near` the fit have no residual at the posterior's mode. A sloping fit passes close to many tied
# rows, but through few. Around the mode, the other rows and any prior pull with a fixed force, which balances the mean
# pull of these rows. One far row stands in for it.
on_the_fit <- function(draws, spec, near, tau) {
  x <- spec$x[near, , drop = FALSE]
  residuals <- spec$lower[near] - drop(x %*% colMeans(draws$coefficients))
  shifts <- spaced_rows(centred(draws$coefficients), 1000)
  under <- by_blocks(length(near), nrow(shifts), function(i) {
    rowMeans(residuals[i] < tcrossprod(x[i, , drop = FALSE], shifts))
  })
  x <- spec$weights[near] * x
  residuals <- spec$weights[near] * residuals
  size <- sum(abs(residuals))
  mode <- quantile_fit(rbind(x, -colSums(x * (tau - drop(under))) / tau), c(residuals, 1e3 * size), tau)
  abs(mode$residuals[seq_along(near)]) <= 1e-6 * size / length(near)
}

# Those of the `sample` of `rows` that lie near the fit, and their `leverages`.
near_fit <- function(draws, spec, sample) {
  x <- spec$x[sample, , drop = FALSE]
  residuals <- spec$lower[sample] - drop(x %*% colMeans(draws$coefficients))
  near <- sample[abs(residuals) <= 2.5 * fitted_sd(x, t(draws_root(draws$coefficients)))]
  kept <- independent_predictors(spec$root)
  if (length(near) == 0 || length(kept) == 0) return(list())
  root <- triangle(spec$root[, kept, drop = FALSE])
  list(rows = near, leverages = leverages(spec$x[near, , drop = FALSE], root, kept) * spec$weights[near])
}

warn_if_atom <- function(found, model, ties) {
  tau <- model$tau
  name <- response_name(model$design)
  at <- unlist(Map(atom_at, found, tau, list(model), list(ties)))
  if (all(is.na(at))) return(invisible())
  values <- listing(show_values(unique(at[!is.na(at)])), "")
  warn(
    "ties", "Many values of `", name, "` are tied at the fitted quantile (", values,
    ", for `tau` = ", tau_list(tau[!is.na(at)]), "). Such ties make the intervals unreliable. ",
    remedy_for_ties(name, ties$y, at)
  )
}

# Only the `checked` quantiles count, as another warning covers the rest.
warn_if_default_prior_pulls <- function(found, model, checked, cause) {
  if (!is.null(model$prior) || !any(checked)) return(invisible())
  pulls <- likelihood_of(model)$prior_pulls(model, found)
  if (length(pulls) > 1) pulls <- pulls[checked]
  pulled <- lapply(pulls, function(pull) model$coefficients[intersect(which(pull > 0.5), plain_columns(model))])
  if (length(unlist(pulled)) == 0) return(invisible())
  warn(
    "strong_prior", "The default prior moves the estimate of ", listing(unique(unlist(pulled))), " by over half a ",
    "standard deviation. The data say little, as when ", cause, ". Choose a `prior` with prior_normal()."
  )
}

# How many rows are expected on the thinner side of each quantile.
rows_beyond <- function(rows, tau) rows * pmin.int(tau, 1 - tau)

warn_if_few_rows <- function(tau, rows, free) {
  beyond <- rows_beyond(rows, tau)
  few <- beyond < max(5, free) - 1e-9
  if (any(few)) {
    warn(
      "few_rows", "Few rows lie beyond the quantile at `tau` = ", tau_list(tau[few]), ": about ",
      format(min(beyond), digits = 2), " of ", rows, ". The fit and its intervals are unreliable there."
    )
  }
}
