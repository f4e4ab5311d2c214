# Solutions to the exercises of "Gibbs sampling".

library(quantmc)

# 1. Each coordinate is an autoregression with coefficient rho^2, which gives the formula.
rhos <- c(0, 0.2, 0.4, 0.6, 0.8, 0.9)
sizes <- sapply(rhos, function(rho) diagnostics(gibbs_binorm(100000, rho))$ess_bulk[1])
plot(rhos, sizes, xlab = "rho", ylab = "Effective sample size")
curve(100000 * (1 - x^2) / (1 + x^2), add = TRUE)

# 2. The prior now says almost nothing, and the two intervals are within a few units of each other.
energy <- c(91, 504, 557, 609, 693, 727, 764, 803, 857, 929, 970, 1043, 1089, 1195, 1384, 1713)
vague <- gibbs_normal(energy, theta0 = mean(energy), tau2 = 1e6, a = 0.1, b = 0.1, n = 100000)
intervals <- rbind(posterior = quantile(vague$theta, c(0.025, 0.975)), t = t.test(energy)$conf.int)
intervals

# 3. They agree: the differences, in Monte Carlo errors, are about as large as standard normal numbers.
own <- gibbs(
  list(
    theta = function(s) {
      precision <- length(energy) / s$sigma2 + 1 / 1e6
      rnorm(1, (sum(energy) / s$sigma2 + mean(energy) / 1e6) / precision, sqrt(1 / precision))
    },
    sigma2 = function(s) 1 / rgamma(1, 0.1 + length(energy) / 2, 0.1 + sum((energy - s$theta)^2) / 2)
  ),
  x0 = list(theta = mean(energy), sigma2 = var(energy))
)
differences <- (coef(own) - coef(vague)) / sqrt(diagnostics(own)$mcse^2 + diagnostics(vague)$mcse^2)
differences

# 4. An iteration of a random scan updates one of the three blocks, and may pick the same one twice running. It
# takes about five of them to do the work of one systematic sweep.
totals <- tapply(InsectSprays$count, InsectSprays$spray, sum)
systematic <- gibbs(
  list(
    rate = function(s) rgamma(6, s$alpha + totals, s$beta + 12),
    beta = function(s) rgamma(1, 1 + 6 * s$alpha, 1 + sum(s$rate)),
    alpha = mh_step(function(s) {
      if (s$alpha <= 0) -Inf else sum(dgamma(s$rate, s$alpha, s$beta, log = TRUE)) - s$alpha
    })
  ),
  x0 = list(rate = rep(1, 6), beta = 1, alpha = 1), n = 30000
)
random <- update(systematic, scan = "random")
losses <- diagnostics(systematic)$ess_bulk / diagnostics(random)$ess_bulk
losses
