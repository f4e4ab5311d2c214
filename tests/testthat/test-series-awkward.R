both <- 100 * diff(log(EuStockMarkets[, c("DAX", "SMI")]))
returns <- as.vector(both[, "DAX"])

# Each way to fit a series, briefly.
brief <- function(f, ...) {
  function(y, outliers = "replace") {
    suppressWarnings(f(y, ..., n = 200, burnin = 150, seed = 1, outliers = outliers), classes = "quantmc_convergence")
  }
}
with_smi <- function(y, ...) qvar(cbind(y = y, SMI = as.vector(both[seq_along(y), "SMI"])), ...)
parametric <- list(
  brief(qar_exp, 1), brief(qar, 1, "weibull"), brief(qar, 1, "logistic"), brief(qar, 0, "gld"),
  brief(qar, 0, scale = "arch"), brief(qar, 0, "gld", scale = "garch"), brief(qar, 1, threshold = 1),
  brief(with_smi, 1), brief(qar_select, 0:1, family = "logistic")
)

test_that("many tied values get a warning that names caviar(), which finds the quantile", {
  set.seed(1)
  y <- rnorm(1500) * (runif(1500) > 0.45)
  for (fit in parametric) expect_warning(fit(y[1:300]), "tied at 0 in .*caviar\\(\\)", class = "quantmc_ties")
  expect_warning(fit <- brief(qar, 0, "gld", scale = "garch")(y), "held at the logistic")
  expect_lt(max(abs(coef(fit)[c("lambda1", "lambda2")])), 0.01)
  logistic <- quietly(qar(y, 0, scale = "garch", n = 1000, seed = 1))
  expect_means(fit, coef(logistic)[["b0"]], function(draws) draws[, "b0"], diagnostics(logistic)$mcse[2])
  expect_warning(brief(qar, 1, "gld")(cumsum(y)), "changes by exactly 0", class = "quantmc_ties")
  expect_silent(direct <- caviar(y, 0.01, n = 3000, seed = 1))
  truth <- qnorm(0.01 / 0.55)
  expect_lt(abs(mean(fitted(direct)) - truth), 3 * sqrt(0.01 * 0.99 / 1500) / (0.55 * dnorm(truth)))
  expect_warning(brief(caviar, 0.5)(y), "50% quantile of `y` is 0", class = "quantmc_ties")
})

test_that("rounding, and the zero returns of holidays, are no such ties", {
  set.seed(1)
  for (y in list(round(2 * rnorm(500)), rpois(500, 4), discoveries / 1e6, returns[1:500])) {
    expect_true("lambda1" %in% colnames(expect_silent(brief(qar, 1, "gld")(y))))
  }
})

test_that("a wild spike is shown, and the fit is that of the series with it filled in", {
  y <- returns[1:300]
  filled <- replace(y, 150, mean(y[c(149, 151)]))
  for (fit in c(parametric, brief(caviar))) {
    expect_warning(found <- fit(replace(y, 150, -9999)), "-9999 at position 150", class = "quantmc_outliers")
    expect_equal(as.matrix(found), as.matrix(fit(filled)))
  }
  spiked <- replace(returns[1:800], 400, 9999)
  garch <- brief(qar, 0, scale = "garch")
  expect_output(print(fit <- quietly(garch(spiked))), "1 outlier replaced")
  expect_equal(predict(fit, tau = 0.05), predict(garch(returns[1:800]), tau = 0.05), tolerance = 0.05)
  expect_lt(predict(expect_silent(garch(spiked, "keep")), tau = 0.05), -10)
})

test_that("spikes are found at the ends, in runs, and within the range of a wandering series", {
  fit <- brief(qar, 2, "logistic")
  clean <- fit(LakeHuron)
  for (positions in list(1, 98, 40:43, c(2, 60))) {
    expect_warning(found <- fit(replace(LakeHuron, positions, 0)), "taken as missing")
    expect_equal(model_of(found)$replaced$position, positions)
    expect_lt(max(abs(coef(found) - coef(clean)) / sqrt(diag(vcov(clean)))), 1)
    expect_identical(tsp(fitted(found)), tsp(fitted(clean)))
  }
  set.seed(1)
  rising <- cumsum(1 + rnorm(300))
  expect_warning(fit(replace(rising, 200, rising[100])), "at position 200.*taken as missing")
})

test_that("other far values are kept, with a warning that shows them", {
  kept <- function(f, y, pattern) {
    expect_warning(fit <- f(y), pattern, class = "quantmc_outliers")
    expect_identical(as.matrix(fit), as.matrix(expect_silent(f(y, "keep"))))
  }
  kept(brief(qar, 0, scale = "garch"), replace(returns[1:400], 200, -50), "-50 at position 200")
  kept(brief(qar, 1, "logistic"), LakeHuron + 100 * (1:98 > 50), "at position 51")
  kept(brief(qar, 1, xreg = replace(1:98, 5, 9999)), LakeHuron, "`xreg` has 9999 at position 5")
  kept(brief(qar, 0, "logistic"), returns[1:240] + (1:240 %% 12 == 0) * (500 + 1:240), "at position 12")
  expect_silent(brief(qar, 0, xreg = 1:400 == 200)(replace(returns[1:400], 200, 9999)))
  later <- replace(returns[401:500], 7, 9999)
  expect_warning(fitted(brief(caviar)(returns[1:400]), newdata = later), "9999 at position 7")
  expect_refusal(qar(lh, outliers = "drop"), "`outliers`")
})

test_that("newdata that repeats fitted values is refused, with the overlap", {
  for (fit in list(brief(caviar)(returns[1:800]), brief(qar, 1, "logistic")(returns[1:800]))) {
    expect_refusal(backtest(fit, returns), "values 1 to 800 were fitted. Start it at its value 801")
    expect_refusal(fitted(fit, newdata = returns[751:900]), "values 1 to 50 were fitted")
    expect_refusal(backtest(fit, returns[101:200]), "leave `newdata` out")
  }
  expect_refusal(backtest(brief(qvar, 1)(both[101:300, ]), both[, 2:1]), "values 101 to 300")
  spiked <- replace(returns, 795, 9999)
  expect_refusal(backtest(quietly(brief(caviar)(spiked[1:800])), spiked), "values 1 to 800")
  # Both parts have twenty zeros where they meet, and R numbers both from 1.
  idle <- replace(returns, 381:420, 0)
  expect_length(fitted(quietly(brief(caviar)(ts(idle[1:400]))), newdata = ts(idle[401:500])), 100)
})

test_that("dated newdata must start after the fitted series ends", {
  fit <- brief(qar, 1, "logistic")(window(nottem, end = c(1935, 7)))
  expect_refusal(backtest(fit, window(nottem, c(1935, 7))), "overlaps by 1 value")
  expect_equal(tsp(fitted(fit, newdata = window(nottem, c(1935, 8)))), tsp(window(nottem, c(1935, 8))))
  skip_if_not_installed("zoo")
  days <- as.Date("2020-01-01") + 0:999
  for (times in list(days, as.POSIXct(days), zoo::as.yearmon(1900 + 0:999 / 12))) {
    z <- zoo::zoo(returns[1:1000], times)
    fit <- brief(caviar)(z[1:800])
    expect_refusal(backtest(fit, z), "overlaps by 800 values")
    expect_refusal(backtest(fit, 1.01 * z[798:1000]), "overlaps by 3 values")
    expect_identical(backtest(fit, z[801:1000], simulate = FALSE), backtest(fit, returns[801:1000], simulate = FALSE))
  }
  z <- zoo::zoo(both[1:300, ], days[1:300])
  expect_refusal(backtest(brief(qvar, 1)(z[1:200]), z[200:300]), "ends at 2020-07-18")
})

test_that("a back-test says when ties at the quantile decide its hits", {
  rounded <- round(50 * diff(log(as.numeric(EuStockMarkets[1:1001, "DAX"]))))
  fit <- quietly(caviar(rounded, 0.25, n = 200, seed = 1))
  expect_warning(backtest(fit), "tied at their 25% quantile, 0", class = "quantmc_ties")
  expect_silent(backtest(quietly(caviar(jitter(rounded), 0.25, n = 200, seed = 1))))
})
