# How the spread of the errors differs between rows: a quantile regression of log |residual|. Unexplained numbers are
# round choices.

# The columns `x` on which the spread may depend, at the rows of positive weight, the term to which
# each is `assign`ed, and any `smooths`. They are the model's own unless a `scale` formula has `given` others.
spread_design <- function(design, spec) {
  if (is.null(design$spread)) return(list(x = spec$x, assign = design$assign, smooths = design$smooths))
  spread <- replace(design$spread, "x", list(design$spread$x[weighted_rows(design), , drop = FALSE]))
  replace(spread, "given", spread$given %||% TRUE)
}

# An intercept and the varying columns at `rows`, with the `recipes` that make them at any row.
spread_basis <- function(spread, rows) {
  columns <- which(spread$assign > 0)
  smooth <- unlist(lapply(spread$smooths, `[[`, "columns"))
  recipes <- lapply(columns, function(j) spread_recipe(unname(spread$x[rows, j]), j %in% smooth))
  values <- vapply(recipes, function(recipe) recipe$values, numeric(length(rows)))
  list(
    z = cbind(1, matrix(values, length(rows))), assign = c(0, spread$assign[columns]), columns = columns,
    recipes = lapply(recipes, `[[`, "make"), blocks = smooth_blocks(spread$smooths)
  )
}

# A continuous column is clamped, so that one far value cannot be given a scale of its own, and
# logged if that makes it less skewed: a spread tends to be proportional to a size.
spread_recipe <- function(values, as_is) {
  make <- identity
  if (!as_is && sum(!duplicated(values[spaced(length(values), 100)])) > 12) {
    at <- ceiling(c(0.02, 0.5, 0.98) * length(values))
    marks <- sort.int(values, partial = at)[at]
    skew <- function(marks) abs(marks[1] + marks[3] - 2 * marks[2]) / (marks[3] - marks[1])
    bend <- if (marks[1] > 0 && isTRUE(skew(log(marks)) < skew(marks) - 0.1)) log else identity
    make <- function(x) bend(pmin.int(pmax.int(x, marks[1]), marks[3])) - bend(marks[2])
  }
  list(make = make, values = make(values))
}

# Returns each row's `sharpness`, the inverse of its spread with a mean of 1, and what
# row_sharpness() needs to extend it to other rows. `chance` is that of finding a difference where
# there is none. The 0.21 in the `noise` is tau (1 - tau) at the 0.7 quantile that is fitted.
fit_scales <- function(residuals, basis, chance = 0.1) {
  if (length(basis$blocks) > 0) return(smooth_scales(residuals, basis))
  z <- basis$z
  common <- list(sharpness = rep(1, nrow(z)))
  # What is left of a tie on the fit is rounding error, and no measure of a spread.
  seen <- abs(residuals) > 1e-14 * order_statistic(abs(residuals), 0.9)
  if (sum(seen) < 16 || ncol(z) == 1) return(common)
  size <- log(abs(residuals))
  kept <- if (ncol(z) > sum(seen) / 5) telling_columns(z[seen, ], size[seen], 0.7) else independent_columns(z)
  if (length(kept) < 2) return(common)
  # A level of under five rows, whose leverages are 1/4 or more, says nothing reliable about its spread.
  lonely <- leverages(z[, kept]) > 0.21
  size[lonely] <- order_statistic(size[seen], 0.7)
  seen <- seen | lonely
  root <- triangle(z[seen, kept])
  if (length(aliased_columns(root)) > 0) {
    kept <- kept[independent_columns(root = root)]
    root <- triangle(z[seen, kept, drop = FALSE])
  }
  fit <- quantile_fit(z[seen, , drop = FALSE], size[seen], 0.7, kept)
  noise <- max(0.21 * sparsity(fit$residuals, 0.7, fit$rank)^2, 0.7)
  slopes <- numeric(ncol(z))
  slopes[kept] <- clear_effects(fit$coefficients[kept], noise * chol2inv(root), basis$assign[kept], chance)
  if (all(slopes == 0)) return(common)
  fitted <- drop(z %*% slopes)
  # Where every row lies on the fit, as in a flat stretch of ties, the spread is not extrapolated.
  scales_from(fitted, range(fitted[seen]), list(slopes = slopes[-1], basis = basis[-1]))
}

# The `scales` with the rows' log spreads `fitted`, kept within a `range`.
scales_from <- function(fitted, range, scales) {
  fitted <- pmin.int(pmax.int(fitted, range[1]), range[2])
  level <- log(mean(exp(range[1] - fitted))) - range[1]
  replace(scales, c("sharpness", "range", "level"), list(exp(-fitted - level), range, level))
}

# Drops, one by one, the terms that chance explains, and shrinks the rest in the manner of James and
# Stein. A large effect keeps its size among any number of idle ones. The intercept comes back as 0.
clear_effects <- function(effects, covariance, assign, chance) {
  terms <- split(seq_along(assign)[-1], assign[-1])
  chance <- chance / length(terms)
  evidence <- function(j) {
    if (length(j) == 1) effects[j]^2 / covariance[j, j] else sum(effects[j] * divide(effects[j], j))
  }
  divide <- function(values, j) solve(covariance[j, j, drop = FALSE], values, tol = 0)
  result <- numeric(length(effects))
  while (length(terms) > 0) {
    statistics <- vapply(terms, evidence, 0)
    tails <- pchisq(statistics, lengths(terms), lower.tail = FALSE)
    if (max(tails) < chance) {
      result[unlist(terms)] <- effects[unlist(terms)] * rep(1 - lengths(terms) / statistics, lengths(terms))
      break
    }
    j <- terms[[which.max(tails)]]
    gain <- t(divide(covariance[j, , drop = FALSE], j))
    effects <- effects - drop(gain %*% effects[j])
    covariance <- covariance - gain %*% covariance[j, , drop = FALSE]
    terms <- terms[-which.max(tails)]
  }
  result
}

# The sharpness of every row of the data, or 1 for all.
row_sharpness <- function(scales, spread) {
  if (is.null(scales$slopes)) return(1)
  fitted <- 0
  for (k in which(scales$slopes != 0)) {
    fitted <- fitted + scales$slopes[k] * scales$basis$recipes[[k]](unname(spread$x[, scales$basis$columns[k]]))
  }
  exp(-pmin(pmax(fitted, scales$range[1]), scales$range[2]) - scales$level)
}

# The sharpness of the widest and the tightest rows, where a few rows alone do not count.
sharpness_range <- function(sharpness) {
  k <- min(8, ceiling(length(sharpness) / 10))
  at <- c(k, length(sharpness) + 1 - k)
  sort.int(sharpness, partial = unique(at))[at]
}

spread_ratio <- function(sharpness) exp(diff(log(sharpness_range(sharpness))))
