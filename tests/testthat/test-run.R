for (name in names(sampler_calls)) {
  call <- sampler_calls[[name]]

  test_that(paste(name, "gives the same draws on any cores, and when saved and extended"), {
    whole <- sample_with(call, n = 30, thin = 2, chains = 2, seed = 1, cores = 1)
    expect_identical(as.matrix(sample_with(call, n = 30, thin = 2, chains = 2, seed = 1, cores = 2)), as.matrix(whole))
    part <- unserialize(serialize(sample_with(call, n = 11, thin = 2, chains = 2, seed = 1), NULL))
    longer <- quietly(extend(extend(part, 1), 18))
    expect_identical(coda::as.mcmc.list(longer), coda::as.mcmc.list(whole))
    expect_identical(class(longer), class(whole))
    expect_identical(acceptance_rate(longer), acceptance_rate(whole))
    expect_false(identical(whole[[1]], whole[[2]]))
  })

  test_that(paste(name, "follows set.seed(), and a seed leaves R's stream alone"), {
    set.seed(5)
    first <- as.matrix(sample_with(call, n = 20))
    expect_false(identical(as.matrix(sample_with(call, n = 20)), first))
    set.seed(5)
    sample_with(call, n = 20, seed = 9)
    expect_identical(as.matrix(sample_with(call, n = 20)), first)
  })

  test_that(paste(name, "prints, summarises and plots, even with one draw"), {
    for (n in c(1, 40)) {
      fit <- sample_with(call, n = n, seed = 1)
      shown <- capture.output(print(fit), print(quietly(summary(fit))))
      expect_false(any(grepl("attr\\(|NaN", shown)))
      for (type in c("draws", "acf", "running_mean", "histogram")) expect_gt(drawing(plot(fit, type)), 3)
      expect_identical(all(is.na(diagnostics(fit)$rhat)), n == 1)
    }
  })
}

test_that("burn-in and thinning pick rows of the whole chain, and coda knows which", {
  all <- ar1_chain(0.5, x0 = 3, n = 30, seed = 1)
  some <- ar1_chain(0.5, x0 = 3, n = 4, burnin = 5, thin = 7, seed = 1)
  expect_equal(as.matrix(all)[[1]], 3)
  expect_equal(as.vector(some), as.vector(all)[c(6, 13, 20, 27)])
  expect_equal(as.vector(time(some)), c(6, 13, 20, 27))
})

test_that("starts are dispersed, shared or given one by one", {
  firsts <- function(...) as.vector(as.matrix(rw_metropolis(target_t(4), 1, n = 1, chains = 3, ...)))
  expect_length(unique(firsts()), 3)
  expect_equal(firsts(x0 = 2), c(2, 2, 2))
  expect_equal(firsts(x0 = list(1, 2, 3)), 1:3)
  expect_refusal(firsts(x0 = list(1, 2)), "`chains` is 3")
})

test_that("a quantile's draws do not depend on which others are fitted", {
  both <- bqr(am ~ wt, c(0.3, 0.6), mtcars, family = "binary", seed = 1)
  expect_equal(unname(as.matrix(both)[, 3:4]), unname(as.matrix(update(both, tau = 0.6))))
})

test_that("a seed does not create R's stream", {
  saved <- .Random.seed
  on.exit(assign(".Random.seed", saved, globalenv()))
  rm(".Random.seed", envir = globalenv())
  sample_with(sampler_calls$gibbs, n = 5, seed = 1)
  expect_false(exists(".Random.seed", globalenv()))
})

test_that("coda takes a fit as it is, and the model never leaks", {
  for (chains in 1:2) {
    fit <- bqr(dist ~ speed, data = cars, n = 4000, chains = chains, seed = 1)
    plain <- if (chains == 1) coda::as.mcmc(fit) else coda::as.mcmc.list(fit)
    tools <- list(
      coda::effectiveSize, coda::HPDinterval, coda::geweke.diag, coda::heidel.diag, coda::raftery.diag,
      coda::autocorr.diag, coda::crosscorr, coda::batchSE, coda::rejectionRate, coda::varnames, head, tail,
      function(x) window(x, start = 1000, thin = 2), function(x) x[, "speed"], function(x) x[1],
      function(x) as.matrix(x, iters = TRUE)
    )
    for (tool in tools) {
      found <- tool(fit)
      expect_identical(if (inherits(found, "quantmc_draws")) as_coda(found) else found, tool(plain))
    }
    for (x in list(plain, as.matrix(fit), as.data.frame(fit), as.array(fit))) expect_null(attr(x, "quantmc"))
    expect_gt(drawing(coda::traceplot(fit)), 3)
  }
  expect_lt(coda::gelman.diag(fit)$mpsrf, 1.05)
  single <- ar1_chain(0.5, n = 5)
  expect_identical(class(exp(single) * 2), "mcmc")
})

test_that("diagnostics equal the posterior package's", {
  skip_if_not_installed("posterior")
  fits <- list(
    ar1_chain(0.95, n = 1001, chains = 3, seed = 1), ar1_chain(-0.7, n = 500, seed = 2),
    ar1_chain(1, n = 3000, chains = 2, seed = 3), rw_metropolis(target_t(1), 30, 0, 800, chains = 4, seed = 4),
    discrete_metropolis(1:30, n = 2000, chains = 2, seed = 5), ar1_chain(0.2, n = 13, seed = 6)
  )
  for (fit in fits) {
    x <- matrix(as.matrix(fit), coda::niter(fit))
    peers <- list(posterior::rhat, posterior::ess_bulk, posterior::ess_tail, posterior::mcse_mean)
    expected <- suppressWarnings(vapply(peers, function(f) f(x), 0))
    expect_equal(unlist(diagnostics(fit)[-1], use.names = FALSE), expected, tolerance = 1e-8)
  }
})

test_that("a model that has not converged warns once, and a chosen step does not", {
  warnings <- capture_warnings(bqr(dist ~ speed, 1:3 / 4, cars, method = "metropolis", n = 200, seed = 1))
  expect_length(warnings, 1)
  expect_match(warnings, "not converged.*extend")
  expect_silent(rw_metropolis(4, 0.05, 25, 2000))
  expect_silent(bqr(dist ~ speed, data = cars, seed = 1))
})
