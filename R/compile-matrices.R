# Formulas for matrices whose elements are traced. See R/compile-formulas.R.

# R takes a vector as a row or a column, whichever fits.
matrix_product <- function(x, y) {
  if (is.null(dim(x))) x <- if (length(x) == NROW(y) || is.null(dim(y)) && length(x) == 1) t(x) else as.matrix(x)
  if (is.null(dim(y))) y <- if (length(y) == ncol(x)) as.matrix(y) else t(y)
  if (ncol(x) != nrow(y) || !is.matrix(x) || !is.matrix(y)) cannot("has matrices that do not conform")
  if (is_traced(x) && !is_traced(y)) return(t(t(y) %*% t(x)))
  column <- function(j) {
    if (is_traced(x)) colSums(t(x) * y[, j]) else combined("matrix product", nrow(x), x + 0, y[, j])
  }
  found <- matrix(unlist(lapply(seq_len(ncol(y)), column)), nrow(x))
  if (!is.null(c(rownames(x), colnames(y)))) dimnames(found) <- list(rownames(x), colnames(y))
  found
}

# Gaussian elimination with no pivots, which suits a covariance. Returns the upper triangle, beside what `right` became.
# With `symmetric`, only the upper triangle of `a` is read.
eliminated <- function(a, right = NULL, symmetric = FALSE) {
  both <- cbind(a, right)
  for (k in seq_len(nrow(a) - 1)) {
    rows <- (k + 1):nrow(a)
    columns <- (k + 1):ncol(both)
    multiples <- (if (symmetric) both[k, rows] else both[rows, k]) / both[k, k]
    both[rows, columns] <- both[rows, columns] - outer(multiples, both[k, columns])
    both[rows, k] <- 0
  }
  unname(both)
}

# nolint start: object_name_linter.
matrix_formulas <- list(
  "%*%" = function(x, y) matrix_product(x, y),
  crossprod = function(x, y = x) t(x) %*% y, tcrossprod = function(x, y = x) as.matrix(x) %*% t(y),
  colSums = function(x) setNames(combined("column sums", ncol(x), x), colnames(x)), rowSums = function(x) colSums(t(x)),
  colMeans = function(x) colSums(x) / nrow(x), rowMeans = function(x) rowSums(x) / ncol(x),
  "%o%" = function(X, Y) outer(X, Y),
  sweep = function(x, MARGIN, STATS, FUN = `-`) {
    do.call(FUN, list(x, matrix(STATS, nrow(x), ncol(x), byrow = known(MARGIN) == 2)))
  },
  # Only the upper triangle is read. A matrix that is not positive definite gives NaN, where R stops.
  chol = function(x) {
    upper <- eliminated(as.matrix(x), symmetric = TRUE)
    upper / sqrt(diag(upper))
  },
  backsolve = function(r, x, transpose = FALSE) {
    found <- as.matrix(x)
    done <- integer()
    for (k in if (transpose) seq_len(nrow(r)) else rev(seq_len(nrow(r)))) {
      earlier <- if (transpose) r[done, k] else r[k, done]
      if (length(done) > 0) found[k, ] <- found[k, ] - colSums(earlier * found[done, , drop = FALSE])
      found[k, ] <- found[k, ] / r[k, k]
      done <- c(done, k)
    }
    if (is.matrix(x)) unname(found) else as.vector(found)
  },
  forwardsolve = function(l, x, transpose = FALSE) backsolve(t(l), x, transpose = !transpose),
  chol2inv = function(x) tcrossprod(backsolve(x, diag(nrow(x)))),
  solve = function(a, b = diag(nrow(a))) {
    both <- eliminated(a, b)
    backsolve(both[, seq_len(nrow(a)), drop = FALSE], both[, -seq_len(nrow(a)), drop = !is.matrix(b)])
  },
  mahalanobis = function(x, center, cov) {
    gaps <- (if (is.matrix(x)) t(x) else as.matrix(x)) - center
    colSums(gaps * solve(cov, gaps))
  },
  det = function(x) prod(diag(eliminated(x))),
  determinant = function(x, logarithm = TRUE) {
    pivots <- diag(eliminated(x))
    list(modulus = if (logarithm) sum(log(abs(pivots))) else prod(abs(pivots)), sign = prod(sign(pivots)))
  }
)

# Always traced, as its function may hold a parameter where its vectors do not.
traced_outer <- function(X, Y, FUN = "*", ...) {
  outer(X, Y, traceable(if (is.character(FUN)) get(FUN, parent.frame(), mode = "function") else FUN), ...)
}
# nolint end
