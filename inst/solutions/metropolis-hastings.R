# Solutions to the exercises of "Metropolis-Hastings".

library(quantmc)

# 1. The flow from i to j is the probability of i times that of the move. The matrix of flows is symmetric.
weights <- exp(c(1, -2, -1, 0))
flows <- weights / sum(weights) * metropolis_matrix(weights)
round(flows, 4)

# 2. The peak is broad, and lies near an acceptance rate of 0.4, at a step of about 3.
steps <- exp(seq(log(0.2), log(50), length.out = 20))
tuning <- sapply(steps, function(sigma) {
  chain <- rw_metropolis(target_t(4), sigma, x0 = 0, n = 100000)
  c(sigma = sigma, acceptance = acceptance_rate(chain), ess = diagnostics(chain)$ess_bulk)
})
plot(tuning["acceptance", ], tuning["ess", ], type = "b", xlab = "Acceptance rate", ylab = "Effective sample size")
peak <- tuning[, which.max(tuning["ess", ])]
peak

# 3. The missing factor q(x | y) / q(y | x) is y / x. Without it the chain samples f(x) / x, which is Gamma(2, 1).
draw <- function(from) rlnorm(1, log(from))
wrong <- metropolis_hastings(target_gamma(3, 1), proposal_custom(draw), x0 = 3)
lognormal <- proposal_custom(draw, function(to, from) dlnorm(to, log(from), log = TRUE))
right <- metropolis_hastings(target_gamma(3, 1), lognormal, x0 = 3)
plot(wrong, "histogram", truth = function(x) dgamma(x, 2), main = "Draws, and Gamma(2, 1)")
c(wrong = mean(wrong), right = mean(right))

# 4. The prior 1 / sigma^2 on the variance is flat on log(sigma), so on that scale the log posterior is the log
# likelihood. The learned step follows the strong correlations, and the means agree with lm()'s estimates.
design <- cbind(1, cars$speed, cars$speed^2)
log_posterior <- function(theta) sum(dnorm(cars$dist, design %*% theta[1:3], exp(theta[4]), log = TRUE))
start <- c(intercept = 0, speed = 1, square = 0.1, log_sigma = 3)
regression <- extend(rw_metropolis(log_posterior, x0 = start, n = 30000, burnin = 10000), ess = 1000)
cbind(sampled = coef(regression)[1:3], lm = coef(lm(dist ~ speed + I(speed^2), cars)))
