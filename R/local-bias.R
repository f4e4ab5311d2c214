# How the bands of a kernel fit allow for its smoothing bias.

# Robust bias correction (Calonico, Cattaneo and Farrell, 2018), with the bias estimated at the fit's own bandwidth. A
# line's value less that bias is the value of a local quadratic; its slope needs a cubic. Each has a row with that
# `centre`, the `inflation` of the line's standard error that pays for estimating the bias, and its `df`.
bias_correction <- function(offsets, y, weights, h, tau, line) {
  u <- offsets / h
  powers <- cbind(1, u, u * u, u * u * u)
  root <- triangle(powers, weights = weights)
  middle <- triangle(powers, weights = weights^2)
  # Few distinct values of `x` allow only a lower degree.
  most <- max(sum(cumprod(abs(diag(root)) > 1e-7 * sqrt(colSums(root^2)))), 2)
  # The sandwich standard error of coefficient `k` among `size`, but for a factor that all sizes share.
  error <- function(k, size) sqrt(sum((middle[, seq_len(size)] %*% chol2inv(root, size)[, k])^2))
  # The `line` is taken out first, so that a large level or slope costs no digits.
  rest <- y - line[1] - line[2] * offsets
  # A standard error in a tail rests on fewer rows than one at the median, in proportion to a binomial variance.
  df <- max(4 * tau * (1 - tau) * sum(weights)^2 / sum(weights^2) - 2, 2)
  t(vapply(1:2, function(k) {
    own <- seq_len(min(k + 2, most))
    change <- quantile_fit(weights * powers[, own], weights * rest, tau, kept = own)$coefficients[k] / h^(k - 1)
    c(centre = line[k] + change, inflation = error(k, length(own)) / error(k, 2), df = df)
  }, c(centre = 0, inflation = 0, df = 0)))
}
