treated <- subset(Puromycin, state == "treated")
saturating <- rate ~ top * conc / (half + conc)
rough <- list(top = 200, half = 0.1)

growing <- function(rows = 200, seed = 1) {
  set.seed(seed)
  x <- runif(rows, 0, 4)
  data.frame(x, g = gl(2, 1, rows), y = 3 * exp(x / 2) + rnorm(rows))
}

# The check loss of the curve `at(parameters, i)`, and a fit's own normal prior.
curve_loss <- function(theta, at, y, tau, w = 1) {
  w <- rep_len(w, length(y))
  Reduce(`+`, lapply(seq_along(y), function(i) w[i] * rho(y[i] - at(theta, i), tau)))
}
log_prior_of <- function(fit, theta) {
  prior <- model_of(fit)$spec$quantiles[[1]]$start$prior
  -colSums((prior$root %*% t(theta) - prior$target)^2) / 2
}
at_conc <- function(theta, i) theta[, 1] * treated$conc[i] / (theta[, 2] + treated$conc[i])

test_that("a two-parameter curve matches quadrature, whether Rust or R evaluates it", {
  hidden <- function(top, half, conc) vapply(conc, function(one) top * one / (half + one), 0)
  for (formula in c(saturating, rate ~ hidden(top, half, conc))) {
    fit <- nlbqr(formula, treated, rough, likelihood = "laplace", n = 20000, seed = 1)
    loss <- function(theta) curve_loss(theta, at_conc, treated$rate, 0.5)
    exact <- expect_posterior(fit, function(theta) log_prior_of(fit, theta) - 12 * log(loss(theta)))
    expect_means(fit, sum(exact$weights * loss(exact$at)) / 11, function(draws) draws[, "sigma"])
    expect_identical(any(grepl("evaluated by R", heading(fit))), "hidden" %in% all.names(formula))
  }
})

test_that("weights, a prior and a fixed scale match quadrature", {
  w <- rep(c(0.5, 1.5), 6)
  fit <- quietly(nlbqr(rate ~ top * conc / (half + conc), treated, rough, 0.7, weights = w, sigma = 4,
                       prior = prior_normal(c(190, 0.1), c(10, 0.02)), n = 20000, seed = 1))
  expect_posterior(fit, function(theta) {
    -curve_loss(theta, at_conc, treated$rate, 0.7, w) / 4 - ((theta[, 1] - 190) / 10)^2 / 2 -
      ((theta[, 2] - 0.1) / 0.02)^2 / 2
  })
})

test_that("a bent posterior with a scale for each row matches quadrature", {
  data <- transform(growing(80), y = 3 * exp(x / 2 + rnorm(80) / 4))
  fit <- nlbqr(y ~ a * exp(b * (x + 3)), data, c(a = 1, b = 0.4), likelihood = "calibrated", n = 40000, seed = 1)
  spec <- model_of(fit)$spec
  expect_true(spec$bent && length(spec$sharpness) == 80)
  # In the logarithm of the curve's height at the middle, the posterior is nearly normal.
  natural <- function(u) cbind(exp(u[, 1] - 5 * u[, 2]), u[, 2])
  straight <- function(draws) cbind(log(draws[, 1]) + 5 * draws[, 2], draws[, 2])
  draws <- straight(as.matrix(fit))
  exact <- quadrature(centre = colMeans(draws), spread = cov(draws), points = 151, function(u) {
    theta <- natural(u)
    loss <- curve_loss(theta, function(theta, i) theta[, 1] * exp(theta[, 2] * (data$x[i] + 3)), data$y, 0.5,
                       spec$sharpness)
    log(theta[, 1]) + log_prior_of(fit, theta) - loss / spec$quantiles[[1]]$scale
  })
  expect_moments(coda::mcmc(draws), exact$mean, exact$sd)
})

test_that("it agrees with nlrq() on Puromycin, with a start or without", {
  skip_if_not_installed("quantreg")
  set.seed(1)
  peer <- summary(quantreg::nlrq(saturating, treated, rough))$coefficients
  for (fit in list(nlbqr(saturating, treated, rough), nlbqr(rate ~ SSmicmen(conc, top, half), treated))) {
    expect_lt(max(abs(coef(fit) - peer[, 1]) / peer[, 2]), 0.25)
    expect_lt(max(abs(log(sqrt(diag(vcov(fit))) / peer[, 2]))), log(1.5))
  }
})

test_that("Rust gives R's values and slopes for all that it compiles", {
  data <- transform(growing(300), x = x / 4 + 0.1)
  own <- function(u, rate) exp(-rate * u)
  codes <- expression(
    a * x^b - sqrt(a + x) / log(b + x + 1), (a * x)^b + (b * x)^2 + (x - a)^3 + (a + x)^1.5,
    -a + log1p(b * x) * expm1(+a),
    sin(a * x) + cos(b * x) + tan(a * x) + atan(b * x) + tanh(a * x) + sinh(b * x) + cosh(a * x), abs(a - x) * b,
    pmax(a, x) + pmin(b * x, 0.3), ifelse(x < a, b * x, log(x - a + 0.1)), ifelse(g == "1", a, b), b * (x >= a) + a * x,
    plogis(a * x) + log10(b * x) + log2(a) + log(b * x, 3), own(rate = b, x) * a, I(a * (x <= b)) + b * !(x > a),
    SSasymp(x, a, b, 0), SSasympOff(x, a, b, 0.1), SSasympOrig(x, a, b), SSbiexp(x, a, b, 2, a), SSfol(2, x, a, b, 1),
    SSfpl(x, 1, a, b, 2), SSgompertz(x, a, 2, b), stats::SSlogis(x, a, b, 2), SSmicmen(x, a, b),
    SSweibull(x, 1, 2, a, b)
  )
  for (code in codes) {
    scope <- list2env(data)
    nodes <- compile_curve(open_functions(code, environment()), c(a = 1, b = 1), scope, 300)
    expect_false(is.null(nodes), label = deparse1(code))
    in_r <- function(a, b) suppressWarnings(as.vector(eval(code, c(data, a = a, b = b, own = own))))
    program <- list(rows = 300, nodes = nodes)
    expect_equal(drop(curve_at(program, c(0.6, 0.8))), in_r(0.6, 0.8), tolerance = 1e-12)
    slopes <- cbind(in_r(0.6 + 1e-7, 0.8) - in_r(0.6 - 1e-7, 0.8), in_r(0.6, 0.8 + 1e-7) - in_r(0.6, 0.8 - 1e-7)) / 2e-7
    expect_equal(curve_at(program, c(0.6, 0.8), "slopes"), slopes, tolerance = 1e-6, label = deparse1(code))
  }
})

test_that("a function of the user's that hides one of R's is obeyed", {
  exp <- function(x) {
    base <- 2
    base^x
  }
  fit <- nlbqr(y ~ a * exp(b * x), growing(), c(a = 1, b = 1), n = 1000, seed = 1)
  expect_equal(coef(fit)[["b"]], 0.5 / log(2), tolerance = 0.05)
})

test_that("a straight line gets the intervals of bqr()", {
  data <- line_data(400)
  curved <- nlbqr(y ~ a[g] + b * x, data, list(a = c(0, 0, 0), b = 0), c(0.3, 0.8), n = 20000, seed = 1)
  plain <- bqr(y ~ 0 + g + x, c(0.3, 0.8), data, n = 20000, seed = 2)
  expect_means(curved, unname(colMeans(as.matrix(plain))), slack = diagnostics(plain)$mcse)
  for (se in c("adjusted", "jackknife")) {
    ratios <- diag(vcov(curved, se, joint = TRUE)) / diag(vcov(plain, se, joint = TRUE))
    expect_equal(unname(ratios), rep(1, 8), tolerance = 0.1)
  }
  width <- function(fit) predict(fit, data[1:5, ], interval = "confidence")[[2]] %*% c(0, -1, 1)
  expect_equal(width(curved), width(plain), tolerance = 0.1)
  expect_equal(logLik(curved), logLik(plain), tolerance = 1e-3)
  expect_equal(colMeans(log_lik(curved, 0.8)), colMeans(log_lik(plain, 0.8)), tolerance = 0.01)
})

test_that("a curve's uncertainty does not depend on how it is written", {
  data <- growing()
  fits <- list(nlbqr(y ~ a * exp(b * x), data, c(a = 1, b = 1), n = 20000, seed = 1),
               nlbqr(y ~ a * exp(b * (x + 20)), data, c(a = 1e-4, b = 0.5), n = 20000, seed = 1))
  errors <- vapply(fits, function(fit) sqrt(vcov(fit)["b", "b"]), 0)
  expect_equal(errors[2] / errors[1], 1, tolerance = 0.2)
})

test_that("predictions average the curve over the draws", {
  fit <- nlbqr(saturating, treated, rough, seed = 1)
  curves <- outer(fit$top, c(0.1, 3)) / outer(fit$half, c(0.1, 3), `+`)
  found <- predict(fit, data.frame(conc = c(0.1, 3, NA)), interval = "confidence", se = "posterior")
  expect_equal(unname(found), rbind(cbind(colMeans(curves), t(apply(curves, 2, quantile, c(0.025, 0.975)))), NA),
               ignore_attr = TRUE)
  many <- predict(fit, data.frame(conc = rep(c(0.1, 3), 700)), interval = "confidence", se = "posterior")
  expect_equal(unname(many[1399:1400, ]), unname(found[1:2, ]))
  expect_equal(rowMeans(simulate(fit, 4000, seed = 1)), fitted(fit), tolerance = 0.01)
  expect_named(coef(update(fit, . ~ . + base, start = c(rough, base = 0))), c("top", "half", "base"))
  expect_gt(drawing(plot(fit, "fit")), 5)
  for (use in list(function(fit) anova(fit, fit), compare_rq)) expect_refusal(use(fit), "linear in its coefficients")
})

test_that("a bad start or formula is named", {
  data <- growing()
  try_from <- function(start, formula = y ~ a * exp(b * x)) nlbqr(formula, data, start)
  expect_refusal(try_from(c(a = 1, b = 1000)), "At the `start` the curve is not finite")
  expect_refusal(try_from(c(a = 1, b = -100)), "From the `start`.*worse than a constant")
  expect_refusal(try_from(c(a = 1, b = 1), y ~ a * b * x), "nothing of `b`")
  expect_refusal(try_from(c(a = 1)), "`b`.*needs a value in `start`")
  expect_refusal(try_from(c(a = 1), y ~ a * x + c), "`c`.*needs a value in `start`")
  expect_refusal(try_from(c(a = 1, b = 1, d = 1)), "`d`, which the `formula` does not use")
  expect_refusal(try_from(c(1, 1)), "a name for each parameter")
  expect_refusal(try_from(c(a = 1), y ~ a * g), "a\\[g\\]")
  expect_refusal(try_from(c(a = 1, b = 1), y ~ c(a, b)), "each of the 200 rows")
  expect_refusal(try_from(c(a = 1, b = 1), exp(x) ~ a * exp(b * x)), "passes through every value")
  expect_refusal(nlbqr(y ~ a * x, data), "`start` is missing")
  expect_warning(
    suppressWarnings(try_from(c(a = 50, b = 5), x + sin(99 * x) ~ a * x / (b + x)), classes = "quantmc_convergence"),
    class = "quantmc_strong_prior"
  )
})

test_that("a wild response does not move the curve", {
  data <- transform(growing(), y = replace(y, 1, 1e100))
  fit <- nlbqr(y ~ a * exp(b * x), data, c(a = 1, b = 1), seed = 1)
  expect_lt(max(abs(coef(fit) - c(3, 0.5)) / sqrt(diag(vcov(fit)))), 4)
  expect_lt(sqrt(vcov(fit)[2, 2]), 0.02)
})

test_that("Box-Cox recovers lambda, in any units", {
  set.seed(1)
  x <- runif(1000)
  for (lambda in c(-0.5, 0, 0.5, 1.5)) {
    latent <- 1.3 * x + rnorm(1000, 0, 0.05)
    y <- if (lambda == 0) exp(latent) else (1 + lambda * latent)^(1 / lambda)
    fit <- bqr(y ~ x, 0.75, transform = "boxcox", n = 1000, seed = 1)
    errors <- sqrt(diag(vcov(fit)))
    expect_lt(max(abs(coef(fit) - c(0.05 * qnorm(0.75), 1.3, lambda)) / errors), 4)
    expect_lt(errors[["lambda"]], 0.1)
  }
  large <- bqr(1e30 * y ~ x, 0.75, transform = "boxcox", n = 1000, seed = 1)
  expect_equal(fitted(large) / 1e30, fitted(fit), tolerance = 1e-3)
  expect_match(heading(large), "divide the response", all = FALSE)
})

test_that("a Box-Cox fit matches quadrature, and its columns give its predictions", {
  data <- transform(trees, Girth = Girth / 10)
  fit <- bqr(Volume ~ 0 + Girth, data = data, transform = "boxcox", sigma = 1, n = 20000, seed = 1)
  at <- function(theta, i) pmax(1 + theta[, 2] * theta[, 1] * data$Girth[i], 0)^(1 / theta[, 2])
  expect_posterior(fit, function(theta) log_prior_of(fit, theta) - curve_loss(theta, at, data$Volume, 0.5))
  fit <- bqr(Volume ~ Girth, data = trees, transform = "boxcox", seed = 1)
  expected <- mean((1 + fit$lambda * (fit$`(Intercept)` + 15 * fit$Girth))^(1 / fit$lambda))
  expect_equal(unname(predict(fit, data.frame(Girth = 15))), expected)
})

test_that("Box-Cox refuses what it cannot fit", {
  expect_refusal(bqr(dist - 4 ~ speed, data = cars, transform = "boxcox"), "positive response.*-2 in row 1")
  expect_refusal(bqr(weight ~ group, data = PlantGrowth, transform = "boxcox"), "nothing of the Box-Cox `lambda`")
  expect_refusal(bqr(dist ~ offset(speed), data = cars, transform = "boxcox"), "offset")
  expect_refusal(bqr(dist ~ speed, data = cars, transform = "boxcox", likelihood = "joint"), "does not go with")
})
