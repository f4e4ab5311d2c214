# Groups that differ in spread and shape, lie far out, or have tied responses.

slope_on <- function(fitted, truth) cov(fitted, truth) / var(truth)

test_that("the quantiles of percentages follow their groups' own", {
  set.seed(1)
  g <- gl(50, 30)
  u <- rnorm(50)
  y <- 100 * plogis(1.2 * u[g] + 1.7 * rnorm(1500))
  tau <- c(0.1, 0.5, 0.9)
  fit <- quietly(bqr(y ~ 1 + (1 | g), tau, n = 1500, seed = 1))
  fitted <- predict(fit, data.frame(g = 1:50))
  # The best that could be done is the true model, on the logit scale.
  best <- nlme::lme(qlogis(y / 100) ~ 1, random = ~ 1 | g)
  best <- 100 * plogis(outer(coef(best)[, 1], best$sigma * qnorm(tau), "+"))
  for (k in 1:3) expect_gt(slope_on(fitted[, k], best[, k]), 0.85)
  expect_equal(VarCorr(fit)$g[1]^0.5, sd(best[, 2]), tolerance = 0.15)
  expect_true(all(fitted > 0 & fitted < 100))
  expect_lt(cor(ranef(fit, shapes = TRUE)$g.skew[[1]], u), -0.8)
  expect_false(any(check_quantiles(fit)$flagged))
  shifted <- quietly(bqr(y ~ 1 + (1 | g), tau, scale = ~1, n = 500, seed = 1))
  expect_true(any(with(check_quantiles(shifted), flagged & along == "g")))
  expect_match(summary(shifted)$misfit, "misses along `g`.*scale = ~ \\(1 \\| g\\)")
})

set.seed(2)
prices <- data.frame(g = gl(30, 30), u = rep(rnorm(30), each = 30))
prices$y <- exp(0.7 * prices$u + 0.6 * rnorm(900))
priced <- quietly(bqr(y ~ (1 | g), c(0.1, 0.5, 0.9), prices, n = 1500, seed = 1))

test_that("groups that differ by a factor get their own quantiles, and effects on their medians", {
  own <- prices[!duplicated(prices$g), ]
  fitted <- predict(priced, own)
  truth <- exp(outer(0.7 * own$u, 0.6 * qnorm(c(0.1, 0.5, 0.9)), "+"))
  for (k in 1:3) expect_lt(mean(abs(log(fitted[, k] / truth[, k]))), 0.15)
  expect_lt(model_of(priced)$spec$joint$anchor, 0)
  expect_equal(ranef(priced)$g[[1]], unname(fitted[, 2] - coef(priced)[, 2]), tolerance = 0.01)
  expect_named(ranef(priced), "g")
  expect_named(VarCorr(priced, shapes = TRUE), c("g", "g.scale", "g.skew"))
  expect_output(print(summary(priced)), "differ in log spread and skew.*sd_g.skew__Intercept")
})

test_that("the standard deviation, the quantiles across groups and replicates all describe one distribution", {
  one <- quietly(bqr(y ~ (1 | g), c(0.1, 0.5, 0.9), prices, n = 1, seed = 1))
  model <- model_of(one)
  draw <- inner_draws(model)
  set.seed(1)
  fresh <- at_median(fresh_effects(model, draw, 1e5)[[1]], model, model$design$groups$terms[[1]], draw)
  expect_equal(sd(fresh[, , 1]), as.vector(one[, "sd_g__Intercept"]), tolerance = 0.03)
  across <- predict(one, prices[1, ], marginal = TRUE)
  replicates <- as.matrix(simulate(one, 600, seed = 1, re.form = NA))
  for (k in 1:3) expect_means(coda::mcmc(colMeans(replicates < across[k])), model$tau[k])
  own <- as.matrix(simulate(one, 200, seed = 1))
  for (k in 1:3) expect_means(coda::mcmc(colMeans(own < fitted(one)[, k])), model$tau[k])
})

test_that("a far group or slope is fitted under every likelihood, and leaves the others alone", {
  set.seed(1)
  rows <- data.frame(g = gl(40, 10), x = runif(400))
  plain <- rnorm(40)[rows$g] + rnorm(400)
  at <- data.frame(g = 1:3, x = 1)
  own <- tapply(plain, rows$g, median)[1:3]
  fit_to <- function(formula, y, ...) quietly(bqr(formula, data = cbind(rows, y), n = 400, seed = 1, ...))
  for (far in c(200, 1000)) for (likelihood in c("auto", "laplace")) {
    level <- fit_to(y ~ (1 | g), plain + far * (rows$g == 1), likelihood = likelihood)
    expect_lt(max(abs(predict(level, at) - own - c(far, 0, 0))), 1)
    expect_lt(VarCorr(level)$g[1], 4)
    expect_output(print(level), "Far from the rest.*g \"1\"")
    slope <- fit_to(y ~ x + (x | g), plain + far * (rows$g == 1) * rows$x, likelihood = likelihood)
    expect_lt(max(abs(predict(slope, at) - own - c(far, 0, 0))), 2)
  }
  expect_warning(predict(level, at, marginal = TRUE), "leave out 1 group", class = "quantmc_far_groups")
  censored <- fit_to(y ~ (1 | g), pmax(plain + 1000 * (rows$g == 1), -1), family = "tobit", left = -1)
  expect_lt(abs(predict(censored, at)[1] - own[1] - 1000), 1)
  counts <- rpois(400, exp(plain / 3 + 8 * (rows$g == 1)))
  expect_equal(predict(fit_to(y ~ (1 | g), counts, family = "count"), at)[[1]], median(counts[1:10]), tolerance = 0.3)
  # One wild row is no far group.
  expect_output(print(fit_to(y ~ (1 | g), replace(plain, 1, 1e4))), "1 wild response")
})

test_that("a group of equal values is fitted, and leaves the typical group to the others", {
  set.seed(1)
  g <- gl(20, 30)
  plain <- rnorm(20)[g] + rnorm(600)
  tau <- c(0.1, 0.5, 0.9)
  others <- quietly(bqr(plain ~ (1 | g), tau, subset = g != 1, n = 1000, seed = 1))
  for (flat in list(0, 2 + rnorm(30) / 1000, -10)) {
    fit <- quietly(bqr(replace(plain, g == 1, flat) ~ (1 | g), tau, n = 1000, seed = 1))
    expect_lt(max(abs(coef(fit) - coef(others)) / summary(others)$coefficients[, 2]), 2)
    # Its skew is not settled, so either outer quantile may take most of the width that the prior leaves it.
    own <- fitted(fit)[1, ]
    expect_lt(abs(own[[2]] - flat[1]), 1 / sqrt(30))
    expect_lt(own[[3]] - own[[1]], diff(qnorm(tau[-2])) / 2)
  }
})

test_that("crossed groups with a tied response converge, as rounded values", {
  skip_if_not_installed("lme4")
  formula <- diameter ~ (1 | plate) + (1 | sample)
  fit <- expect_silent(bqr(formula, data = lme4::Penicillin, seed = 1))
  expect_gt(min(diagnostics(fit)$ess_bulk), 400)
  expect_output(print(fit), "Taken as rounded")
  normal <- lme4::lmer(formula, lme4::Penicillin)
  expect_lt(max(abs(fitted(fit) - fitted(normal))), 0.5)
  ends <- lme4::Penicillin$diameter[2] + c(-0.5, 0.5)
  expect_equal(mean(exp(log_lik(fit)[, 2])), diff(predict(fit, lme4::Penicillin[2, ], "cdf", at = ends)[1, ])[[1]],
               tolerance = 0.03)
})

test_that("the rest of lme4's notation means what it does there", {
  rows <- transform(prices, f = gl(3, 1, 900), x = seq_len(900) %% 7, a = gl(3, 300),
                    b = gl(5, 60, 900), k = gl(2, 1, 900))
  quick <- function(formula) quietly(bqr(formula, data = rows, n = 5, burnin = 0, seed = 1))
  shared <- function(formula) model_of(quick(formula))$shared
  expect_identical(shared(y ~ (f || g)), paste0("sd_g__", c("Intercept", "f2", "f3")))
  expect_identical(shared(y ~ (0 + f || g)), paste0("sd_g__f", 1:3))
  expect_identical(as.matrix(quick(y ~ diag(x | g))), as.matrix(quick(y ~ (x || g))))
  expect_identical(as.matrix(quick(y ~ us(x | g))), as.matrix(quick(y ~ (x | g))))
  expect_refusal(quick(y ~ cs(x | g)), "`cs\\(x \\| g\\)` is not offered")
  expect_identical(shared(y ~ (1 | (a / b):k)), c("sd_a:k__Intercept", "sd_b:a:k__Intercept"))
  nested <- quick(y ~ (1 | a / b))
  expect_identical(predict(nested, re.form = ~ (1 | a:b)), predict(nested, re.form = ~ (1 | b:a)))
})

test_that("no move trades a slope's effects with a coefficient that the horseshoe holds", {
  set.seed(1)
  rows <- data.frame(g = gl(10, 20), x = rnorm(200), z = rnorm(200), y = rnorm(200))
  fit <- quietly(bqr(y ~ x + z + (x | g), data = rows, prior = prior_horseshoe(), n = 1, burnin = 0))
  spec <- model_of(fit)$spec
  term <- spec$groups$terms[[1]]
  moves <- do.call(cbind, c(list(term$fixed), lapply(term$between, function(one) one$coefficients[1:3, ])))
  moves <- spec$joint$basis$location %*% moves
  expect_gt(max(abs(moves[1, ])), 0.1)
  expect_lt(max(abs(moves[-1, ])), 1e-10)
})

test_that("the prior on the coefficients does not change a grouped fit's likelihood", {
  likelihood_under <- function(prior) {
    fit <- quietly(bqr(distance ~ age + Sex + (1 | Subject), 0.1, nlme::Orthodont, prior = prior, n = 5, burnin = 5))
    joint <- model_of(fit)$spec$joint
    c(joint[c("shaping", "rounding", "shape")], list(joint$basis$spread))
  }
  for (prior in list(prior_normal(0, 100), prior_normal(0, 3), prior_spike_slab())) {
    expect_equal(likelihood_under(prior), likelihood_under(NULL))
  }
})
