# Counts and categories with a factor that is kept as codes. test-two-routes.R compares their posteriors with those of
# its columns.

level_data <- function(levels, size) {
  data <- transform(line_data(levels * size), g = gl(levels, size), w = runif(levels * size, 0.5, 2))
  link <- data$x / 2 + rnorm(levels, 0, 0.4)[data$g]
  data$count <- rpois(nrow(data), exp(2 + link))
  data$grade <- cut(link + rlogis(nrow(data)), c(-Inf, -1, 0, 1, Inf))
  data
}
responses <- list(count = count ~ x + g, ordinal = grade ~ x + g)

test_that("the prior is the one that the columns have", {
  data <- transform(level_data(100, 4), x = x + 50)
  for (formula in c(count ~ x + g + z + offset(z), count ~ 0 + g + x, count ~ g)) {
    prior <- function(...) {
      fit <- quietly(bqr(formula, 0.3, data, weights = w, family = "count", sigma = 1, n = 1, burnin = 1, ...))
      own <- model_of(with_columns(fit))$spec$quantiles[[1]]$prior
      unname(crossprod(cbind(own$root, own$target)))
    }
    expect_equal(prior(), prior(contrasts = list(g = "contr.treatment")))
  }
})

test_that("rows that say nothing leave that prior", {
  data <- transform(level_data(100, 4), x = x + 3 * (as.integer(g) > 50))
  fit <- quietly(bqr(count ~ x + g, 0.3, data, family = "count", sigma = 1e12, n = 20000, seed = 1))
  prior <- model_of(with_columns(fit))$spec$quantiles[[1]]$prior
  expect_means(fit, c(0, 0, 0, 1, 1, 1), function(draws) {
    scores <- t(tcrossprod(prior$root, draws) - prior$target)
    by_part <- function(x) cbind(rowMeans(x[, 1:99]), x[, 100:101])
    cbind(by_part(scores), by_part(scores^2))
  })
})

test_that("levels that only the prior bounds have their exact posterior", {
  # Without an intercept or other columns the levels are independent.
  data <- data.frame(g = gl(100, 2), y = c(0, 0, 0, 3, rep(c(2, 5), 98)))
  fit <- quietly(bqr(y ~ 0 + g, 0.4, data, family = "count", sigma = 0.5, n = 20000, seed = 1))
  sd <- 10 * log(5.5 / 0.5) / sqrt(1 / 100)
  at <- c(seq(-6 * sd, -10.1, by = 0.1), seq(-10, 10, by = 0.005))
  for (level in 1:3) {
    jittered <- outer(data$y[data$g == level], ppoints(400), "+") - 0.4
    loss <- vapply(at, function(f) sum(rho(log(pmax(jittered, 1e-300)) - f, 0.4)[jittered > 0]) / 400, 0) +
      0.6 * at * sum(jittered <= 0) / 400
    mass <- dnorm(at, 0, sd) * exp((min(loss) - loss) / 0.5) * c(diff(at), 0)
    mean <- weighted.mean(at, mass)
    expect_moments(fit, mean, sqrt(weighted.mean((at - mean)^2, mass)), level)
  }
})

for (family in names(responses)) {
  test_that(paste("the jackknife of a coded", family, "fit is that of its definition"), {
    data <- transform(level_data(100, 8), cluster = gl(40, 1, 800))
    fit <- quietly(bqr(responses[[family]], 0.4, data, weights = w, family = family, n = 20000, seed = 1))
    model <- model_of(with_columns(fit))
    draws <- c(quantile_draws(fit, 1), list(model = model, tau = 0.4))
    own <- model$spec$quantiles[[1]]
    influence <- if (family == "count") {
      laplace_influence(replace(model$spec, count_fields, own[count_fields]), draws, 0.4)
    } else {
      centre <- centred(draws$coefficients) / (nrow(draws$coefficients) - 1)
      over_log_lik(draws, function(block, i) crossprod(block, centre))
    }
    for (cluster in list(NULL, data$cluster)) {
      errors <- sqrt(rowSums(jackknife_factor(jackknife_parts(influence, cluster, draws, own))^2))
      ratios <- sqrt(diag(vcov(fit, cluster = cluster))) / errors
      # The route is an approximation, which takes the levels as independent given the rest.
      expect_lt(max(abs(log(ratios))), 0.1)
    }
  })

  test_that(paste("a coded", family, "fit holds nothing as large as its columns, and mixes"), {
    data <- level_data(400, 10)
    fit <- quietly(bqr(responses[[family]], data = data, family = family, seed = 1))
    expect_lt(object.size(model_of(fit)[c("spec", "jobs")]), 10 * object.size(data))
    expect_gt(min(diagnostics(fit)$ess_bulk), 1000)
  })
}

test_that("the warning of a strong prior names the levels that have only zeros", {
  data <- level_data(100, 10)
  expect_no_warning(bqr(count ~ x + g, data = data, family = "count", seed = 1))
  data$count[data$g %in% c(7, 30)] <- 0
  expect_warning(bqr(count ~ x + g, data = data, family = "count", seed = 1), "estimate of `g7`, `g30` by")
})

test_that("a level with no weight, or a prior, keeps the columns", {
  data <- level_data(100, 4)
  short <- function(...) {
    quietly(bqr(grade ~ x + g, data = data, weights = w, family = "ordinal", n = 5, burnin = 5, seed = 1, ...))
  }
  expect_identical(engine_of(short()), "levels")
  expect_identical(engine_of(short(prior = prior_normal(0, 2))), "gradient")
  data$w[data$g == 1] <- 0
  dense <- short(contrasts = list(g = "contr.treatment"))
  expect_identical(predict(short(), type = "link"), predict(dense, type = "link"))
})

test_that("tests across quantiles and between fits expand the factor", {
  data <- level_data(100, 10)
  for (family in names(responses)) {
    fit <- function(formula, tau) quietly(bqr(formula, tau, data, family = family, n = 1000, seed = 1))
    both <- fit(responses[[family]], c(0.3, 0.6))
    ratios <- diag(vcov(both, joint = TRUE))[1:101] / diag(vcov(both)[[1]])
    expect_lt(abs(log(median(ratios))), log(1.5))
    expect_lt(anova(fit(responses[[family]], 0.5), fit(update(responses[[family]], ~ . - x), 0.5))$table$pvalue, 1e-4)
  }
})
