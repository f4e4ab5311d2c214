rows <- transform(line_data(120), w = rep(1:3, 40), id = rep(1:30, each = 4))

test_that("the posterior covariance and the infinitesimal jackknife follow their formulas", {
  fit <- bqr(y ~ x + g, 0.3, rows, weights = w, prior = prior_normal(0, 2), seed = 1)
  beta <- as.matrix(fit)[, 1:4]
  sigma <- as.matrix(fit)[, 5]
  x <- model.matrix(fit)
  w <- rows$w / 2
  expect_equal(vcov(fit, se = "posterior"), cov(beta))
  pointwise <- t(w * t(log(0.21 / sigma) - rho(t(rows$y - x %*% t(beta)), 0.3) / sigma))
  expect_equal(log_lik(fit), pointwise, ignore_attr = TRUE)
  influence <- cov(pointwise, beta)
  expect_equal(vcov(fit, se = "jackknife"), cov(influence) * 119)
  for (cluster in list("id", rows$id)) expect_identical(vcov(fit, cluster = cluster), vcov(fit, cluster = ~id))
  expect_output(print(summary(fit)), "adjusted")
  expect_output(print(summary(fit, cluster = ~id)), "jackknife over 30 clusters")
  expect_warning(vcov(fit, cluster = ~g), class = "quantmc_few_clusters")
  expect_equal(confint(fit, "x", 0.9, se = "posterior")[1, ], quantile(beta[, "x"], c(0.05, 0.95)), ignore_attr = TRUE)
})

test_that("clusters follow the rows through subset, NA and zero weights", {
  data <- replace(rows, "w", list(c(0, 0, rep(1, 118))))
  data$x[5] <- NA
  messy <- bqr(y ~ x, 0.5, data, subset = id < 28, weights = w, seed = 1)
  clean <- bqr(y ~ x, 0.5, data[-c(1, 2, 5, 109:120), ], seed = 1)
  expect_equal(vcov(messy, cluster = data$id), vcov(clean, cluster = ~id))
})

test_that("calibrated draws have the adjusted covariance and the same mean", {
  fit <- bqr(y ~ x + z, c(0.25, 0.5), rows, chains = 2, thin = 2, seed = 1)
  draws <- calibrate(fit)
  expect_identical(class(draws), "mcmc.list")
  expect_identical(coda::mcpar(draws[[2]]), coda::mcpar(fit[[2]]))
  expect_equal(cov(as.matrix(draws)[, 5:7]), vcov(fit)[[2]], ignore_attr = TRUE)
  expect_equal(colMeans(as.matrix(draws)), colMeans(as.matrix(fit)))
  expect_equal(cov(calibrate(update(fit, tau = 0.5, chains = 1), cluster = ~id)[, 1:3]),
               vcov(update(fit, tau = 0.5, chains = 1), cluster = ~id))
})

test_that("a script written for rq() runs, with the same shapes and names", {
  skip_if_not_installed("quantreg")
  script <- function(fitter, tau) {
    fitter(y ~ splines::bs(x, 4) + g, tau, rows, id > 2, w, na.omit, contrasts = list(g = "contr.sum"))
  }
  for (tau in list(0.5, c(0.75, 0.3, 0.3), seq(0.2, 0.8, 0.1))) {
    ours <- script(bqr, tau)
    theirs <- suppressWarnings(script(quantreg::rq, tau))
    expect_identical(attributes(ours$coef), attributes(coef(theirs)))
    expect_identical(dim(ours$residuals), dim(residuals(theirs)))
    expect_lt(max(abs(coef(ours) - coef(theirs)) / summary(ours)$coefficients[, 2]), 3)
  }
  expect_true("g1[0.3]" %in% coda::varnames(ours))
  expect_equal(nobs(ours), 112)
})

test_that("predictions are lm()'s for the same coefficients", {
  formula <- y ~ poly(x, 2) + splines::bs(z, 3) + scale(id) + g + offset(id / 100)
  fit <- bqr(formula, 0.5, rows, seed = 1)
  twin <- lm(formula, rows)
  twin$coefficients <- coef(fit)
  for (new in list(rows[7, ], droplevels(rows[rows$g == "b", ]), transform(rows[1:3, ], x = c(1, NA, 0), g = "c"))) {
    expect_equal(predict(fit, new), predict(twin, new))
  }
  expect_equal(fitted(fit), predict(twin, rows))
  expect_identical(unname(predict(fit, transform(rows[1, ], g = NA))), NA_real_)
  expect_length(predict(update(fit, y ~ x), rows[0, ]), 0)
  expect_refusal(predict(fit, transform(rows[1, ], g = "unseen")), "unseen")
  expect_refusal(predict(fit, rows["x"]), "no column `z`")
  x <- model.matrix(fit)
  ends <- predict(fit, interval = "confidence", level = 0.9)
  df <- predict(fit, se.fit = TRUE)$df
  expect_equal(ends[, "upr"] - ends[, "fit"], qt(0.95, df) * sqrt(diag(x %*% vcov(fit) %*% t(x))))
})

test_that("rearranged quantiles do not cross", {
  fit <- bqr(y ~ x, c(0.3, 0.4, 0.5), rows, seed = 1)
  far <- data.frame(x = c(-1000, 1000))
  expect_true(any(apply(predict(fit, far), 1, is.unsorted)))
  expect_equal(predict(fit, far, rearrange = TRUE), t(apply(predict(fit, far), 1, sort)), ignore_attr = TRUE)
})

test_that("compare_rq() shows quantreg's own numbers", {
  skip_if_not_installed("quantreg")
  skip_if_not_installed("survival")
  table <- compare_rq(bqr(y ~ x, c(0.25, 0.5), rows, seed = 1), plot = FALSE)
  peer <- coef(summary(quantreg::rq(y ~ x, 0.25, rows), se = "nid"))
  expect_equal(as.matrix(table[1:2, c("rq", "rq_se")]), peer[, 1:2], ignore_attr = TRUE)
  expect_gt(drawing(plot(table)), 5)
  censored <- list(
    bqr(pmax(y, 0) ~ x, 0.6, rows, family = "tobit", censoring = "powell", seed = 1),
    bqr(pmin(y, 2) ~ x, 0.4, rows, family = "tobit", left = -Inf, right = 2, seed = 1),
    bqr(survival::Surv(pmin(y, 2 + z), y < 2 + z) ~ x, 0.4, rows, seed = 1),
    bqr(survival::Surv(pmax(y, z), y > z, type = "left") ~ x, 0.6, rows, seed = 1)
  )
  for (fit in censored) {
    table <- compare_rq(fit, plot = FALSE)
    expect_lt(max(abs(table$estimate - table$rq) / table$se), 3)
  }
  expect_refusal(compare_rq(bqr(y > 1 ~ x, 0.5, rows, family = "binary")), "binary")
})

test_that("curves and coefficient plots are drawn for all kinds of formula", {
  formulas <- list(y ~ x, y ~ 1, y ~ g, y ~ log(id) + g, y ~ poly(x, 2) * g, y ~ factor(w), y ~ lagged(y, 1:2),
                   rows$y ~ rows$x)
  for (formula in formulas) {
    fit <- bqr(formula, c(0.25, 0.5, 0.75), rows, n = 1000, seed = 1)
    expect_gt(drawing(plot(fit, "fit", main = "title")), 5)
    expect_gt(drawing(plot(fit)), 5)
  }
  curves <- quantile_curves(fit <- bqr(y ~ log(id), 0.5, rows, seed = 1), NULL)
  expect_equal(drop(curves$values), coef(fit)[[1]] + coef(fit)[[2]] * log(curves$grid), ignore_attr = TRUE)
})

test_that("AIC() counts the weights, whatever their units", {
  engel <- engel_data()
  engel$w <- 1000 / engel$income
  peer <- quantreg::rq(foodexp ~ income, 0.5, engel, weights = w)
  loss <- weighted.mean(abs(residuals(peer)) / 2, engel$w)
  fit <- quietly(bqr(foodexp ~ income, 0.5, engel, weights = w, likelihood = "laplace", seed = 1))
  expect_lt(abs(AIC(fit) - (6 - 2 * 235 * (log(0.25 / loss) - 1))), 1)
  expect_equal(AIC(quietly(update(fit, weights = 64 * w))), AIC(fit))
})

test_that("survival curves span the follow-up, and each is drawn once", {
  skip_if_not_installed("survival")
  skip_if_not_installed("TH.data")
  data <- TH.data::GBSG2
  fit <- quietly(bqr(survival::Surv(time, cens) ~ horTh, data = data, likelihood = "joint", n = 100, burnin = 100,
                     seed = 1))
  limits <- drawn_by(plot(fit, "survival"), "C_plot_window")[[1]][[1]]
  expect_true(limits[1] >= min(data$time) && limits[1] < 200 && limits[2] == max(data$time))
  expect_identical(trimws(drawn_by(plot(fit, "survival"), "C_text")[[1]][[2]]), c("horTh no", "horTh yes"))
})

test_that("simulate() pads the rows that na.exclude left out, as for lm()", {
  wanted <- simulate(lm(Ozone ~ Temp, airquality, na.action = na.exclude), 2)
  for (f in list(bqr, bayes_lm)) {
    fit <- function(action) quietly(f(Ozone ~ Temp, data = airquality, na.action = action, n = 200, seed = 1))
    padded <- simulate(fit(na.exclude), 2, seed = 1)
    expect_identical(is.na(padded), is.na(wanted))
    expect_equal(na.omit(padded), simulate(fit(na.omit), 2, seed = 1), ignore_attr = c("na.action", "seed"))
    if (requireNamespace("bayesplot", quietly = TRUE)) {
      checked <- function(action) bayesplot::pp_check(fit(action), function(y, yrep) rbind(y, yrep), seed = 1)
      expect_identical(checked(na.exclude), checked(na.omit))
    }
  }
})

test_that("log_lik() names its columns by the rows that were fitted", {
  short <- function(...) quietly(bqr(..., data = mtcars, n = 20, burnin = 20, seed = 1))
  fits <- list(short(mpg ~ wt), short(am ~ wt + (1 | carb), family = "binary"), bayes_lm(mpg ~ wt, mtcars))
  for (fit in fits) expect_identical(colnames(log_lik(fit)), rownames(mtcars))
  weighted <- quietly(bqr(mpg ~ wt + (1 | cyl), data = mtcars, weights = vs, likelihood = "laplace", n = 20))
  expect_identical(colnames(log_lik(weighted)), rownames(mtcars)[mtcars$vs == 1])
})
