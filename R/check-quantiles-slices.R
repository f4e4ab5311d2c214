# The share of rows under each quantile in each slice, and whether it is off. See ?check_quantiles.
#
# summary() runs this on every call, so it keeps to plain vectors, and makes labels only when they are shown. Its levels
# and least sizes are round choices, whose false alarms inst/bench/check-quantiles.R measures.

misfit_level <- 0.015

# A list with an entry for each variable of each of the `cases`, which are from checked_rows().
judge_cases <- function(cases) unlist(lapply(cases, judge_case, misfit_level / length(cases)), recursive = FALSE)

# Each variable gets an equal part of the `level`, so one with many slices does not blunt the others.
judge_case <- function(case, level) {
  count <- length(case$lower)
  case$along <- c(list("all rows" = NULL), case$along)
  case$roles <- c("all", case$roles)
  sides <- row_sides(case)
  weights <- if (!is.null(case$weights)) case$weights / mean(case$weights)
  columns <- if (is.null(weights)) sides else cbind(sides * weights, weights, weights^2)
  slices <- lapply(case$along, slice_rows, count)
  used <- which(lengths(slices) > 0)
  lapply(used, function(j) {
    found <- judge_slices(slices[[j]], columns, ncol(sides), case, weights, level / length(used))
    c(slices[[j]], found, list(case = case, along = j))
  })
}

# For each quantile a column with each row's chance of lying under it. If some rows could count on either side, those
# columns take them as over it, and as many more take them as under it.
row_sides <- function(case) {
  ties <- if (is.null(case$discrete)) common_values(case$lower, case$upper)
  exact <- is.null(case$upper) && is.null(ties) && is.null(case$discrete)
  count <- length(case$tau)
  sides <- matrix(0, length(case$lower), if (exact) count else 2 * count)
  for (k in seq_len(count)) {
    tick()
    quantile <- case$quantile(k)
    # A curve need not be finite at every draw.
    if (anyNA(quantile)) quantile[is.na(quantile)] <- case$lower[row(quantile)[is.na(quantile)]]
    columns <- if (exact) k else k + c(0, count)
    sides[, columns] <- if (exact) row_means(case$lower < quantile) else both_sides(case, quantile, ties)
  }
  sides
}

# Several times as fast as rowMeans() on a small matrix.
row_means <- function(x) if (ncol(x) == 1) as.double(x) else drop(x %*% rep(1 / ncol(x), ncol(x)))

both_sides <- function(case, quantile, ties) {
  lower <- case$lower
  upper <- case$upper %||% lower
  if (!is.null(ties)) {
    # A posterior never sits exactly on an atom, so an atom also reaches a tenth of a typical residual.
    residuals <- abs(lower - quantile[, 1])
    reach <- 0.1 * mean(residuals[is.finite(residuals)])
    lower[ties$rows] <- lower[ties$rows] - pmax.int(ties$down, reach)
    upper[ties$rows] <- upper[ties$rows] + pmax.int(ties$up, reach)
  }
  sides <- cbind(row_means(upper < quantile), row_means(lower <= quantile))
  spans <- which(case$upper > case$lower & is.finite(upper - lower))
  if (length(spans) > 0) {
    # Within a span the density is taken as straight, and may rise from zero or fall to it.
    passed <- pmin(pmax((quantile[spans, , drop = FALSE] - lower[spans]) / (upper - lower)[spans], 0), 1)
    sides[spans, ] <- c(row_means(passed^2), row_means(1 - (1 - passed)^2))
  }
  if (is.null(case$censored)) sides else with_censored(sides, case, row_means(quantile))
}

# Gives each censored row its chance of lying under the `fitted` quantile, from rows with a like fitted value. Spreads
# often grow with that, so one curve for all rows would be wrong at both ends.
with_censored <- function(sides, case, fitted) {
  open <- is.infinite(case$upper - case$lower)
  right <- case$censored == "right"
  residuals <- if (right) case$lower - fitted else fitted - case$upper
  parts <- slice_numbers(fitted, length(fitted)) %||% slice_rows(NULL, length(fitted))
  for (rows in split(parts$order, rep(parts$end, diff(c(0, parts$end))))) {
    chances <- chance_before_zero(residuals[rows], open[rows], case$weights[rows])
    if (!is.null(chances)) sides[rows[open[rows]], ] <- if (right) chances else 1 - chances
  }
  sides
}

# The `rows` whose value is shared by 1% of all, and at least 3. It may have been rounded from as far `down` or `up` as
# half way to the next.
common_values <- function(lower, upper) {
  if (!anyDuplicated(lower)) return(NULL)
  first <- match(lower, lower)
  if (!is.null(upper)) first[lower != upper] <- NA
  counts <- tabulate(first, length(lower))
  least <- max(3, length(lower) / 100)
  if (max(counts) < least) return(NULL)
  rows <- which(counts[first] >= least)
  values <- sort.int(lower[counts > 0], method = "quick")
  halves <- c(0, values[-1] - values[-length(values)], 0) / 2
  place <- match(lower[rows], values)
  list(rows = rows, down = halves[place], up = halves[place + 1])
}

# For the `open` ones of `residuals`, which are censored on the right, Kaplan and Meier's chance of being negative. NULL
# if the curve at zero rests on under half of the rows that it stands for.
chance_before_zero <- function(residuals, open, weights) {
  sorted <- order(residuals, open)
  weights <- weights %||% rep(1, length(sorted))
  survival <- numeric(length(sorted))
  survival[sorted] <- cumprod(1 - (weights * !open)[sorted] / rev(cumsum(rev(weights[sorted]))))
  at_zero <- min(survival[residuals < 0], 1)
  if (sum(weights[residuals >= 0]) > at_zero * sum(weights) / 2) 1 - at_zero / pmax.int(survival[open], at_zero)
}

# The rows in the `order` of `x`, the places in it at which the slices `end`, which are `kept`, and whether they are
# `ordered`. NULL if `x` does not divide the rows. With no `x` they make one slice.
slice_rows <- function(x, count) {
  if (is.null(x)) return(list(order = seq_len(count), end = count, kept = TRUE, ordered = FALSE))
  if (is.character(x)) x <- match(x, x) else if (!is_categorical(x)) return(slice_numbers(as.double(x), count))
  codes <- as.integer(x) + is.logical(x)
  sizes <- tabulate(codes)
  sizes <- sizes[sizes > 0]
  if (length(sizes) < 2 || max(sizes) < 5) return(NULL)
  # Rows with no level come last, in a slice that is not kept.
  list(order = order(codes), end = c(cumsum(sizes), count), kept = c(sizes >= 5, FALSE), ordered = FALSE)
}

# A cut that falls among equal values moves to their nearer end.
slice_numbers <- function(x, count) {
  if (anyNA(x) || count < 10) return(NULL)
  sorted <- sort.int(x, method = "quick", index.return = TRUE)
  x <- sorted$x
  parts <- if (count > 2500) 10 else min(5, count %/% 5)
  wanted <- (seq_len(parts - 1) * count) %/% parts
  before <- findInterval(x[wanted], x, left.open = TRUE)
  end <- findInterval(x[wanted], x)
  nearer <- wanted - before < end - wanted
  end[nearer] <- before[nearer]
  end <- unique(c(end[end > 0], count))
  kept <- end - c(0, end[-length(end)]) >= 5
  if (length(end) > 1 && any(kept)) list(order = sorted$ix, end = end, kept = kept, ordered = TRUE)
}

slice_labels <- function(x, slices) {
  if (is.null(x)) return("all")
  last <- x[slices$order[slices$end][slices$kept]]
  if (is_categorical(x)) return(as.character(last))
  first <- x[slices$order[slices$end[slices$kept] - slices$rows + 1]]
  text <- if (inherits(x, c("Date", "POSIXt"))) format(c(first, last)) else distinct_numbers(as.double(c(first, last)))
  ends <- matrix(text, ncol = 2)
  ifelse(ends[, 1] == ends[, 2], ends[, 1], paste(ends[, 1], "to", ends[, 2]))
}

# With as few digits as tell the slices apart, and whole numbers in full.
distinct_numbers <- function(ends) {
  first <- seq_len(length(ends) / 2)
  for (digits in 3:15) {
    text <- sprintf("%.*g", digits, ends)
    whole <- abs(ends) >= 10^digits - 0.5 & abs(ends) < 1e9
    text[whole] <- sprintf("%.0f", ends[whole])
    if (!anyDuplicated(text[first]) && !anyDuplicated(text[-first])) break
  }
  text
}

# The sum of each column in each slice.
slice_sums <- function(columns, slices) {
  ends <- slices$end + rep(nrow(columns) * (seq_len(ncol(columns)) - 1), each = length(slices$end))
  totals <- cumsum(columns[slices$order, ])[ends]
  matrix(totals - c(0, totals[-length(totals)]), length(slices$end))[slices$kept, , drop = FALSE]
}

# The first `width` of `columns` are from row_sides(), times any `weights`, which follow with their squares. Returns the
# slices' `rows`, and for each quantile in turn their `share`, the `lower` and `upper` limits that pass, whether they
# are `flagged`, and a `z` score.
judge_slices <- function(slices, columns, width, case, weights, level) {
  rows <- as.integer(slices$end - c(0, slices$end[-length(slices$end)]))[slices$kept]
  sums <- slice_sums(columns, slices)
  total <- if (is.null(weights)) rows else pmax.int(sums[, width + 1], 1e-300)
  size <- if (is.null(weights)) rows else pmin.int(total^2 / pmax.int(sums[, width + 2], 1e-300), rows)
  tau <- rep(case$tau, each = length(rows))
  least <- sums[seq_along(tau)] / total
  most <- sums[length(rows) * width - length(tau) + seq_along(tau)] / total
  share <- pmin.int(pmax.int(tau, least), most, 1)
  if (!is.null(case$cluster)) {
    size <- pmin.int(size, total^2 * tau * (1 - tau) / cluster_variances(slices, columns, width, case, weights))
  }
  # The fit's own error in a slice is at most that of a share of the rows that trained it there.
  if (!is.null(case$trained)) size <- size / (1 + nrow(columns) / case$trained)
  size <- pmax.int(round(size), 1)
  # Half of the level goes to each slice alone, and half to a pattern over them all. Clusters tie the slices together.
  level <- level / (2 * length(case$tau))
  patterned <- is.null(case$cluster) & pattern_chance(share, size, tau, length(rows), slices$ordered) < level
  tail <- rep(level + (0.25 - level) * patterned, each = length(rows)) / (2 * length(rows))
  spread <- sqrt(tau * (1 - tau))
  lower <- pmax.int(pmin.int((qbinom(tail, size, tau) - 0.5) / size, tau - spread / 10), 0)
  upper <- pmin.int(pmax.int((qbinom(tail, size, tau, lower.tail = FALSE) + 0.5) / size, tau + spread / 10), 1)
  list(
    rows = rows, share = share, lower = lower, upper = upper, flagged = share < lower - 1e-9 | share > upper + 1e-9,
    z = (share - tau) * sqrt(size) / spread
  )
}

# For each quantile, the p-value of its `count` slices together: of a slope, a bend or a wave if they are `ordered`, and
# else of their sum of squares. A score comes from the binomial's mid-p, as a count of few rows is far from normal.
pattern_chance <- function(share, size, tau, count, ordered) {
  under <- round(share * size)
  chances <- pbinom(under, size, tau) - dbinom(under, size, tau) / 2
  scores <- matrix(qnorm(pmin.int(pmax.int(chances, 1e-15), 1 - 1e-15)), count)
  if (!ordered || count < 3) return(pchisq(.colSums(scores^2, count, ncol(scores)), count, lower.tail = FALSE))
  waves <- sqrt(2 / count) * cos(tcrossprod(seq_len(min(count - 1, 3)), pi * (seq_len(count) - 0.5) / count))
  z <- abs(waves %*% scores)
  2 * nrow(z) * pnorm(-pmax.int(z[1, ], z[2, ], z[nrow(z), ]))
}

# The variance of each slice's count, from its clusters' own misses. These are not centred, so a few clusters can
# never flag a slice, however many rows they have.
cluster_variances <- function(slices, columns, width, case, weights) {
  slice <- rep(seq_along(slices$end), diff(c(0, slices$end)))
  cell <- slice + length(slices$end) * as.double(case$cluster[slices$order])
  sums <- rowsum(cbind(columns[, seq_len(width)], weights %||% 1)[slices$order, , drop = FALSE], cell, reorder = FALSE)
  due <- outer(sums[, width + 1], case$tau)
  own <- seq_along(case$tau)
  misses <- pmax(sums[, own] - due, due - sums[, width - length(own) + own], 0)
  as.vector(rowsum(matrix(misses^2, nrow(due)), slice[!duplicated(cell)])[which(slices$kept), ])
}
