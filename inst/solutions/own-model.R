# Solutions to the exercises of "A model of your own".

library(quantmc)

# 1. The posterior means are close to glm()'s estimates. The logistic slopes are about 1.7 times the probit ones,
# because the logistic distribution is about that much wider than the standard normal.
x <- cbind(intercept = 1, scale(MASS::Pima.tr[c("glu", "bmi", "age", "ped")]))
y <- as.numeric(MASS::Pima.tr$type == "Yes")
binary <- function(beta, link) sum(dbinom(y, 1, link(x %*% beta), log = TRUE)) + sum(dnorm(beta, 0, 2, log = TRUE))
start <- c(intercept = 0, glu = 0, bmi = 0, age = 0, ped = 0)
slopes <- cbind(
  logistic = coef(nuts(function(beta) binary(beta, plogis), start)),
  probit = coef(nuts(function(beta) binary(beta, pnorm), start)),
  glm = coef(glm(y ~ x - 1, family = binomial("probit")))
)[-1, ]
ratios <- slopes[, "logistic"] / slopes[, "probit"]
round(cbind(slopes, ratios), 2)

# 2. About 0.64, against 0.92 from the two reports alone. All eight together suggest that schools differ little.
schools <- list(y = c(28, 8, -3, 7, -1, 1, 18, 12), se = c(15, 10, 16, 11, 9, 11, 10, 18))
coaching <- function(mu, tau, z, y, se) {
  sum(dnorm(y, mu + tau * z, se, log = TRUE)) + sum(dnorm(z, log = TRUE)) +
    dnorm(mu, 0, 20, log = TRUE) + dexp(tau, 1 / 10, log = TRUE)
}
fit <- nuts(coaching, list(mu = 0, tau = 5, z = rep(0, 8)), lower = c(tau = 0), data = schools,
            chains = 4, acceptance = 0.99)
theta <- fit$mu + fit$tau * fit$z
better <- c(together = mean(theta[, 1] > theta[, 3]), alone = pnorm((28 + 3) / sqrt(15^2 + 16^2)))
better

# 3. The data cannot say. The later spread is the smaller with a probability of about 0.7, and the interval for the
# ratio of the two holds 1.
shift <- function(change, level, sigma, year, flow) {
  early <- year < change
  sum(dnorm(flow, ifelse(early, level[1], level[2]), ifelse(early, sigma[1], sigma[2]), log = TRUE)) +
    sum(dnorm(level, 1000, 300, log = TRUE)) + sum(dexp(sigma, 1 / 200, log = TRUE))
}
river <- slice_sampler(shift, list(change = 1900, level = c(1000, 1000), sigma = c(150, 150)),
                       lower = c(change = 1871, sigma = 0), upper = c(change = 1970),
                       data = list(year = 1871:1970, flow = as.vector(Nile)))
steadier <- mean(river$sigma[, 2] < river$sigma[, 1])
spread_ratio <- quantile(river$sigma[, 2] / river$sigma[, 1], c(0.025, 0.975))
c(steadier = steadier, spread_ratio)

# 4. Apply Bayes' rule for each draw, and average. A wait of 67 is short with a probability of about 0.4. One of 60
# is almost surely short, and one of 75 almost surely long.
mixture <- function(p, short, gap, sigma, y) {
  sum(log(p * dnorm(y, short, sigma) + (1 - p) * dnorm(y, short + gap, sigma))) +
    dnorm(short, 60, 20, log = TRUE) + dexp(gap, 1 / 20, log = TRUE) + dexp(sigma, 1 / 10, log = TRUE)
}
geyser <- nuts(mixture, list(p = 0.5, short = 55, gap = 25, sigma = 5), lower = 0, upper = c(p = 1),
               data = list(y = faithful$waiting))
short_kind <- sapply(c("60" = 60, "67" = 67, "75" = 75), function(wait) {
  if_short <- geyser$p * dnorm(wait, geyser$short, geyser$sigma)
  if_long <- (1 - geyser$p) * dnorm(wait, geyser$short + geyser$gap, geyser$sigma)
  mean(if_short / (if_short + if_long))
})
round(short_kind, 3)

# 5. Under the uniform prior every count from 0 to 100 is equally likely, so the answer is 1 / 101. A fair coin has
# no parameter, and its marginal likelihood is just its likelihood. The Bayes factor is about 1.4. The Beta(20, 20)
# prior bets on a nearly fair coin, as these data suggest, and earns about 3.1.
tosses <- function(p, shape) dbinom(61, 100, p, log = TRUE) + dbeta(p, shape, shape, log = TRUE)
coin <- sapply(c(uniform = 1, beta = 20), function(shape) {
  sampled <- exp(marginal_likelihood(nuts(tosses, 0.5, lower = 0, upper = 1, data = list(shape = shape)))$log)
  exact <- integrate(function(p) exp(tosses(p, shape)), 0, 1)$value
  c(sampled = sampled, exact = exact, factor = sampled / dbinom(61, 100, 0.5))
})
coin
