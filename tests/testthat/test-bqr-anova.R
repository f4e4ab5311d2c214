rows <- transform(line_data(2000), id = rep(1:400, 5))
taus <- c(0.25, 0.5, 0.75)
fit <- bqr(y ~ x + z, taus, rows, seed = 1)

test_that("the joint covariance is the stated formula, and its blocks are vcov()'s", {
  x <- model.matrix(fit)
  power <- function(m, p) with(eigen(m, symmetric = TRUE), vectors %*% (values^p * t(vectors)))
  half <- power(crossprod(x), 0.5)
  own <- vcov(fit)
  inverse <- function(k) solve(half, t(solve(half, power(half %*% own[[k]] %*% half / taus[k] / (1 - taus[k]), 0.5))))
  block <- function(a, b) (min(taus[c(a, b)]) - taus[a] * taus[b]) * inverse(a) %*% crossprod(x) %*% inverse(b)
  joint <- vcov(fit, joint = TRUE)
  for (a in 1:3) for (b in 1:3) expect_equal(unname(joint[3 * a - 2:0, 3 * b - 2:0]), unname(block(a, b)))
  expect_identical(rownames(joint), rownames(confint(fit)))
  others <- list(
    update(fit, prior = prior_normal(0, 0.05)), update(fit, likelihood = "calibrated", weights = id),
    update(fit, pmax(y, -1) ~ ., family = "tobit", left = -1, censoring = "powell"),
    quietly(update(fit, pmax(y, -1) ~ ., family = "tobit", left = -1))
  )
  for (other in others) {
    for (cluster in list(NULL, ~id)) {
      joint <- vcov(other, cluster = cluster, joint = TRUE)
      expect_equal(joint[4:6, 4:6], vcov(other, cluster = cluster)[[2]], ignore_attr = TRUE)
    }
  }
})

test_that("estimates at two quantiles have the correlation that theory gives, by either covariance", {
  for (se in c("adjusted", "jackknife")) {
    expect_equal(cov2cor(vcov(fit, se, joint = TRUE))[2, c(5, 8)], c(sqrt(1 / 3), 1 / 3), tolerance = 0.1,
                 ignore_attr = TRUE)
  }
  expect_refusal(vcov(fit, "posterior", joint = TRUE), "sampled apart")
})

test_that("the tests are Wald's, however the fits are given", {
  wald <- function(contrasts, fit) {
    value <- contrasts %*% as.vector(coef(fit))
    drop(t(value) %*% solve(contrasts %*% vcov(fit, joint = TRUE) %*% t(contrasts), value)) / nrow(contrasts)
  }
  steps <- diff(diag(3))
  expect_named(anova(fit), c("Df", "F", "p.value"))
  # Among several restrictions the statistic is scaled. With so many rows, that is mostly for smoothing of about 5%.
  expect_scaled <- function(found, wald) expect_true(found / wald > 1 && found / wald < 1.08)
  expect_identical(anova(fit)$Df, 4L)
  expect_scaled(anova(fit)$F, wald(steps %x% diag(3)[2:3, ], fit))
  expect_scaled(anova(fit, joint = FALSE)["z", "F"], wald(steps %x% t(c(0, 0, 1)), fit))
  apart <- lapply(rev(taus), function(tau) do.call(update, list(fit, tau = tau)))
  expect_equal(do.call(anova, apart)$F, anova(fit)$F)
  small <- update(fit, . ~ x)
  expect_scaled(anova(small, fit)$F, wald(diag(3) %x% t(c(0, 0, 1)), fit))
  expect_equal(anova(fit, small, joint = FALSE)$p.value, unname(coef(summary(fit, se = "nid"))[c(3, 6, 9), 4]))
  expect_equal(anova(update(apart[[2]], . ~ I(x + z)), apart[[2]])$F, wald(t(c(0, 1, -1)), apart[[2]]))
  slope <- coef(summary(apart[[1]]))["x", ]
  expect_equal(anova(update(apart[[1]], . ~ z + offset(x)), apart[[1]])$F, ((slope[[1]] - 1) / slope[[2]])^2)
  expect_identical(anova(fit)$table$pvalue, anova(fit)$p.value)
  expect_output(print(anova(small, fit, test = "rank", score = "tau")), "stands in for quantreg's \"rank\"")
})

test_that("the tests agree with quantreg's, and do not depend on the units", {
  skip_if_not_installed("quantreg")
  fanned <- transform(rows, y = x + exp(x / 5) * (y - 1 - x))
  ours <- anova(update(fit, data = fanned))
  theirs <- anova(quantreg::rq(y ~ x + z, taus, fanned))$table
  expect_equal(ours$Df, theirs$ndf)
  expect_lt(abs(log(ours$F / drop(theirs$Tn))), 0.5)
  expect_lt(max(ours$p.value, theirs$pvalue), 0.001)
  expect_equal(anova(update(fit, data = transform(fanned, x = 1e9 + 100 * x)))$F, ours$F, tolerance = 0.1)
  expect_equal(anova(update(fit, y ~ 0 + g))$Df, 4)
})

test_that("a true hypothesis is rejected about as often as the level says", {
  p_values <- sapply(1:300, function(seed) {
    trial <- bqr(y ~ x + z, c(0.25, 0.75), line_data(400, seed), n = 1000, burnin = 200)
    c(anova(trial)$p.value, anova(trial, cluster = rep(1:40, 10))$p.value)
  }) |> quietly()
  for (level in c(0.1, 0.3)) {
    expect_lt(max(abs(rowMeans(p_values < level) - level)), 4 * sqrt(level * (1 - level) / 300))
  }
})

test_that("the p-value is that of the statistic, for any number of quantiles", {
  many <- bqr(log(foodexp) ~ log(income), 1:19 / 20, engel_data(), n = 1000, seed = 1)
  censored <- quietly(update(fit, pmax(y, -1) ~ ., family = "tobit", left = -1, likelihood = "laplace", n = 500))
  for (found in list(anova(many), anova(fit, joint = FALSE), anova(fit, cluster = ~id), anova(censored))) {
    expect_equal(found$p.value, with(found$table, pf(Tn, ndf, ddf, lower.tail = FALSE)))
  }
})

test_that("nine slopes with a long tail are not rejected too often", {
  set.seed(1)
  p_values <- replicate(80, {
    x <- matrix(rnorm(300 * 9), 300)
    anova(quietly(bqr(rexp(300) ~ x, c(0.1, 0.5, 0.9), n = 400, burnin = 100)))$p.value
  })
  for (level in c(0.1, 0.5)) expect_lt(abs(mean(p_values < level) - level), 4 * sqrt(level * (1 - level) / 80))
})

test_that("comparisons that mean nothing are refused", {
  expect_refusal(anova(update(fit, tau = 0.5)), "several values of `tau`")
  expect_refusal(anova(fit, update(fit, . ~ g)), "not nested")
  expect_refusal(anova(fit, fit), "not nested")
  expect_refusal(anova(fit, update(fit, . ~ x, subset = -1)), "share their response")
  expect_refusal(anova(fit, update(fit, . ~ x, tau = 0.4)), "same ones")
  expect_refusal(anova(update(fit, . ~ 0 + x)), "intercept")
  expect_refusal(anova(update(fit, y > 1 ~ ., family = "binary")), "another unit")
  expect_refusal(anova(update(fit, prior = prior_lasso(), n = 500) |> quietly()), "does not suit")
  expect_refusal(anova(fit, lm(y ~ x, rows)), "fits from bqr")
  expect_refusal(anova(fit, jont = FALSE), "Did you mean `joint`")
  expect_refusal(quietly(anova(fit, cluster = ~g)), "too few")
})
