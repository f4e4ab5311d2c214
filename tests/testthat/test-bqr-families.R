methods <- c("auto", "gibbs", "metropolis")
rows <- line_data(50)
x <- cbind(1, rows$x)
normal_prior <- function(beta) -rowSums(beta[, 1:2]^2) / 18

binary_log_lik <- function(x, success, beta, tau) {
  sum_rows(x, beta,
           function(i, fitted) log(if (success[i]) 1 - laplace_cdf(-fitted, tau) else laplace_cdf(-fitted, tau)))
}

test_that("a binary posterior matches quadrature", {
  for (method in methods) {
    fit <- bqr(y > 1 ~ x, 0.7, rows, family = "binary", prior = prior_normal(0, 3), method = method, n = 60000,
               seed = 1)
    expect_posterior(fit, function(beta) binary_log_lik(x, rows$y > 1, beta, 0.7) + normal_prior(beta), points = 101)
  }
})

test_that("the default binary prior is the documented one", {
  fit <- quietly(bqr(x > 0 ~ x, 0.5, rows, family = "binary", n = 40000, seed = 1))
  log_prior <- function(beta) {
    standard <- cbind(beta %*% colMeans(x), beta[, 2] * sqrt(mean((rows$x - mean(rows$x))^2)))
    -rowSums(standard^2) / (2 * 25 * 8)
  }
  expect_posterior(fit, function(beta) binary_log_lik(x, rows$x > 0, beta, 0.5) + log_prior(beta))
})

test_that("a latent tobit posterior matches quadrature, scale included", {
  y <- pmin(pmax(rows$y, 0.5), 2.5)
  log_density <- function(at) {
    sigma <- pmax(at[, 3], 1e-9)
    term <- function(i, fitted) {
      z <- (y[i] - fitted) / sigma
      if (y[i] == 0.5) return(log(laplace_cdf(z, 0.4)))
      if (y[i] == 2.5) log(laplace_cdf(-z, 0.6)) else -log(sigma) - rho(z, 0.4)
    }
    sum_rows(x, at, term) - log(sigma) + normal_prior(at)
  }
  fits <- lapply(methods, function(method) {
    bqr(pmin(pmax(y, 0.5), 2.5) ~ x, 0.4, rows, family = "tobit", left = 0.5, right = 2.5, prior = prior_normal(0, 3),
        method = method, n = 40000, seed = 1)
  })
  exact <- expect_posterior(fits[[1]], log_density, 1:3, points = 51)
  for (fit in fits[-1]) expect_moments(fit, exact$mean, exact$sd)
})

test_that("Powell's posterior matches quadrature", {
  data <- transform(line_data(120), y = pmin(pmax(y, 0), 3))
  log_density <- function(beta) {
    loss <- sum_rows(cbind(1, data$x), beta, function(i, fitted) rho(data$y[i] - pmin(pmax(fitted, 0), 3), 0.4))
    -120 * log(loss) + normal_prior(beta)
  }
  for (method in c("auto", "metropolis")) {
    fit <- bqr(y ~ x, 0.4, data, family = "tobit", right = 3, censoring = "powell", prior = prior_normal(0, 3),
               method = method, n = 40000, seed = 1)
    expect_posterior(fit, log_density, points = 201)
  }
})

test_that("Powell's model stays consistent under normal errors, and the latent one does not", {
  set.seed(1)
  data <- data.frame(x = runif(40000, -2, 2))
  data$y <- pmax(data$x + rnorm(40000), 0)
  distance <- function(censoring) {
    fit <- quietly(bqr(y ~ x, 0.25, data, family = "tobit", censoring = censoring, n = 1000, burnin = 300, seed = 1,
                       likelihood = "laplace"))
    abs(coef(fit)[[1]] - qnorm(0.25)) / sqrt(vcov(fit)[1, 1])
  }
  expect_lt(distance("powell"), 4)
  expect_gt(distance("latent"), 4)
})

test_that("Surv responses and limits for each row give the same model", {
  skip_if_not_installed("survival")
  data <- transform(rows, top = pmin(y, 2 + z), bottom = pmax(y, z))
  draws <- function(...) as.matrix(bqr(data = data, family = "tobit", seed = 1, ...))
  expect_equal(draws(survival::Surv(top, top == y) ~ x), draws(top ~ x, left = -Inf, right = 2 + data$z))
  expect_equal(draws(survival::Surv(bottom, bottom == y, type = "left") ~ x), draws(bottom ~ x, left = data$z))
  fit <- bqr(survival::Surv(floor(y), ceiling(y), type = "interval2") ~ x, 0.5, rows, sigma = 0.4,
             prior = prior_normal(0, 3), n = 20000, seed = 1)
  mass <- function(i, fitted) {
    log(laplace_cdf((ceiling(rows$y[i]) - fitted) / 0.4, 0.5) - laplace_cdf((floor(rows$y[i]) - fitted) / 0.4, 0.5))
  }
  expect_posterior(fit, function(beta) sum_rows(x, beta, mass) + normal_prior(beta), points = 101)
})

test_that("inclusion probabilities match exact enumeration", {
  data <- transform(line_data(30), z = 0.8 * x + 0.6 * z)
  data$y <- data$y - 1 - 0.3 * data$x
  design <- cbind(data$x, data$z)
  likelihoods <- list(
    continuous = function(x, beta) -30 * log(total_loss(x, data$y, beta, 0.4)),
    binary = function(x, beta) binary_log_lik(x, data$y > 0, beta, 0.4)
  )
  for (family in names(likelihoods)) {
    evidence <- function(columns) {
      log_density <- function(beta) {
        likelihoods[[family]](design[, columns, drop = FALSE], beta) + rowSums(dnorm(beta, 0, 1.5, log = TRUE))
      }
      quadrature(log_density, numeric(length(columns)), diag(0.3, length(columns)))$log_integral
    }
    logs <- c(likelihoods[[family]](design, t(c(0, 0))), evidence(1), evidence(2), evidence(1:2))
    exact <- prop.table(exp(logs - max(logs)) * c(0.49, 0.21, 0.21, 0.09))
    formula <- if (family == "binary") y > 0 ~ 0 + x + z else y ~ 0 + x + z
    for (method in c("gibbs", "auto")) {
      fit <- bqr(formula, 0.4, data, family = family, prior = prior_spike_slab(0.3, 1.5), method = method, n = 60000,
                 seed = 1, likelihood = "laplace")
      expect_means(fit, exact, function(d) outer((d[, 1] != 0) + 2 * (d[, 2] != 0), 0:3, "=="))
    }
    expect_equal(inclusion_probs(fit), colMeans(as.matrix(fit)[, 1:2] != 0))
    expect_identical(top_models(fit)$model, c("(none)", "x", "z", "x + z")[order(-exact)])
  }
})

test_that("both lassos match quadrature, with their rates integrated out", {
  data <- transform(line_data(30), y = y - 1)
  spread <- function(v) sqrt(mean(v^2))
  units <- c(spread(data$x), spread(data$z)) / spread(data$y - mean(data$y))
  for (adaptive in c(FALSE, TRUE)) {
    log_density <- function(beta) {
      size <- t(t(abs(beta)) * units)
      prior <- if (adaptive) -2 * rowSums(log(0.1 + size)) else -3 * log(0.1 + rowSums(size))
      prior - 30 * log(total_loss(cbind(data$x, data$z), data$y, beta, 0.5))
    }
    for (method in c("auto", "gibbs")) {
      expect_posterior(bqr(y ~ 0 + x + z, 0.5, data, prior = prior_lasso(adaptive), method = method, n = 40000,
                           seed = 1, likelihood = "laplace"), log_density)
    }
  }
})

test_that("a factor enters whole, kept terms stay, and units do not matter", {
  fit <- bqr(y ~ x + z + g, 0.5, rows, prior = prior_spike_slab(keep = ~z), seed = 1)
  draws <- as.matrix(fit)
  expect_identical(draws[, "gb"] == 0, draws[, "gc"] == 0)
  expect_named(inclusion_probs(fit), c("x", "z", "g"))
  expect_equal(inclusion_probs(fit)[["z"]], 1)
  expect_lt(inclusion_probs(fit)[["g"]], 0.5)
  rescaled <- update(fit, data = transform(rows, y = 1e6 * y + 5e6, x = x / 1e4 + 3), seed = 2)
  expect_means(rescaled, 1e10 * coef(fit)[["x"]], function(d) d[, "x"], slack = 1e10 * diagnostics(fit)$mcse[2])
  expect_gt(drawing(plot(fit, "inclusion")), 3)
})

test_that("selection and shrinkage find the signal with more columns than rows, in every family", {
  set.seed(1)
  wide <- matrix(rnorm(60 * 70), 60)
  latent <- 4 * wide[, 7] + rnorm(60)
  responses <- list(continuous = latent, binary = latent > 0, tobit = pmax(latent, 0))
  for (family in names(responses)) {
    for (prior in list(prior_spike_slab(0.05), prior_lasso(), prior_lasso(TRUE))) {
      data <- data.frame(y = responses[[family]], wide)
      fit <- quietly(bqr(y ~ ., 0.5, data, family = family, prior = prior, n = 1000, seed = 1))
      expect_equal(unname(which.max(abs(coef(fit)[-1]))), 7)
    }
  }
})

test_that("probabilities and classes follow the model", {
  fit <- bqr(y > 1 ~ x, c(0.25, 0.5, 0.75), rows, family = "binary", seed = 1)
  link <- as.matrix(fit)[, c(1, 3, 5)] + 0.3 * as.matrix(fit)[, c(2, 4, 6)]
  new <- data.frame(x = 0.3)
  expect_equal(predict(fit, new)[[1]], mean(1 - laplace_cdf(-link[, 1], 0.25)))
  expect_equal(predict(fit, new, combine = TRUE)[[1]], sum(colMeans(link > 0) * c(0.375, 0.25, 0.375)))
  expect_identical(unname(predict(fit, data.frame(x = c(-3, 3, NA)), "class", combine = TRUE)), c(FALSE, TRUE, NA))
  expect_equal(dim(predict(fit, type = "class")), c(50, 3))
  ends <- predict(fit, interval = "confidence")[[2]]
  expect_true(all(diff(t(cbind(0, ends[, c("lwr", "fit", "upr")], 1))) > 0))
})

test_that("a combination that makes no sense names one that does", {
  tobit <- function(...) bqr(pmax(y, 0) ~ x, 0.5, rows, family = "tobit", ...)
  expect_refusal(tobit(censoring = "powell", method = "gibbs"), "auto")
  expect_refusal(tobit(censoring = "powell", likelihood = "joint"), "latent")
  expect_refusal(tobit(prior = prior_spike_slab(), method = "metropolis"), "auto")
  expect_refusal(bqr(y > 1 ~ x, 0.5, rows, weights = exp(z), family = "binary", method = "gibbs"), "auto")
  expect_refusal(bqr(y ~ x, 0.5, rows, left = 1), "tobit")
  expect_refusal(vcov(tobit(), se = "adjusted"), "posterior")
  expect_refusal(inclusion_probs(tobit()), "prior_spike_slab")
})
