engel <- engel_data()
taus <- c(0.25, 0.5, 0.75)
one <- bqr(foodexp ~ income, 0.5, engel, seed = 1)
three <- bqr(foodexp ~ income, taus, engel, seed = 1)
peer <- quantreg::rq(foodexp ~ income, 0.5, engel)
peers <- quantreg::rq(foodexp ~ income, taus, engel)

test_that("rq()'s algorithms are all our default, and the heading says so", {
  for (method in c("br", "fn", "pfn", "sfn", "conquer")) {
    fit <- bqr(foodexp ~ income, 0.5, engel, method = method, model = TRUE, ci = FALSE, seed = 1)
    expect_identical(as.matrix(fit), as.matrix(one))
    expect_output(print(fit), paste0("method \"", method, "\" is taken as"))
  }
  expect_refusal(bqr(foodexp ~ income, data = engel, method = "scad", start = "lasso"), "adaptive = TRUE")
  expect_refusal(bqr(foodexp ~ income, data = engel, method = "fnc", R = 1, r = 1), "Constraints")
  expect_refusal(bqr(foodexp ~ income, data = engel, lambda = 1), "needs `method = \"lasso\"`")
  expect_output(print(bqr(foodexp ~ income, data = engel, method = "lasso")), "penalty that is learned")
})

test_that("a lasso with lambda has the posterior whose mode is rq()'s estimate", {
  rows <- transform(line_data(60), x = 10 * x, w = rep(1:3, 20))
  fit <- bqr(y ~ x, 0.3, rows, weights = w, method = "lasso", lambda = 500, sigma = 0.4, n = 40000, seed = 1)
  loss <- function(beta) {
    sum_rows(cbind(1, rows$x), beta, function(i, fitted) rows$w[i] * rho(rows$y[i] - fitted, 0.3)) +
      250 * abs(beta[, 2])
  }
  exact <- expect_posterior(fit, function(beta) -loss(beta) / (0.4 * mean(rows$w)))
  mode <- with(rows, quantreg::rq.fit.lasso(w * cbind(1, x), w * y, 0.3, lambda = 500)$coefficients)
  expect_lt(loss(t(mode)), min(loss(exact$at)) + 1e-4)
  expect_refusal(update(fit, lambda = c(1, 1)), "0 for the intercept")
  expect_refusal(update(fit, sigma = NULL, likelihood = "laplace"), "fixed scale")
  expect_refusal(update(fit, y ~ x + z + I(2 * z), lambda = c(0, 1, 0, 0)), "aliased")
})

test_that("one lambda spares the first column as rq()'s does, with no intercept too", {
  rows <- transform(line_data(200), y = y + z - 1)
  # At so small a scale the posterior closes in on its mode.
  fit <- function(formula, ...) quietly(bqr(formula, 0.5, rows, sigma = 1e-3, n = 1000, seed = 1, ...))
  for (formula in c(y ~ 0 + x + z, y ~ 0 + x)) {
    ours <- fit(formula, method = "lasso", lambda = 100)
    theirs <- quantreg::rq.fit.lasso(model.matrix(formula, rows), rows$y, lambda = 100)$coefficients
    expect_lt(max(abs(coef(ours) - theirs) / sqrt(diag(vcov(ours, se = "posterior")))), 2)
    expect_output(print(ours), "spares the first column, x")
  }
  all <- fit(y ~ 0 + x + z, prior = prior_lasso(lambda = 100))
  expect_identical(as.matrix(all), as.matrix(fit(y ~ 0 + x + z, method = "lasso", lambda = c(100, 100))))
})

test_that("quantreg's kinds of standard error give its tables, with our numbers", {
  for (se in c("nid", "iid", "ker", "rank", "boot")) {
    ours <- summary(one, se = se)
    expect_identical(dimnames(coef(ours)), dimnames(coef(summary(peer, se = se))))
    expect_output(print(ours), paste0("stand in for quantreg's `se = \"", se))
  }
  table <- coef(summary(one, se = "nid"))
  expect_equal(table[, 2], sqrt(diag(vcov(one))))
  # At the level that its p-value names, an interval just reaches zero.
  expect_equal(confint(one, 1, level = 1 - table[1, 4])[1], 0)
  expect_equal(coef(summary(one, se = "boot", R = 50))[, 2], sqrt(diag(vcov(one, "jackknife"))))
  expect_equal(unname(coef(summary(one, se = "rank"))[, 2:3]), unname(confint(one, level = 0.9)))
  expect_equal(unname(coef(summary(one, se = "rank", alpha = 0.2))[, 2:3]), unname(confint(one, level = 0.8)))
  expect_equal(coef(update(one, ci = TRUE, alpha = 0.2)), coef(summary(one, se = "rank", alpha = 0.2)))
  expect_identical(colnames(coef(summary(one))), c("Estimate", "Std. Error", "2.5%", "97.5%", "ESS", "Rhat"))
})

test_that("covariance = TRUE gives the parts of the sandwich", {
  ours <- summary(one, cov = TRUE)
  theirs <- summary(peer, covariance = TRUE)
  expect_identical(dimnames(coef(ours)), dimnames(coef(theirs)))
  expect_equal(ours$cov, vcov(one))
  expect_equal(0.25 * ours$Hinv %*% ours$J %*% ours$Hinv, ours$cov, ignore_attr = TRUE)
  expect_equal(ours[c("J", "rdf")], theirs[c("J", "rdf")])
  expect_equal(cov(summary(one, "boot", covariance = TRUE)$B), vcov(one, "jackknife"), ignore_attr = TRUE)
})

test_that("the summary of several quantiles is a list of them by number, and of its parts by name", {
  all <- summary(three, se = "nid", covariance = TRUE)
  expect_length(all, 3)
  expect_identical(sapply(all, `[[`, "tau"), taus)
  expect_equal(all[[3]]$cov, vcov(three)[[3]])
  expect_equal(coef(summary(three)[[2]])[, 1], coef(three)[, 2])
  expect_identical(dim(summary(three)[["coefficients"]]), c(6L, 6L))
  expect_true("likelihood" %in% names(all))
  expect_output(print(all[[2]]), "tau = 0.5, ")
  expect_output(str(all), "coefficients")
  expect_refusal(all[[4]], "up to 3")
})

test_that("a fit has rq()'s parts", {
  weighted <- transform(engel, x = income, w = rep_len(1:2, 235))
  ours <- bqr(foodexp ~ x, 0.5, weighted, weights = w, seed = 1)
  theirs <- quantreg::rq(foodexp ~ x, 0.5, weighted, weights = w)
  expect_equal(ours$x, theirs$x, ignore_attr = "assign")
  expect_equal(ours$y, theirs$y)
  expect_equal(ours$rho, sum(rho(residuals(ours), 0.5)))
  expect_true(all(three$rho > peers$rho & three$rho < 1.005 * peers$rho))
  expect_refusal(ours$coefficients <- 1, "cannot be assigned")
})

test_that("tau = -1 follows rq()'s whole process", {
  ours <- bqr(foodexp ~ income, -1, engel, n = 1000, seed = 1) |> quietly()
  theirs <- quantreg::rq(foodexp ~ income, -1, engel)
  expect_identical(rownames(ours$sol), rownames(theirs$sol))
  expect_identical(range(ours$sol["tau", ]), c(0, 1))
  at <- 2:18 / 20 + 0.003
  held <- function(fit, row) fit$sol[row, findInterval(at, fit$sol["tau", ])]
  for (row in c("Qbar", "Obj.Fun")) expect_equal(held(ours, row), held(theirs, row), tolerance = 0.015)
  rich <- list(income = 1500)
  expect_equal(predict(ours, rich, stepfun = TRUE)(at), predict(theirs, rich, stepfun = TRUE)(at), tolerance = 0.015,
               ignore_attr = TRUE)
  expect_refusal(quantreg::ranks(ours), "anova")
  expect_refusal(logLik(ours), "one `tau`")
  expect_identical(class(quietly(extend(ours, 1))), class(ours))
})

test_that("predict() takes quantreg's types", {
  at <- data.frame(income = c(500, NA, 1500))
  for (type in c("none", "direct", "percentile")) {
    ours <- predict(one, at, type = type, interval = "confidence", level = 0.8)
    expect_identical(colnames(ours), c("fit", "lower", "higher"))
    expect_equal(unname(ours), unname(predict(one, at, interval = "confidence", level = 0.8)))
  }
  expect_named(predict(one, at, na.action = na.omit), c("1", "3"))
  grid <- bqr(foodexp ~ income, 2:18 / 20, engel, seed = 1)
  q <- predict(grid, at)[3, ]
  of <- function(...) predict(grid, at, na.action = na.omit, ...)[[2]]
  expect_equal(of(stepfun = TRUE)(2:18 / 20), unname(q))
  expect_equal(of(stepfun = TRUE, type = "Fhat")(sort(q)), 2:18 / 20, ignore_attr = TRUE)
  expect_s3_class(quantreg::rearrange(of(stepfun = TRUE)), "stepfun")
  mass <- function(to) integrate(of(type = "fhat"), 0, to, subdivisions = 1000)$value
  expect_equal(c(mass(q[9]), mass(3000)), c(0.5, 1), tolerance = 0.03)
  expect_refusal(predict(one, at, stepfun = TRUE), "several")
})

test_that("plots take parm, and a summary can be plotted", {
  bands <- function(code) lapply(drawn_by(code, "C_polygon"), `[[`, 2)
  ends <- function(level) unname(confint(three, "income", level))
  shape <- function(ends) list(c(ends[, 1], rev(ends[, 2])))
  expect_equal(bands(plot(three, parm = 2, mar = c(5, 4, 2, 2), main = "", pch = 19)), shape(ends(0.95)))
  expect_equal(bands(plot(summary(three), parm = "income")), shape(ends(0.9)))
  expect_equal(bands(plot(summary(three, se = "nid"), 2, level = 0.5, ols = FALSE)), shape(ends(0.5)))
  expect_length(bands(plot(summary(three))), 2)
})

test_that("criteria come for each quantile, and a negative k gives the BIC", {
  expect_equal(as.vector(logLik(three)), as.vector(logLik(peers)), tolerance = 1e-3)
  expect_equal(AIC(three) - 2, as.vector(AIC(peers)), tolerance = 1e-3)
  linear <- bayes_lm(foodexp ~ income, engel)
  for (fit in list(one, three, linear, qar_exp(lh, 1))) expect_equal(AIC(fit, k = -1), BIC(fit))
  expect_equal(AIC(one, linear, k = -1), setNames(BIC(one, linear), c("df", "AIC")))
  expect_identical(rownames(AIC(one, linear)), c("one", "linear"))
  expect_refusal(AIC(three, three), "one `tau`")
})

test_that("step() finds the term that matters, and returns a whole fit", {
  rows <- line_data(300)
  ours <- step(bqr(y ~ x + z + g, 0.5, rows, seed = 1), k = -1, trace = 0)
  expect_identical(labels(terms(ours)), "x")
  expect_equal(as.matrix(ours), as.matrix(bqr(y ~ x, 0.5, rows, seed = 1)))
  expect_setequal(as.character(ours$anova$Step), c("", "- g", "- z"))
  expect_identical(labels(terms(step(update(ours, . ~ 1), ~ x + z, k = -1, trace = 0))), "x")
  expect_refusal(step(three), "one `tau`")
})
