dice <- c(1:6, 5:1)

test_that("two dice have mean 7 by either proposal", {
  for (proposal in c("neighbour", "uniform")) {
    fit <- discrete_metropolis(dice, proposal, 7, 50000, states = 2:12, chains = 2, seed = 1)
    expect_means(fit, c(7, dice / 36), function(x) cbind(x, outer(x[, 1], 2:12, "==")))
  }
})

test_that("the error of the dice's mean falls with the root of the run's length", {
  moves <- metropolis_matrix(dice, "uniform")
  for (k in 1:3) {
    n <- 10^(k + 1)
    # The exact variance of a stationary chain's mean, from its autocovariances.
    lagged_means <- Reduce(function(f, lag) moves %*% f, 1:99, -5:5, accumulate = TRUE)
    covariances <- vapply(lagged_means, function(f) sum(dice / 36 * (-5:5) * f), 0)
    variance <- sum(c(1, 2 * (1 - 1:99 / n)) * covariances) / n
    expect_equal(signif(sqrt(variance), 2), c(0.28, 0.089, 0.028)[k], tolerance = 0.02)
    fit <- discrete_metropolis(dice, "uniform", n = n, states = 2:12, burnin = 50, chains = 500, seed = k)
    expect_means(coda::mcmc((vapply(fit, mean, 0) - 7)^2), variance)
  }
})

test_that("a transition matrix has its known stationary distribution", {
  exact <- stationary(three_states)
  expect_equal(round(exact, 4), c(0.3636, 0.2397, 0.3967))
  expect_means(markov_chain(three_states, 1, 40000, chains = 2, seed = 1), exact, function(x) outer(x[, 1], 1:3, "=="))
  expect_equal(distribution_after(three_states, 2, 3), (three_states %*% three_states %*% three_states)[2, ])
  expect_equal(unname(distribution_after(three_states, c(1, 0, 0), c(0, 1e12))), unname(rbind(c(1, 0, 0), exact)))
})

test_that("the Metropolis matrix is the one that the sampler follows", {
  weights <- exp(c(1, -2, -1, 0))
  expect_equal(round(stationary(metropolis_matrix(weights, "neighbour")), 4), c(0.6439, 0.0321, 0.0871, 0.2369))
  lopsided <- prop.table(matrix(c(1:15, 0), 4), 1)
  for (proposal in list("neighbour", "uniform", lopsided)) {
    flow <- prop.table(weights) * metropolis_matrix(weights, proposal)
    expect_equal(flow, t(flow))
    pairs <- function(x) outer(x[-length(x)] + 4 * (x[-1] - 1), which(flow > 1e-9), "==")
    expect_means(discrete_metropolis(weights, proposal, 1, 1e5, seed = 1), flow[flow > 1e-9], pairs)
  }
})

test_that("periodic, transient and nearly split chains are solved", {
  expect_equal(stationary(rbind(0:1, 1:0)), c(0.5, 0.5))
  expect_equal(stationary(rbind(c(0.5, 0.5, 0), c(0, 0.2, 0.8), c(0, 0.4, 0.6))), c(0, 1, 2) / 3)
  expect_equal(stationary(rbind(c(1, 1e-30), c(3e-30, 1))), c(0.75, 0.25))
})

test_that("states can have names", {
  weather <- matrix(c(0.9, 0.5, 0.1, 0.5), 2, dimnames = list(c("dry", "wet"), NULL))
  expect_equal(stationary(weather), c(dry = 5, wet = 1) / 6)
  expect_equal(as.vector(markov_chain(weather, "wet", 1)), 2)
  expect_equal(as.vector(discrete_metropolis(1:2, x0 = "b", n = 1, states = c("a", "b"))), 2)
})

test_that("a faulty matrix is refused by row, or by class", {
  faulty <- replace(three_states, 2, 0.5)
  expect_refusal(stationary(faulty), "Row 2 of `P` sums to 1.1")
  expect_refusal(markov_chain(t(three_states), 1), "transpose")
  expect_refusal(distribution_after(faulty, 1, 1), "Row 2")
  expect_refusal(discrete_metropolis(1:3, faulty), "Row 2 of `proposal`")
  expect_refusal(stationary(rbind(c(1, 0, 0), c(0.2, 0.4, 0.4), c(0, 0, 1))), "2 closed classes, \\{1\\}, \\{3\\}")
  expect_refusal(discrete_metropolis(c(1, 0, 1), x0 = 2), "`x0`")
})
