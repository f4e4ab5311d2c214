# Solutions to the exercises of "Repeated measures".

library(quantmc)
data(sleepstudy, package = "lme4", envir = environment())
sleepstudy <- subset(sleepstudy, Days >= 2)

# 1. About 0.9 under their own and under the one across people. Far fewer lie under the typical person's.
fit <- bqr(Reaction ~ Days + (Days | Subject), c(0.5, 0.9), sleepstudy)
under <- function(...) mean(sleepstudy$Reaction < predict(fit, tau = 0.9, ...))
shares <- c(own = under(), typical = under(re.form = NA), across = under(marginal = TRUE))
shares

# 2. The posterior's falls, as that model takes all 144 rows as evidence on one slope. But there are 18 slopes, and it
# fits far worse. The default sees that the people disagree, and stays about as it was.
levels_only <- update(fit, Reaction ~ Days + (1 | Subject))
errors <- sapply(list(slopes = fit, levels = levels_only), function(fit) {
  sapply(c("adjusted", "posterior"), function(se) sqrt(vcov(fit, se)[[1]]["Days", "Days"]))
})
errors
criteria <- AIC(fit, levels_only)
criteria

# 3. The Laplace fit is too low. Each effect takes up some of its three errors, which then look narrower than they are.
g <- rep(1:200, 3)
y <- rnorm(200)[g] + rnorm(600)
joint <- bqr(y ~ (1 | g), 0.9)
laplace <- update(joint, likelihood = "laplace")
estimates <- sapply(list(joint = joint, laplace = laplace), function(fit) c(coef(fit), se = sqrt(vcov(fit))))
estimates
