# The sandwich covariance of a regression quantile, H^-1 J H^-1, which holds whether or not the quantile is linear
# (Angrist, Chernozhukov and Fernandez-Val 2006). See "Technical details" in ?summary.bqr.
#
# J = sum(w^2 psi^2 x x') is the variance of the check loss's slope, and H = sum(w f x x') its curvature. The density f
# of a row comes from a normal kernel as wide as the standard error of that row's fitted value, so H and the covariance
# are found in turn (Brown and Wang's induced smoothing). That needs no model of the spread, and gives the same answer
# at whatever scale the draws were made. Unexplained numbers are round choices.

# The parts of one quantile's sandwich. `spec` holds the sampled rows, and `own` that quantile's `tau` and `prior`.
#
# For every row it returns `x`, `weights`, `leverages` and what row_scores() gives. `densities` holds w f at the `near`
# rows. `curvature` and `middle` are the triangles of H and J, each with the share of the `prior`. `design` is what
# `middle` would be if the quantile were linear.
sandwich_parts <- function(draws, spec, own) {
  tau <- own$tau
  sigma <- mean(draws$sigma)
  rows <- sandwich_rows(draws, spec, tau)
  x <- rows$x
  prior <- sigma * own$prior$root
  plain <- is.null(spec$left) && min(rows$weights) == max(rows$weights)
  gram <- if (plain) spec$root[, -ncol(spec$root), drop = FALSE] else triangle(x, weights = rows$weights^2)
  design <- triangle(rbind(sqrt(tau * (1 - tau)) * gram, prior))
  sizes <- row_lengths(x, backsolve(design, diag(ncol(x))))
  # No fitted value has a standard deviation over its size times this, so few rows need a second look.
  rows_near <- function(factor) which(abs(rows$residuals) <= 5 * norm(design %*% factor, "2") * sizes)
  sd_at <- function(near, upper) pmax.int(row_lengths(x[near, , drop = FALSE], upper), 1e-300)

  spread <- draws_root(draws$coefficients)
  posterior <- t(spread)
  posterior_upper <- upper_triangle(posterior)
  near <- rows_near(posterior)
  parts <- c(rows, list(tau = tau, prior = prior, design = design))
  parts$leverages <- tau * (1 - tau) * (rows$weights * sizes)^2
  parts <- c(parts, row_scores(parts, near, sd_at(near, posterior_upper)))
  parts$middle <- design
  if (!plain || tau != 0.5) {
    gram <- triangle(x, weights = parts$variances) / sqrt(tau * (1 - tau))
    parts$middle <- triangle(rbind(sqrt(tau * (1 - tau)) * gram, prior))
  }
  # The draws' precision is a first guess at the curvature, unless they are too few to have one.
  parts$curvature <- if (length(aliased_columns(spread)) > 0) design / sqrt(sigma) else
    triangle(sqrt(sigma) * t(backsolve(spread, diag(ncol(x)))))
  factor <- sandwich_factor(parts)
  for (pass in seq_len(most_passes)) {
    # The draws have already smoothed the loss, so no kernel is narrower than their own spread.
    near <- rows_near(cbind(factor, posterior))
    parts$near <- near
    widths <- pmax.int(sd_at(near, upper_triangle(factor)), sd_at(near, posterior_upper))
    parts$densities <- kernel_densities(parts, near, widths)
    found <- triangle(x[near, , drop = FALSE], weights = parts$densities)
    # A trace of the last curvature keeps the next one regular.
    parts$curvature <- triangle(rbind(found, prior / sqrt(sigma), 0.1 * parts$curvature)) / sqrt(1.01)
    before <- factor
    factor <- sandwich_factor(parts)
    if (has_settled(rowSums(factor^2), rowSums(before^2))) break
  }
  parts
}

most_passes <- 20

# Whether no standard error has moved by a tenth.
has_settled <- function(variances, before) isTRUE(all(abs(log(variances / before)) < 0.2))

# The rows' `x`, `weights` and `residuals`. Powell's model learns only from rows whose fitted quantile is uncensored,
# and sees their errors only within the `limits`.
sandwich_rows <- function(draws, spec, tau) {
  fitted <- as.vector(spec$x %*% draws$mean)
  rows <- list(x = spec$x, weights = spec$weights, residuals = as.vector(spec$lower) - fitted)
  if (is.null(spec$left)) return(rows)
  rows$weights <- spec$weights * (fitted > spec$left & fitted < spec$right)
  if (sum(rows$weights > 0) < ncol(spec$x)) {
    warn("few_rows", "At `tau` = ", tau, " almost every fitted quantile is censored: intervals are unreliable.")
  }
  c(rows, list(limits = cbind(spec$left - fitted, spec$right - fitted)))
}

# Each row's chance of lying `below` the quantile, given the posterior `sd` of the fitted value at the `near` rows, and
# the `variances` w^2 psi^2. A fit is drawn towards a row of high leverage, whose own psi then says little. So psi^2 is
# shrunk towards tau (1 - tau), by one over one plus the number of like rows beyond the quantile: that is `shrinkage`.
row_scores <- function(rows, near, sd) {
  tau <- rows$tau
  below <- replace(as.double(rows$residuals < 0), near, pnorm(-rows$residuals[near] / sd))
  shrinkage <- rows$leverages / (rows$leverages + min(tau, 1 - tau))
  squares <- tau * (1 - tau) + (1 - shrinkage) * (1 - 2 * tau) * (below - tau)
  list(below = below, shrinkage = shrinkage, variances = rows$weights^2 * squares)
}

# w f at the `near` rows, for kernels of these `widths`. A row with a coefficient to itself has no residual to go by,
# and is given the spread of the others.
kernel_densities <- function(rows, near, widths) {
  residuals <- rows$residuals[near]
  lone <- rows$leverages[near] > 0.99
  if (any(lone) && any(rows$residuals != 0)) {
    widths[lone] <- pmax.int(robust_spread(rows$residuals), abs(residuals[lone]))
  }
  densities <- rows$weights[near] * dnorm(residuals / widths) / widths
  if (is.null(rows$limits)) return(densities)
  limits <- rows$limits[near, , drop = FALSE]
  seen <- residuals > limits[, 1] & residuals < limits[, 2]
  seen * densities / pmax.int(pnorm(limits[, 2] / widths) - pnorm(limits[, 1] / widths), 1e-3)
}

# H^-1 times the columns of `values`.
over_curvature <- function(parts, values) {
  backsolve(parts$curvature, backsolve(parts$curvature, values, transpose = TRUE))
}

sandwich_factor <- function(parts) over_curvature(parts, t(parts$middle))

# Each cluster's influence, in a row: how far the estimate moves without it. Its own rows' share L of the curvature
# goes with it, so that is (1 + L + L^2 + ...) H^-1 times its score, as in the CR3 covariance of least squares. Ending
# the series bounds it where a coefficient rests on one cluster.
cluster_influences <- function(parts, cluster) {
  count <- max(cluster)
  sums <- function(values, cluster) {
    sums <- matrix(0, count, ncol(values))
    sums[unique(cluster), ] <- rowsum(values, cluster, reorder = FALSE)
    t(over_curvature(parts, t(sums)))
  }
  first <- centred(sums(parts$weights * (parts$tau - parts$below) * parts$x, cluster))
  x <- parts$x[parts$near, , drop = FALSE]
  cluster <- cluster[parts$near]
  influences <- first
  for (term in seq_len(cluster_terms - 1)) {
    influences <- first + sums(parts$densities * rowSums(x * influences[cluster, , drop = FALSE]) * x, cluster)
  }
  influences * sqrt(1 - 1 / count)
}

cluster_terms <- 9

# The parts of an estimate that covariance_factor() returns. `most` is from most_df(), and `clusters` is as
# jackknife_parts() gives it.
sandwich_estimate <- function(parts, cluster, most) {
  clusters <- if (!is.null(cluster)) {
    list(influence = cluster_influences(parts, cluster), extra = over_curvature(parts, t(parts$prior)))
  }
  factor <- if (is.null(cluster)) sandwich_factor(parts) else jackknife_factor(clusters)
  noise <- c(sandwich_noise(parts, cluster), most = most)
  found <- contrast_noise(noise, diag(nrow(factor)))
  list(factor = factor, clusters = clusters, noise = noise, each_df = found[, 1], units = found[, 2])
}
