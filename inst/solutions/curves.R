# Solutions to the exercises of "Curves".

library(quantmc)
mcycle <- MASS::mcycle

# 1. With k = 5 the summary cautions that the basis is used up, and the AIC is far higher.
cramped <- bqr(accel ~ s(times, k = 5), data = mcycle)
roomy <- bqr(accel ~ s(times, k = 20), data = mcycle)
summary(cramped)
criteria <- AIC(cramped, roomy)
criteria

# 2. One scale makes the two widths nearly equal: too wide in the quiet start, and too narrow after the impact.
widths <- sapply(list(own = roomy, common = update(roomy, scale = ~1)), function(fit) {
  band <- predict(fit, data.frame(times = c(8, 35)), interval = "confidence")
  band[, "upr"] - band[, "lwr"]
})
widths

# 3. The interval holds a third, and leaves out both the log and the straight line.
power <- confint(bqr(Volume / 25 ~ Girth + Height, data = trees, transform = "boxcox"), "lambda")
power
