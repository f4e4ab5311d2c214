products <- function(d) cbind(d[-1, ]^2, d[-1, 1] * d[-1, 2], d[-1, 1] * d[-nrow(d), 1])

test_that("the bivariate normal has its variances, correlation and autocorrelation", {
  expect_means(gibbs_binorm(40000, 0.7, chains = 3, seed = 1), c(1, 1, 0.7, 0.49), products)
  expect_moments(gibbs_binorm(40000, -0.5, c(1, -2), c(0.1, 30), seed = 1), c(1, -2), c(0.1, 30))
})

test_that("the general sampler agrees, with either scan and with Metropolis blocks", {
  draw <- function(other) function(s) rnorm(1, 0.7 * s[[other]], sqrt(0.51))
  exact <- list(x = draw("y"), y = draw("x"))
  start <- list(y = 0, x = 0)
  expect_means(gibbs(exact, start, 30000, seed = 1), c(1, 1, 0.7, 0.49), products)
  expect_means(gibbs(exact, start, 60000, "random", seed = 1), c(1, 1, 0.7, (1 + 0.49) / 2), products)
  mixed <- list(
    x = mh_step(function(s) -(s$x - 0.7 * s$y)^2 / 1.02),
    y = mh_step(function(value, s) -(value - 0.7 * s$x)^2 / 1.02, sigma = 2)
  )
  fit <- gibbs(mixed, start, 40000, seed = 1)
  expect_means(fit, c(1, 1, 0.7), function(d) products(d)[, 1:3])
  expect_named(acceptance_rate(fit), c("x", "y"))
})

test_that("blocks keep their shape", {
  fit <- gibbs(list(m = function(s) t(s$m), v = function(s) s$v[c("b", "a")]),
               list(m = matrix(1:4, 2), v = c(a = 5, b = 6)), 2)
  expect_equal(as.matrix(fit)[2, ], c("m[1,1]" = 1, "m[2,1]" = 3, "m[1,2]" = 2, "m[2,2]" = 4, "v[1]" = 6, "v[2]" = 5))
})

test_that("the energy data match quadrature and the known answer", {
  for (tau2 in c(1e4, 10)) {
    rate <- function(theta) 0.1 + vapply(theta, function(t) sum((energy - t)^2), 0) / 2
    log_marginal <- function(theta) dnorm(theta, mean(energy), sqrt(tau2), log = TRUE) - 8.1 * log(rate(theta))
    fit <- gibbs_normal(energy, mean(energy), tau2, 0.1, 0.1, 40000, chains = 2, seed = 1)
    exact <- expect_posterior(fit, log_marginal, 1)
    variance <- sum(exact$weights * rate(exact$at) / 7.1)
    expect_means(fit, variance, function(d) d[, "sigma2"])
  }
  expect_equal(unname(signif(c(exact$mean, exact$sd, sqrt(variance)), 4)), c(870.5, 3.160, 388.8))
})

test_that("the multivariate normal matches quadrature, and the known answers on mtcars", {
  y <- as.matrix(mtcars[c("mpg", "cyl")])
  # The precision integrates out, and has a Wishart conditional.
  check <- function(psi0, mu0, nu0) {
    scatter <- function(mu) diag(2) + crossprod(t(t(y) - mu))
    log_marginal <- function(at) {
      apply(at, 1, function(mu) -psi0 * sum((mu - mu0)^2) / 2 - (nu0 + 32) / 2 * log(det(scatter(mu))))
    }
    fit <- gibbs_mvnorm(mtcars[c("mpg", "cyl")], psi0 * diag(2), mu0, nu0, diag(2), 30000, seed = 1)
    exact <- expect_posterior(fit, log_marginal, points = 61)
    lambda <- apply(exact$at, 1, function(mu) (nu0 + 32) * solve(scatter(mu))[-2]) %*% exact$weights
    expect_means(fit, drop(lambda), function(d) d[, c("lambda[1,1]", "lambda[1,2]", "lambda[2,2]")])
    unname(c(exact$mean, lambda))
  }
  check(1, c(18, 5), 3)
  expect_equal(check(1e6, c(2, 2), 1) / c(2, 2, 0.00706, -0.0229, 0.1239), rep(1, 5), tolerance = 2e-3)
  expect_equal(check(1e6, c(2, 2), 1e4) / c(2.0003, 2.001, 2.145, -6.945, 37.66), rep(1, 5), tolerance = 2e-3)
})

test_that("the non-conjugate covariance model matches importance sampling from the prior", {
  set.seed(1)
  count <- 1e6
  prior <- cbind(matrix(rnorm(2 * count), count), t(matrix(rWishart(count, 2, diag(2)), 4))[, -2])
  determinant <- prior[, 3] * prior[, 5] - prior[, 4]^2
  logs <- -1.5 * log(pmax(determinant, 1e-300))
  for (i in 1:3) {
    r <- cbind(three_rows[i, 1] - prior[, 1], three_rows[i, 2] - prior[, 2])
    form <- prior[, 5] * r[, 1]^2 - 2 * prior[, 4] * r[, 1] * r[, 2] + prior[, 3] * r[, 2]^2
    logs <- logs - form / (2 * abs(determinant))
  }
  weights <- prop.table(exp(logs - max(logs)))
  truth <- colSums(prior * weights)
  fit <- mh_mvnorm(three_rows, 0, diag(2), 2, diag(2), 20000, thin = 5, chains = 2, seed = 1)
  expect_means(fit, truth, slack = sqrt(colSums((weights * t(t(prior) - truth))^2)))
  draws <- as.matrix(fit)
  expect_true(all(draws[, "Sigma[1,1]"] * draws[, "Sigma[2,2]"] > draws[, "Sigma[1,2]"]^2))
})

test_that("both regression samplers match the closed form on cars", {
  ordinary <- lm(dist ~ speed + I(speed^2), cars)
  variance <- deviance(ordinary) / 43
  sd <- sqrt(diag(vcov(ordinary)) * 47 / 43)
  expect_equal(unname(c(sd, variance)) / c(15.491, 2.1267, 0.068968, 251.74), rep(1, 4), tolerance = 1e-4)
  direct <- bayes_lm(dist ~ speed + I(speed^2), cars, n = 40000, seed = 1)
  slow <- update(direct, method = "independence", n = 5000, thin = 1000)
  for (fit in list(direct, slow)) {
    expect_moments(fit, coef(ordinary), sd)
    expect_means(fit, variance, function(d) d[, "sigma2"])
  }
  expect_lt(acceptance_rate(slow), 0.1)
  expect_equal(fitted(direct) + residuals(direct), cars$dist, ignore_attr = TRUE)
})

test_that("a covariance must be symmetric and positive definite, wherever it is given", {
  uses <- list(
    sigma = function(m) rw_metropolis(function(x) 0, m, c(0, 0)), cov = function(m) target_normal(c(0, 0), m),
    covs = function(m) target_mixture(list(c(0, 0)), list(m)), psi0 = function(m) gibbs_mvnorm(three_rows, m, 0, 2, 1),
    s0 = function(m) gibbs_mvnorm(three_rows, 1, 0, 2, m), c0 = function(m) mh_mvnorm(three_rows, 0, m, 2, 1),
    v0 = function(m) mh_mvnorm(three_rows, 0, 1, 2, m)
  )
  for (name in names(uses)) {
    expect_refusal(uses[[name]](matrix(c(1, 0.5, 0, 1), 2)), paste0(name, "` is not symmetric"))
    expect_refusal(uses[[name]](matrix(c(1, 2, 2, 1), 2)), paste0(name, "` is not positive definite"))
    expect_refusal(uses[[name]](diag(3)), paste0(name, "` must be a 2 x 2"))
  }
})
