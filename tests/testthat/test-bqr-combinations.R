rows <- transform(line_data(60), w = rep(c(0.5, 1, 1.5), 20), seen = pmax(y, 0.3))
x <- cbind(1, rows$x)

# The weak normal prior of a censored fit's intercept, which is the fitted value at the predictor's mean.
log_intercept <- function(beta, weights) {
  centre <- beta %*% c(1, weighted.mean(rows$x, weights))
  dnorm(drop(centre), weighted.mean(rows$seen, weights), 10 * diff(range(rows$seen)), log = TRUE)
}
powell_loss <- function(beta) sum_rows(x, beta, function(i, fitted) rho(rows$seen[i] - pmax(fitted, 0.3), 0.7))
weighted_log_lik <- function(beta, sigma) {
  sum_rows(x, beta, function(i, fitted) {
    own <- (if (rows$seen[i] > 0.3) dald(rows$seen[i] - fitted, 0, sigma, 0.7, log = TRUE) else
      pald(0.3 - fitted, 0, sigma, 0.7, log.p = TRUE))
    rows$w[i] * own
  })
}
censored <- function(...) {
  quietly(bqr(seen ~ x, 0.7, rows, family = "tobit", left = 0.3, n = 30000, seed = 1, ...))
}

test_that("the lasso with Powell's model matches quadrature", {
  fit <- censored(censoring = "powell", prior = prior_lasso(), likelihood = "laplace")
  unit <- sqrt(mean(scale(rows$seen, scale = FALSE)^2) / mean(scale(rows$x, scale = FALSE)^2))
  # With its gamma(1, 0.1) rate integrated out, the Laplace prior is a power. So is the likelihood, without its scale.
  log_density <- function(beta) -60 * log(powell_loss(beta)) - 2 * log(0.1 + abs(beta[, 2]) / unit)
  exact <- expect_posterior(fit, function(beta) log_density(beta) + log_intercept(beta, rep(1, 60)))
  expect_means(fit, sum(exact$weights * powell_loss(exact$at)) / 59, function(draws) draws[, "sigma"])
})

test_that("selection with weighted censored rows matches quadrature, over both models", {
  odds <- 2e-4
  fit <- quietly(bqr(seen ~ x, 0.7, rows, weights = w, family = "tobit", left = 0.3, n = 30000, seed = 1, sigma = 0.5,
                     prior = prior_spike_slab(odds / (1 + odds), slab_sd = 2)))
  log_density <- function(beta) weighted_log_lik(beta, 0.5) + log_intercept(beta, rows$w)
  with <- quadrature(function(beta) log_density(beta) + dnorm(beta[, 2], 0, 2, log = TRUE), c(1.5, 1), diag(2) / 25)
  without <- quadrature(function(beta) log_density(cbind(beta, 0)), 1.5, matrix(0.04))
  chance <- plogis(log(odds) + with$log_integral - without$log_integral)
  means <- chance * with$mean + (1 - chance) * c(without$mean, 0)
  expect_true(chance > 0.2 && chance < 0.8)
  expect_means(fit, c(chance, means), function(draws) cbind(draws[, 2] != 0, draws))
})

test_that("with weighted censored rows and an unknown scale, a kept term matches the sampler without shrinkage", {
  arguments <- list(seen ~ x, 0.7, rows, weights = rows$w, family = "tobit", left = 0.3, n = 30000, seed = 1,
                    likelihood = "laplace")
  kept <- quietly(do.call(bqr, c(arguments, list(prior = prior_spike_slab(keep = "x", slab_sd = 0.3)))))
  plain <- quietly(do.call(bqr, c(arguments, list(prior = prior_normal(0, c(1e3, 0.3))))))
  expect_means(kept, colMeans(plain), slack = diagnostics(plain)$mcse)
})

test_that("both find the term that matters among many, by default", {
  set.seed(1)
  wide <- data.frame(x = matrix(rnorm(4000), 400), w = rexp(400) + 0.5)
  wide$y <- pmax(0.5 + wide$x.1 + rnorm(400), 0)
  select <- function(...) bqr(y ~ . - w, 0.5, wide, family = "tobit", prior = prior_spike_slab(), seed = 1, ...)
  weighted <- suppressWarnings(
    bqr(y ~ . - w, 0.5, wide, weights = w, family = "tobit", prior = prior_spike_slab(), seed = 1),
    classes = "quantmc_shape"
  )
  for (fit in list(select(censoring = "powell"), weighted)) expect_named(which(inclusion_probs(fit) > 0.9), "x.1")
})

test_that("a slope that varies by group is spared by the lasso and kept by the spike and slab", {
  skip_if_not_installed("lme4")
  set.seed(2)
  sleep <- data.frame(lme4::sleepstudy, n = matrix(rnorm(180 * 15), 180))
  fit <- function(prior, slopes = "(Days | Subject)", n = 2000, ...) {
    formula <- reformulate(c("Days", paste0("n.", 1:15), slopes), "Reaction")
    quietly(bqr(formula, 0.5, sleep, prior = prior, likelihood = "laplace", n = n, seed = 1, ...))
  }
  # The idle columns move the slope by far less than its standard error of 1.7.
  flat <- quietly(bqr(Reaction ~ Days + (Days | Subject), 0.5, sleep, likelihood = "laplace", seed = 2))[, "Days"]
  for (prior in list(prior_lasso(), prior_spike_slab())) {
    expect_means(fit(prior)[, "Days"], mean(flat), slack = 0.1 * sd(flat))
  }
  expect_identical(inclusion_probs(fit(prior_spike_slab(1e-6), n = 50))[["Days"]], 1)
  shrunk <- function(...) model_of(fit(..., n = 1, burnin = 1))$spec$quantiles[[1]]$shrinkage$columns
  expect_equal(shrunk(prior_lasso(), "(I(Days / 7 - 1) || Subject)"), 3:17)
  expect_equal(shrunk(prior_lasso(lambda = 1), sigma = 8), 3:17)
  expect_equal(shrunk(prior_lasso(lambda = c(0, rep(1, 16))), sigma = 8), 2:17)
  expect_equal(shrunk(prior_lasso(), "(1 | Subject)"), 2:17)
  expect_equal(shrunk(prior_horseshoe()), 2:17)
  expect_refusal(bqr(Reaction ~ Days + (Days | Subject), data = sleep, prior = prior_lasso()), "vary by group")
})

test_that("the joint likelihood is advised only where it would be accepted", {
  short <- function(...) quietly(bqr(..., data = mtcars, n = 20, burnin = 20, seed = 1))
  powell <- short(pmax(mpg, 15) ~ wt + (1 | carb), family = "tobit", left = 15, censoring = "powell")
  expect_no_match(heading(powell), "joint")
  expect_no_match(group_remedy(model_of(powell), "carb"), "joint")
  expect_match(heading(short(mpg ~ wt + (1 | carb), likelihood = "laplace")), "\"joint\"` learns", all = FALSE)
  closed <- list(
    powell, short(am ~ wt, family = "binary"), short(factor(cyl) ~ qsec, family = "ordinal"),
    short(mpg ~ wt, transform = "boxcox"), short(mpg ~ wt, sigma = 1),
    quietly(nlbqr(mpg ~ a / wt, mtcars, c(a = 50), n = 20))
  )
  for (fit in closed) {
    expect_refusal(predict(fit, type = "cdf", at = 1), "does not go with|has no joint")
    expect_refusal(coef(fit, tau = 0.2), "does not go with|has no joint")
  }
  expect_refusal(simulate(short(carb ~ wt, family = "count", sigma = 1)), "does not go with")
  expect_refusal(predict(short(mpg ~ wt), type = "cdf", at = 1), "Use `likelihood = \"joint\"`")
})

test_that("a joint summary says at which quantile it selects", {
  shown <- function(...) {
    fit <- quietly(bqr(mpg ~ wt + qsec, data = mtcars, prior = prior_spike_slab(), n = 50, burnin = 50, seed = 1, ...))
    capture_output(print(summary(fit)))
  }
  expect_match(shown(tau = c(0.25, 0.75), likelihood = "joint"), "Inclusion is that at tau = 0.5 ")
  expect_no_match(shown(tau = c(0.25, 0.75)), "Inclusion is")
})
