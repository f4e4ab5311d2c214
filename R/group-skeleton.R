# Quantiles across groups for many rows. Each takes a search at every draw. But their *excess* over the straight
# quantile is a matrix of draws by rows of low rank, so a few *skeleton* draws give the rest by linear combination.
# A pilot of rows, searched at every draw, chooses them, and other rows test them. Tuned numbers are round choices.

# How far the rows tested may miss on average and at worst, in standard deviations of their quantiles' posteriors. The
# Monte Carlo errors that there are anyway are about 0.04 in the mean excess of 200 draws, and 0.085 in the 2.5% point
# of 1000.
skeleton_tolerance <- c(mean = 0.01, worst = 0.04)

# The part of a quantile that is linear in the coefficients and the known groups' effects, as draws by rows.
straight_quantiles <- function(draws, rows, i) {
  shifts <- effect_shifts(only_parts(rows$groups, "location"), draws, i, draws$fresh)$location
  fitted_draws(rows, draws$coefficients, i) + rep(rows$offset[i], each = nrow(draws$inner)) + (shifts %||% 0)
}

# A function `at` that gives the excess of rows `i`, as draws by rows, or if `averaged` as one row of means. Each row
# needs `width` numbers.
marginal_excess <- function(draws, rows, averaged) {
  reduce <- if (averaged) function(values) t(colMeans(values)) else identity
  skeleton <- find_skeleton(draws, rows, reduce, averaged)
  used <- skeleton$draws %||% draws
  combine <- if (is.null(skeleton)) reduce else function(values) crossprod(skeleton$weights, values)
  list(
    at = function(i) combine(marginal_quantiles(used, rows, i) - straight_quantiles(used, rows, i)),
    width = draws_width(used, rows) + if (averaged) 0 else 5 * nrow(draws$inner)
  )
}

# The skeleton's `draws`, and the `weights` that make what `reduce` makes of all. It is NULL if the rows are too few to
# repay the pilot, or none passes its test. A failed test's rows join the pilot, and twice as many test again.
find_skeleton <- function(draws, rows, reduce, averaged) {
  complete <- which(!is.na(rowSums(with_gaps(rows))))
  count <- nrow(draws$inner)
  if (count < 50 || length(complete) < 200 || isTRUE(draws$model[["no_skeleton"]])) return(NULL)
  # The mean draw comes first. It leaves only second-order errors in a mean, even for a row unlike any in the pilot.
  candidates <- map_draws(draws, function(all) rbind(colMeans(all), all))
  unusual <- unusual_rows(rows, complete, levels = !averaged)
  # Any stretch of this order is spread over all the rows.
  queue <- unique(c(unusual, complete[rank(scattered(length(complete)), ties.method = "first")]))
  size <- length(unusual) + 12
  searched <- NULL
  tested <- 16
  while (size + tested <= min(length(complete) / 4, 500)) {
    searched <- rbind(searched, standard_excess(candidates, rows, queue[(NROW(searched) + 1):(size + tested)]))
    # A chain that is stuck has no spread to judge by.
    if (!all(is.finite(searched))) return(NULL)
    found <- fit_skeleton(searched, t(reduce(t(searched[, -1]))), size, min(size, count) / 2)
    if (!is.null(found)) {
      return(c(found, list(draws = map_draws(candidates, function(all) all[found$chosen, , drop = FALSE]))))
    }
    size <- size + tested
    tested <- 2 * tested
  }
}

# Those of the `complete` rows that have the least or the most of a column, and with `levels` one of each known group.
unusual_rows <- function(rows, complete, levels) {
  columns <- do.call(cbind, c(list(rows$x), lapply(rows$groups, `[[`, "z")))[complete, , drop = FALSE]
  firsts <- if (levels) lapply(rows$groups, function(term) which(!duplicated(term$codes[complete])))
  complete[unique(c(apply(columns, 2, which.min), apply(columns, 2, which.max), unlist(firsts)))]
}

# The excess as rows by draws, in units of each row's posterior spread, which a few wild draws do not inflate.
standard_excess <- function(draws, rows, i) {
  by_blocks(length(i), draws_width(draws, rows), function(k) {
    quantiles <- marginal_quantiles(draws, rows, i[k])
    t(quantiles - straight_quantiles(draws, rows, i[k])) / apply(quantiles, 2, mad)
  })
}

# Forward selection of up to `most` columns of `values` to predict those of `targets`, by least squares in the first
# `size` rows. It starts with the first column, and ends once the other rows pass the test, and no row at all misses
# badly. Returns the columns `chosen` and their `weights`, or NULL.
fit_skeleton <- function(values, targets, size, most) {
  pilot <- seq_len(size)
  left <- values[pilot, , drop = FALSE]
  least <- 1e-12 * colSums(left^2)
  # Each column's inner products with the targets, as both lose their parts along the columns chosen.
  products <- crossprod(targets[pilot, , drop = FALSE], left)
  chosen <- 1
  while (length(chosen) <= most) {
    fitted <- qr(values[pilot, chosen, drop = FALSE], tol = 1e-8)
    if (fitted$rank < length(chosen)) break
    weights <- qr.coef(fitted, targets[pilot, , drop = FALSE])
    misses <- sqrt(rowMeans((targets - values[, chosen, drop = FALSE] %*% weights)^2))
    passed <- c(mean(misses[-pilot]), max(misses)) <= skeleton_tolerance
    if (all(passed)) return(list(chosen = chosen, weights = weights))
    last <- chosen[length(chosen)]
    along <- crossprod(left[, last], left) / sum(left[, last]^2)
    left <- left - left[, last] %*% along
    products <- products - products[, last] %*% along
    sizes <- colSums(left^2)
    if (!any(sizes > least)) break
    chosen <- c(chosen, which.max(ifelse(sizes > least, colSums(products^2) / sizes, 0)))
  }
}

# `draws` from group_draws(), with `f` applied to everything that has a row for each, as a matrix.
map_draws <- function(draws, f) {
  one <- function(all) {
    if (is.list(all)) return(lapply(all, one))
    found <- f(matrix(all, NROW(all)))
    if (is.null(dim(all))) found[, 1] else array(found, c(nrow(found), dim(all)[-1]))
  }
  varying <- setdiff(names(Filter(length, draws)), c("model", "tau", "moved"))
  replace(draws, varying, lapply(draws[varying], one))
}
