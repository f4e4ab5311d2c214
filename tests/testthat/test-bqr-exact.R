methods <- c("auto", "gibbs", "metropolis")

test_that("every method matches quadrature and the known answers on engel", {
  engel <- engel_data()
  x <- cbind(1, engel$income)
  known <- rbind(
    c(112.85, 0.39349, 13.02, 0.01578, 16.609), c(85.404, 0.55647, 14.72, 0.01627, 37.686),
    c(65.487, 0.68590, 12.18, 0.01361, 14.556)
  )
  for (k in 1:3) {
    tau <- c(0.1, 0.5, 0.9)[k]
    fits <- lapply(methods, function(m) bqr(foodexp ~ income, tau, engel, method = m, n = 15000, chains = 3, seed = k))
    exact <- expect_posterior(fits[[1]], function(beta) -235 * log(total_loss(x, engel$foodexp, beta, tau)),
                              points = 201)
    sigma <- sum(exact$weights * total_loss(x, engel$foodexp, exact$at, tau)) / 234
    expect_equal(unname(c(exact$mean, exact$sd, sigma)) / known[k, ], rep(1, 5), tolerance = 5e-4)
    for (fit in fits) {
      expect_moments(fit, exact$mean, exact$sd)
      expect_means(fit, sigma, function(d) d[, "sigma"])
    }
  }
  for (method in methods) {
    fit <- bqr(foodexp ~ income, 0.5, engel, sigma = 1, method = method, n = 30000, thin = 3, seed = 1)
    expect_identical(coda::varnames(fit), c("(Intercept)", "income"))
    expect_moments(fit, c(82.632, 0.55851), c(2.130, 0.002262), slack = c(5e-4, 5e-6), sd_slack = c(5e-4, 5e-7))
  }
})

hard_cases <- local({
  set.seed(1)
  heavy <- rt(80, 1)
  list(
    "20 rows" = list(x = rnorm(20), y = rnorm(20), tau = 0.5),
    "tau 0.02" = list(x = rnorm(100), y = rt(100, 3), tau = 0.02),
    "tied responses" = list(x = rep(0:3, 25), y = sample(5, 100, replace = TRUE), tau = 0.4),
    "a level with four rows" = list(x = rep(1:0, c(4, 96)), y = rnorm(100), tau = 0.8),
    "a heavy-tailed predictor" = list(x = heavy, y = heavy + rt(80, 2), tau = 0.25)
  )
})
for (name in names(hard_cases)) {
  test_that(paste("every method matches quadrature with", name), {
    case <- hard_cases[[name]]
    fits <- lapply(methods, function(method) {
      thin <- if (method == "auto") 1 else 5
      quietly(bqr(y ~ x, case$tau, case[1:2], method = method, n = 15000, thin = thin, chains = 3, seed = 1))
    })
    log_density <- function(beta) -length(case$y) * log(total_loss(cbind(1, case$x), case$y, beta, case$tau))
    exact <- expect_posterior(fits[[1]], log_density)
    for (fit in fits[-1]) expect_moments(fit, exact$mean, exact$sd)
  })
}

test_that("weights, an offset and a normal prior enter the posterior as stated", {
  data <- transform(line_data(40), w = rep(1:4, 10))
  log_density <- function(beta) {
    loss <- total_loss(cbind(1, data$x), data$y - data$z, beta, 0.3, data$w / 2.5)
    -40 * log(loss) + dnorm(beta[, 1], 2, 0.5, log = TRUE) + dnorm(beta[, 2], 0, 0.2, log = TRUE)
  }
  prior <- prior_normal(c(2, 0), c(x = 0.2, "(Intercept)" = 0.5))
  for (method in methods) {
    fit <- bqr(y ~ x + offset(z), 0.3, data, weights = w, prior = prior, method = method, n = 40000, seed = 1)
    expect_posterior(fit, log_density, points = 151)
  }
})

test_that("the staged set-up for many rows is exact too", {
  data <- line_data(6000)
  fit <- bqr(y ~ x, 0.8, data, n = 20000, chains = 2, seed = 1)
  expect_posterior(fit, function(beta) -6000 * log(total_loss(cbind(1, data$x), data$y, beta, 0.8)), points = 61)
})

test_that("auto and gibbs agree with many coefficients", {
  set.seed(1)
  x <- matrix(rnorm(300 * 24), 300)
  y <- rowSums(x) + rt(300, 3)
  reference <- bqr(y ~ x, 0.7, method = "gibbs", n = 60000, seed = 1)
  checks <- diagnostics(reference)
  sd <- apply(reference, 2, sd)
  fit <- bqr(y ~ x, 0.7, n = 10000, seed = 2)
  expect_moments(fit, colMeans(reference), sd, slack = checks$mcse, sd_slack = sd / sqrt(2 * checks$ess_tail))
})

test_that("the asymmetric Laplace functions agree with each other", {
  at <- c(-4, 0.5, 1, 9)
  areas <- vapply(at, function(q) integrate(dald, -Inf, q, 1, 2, 0.3, rel.tol = 1e-9)$value, 0)
  expect_equal(pald(at, 1, 2, 0.3), areas)
  expect_equal(pald(1, 1, 2, 0.3), 0.3)
  for (lower in c(TRUE, FALSE)) {
    far <- c(-900, at, 900)
    expect_equal(qald(pald(far, 1, 2, 0.3, lower, log.p = TRUE), 1, 2, 0.3, lower, log.p = TRUE), far)
  }
  expect_equal(qald(c(0, 1, NA)), c(-Inf, Inf, NA))
  set.seed(1)
  expect_means(coda::mcmc(rald(1e5, 1, 2, 0.3)), areas, function(x) outer(x[, 1], at, "<"))
})
