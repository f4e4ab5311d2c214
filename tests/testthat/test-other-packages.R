rows <- transform(line_data(200), w = rep(c(1, 5, 2, 1), 50), h = gl(2, 100))
one <- bqr(y ~ x + g, 0.9, rows, seed = 1)
two_chains <- update(one, chains = 2)
several <- update(one, tau = c(0.25, 0.75))
binary <- bqr(y > 1 ~ x + g, 0.3, rows, family = "binary", seed = 1)
tobit <- bqr(pmax(y, 0) ~ x + g, 0.7, rows, family = "tobit", seed = 1)

expect_ends <- function(table, fit, ..., tolerance = 1e-8) {
  ends <- confint(fit, ...)
  expect_equal(unname(as.matrix(table))[seq_len(nrow(ends)), ], unname(ends), tolerance = tolerance)
}

test_that("emmeans gives predict()'s values on the response scale, and labels the latent one", {
  skip_if_not_installed("emmeans")
  for (fit in list(binary, tobit)) {
    grid <- emmeans::emmeans(fit, ~ x + g, at = list(x = c(-3, 1)))
    found <- as.data.frame(confint(grid, type = "response"))
    expect_equal(unname(as.matrix(found[c(3, 6, 7)])), unname(predict(fit, found, interval = "confidence")))
    expect_output(print(grid), "latent")
  }
})

test_that("emmeans takes prior weights, vcov. and a matrix column as it does for lm()", {
  skip_if_not_installed("emmeans")
  rows$m <- cbind(a = rows$x, b = rows$z)
  means <- function(fit, ...) emmeans::emmeans(fit, ~h, weights = "proportional", ...)
  for (formula in c(y ~ g + h, y ~ m + g + h)) {
    ours <- bqr(formula, 0.5, rows, weights = w * (1 + 9 * (g == "a")), seed = 1)
    # Some versions of emmeans lose the weights of an lm() that keeps its frame.
    theirs <- lm(formula, rows, weights = w * (1 + 9 * (g == "a")), model = FALSE)
    expect_equal(means(ours)@linfct, means(theirs)@linfct)
    expect_equal(vcov(means(ours, vcov. = vcov(theirs))), vcov(means(theirs)))
    expect_equal(vcov(means(ours, vcov. = function(fit, ...) 4 * vcov(fit))), 4 * vcov(means(ours)))
  }
})

test_that("mice pools each quantile by Rubin's rules", {
  skip_if_not_installed("mice")
  gapped <- transform(rows[c("x", "z", "y")], x = replace(x, 1:30, NA))
  imputed <- mice::mice(gapped, m = 3, printFlag = FALSE, seed = 1)
  for (tau in list(0.5, c(0.25, 0.75))) {
    fits <- lapply(1:3, function(k) bqr(y ~ x, tau, mice::complete(imputed, k), seed = k))
    pooled <- mice::pool(mice::as.mira(fits))$pooled
    pooled <- pooled[order(pooled$component %||% pooled$m), ]
    expect_equal(pooled$estimate, rowMeans(sapply(fits, function(fit) as.vector(coef(fit)))))
    expect_equal(pooled$ubar, unname(rowMeans(sapply(fits, function(fit) diag(vcov(fit, joint = TRUE))))))
  }
})

test_that("broom's and loo's own arguments work, and broom ignores others", {
  skip_if_not_installed("broom")
  skip_if_not_installed("loo")
  expect_ends(log(broom::tidy(one, conf.int = TRUE, exponentiate = TRUE, quick = 1)[c("conf.low", "conf.high")]), one)
  expect_equal(broom::tidy(one, se.type = "nid")$p.value, unname(coef(summary(one, se = "nid"))[, 4]))
  expect_identical(broom::glance(one, unknown = 1), broom::glance(one))
  gapped <- transform(rows, x = replace(x, 3, NA))
  found <- broom::augment(bqr(y ~ x, 1:2 / 3, gapped, na.action = na.exclude), data = gapped, interval = "confidence")
  expect_identical(found$z, rep(rows$z[-3], 2))
  expect_true(all(found$.lower < found$.fitted & found$.fitted < found$.upper))
  median <- update(one, y ~ x, tau = 0.5)
  expect_equal(loo::loo(median, r_eff = rep(2, 200)), loo::loo(log_lik(median), r_eff = rep(2, 200)))
})

test_that("geom_smooth() draws the fit with its interval", {
  skip_if_not_installed("ggplot2")
  smooth <- ggplot2::geom_smooth(method = bqr, formula = y ~ x, method.args = list(tau = 0.9, seed = 1))
  drawn <- ggplot2::layer_data(ggplot2::ggplot(rows, ggplot2::aes(x, y)) + smooth)
  expected <- predict(bqr(y ~ x, 0.9, rows, seed = 1), drawn["x"], interval = "confidence", se.fit = TRUE)
  expect_equal(unname(as.matrix(drawn[c("y", "ymin", "ymax")])), unname(expected$fit))
  expect_equal(drawn$ymax - drawn$y, qt(0.975, unname(expected$df)) * drawn$se)
  expect_refusal(predict(several, rows, se.fit = FALSE), "one `tau`")
})

test_that("easystats shows confint()'s intervals", {
  skip_if_not_installed("parameters")
  skip_if_not_installed("bayestestR")
  ends <- function(table) as.data.frame(table)[c("CI_low", "CI_high")]
  for (fit in list(one, two_chains, binary)) {
    expect_ends(ends(parameters::ci(fit, ci = 0.9)), fit, level = 0.9, tolerance = 1e-5)
    described <- bayestestR::describe_posterior(fit, test = "p_direction")
    expect_ends(ends(described[match(rownames(confint(fit)), described$Parameter), ]), fit, tolerance = 1e-5)
  }
  for (fit in list(one, two_chains, several, tobit)) {
    expect_ends(ends(parameters::model_parameters(fit)), fit)
    expect_output(print(parameters::model_parameters(fit)), "gb|g \\[b\\]")
    expect_equal(parameters::standard_error(fit)$SE, unname(coef(summary(fit))[, 2]))
  }
})

test_that("insight, performance and ggeffects see a regression, not its draws", {
  skip_if_not_installed("performance")
  skip_if_not_installed("ggeffects")
  for (fit in list(one, two_chains, binary, bayes_lm(y ~ x + g, rows, chains = 2))) {
    expect_equal(insight::n_obs(fit), 200)
    found <- performance::model_performance(fit)
    expect_equal(c(found$Sigma, found$AIC), c(sigma(fit), AIC(fit)))
    drawn <- as.data.frame(ggeffects::ggpredict(fit, c("x [-1, 1]", "g")))
    expected <- predict(fit, data.frame(x = drawn$x, g = drawn$group), interval = "confidence")
    expect_equal(unname(as.matrix(drawn[c("predicted", "conf.low", "conf.high")])), unname(expected))
  }
  expect_identical(performance::model_performance(several)$tau, c(0.25, 0.75))
})

test_that("lmtest and car work across quantiles", {
  skip_if_not_installed("lmtest")
  skip_if_not_installed("car")
  for (fit in list(one, several)) {
    expect_equal(lmtest::coeftest(fit)[, 4], coef(summary(fit, se = "nid"))[, 4])
    expect_ends(confint(lmtest::coeftest(fit)), fit)
    expect_ends(lmtest::coefci(fit, cluster = rep(1:50, 4)), fit, cluster = rep(1:50, 4))
  }
  expect_equal(lmtest::coeftest(one, vcov. = diag(4))[, 2], rep(1, 4), ignore_attr = TRUE)
  found <- car::linearHypothesis(several, "x[0.25] = x[0.75]", test = "F")
  expect_equal(found$F[2], anova(several, joint = FALSE)["x", "F"])
})

test_that("replicates carry the seed that remakes them", {
  for (fit in list(one, bayes_lm(y ~ x, rows), qar_exp(lh, 1))) {
    first <- simulate(fit, 2)
    assign(".Random.seed", attr(first, "seed"), globalenv())
    expect_identical(simulate(fit, 2), first)
    expect_identical(attr(simulate(fit, seed = 7), "seed"), attr(simulate(lm(y ~ x, rows), seed = 7), "seed"))
  }
})

test_that("survey's calibrate() and ours each pass on the other's objects", {
  skip_if_not_installed("survey")
  expect_identical(survey::calibrate(one, se = "jackknife"), calibrate(one, se = "jackknife"))
  design <- survey::svydesign(~1, weights = ~w, data = rows)
  expect_equal(sum(weights(calibrate(design, ~x, c(500, 10)))), 500)
  expect_equal(sum(weights(calibrate(design = design, formula = ~x, population = c(500, 10)))), 500)
})

test_that("the methods for marginaleffects give its delta method our standard errors", {
  expect_true("bqr" %in% getOption("marginaleffects_model_classes"))
  at <- rows[1:3, ]
  for (fit in list(two_chains, several)) {
    coefs <- bqr_get_coef(fit)
    values <- function(coefs) bqr_get_predict(bqr_set_coef(fit, coefs), at)$estimate
    slopes <- apply(diag(length(coefs)), 2, function(step) values(coefs + step) - values(coefs))
    ends <- predict(fit, at, interval = "confidence")
    if (is.list(ends)) ends <- do.call(rbind, ends)
    expect_equal(values(coefs), unname(ends[, 1]))
    df <- unlist(lapply(estimates(fit, list(kind = "adjusted")), contrast_df, model.matrix(fit)[1:3, ]))
    expect_equal(sqrt(diag(slopes %*% bqr_get_vcov(fit) %*% t(slopes))) * qt(0.975, df), ends[, 3] - ends[, 1],
                 ignore_attr = TRUE)
  }
})

test_that("augment() and car's Anova() use the clusters that they are given", {
  for (package in c("broom", "car")) skip_if_not_installed(package)
  fit <- bqr(weight ~ Time + Diet, 0.5, ChickWeight, seed = 1)
  band <- broom::augment(fit, interval = "confidence", cluster = ~Chick)
  expect_equal(band$.lower, unname(predict(fit, interval = "confidence", cluster = ~Chick)[, "lwr"]))
  wald <- function(...) drop(coef(fit)[3:5] %*% solve(vcov(fit, ...)[3:5, 3:5], coef(fit)[3:5]))
  expect_equal(car::Anova(fit, cluster = ~Chick)["Diet", "Chisq"], wald(cluster = ~Chick))
  expect_equal(car::Anova(fit)["Diet", "Chisq"], wald())
})
