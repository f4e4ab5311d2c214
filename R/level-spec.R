# A regression with a factor of many levels as Rust takes it, and the pilot that chooses its likelihood. Tuned numbers
# are round choices.

level_spec <- function(design, data, settings) {
  rows <- c(data$spec[c("x", "lower", "weights")], design$levels[c("baseline", "columns", "others")])
  rows$codes <- as.double(absorbed_codes(design, design$frame)[weighted_rows(design)])
  # A level whose rows all have zero weight is tied to the baseline by its prior alone, so it cannot move apart.
  if (family_of(settings)$latent && min(tabulate(rows$codes, length(rows$columns))) == 0) {
    return(expanded_spec(design, data, settings))
  }
  rows$before <- as.double(sum(rows$others < max(rows$columns)))
  refuse_constant(data$y, response_name(design))
  c(likelihood_of(data)$level_spec(design, data, rows, settings), list(names = design$levels$names))
}

# The spec and the `design` with a column for every level.
expanded_spec <- function(design, data, settings) {
  check_design_size(design$terms, design$frame)
  design <- without(replace(design, "x", design_rows(design)["x"]), "levels")
  data$spec$x <- design$x[weighted_rows(design), , drop = FALSE]
  c(terms_of(design = design)$spec(design, data, settings), list(design = design))
}

laplace_level_spec <- function(design, data, rows, settings) {
  rows$ordinary <- level_least_squares(rows, design)
  pilot <- level_pilot(design, rows)
  asked <- if (is.null(settings$sigma)) settings$likelihood else "laplace"
  likelihood <- choose_likelihood(asked, pilot$design, pilot$data, NULL, settings$tau)
  rows$guess <- pilot$guess
  rows$sharpness <- if (length(likelihood$sharpness) > 1) likelihood$sharpness
  quantiles <- Map(function(tau, k) {
    share <- function(columns) smoothing_share(tau, length(rows$codes), columns)
    loss <- check_loss(pilot$residuals - order_statistic(pilot$residuals, tau), tau)
    further <- share(length(rows$ordinary)) / share(ncol(rows$x) + 1)
    scale <- if (!is.null(likelihood$scale)) likelihood$scale[k] * further
    list(tau = tau, rough_scale = mean(rows$weights * loss), scale = scale)
  }, settings$tau, seq_along(settings$tau))
  spec <- c(without(data$spec, "x"), list(levels = rows, quantiles = quantiles))
  list(spec = spec, likelihood = likelihood)
}

# The same for a latent response, but for what its likelihood adds. Each quantile has a `weak` prior.
latent_level_spec <- function(design, data, rows, settings) {
  refuse_degenerate(data, family_of(settings), response_name(design))
  quantiles <- Map(list, tau = settings$tau, weak = level_priors(design, data, rows, settings))
  c(without(data$spec, "x"), list(levels = rows, quantiles = quantiles))
}

# Each level's mean of each column of `x`.
level_means <- function(x, codes, weights) unname(rowsum(weights * x, codes) / rowsum(weights, codes)[, 1])

# The least-squares coefficients. The flat prior needs them to be unique, and to leave residuals.
level_least_squares <- function(rows, design) {
  names <- design$levels$names
  count <- length(rows$codes)
  remedy <- paste0("Drop columns, or give `", design$levels$name, "` group effects: `(1 | ", design$levels$name, ")`.")
  check_flat_prior(rows$columns[tabulate(rows$codes, length(rows$columns)) == 0], names, count, remedy)
  both <- cbind(rows$x, rows$lower)
  p <- ncol(rows$x)
  means <- level_means(both, rows$codes, rows$weights)
  root <- triangle(both - means[rows$codes, , drop = FALSE], weights = rows$weights)
  left <- abs(diag(root)) / pmax(sqrt(colSums(rows$weights * both^2)), 1e-300)
  refuse_aliased(rows$others[left[seq_len(p)] <= 1e-10], names, count, remedy)
  if (left[p + 1] <= 1e-13) refuse_exact(response_name(design))
  slopes <- if (p > 0) backsolve(root, root[, p + 1], p)
  effects <- drop(means %*% c(-as.double(slopes), 1))
  if (rows$baseline) effects[-1] <- effects[-1] - effects[1]
  c(effects, slopes)[order(c(rows$columns, rows$others))]
}

# For each row, the median of all `values` in its level, or of the others there, which a lone row lacks.
level_medians <- function(values, codes, others = FALSE) {
  order <- order(codes, values, method = "radix")
  sizes <- tabulate(codes)
  first <- (cumsum(sizes) - sizes)[codes]
  rank <- if (others) replace(first, order, seq_along(order)) - first else Inf
  size <- sizes[codes] - others
  at <- function(k) values[order[first + k + (k >= rank)]]
  (at(replace((size + 1) %/% 2, size == 0, NA)) + at(size %/% 2 + 1)) / 2
}

# Takes the levels out of the response, so that the usual pilot can judge the rest. Returns that `design` and `data`,
# the `residuals`, and a `guess` at the other coefficients. No row takes part in its own level's median or spread.
level_pilot <- function(design, rows) {
  codes <- rows$codes
  x <- cbind(1, unname(rows$x) - level_means(rows$x, codes, rows$weights)[codes, , drop = FALSE])
  spec <- list(x = x, weights = rows$weights, root = triangle(x, rows$lower, rows$weights))
  sample <- pilot_rows(spec, max(1000, 25 * ncol(x)))
  guess <- numeric(ncol(x))
  rest <- rows$lower
  for (pass in seq_len(8 * (ncol(x) > 1))) {
    step <- quantile_fit(x[sample, ], (rest - level_medians(rest, codes))[sample], 0.5)
    moved <- drop(x %*% step$coefficients)
    guess <- guess + step$coefficients
    rest <- rest - moved
    if (mean(abs(moved)) < 0.3 * order_statistic(abs(step$residuals), 0.8)) break
  }
  residuals <- rest - level_medians(rest, codes, others = TRUE)
  residuals[is.na(residuals)] <- rep_len(residuals[!is.na(residuals)], sum(is.na(residuals)))
  sizes <- log(abs(residuals) + 1e-6 * robust_spread(residuals))
  sizes <- sizes - mean(sizes)
  around <- (rowsum(sizes, codes)[codes] - sizes) / pmax(tabulate(codes)[codes] - 1, 1)
  assign <- c(0, design$assign[rows$others])
  spread <- if (is.null(design$spread)) {
    list(x = cbind(1, rows$x, around), assign = c(assign, design$levels$term), given = FALSE)
  } else {
    spread_design(design, spec)
  }
  spec[c("lower", "root")] <- list(residuals, triangle(x, residuals, rows$weights))
  list(
    design = list(assign = assign, spread = spread), data = list(spec = spec, stand_in = residuals),
    residuals = residuals, guess = guess[-1]
  )
}
