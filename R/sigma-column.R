# The `sigma` columns of a joint fit that stands in for separate ones: the textbook model's scale, drawn given each
# draw of the coefficients. As in a calibrated fit, it feeds nothing back.

# Each quantile's coefficients, then its scale, then the `smoothness` that all share. The `draws` are the last
# of this `chain`, and take the last of its uniforms, so that extend() equals a longer run.
with_sigma_columns <- function(model, draws, smoothness, chain) {
  coefficients <- joint_coefficients(model, draws, model$tau)
  count <- nrow(model$jobs[[chain]]$inner)
  uniforms <- matrix(with_stream(runif(count * length(model$tau)), model$run$seed, chain), count, byrow = TRUE)
  uniforms <- uniforms[count - nrow(coefficients) + seq_len(nrow(coefficients)), , drop = FALSE]
  p <- length(model$coefficients)
  do.call(cbind, lapply(seq_along(model$tau), function(k) {
    own <- coefficients[, (k - 1) * p + seq_len(p), drop = FALSE]
    gamma <- by_blocks(nrow(own), 4 * model$rows, function(i) {
      precision_posterior(model$spec, own[i, , drop = FALSE], model$tau[k], model$sigma_start[k])
    })
    cbind(own, gamma[, 2] / qgamma(uniforms[, k], gamma[, 1]), smoothness)
  }))
}

# For each row of `coefficients`, the shape and rate of a gamma distribution for 1 / sigma. It is exact unless
# censored rows lie astride the fit, or in finite intervals. For those it matches the slope and curvature of the log
# posterior within two standard deviations of the mode, which Newton's method finds from `start`.
precision_posterior <- function(spec, coefficients, tau, start) {
  seen <- spec$lower == spec$upper
  residuals <- spec$lower[seen] - tcrossprod(unname(spec$x[seen, , drop = FALSE]), coefficients)
  weights <- spec$weights[seen]
  open <- censored_losses(spec, which(!seen), coefficients, tau)
  loss <- drop(weights %*% abs(residuals) / 2 + (tau - 0.5) * weights %*% residuals) + open$least
  result <- matrix(0, nrow(coefficients), 2)
  sigma <- rep(start, nrow(coefficients))
  left <- rep(TRUE, nrow(coefficients))
  for (step in 1:50) {
    terms <- censored_terms(open, sigma)
    shape <- sum(weights) + terms$curvature
    slope <- sum(weights) + terms$slope - loss / sigma
    result[left, ] <- cbind(shape, pmax(shape - slope, shape / 10) * sigma)[left, ]
    left <- left & slope^2 > 4 * shape
    if (!any(left)) break
    sigma <- sigma * exp(-pmin(pmax(slope / shape, -1), 1))
  }
  result
}

# The Laplace chance of a censored row is a multiple of exp(-least / sigma) (1 - sum(share exp(-further / sigma))).
# `least` is the smallest check loss in its interval, and the sum is over the `ends` at which the loss is finite and
# `further` from that. Returns each draw's total of `least`, and the pairs of a row and a `draw` that have such ends.
censored_losses <- function(spec, rows, coefficients, tau) {
  fitted <- tcrossprod(unname(spec$x[rows, , drop = FALSE]), coefficients)
  lower <- spec$lower[rows] - fitted
  upper <- spec$upper[rows] - fitted
  least <- tau * pmax.int(lower, 0) + (tau - 1) * pmin.int(upper, 0)
  at <- which(least == 0 | is.finite(spec$upper - spec$lower)[rows])
  end <- function(loss, share, other) {
    further <- loss - least[at]
    used <- further > 0 & further < Inf
    # With the fit outside the interval, only the far end is left.
    if (any(used)) list(further = replace(further, !used, 0), share = used * (share + other * (least[at] > 0)))
  }
  list(
    least = colSums(spec$weights[rows] * array(least, dim(fitted))), draw = (at - 1L) %/% length(rows) + 1L,
    weights = spec$weights[rows][(at - 1L) %% length(rows) + 1L],
    ends = Filter(length, list(end((tau - 1) * lower[at], tau, 1 - tau), end(tau * upper[at], 1 - tau, tau)))
  )
}

# With t = 1 / sigma and h the log of the second factor above, each draw's totals of the `slope` t h' and the
# `curvature` -t^2 h''.
censored_terms <- function(open, sigma) {
  first <- second <- 0
  chance <- 1
  for (end in open$ends) {
    z <- end$further / sigma[open$draw]
    beyond <- end$share * exp(-z)
    chance <- chance - beyond
    first <- first + beyond * z
    second <- second + beyond * z^2
  }
  # An interval that is narrow beyond rounding counts as a value that is seen.
  slope <- replace(first / chance, chance < 1e-9, 1)
  curvature <- replace(second / chance, chance < 1e-9, 0) + slope^2
  total <- function(values) {
    replace(0 * sigma, unique(open$draw), rowsum(open$weights * values, open$draw, reorder = FALSE))
  }
  list(slope = total(slope), curvature = total(curvature))
}
