dax <- EuStockMarkets[1172:1571, "DAX"]

smallest_residual <- function(fit, y, order) {
  lags <- embed(as.numeric(y), order + 1)
  min(lags[, 1] - cbind(1, lags[, -1]) %*% t(as.matrix(fit)[, 0:order + 1]))
}

# The reference is rounded and was itself simulated: its error is taken as 1% of a posterior sd, as
# from 10,000 effective draws, plus the rounding.
expect_reference <- function(fit, mean, sd, rounding, sd_rounding) {
  expect_moments(fit, mean, sd, slack = 0.01 * sd + rounding / sqrt(12), sd_slack = 0.01 * sd + sd_rounding / sqrt(12))
}

test_that("Lake Huron matches the reference, by both methods", {
  expect_silent(fit <- qar_exp(LakeHuron, 3, n = 20000, chains = 2, seed = 1))
  for (fit in list(fit, qar_exp(LakeHuron, 3, n = 20000, thin = 40, method = "metropolis", seed = 1))) {
    expect_identical(coda::varnames(fit), c("a0", "a1", "a2", "a3", "gamma"))
    expect_reference(
      fit, c(2.75, 1.174, -0.515, 0.3336, 0.778), c(6.71, 0.033, 0.032, 0.0236, 0.081),
      c(0.01, 1e-3, 1e-3, 1e-4, 1e-3), c(0.01, 1e-3, 1e-3, 1e-4, 1e-3)
    )
    expect_gte(smallest_residual(fit, LakeHuron, 3), 0)
  }
})

test_that("DAX matches the reference, and the user hears that the prior holds its intercept", {
  expect_warning(fit <- qar_exp(dax, 4, n = 15000, chains = 2, seed = 1), "`a0`", class = "quantmc_strong_prior")
  expect_reference(
    fit, c(27.2, 1.055, 0.553, 0.052, -0.698, 0.01233), c(9.06, 0.138, 0.146, 0.060, 0.042, 0.00062),
    c(0.1, 1e-3, 1e-3, 1e-3, 1e-3, 1e-5), c(0.01, 1e-3, 1e-3, 1e-3, 1e-3, 1e-5)
  )
  expect_gte(smallest_residual(fit, dax, 4), 0)
})

test_that("order 0 matches its closed form", {
  y <- qar_simulate(30, 2, 0.5, seed = 1)
  # With a flat prior, (rate + R) / (rate + R at the edge) is Pareto.
  edge <- 0.5 + sum(y - min(y))
  expect_means(qar_exp(y, 0, Inf, n = 40000, seed = 1), c(min(y) - edge / (30 * 29), 30 / edge))
})

test_that("a logistic autoregression matches quadrature", {
  y <- as.numeric(lh)
  log_density <- function(at) {
    gamma <- pmax(at[, 3], 1e-9)
    terms <- sum_rows(cbind(1, y[-48]), at, function(i, fitted) dlogis(y[i + 1], fitted, 1 / gamma, log = TRUE))
    terms - 0.5 * gamma - rowSums(at[, 1:2]^2) / 200
  }
  fit <- qar(y, 1, "logistic", prior_sd = 10, prior_rate = 0.5, n = 20000, seed = 1)
  expect_posterior(fit, log_density, 1:3, points = 41)
})

test_that("each family recovers simulated parameters", {
  pareto <- qar_family(function(tau, xi) ((1 - tau)^-xi - 1) / xi, c(xi = 0.3), lower = 0)
  cases <- list(
    list("exponential", NULL, 5000), list("weibull", 2, 600), list("logistic", NULL, 600),
    list("gld", c(0.2, -0.1), 400), list(pareto, 0.2, 200)
  )
  for (case in cases) {
    y <- qar_simulate(case[[3]], c(-0.6, 0.3, 0.6), 1.6, case[[1]], case[[2]], seed = 1)
    fit <- qar(y, 2, case[[1]], n = 2500, seed = 1)
    sd <- sqrt(diag(vcov(fit)))
    expect_lt(max(abs(coef(fit) - c(-0.6, 0.3, 0.6, 1.6, case[[2]])) / sd), 4)
    expect_lt(max(sd[2:3]), 0.06)
    if (identical(case[[1]], "exponential")) expect_gte(smallest_residual(fit, y, 2), 0)
  }
})

test_that("the numerical route agrees with qar_exp()", {
  exact <- qar_exp(lh, 1, n = 1e5, seed = 1)
  family <- qar_family(function(tau) -log(1 - tau))
  numerical <- qar(lh, 1, family, prior_sd = 10, prior_rate = 0.5, n = 15000, seed = 1)
  sd <- apply(exact, 2, sd)
  expect_moments(numerical, coef(exact), sd, slack = diagnostics(exact)$mcse, sd_slack = sd / 200)
  expect_gte(smallest_residual(numerical, lh, 1), 0)
  lags <- embed(as.numeric(lh), 2)
  first <- as.matrix(numerical)[1, ]
  expect_equal(log_lik(numerical)[1, ], dexp(lags[, 1] - first[1] - first[2] * lags[, 2], first[3], log = TRUE),
               tolerance = 1e-6)
})

test_that("the order is chosen on a common sample", {
  table <- quietly(qar_select(LakeHuron, 1:4, seed = 1))
  expect_equal(table$AIC, c(334, 301, 246, 244), tolerance = 0.003)
  expect_gt(drawing(plot(table)), 3)
  skip_if_not_installed("loo")
  fit <- qar_exp(lh[-1], 1, n = 2000, seed = 1)
  peer <- suppressWarnings(loo::waic(log_lik(fit)))$estimates["waic", 1]
  expect_equal(qar_select(lh, 1:2, n = 2000, seed = 1)$WAIC[1], peer)
})

test_that("residuals, fitted quantiles and the likelihood follow the model, on the series' time axis", {
  fit <- qar_exp(LakeHuron, 3, seed = 1)
  lags <- embed(as.numeric(LakeHuron), 4)
  location <- drop(cbind(1, lags[, -1]) %*% coef(fit)[1:4])
  expect_equal(residuals(fit), ts(coef(fit)[[5]] * (lags[, 1] - location), 1878))
  expect_equal(fitted(fit, 0.9), ts(location + mean(qexp(0.9, fit[, "gamma"])), 1878), ignore_attr = "names")
  expect_equal(AIC(fit), 10 - 2 * sum(dexp(lags[, 1] - location, coef(fit)[[5]], log = TRUE)))
  expect_equal(tsp(predict(fit, 3)), c(1973, 1975, 1))
  expect_equal(dim(predict(fit, 1, c(0.1, 0.9))), 1:2)
  for (type in c("quantiles", "qq", "predictive", "forecast")) expect_gt(drawing(plot(fit, type)), 3)
})

test_that("forecasts average over the posterior", {
  fit <- qar_exp(lh, 2, seed = 1)
  d <- as.data.frame(fit)
  location <- d$a0 + d$a1 * lh[48] + d$a2 * lh[47]
  tau <- c(0.01, 0.5, 0.95)
  forecast <- predict(fit, 3, tau, paths = 1e6)
  expect_equal(vapply(forecast[1, ], function(x) mean(pexp(x - location, d$gamma)), 0), tau, tolerance = 1e-5,
               ignore_attr = TRUE)
  expect_equal(predictive_density(fit, c(2, 3)), vapply(2:3, function(x) mean(dexp(x - location, d$gamma)), 0))
  expect_equal(predict(fit, type = "mean")[1], mean(location + 1 / d$gamma))
  set.seed(1)
  first <- location + rexp(1e5, d$gamma)
  second <- d$a0 + d$a1 * first + d$a2 * lh[48] + rexp(1e5, d$gamma)
  third <- d$a0 + d$a1 * second + d$a2 * first + rexp(1e5, d$gamma)
  expect_means(coda::mcmc(third), c(tau, predict(fit, 3, type = "mean")[3]), function(x) {
    cbind(outer(x[, 1], forecast[3, ], "<"), x)
  }, slack = c(sqrt(tau * (1 - tau) / 1e6), 0))
  replicates <- simulate(fit, 4000, seed = 1)
  expect_equal(unlist(replicates[2, 1:2]), c(sim_1 = lh[2], sim_2 = lh[2]))
  expect_means(coda::mcmc(unlist(replicates[3, ])), mean(d$a0 + d$a1 * lh[2] + d$a2 * lh[1] + 1 / d$gamma))
})

test_that("lagged() feeds bqr(), and compare_rq() takes an autoregression", {
  expect_equal(lagged(1:4, 1:2), cbind("1" = c(NA, 1:3), "2" = c(NA, NA, 1:2)))
  y <- qar_simulate(200, c(-0.6, 0.3, 0.6), 1.6, seed = 1)
  lags <- embed(y, 3)
  by_hand <- bqr(lags[, 1] ~ lags[, -1], seed = 1)
  expect_equal(as.matrix(bqr(y ~ lagged(y, 1:2), seed = 1)), as.matrix(by_hand), ignore_attr = TRUE)
  skip_if_not_installed("quantreg")
  fit <- qar_exp(y, 2, seed = 1)
  table <- compare_rq(fit, 0.25, plot = FALSE)
  expect_equal(table$rq, unname(coef(quantreg::rq(lags[, 1] ~ lags[, -1], 0.25))))
  expect_equal(drop(cbind(1, lags[, -1]) %*% table$estimate), fitted(fit, 0.25))
})

test_that("a series in other units warns of the priors, and flat ones follow the units", {
  expect_warning(qar_exp(lh * 1e6, 1, seed = 1), "prior_sd = Inf", class = "quantmc_strong_prior")
  expect_warning(qar_exp(lh / 1e6, 1, seed = 1), "prior_rate", class = "quantmc_strong_prior")
  for (family in c("exponential", "logistic")) {
    plain <- qar(lh, 1, family, prior_sd = Inf, prior_rate = 0.5, seed = 1)
    for (unit in c(1e-9, 1e9)) {
      scaled <- qar(lh * unit, 1, family, prior_sd = Inf, prior_rate = 0.5 * unit, seed = 2)
      expect_means(scaled, coef(plain), function(d) t(t(d) / c(unit, 1, 1 / unit)), diagnostics(plain)$mcse)
    }
  }
})

test_that("the default priors follow the units, in every family but the exponential", {
  y <- as.numeric(Nile)
  loss <- function(p) -sum(dlogis(y[-1], 900 + 100 * p[1] + p[2] * (y[-100] - 900), exp(p[3]), log = TRUE))
  expect_silent(fit <- qar(Nile, family = "logistic", seed = 1))
  expect_lt(abs(coef(fit)[["a1"]] - optim(c(0, 0, 4), loss)$par[2]), 0.1 * sd(fit$a1))
  for (family in list("logistic", "weibull", "gld", qar_family(function(tau) -log(-log(tau))))) {
    fit <- function(y, seed) {
      expect_silent(suppressWarnings(qar(y, 1, family, n = 1000, seed = seed), classes = "quantmc_convergence"))
    }
    plain <- fit(y[1:50], 1)
    for (unit in c(1e-9, 1e9)) {
      in_old_units <- function(d) cbind(d[, 2], d[, 3] * unit)
      expect_means(fit(unit * (y[1:50] + 1e5), 2), coef(plain)[2:3], in_old_units, diagnostics(plain)$mcse[2:3])
    }
  }
  expect_warning(published <- qar(Nile, seed = 1), class = "quantmc_strong_prior")
  expect_identical(as.matrix(published), as.matrix(quietly(qar_exp(Nile, 1, 10, 0.5, seed = 1))))
  expect_warning(qar(lh / 1e6, 1, "logistic", prior_rate = 0.5, seed = 1), "lower `prior_rate`")
})

test_that("a faulty series or family is refused with its cause", {
  for (f in list(qar_exp, qar, qar_select)) {
    expect_refusal(f(c(lh, NA)), "`y` is NA in row 49")
    expect_refusal(f(c(1, 3, 2, 4), 3), "too short")
    expect_refusal(f(rep(2, 30)), "constant")
    expect_refusal(f(EuStockMarkets), "4 columns")
    expect_refusal(f(1:30, 1), "exactly linear")
    expect_refusal(f(c("1,5", "2")), "\"1,5\"")
  }
  expect_refusal(qar_family(function(tau) -tau), "increasing")
  expect_refusal(qar_family(function(tau) 1), "for each value")
  expect_refusal(qar_family(function(tau, gamma) tau, c(gamma = 1)), "distinct names")
})
