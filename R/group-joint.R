# Group effects under the joint likelihood, as Rust takes them. Unexplained numbers are round choices.

# The joint likelihood's own pilot sees the response less the groups' rough effects.
joint_groups <- function(design, data, terms, rough, quantiles, settings) {
  prior <- quantiles[[1]]
  located <- !vapply(terms, `[[`, NA, "spread")
  shaped <- which(vapply(design$groups$terms, is_shaped, NA))
  effects <- rounding <- NULL
  if (any(located)) {
    spread <- spread_design(design, data$spec)
    effects <- with_stretch(rough_effects(data, spread, terms[located], rough), shaped, spread$x)
    terms[located] <- effects$terms
    rounding <- rounding_of(data, effects)
  }
  if (!is.null(rounding)) data$spec[c("lower", "upper")] <- unrounded(data$spec, rounding)
  joint <- joint_spec(design, data, prior, settings$tau, !is.null(settings$prior), effects)
  # An effect can put its group's nearest row on any edge, so the data hardly bound how sharp one is. The priors do.
  joint$shape[c("deepest", "df")] <- list(2.5 + 0.45 * log(max(nrow(data$spec$x) / 400, 1)), 30)
  # So too a group's line can pass through its rows at one end of a predictor, which would then have no spread.
  joint$shape$level <- 2 * joint$shape$level
  rows <- c(joint$rows[c("x", "spread")], list(scale = row_scales(joint$basis, data$spec$x)))
  joint[c("rounding", "mean_scale")] <- list(rounding, mean(rows$scale))
  side <- if (length(shaped) > 0) pivot_side(terms[located], effects$residuals) else 0
  joint$shaping <- shaping_for(joint$knots, side)
  # A change of size must leave the anchor's quantile where it is in every group.
  if (is.null(prior$shrinkage) && (!all(located) || length(shaped) > 0)) joint$anchor <- pivot_for(side)
  for (k in shaped) {
    intercept <- match("(Intercept)", design$groups$terms[[k]]$columns)
    terms[[k]] <- with_shape_effects(terms[[k]], intercept, effects$log_spreads[[k]], joint)
  }
  terms <- terms_for(terms, rows, joint$basis, data$spec, prior, recentres = joint$anchor == pivot_for(side))
  reason <- if (settings$likelihood == "auto") "there are group effects"
  likelihood <- list(name = "joint", reason = reason, wild = joint$wild)
  list(joint = joint, groups = list(terms = terms, scores = 3), likelihood = likelihood)
}

group_size <- function(term) length(term$codes) / nrow(term$effects)

# The bounds of rows that were rounded by up to this much.
unrounded <- function(spec, rounding) list(spec$lower - rounding, (spec$upper %||% spec$lower) + rounding)

# Adds the two effects on the shape to a term from standard_term(). Rust has them first, and regresses them on all but a
# far group's second effects; see its `prior/effects.rs`. They start at no skew and these `log_spreads`. Their priors
# are for the effect on the median, so what a little of each adds to that joins the `intercept`'s column.
with_shape_effects <- function(term, intercept, log_spreads, joint) {
  added <- function(spread, skew) {
    drop(median_shifts(joint, t(exp(joint$log_sizes)), spread, skew)) / term$standard[intercept, intercept]
  }
  size <- ncol(term$z)
  term <- c(term, shape_priors(size, group_size(term)))
  own <- term$effects[, intercept]
  slope <- sum(own * log_spreads) / (sum(own^2) + 1)
  left <- sqrt(mean((log_spreads - slope * own)^2))
  term$parameters <- c(term$parameters, replace(numeric(2 * size), 2 * intercept, slope), 0.05, 0, max(left, 0.1))
  term$shear <- diag(ncol(term$effects) + 2)
  term$shear[2 + intercept, 1:2] <- added(c(0, 1e-6), c(1e-6, 0)) / 1e-6
  term$effects[, intercept] <- own - added(log_spreads, 0)
  term$effects <- cbind(0, log_spreads, term$effects, deparse.level = 0)
  term$z <- cbind(term$z, 1, 1)
  deepen <- function(x, unit) cbind(rbind(matrix(0, nrow(x), 2), c(0, unit), c(unit, 0)), rbind(x, 0, 0))
  term$standard <- deepen(term$standard, 1)
  if (!is.null(term$far)) term$far$standard <- deepen(term$far$standard, 0)
  term$predictors <- c(3, 2, term$predictors)
  # Only large groups without slopes pin their ends, and one end stays anyway if it is the pivot.
  if (!is_pivoted(joint) && size == 1 && group_size(term) >= 15) term$slides <- 3
  term
}

# For the skew and the log spread: the scales of their slopes on each of `size` effects and of their residuals' root,
# and the least of those residuals. Real groups never follow the trend exactly, and a sharp edge that is allowed to say
# so draws their medians together. Groups of a few `rows` cannot show their shapes, which then only add noise and slow
# the sampler. So each number moves from its value for tiny groups to that for large ones, half way at ten rows. They
# were chosen on simulations, and on the sets that inst/bench/real-sets.R marks as tuned.
shape_priors <- function(size, rows) {
  by_size <- function(tiny, large) tiny + (large - tiny) * rows^2 / (rows^2 + 100)
  list(
    shape_scales = c(rep(by_size(c(0.08, 0.18), c(0.3, 0.4)), size), by_size(c(0.02, 0.02, 0.13), c(0.16, 0.16, 0.3))),
    least_sds = by_size(c(0.01, 0.05), c(0.22, 0.12))
  )
}

# For Rust's `groups/recentre.rs`: the columns of `x` that are constant within a term's groups, made orthonormal. With
# each go the `effects` that coefficients can stand in for. Those of the `spread` need do so only roughly.
between_groups <- function(term, x, spread, making) {
  parts <- qr(cbind(1, x[match(seq_len(nrow(term$effects)), term$codes), constant_within(x, term$codes), drop = FALSE]))
  values <- qr.Q(parts)[, seq_len(parts$rank), drop = FALSE] * sqrt(nrow(term$effects))
  own <- values[term$codes, , drop = FALSE]
  spread <- qr(spread)
  shapes <- t(t(qr.coef(spread, own)) * (colSums(qr.resid(spread, own)^2) < 0.2 * colSums(own^2)))
  shapes[is.na(shapes)] <- 0
  located <- lapply(seq_len(ncol(term$z))[-(1:2)], function(k) making(term$z[, k] * own))
  found <- lapply(seq_len(ncol(values)), function(j) {
    location <- do.call(cbind, lapply(located, function(made) made[, j]))
    shape <- kronecker(1 - diag(2), shapes[, j])
    coefficients <- rbind(cbind(0, 0, location), cbind(shape, matrix(0, nrow(shape), ncol(location))))
    effects <- which(colSums(coefficients != 0) > 0)
    list(values = values[, j], effects = as.double(effects), coefficients = coefficients[, effects, drop = FALSE])
  })
  Filter(function(between) length(between$effects) > 0, found)
}

# How the shapes change the slope at each of the `knots`; see Rust's `likelihood/joint/shaping.rs`. The skew keeps the
# range between normal scores of -2 and 2. Its loadings are the knots' scores, up to the knot nearest those.
shaping_for <- function(knots, side) {
  ends <- hat_integrals(knots, pivot_for(c(-1, 1)))
  scores <- normal_scores(knots)
  last <- scores[which.min(abs(scores - 2))]
  list(
    loadings = pmin(pmax(scores, -last), last), spans = ends[2, ] - ends[1, ], least = 0.02,
    pivot = drop(hat_integrals(knots, pivot_for(side)))
  )
}

# As a quantile of t, the pivot at the lower end of that range (`side` -1), the median (0) or the upper end (1).
pivot_for <- function(side) qt(pnorm(2 * side), 4)

# That side is an end if the groups differ clearly less there than at the median, and more at the other end, as they do
# near a single bound. If they differ alike, it is the short end of clearly skewed `residuals`, where an edge may be.
# "Clearly" is a ratio of 1.25, or 1.4 for the skew, and of about three standard errors. Groups with slopes have no one
# end.
pivot_side <- function(terms, residuals) {
  if (!all(vapply(terms, function(term) all(term$z == 1), NA))) return(0)
  quantiles <- do.call(rbind, lapply(terms, function(term) {
    group_deciles(residuals + (term$effects[, 1] * term$standard[1, 1])[term$codes], term$codes)
  }))
  between <- apply(quantiles, 2, function(x) mean(abs(x - median(x))))
  if (min(between) * max(1.25, exp(1.8 / sqrt(nrow(quantiles)))) < between[2]) {
    return(if (max(between) > between[2]) which.min(between) - 2 else 0)
  }
  sides <- diff(quantile(residuals, c(0.05, 0.5, 0.95), names = FALSE))
  clear <- max(1.4, exp(7 / sqrt(length(residuals))))
  (sides[1] > clear * sides[2]) - (sides[2] > clear * sides[1])
}

# Each group's first, fifth and ninth deciles, as columns.
group_deciles <- function(x, codes) {
  sizes <- tabulate(codes)
  inward <- pmax((sizes + 1) %/% 10, 1)
  sorted <- x[order(codes, x)]
  last <- cumsum(sizes)
  middle <- (sorted[last - (sizes - 1) %/% 2] + sorted[last - sizes %/% 2]) / 2
  cbind(sorted[last - sizes + inward], middle, sorted[last + 1 - inward], deparse.level = 0)
}
