level_data <- function(levels = 100, size = 12, seed = 1) {
  set.seed(seed)
  g <- factor(sample(rep(seq_len(levels), size)))
  data <- data.frame(x = rnorm(length(g)) + rnorm(levels)[g], g = g, f = gl(3, 1, length(g)),
                     w = runif(length(g), 1, 2))
  cbind(data, y = data$x + rnorm(levels)[g] + rnorm(length(g)))
}

test_that("a factor of many levels has the posterior of its expanded columns", {
  data <- level_data()
  for (formula in c(y ~ x + g + f, y ~ 0 + g + offset(x))) {
    fit <- bqr(formula, 0.7, data, weights = w, likelihood = "laplace", n = 6000, seed = 1)
    # Naming the contrasts makes the factor into columns.
    other <- update(fit, contrasts = list(g = "contr.treatment"), seed = 2)
    expect_true(engine_of(fit) == "levels" && engine_of(other) != "levels")
    expect_identical(colnames(fit), colnames(other))
    shown <- c(1:4, ncol(fit) - 2:0)
    checks <- diagnostics(other)[shown, ]
    spread <- apply(other[, shown], 2, sd)
    expect_moments(fit, colMeans(other)[shown], spread, shown, checks$mcse, spread / sqrt(checks$ess_tail))
  }
})

test_that("its methods give what the expanded columns would", {
  data <- level_data(size = 30)
  fit <- bqr(y ~ x + g + f, c(0.4, 0.6), data, seed = 1)
  whole <- with_columns(fit)
  x <- model.matrix(fit)
  expect_equal(x, model.matrix(lm(y ~ x + g + f, data)))
  expect_equal(fitted(fit), x %*% coef(fit))
  expect_equal(logLik(fit), logLik(whole))
  expect_equal(log_lik(fit, 0.4)[, 1:50], log_lik(whole, 0.4)[, 1:50])
  expect_equal(vcov(fit, "posterior")[[1]], cov(as.matrix(fit)[, 1:103]), ignore_attr = TRUE)
  expect_equal(summary(fit)$bands$ordinary, unname(coef(lm(y ~ x + g + f, data))))
  for (kind in list(list(), list(se = "jackknife"), list(cluster = rep(1:60, 50)))) {
    errors <- function(fit) sqrt(diag(do.call(vcov, c(list(fit), kind))[[1]]))
    ratios <- errors(fit) / errors(whole)
    expect_lt(max(abs(log(c(ratios[c("x", "f2")], median(ratios))))), 0.2)
  }
  new <- transform(data[1:4, ], g = c("1", "7", "100", NA))
  band <- predict(fit, new, interval = "confidence")[[1]]
  rows <- design_rows(model_of(fit)$design, new)$x
  errors <- sqrt(rowSums(rows %*% vcov(fit)[[1]] * rows))
  expect_equal(predict(update(fit, tau = 0.4), new, se.fit = TRUE)$se.fit, errors)
  dense <- linear_intervals(estimates(whole, list(kind = "adjusted"))[[1]], list(kind = "adjusted"), 0.95,
                            list(x = rows[1:3, ], offset = 0))
  expect_lt(max(abs(log((band[1:3, 3] - band[1:3, 2]) / (dense[, 2] - dense[, 1])))), 0.2)
  expect_identical(nrow(predict(fit, new, na.action = na.omit)), 3L)
  expect_identical(anova(fit)$Df, 102L)
  expect_identical(dim(simulate(fit, 2, tau = 0.4)), c(3000L, 2L))
  expect_identical(dim(calibrate(fit)), dim(fit))
  expect_gt(drawing(plot(fit, "fit")), 0)
})

test_that("many levels stand up to outliers, lone rows, tight fits and ties", {
  data <- level_data()
  clean <- bqr(y ~ x + g, data = data, n = 1000, seed = 1)
  wild <- bqr(replace(y, 5, 1e9) ~ x + g, data = data, n = 1000, seed = 1)
  expect_identical(c(summary(clean)$likelihood, summary(wild)$likelihood), c("laplace", "calibrated"))
  expect_lt(max(abs(coef(wild) - coef(clean)) / summary(clean)$coefficients[, 2]), 1.5)
  steep <- bqr(y + 1e7 * x ~ x + g, data = data, n = 1000, seed = 1)
  expect_lt(abs(coef(steep)[2] - 1e7 - coef(clean)[2]), 0.01)
  lone <- transform(data, g = replace(paste0("g", g), 1:30, paste0("lone", 1:30)))
  expect_no_warning(bqr(y ~ x + g, data = lone, seed = 1))
  expect_warning(bqr(pmax(y, 0) ~ g, data = data, n = 500, seed = 1), class = "quantmc_ties")
  expect_refusal(bqr(y ~ g + sqrt(as.numeric(g)), data = data), "sqrt.*aliased")
  expect_refusal(bqr(y ~ g, data = data, weights = as.numeric(g != 7)), "`g7` is aliased")
  expect_refusal(bqr(x + as.numeric(g) ~ x + g, data = data), "exactly linear")
  expect_refusal(bqr(y ~ id, data = transform(data, id = factor(seq_along(y)))), "more than 1,?200 rows")
})

test_that("a wide fit has the posterior of the Gibbs sampler, with or without a prior", {
  set.seed(1)
  data <- data.frame(y = rt(300, 3), matrix(rnorm(300 * 20), 300), rare = rep(0:1, c(297, 3)))
  for (prior in list(NULL, prior_normal(0.2, 0.1))) {
    fit <- function(...) bqr(y ~ ., 0.3, data, prior = prior, likelihood = "laplace", seed = 1, ...)
    other <- fit(method = "gibbs", n = 30000)
    checks <- diagnostics(other)
    spread <- apply(other, 2, sd)
    expect_moments(fit(n = 10000), colMeans(other), spread, TRUE, checks$mcse, spread / sqrt(checks$ess_tail))
  }
})

test_that("selection and shrinkage on many rows have the posterior of the Gibbs sampler", {
  data <- transform(line_data(1000), y = y + 0.1 * z)
  cases <- list(
    list(y ~ x + z + g, prior = prior_spike_slab()), list(y ~ x + z + g, prior = prior_lasso(), likelihood = "laplace"),
    list(pmax(y, 0) ~ x + z, prior = prior_spike_slab(), family = "tobit", likelihood = "laplace")
  )
  for (case in cases) {
    fit <- function(method) quietly(do.call(bqr, c(case, list(data = data, method = method, n = 12000, seed = 1))))
    ours <- fit("auto")
    other <- fit("gibbs")
    expect_true(model_of(ours)$spec$quantiles[[1]]$screened)
    expect_means(ours, colMeans(other), slack = diagnostics(other)$mcse)
  }
  harsh <- bqr(y ~ x + z, data = data, prior = prior_lasso(lambda = 2000), n = 500, seed = 1)
  expect_null(model_of(harsh)$spec$quantiles[[1]]$screened)
})

test_that("the lasso with more columns than rows has the posterior of the plain Gibbs sampler", {
  set.seed(1)
  data <- transform(data.frame(matrix(rnorm(15 * 24), 15)), y = 3 * X1 + rnorm(15))
  fit <- function(method, n) quietly(bqr(y ~ ., 0.5, data, prior = prior_lasso(), method = method, n = n, seed = 1))
  sizes <- function(draws) cbind(draws[, 1:3], rowSums(abs(draws[, 2:25])))
  other <- coda::mcmc(sizes(as.matrix(fit("gibbs", 60000))))
  expect_means(fit("auto", 10000), colMeans(other), sizes, diagnostics(other)$mcse)
})

test_that("set-up and the jackknife give the same numbers on any number of cores", {
  data <- line_data(30000)
  for (family in c("continuous", "tobit")) {
    if (family == "tobit") data$y <- pmax(data$y, 0)
    fit <- function(cores) quietly(bqr(y ~ x + z + g, 0.5, data, family = family, n = 200, cores = cores, seed = 1))
    one <- fit(1)
    expect_identical(as.matrix(fit(2)), as.matrix(one))
    expect_identical(vcov(one, "jackknife", cores = 2), vcov(one, "jackknife", cores = 1))
  }
  expect_identical(threads$cores, 1)
})

test_that("the jackknife of many censored rows matches its definition", {
  data <- line_data(5000)
  fits <- list(
    bqr(y > 1 ~ x, data = data, family = "binary", n = 3000, seed = 1),
    quietly(bqr(pmax(y, 0) ~ x, data = data, family = "tobit", likelihood = "laplace", n = 3000, seed = 1))
  )
  for (fit in fits) {
    draws <- sampled_draws(fit, 1)
    exact <- cov(log_lik(fit), draws$coefficients)
    expect_lt(sum((laplace_influence(model_of(fit)$spec, draws, 0.5) - exact)^2) / sum(exact^2), 1e-3)
  }
})
