test_that("no misspelt argument vanishes", {
  for (call in sampler_calls) {
    expect_refusal(sample_with(call, brunin = 10), "`brunin`. Did you mean `burnin`")
    expect_refusal(sample_with(call, iter = 10), "Did you mean `n`")
  }
  fit <- bqr(dist ~ speed, data = cars, seed = 1)
  expect_refusal(predict(fit, new_data = cars), "Did you mean `newdata`")
  expect_refusal(summary(fit, clusters = 1:50), "Did you mean `cluster`")
  expect_refusal(qar_select(lh, prior.sd = 1), "Did you mean `prior_sd`")
})

test_that("arguments out of order or left out are named", {
  expect_refusal(gibbs_binorm(0.7, 1000), "`rho`.*first argument is `n`")
  expect_refusal(gibbs_binorm(1000), "`rho` is missing")
  expect_refusal(rw_metropolis(function(x) 0, 1), "`x0` is missing")
  expect_refusal(metropolis_hastings(target_t(4), function(x) x, 0), "proposal_custom")
  expect_refusal(proposal_custom(identity, function(to) 0), "`log_density` takes 1 argument")
  expect_refusal(gibbs(list(a = identity), list(b = 1)), "same names")
  expect_refusal(rw_metropolis(4, x0 = 0, burnin = 0), "learned during burn-in")
})

test_that("too large a result is refused before it is made, and the limit can be set", {
  for (call in sampler_calls) expect_refusal(sample_with(call, n = 1e12), "[0-9],000 GB.*`thin`")
  expect_refusal(rw_metropolis(4, 2, 0, 10, thin = 1e9, record = TRUE), "Recording")
  expect_refusal(ar1_chain(0.5, thin = 1e14), "iterations")
  fit <- bqr(dist ~ speed, data = cars, seed = 1)
  series <- qar_exp(lh, seed = 1)
  old <- options(quantmc.max_gb = 1e-3)
  on.exit(options(old))
  expect_refusal(extend(fit, 40000), "over the limit of 0.001 GB")
  expect_refusal(log_lik(fit), "GB")
  expect_refusal(simulate(fit, 1e4), "GB")
  expect_refusal(predict(series, 100), "GB")
  expect_refusal(rald(1e6), "GB")
})

test_that("what is made from a time series or from many levels keeps to the size limit", {
  for (call in sampler_calls[c("qar_garch", "qvar", "caviar")]) {
    fit <- sample_with(call, n = 20, seed = 1)
    expect_refusal(simulate(fit, 1e10), "quantmc.max_gb")
    expect_refusal(predict(fit, 1e10), "quantmc.max_gb|one step")
  }
  fit <- sample_with(sampler_calls$bqr_levels, n = 20, seed = 1)
  old <- options(quantmc.max_gb = 1e-4)
  on.exit(options(old))
  expect_refusal(model.matrix(fit), "every level")
  expect_refusal(vcov(fit), "covariance matrix")
  expect_identical(nrow(confint(fit)), 106L)
})
