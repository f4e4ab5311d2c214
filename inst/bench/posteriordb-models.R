# Posteriors of posteriordb (github.com/stan-dev/posteriordb), written as a student would write them. Each has a
# `target` whose further arguments are among the posterior's data, a start `x0`, and any bounds. `derived` gives, from a
# matrix of draws and the data, further columns for which there is a reference.

# nolint start: object_name_linter.

# These were at hand while the compiler was written.
early_models <- list(
  "eight_schools-eight_schools_noncentered" = list(
    target = function(z, mu, tau, y, sigma) {
      theta <- mu + tau * z
      sum(dnorm(y, theta, sigma, log = TRUE)) + sum(dnorm(z, log = TRUE)) + dnorm(mu, 0, 5, log = TRUE) +
        dcauchy(tau, 0, 5, log = TRUE)
    },
    x0 = list(z = rep(0, 8), mu = 0, tau = 1), lower = c(tau = 0),
    derived = function(draws, data) {
      `colnames<-`(draws[, "mu"] + draws[, "tau"] * draws[, 1:8], paste0("theta[", 1:8, "]"))
    }
  ),
  "garch-garch11" = list(
    target = function(mu, alpha0, alpha1, beta1, y, sigma1) {
      if (alpha1 + beta1 >= 1) return(-Inf)
      sigma <- numeric(length(y))
      sigma[1] <- sigma1
      for (t in 2:length(y)) sigma[t] <- sqrt(alpha0 + alpha1 * (y[t - 1] - mu)^2 + beta1 * sigma[t - 1]^2)
      sum(dnorm(y, mu, sigma, log = TRUE))
    },
    x0 = list(mu = 0, alpha0 = 1, alpha1 = 0.2, beta1 = 0.2),
    lower = c(alpha0 = 0, alpha1 = 0, beta1 = 0), upper = c(alpha1 = 1, beta1 = 1)
  ),
  "arK-arK" = list(
    target = function(alpha, beta, sigma, y, K) {
      total <- dnorm(alpha, 0, 10, log = TRUE) + sum(dnorm(beta, 0, 10, log = TRUE)) +
        dcauchy(sigma, 0, 2.5, log = TRUE)
      for (t in (K + 1):length(y)) {
        mu <- alpha
        for (k in 1:K) mu <- mu + beta[k] * y[t - k]
        total <- total + dnorm(y[t], mu, sigma, log = TRUE)
      }
      total
    },
    x0 = list(alpha = 0, beta = rep(0, 5), sigma = 1), lower = c(sigma = 0)
  ),
  "arma-arma11" = list(
    target = function(mu, phi, theta, sigma, y) {
      error <- y[1] - mu - phi * mu
      for (t in 2:length(y)) error[t] <- y[t] - (mu + phi * y[t - 1] + theta * error[t - 1])
      sum(dnorm(error, 0, sigma, log = TRUE)) + sum(dnorm(c(mu, phi, theta), 0, c(10, 2, 2), log = TRUE)) +
        dcauchy(sigma, 0, 2.5, log = TRUE)
    },
    x0 = list(mu = 0, phi = 0, theta = 0, sigma = 1), lower = c(sigma = 0)
  ),
  "low_dim_gauss_mix-low_dim_gauss_mix" = list(
    target = function(mu, sigma, theta, y) {
      if (mu[1] > mu[2]) return(-Inf)
      each <- theta * dnorm(y, mu[1], sigma[1]) + (1 - theta) * dnorm(y, mu[2], sigma[2])
      sum(log(each)) + sum(dnorm(c(mu, sigma), 0, 2, log = TRUE)) + dbeta(theta, 5, 5, log = TRUE)
    },
    x0 = list(mu = c(-1, 1), sigma = c(1, 1), theta = 0.5), lower = c(sigma = 0, theta = 0), upper = c(theta = 1)
  ),
  "kidiq-kidscore_momiq" = list(
    target = function(beta, sigma, kid_score, mom_iq) {
      sum(dnorm(kid_score, beta[1] + beta[2] * mom_iq, sigma, log = TRUE)) + dcauchy(sigma, 0, 2.5, log = TRUE)
    },
    x0 = list(beta = c(0, 0), sigma = 1), lower = c(sigma = 0)
  ),
  "sblrc-blr" = list(
    target = function(beta, sigma, X, y) {
      sum(dnorm(y, X %*% beta, sigma, log = TRUE)) + sum(dnorm(c(beta, sigma), 0, 10, log = TRUE))
    },
    x0 = list(beta = rep(0, 5), sigma = 1), lower = c(sigma = 0)
  ),
  "kilpisjarvi_mod-kilpisjarvi" = list(
    target = function(alpha, beta, sigma, x, y, pmualpha, psalpha, pmubeta, psbeta) {
      dnorm(alpha, pmualpha, psalpha, log = TRUE) + dnorm(beta, pmubeta, psbeta, log = TRUE) +
        sum(dnorm(y, alpha + beta * x, sigma, log = TRUE))
    },
    x0 = list(alpha = 0, beta = 0, sigma = 1), lower = c(sigma = 0)
  ),
  "earnings-earn_height" = list(
    target = function(beta, sigma, earn, height) {
      total <- 0
      for (i in seq_along(earn)) total <- total + dnorm(earn[i], beta[1] + beta[2] * height[i], sigma, log = TRUE)
      total
    },
    x0 = list(beta = c(0, 0), sigma = 1), lower = c(sigma = 0)
  )
)
# nolint end
