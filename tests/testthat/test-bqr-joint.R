taus <- c(0.1, 0.5, 0.9)
fanned <- function(rows, seed = 1) {
  set.seed(seed)
  x <- runif(rows, 0, 3)
  data.frame(x = x, z = rnorm(rows), y = 1 + x + (0.5 + x) * rexp(rows))
}
truth <- function(tau) rbind(1 + 0.5 * qexp(tau), 1 + qexp(tau))
joint <- function(formula, data, ..., tau = taus) bqr(formula, tau, data, likelihood = "joint", seed = 1, ...)
rows <- fanned(400)
fit <- bqr(y ~ x, taus, rows, likelihood = "joint", seed = 1)
at <- data.frame(x = c(0.5, 2))

expect_recovers <- function(fit, truth) {
  z <- (as.vector(coef(fit)) - as.vector(truth)) / sqrt(diag(vcov(fit, joint = TRUE)))
  testthat::expect_lt(max(abs(z)), 4)
}

test_that("the draws match importance sampling of the documented model, written in R", {
  small <- fanned(30)
  small$w <- rep(1:2, 15)
  fit <- quietly(bqr(survival::Surv(pmin(y, 7), y < 7) ~ 1, 0.7, small, weights = w, likelihood = "joint",
                     prior = prior_normal(4, 1), n = 20000, seed = 1))
  model <- model_of(fit)
  knots <- model$spec$joint$knots
  scores <- qnorm(pt(knots, 4))
  walk <- outer(abs(scores), abs(scores), pmin) * (outer(scores, scores) > 0) / 0.78
  u <- scores / 2.33
  precision <- solve(9 + 2.25 * outer(u, u) + outer(u^2, u^2) + walk / 16)
  weights <- small$w * sum(small$w) / sum(small$w^2)
  # The quantile function by the trapezium rule on a fine grid, and its inverse by interpolation.
  z <- sort(c(sinh(seq(-8, 8, length.out = 800)), knots))
  log_posterior <- function(theta) {
    slope <- approx(knots, model$spec$joint$basis$spread[1] * exp(theta[-1]), z, rule = 2)$y
    q <- cumsum(c(0, diff(z) * (slope[-1] + slope[-length(z)]) / 2))
    q <- q - approx(z, q, qt(0.7, 4))$y + theta[1]
    own <- approx(q, z, pmin(small$y, 7), rule = 2)$y
    terms <- ifelse(small$y < 7, dt(own, 4, log = TRUE) - log(approx(z, slope, own)$y), pt(-own, 4, log.p = TRUE))
    sum(weights * terms) + dnorm(theta[1], 4, 1, log = TRUE) - drop(theta[-1] %*% precision %*% theta[-1]) / 2
  }
  # The draws place the proposal, and have no other part in the answer.
  draws <- cbind(as.matrix(fit), inner_draws(model)[, -1])
  noise <- matrix(rnorm(8 * 12000), ncol = 8) / sqrt(rchisq(12000, 8) / 8)
  points <- noise %*% chol(cov(draws)) + rep(colMeans(draws), each = 12000)
  logs <- apply(points, 1, log_posterior) + 8 * log1p(rowSums(noise^2) / 8)
  mass <- exp(logs - max(logs)) / sum(exp(logs - max(logs)))
  values <- function(theta) cbind(theta, (theta[, 1] - 4.5)^2)
  means <- colSums(mass * values(points))
  errors <- sqrt(colSums(mass^2 * (values(points) - rep(means, each = 12000))^2))
  expect_means(coda::mcmc(draws), means, values, slack = errors)
})

test_that("a joint fit recovers skewed, fanned data, with the usual columns and no sigma", {
  expect_silent(update(fit))
  expect_recovers(fit, truth(taus))
  expect_identical(colnames(fit), with_tau(c("(Intercept)", "x"), taus))
  expect_output(print(summary(fit)), "under the joint likelihood")
  expect_equal(unname(confint(fit)), unname(t(apply(as.matrix(fit), 2, quantile, c(0.025, 0.975)))))
  expect_refusal(sigma(fit), "no one scale")
  expect_refusal(vcov(fit, "adjusted"), "joint likelihood")
  expect_identical(calibrate(fit), as_coda(fit))
})

test_that("other quantiles need no new run", {
  expect_equal(coef(fit, tau = c(0.5, 0.3))[, 2], coef(fit)[, 2])
  expect_true(all(abs(coef(fit, tau = 0.75) - truth(0.75)) < apply(confint(fit, tau = 0.75), 1, diff)))
  expect_equal(unname(predict(fit, at, tau = 0.75)), drop(cbind(1, at$x) %*% coef(fit, tau = 0.75)), tolerance = 1e-3)
  longer <- extend(fit, 100)
  expect_equal(as.matrix(at_quantiles(at_quantiles(longer, 0.2), taus)), as.matrix(longer))
  expect_refusal(coef(bqr(y ~ x, data = rows), tau = 0.2), "needs a new fit")
})

test_that("quantiles never cross, even far outside the data", {
  far <- data.frame(x = c(-1e6, -5, NA, 1.5, 50))
  values <- predict(fit, far, tau = 1:99 / 100)
  expect_true(all(diff(t(values[-3, ])) > 0) && all(is.na(values[3, ])))
  ends <- predict(fit, far, interval = "confidence")
  expect_true(all(sapply(ends, function(one) one[-3, "lwr"] < one[-3, "fit"] & one[-3, "fit"] < one[-3, "upr"])))
  expect_length(predict(fit, far[0, , drop = FALSE], tau = 0.5), 0)
})

test_that("densities, distribution functions, replicates and the log likelihood tell one story", {
  # The density has a sharp edge, which needs narrow cells.
  edges <- c(seq(-20, 0.975, by = 0.025), seq(1, 5.025, by = 0.0025), seq(5.1, 150, by = 0.1))
  grid <- edges[-1] - diff(edges) / 2
  masses <- t(t(predict(fit, at, "density", at = grid)) * diff(edges))
  cdf <- predict(fit, at, "cdf", at = c(-Inf, 2.025, 5.025, Inf))
  expect_equal(unname(cdf), unname(masses %*% outer(grid, c(-Inf, 2.025, 5.025, Inf), "<")), tolerance = 1e-3)
  expect_equal(predict(fit, at, "survival", at = c(-Inf, 2.025, 5.025, Inf)), 1 - cdf)
  expect_equal(unname(diag(predict(fit, at, "cdf", at = predict(fit, at, tau = 0.9)))), c(0.9, 0.9), tolerance = 0.003)
  expect_equal(colMeans(exp(log_lik(fit)))[1:3], diag(predict(fit, rows[1:3, ], "density", at = rows$y[1:3])),
               tolerance = 0.02, ignore_attr = TRUE)
  below <- colMeans(as.matrix(simulate(fit, 400, seed = 1)) < 4)
  expect_lt(abs(mean(below) - mean(predict(fit, type = "cdf", at = 4))), 4 * sd(below) / 20)
  bands <- predict(fit, at, "survival", "confidence", at = 4)
  expect_true(all(bands$lwr < bands$fit & bands$fit < bands$upr))
  expect_gt(as.numeric(logLik(fit)), sum(dexp(rows$y - 1 - rows$x, 1 / (0.5 + rows$x), log = TRUE)) - 25)
  expect_refusal(predict(bqr(y ~ x, data = rows), at, "density"), "joint")
  expect_refusal(predict(fit, at, "cdf", "confidence", cluster = rep(1:40, 10)), "posterior intervals only")
})

test_that("every kind of censoring leaves the fit unbiased", {
  skip_if_not_installed("survival")
  large <- fanned(2000, 2)
  limit <- large$x + rexp(2000, 0.15) + 1
  responses <- list(
    survival::Surv(pmin(large$y, limit), large$y < limit), survival::Surv(pmax(large$y, 2), large$y > 2, type = "left"),
    survival::Surv(floor(2 * large$y) / 2, floor(2 * large$y) / 2 + 0.5, type = "interval2")
  )
  for (response in responses) {
    expect_recovers(joint(response ~ x, large, n = 600, tau = c(0.3, 0.5, 0.9)), truth(c(0.3, 0.5, 0.9)))
  }
  tobit <- joint(pmin(pmax(y, 2), 9) ~ x, large, family = "tobit", left = 2, right = 9, n = 600, tau = 0.7)
  expect_recovers(tobit, truth(0.7))
  expect_identical(range(simulate(tobit, seed = 1)), c(2, 9))
})

test_that("units, offsets, wild responses and groups far apart do no harm", {
  same <- function(other, back = identity) {
    expect_lt(max(abs(back(predict(other)) - predict(fit))[rows$x > 0.5, ] / (0.5 + rows$x[rows$x > 0.5])), 0.06)
  }
  same(joint(I(1e9 * y) ~ I(1e9 + x * 1e3), rows), function(values) values / 1e9)
  same(joint(I(y + z) ~ x + offset(z), rows), function(values) values - rows$z)
  top <- order(-residuals(fit)[, 3])[1:2]
  wild <- lapply(c(1e4, 1e50), function(size) joint(y ~ x, transform(rows, y = replace(y, top, size))))
  expect_output(print(wild[[1]]), "side of 2 wild responses")
  for (other in wild) same(other)
  groups <- data.frame(g = gl(2, 200), y = rnorm(400, 10) * rep(c(1, 1e6), each = 200))
  apart <- joint(y ~ 0 + g, groups)
  expect_recovers(apart, outer(c(1, 1e6), qnorm(taus, 10)))
  expect_lt(max(sqrt(diag(vcov(apart, joint = TRUE))) / c(1, 1e6)), 0.15)
})

test_that("scale and prior_normal() shape the fit, and other settings are refused", {
  shifted <- quietly(joint(y ~ x + z, rows, scale = ~x))
  expect_equal(diff(range(coef(shifted)["z", ])), 0)
  expect_gt(diff(range(coef(shifted)["x", ])), 1)
  expect_equal(anova(shifted)$Df, 2)
  expect_refusal(anova(shifted, joint = FALSE), "nothing to test")
  expect_equal(coef(quietly(joint(y ~ x, rows, prior = prior_normal(c(0, 3), c(Inf, 1e-4)), tau = 0.9)))[["x"]], 3,
               tolerance = 1e-4)
  aliased <- joint(y ~ x + I(2 * x), rows, prior = prior_normal(0, 100))
  expect_equal(predict(aliased, at), predict(fit, at), tolerance = 0.01)
  expect_refusal(joint(y ~ x, rows, scale = ~z), "every term of `scale`")
  expect_refusal(joint(y ~ 0 + z, rows), "must cross")
  expect_refusal(joint(y > 3 ~ x, rows, family = "binary"), "binary response does not go with")
  expect_refusal(joint(y ~ x, rows, prior = prior_lasso(lambda = 1)), "needs a fixed scale")
  expect_refusal(joint(y ~ x, rows, sigma = 1), "fixes the scale")
  expect_refusal(joint(y ~ x, rows, method = "gibbs"), "auto")
})

test_that("anova() uses the draws, at however many quantiles", {
  draws <- as.matrix(fit)[, c(4, 6)] - as.matrix(fit)[, c(2, 4)]
  expect_equal(anova(fit)$F, mahalanobis(c(0, 0), colMeans(draws), cov(draws)) / 2)
  expect_equal(anova(at_quantiles(fit, 1:99 / 100))$Df, 7)
  large <- joint(y ~ x + z, rows)
  expect_lt(anova(large, joint = FALSE)["x", "p.value"], 1e-4)
  expect_gt(min(anova(large, joint = FALSE)["z", "p.value"], anova(fit, large)$p.value), 0.01)
})

test_that("the jackknife widens the intervals of rows that repeat each other", {
  repeated <- quietly(joint(y ~ x, rows[rep(1:100, 4), ], tau = 0.5))
  ratios <- sqrt(diag(vcov(repeated, cluster = rep(1:100, 4))) / diag(vcov(repeated, "jackknife")))
  expect_equal(unname(ratios), c(2, 2))
  expect_equal(sqrt(diag(vcov(fit, "jackknife", joint = TRUE)) / diag(vcov(fit, joint = TRUE))), rep(1, 6),
               tolerance = 0.25, ignore_attr = TRUE)
})

test_that("a fit that misses the data warns, and a biased Laplace fit points here", {
  set.seed(1)
  bowed <- transform(data.frame(x = runif(500, -1, 1)), y = x + (0.2 + x^2) * rnorm(500))
  expect_warning(joint(y ~ x, bowed, tau = 0.5, n = 1000), "along `x`", class = "quantmc_misfit")
  expect_silent(joint(y ~ x + I(x^2), bowed, n = 1000))
  expect_warning(joint(y ~ x, rows, scale = ~1, n = 1000), class = "quantmc_misfit")
  normal <- line_data(1000)
  expect_warning(bqr(pmax(y, 0) ~ x, 0.1, normal, family = "tobit", likelihood = "laplace"), "joint",
                 class = "quantmc_shape")
})

test_that("plots and other packages take a joint fit", {
  expect_length(drawn_by(plot(fit, parameters = "x"), "C_polygon")[[1]][[1]], 2 * 97)
  curve <- drawn_by(plot(fit, "survival", newdata = at, xlim = c(0, 10)), "C_plotXY")[[2]][[1]]
  expect_equal(curve$y, unname(predict(fit, at, "survival", at = curve$x)[1, ]))
  for (type in c("predictive", "cdf", "fit", "trace")) expect_gt(drawing(plot(fit, type)), 5)
  moved <- bqr_set_coef(fit, bqr_get_coef(fit) + 1:6)
  expect_equal(predict(moved, at) - predict(fit, at), cbind(1, at$x) %*% matrix(1:6, 2), ignore_attr = TRUE)
  for (package in c("loo", "bayesplot", "broom", "emmeans", "performance")) skip_if_not_installed(package)
  elpd <- function(fit) suppressWarnings(loo::loo(fit))$estimates[["elpd_loo", "Estimate"]]
  expect_gt(elpd(fit), elpd(bqr(y ~ x, data = rows)) + 30)
  expect_s3_class(bayesplot::pp_check(fit, nsim = 3), "ggplot")
  expect_equal(broom::glance(fit)$AIC, rep(AIC(fit), 3))
  expect_equal(performance::model_performance(fit)$AIC, rep(AIC(fit), 3))
  means <- emmeans::emmeans(fit, ~x, at = at, tau = 0.8)
  expect_equal(predict(means), unname(predict(fit, at, tau = 0.8)), tolerance = 1e-3)
})

test_that("a fit of many rows, whose paths read few of them, is the same when saved and extended or on two cores", {
  set.seed(1)
  rows <- data.frame(x = runif(40000))
  rows$y <- rows$x + (1 + rows$x) * rnorm(40000)
  rows$grade <- cut(rows$y, c(-Inf, 0, 1, Inf))
  for (model in list(list(y ~ x, likelihood = "joint"), list(grade ~ x, family = "ordinal"))) {
    run <- function(...) quietly(do.call(bqr, c(model, list(tau = 0.7, data = rows, burnin = 60, seed = 1, ...))))
    fit <- run(n = 20)
    # The state names the rows that are read.
    expect_gt(length(model_of(fit)$jobs[[1]]$state), 1000)
    longer <- run(n = 40, cores = 2)
    expect_identical(as.matrix(quietly(extend(unserialize(serialize(fit, NULL)), 20))), as.matrix(longer))
    expect_gt(length(unique(longer[, "x"])), 20)
  }
})

test_that("the distribution function of a fit with smooths inverts its quantiles", {
  fit <- quietly(bqr(dist ~ s(speed, k = 4), 0.5, cars, likelihood = "joint", n = 1, burnin = 50, seed = 1))
  row <- data.frame(speed = 20)
  tau <- c(0.03, 0.3, 0.9)
  expect_equal(as.vector(predict(fit, row, "cdf", at = as.vector(predict(fit, row, tau = tau)))), tau, tolerance = 1e-8)
})
