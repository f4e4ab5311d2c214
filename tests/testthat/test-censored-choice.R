# Normal errors, censored at 0 for about a quarter of the rows. The Laplace shape biases the 0.1 quantile.
censored_rows <- function(rows = 400) {
  data <- line_data(rows)
  replace(data, c("latent", "y"), list(data$y, pmax(data$y, 0)))
}
tobit <- function(formula = y ~ x, tau = 0.1, data = censored_rows(), n = 200, seed = 1, ...) {
  bqr(formula, tau, data, family = "tobit", n = n, burnin = 100, seed = seed, ...)
}
chosen <- function(...) model_of(quietly(tobit(...)))$likelihood

test_that("auto takes the joint likelihood where the Laplace shape would bias a censored fit, and says so", {
  data <- censored_rows(2000)
  fit <- quietly(tobit(data = data, n = 500))
  errors <- function(fit) abs(coef(fit) - c(1 + qnorm(0.1), 1)) / sqrt(diag(vcov(fit)))
  expect_lt(max(errors(fit)), 3)
  expect_gt(max(errors(quietly(tobit(data = data, n = 500, likelihood = "laplace")))), 3)
  expect_match(heading(fit), "\"joint\", as the Laplace shape would bias the fit at tau = 0.1", all = FALSE)
  expect_false("quantmc_shape" %in% causes(tobit()))
  expect_identical(quietly(tobit())$x, quietly(tobit(likelihood = "joint"))$x)
})

test_that("it leaves a sound fit as it was", {
  expect_identical(as.matrix(tobit(tau = 0.9)), as.matrix(tobit(tau = 0.9, likelihood = "laplace")))
  data <- transform(censored_rows(), y = pmax(1 + x + rald(400, 0, 0.15, 0.1), 0))
  expect_false(chosen(data = data) == "joint")
})

test_that("the choice depends on the data alone, and uses none of R's random numbers", {
  data <- censored_rows(150)
  tau <- c(0.1, 0.15, 0.2, 0.25, 0.3, 0.5)
  choices <- function(...) vapply(tau, function(tau) chosen(tau = tau, data = data, ...), "")
  before <- .Random.seed
  first <- choices(n = 2)
  expect_identical(.Random.seed, before)
  expect_setequal(first, c("joint", "laplace"))
  expect_identical(choices(n = 30, seed = 2, chains = 2, cores = 2), first)
})

test_that("it warns instead where the joint likelihood is not allowed, or would do harm", {
  settings <- list(method = "gibbs", sigma = 0.17, likelihood = "laplace")
  for (name in names(settings)) {
    expect_true("quantmc_shape" %in% causes(fit <- do.call(tobit, settings[name])))
    expect_false(is_joint(fit))
  }
  quietly(expect_warning(tobit(I(y + 1) ~ 0 + x + z, left = 1), "cannot be used here", class = "quantmc_shape"))
  quietly(expect_warning(tobit(prior = prior_spike_slab(), tau = c(0.1, 0.2)), "one `tau`", class = "quantmc_shape"))
  quietly(expect_warning(tobit(ceiling(y) ~ x), "tied values", class = "quantmc_shape"))

  # The lower quantiles are linear and far from the limit. The upper ones are neither.
  set.seed(1)
  x <- runif(1500, -1, 1)
  u <- runif(1500)
  data <- data.frame(x, y = pmin(x + qnorm(u) + 12 * pmax(u - 0.4, 0) * (x + 1)^3, 6))
  bent <- function() tobit(tau = c(0.25, 0.75), data = data, left = -Inf, right = 6)
  quietly(expect_warning(fit <- bent(), "distort the fit at 0.25", class = "quantmc_shape"))
  expect_lt(max(abs(coef(fit)[, 1] - c(qnorm(0.25), 1)) / sqrt(diag(vcov(fit)[[1]]))), 3)
})

test_that("the fit keeps its columns, and extend() equals a longer run", {
  for (formula in c(y ~ x, y ~ x + s(z, k = 4))) {
    run <- function(...) quietly(tobit(formula, c(0.1, 0.5), chains = 2, ...))
    fit <- run(n = 20)
    expect_true(is_joint(fit))
    expect_identical(coda::varnames(fit), coda::varnames(run(n = 2, likelihood = "calibrated")))
    expect_identical(as.matrix(quietly(extend(unserialize(serialize(fit, NULL)), 30))), as.matrix(run(n = 50)))
    expect_equal(sigma(fit), colMeans(fit$sigma), ignore_attr = TRUE)
    expect_equal(coef(fit, tau = c(0.3, 0.5))[, 2], coef(fit)[, 2])
  }
})

test_that("sigma is the textbook scale given each draw, under every kind of censoring", {
  # The conditional distribution function of sigma, by quadrature.
  rank_of <- function(spec, coefficients, sigma, tau) {
    ends <- lapply(spec[c("lower", "upper")], function(end) end - drop(spec$x %*% coefficients))
    seen <- spec$lower == spec$upper
    grid <- sigma * exp(seq(-1.005, 1.005, by = 0.01))
    logs <- vapply(grid, function(s) {
      chances <- laplace_cdf(ends$upper / s, tau) - laplace_cdf(ends$lower / s, tau)
      sum(spec$weights * ifelse(seen, -rho(ends$lower, tau) / s - log(s), log(chances)))
    }, 0)
    weighted.mean(grid < sigma, exp(logs - max(logs)))
  }
  data <- censored_rows(200)
  y <- data$latent
  bounds <- list(
    list(lower = ifelse(y < 0, -Inf, y), upper = pmax(y, 0)),
    list(lower = pmin(y, 1), upper = ifelse(y > 1, Inf, y)),
    list(lower = ifelse(y < 0, -Inf, floor(y)), upper = ifelse(y > 3, Inf, pmax(ceiling(y), 0)))
  )
  for (ends in bounds) for (tau in c(0.2, 0.8)) for (start in c(0.01, 10)) {
    spec <- c(ends, list(x = cbind(1, data$x), weights = rep(c(0.5, 1.5), 100)))
    coefficients <- c(1 + qnorm(tau), 1)
    gamma <- precision_posterior(spec, t(coefficients), tau, start)
    p <- c(0.05, 0.5, 0.95)
    ranks <- vapply(gamma[2] / qgamma(1 - p, gamma[1]), rank_of, 0, spec = spec, coefficients = coefficients, tau = tau)
    # A twentieth of a standard deviation is under the Monte Carlo error of 400 draws.
    expect_lt(max(abs(qnorm(ranks) - qnorm(p))), 0.05)
  }

  fit <- quietly(tobit(n = 100))
  ranks <- apply(as.matrix(fit), 1, function(draw) rank_of(model_of(fit)$spec, draw[1:2], draw[3], 0.1))
  expect_gt(ks.test(ranks, "punif")$p.value, 0.001)
})

test_that("it keeps the Laplace shape, and says why, where the joint model would miss the data", {
  skip_if_not_installed("ggplot2")
  stones <- as.data.frame(ggplot2::diamonds[seq(1, 53940, 90), ])
  set.seed(1)
  limit <- sample(stones$price[stones$price > 1700], nrow(stones), replace = TRUE)
  seen <- survival::Surv(pmin(stones$price, limit), stones$price <= limit)
  quietly(expect_warning(fit <- bqr(seen ~ carat, 0.5, stones, n = 200, seed = 1), "misses along `carat`",
                         class = "quantmc_shape"))
  expect_false(is_joint(fit))
})
