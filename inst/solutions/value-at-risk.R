# Solutions to the exercises of "Value at risk, and regimes".

library(quantmc)
set.seed(1)

returns <- 100 * diff(log(EuStockMarkets[, c("DAX", "SMI")]))
early <- returns[1:1200, "DAX"]
late <- returns[-(1:1200), "DAX"]

# 1. One day's memory gains little: its loss is much nearer the constant scale's.
fits <- lapply(c(constant = "constant", arch = "arch", garch = "garch"), function(scale) {
  qar(early, 0, "logistic", scale = scale, n = 2000)
})
losses <- sapply(fits, function(fit) backtest(fit, late, 0.05)$loss)
losses

# 2. Fitting makes the overall rate about right. It cannot stop the hits from clustering.
within <- backtest(fits$constant, tau = 0.05)
within

# 3. With two lags, both fits are to the same years. The second lag makes the better switch.
criteria <- sapply(1:2, function(lag) AIC(qar(log10(lynx), 2, threshold = lag, n = 4000)))
criteria

# 4. The SMI comes second, so it is modelled given the same day's DAX. All its quantiles move by this much.
together <- qvar(returns[1:1200, ], order = 1, n = 2000)
confint(together, "SMI:DAX")
