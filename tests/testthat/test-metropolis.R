test_that("both spellings of the classroom call sample Student's t", {
  short <- rw_metropolis(4, 2, 25, 2000, seed = 1)
  expect_identical(as.matrix(rw_metropolis(nu = 4, sigma = 2, x0 = 25, n = 2000, seed = 1)), as.matrix(short))
  expect_equal(dim(short), c(2000, 1))
  long <- rw_metropolis(4, 2, 0, 50000, chains = 4, seed = 1)
  expect_means(long, c(0.05, 0.5, 0.8), function(x) outer(x[, 1], qt(c(0.05, 0.5, 0.8), 4), "<"))
})

test_that("the four t4 step sizes have their known acceptance rates", {
  set.seed(1)
  starts <- as.list(rt(2000, 4))
  for (k in 1:4) {
    # Many short chains from the target itself: the smallest step mixes too slowly for one long one.
    fit <- rw_metropolis(4, c(0.05, 0.5, 2, 16)[k], starts, 200, chains = 2000, seed = k)
    expect_means(coda::mcmc(acceptance_rate(fit)), c(0.985, 0.854, 0.538, 0.098)[k], slack = 3e-4)
  }
  expect_gt(min(rw_metropolis(4, 0.05, 25, 2000, seed = 1)), qt(0.99, 4))
})

test_that("a beta target with uniform proposals has its known mean and acceptance", {
  flat <- proposal_independent(function() runif(1), function(to) 0)
  fit <- metropolis_hastings(target_beta(2.7, 6.3), flat, 0.5, 20000, chains = 2, seed = 1)
  expect_moments(fit, 0.3, sqrt(0.021))
  expect_means(fit, 0.455, function(x) diff(x) != 0, slack = 3e-4)
})

test_that("asymmetric proposals are corrected for", {
  scaling <- proposal_custom(function(from) rlnorm(1, log(from)), function(to, from) dlnorm(to, log(from), log = TRUE))
  wide <- proposal_independent(function() rexp(1, 0.25), function(to) dexp(to, 0.25, log = TRUE))
  for (proposal in list(scaling, wide)) {
    fit <- metropolis_hastings(function(x, k) dgamma(x, k, log = TRUE), proposal, 1, 20000, k = 3, seed = 1)
    expect_moments(fit, 3, sqrt(3))
  }
})

test_that("uniform steps sample a gamma target, and stay within their half-width", {
  fit <- rw_metropolis(target_gamma(3, 1), 1, 3, 1e5, step = "uniform", chains = 3, seed = 1)
  expect_moments(fit, 3, sqrt(3))
  expect_equal(max(abs(diff(fit[[1]]))), 1, tolerance = 1e-3)
})

test_that("the normal mixture has its known mean under every proposal", {
  target <- target_mixture(
    list(c(4, 5), c(0.7, 3.5)), list(matrix(c(1, 0.7, 0.7, 1), 2), matrix(c(1, -0.7, -0.7, 1), 2)), c(1, 1)
  )
  for (sigma in list(0.01 * diag(2), diag(2), 100 * diag(2), NULL)) {
    fit <- rw_metropolis(target, sigma, n = 10000, thin = 50, burnin = 5000, chains = 2, seed = 1)
    expect_moments(fit, c(2.35, 4.25), sqrt(1 + c(1.65, 0.75)^2))
  }
})

test_that("a covariance matrix is the covariance of the step", {
  sigma <- matrix(c(4, -1.5, -1.5, 1), 2)
  for (step in c("normal", "uniform")) {
    fit <- rw_metropolis(function(x) 0, sigma, c(0, 0), 20000, step = step, seed = 1)
    expect_means(fit, c(4, -1.5, 1), function(x) diff(x)[, c(1, 1, 2)] * diff(x)[, c(1, 2, 2)])
  }
})

test_that("bounds truncate the target, which is never asked beyond them", {
  target <- function(x) if (x < 0) stop("out of bounds") else -x^2 / 2
  expect_moments(rw_metropolis(target, 1.5, 1, 40000, lower = 0, seed = 1), sqrt(2 / pi), sqrt(1 - 2 / pi))
})

test_that("adaptation learns scales a million apart, and stays finite over millions of iterations", {
  sd <- c(1e-3, 1, 1e3)
  target <- target_normal(c(a = 0, b = 5, c = 0), outer(sd, sd) * 0.9^abs(outer(1:3, 1:3, "-")))
  fit <- rw_metropolis(target, n = 20000, chains = 2, seed = 1)
  expect_identical(coda::varnames(fit), c("a", "b", "c"))
  expect_moments(fit, c(0, 5, 0), sd)
  expect_gt(min(diagnostics(fit)$ess_bulk), 1500)
  expect_moments(rw_metropolis(target, burnin = 3e6, seed = 1), c(0, 5, 0), sd)
})

test_that("a recorded run replays in plain R", {
  target <- function(x) dt(x[["a"]], 4, log = TRUE) + dnorm(x[["b"]], x[["a"]], log = TRUE)
  fit <- extend(rw_metropolis(target, 1.5, c(a = 3, b = 0), 120, record = TRUE, seed = 1), 80)
  record <- proposals(fit)
  state <- c(a = 3, b = 0)
  replayed <- list(state)
  probability <- numeric()
  for (i in seq_len(nrow(record))) {
    proposal <- c(a = record$to.a[i], b = record$to.b[i])
    probability[i] <- min(1, exp(target(proposal) - target(state)))
    if (record$uniform[i] < probability[i]) state <- proposal
    replayed[[i + 1]] <- state
  }
  expect_equal(record$probability, probability)
  expect_identical(do.call(rbind, replayed), as.matrix(fit))
  expect_equal(mean(record$accepted), acceptance_rate(fit))
  expect_gt(drawing(plot(fit, "path")), drawing(plot(ar1_chain(0.5, n = 9), "trace")))
})

test_that("an AR(1) chain has its stationary variance", {
  expect_moments(ar1_chain(0.9, n = 50000, burnin = 200, chains = 3, seed = 1), 0, sqrt(1 / 0.19))
})

test_that("the densities that plots draw are the true ones", {
  at <- seq(0.01, 9, length.out = 2000)
  density_of <- function(fit, column = 1) as.vector(true_density(model_of(fit), column, at))
  expect_equal(density_of(rw_metropolis(target_gamma(3, 2), 1, 1, 1)), dgamma(at, 3, 2))
  expect_equal(density_of(rw_metropolis(function(x) 2 * log(x) - 2 * x, 1, 1, 1)), dgamma(at, 3, 2), tolerance = 1e-4)
  expect_equal(density_of(gibbs_binorm(1, 0.7, 1:2, 3:4), 2), dnorm(at, 2, 4))
  mixture <- target_mixture(list(1:2, 3:4), list(diag(2), matrix(c(2, 1, 1, 9), 2)), c(1, 3))
  expect_equal(density_of(rw_metropolis(mixture, 1, n = 1), 2), (dnorm(at, 2) + 3 * dnorm(at, 4, 3)) / 4)
})
