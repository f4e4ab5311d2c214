# The samplers for a model of the user's own, each against a closed form or quadrature.

counts <- c(3, 5, 2, 4, 0, 7)
poisson_model <- function(rate, y) sum(dpois(y, rate, log = TRUE)) + dgamma(rate, 2, 0.5, log = TRUE)
poisson_evidence <- 2 * log(0.5) + lgamma(23) - 23 * log(6.5) - sum(lfactorial(counts))
gamma_proposal <- proposal_independent(function() rgamma(1, 8, 2.2), function(to) dgamma(to, 8, 2.2, log = TRUE))

test_that("every sampler finds a conjugate posterior and its marginal likelihood, compiled or not", {
  ratio <- function(rate) poisson_model(rate, counts) - dgamma(rate, 8, 2.2, log = TRUE)
  bound <- exp(optimize(ratio, c(1, 8), maximum = TRUE)$objective)
  walled <- function(rate, y) if (rate <= 0) -Inf else poisson_model(rate, y)
  samplers <- alist(
    nuts(poisson_model, 1, lower = 0), nuts(walled, 1), hmc(walled, 0.3, 4, 1, burnin = 50),
    slice_sampler(poisson_model, 1, lower = 0), slice_sampler(walled, 3, width = 0.1),
    tempering(poisson_model, 1, lower = 0), rw_metropolis(poisson_model, x0 = 1, lower = 0),
    rejection_sampler(poisson_model, gamma_proposal, bound), importance_sampler(poisson_model, gamma_proposal)
  )
  for (call in samplers) for (compile in c(TRUE, FALSE)) {
    call[c("n", "data", "compile", "seed")] <- list(4000, list(y = counts), compile, 1)
    fit <- eval(call)
    if (inherits(fit, "importance_sampler")) {
      expect_lt(abs(mean(fit) - 23 / 6.5), 4 * diagnostics(fit)$mcse)
    } else {
      expect_moments(fit, 23 / 6.5, sqrt(23) / 6.5)
    }
    found <- marginal_likelihood(fit)
    expect_lt(abs(found$log - poisson_evidence), 4 * found$se)
    expect_lt(found$se, 0.02)
  }
})

test_that("bounds of every kind keep the density as it was written", {
  model <- function(a, b, p, z) {
    dgamma(a - 1, 2, log = TRUE) + dexp(3 - b, log = TRUE) + sum(dbeta((p + 1) / 4, 0.7, 2, log = TRUE) - log(4)) +
      dnorm(z, a, log = TRUE)
  }
  fit <- quietly(nuts(model, list(a = 2, b = 0, p = c(0, 1), z = 0), 10000, lower = c(a = 1, p = -1),
                      upper = list(b = 3, p = c(3, 3)), seed = 1))
  expect_identical(colnames(fit), c("a", "b", "p[1]", "p[2]", "z"))
  beta_sd <- 4 * sqrt(1.4 / 2.7^2 / 3.7)
  expect_moments(fit, c(3, 2, rep(4 * 0.7 / 2.7 - 1, 2), 3), c(sqrt(2), 1, beta_sd, beta_sd, sqrt(3)))
  found <- marginal_likelihood(fit)
  expect_lt(abs(found$log), 4 * found$se)
})

test_that("nuts() matches quadrature for a logistic regression, from a far start and in any units", {
  for (unit in c(1, 1e4)) {
    x <- mtcars$wt * unit
    model <- function(b) sum(plogis((2 * mtcars$am - 1) * (b[1] + b[2] * x), log.p = TRUE)) - b[1]^2 / 200
    expect_posterior(nuts(model, c(50, 3), chains = 2, seed = 1), function(b) apply(b, 1, model), points = 101)
  }
  earnings <- 3e4 + 2e4 * qnorm(ppoints(500))
  fit <- nuts(function(mu, s) sum(dnorm(earnings, mu, s, log = TRUE)), c(0, 1), lower = c(s = 0), seed = 1)
  expect_means(fit, c(3e4, 499 * var(earnings) / 496), function(x) cbind(x[, 1], x[, 2]^2))
  expect_gt(min(diagnostics(fit)$ess_bulk), 2000)
})

test_that("paths that leave the support and come back keep the target exact", {
  simplex <- function(p) if (sum(p) >= 1) -Inf else sum(c(1, 2) * log(p))
  fit <- nuts(simplex, c(0.2, 0.2), 20000, lower = 0, upper = 1, seed = 1)
  expect_moments(fit, c(2, 3) / 6, sqrt(c(2 * 4, 3 * 3) / 36 / 7))
  ring <- function(x) if (sum(x^2) < 1) -Inf else -sum(x^2) / 2
  expect_means(nuts(ring, c(1, 1), 20000, seed = 1), c(3, 0), function(x) cbind(rowSums(x^2), x[, 1]))
})

test_that("the centred eight schools diverge where tau is small, and the other form matches quadrature", {
  data <- list(y = c(28, 8, -3, 7, -1, 1, 18, 12), se = c(15, 10, 16, 11, 9, 11, 10, 18))
  prior <- function(mu, tau) dnorm(mu, 0, 5, log = TRUE) + dcauchy(tau, 0, 5, log = TRUE)
  centred <- function(mu, tau, theta, y, se) {
    sum(dnorm(y, theta, se, TRUE) + dnorm(theta, mu, tau, TRUE)) + prior(mu, tau)
  }
  other <- function(mu, tau, theta, y, se) {
    sum(dnorm(y, mu + tau * theta, se, TRUE) + dnorm(theta, log = TRUE)) + prior(mu, tau)
  }
  run <- function(model) {
    nuts(model, list(mu = 0, tau = 1, theta = numeric(8)), lower = c(tau = 0), data = data, chains = 4, seed = 1)
  }
  expect_warning(fit <- suppressWarnings(run(centred), classes = "quantmc_convergence"), class = "quantmc_divergences")
  expect_output(print(fit), paste(format(sum(divergences(fit)), big.mark = ","), "of 16,000 paths diverged"))
  expect_lt(median(fit$tau[divergences(fit)]), median(fit$tau) / 2)
  expect_gt(drawing(pairs(quietly(update(fit, n = 300, target = centred)), parameters = c("tau", "theta"))), 0)
  logs <- as.matrix(quietly(run(other)))[, 1:2]
  logs[, 2] <- log(logs[, 2])
  expect_posterior(coda::mcmc(logs), function(at) {
    tau <- exp(pmin(at[, 2], 50))
    school <- function(j) dnorm(data$y[j], at[, 1], sqrt(data$se[j]^2 + tau^2), log = TRUE)
    prior(at[, 1], tau) + at[, 2] + rowSums(sapply(1:8, school))
  })
})

test_that("a gradient of the user's own is used, and checked", {
  calls <- 0
  model <- function(a, b) {
    calls <<- calls + 1
    -sum(a^2) / 2 - (b - 1)^2
  }
  run <- function(gradient) nuts(model, list(a = numeric(5), b = 0), 2000, gradient = gradient, burnin = 200, seed = 1)
  slow <- run(NULL)
  expect_output(print(slow), "differences, which is slow")
  without_own <- calls
  fit <- run(function(a, b) list(b = -2 * (b - 1), a = -a))
  expect_lt(calls - without_own, without_own / 5)
  expect_moments(fit, c(numeric(5), 1), c(rep(1, 5), sqrt(0.5)))
  expect_refusal(run(function(a, b) c(-a, 2 * (b - 1))),
                 "element 6 of `gradient` is -2, but the slope of `target` is 2")
  expect_refusal(run(function(a, b) -a), "must return 6 numbers")
})

test_that("hmc() takes leapfrog steps, which its plot shows", {
  fit <- hmc(function(x) -sum(x^2) / 2, 0.4, 6, c(1, -1), 2000, record = TRUE, seed = 1)
  path <- leapfrog_paths(model_of(fit), 1:2, 2)[1:7, ]
  expect_equal(diff(path, differences = 2), -0.16 * path[2:6, ])
  expect_equal(path[c(1, 7), ], matrix(unlist(proposals(fit)[1, 3:6]), 2, byrow = TRUE))
  drawn <- lapply(drawn_by(plot(fit, "path", steps = 1), "C_plotXY"), function(call) call[[1]]$x)
  expect_true(list(c(path[, 1], NA)) %in% drawn)
  # A long step is far from exact, and only the Metropolis rule puts that right.
  expect_moments(hmc(target_normal(c(0, 0)), 1.5, 3, c(1, -1), 20000, seed = 1), c(0, 0), c(1, 1))
  expect_lt(acceptance_rate(hmc(target_normal(), 2.5, 20, 1, 200, seed = 1)), 0.02)
})

test_that("tempering weighs two far modes, where chains from dispersed starts only disagree", {
  two <- function(x) log(0.3 * dnorm(x, -10) + 0.7 * dnorm(x, 10))
  expect_means(tempering(two, 10, 20000, seed = 1), c(0.3, 4), function(x) cbind(x < 0, x))
  expect_warning(broken <- tempering(target_normal(), 0, temperatures = c(1, 1e7), seed = 1), class = "quantmc_swaps")
  expect_named(acceptance_rate(broken), c("walk at 1", "walk at 1e+07", "swap 1 and 1e+07"))
  expect_refusal(tempering(two, 10, temperatures = c(2, 4)), "start at 1")
  for (seed in 1:3) {
    expect_warning(fit <- rw_metropolis(two, x0 = 10, chains = 4, seed = seed), class = "quantmc_convergence")
  }
  expect_output(print(fit), "Starts: dispersed about `x0`")
  fixed <- rw_metropolis(two, 2, 10, 100, chains = 4, seed = 1)
  expect_output(print(fixed), "Starts: all at `x0`")
  expect_identical(vapply(fixed, function(chain) chain[1], 0), rep(10, 4))
})

test_that("rejection accepts at one over the bound, and refuses one that is wrong", {
  flat <- proposal_independent(function() runif(1), function(to) 0)
  fit <- rejection_sampler(target_beta(2.7, 6.3), flat, 3, 5000, seed = 1)
  expect_lt(abs(acceptance_rate(fit) - 1 / 3), 4 * sqrt(2 / 9 / 15000))
  expect_gt(ks.test(as.vector(fit), pbeta, 2.7, 6.3)$p.value, 1e-4)
  expect_refusal(rejection_sampler(target_beta(2.7, 6.3), flat, 2), "`bound` is too small")
  expect_refusal(rejection_sampler(target_normal(c(0, 0)), flat, 2), "a finite number for each parameter")
  expect_refusal(rejection_sampler(target_t(4), proposal_custom(identity), 2), "proposal_independent")
})

test_that("importance weights are the ratios, and their tail is judged", {
  normal <- function(sd) {
    proposal_independent(function() list(a = rnorm(1, 0, sd)), function(to) dnorm(to$a, 0, sd, TRUE))
  }
  fit <- importance_sampler(function(a) -a^2 / 2, normal(2), 3000, chains = 2, seed = 1)
  expect_equal(weights(fit), prop.table(dnorm(proposals(fit)$a) / dnorm(proposals(fit)$a, 0, 2)))
  expect_output(print(fit), "Weights: worth 3,9[0-9]+ equal ones; Pareto k -")
  expect_warning(importance_sampler(function(a) -a^2 / 2, normal(0.1), seed = 1), "Pareto k", class = "quantmc_weights")
  skip_if_not_installed("loo")
  set.seed(1)
  logs <- rexp(5000) * 0.6
  expect_equal(pareto_k(logs), suppressWarnings(loo::psis(logs, r_eff = 1))$diagnostics$pareto_k, tolerance = 1e-6)
})

test_that("standard errors of importance means and of marginal likelihoods are honest", {
  z <- vapply(1:60, function(seed) {
    walk <- quietly(rw_metropolis(poisson_model, 1, 3, 1500, y = counts, lower = 0, seed = seed))
    weighted <- quietly(importance_sampler(poisson_model, gamma_proposal, 400, y = counts, seed = seed))
    errors <- lapply(list(walk, weighted), function(fit) with(marginal_likelihood(fit), (log - poisson_evidence) / se))
    c(unlist(errors), (mean(weighted) - 23 / 6.5) / diagnostics(weighted)$mcse)
  }, numeric(3))
  # A mean of 60 squared scores has a standard error of 0.18.
  expect_lt(max(abs(rowMeans(z^2) - 1)), 4 * sqrt(2 / 60))
})

test_that("a Bayes factor matches its closed form, and a working likelihood has none", {
  y <- c(0.9, 1.4, -0.2, 1.1)
  fit <- function(sd, seed) {
    nuts(function(mu) sum(dnorm(y, mu, log = TRUE)) + dnorm(mu, 0, sd, log = TRUE), 0, seed = seed)
  }
  found <- bayes_factor(fit(1, 1), fit(10, 2))
  expect_lt(abs(found$log - diff(dnorm(mean(y), 0, sqrt(c(100, 1) + 1 / 4), log = TRUE))), 4 * found$se)
  expect_output(print(found), paste("over the second:", format(exp(found$log), digits = 3)))
  expect_refusal(marginal_likelihood(bqr(dist ~ speed, data = cars)), "proper priors and a true likelihood")
  expect_refusal(marginal_likelihood(rw_metropolis(target_t(4), 1, 0, 10)), "too few distinct draws")
})

test_that("a target's arguments are not taken for the sampler's", {
  expect_refusal(rw_metropolis(function(m, s = 1) dnorm(m, 0, s, log = TRUE), x0 = 0, s = 20),
                 "`s` was taken for the sampler's `sigma`.*data = list\\(s = ")
  expect_refusal(rw_metropolis(function(m, t = 1) -m^2 / t, x0 = 0, t = 20), "`t` was taken for the sampler's `target`")
  expect_refusal(nuts(function(m, t) -m^2 / t, x0 = 0, t = 20), "`t` was taken")
  expect_refusal(rw_metropolis(function(m, n) -n * m^2, 1, 0, n = 20), "`n` was taken")
  expect_warning(rw_metropolis(function(m, n = 1) -n * m^2, 1, 0, n = 20), class = "quantmc_clash")
  wide <- rw_metropolis(function(m, s = 1, n) dnorm(m, 0, s / n, TRUE), x0 = 0, n = 5000, data = list(s = 40, n = 2),
                        seed = 1)
  expect_moments(wide, 0, 20)
  expect_refusal(nuts(function(m, y) -(m - y)^2, 0), "needs `y`")
  expect_refusal(nuts(function(m, y) -(m - y)^2, 0, data = list(Y = 1)), "`data` has `Y`")
  expect_refusal(nuts(function(m, y) -(m - y)^2, list(m = 0, y = 1), data = list(y = 1)), "both a parameter and data")
  expect_refusal(nuts(function(m) -m^2, list(m = 0), lower = c(s = 0)), "named after parameters")
  expect_refusal(rw_metropolis(target_t(4), c(0.05, 0.5, 2, 16), 0), "one number.*run the sampler for each")
})

test_that("every way to give parameters and data means the same", {
  run <- function(target, x0, ...) unname(as.matrix(rw_metropolis(target, 1, x0, 50, ..., seed = 1)))
  apart <- function(mu, s) -(mu - 2)^2 - s^2
  expected <- run(function(x) apart(x[1], x[2]), c(0, 1))
  for (x0 in list(c(0, 1), c(mu = 0, s = 1), list(mu = 0, s = 1), list(list(mu = 0, s = 1)))) {
    expect_identical(run(apart, x0), expected)
  }
  expect_identical(run(function(p) apart(p$mu, p$s), list(mu = 0, s = 1)), expected)
  expect_identical(run(function(x, data) apart(x[1] - data$by, x[2]), c(0, 1), data = list(by = 0)), expected)
  expect_identical(run(function(x, by) apart(x[1] - by, x[2]), c(0, 1), data = data.frame(by = 0, other = 1)), expected)
  expect_identical(run(function(x) -x^2, list(low = -3, high = 3), chains = 2)[c(1, 51)], c(-3, 3))
})

test_that("a print shows that a chain has drifted", {
  expect_output(print(rw_metropolis(function(x) x^2 / 2, 1, 0, 2000, seed = 1)), "ESS +Rhat\nx .* 2\\.[0-9]{3}")
})

test_that("long blocks are left out, abridged or chosen by name", {
  blocks <- list(z = function(s) rbinom(272, 1, s$theta[1]), theta = function(s) rbeta(2, 1 + sum(s$z), 273 - sum(s$z)))
  run <- function(...) gibbs(blocks, list(z = numeric(272), theta = c(0.5, 0.5)), 20, seed = 1, ...)
  fit <- run()
  expect_identical(as.matrix(extend(run(keep = "theta"), 5)), as.matrix(extend(fit, 5))[, 273:274])
  expect_output(print(fit), "z\\[3\\] [^\n]*\ntheta\\[1\\].*269 more of `z`")
  expect_lt(length(utils::capture.output(summary(fit))), 25)
  expect_length(drawn_by(plot(fit, "trace"), "C_plot_new"), 5)
  expect_length(drawn_by(plot(fit, "rank", "theta"), "C_plot_new"), 2)
  expect_refusal(run(keep = "mu"), "`keep` must be among")
})

test_that("a learned step recovers from a start that presses parameters against their bounds", {
  y <- diff(log(EuStockMarkets[1301:1801, "DAX"]))
  garch <- function(p) {
    if (any(p[2:4] <= 0) || p[3] + p[4] >= 1) return(-Inf)
    h <- var(y)
    for (t in 2:500) h[t] <- p[2] + p[3] * (y[t - 1] - p[1])^2 + p[4] * h[t - 1]
    sum(dnorm(y, p[1], sqrt(h), log = TRUE))
  }
  fit <- quietly(rw_metropolis(garch, x0 = rep(list(c(0, 1, 0.2, 0.2)), 40), n = 5000, chains = 40, seed = 1))
  ess <- vapply(fit, function(chain) min(diagnostics(chain)$ess_bulk), 0)
  expect_gt(sort(ess)[2], median(ess) / 4)
})

test_that("differences never call a target beyond its bounds", {
  guarded <- function(p) {
    stopifnot(p > 0, p < 1)
    dbeta(p, 0.5, 20.5, log = TRUE)
  }
  for (start in c(1e-5, 0.5)) {
    fit <- quietly(nuts(guarded, start, 1500, lower = 0, upper = 1, seed = 1))
    expect_match(paste(capture.output(quietly(print(fit))), collapse = " "), "differences")
    expect_means(fit, 0.5 / 21)
  }
})

test_that("data that displace the start are named, and not `n`", {
  line <- function(a, b, x, y) sum(dnorm(y, a + b * x, 15, log = TRUE))
  for (sampler in list(nuts, slice_sampler)) {
    expect_refusal(sampler(line, list(a = 0, b = 0), x = cars$speed, y = cars$dist), "`x` was taken for .*`x0`")
  }
})

test_that("a change to a target's tail alone is noticed", {
  lowest <- -5
  fit <- slice_sampler(function(m) if (m < lowest) -Inf else -m^2 / 2, 0, 500, seed = 1)
  lowest <- -2
  expect_refusal(extend(fit), "has changed since the run")
})
