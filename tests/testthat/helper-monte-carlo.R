# Means are judged in Monte Carlo standard errors.

# `f` maps a matrix of draws to the quantities whose means should be `truth`. `slack` is the standard
# error of the truth itself, where that was rounded or simulated.
expect_means <- function(fit, truth, f = identity, slack = 0) {
  chains <- lapply(coda::as.mcmc.list(fit), function(chain) coda::mcmc(as.matrix(f(as.matrix(chain))) + 0))
  chains <- coda::mcmc.list(chains)
  found <- colMeans(as.matrix(chains))
  z <- (found - truth) / sqrt(diagnostics(chains)$mcse^2 + slack^2)
  testthat::expect(
    length(found) == length(truth) && isTRUE(all(abs(z) < 4)),
    paste("Means", toString(signif(found, 5)), "against", toString(signif(truth, 5)), "give z =", toString(round(z, 1)))
  )
}

# The means, and the standard deviations about them.
expect_moments <- function(fit, mean, sd, columns = seq_along(mean), slack = 0, sd_slack = 0) {
  standard <- function(draws) t((t(draws[, columns, drop = FALSE]) - mean) / sd)
  slack <- c(rep_len(slack / sd, length(mean)), rep_len(2 * sd_slack / sd, length(mean)))
  expect_means(fit, rep(0:1, each = length(mean)), function(draws) cbind(standard(draws), standard(draws)^2), slack)
}

# The mean, sd and log integral of exp(log_density), which takes a matrix with a point in each row.
# The grid is dense near `centre` and reaches 60 times `spread` (a covariance) into the tails.
quadrature <- function(log_density, centre, spread, points = 301) {
  nodes <- seq(-asinh(60), asinh(60), length.out = points)
  grid <- as.matrix(expand.grid(rep(list(nodes), length(centre))))
  root <- chol(spread)
  at <- t(t(sinh(grid) %*% root) + centre)
  logs <- log_density(at) + rowSums(log(cosh(grid) * diff(nodes)[1])) + sum(log(diag(root)))
  mass <- exp(logs - max(logs))
  weights <- mass / sum(mass)
  mean <- colSums(at * weights)
  sd <- sqrt(colSums(t(t(at) - mean)^2 * weights))
  list(mean = mean, sd = sd, log_integral = max(logs) + log(sum(mass)), at = at, weights = weights)
}

# The draws place the grid, and have no other part in the answer.
expect_posterior <- function(fit, log_density, columns = 1:2, points = 301) {
  draws <- as.matrix(fit)[, columns, drop = FALSE]
  exact <- quadrature(log_density, colMeans(draws), cov(draws), points)
  expect_moments(fit, exact$mean, exact$sd, columns)
  invisible(exact)
}

rho <- function(r, tau) pmax(tau * r, (tau - 1) * r)

# The sum over rows of `term(i, fitted values)`, for coefficients in the rows of `beta`.
sum_rows <- function(x, beta, term) {
  total <- 0
  for (i in seq_len(nrow(x))) total <- total + term(i, drop(beta[, seq_len(ncol(x)), drop = FALSE] %*% x[i, ]))
  total
}

total_loss <- function(x, y, beta, tau, w = rep(1, length(y))) {
  sum_rows(x, beta, function(i, fitted) w[i] * rho(y[i] - fitted, tau))
}

# The asymmetric Laplace distribution function, written apart from the package's.
laplace_cdf <- function(z, tau) ifelse(z < 0, tau * exp((1 - tau) * pmin(z, 0)), 1 - (1 - tau) * exp(-tau * pmax(z, 0)))
