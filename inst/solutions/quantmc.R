# Solutions to the exercises of "Getting started".

library(quantmc)
data(engel, package = "quantreg", envir = environment())

# 1. The slopes still rise with tau, from about 0.8 to 0.9, but far less than before. Each is below 1: as income
# grows by 1%, spending on food grows by less, so its share falls. That is Engel's law.
logs <- bqr(log(foodexp) ~ log(income), tau = 1:19 / 20, data = engel)
plot(logs)
elasticities <- coef(logs)["log(income)", ]
elasticities

# 2. The errors' own scale is near 37. A scale of 1 claims far more precision, and the posterior interval becomes
# about seven times narrower. The adjustment takes the scale out again, so its interval changes much less.
free <- bqr(foodexp ~ income, data = engel)
fixed <- update(free, sigma = 1)
width <- function(fit, ...) diff(confint(fit, "income", ...)[1, ])[[1]]
widths <- rbind(
  free = c(posterior = width(free, se = "posterior"), adjusted = width(free)),
  fixed = c(posterior = width(fixed, se = "posterior"), adjusted = width(fixed))
)
widths

# 3. The means agree to within a few Monte Carlo errors (`mcse`), as all three sample one posterior. The default
# has the largest effective sample size.
methods <- sapply(c("auto", "gibbs", "metropolis"), function(method) {
  fit <- update(free, method = method)
  c(mean = coef(fit)[["income"]], unlist(diagnostics(fit)[2, c("mcse", "ess_bulk")]))
})
methods

# 4. A heavy chick stays heavy, so its weighings repeat each other. With `cluster` the slope's interval is about
# twice as wide. The warning is of another matter: weights are in whole grams, and many young chicks are tied.
chicks <- bqr(weight ~ Time, data = ChickWeight)
growth <- rbind(rows = confint(chicks)["Time", ], chicks = confint(chicks, cluster = ~Chick)["Time", ])
growth
