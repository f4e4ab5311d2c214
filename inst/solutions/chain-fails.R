# Solutions to the exercises of "When a chain fails". Some of these runs are meant to warn.

library(quantmc)

schools <- list(y = c(28, 8, -3, 7, -1, 1, 18, 12), se = c(15, 10, 16, 11, 9, 11, 10, 18))
log_prior <- function(mu, tau) dnorm(mu, 0, 20, log = TRUE) + dexp(tau, 1 / 10, log = TRUE)
centred <- function(mu, tau, theta, y, se) {
  sum(dnorm(y, theta, se, log = TRUE)) + sum(dnorm(theta, mu, tau, log = TRUE)) + log_prior(mu, tau)
}
non_centred <- function(mu, tau, z, y, se) {
  sum(dnorm(y, mu + tau * z, se, log = TRUE)) + sum(dnorm(z, log = TRUE)) + log_prior(mu, tau)
}
run <- function(model, block, ...) {
  nuts(model, c(list(mu = 0, tau = 5), block), lower = c(tau = 0), n = 2000, chains = 4, ...)
}

# 1. The probability is about 0.044, and the non-centred draws agree. The factor 1e10 cancels. It keeps the values
# well above the absolute tolerance of integrate().
tau_density <- Vectorize(function(tau) {
  covariance <- diag(schools$se^2 + tau^2) + 400
  1e10 * exp(-mahalanobis(schools$y, 0, covariance) / 2) / sqrt(det(covariance)) * dexp(tau, 1 / 10)
})
good <- run(non_centred, list(z = rep(0, 8)), data = schools, acceptance = 0.99)
neck <- c(
  exact = integrate(tau_density, 0, 0.25)$value / integrate(tau_density, 0, Inf)$value,
  sampled = mean(good$tau < 0.25)
)
neck

# 2. No. A shorter step goes further down the neck, but the neck narrows without end. The non-centred draws still
# reach far smaller values, and the centred paths usually still diverge.
careful <- run(centred, list(theta = rep(0, 8)), data = schools, acceptance = 0.99)
smallest <- c(centred = min(careful$tau), non_centred = min(good$tau))
smallest
sum(divergences(careful))

# 3. The centred form wins. The data now fix each theta and rule out a small tau, so there is no neck. But they tie
# each z to the curve (theta - mu) / tau, which is hard to follow. Neither form is always the better one.
precise <- list(y = schools$y, se = schools$se / 20)
sizes <- c(
  centred = min(diagnostics(run(centred, list(theta = rep(0, 8)), data = precise))$ess_bulk),
  non_centred = min(diagnostics(run(non_centred, list(z = rep(0, 8)), data = precise))$ess_bulk)
)
sizes

# 4. They swap most of the time, but neither is hot enough to cross, so the left mode is never found. The log density
# falls by about 50 between the modes, and the hottest temperature should be about as large.
two_modes <- function(x) log(0.3 * dnorm(x, -10) + 0.7 * dnorm(x, 10))
lukewarm <- tempering(two_modes, x0 = 10, temperatures = c(1, 1.5))
swaps <- drop(acceptance_rate(lukewarm))[[3]]
c(swaps = swaps, right = mean(lukewarm$x > 0), fall = two_modes(10) - two_modes(0))

# 5. R-hat is far above 1, as the chains give the two kinds opposite names. This is label switching. The smaller mean
# does not depend on the names, and its R-hat is near 1. Both modes describe the same density for the waits.
mixture <- function(p, mu, sigma, y) {
  sum(log(p * dnorm(y, mu[1], sigma) + (1 - p) * dnorm(y, mu[2], sigma))) +
    sum(dnorm(mu, 70, 20, log = TRUE)) + dexp(sigma, 1 / 10, log = TRUE)
}
starts <- list(list(p = 0.5, mu = c(55, 80), sigma = 5), list(p = 0.5, mu = c(80, 55), sigma = 5))
geyser <- nuts(mixture, starts, lower = c(p = 0, sigma = 0), upper = c(p = 1), data = list(y = faithful$waiting),
               n = 2000, chains = 2)
means <- coda::mcmc.list(lapply(geyser, function(chain) {
  draws <- as.matrix(chain)
  coda::mcmc(cbind(first = draws[, "mu[1]"], smaller = pmin(draws[, "mu[1]"], draws[, "mu[2]"])))
}))
rhats <- setNames(diagnostics(means)$rhat, c("first", "smaller"))
rhats

# 6. dnorm() takes a standard deviation, so the variance is 16. No check notices: the sampler did just as it was told.
slip <- nuts(function(x) dnorm(x, 0, 4, log = TRUE), x0 = 0, chains = 4)
plot(slip, "rank")
checks <- c(rhat = diagnostics(slip)$rhat, divergences = sum(divergences(slip)), variance = var(slip$x))
checks
