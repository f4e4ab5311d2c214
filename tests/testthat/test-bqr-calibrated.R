methods <- c("auto", "gibbs", "metropolis")

# The scale of each row, which the pilot fixed before any draw.
row_scales <- function(fit) {
  spec <- model_of(fit)$spec
  unname(spec$quantiles[[1]]$scale * spec$x[, 1] / spec$rescaled$x[, 1])
}
likelihood_of <- function(fit) quietly(summary(fit))$likelihood
standard_errors <- function(fit, ...) sqrt(diag(vcov(fit, ...)))

fanned <- local({
  set.seed(1)
  x <- runif(120, 0, 3)
  data.frame(x = x, y = 1 + x + exp(x - 1.5) * rnorm(120), w = rep(1:3, 40))
})
x <- cbind(1, fanned$x)

test_that("every method matches quadrature at the calibrated scales, the sigma column too", {
  for (method in methods) {
    fit <- bqr(y ~ x, 0.7, fanned, weights = w, likelihood = "calibrated", method = method, n = 40000, seed = 1)
    scales <- row_scales(fit)
    expect_gt(cor(log(scales), fanned$x), 0.9)
    exact <- expect_posterior(fit, function(beta) -total_loss(x, fanned$y, beta, 0.7, fanned$w / 2 / scales), 1:2, 151)
    loss <- total_loss(x, fanned$y, exact$at, 0.7, fanned$w / 2)
    expect_means(fit, sum(exact$weights * loss) / 119, function(draws) draws[, "sigma"])
  }
})

test_that("calibrated latent and Powell posteriors match quadrature", {
  data <- transform(fanned, y = pmax(y, 1.3))
  fit_with <- function(...) {
    quietly(bqr(y ~ x, 0.6, data, family = "tobit", left = 1.3, prior = prior_normal(0, 3), likelihood = "calibrated",
                n = 40000, seed = 1, ...))
  }
  for (method in methods) {
    fit <- fit_with(method = method)
    scales <- row_scales(fit)
    latent <- function(i, fitted) {
      z <- (data$y[i] - fitted) / scales[i]
      if (data$y[i] == 1.3) log(laplace_cdf(z, 0.6)) else -rho(z, 0.6)
    }
    expect_posterior(fit, function(beta) sum_rows(x, beta, latent) - rowSums(beta^2) / 18, points = 151)
    if (method == "gibbs") next
    fit <- fit_with(method = method, censoring = "powell")
    scales <- row_scales(fit)
    powell <- function(i, fitted) -rho(data$y[i] - pmax(fitted, 1.3), 0.6) / scales[i]
    expect_posterior(fit, function(beta) sum_rows(x, beta, powell) - rowSums(beta^2) / 18, points = 201)
  }
})

test_that("the calibrated scale is tau (1 - tau) over the errors' density", {
  set.seed(1)
  ratios <- replicate(40, {
    g <- gl(2, 1000)
    y <- rnorm(2000) * c(1, 50)[g]
    fit <- quietly(bqr(y ~ g, 0.8, likelihood = "calibrated", n = 1, burnin = 0))
    row_scales(fit)[c(1, 2000)] / (c(1, 50) * 0.16 / dnorm(qnorm(0.8)))
  })
  expect_true(all(abs(rowMeans(log(ratios))) < 4 * apply(log(ratios), 1, sd) / sqrt(40)))
})

test_that("sound data keep the textbook posterior, and the heading names the likelihood", {
  for (call in alist(bqr(dist ~ speed, c(0.1, 0.5, 0.9), cars), bqr(foodexp ~ income, 0.5, engel_data()))) {
    call$seed <- 1
    fit <- eval(call)
    expect_output(print(fit), "Likelihood \"laplace\"")
    expect_identical(as.matrix(fit), as.matrix(update(fit, likelihood = "laplace")))
  }
  wild <- transform(cars, dist = replace(dist, 1, 1e6))
  expect_output(print(bqr(dist ~ speed, data = wild, seed = 1)), "\"calibrated\", as outliers")
  expect_identical(likelihood_of(bqr(dist ~ speed, data = wild, sigma = 5, seed = 1)), "laplace")
  expect_identical(likelihood_of(bqr(dist ~ speed, data = wild, likelihood = "laplace", seed = 1)), "laplace")
  expect_identical(likelihood_of(bqr(dist ~ speed, data = cars, prior = prior_lasso(), seed = 1)), "calibrated")
})

test_that("the scale formula says on what the spread may depend", {
  set.seed(1)
  data <- data.frame(x = rnorm(400), site = gl(2, 1, 400))
  data$y <- data$x + rnorm(400) * c(1, 100)[data$site]
  fit <- bqr(y ~ x, data = data, scale = ~site, seed = 1)
  scales <- row_scales(fit)
  expect_length(unique(signif(scales, 9)), 2)
  expect_gt(scales[2] / scales[1], 50)
  expect_length(unique(signif(row_scales(update(fit, scale = ~1, likelihood = "calibrated")), 9)), 1)
  data$site[3] <- NA
  kept <- quietly(update(fit, data = data, subset = x > -1, seed = 1))
  expect_identical(as.matrix(kept), as.matrix(quietly(update(fit, data = subset(na.omit(data), x > -1)))))
  expect_refusal(update(fit, scale = 2), "sigma")
  expect_refusal(update(fit, scale = ~Site), "Did you mean `site`")
  expect_refusal(update(fit, likelihood = "laplace"), "one scale")
  expect_refusal(bqr(y ~ x, data = data, sigma = 1, likelihood = "calibrated"), "fixes the scale")
  expect_refusal(bqr(y > 0 ~ x, data = data, family = "binary", likelihood = "calibrated"), "binary")
})

expect_near_rq <- function(fit, data, tau, info) {
  theirs <- coef(suppressWarnings(quantreg::rq(formula(fit), tau, data)))
  expect_lt(max(abs(coef(fit) - theirs) / standard_errors(fit)), 1, label = paste("distance from rq() in", info))
}

test_that("moving responses further out leaves the estimate and its standard error", {
  skip_if_not_installed("quantreg")
  set.seed(1)
  for (case in 1:40) {
    rows <- sample(c(100, 200, 600), 1)
    tau <- sample(c(0.1, 0.25, 0.5, 0.75, 0.9), 1)
    data <- data.frame(x = runif(rows, 0, 10), z = rnorm(rows))
    data$y <- 1 + 2 * data$x + sample(c(rnorm, rexp, rlogis), 1)[[1]](rows)
    before <- bqr(y ~ x + z, tau, data)
    residuals <- residuals(quantreg::rq(y ~ x + z, tau, data))
    moved <- sample(which(abs(residuals) > 1e-8), sample(rows / 20, 1))
    data$y[moved] <- data$y[moved] + residuals[moved] * (10^runif(length(moved), 0, sample(9, 1)) - 1)
    after <- bqr(y ~ x + z, tau, data)
    expect_near_rq(after, data, tau, case)
    expect_lt(max(abs(log(standard_errors(after) / standard_errors(before)))), log(2))
  }
})

test_that("rescaling the groups of a saturated design rescales each one's answer", {
  skip_if_not_installed("quantreg")
  set.seed(1)
  for (case in 1:40) {
    groups <- sample(2:5, 1)
    tau <- sample(c(0.1, 0.25, 0.5, 0.75, 0.9), 1)
    data <- data.frame(g = gl(groups, sample(c(61, 101, 301), 1)))
    data$y <- 10 + sample(c(rnorm, rexp, rlogis), 1)[[1]](nrow(data))
    before <- bqr(y ~ 0 + g, tau, data)
    factors <- 10^runif(groups, 0, sample(6, 1))
    data$y <- data$y * factors[data$g]
    after <- bqr(y ~ 0 + g, tau, data)
    expect_near_rq(after, data, tau, case)
    expect_lt(max(abs(log(standard_errors(after) / factors / standard_errors(before)))), log(2))
  }
})

test_that("one missing-value code moves no fit, whatever its size, sign or sampler", {
  skip_if_not_installed("quantreg")
  set.seed(1)
  data <- data.frame(x = runif(200, 0, 10))
  data$y <- 1 + 2 * data$x + rnorm(200)
  for (code in c(999, 999999, -999999, 1e15)) {
    data$y[1] <- code
    for (method in methods) expect_near_rq(bqr(y ~ x, 0.9, data, method = method, n = 10000), data, 0.9, code)
  }
  data$y <- pmax(data$y, 4)
  for (censoring in c("latent", "powell")) {
    fit <- bqr(y ~ x, 0.5, data, family = "tobit", left = 4, censoring = censoring)
    expect_lt(max(abs(coef(fit) - 1:2) / standard_errors(fit)), 4)
    expect_lt(standard_errors(fit)[["x"]], 0.1)
  }
})

test_that("outliers that gather at one end of a predictor are seen", {
  skip_if_not_installed("quantreg")
  set.seed(1)
  for (rows in c(100, 500, 3000)) {
    data <- data.frame(x = sort(runif(rows)), y = rnorm(rows))
    data$y[rows * 0.95 + seq_len(rows / 20)] <- 999999
    expect_near_rq(bqr(y ~ x, 0.5, data), data, 0.5, rows)
  }
})

test_that("a tight group keeps its own interval beside one 1000 times as wide", {
  set.seed(1)
  g <- gl(2, 200)
  y <- rnorm(400, 10) * c(1, 1000)[g]
  fit <- bqr(y ~ 0 + g, 0.9)
  expect_output(print(fit), "spreads differ")
  theory <- c(1, 1000) * sqrt(0.09 / 200) / dnorm(qnorm(0.9))
  expect_lt(max(abs(coef(fit) - c(1, 1000) * qnorm(0.9, 10)) / theory), 4)
  expect_lt(max(abs(log(standard_errors(fit) / theory))), log(2))
})

test_that("few idle predictors are included, in the tails too", {
  set.seed(1)
  for (tau in c(0.03, 0.5, 0.97)) {
    included <- replicate(12, {
      x <- matrix(rnorm(500 * 20), 500)
      data <- data.frame(y = x[, 1] + rnorm(500), x)
      inclusion_probs(quietly(bqr(y ~ ., tau, data, prior = prior_spike_slab(), n = 500, burnin = 200))) > 0.5
    })
    expect_true(all(included[1, ]))
    expect_gt(binom.test(sum(included[-1, ]), length(included[-1, ]), 0.03, "greater")$p.value, 0.001)
  }
})

test_that("standard errors are within 15% of the true error with 30 predictors", {
  set.seed(1)
  squares <- replicate(40, {
    x <- matrix(rnorm(300 * 30), 300)
    fit <- quietly(bqr(rnorm(300) ~ x, 0.9, n = 1000))
    c(mean(standard_errors(fit)[-1]^2), mean(coef(fit)[-1]^2))
  })
  expect_lt(abs(sqrt(sum(squares[1, ]) / sum(squares[2, ])) - 1), 0.15)
})
