# Solutions to the exercises of "All quantiles at once".

library(quantmc)
data(engel, package = "quantreg", envir = environment())

# 1. The slopes become equal, the fit warns that it misses the data, and its AIC is far worse.
joint <- bqr(foodexp ~ income, c(0.1, 0.5, 0.9), engel, likelihood = "joint")
shift <- update(joint, scale = ~1)
coef(shift)
criteria <- AIC(joint, shift)
criteria

# 2. The joint fit. The Laplace one has a single spread for all incomes, which is too wide for the poor.
laplace <- bqr(foodexp ~ income, data = engel)
poorer <- engel$income < median(engel$income)
spread <- function(y) IQR(residuals(lm(y ~ engel$income, subset = poorer)))
spreads <- c(
  data = spread(engel$foodexp), joint = mean(sapply(simulate(joint, 20), spread)),
  laplace = mean(sapply(simulate(laplace, 20), spread))
)
spreads

# 3. Both give a little over a half. The joint interval is narrower, as the sexes share a shape.
patients <- transform(survival::lung, sex = factor(sex, labels = c("male", "female")))
fit <- bqr(survival::Surv(log(time), status) ~ sex, data = patients, likelihood = "joint")
steps <- survival::survfit(survival::Surv(time, status) ~ 1, patients[patients$sex == "female", ])
year <- rbind(
  joint = unlist(predict(fit, data.frame(sex = "female"), "survival", "confidence", at = log(365))),
  "Kaplan-Meier" = unlist(summary(steps, times = 365)[c("surv", "lower", "upper")])
)
year
