# Triangular factors, which keep their accuracy where cross-products would not.

# The R of a QR decomposition of cbind(x, y), with rows scaled by the roots of their weights.
triangle <- function(x, y = NULL, weights = numeric()) {
  size <- ncol(x) + 1
  root <- native("triangle", list(x = x, y = y %||% numeric(nrow(x)), weights = weights))
  dim(root) <- c(size, size)
  if (is.null(y)) root[-size, -size, drop = FALSE] else root
}

# The columns that the ones before them explain, from their triangle.
aliased_columns <- function(root, norms = sqrt(colSums(root^2))) which(abs(diag(root)) <= 1e-10 * norms)

independent_columns <- function(x, root = triangle(x)) which(!seq_len(ncol(root)) %in% aliased_columns(root))

# The independent columns of x, from the triangle of cbind(x, y).
independent_predictors <- function(root) independent_columns(root = root[-nrow(root), -ncol(root), drop = FALSE])

# For each row of `x`, in the chosen columns, x' (R'R)^-1 x.
leverages <- function(x, root = triangle(x), columns = TRUE) {
  drop(by_blocks(nrow(x), ncol(x) * ceiling(ncol(x) / 50), function(i) {
    colSums(backsolve(root, t(x[i, columns, drop = FALSE]), transpose = TRUE)^2)
  }))
}

# The least-squares fit in the triangle of cbind(x, y). It is `exact` if only rounding error is left.
least_squares <- function(root) {
  p <- ncol(root) - 1
  norms <- sqrt(colSums(root^2))
  aliased <- aliased_columns(root, norms)
  aliased <- aliased[aliased <= p]
  coefficients <- if (length(aliased) == 0) backsolve(root, root[, p + 1], p)
  residual <- abs(root[p + 1, p + 1])
  noise <- 1e-13 * (norms[p + 1] + sum(abs(coefficients %||% 0) * norms[-(p + 1)]))
  list(coefficients = coefficients, aliased = aliased, residual = residual, exact = residual <= noise)
}

# The `coefficients` of the columns of `z` on those of `x`, and whether they have `made` each one exactly.
span_fit <- function(x, z, tolerance) {
  root <- triangle(cbind(x, z))
  own <- seq_len(ncol(x))
  made <- colSums(root[-own, -own, drop = FALSE]^2) <= tolerance * colSums(z^2)
  list(made = made, coefficients = if (any(made)) backsolve(root, root[own, -own, drop = FALSE], ncol(x)))
}

# The coefficients that make the columns of `z` from those of `x`, or NULL if none do.
within_span <- function(x, z) {
  found <- span_fit(x, z, 1e-14)
  if (all(found$made)) found$coefficients
}

# The upper triangular L for which L L' is the covariance.
upper_factor <- function(covariance) {
  back <- rev(seq_len(nrow(covariance)))
  t(chol(covariance[back, back, drop = FALSE]))[back, back, drop = FALSE]
}

# The same, for the covariance tcrossprod(factor).
upper_triangle <- function(factor) {
  back <- rev(seq_len(nrow(factor)))
  t(triangle(t(factor[back, , drop = FALSE])))[back, back, drop = FALSE]
}

# The length of each row of x times an `upper` triangle.
row_lengths <- function(x, upper) if (nrow(x) > 0) native("spread", list(x = x, factor = upper)) else numeric()

# C root', where C is crossprod(spread).
times_covariance <- function(spread, root) crossprod(spread, tcrossprod(spread, root))

centred <- function(x) x - rep.int(colMeans(x), rep.int(nrow(x), ncol(x)))

# The triangle R for which R'R is the covariance of the draws.
draws_root <- function(draws) triangle(centred(draws)) / sqrt(max(nrow(draws) - 1, 1))

# Binds the results of `f(rows)` over blocks of rows, each of which needs `width` numbers. Small
# blocks bound the memory, and let R notice an interrupt and show progress.
by_blocks <- function(count, width, f) {
  size <- max(1, floor(1e6 / width))
  block <- function(first) as.matrix(f(first + seq_len(min(size, count - first))))
  if (count <= size) rbind(block(0)) else do.call(rbind, in_steps(seq(0, count - 1, by = size), block))
}

column_quantiles <- function(x, probs) {
  values <- vapply(seq_len(ncol(x)), function(j) quantile(x[, j], probs, names = FALSE), probs)
  matrix(values, ncol(x), length(probs), byrow = TRUE, dimnames = list(colnames(x), percent(probs)))
}

percent <- function(probs) paste0(signif(100 * probs, 6), "%")
