# Engel's food expenditure at three quantiles, beside quantreg's fit.

library(quantmc)
data(engel, package = "quantreg")

fit <- bqr(foodexp ~ income, tau = c(0.1, 0.5, 0.9), data = engel, seed = 1)
print(summary(fit))
cat("\nBeside quantreg::rq():\n")
print(compare_rq(fit, plot = FALSE), digits = 4)

picture <- file.path(".build", "demo.png")
png(picture, width = 1200, height = 840, res = 150)
plot(fit, "fit")
invisible(dev.off())
cat("\nThe plot is in", picture, "\n")
