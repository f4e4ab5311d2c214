# What the draws of the joint likelihood give: coefficients at any quantile, and each row's distribution.

# For each of `z` (a row), each knot's hat function integrated from zero.
hat_integrals <- function(knots, z) {
  from_first <- function(z) {
    gaps <- rep(diff(knots), each = length(z))
    along <- pmin(pmax(outer(z, knots[-length(knots)], "-"), 0), gaps)
    passed <- along^2 / (2 * gaps)
    cbind(along - passed, pmax(z - max(knots), 0)) + cbind(pmin(z - knots[1], 0), passed)
  }
  from_first(z) - rep(from_first(0), each = length(z))
}

# For each draw, the coefficients at one `tau` after another.
joint_coefficients <- function(model, draws, tau) {
  joint <- model$spec$joint
  basis <- joint$basis
  p <- length(basis$centre)
  knots <- length(joint$knots)
  median <- in_data_units(draws[, seq_len(p), drop = FALSE], basis)
  sizes <- exp(draws[, p + seq_len(knots), drop = FALSE])
  integrals <- t(hat_integrals(joint$knots, qt(tau, 4)))
  changes <- lapply(seq_len(ncol(basis$spread)) - 1, function(j) {
    (sizes * if (j > 0) draws[, p + j * knots + seq_len(knots), drop = FALSE] else 1) %*% integrals
  })
  at <- function(k) median + tcrossprod(do.call(cbind, lapply(changes, function(change) change[, k])), basis$spread)
  do.call(cbind, lapply(seq_along(tau), function(k) with_exact_zeros(at(k), model, draws)))
}

# The same fit with its columns at other quantiles. NULL leaves it as it is.
at_quantiles <- function(fit, tau) {
  if (is.null(tau)) return(fit)
  model <- model_of(fit)
  tau <- check_tau_set(tau)
  if (identical(tau, model$tau)) return(fit)
  check_supported(model, "other_tau", joint_advice(model))
  size <- 3 * length(tau) * length(model$columns) * coda::niter(fit) * coda::nchain(fit)
  check_size(size, "The draws at so many quantiles", "Ask for fewer values of `tau`.")
  model$tau <- tau
  if (!is.null(model[["sigma_start"]])) {
    shared <- model$columns[-seq_len(length(model$coefficients) + 1)]
    model[c("columns", "shared", "sigma_start")] <- list(model$coefficients, shared, NULL)
  }
  chains <- lapply(model$jobs, function(job) outer_draws(job$inner, model, job$chain))
  new_fit(chains, model, setdiff(own_classes(fit), "rq.process"))
}

# `shifts` is from effect_shifts(), in the units of the standard `rows`.
joint_arguments <- function(model, rows, draws, shifts) {
  c(list(rows = rows, knots = model$spec$joint$knots, shaping = model$spec$joint$shaping, draws = draws), shifts)
}

joint_values <- function(model, rows, draws, what, z = 0, shifts = NULL) {
  arguments <- c(joint_arguments(model, rows, draws, shifts), list(what = what, z = z))
  values <- native("joint", arguments)
  dim(values) <- if (what == "parts") c(nrow(rows$x), length(arguments$knots) + 1) else c(nrow(draws), nrow(rows$x))
  values
}

# `f` applied to blocks of the complete rows of `x`, by their numbers. The others get NA.
over_complete <- function(x, width, f) {
  complete <- which(!is.na(rowSums(x)))
  found <- by_blocks(length(complete), width, function(i) f(complete[i]))
  structure(found[match(seq_len(nrow(x)), complete), , drop = FALSE], dimnames = list(rownames(x), NULL))
}

# The mean over `draws` of each row's quantile at every `tau`, or with `own` at its own. `rows` is from design_rows().
# `shapes(i)` gives any shifts of the spread and the skew of rows `i`.
joint_quantiles <- function(model, rows, tau, draws = inner_draws(model), own = FALSE, shapes = NULL) {
  joint <- model$spec$joint
  rows$offset + over_complete(rows$x, 20 * ncol(rows$x) + if (is.null(shapes)) 0 else 5 * nrow(draws), function(i) {
    standard <- standard_rows(joint$basis, rows$x[i, , drop = FALSE])
    parts <- joint_values(model, standard, draws, "parts", shifts = if (!is.null(shapes)) shapes(i))
    integrals <- cbind(rep(1, length(if (own) i else tau)), hat_integrals(joint$knots, qt(if (own) tau[i] else tau, 4)))
    standard$centre + standard$scale * if (own) rowSums(parts * integrals) else tcrossprod(parts, integrals)
  })
}

joint_intervals <- function(fit, rows, uncertainty, level) {
  if (uncertainty$kind != "posterior") return(laplace_likelihood()$intervals(fit, rows, uncertainty, level))
  draws <- posterior_draws(fit, 1)
  lapply(draws$model$tau, function(tau) {
    over_complete(rows$x + rows$offset, nrow(draws$inner), function(i) {
      column_intervals(joint_within(draws, rows, i)(tau), level)
    })
  })
}

joint_within <- function(draws, rows, i) {
  own <- standard_at(draws, rows, i)
  standard <- function(p) joint_values(draws$model, own$rows, draws$inner, "quantile", qt(p, 4), own$shifts)
  function(p) own$centre + own$scale * standard(p)
}

# The `centre` of rows `i` at each draw, with their effects. The likelihood's values are added to that, in units of
# `scale`, for these standard `rows` and these `shifts` of their shape.
standard_at <- function(draws, rows, i) {
  standard <- standard_rows(draws$model$spec$joint$basis, rows$x[i, , drop = FALSE])
  shifts <- shifts_at(draws, rows, i)
  list(
    centre = rep(standard$centre, each = nrow(draws$inner)) + shifts$location, rows = standard,
    scale = rep(standard$scale, each = nrow(draws$inner)), shifts = without(shifts, "location")
  )
}

# For each draw (a row) and each row of `x`, the log density at `lower`, or the log mass from there to `upper`.
# `shifts` is from effect_shifts(). Where both ends are infinite, the upper is taken as merely far.
joint_log_chances <- function(model, x, lower, upper, draws, weights = 1, shifts = NULL) {
  if (!is.null(upper)) upper <- pmax(pmin(upper, ifelse(lower == -Inf, 1e300, Inf)), -1e300)
  standard <- standard_rows(model$spec$joint$basis, x, lower, upper, weights)
  if (!is.null(shifts$location)) shifts$location <- shifts$location / rep(standard$scale, each = nrow(draws))
  observed <- if (is.null(upper)) TRUE else standard$lower == standard$upper
  values <- joint_values(model, standard, draws, "log_likelihood", shifts = shifts)
  values - rep(observed * standard$weights * log(standard$scale), each = nrow(draws))
}

# A rounded row has its interval's mean density.
joint_log_lik <- function(draws, i, shifts = NULL) {
  spec <- draws$model$spec
  half <- spec$joint$rounding[i] %||% 0
  ends <- list(lower = spec$lower[i], upper = spec$upper[i])
  if (any(half > 0)) ends <- unrounded(ends, half)
  x <- spec$x[i, , drop = FALSE]
  values <- joint_log_chances(draws$model, x, ends[[1]], ends[[2]], draws$inner, spec$weights[i], shifts)
  values - rep(spec$weights[i] * log(2 * half + (half == 0)), each = nrow(values))
}

# Each row's influence on these draws of `coefficients`.
joint_influence <- function(model, coefficients) {
  draws <- list(model = model, inner = inner_draws(model))
  weight <- model$spec$joint$rows$weights[1] / model$spec$weights[1]
  deviations <- centred(coefficients) * weight / (nrow(coefficients) - 1)
  by_blocks(model$rows, nrow(coefficients), function(i) crossprod(joint_log_lik(draws, i), deviations))
}
