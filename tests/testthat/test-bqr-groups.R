school_data <- function(seed = 1) {
  set.seed(seed)
  rows <- data.frame(school = gl(15, 24), class = gl(3, 8, 360), rater = gl(8, 1, 360), x = runif(360))
  rows$v <- rnorm(15)[rows$school]
  rows$own <- 2 * rnorm(15)[rows$school]
  rows$e <- (1 + rows$x) * rnorm(360)
  rows$y <- rows$x + rows$v + rows$own + rows$e
  rows
}
rows <- school_data()
quick <- function(formula, data = rows, tau = 0.5, ...) quietly(bqr(formula, tau, data, n = 600, seed = 1, ...))
fit <- bqr(y ~ x + v + (1 | school), c(0.5, 0.9), rows, n = 2000, seed = 1)
textbook <- quick(y ~ x + v + (1 | school), tau = c(0.5, 0.9), likelihood = "laplace")

expect_near <- function(fit, truth) {
  draws <- as.matrix(fit)[, names(truth), drop = FALSE]
  testthat::expect_lt(max(abs(colMeans(draws) - truth) / apply(draws, 2, sd)), 4)
}

test_that("the default is the joint likelihood, with fixed effects and the groups' spread as its columns", {
  expect_identical(colnames(fit), c(with_tau(c("(Intercept)", "x", "v"), c(0.5, 0.9)), "sd_school__Intercept"))
  expect_near(fit, setNames(c(0, 1, 1, qnorm(0.9), 1 + qnorm(0.9), 1, 2), colnames(fit)))
  expect_output(print(summary(fit)), "Groups: school \\(15\\).*\"joint\", as there are group.*sd_school__Intercept")
  expect_identical(fixef(fit), coef(fit))
  expect_identical(rownames(confint(fit)), colnames(fit)[1:6])
  expect_equal(coef(fit, tau = c(0.2, 0.9))[, 2], coef(fit)[, 2])
  expect_equal(anova(fit)$Df, 2)
  expect_identical(deparse(formula(update(fit, . ~ . - v, n = 1))), "y ~ x + (1 | school)")
  stepped <- step(quietly(update(fit, n = 200)), scope = list(lower = ~ x + v), trace = 0)
  expect_identical(deparse(stepped$call$formula), "y ~ x + v + (1 | school)")
})

test_that("lme4's notation gives correlated, independent, nested and crossed effects", {
  set.seed(2)
  more <- transform(rows, y = y + 3 * rnorm(15)[school] * x + 1.5 * rnorm(45)[school:class] + rnorm(8)[rater])
  whole <- quick(y ~ x + v + (x | school) + (1 | school:class) + (1 | rater), more)
  expect_near(whole, c(sd_school__x = 3, "sd_school:class__Intercept" = 1.5, sd_rater__Intercept = 1, x = 1))
  shared <- function(formula, ...) model_of(quietly(bqr(formula, data = rows, n = 1, burnin = 0, ...)))$shared
  expect_identical(shared(y ~ (x | school)), c("sd_school__Intercept", "sd_school__x", "cor_school__Intercept__x"))
  expect_identical(shared(y ~ (x || school)), shared(y ~ (1 | school) + (0 + x | school)))
  expect_length(shared(y ~ (x || school)), 2)
  expect_identical(shared(y ~ (1 | school / class)), c("sd_school__Intercept", "sd_class:school__Intercept"))
  expect_identical(shared(y ~ x, scale = ~ (1 | school)), "sd_school.scale__Intercept")
  expect_named(coef(quick(y ~ . + (1 | school), rows[c("y", "x", "school")])), c("(Intercept)", "x"))
  expect_named(coef(quick(y ~ (1 | school) + x - 1, likelihood = "laplace")), "x")
  # A bar between logical values is still their union.
  expect_length(coef(quick(y ~ (x > 0.5 | v > 0))), 2)
})

test_that("a change of units or origin changes no fit", {
  plain <- quick(y ~ x + (x | school))
  moved <- quick(I(1e6 * y) ~ t + (t | school), transform(rows, t = 2000 + 10 * x))
  expect_means(coda::mcmc(1e-5 * moved[, c("t", "sd_school__t")]), colMeans(plain[, c("x", "sd_school__x")]),
               slack = diagnostics(plain)$mcse[c(2, 4)])
})

test_that("ranef() and VarCorr() have lme4's shapes, and find the effects", {
  effects <- as.data.frame(ranef(fit))
  expect_identical(dimnames(ranef(fit)$school), list(levels(rows$school), "(Intercept)"))
  expect_lt(max(abs(effects$condval - tapply(rows$own, rows$school, mean)) / effects$condsd), 4)
  slopes <- quick(y ~ x + (x | school))
  covariance <- VarCorr(slopes)$school
  expect_equal(unname(c(attr(covariance, "stddev"), cov2cor(covariance)[1, 2])), unname(colMeans(slopes)[3:5]))
  expect_equal(as.data.frame(VarCorr(slopes))$vcov, covariance[c(1, 4, 2)])
  expect_output(print(VarCorr(slopes)), "cor of \\(Intercept\\) and x")
  expect_identical(ranef(textbook)[[2]], ranef(textbook, 0.9))
  expect_refusal(ranef(quick(y ~ x)), "no group effects")
})

test_that("predictions are for known groups, a typical one, a new one, or across groups", {
  at <- data.frame(x = 0.5, v = 0, school = c("3", "new", NA))
  for (one in list(fit, textbook)) {
    typical <- predict(one, at[1, 1:2], re.form = NA)
    expect_equal(drop(typical), drop(c(1, 0.5, 0) %*% coef(one)), tolerance = 1e-3)
    expect_equal(predict(one, at[1, ])[1] - typical[1], ranef(one, 0.5)$school["3", 1])
    expect_identical(predict(one, transform(at[1, ], school = 3)), predict(one, at[1, ]))
    expect_refusal(predict(one, at), "new level \"new\"")
    expect_refusal(predict(one, at[1:2]), "re.form = NA")
    expect_true(all(is.na(predict(one, at[3, ]))))
    allowed <- predict(one, at, allow.new.levels = TRUE, interval = "confidence")[[2]]
    expect_equal(unname(allowed[2:3, "fit"]), rep(typical[2], 2))
    expect_gt(diff(allowed[2, 2:3]), 3 * diff(allowed[1, 2:3]))
    expect_gt(predict(one, at[1, 1:2], marginal = TRUE)[2], typical[2] + 0.5)
  }
  expect_equal(colMeans(rows$y < fitted(fit)), c(0.5, 0.9), tolerance = 0.05, ignore_attr = TRUE)
  slopes <- quick(y ~ x + (poly(x, 2) | school) + (1 | rater))
  expect_equal(predict(slopes, rows[5:6, ]), fitted(slopes)[5:6])
  expect_equal(unname(predict(slopes, rows[1, ], re.form = ~ (1 | school)) - predict(slopes, rows[1, ], re.form = NA)),
               ranef(slopes)$school[1, 1])
  expect_refusal(predict(slopes, re.form = ~ (x | rater)), "the fit does not have")
  expect_refusal(predict(quick(y ~ x), marginal = TRUE), "needs a fit with group effects")
})

test_that("a joint fit's curves agree with its quantiles and its log likelihood", {
  one <- quietly(bqr(y ~ x + (1 | school), 0.9, rows, scale = ~ x + (1 | school), n = 1, seed = 1))
  for (marginal in c(FALSE, TRUE)) {
    at <- predict(one, rows[1, ], marginal = marginal)
    expect_equal(predict(one, rows[1, ], "cdf", at = at, marginal = marginal)[1], 0.9, tolerance = 1e-4)
  }
  expect_equal(log_lik(one)[7], log(predict(one, rows[7, ], "density", at = rows$y[7])[1]))
})

test_that("groups may differ in spread", {
  set.seed(3)
  sizes <- rnorm(15, 0, 0.8)
  stretched <- transform(rows, y = y + expm1(sizes)[school] * e)
  unequal <- quick(y ~ x + v + (1 | school), stretched, scale = ~ x + (1 | school))
  expect_near(unequal, c(sd_school.scale__Intercept = 0.8))
  expect_gt(cor(ranef(unequal)$school.scale[[1]], sizes), 0.9)
})

test_that("a Laplace fit is adjusted by group, with a caution for small groups", {
  expect_identical(colnames(textbook)[4:5], c("sigma[0.5]", "sd_school__Intercept[0.5]"))
  expect_output(print(summary(textbook)), "Caution: with about 24 rows in a group.*adjusted by group")
  expect_no_match(capture.output(print(quick(y ~ x + (1 | school), likelihood = "laplace"))), "Caution")
  expect_equal(sqrt(diag(vcov(textbook, joint = TRUE))), summary(textbook)$coefficients[, 2])
  crossed <- quick(y ~ x + (1 | school) + (1 | rater), likelihood = "laplace")
  expect_true(all(diag(vcov(crossed)) >= diag(vcov(crossed, "posterior")) * (1 - 1e-9)))
  expect_equal(vcov(crossed), vcov(crossed, "posterior"), tolerance = 0.2)
  own <- quantile_draws(textbook, 2)
  fitted <- drop(own$coefficients %*% c(1, rows$x[1], rows$v[1])) +
    kept_draws(model_of(textbook), 2)$effects[[1]][, 1, 1]
  expect_equal(log_lik(textbook, 0.9)[, 1], dald(rows$y[1], fitted, own$sigma, 0.9, log = TRUE))
})

test_that("censored and binary responses take group effects", {
  censored <- quick(pmax(y, -1) ~ x + v + (1 | school), family = "tobit", left = -1)
  expect_near(censored, c(x = 1, v = 1, sd_school__Intercept = 2))
  expect_identical(min(fitted(censored)), -1)
  binary <- quick(y > 0 ~ x + v + (1 | school), family = "binary")
  expect_identical(model_of(binary)$likelihood, "laplace")
  expect_gt(cor(tapply(fitted(binary), rows$school, mean), tapply(rows$y > 0, rows$school, mean)), 0.98)
  chances <- fitted(binary)
  expect_equal(colMeans(exp(log_lik(binary))), ifelse(rows$y > 0, chances, 1 - chances), ignore_attr = TRUE)
})

test_that("awkward groups give a sound fit", {
  sound <- function(data, truth = c(x = 1), formula = y ~ x + (1 | school), ...) {
    expect_near(expect_silent(bqr(formula, data = data, n = 2000, seed = 1, ...)), truth)
  }
  sound(rows[rows$school %in% 1:5 | !duplicated(rows$school), ])
  sound(rows[rows$school %in% 1:2, ])
  sound(transform(rows, y = x + e), c(x = 1, sd_school__Intercept = 0))
  sound(transform(rows, y = y + 1e4 * own), c(x = 1, sd_school__Intercept = 2e4))
  sound(transform(rows, y = replace(y, 1, 999999)), c(x = 1, sd_school__Intercept = 2))
  gapped <- transform(rows, school = replace(school, 1:3, NA), w = as.numeric(school != 15))
  partial <- quietly(bqr(y ~ x + (1 | school), data = gapped, subset = school != 2 | is.na(school), weights = w,
                         na.action = na.exclude, n = 100, seed = 1))
  expect_identical(rownames(ranef(partial)$school), as.character(c(1, 3:14)))
  expect_identical(unname(which(is.na(fitted(partial)))), 1:3)
})

test_that("groups that the data cannot tell get an error that names the cause", {
  odd <- transform(rows, id = 1:360, one = "a", pair = gl(180, 2))
  causes <- c(
    "y ~ (1 | id)" = "one group for each row", "y ~ (1 | one)" = "only one group", "y ~ (x | pair)" = "360 effects",
    "y ~ (v | school)" = "`v` is constant within", "v ~ (1 | school)" = "constant within each group",
    "y ~ school + (1 | school)" = "already give each group", "y ~ (1 | school) + (x | school)" = "repeats the others",
    "y ~ (1 | school + rater)" = "does not name groups", "y ~ (0 | school)" = "has no effects",
    "y ~ (1 | skool)" = "Did you mean `school`", "y ~ x:(1 | school)" = "a term of their own"
  )
  for (formula in names(causes)) expect_refusal(quick(formula, odd), causes[[formula]])
  gapped <- transform(rows, school = replace(school, 1, NA))
  expect_refusal(quick(y ~ (1 | school), gapped, na.action = na.pass), "missing")
  blank <- transform(rows, school = sub("^1$", "", school))
  expect_warning(bqr(y ~ (1 | school), data = blank, n = 1), "blank labels", class = "quantmc_text")
  expect_refusal(quick(y ~ (1 | school), likelihood = "calibrated"), "group effect does not go with")
  expect_refusal(anova(quick(y ~ x), quick(y ~ x + v + (1 | school))), "share their group terms")
})

test_that("a long run keeps some draws of the effects, and their exact means", {
  model <- model_of(quietly(bqr(y ~ (1 | school), data = rows, n = 1, burnin = 0)))
  run <- function(most, n) {
    model$spec$groups$most_kept <- most
    quietly(run_sampler(model, run_settings(n, 50, 1, 2, 1, NULL, 1, FALSE), class(fit)[1:2]))
  }
  all <- kept_draws(model_of(run(100, 50)), 1)
  thinned <- quietly(extend(run(8, 20), 30))
  some <- kept_draws(model_of(thinned), 1)
  expect_equal(some$index, c(seq(1, 49, 8), seq(51, 99, 8)))
  expect_identical(some$effects[[1]], all$effects[[1]][some$index, , , drop = FALSE])
  expect_equal(ranef(thinned)$school[[1]], as.vector(colMeans(all$effects[[1]][, , 1])))
})

test_that("plots and other packages take a grouped fit", {
  expect_equal(drawn_by(plot(fit, "effects"), "C_segments")[[1]][[1]],
               as.data.frame(ranef(fit))$lower[order(ranef(fit)$school[[1]])])
  expect_length(drawn_by(plot(fit, "groups", groups = 2:4), "C_plot_new"), 3)
  for (type in c("fit", "coefficients", "predictive", "trace")) expect_gt(drawing(plot(fit, type)), 0)
  expect_gt(drawing(plot(textbook, "effects", tau = 0.9)), 0)
  for (package in c("broom", "emmeans", "loo")) skip_if_not_installed(package)
  expect_identical(broom::tidy(fit)$effect, rep(c("fixed", "ran_pars"), c(6, 1)))
  expect_identical(broom::tidy(fit, effects = "ran_vals")$estimate, ranef(fit)$school[[1]])
  expect_equal(broom::tidy(textbook, TRUE, effects = "fixed")$conf.low, unname(confint(textbook)[, 1]))
  means <- summary(emmeans::emmeans(textbook, ~1, at = list(x = 1, v = 0), tau = 0.9))
  ours <- predict(textbook, data.frame(x = 1, v = 0), re.form = NA, interval = "confidence")[[2]]
  expect_equal(unlist(means[c("emmean", "lower.CL", "upper.CL")]), ours[1, ], ignore_attr = TRUE)
  expect_equal(suppressWarnings(loo::loo(fit))$estimates["looic", 1], AIC(fit), tolerance = 0.01)
})

test_that("small groups that follow the model get no warning of a misfit", {
  set.seed(1)
  data <- transform(data.frame(g = gl(400, 3), x = runif(1200)), y = x + rnorm(400)[g] + rnorm(1200))
  expect_no_warning(bqr(y ~ x + (1 | g), data = data, n = 2000, seed = 1), class = "quantmc_misfit")
})
