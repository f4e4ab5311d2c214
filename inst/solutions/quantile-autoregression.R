# Solutions to the exercises of "Quantile autoregression".

library(quantmc)

# 1. Freed from its prior, a0 rises from about 3 to 11, and its standard deviation more than doubles. The lake's
# level is about a0 / (1 - sum), so the sum of the lag coefficients falls further below 1.
paper <- qar_exp(LakeHuron, order = 3)
flat <- update(paper, prior_sd = Inf)
priors <- sapply(list(paper = paper, flat = flat), function(fit) {
  c(a0 = mean(fit$a0), sd = sd(fit$a0), sum = mean(fit$a1 + fit$a2 + fit$a3))
})
priors

# 2. All three lie close to their lines, and their AICs are within a few points of each other, about 40 below the
# exponential's. The shocks are nearly symmetric, which each of these families can be.
families <- sapply(c("weibull", "logistic", "gld"), function(family) {
  fit <- qar(LakeHuron, order = 3, family = family)
  plot(fit, "qq", main = family)
  AIC(fit)
})
c(exponential = AIC(flat), families)

# 3. The random walk gets about two hundred effective draws from 10,000, and may warn. The default gets nearly all.
walk <- update(paper, method = "metropolis")
sizes <- cbind(auto = diagnostics(paper)$ess_bulk, metropolis = diagnostics(walk)$ess_bulk)
sizes

# 4. Each estimate should be within two or three standard deviations of the truth.
gumbel <- qar_family(function(tau) -log(-log(tau)), name = "Gumbel")
truth <- c(1, 0.5, 2)
y <- qar_simulate(200, a = truth[1:2], gamma = truth[3], family = gumbel)
fit <- qar(y, order = 1, family = gumbel, n = 2000)
recovered <- cbind(truth, estimate = coef(fit), sd = sqrt(diag(vcov(fit))))
recovered
