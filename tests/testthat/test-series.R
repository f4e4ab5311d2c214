returns <- as.vector(100 * diff(log(EuStockMarkets[, "DAX"])))

# Each regime is a row of a0, a1, b0, b1 and b2. Returns every value's location and scale, written apart from the
# package.
by_hand <- function(y, regimes, threshold, first) {
  own <- regimes[1 + (y[-length(y)] > threshold), ]
  location <- own[, 1] + own[, 2] * y[-length(y)]
  variance <- first
  for (t in 2:nrow(own)) variance[t] <- sum(own[t, 3:5] * c(1, (y[t] - location[t - 1])^2, variance[t - 1]))
  list(location = location, scale = sqrt(variance))
}

# A logistic with the quartiles of a standard normal has this scale.
unit <- qnorm(0.75) / qlogis(0.75)

# The default prior of the coefficients, as ?"qar-dynamics" has it.
weak <- function(a, x, y) {
  -(sum((a[-1] * apply(x, 2, sd))^2) + (sum(a * c(1, colMeans(x))) - mean(y))^2) / (200 * var(y))
}

expect_like_walk <- function(fit, log_density, n = 40000, f = identity) {
  step <- 1.8 / sqrt(ncol(fit)) * t(chol(cov(as.matrix(fit))))
  set.seed(1)
  draws <- matrix(as.matrix(fit)[1, ], n, ncol(fit), byrow = TRUE)
  current <- log_density(draws[1, ])
  for (i in 2:n) {
    draws[i, ] <- draws[i - 1, ] + step %*% rnorm(ncol(fit))
    proposed <- log_density(draws[i, ])
    if (proposed - current > -rexp(1)) current <- proposed else draws[i, ] <- draws[i - 1, ]
  }
  centre <- colMeans(fit)
  moments <- function(draws) cbind(draws, abs(t(t(draws) - centre)))
  other <- coda::mcmc(moments(draws))
  expect_means(fit, colMeans(other), moments, diagnostics(other)$mcse)
}

test_that("a GARCH scale matches a random walk on its posterior in plain R", {
  y <- returns[1500:1700]
  fit <- qar(y, 0, scale = "garch", n = 20000, seed = 1)
  first <- model_of(fit)$spec$first_variance
  expect_like_walk(fit, function(p) {
    if (min(p[2:4]) <= 0 || p[3] + p[4] >= 1) return(-Inf)
    scale <- sqrt(c(first, filter(p[2] + p[3] * (y[-201] - p[1])^2, p[4], "recursive", init = first)))
    gamma <- sqrt((1 - p[4]) / p[2])
    sum(dlogis(y, p[1], unit * scale, log = TRUE)) + weak(p[1], matrix(0, 2, 0), y) - 0.1 * sqrt(first) * gamma +
      log(gamma / p[2])
  })
})

test_that("a threshold and a predictor match a random walk too", {
  set.seed(1)
  x <- rnorm(80)
  y <- 0
  for (t in 2:80) y[t] <- x[t] + (if (y[t - 1] > 0) -0.5 * y[t - 1] else 0.3 * y[t - 1]) + rlogis(1, 0, 0.6)
  fit <- qar(y, 1, threshold = 1, xreg = x, n = 20000, seed = 1)
  expect_identical(colnames(fit)[c(3, 8, 9)], c("xreg_low", "gamma_high", "threshold"))
  z <- cbind(y[-80], x[-1])
  rate <- model_of(fit)$spec$rate
  centres <- c(1, colMeans(z))
  spreads <- apply(z, 2, sd)
  expect_like_walk(fit, n = 60000, function(p) {
    high <- z[, 1] > p[9]
    if (min(p[c(4, 8)]) <= 0 || min(mean(high), mean(!high)) < 0.15) return(-Inf)
    a <- matrix(p[1:8], 4)
    location <- (cbind(1, z) %*% a[1:3, ])[1:79 + 79 * high]
    sum(dlogis(y[-1], location, 1 / a[4, 1 + high], log = TRUE)) - rate * sum(a[4, ]) -
      sum((a[2:3, ] * spreads)^2, (centres %*% a[1:3, ] - mean(y[-1]))^2) / (200 * var(y[-1]))
  })
})

test_that("the equations of several series each match quadrature", {
  y <- 100 * diff(log(EuStockMarkets[1:61, 1:2]))
  fit <- qvar(y, 0, n = 20000, seed = 1)
  expect_identical(colnames(fit), c("DAX:a0", "DAX:gamma", "SMI:a0", "SMI:DAX", "SMI:gamma"))
  rate <- model_of(fit)$spec$equations$SMI$rate
  expect_posterior(fit, columns = 3:5, points = 41, function(at) {
    gamma <- pmax(at[, 3], 1e-9)
    sum_rows(cbind(1, y[, 1]), at, function(i, fitted) dlogis(y[i, 2], fitted, 1 / gamma, log = TRUE)) - rate * gamma -
      ((at[, 2] * sd(y[, 1]))^2 + (at[, 1] + at[, 2] * mean(y[, 1]) - mean(y[, 2]))^2) / (200 * var(y[, 2]))
  })
})

test_that("CAViaR matches a random walk on its posterior in plain R", {
  y <- returns[1300:1800]
  for (kind in c("asymmetric", "igarch")) {
    fit <- caviar(y, 0.1, kind, n = 20000, seed = 1)
    spec <- model_of(fit)$spec
    d <- if (kind == "igarch") cbind(y[-501]^2) else cbind(pmax(y[-501], 0), pmax(-y[-501], 0))
    expect_like_walk(fit, function(b) {
      if (b[2] <= 0 || b[2] >= 1 || kind == "igarch" && min(b) <= 0) return(-Inf)
      h <- as.vector(filter(b[1] + d %*% b[-(1:2)], b[2], "recursive", init = spec$start))
      slopes <- b[-(1:2)] / (1 - b[2])
      level <- b[1] / (1 - b[2]) + sum(slopes * colMeans(d))
      prior <- if (kind == "igarch") -log(level / spec$level)^2 / 8 - 2 * log(level) else
        -sum(c(slopes, (level - spec$level) / spec$unit)^2) / 50
      prior - (1 + ncol(d)) * log(1 - b[2]) - sum(rho(y[-1] - if (kind == "igarch") -sqrt(h) else h, 0.1)) / sigma(fit)
    })
  }
})

test_that("the walk for an edge, and gradient moves, agree with the plain random walk", {
  long <- qar_simulate(250, 0, 1, "gld", c(-0.2, -0.1), seed = 1)
  for (case in list(list(lh, 1, "weibull"), list(nhtemp - 51, 0, "gld"), list(long, 0, "gld"))) {
    fit <- function(...) quietly(do.call(qar, c(case, seed = 1, list(...))))
    other <- fit(method = "metropolis", n = 8000, thin = 8)
    expect_means(fit(n = 4000), colMeans(other), slack = diagnostics(other)$mcse)
  }
})

test_that("every built-in family converges on R's short series", {
  for (y in list(lh, lynx, Nile, nhtemp)) for (family in c("exponential", "weibull", "logistic", "gld")) {
    found <- diagnostics(quietly(qar(y, 1, family, seed = 1)))
    expect_true(min(found$ess_bulk) > 400 && max(found$rhat) < 1.01)
  }
})

test_that("fitted quantiles, later ones, the likelihood and forecasts follow the recursion", {
  y <- returns[1:330]
  fit <- quietly(qar(y[1:300], 1, scale = "garch", threshold = 1, n = 50, burnin = 200, seed = 1))
  draws <- as.matrix(fit)
  first <- model_of(fit)$spec$first_variance
  paths <- apply(draws, 1, function(p) by_hand(y, matrix(p[1:10], 2, byrow = TRUE), p[11], first))
  location <- sapply(paths, `[[`, "location")
  scale <- unit * sapply(paths, `[[`, "scale")
  quantiles <- rowMeans(qlogis(0.05, location, scale))
  expect_equal(c(fitted(fit, 0.05), fitted(fit, 0.05, newdata = y[301:330])), quantiles)
  expect_equal(log_lik(fit), t(dlogis(y[2:300], location[1:299, ], scale[1:299, ], log = TRUE)))
  expect_equal(predictive_density(fit, 1), mean(dlogis(1, location[300, ], scale[300, ])))
  forecast <- predict(fit, 2, 0.05, paths = 2e5)
  expect_equal(mean(plogis(forecast[1], location[300, ], scale[300, ])), 0.05, tolerance = 1e-5)
  set.seed(1)
  s <- rep(1:50, 2000)
  shock <- rlogis(1e5, 0, scale[300, s])
  own <- t(mapply(function(s, high) draws[s, 1:5 + 5 * high], s, location[300, s] + shock > draws[s, 11]))
  spread <- unit * sqrt(own[, 3] + own[, 4] * shock^2 + own[, 5] * (scale[300, s] / unit)^2)
  centre <- own[, 1] + own[, 2] * (location[300, s] + shock)
  expect_means(coda::mcmc(plogis(forecast[2], centre, spread)), 0.05, slack = sqrt(0.05 * 0.95 / 2e5))
  expect_lt(abs(predict(fit, 2, type = "mean", paths = 2e5)[2] - mean(centre)), 4 * sd(centre) / sqrt(5e4))
  expect_identical(dim(simulate(fit, 3)), c(300L, 3L))
  for (type in c("quantiles", "quantile_function", "qq", "predictive", "forecast")) {
    expect_gt(drawing(plot(fit, type)), 3)
  }
  expect_refusal(sigma(fit), "varies")
  expect_refusal(compare_rq(fit), "varying scale")
})

test_that("predictors enter fits, forecasts and the choice of order", {
  year <- data.frame(year = 1875:1972)
  fit <- qar(LakeHuron, 1, xreg = year, n = 1000, seed = 1)
  b <- coef(fit)
  expect_equal(predict(fit, type = "mean", newxreg = 1973)[1], sum(b[1:3] * c(1, LakeHuron[98], 1973)))
  expect_equal(tsp(fitted(fit, newdata = c(579, 580), newxreg = 1973:1974)), c(1973, 1974, 1))
  expect_refusal(predict(fit, 2), "`newxreg` must give its 2 later rows")
  expect_refusal(qar(LakeHuron, 1, xreg = 1:3), "needs 98")
  expect_refusal(qar(LakeHuron, 1, xreg = rep(1, 98)), "`xreg` is aliased")
  expect_identical(which.min(qar_select(log10(lynx), 0:2, threshold = 2, xreg = 1:114, n = 1000, seed = 1)$WAIC), 3L)
  expect_silent(qar(LakeHuron, 1, "exponential", xreg = year, seed = 1))
})

test_that("several series forecast and simulate together", {
  set.seed(1)
  y <- matrix(0, 400, 2, dimnames = list(NULL, c("u", "v")))
  for (t in 2:400) {
    y[t, 1] <- 0.5 * y[t - 1, 2] + rlogis(1)
    y[t, 2] <- 2 + 0.8 * y[t, 1] - 0.3 * y[t - 1, 1] + rlogis(1, 0, 0.5)
  }
  fit <- qvar(y[1:380, ], 1, n = 1000, seed = 1)
  b <- coef(fit)
  expect_lt(max(abs(b - c(0, 0, 0.5, 1, 2, 0, -0.3, 0.8, 2)) / sqrt(diag(vcov(fit)))), 4)
  step <- function(last) {
    u <- sum(b[1:3] * c(1, last))
    c(u, sum(b[5:8] * c(1, rev(last), u)))
  }
  medians <- sapply(predict(fit, 2, 0.5, paths = 2e5), as.vector)
  expect_lt(max(abs(medians - rbind(step(y[380, ]), step(step(y[380, ]))))), 0.03)
  expect_equal(fitted(fit, newdata = y[381:400, 2:1])$v, drop(cbind(1, y[380:399, 2:1], y[381:400, 1]) %*% b[5:8]))
  again <- coef(qvar(simulate(fit, seed = 1)[[1]], 1, n = 1000, seed = 1))
  expect_lt(max(abs(again - b) / sqrt(3 * diag(vcov(fit)))), 4)
  expect_identical(backtest(fit, y[381:400, ], 0.5, simulate = FALSE)$series, c("u", "v"))
  expect_identical(which.min(qvar_select(y, 0:1, n = 500, seed = 1)$AIC), 2L)
  for (type in c("quantiles", "qq", "forecast")) expect_gt(drawing(plot(fit, type)), 6)
  expect_refusal(qvar(y[, 1]), "use qar")
  expect_refusal(qvar(cbind(y, w = y[, 1])), "aliased|exactly linear")
})

test_that("CAViaR's quantiles follow its recursion, and beat a constant on later returns", {
  fit <- caviar(returns[1:1200], n = 1000, seed = 1)
  start <- sort(returns[1:300])[15]
  paths <- apply(as.matrix(fit), 1, function(b) filter(b[1] + b[3] * abs(returns), b[2], "recursive", init = start))
  expect_equal(c(fitted(fit), fitted(fit, newdata = returns[-(1:1200)])), rowMeans(paths)[-1859])
  expect_equal(predict(fit)[1], mean(paths[1200, ]))
  influence <- cov(t(paths[1:1199, ]), as.matrix(fit))
  expect_equal(vcov(fit), crossprod(influence) * 0.05 * 0.95 / sigma(fit)^2)
  expect_equal(summary(fit)$statistics[, "SD"], sqrt(diag(vcov(fit))))
  tests <- backtest(fit, returns[-(1:1200)])
  expect_lt(tests$loss, 0.9 * mean(rho(returns[-(1:1200)] - quantile(returns[1:1200], 0.05), 0.05)))
  expect_lt(abs(coef(caviar(simulate(fit, seed = 1)[[1]], n = 1000, seed = 1))[2] - coef(fit)[2]), 0.25)
  for (code in alist(plot(tests), plot(fit, "quantiles"), plot(fit, "impact"))) expect_gt(drawing(eval(code)), 3)
  expect_refusal(predict(fit, 2), "one step")
  expect_refusal(backtest(fit, tau = 0.01), "the one fitted")
  expect_refusal(caviar(abs(returns), model = "asymmetric"), "rise and fall")
  expect_refusal(caviar(returns + 20, model = "igarch"), "sign")
})

test_that("the back-tests match their definitions, keep their size and find clusters", {
  set.seed(1)
  q <- -2 + as.vector(arima.sim(list(ar = 0.9), 1500, sd = 0.1))
  hits <- runif(1500) < 0.05
  held <- function(h) sum(dbinom(h, 1, 0.05, log = TRUE))
  lags <- embed(hits - 0.05, 5)
  expected <- c(
    2 * (logLik(glm(hits ~ 1, binomial)) - held(hits)),
    2 * (logLik(glm(hits[-1] ~ hits[-1500], binomial)) - held(hits[-1])),
    sum(fitted(lm(lags[, 1] ~ lags[, -1] + q[-(1:4)]))^2) / 0.0475
  )
  expect_equal(hit_tests(hits, q, 0.05, FALSE), pchisq(expected, c(1, 2, 6), lower.tail = FALSE), ignore_attr = TRUE,
               tolerance = 1e-6)
  rejected <- t(replicate(600, hit_tests(runif(1500) < 0.1, q, 0.1, FALSE) < 0.05))
  expect_lt(max(abs(colMeans(rejected) - 0.05)), 4 * sqrt(0.05 * 0.95 / 600))
  clustered <- hit_tests(rep(runif(100) < 0.05, each = 3), q[1:300], 0.05, TRUE)
  expect_lt(max(clustered[2:3]), 0.01)
  expect_true(all(is.finite(hit_tests(logical(100), rep(-2, 100), 0.01, TRUE))))
})

test_that("gaps, a constant stretch, prices and zoo objects get a fit, a warning or an error", {
  prices <- EuStockMarkets[1:400, "DAX"]
  short <- list(n = 200, burnin = 100, seed = 1)
  for (f in list(caviar, function(y, ...) qar(y, 0, scale = "garch", ...))) {
    fit <- function(y) suppressWarnings(do.call(f, c(list(y), short)), classes = "quantmc_convergence")
    expect_refusal(fit(replace(returns, 9, NA)), "NA in row 9")
    expect_warning(fit(prices), class = "quantmc_prices")
    expect_warning(flat <- fit(replace(returns[1:400], 101:160, 0)), "constant for 60 values from number 101")
    expect_true(all(is.finite(fitted(flat, 0.05))))
    expect_warning(fitted(fit(returns[1:400]), newdata = prices), class = "quantmc_prices")
    expect_equal(coef(fit(1e6 * returns[1:400]))[[3]] / coef(fit(returns[1:400]))[[3]], 1, tolerance = 0.3)
    skip_if_not_installed("zoo")
    days <- as.Date("2020-01-06") + which(0:599 %% 7 < 5)[1:400] - 1
    expect_identical(as.matrix(fit(zoo::zoo(returns[1:400], days))), as.matrix(fit(returns[1:400])))
    expect_warning(fit(zoo::zoo(returns[1:400], days + 60 * (1:400 > 99))), "after value 99", class = "quantmc_gaps")
  }
  expect_refusal(qar(lh, 1, "weibull", threshold = 1), "edge")
  expect_refusal(qar(c(rep(0, 95), 1:5), 1, threshold = 1) |> quietly(), "15%")
  expect_refusal(qar(lh[1:10], 1, threshold = 1), "too short for a `threshold`")
})

test_that("forecast() objects work with accuracy() and autoplot()", {
  skip_if_not_installed("forecast")
  fit <- qar(window(log10(lynx), end = 1920), 2, threshold = 2, n = 1000, seed = 1)
  found <- forecast::forecast(fit, 14)
  expect_equal(as.vector(found$upper[, "95%"]), as.vector(predict(fit, 14, 0.975)))
  errors <- forecast::accuracy(found, log10(lynx))
  expect_equal(errors[, "MAE"], c(mean(abs(found$residuals[-(1:2)])), mean(abs(log10(lynx) - found$mean))),
               ignore_attr = TRUE)
  risk <- forecast::forecast(caviar(returns, n = 500, seed = 1))
  expect_true(all(diff(c(risk$lower[2:1], risk$mean, risk$upper)) > 0))
  for (one in list(found, risk)) expect_gt(drawing(print(forecast::autoplot(one))), 0)
})
