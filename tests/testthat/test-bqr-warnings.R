test_that("censored and binary fits default to the jackknife", {
  data <- line_data(200)
  fits <- list(bqr(y > 1 ~ x, data = data, family = "binary"), bqr(pmax(y, 0) ~ x, data = data, family = "tobit"))
  for (fit in fits) {
    expect_identical(confint(fit), confint(fit, se = "jackknife"))
    expect_equal(cov(calibrate(fit))[1:2, 1:2], vcov(fit))
  }
})

test_that("a latent fit warns when the Laplace shape biases it, and not when the shape is right", {
  skip_if_not_installed("survival")
  set.seed(1)
  x <- rnorm(2000)
  limit <- rnorm(2000, 2, 1.4)
  tobit <- function(y, tau) bqr(pmax(y, 0) ~ x, tau, family = "tobit", n = 1000, likelihood = "laplace")
  at_random <- function(y, tau) {
    bqr(survival::Surv(pmin(y, limit), y < limit) ~ x, tau, n = 1000, likelihood = "laplace")
  }
  expect_warning(tobit(1 + x + rnorm(2000), 0.1), "powell", class = "quantmc_shape")
  expect_warning(at_random(1 + x + rnorm(2000), 0.9), "joint", class = "quantmc_shape")
  expect_identical(causes(tobit(1 + x + rnorm(2000), 0.9)), character())
  false_alarms <- replicate(10, c(
    causes(tobit(1 + x + rald(2000, 0, 0.15, 0.1), 0.1)), causes(at_random(1 + x + rald(2000, 0, 0.15, 0.9), 0.9))
  ), simplify = FALSE)
  expect_lte(length(unlist(false_alarms)), 2)
})

test_that("the residuals' curve is Kaplan and Meier's", {
  skip_if_not_installed("survival")
  set.seed(1)
  value <- rbeta(5000, 2, 3)
  limit <- runif(5000, 0.1, 1)
  curve <- residual_curve(pmin(value, limit), ifelse(value < limit, value, 1), rep(1, 5000))
  inner <- curve$x[-c(1, length(curve$x))]
  theirs <- summary(survival::survfit(survival::Surv(pmin(value, limit), value < limit) ~ 1), times = inner)
  expect_lt(max(abs(curve$y[seq_along(inner) + 1] - (1 - theirs$surv)) / theirs$std.err), 1)
})

test_that("a quantile beyond follow-up is warned of, in either model", {
  skip_if_not_installed("survival")
  set.seed(1)
  g <- rep(0:1, 200)
  time <- rexp(400, 0.04 - 0.02 * g)
  latent <- function(tau) bqr(survival::Surv(pmin(time, 12), time < 12) ~ g, tau)
  powell <- function(tau) bqr(pmin(time, 12) ~ g, tau, family = "tobit", left = -Inf, right = 12, censoring = "powell")
  for (model in list(latent, powell)) {
    expect_true("quantmc_follow_up" %in% causes(model(0.5)))
    expect_false("quantmc_follow_up" %in% causes(model(0.05)))
  }
  expect_true("quantmc_follow_up" %in% causes(bqr(-pmin(time, 12) ~ g, family = "tobit", left = -12)))
})

test_that("an atom at the fitted quantile is warned of, and one elsewhere is not", {
  set.seed(1)
  g <- gl(3, 1, 740)
  score <- pmin(pmax(round(rnorm(740, 3 + as.integer(g), 5)), 0), 14)
  expect_warning(bqr(score ~ g), "interval2", class = "quantmc_ties")
  spent <- pmax(rnorm(740, 3 + as.integer(g), 5), 0)
  expect_warning(bqr(spent ~ g, 0.1), "left = 0", class = "quantmc_ties")
  expect_identical(causes(bqr(spent ~ g, 0.7)), character())
  expect_identical(causes(bqr(round(rnorm(740, as.integer(g)), 2) ~ g)), character())
})

test_that("a default prior that moves an estimate is warned of", {
  expect_warning(qar_exp(nhtemp, seed = 1), "prior_sd = Inf", class = "quantmc_strong_prior")
  expect_identical(causes(qar_exp(nhtemp, prior_sd = Inf, seed = 1)), character())
  expect_identical(causes(qar(nhtemp, family = "logistic", seed = 1)), character())
  expect_identical(causes(qar_exp(LakeHuron, 3, seed = 1)), character())
  expect_warning(bqr(x > 0 ~ x, data = line_data(), family = "binary"), "separate", class = "quantmc_strong_prior")
})

test_that("so it is under the joint likelihood, and with group effects", {
  data <- transform(line_data(200), rare = 1:200 <= 4, id = gl(20, 1, 200))
  limited <- transform(data, y = ifelse(rare, 0, pmax(y + 1, 0)))
  tobit <- function(formula, ...) {
    causes(bqr(formula, data = limited, family = "tobit", likelihood = "joint", n = 500, burnin = 200, seed = 1, ...))
  }
  expect_true("quantmc_strong_prior" %in% tobit(y ~ x + rare))
  expect_true("quantmc_strong_prior" %in% tobit(y ~ x + rare, tau = c(0.5, 0.9)))
  expect_false("quantmc_strong_prior" %in% tobit(y ~ x + z))
  expect_false("quantmc_strong_prior" %in% tobit(y ~ I(x + 1e4) + z + (1 | id), tau = 0.9))
  expect_true("quantmc_strong_prior" %in% causes(bqr(x > 0 ~ x + (1 | id), data = data, family = "binary", n = 500)))
})

test_that("eight rows mix well from any seed", {
  set.seed(1)
  x <- runif(8)
  y <- runif(8)
  for (seed in 1:20) expect_identical(causes(bqr(y ~ x, 0.75, seed = seed)), "quantmc_few_rows")
})

test_that("ties that lie near the fit, but not on it, are not warned of", {
  for (package in c("AER", "MASS", "quantreg")) skip_if_not_installed(package)
  wages <- get(utils::data("CPS1988", package = "AER", envir = environment()))
  tied <- function(formula, data, tau = 0.5) "quantmc_ties" %in% causes(bqr(formula, tau, data, n = 1000, seed = 1))
  on_fit <- function(formula, data, tau = 0.5) {
    y <- model.response(model.frame(formula, data))
    max(table(y[abs(residuals(suppressWarnings(quantreg::rq(formula, tau, data, method = "fn")))) < 1e-6]))
  }
  sloping <- log(wage) ~ . + I(experience^2)
  expect_lt(on_fit(sloping, wages), 5)
  expect_false(tied(sloping, wages))
  expect_gt(on_fit(log(wage) ~ ethnicity + region, wages), 100)
  expect_true(tied(log(wage) ~ ethnicity + region, wages))
  for (tau in c(0.1, 0.5, 0.9)) {
    expect_false(tied(accel ~ times, MASS::mcycle, tau))
    expect_false(tied(accel ~ splines::bs(times, 15), MASS::mcycle, tau))
  }
})

test_that("a quantile past the level at which a survival curve ends is beyond follow-up", {
  for (package in c("survival", "MASS")) skip_if_not_installed(package)
  lost <- function(...) "quantmc_follow_up" %in% causes(bqr(..., likelihood = "laplace", n = 500, seed = 1))
  # By Kaplan and Meier, 19% of those with no ulcer ever die of it, and 45% of those with few nodes relapse.
  deaths <- survival::Surv(time, status == 1) ~ ulcer
  expect_true(lost(deaths, 0.3, MASS::Melanoma))
  expect_false(lost(deaths, 0.1, MASS::Melanoma))
  relapses <- subset(survival::colon, etype == 1)
  expect_true(lost(survival::Surv(time, status) ~ node4, 0.5, relapses))
  expect_false(lost(survival::Surv(time, status) ~ node4, 0.25, relapses))
})
