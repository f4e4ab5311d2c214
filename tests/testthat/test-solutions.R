# Each script is run, and held to what its comments claim.

solve_lesson <- function(lesson, also = NULL) {
  skip_on_cran()
  skip_if_not_installed("quantreg")
  skip_if_not_installed("MASS")
  answers <- new.env()
  set.seed(1)
  script <- system.file("solutions", paste0(lesson, ".R"), package = "quantmc", mustWork = TRUE)
  expected <- c("quantmc_ties", "quantmc_convergence", "quantmc_misfit", also)
  drawing(suppressWarnings(sys.source(script, answers), classes = expected))
  answers
}

test_that("the solutions to Getting started hold", {
  with(solve_lesson("quantmc"), {
    expect_true(all(elasticities < 1) && elasticities[19] > elasticities[1] + 0.05)
    narrowing <- widths["free", ] / widths["fixed", ]
    expect_true(narrowing[["posterior"]] > 5 && narrowing[["adjusted"]] < 2)
    expect_lt(diff(range(methods["mean", ])), 4 * sqrt(sum(methods["mcse", ]^2)))
    expect_identical(names(which.max(methods["ess_bulk", ])), "auto")
    expect_gt(diff(growth["chicks", ]), 1.7 * diff(growth["rows", ]))
  })
})

test_that("the solutions to Metropolis-Hastings hold", {
  answers <- solve_lesson("metropolis-hastings")
  expect_equal(answers$flows, t(answers$flows))
  expect_lt(abs(answers$peak[["acceptance"]] - 0.4), 0.15)
  expect_moments(answers$wrong, 2, sqrt(2))
  expect_moments(answers$right, 3, sqrt(3))
  expect_means(answers$regression, coef(lm(dist ~ speed + I(speed^2), cars)), function(draws) draws[, 1:3])
})

test_that("the solutions to Gibbs sampling hold", {
  with(solve_lesson("gibbs"), {
    expect_lt(max(abs(log(sizes / (100000 * (1 - rhos^2) / (1 + rhos^2))))), 0.15)
    expect_lt(max(abs(diff(intervals))), 10)
    expect_lt(max(abs(differences)), 4)
    expect_true(median(losses) > 4 && median(losses) < 6.5)
  })
})

test_that("the solutions to A model of your own hold", {
  with(solve_lesson("own-model"), {
    expect_lt(max(abs(slopes[, "probit"] - slopes[, "glm"])), 0.03)
    expect_true(all(ratios > 1.5 & ratios < 1.9))
    expect_lt(max(abs(better - c(0.64, 0.92))), 0.04)
    expect_true(steadier > 0.6 && steadier < 0.8 && findInterval(1, spread_ratio) == 1)
    expect_true(short_kind[1] > 0.98 && abs(short_kind[2] - 0.42) < 0.05 && short_kind[3] < 0.01)
    expect_equal(coin["exact", "uniform"], 1 / 101, tolerance = 1e-4)
    expect_lt(max(abs(log(coin["sampled", ] / coin["exact", ]))), 0.02)
    expect_lt(max(abs(coin["factor", ] - c(1.4, 3.1))), 0.15)
  })
})

test_that("the solutions to When a chain fails hold", {
  answers <- solve_lesson("chain-fails", also = "quantmc_divergences")
  expect_means(answers$good, answers$neck[["exact"]], function(draws) draws[, "tau"] < 0.25)
  with(answers, {
    expect_lt(abs(neck[["exact"]] - 0.044), 0.001)
    expect_gt(smallest[["centred"]], 3 * smallest[["non_centred"]])
    expect_gt(sizes[["centred"]], 1.5 * sizes[["non_centred"]])
    expect_true(swaps > 0.7 && all(lukewarm$x > 0))
    expect_true(rhats[["first"]] > 1.5 && rhats[["smaller"]] < 1.02)
    expect_true(checks[["rhat"]] < 1.01 && checks[["divergences"]] == 0 && abs(checks[["variance"]] - 16) < 2)
  })
})

test_that("the solutions on binary and censored responses hold", {
  with(solve_lesson("binary-censored-selection"), {
    ranges <- apply(slopes, 1, function(values) max(values) / min(values))
    expect_true(ranges[1] > 2.5 && ranges[2] < 1.5)
    expect_true(spending[["ignored"]] < 0.7 * spending[["full"]] && spending[["censored"]] > spending[["full"]])
    expect_lt(max(abs(estimates[, -1] - estimates[, "truth"]) / errors), 4)
    expect_true(all(errors[, "latent"] < errors[, "powell"]))
    expect_lt(model_sizes[["vague"]], model_sizes[["usual"]] - 2)
  })
})

test_that("the solutions on quantile autoregression hold", {
  with(solve_lesson("quantile-autoregression"), {
    expect_true(all(priors[1:2, "flat"] > 2 * priors[1:2, "paper"]) && priors["sum", "flat"] < priors["sum", "paper"])
    expect_true(diff(range(families)) < 5 && max(families) < AIC(flat) - 35)
    expect_true(all(sizes[, "auto"] > 10 * sizes[, "metropolis"]))
    expect_lt(max(abs(recovered[, "estimate"] - truth) / recovered[, "sd"]), 4)
  })
})

test_that("the solutions on the joint likelihood hold", {
  skip_if_not_installed("survival")
  with(solve_lesson("joint-quantiles"), {
    expect_equal(diff(range(coef(shift)["income", ])), 0)
    expect_gt(diff(criteria$AIC), 50)
    expect_lt(abs(spreads[["joint"]] - spreads[["data"]]), abs(spreads[["laplace"]] - spreads[["data"]]))
    expect_true(all(abs(year[, 1] - 0.55) < 0.05) && diff(year[, 3] - year[, 2]) > 0)
  })
})

test_that("the solutions on repeated measures hold", {
  skip_if_not_installed("lme4")
  with(solve_lesson("group-effects"), {
    expect_true(all(abs(shares[c("own", "across")] - 0.9) < 0.05) && shares[["typical"]] < 0.8)
    expect_lt(errors["posterior", "levels"], 0.65 * errors["posterior", "slopes"])
    expect_gt(errors["adjusted", "levels"], 0.65 * errors["adjusted", "slopes"])
    expect_gt(diff(criteria$AIC), 30)
    expect_lt(abs(estimates[1, "joint"] - qnorm(0.9)), 4 * estimates[2, "joint"])
    expect_lt(estimates[1, "laplace"], estimates[1, "joint"] - 0.1)
  })
})

test_that("the solutions to \"Curves\" hold", {
  skip_if_not_installed("MASS")
  skip_if_not_installed("mgcv")
  with(solve_lesson("curves"), {
    expect_output(print(summary(cramped)), "larger `k`")
    expect_lt(diff(criteria$AIC), -30)
    expect_true(widths[2, "own"] > 4 * widths[1, "own"] && widths[2, "common"] < 2 * widths[1, "common"])
    expect_equal(findInterval(c(0, 1 / 3, 1), power), 0:2)
  })
})

test_that("the solutions to Value at risk hold", {
  with(solve_lesson("value-at-risk"), {
    expect_true(all(diff(losses) < 0) && -diff(losses)[2] > -2 * diff(losses)[1])
    expect_true(within$kupiec > 0.1 && within$dq < 0.01)
    expect_lt(criteria[2], criteria[1] - 2)
    expect_gt(confint(together, "SMI:DAX")[1], 0.4)
  })
})
