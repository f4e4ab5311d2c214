# The weak prior of prior_spec(), for a factor that is kept as codes.
#
# It is written in terms of *values*: each level's fitted value where the other columns are zero, and then the other
# coefficients. `roots` holds one over the standard deviation of each, less any baseline's if it is a level's. The
# standardised intercept is `sum(shares * values) - centre`.

# One for each quantile. `rows` is from level_spec().
level_priors <- function(design, data, rows, settings) {
  y <- data$stand_in
  others <- design_shape(design, rows$x, rows$weights, TRUE)
  shares <- by_level(rows$weights, rows$codes) / sum(rows$weights)
  # Those of each level's indicator, as design_shape() finds them.
  sd <- sqrt(shares * if (rows$baseline) 1 - shares else 1)
  if (rows$baseline) sd[1] <- 0
  lapply(settings$tau, function(tau) {
    width <- family_of(settings)$weak_sd(tau, max(y) - min(y))
    list(
      roots = c(sd, others$sd) / width, shares = rows$baseline * c(shares, others$mean) / width,
      centre = rows$baseline * weighted_moments(y, rows$weights)$centre / width
    )
  })
}

# How the standardised coefficients change with the `values`, for a change in each column. The intercept comes last.
standardised_changes <- function(weak, rows, values) {
  own <- seq_along(rows$columns)
  intercept <- crossprod(weak$shares, values)
  if (rows$baseline) values[own, ] <- values[own, ] - rep(values[1, ], each = length(own))
  rbind(weak$roots * values, intercept)
}

# The prior's precision for each value, given the others.
value_precisions <- function(weak, rows) {
  baseline <- rows$baseline * sum(weak$roots[seq_along(rows$columns)]^2)
  weak$roots^2 + weak$shares^2 + baseline * (seq_along(weak$roots) == 1)
}

# The values of each column of `coefficients`.
as_values <- function(rows, coefficients) {
  values <- coefficients[c(rows$columns, rows$others), , drop = FALSE]
  later <- seq_along(rows$columns)[-1]
  if (rows$baseline) values[later, ] <- values[later, ] + rep(values[1, ], each = length(later))
  values
}

# As normal_rows(), with a column for every coefficient. Without a `weak` prior it is flat.
prior_rows <- function(weak, rows) {
  count <- length(c(rows$columns, rows$others))
  if (is.null(weak)) return(normal_rows(numeric(count), Inf))
  root <- standardised_changes(weak, rows, as_values(rows, diag(count)))
  kept <- rowSums(root != 0) > 0
  list(root = root[kept, , drop = FALSE], target = c(numeric(count), weak$centre)[kept])
}

# As prior_pull(), with each level's value at its means taken as independent of all else.
level_prior_pull <- function(draws, own, spec) {
  rows <- spec$levels
  weak <- own$weak
  levels <- seq_along(rows$columns)
  means <- level_means(rows$x, rows$codes, rows$weights)
  standard <- drop(standardised_changes(weak, rows, as_values(rows, cbind(colMeans(draws$coefficients)))))
  slopes <- -weak$roots * standard[-length(standard)]
  if (rows$baseline) slopes[1] <- -sum(slopes[levels])
  slopes <- slopes - weak$shares * (standard[length(standard)] - weak$centre)
  # Each of the other coefficients takes the levels' values with it.
  along <- rbind(-means, diag(1, ncol(means)))
  others <- numeric()
  if (ncol(means) > 0) {
    spread <- draws_root(draws$coefficients[, rows$others, drop = FALSE])
    others <- prior_moves(spread, standardised_changes(weak, rows, along), crossprod(along, slopes))
  }
  # As in prior_moves(), one level at a time.
  variances <- level_variances(draws, rows, means)
  effects <- variances * slopes[levels] / pmax(1 - variances * value_precisions(weak, rows)[levels], 0.1)
  moves <- drop(as_coefficients(rows, effects - means %*% others, cbind(others)))
  abs(moves) / pmax(vapply(seq_along(moves), function(j) sd(draws$coefficients[, j]), 0), 1e-300)
}
