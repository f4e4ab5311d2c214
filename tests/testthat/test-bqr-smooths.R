skip_if_not_installed("mgcv")

wavy <- function(rows = 300, seed = 1) {
  set.seed(seed)
  data <- data.frame(x = runif(rows), z = runif(rows), g = gl(2, 1, rows, c("a", "b")), id = gl(30, 1, rows))
  data$truth <- sin(2 * pi * data$x)
  data$y <- data$truth + 0.3 * rnorm(rows)
  data
}

# Kozumi and Kobayashi's sampler, with a Metropolis move on the log sd from which the coefficients are integrated out.
gibbs_smooth <- function(free, penalised, y, tau, log_prior, draws) {
  x <- cbind(free, penalised)
  shift <- (1 - 2 * tau) / (tau * (1 - tau))
  width <- 2 / (tau * (1 - tau))
  theta <- 0
  beta <- qr.coef(qr(x), y)
  t(vapply(seq_len(draws), function(draw) {
    r <- drop(y - x %*% beta)
    sigma <- sum(rho(r, tau)) / rgamma(1, length(y))
    # One over the latent variable is inverse Gaussian.
    mu <- 1 / (tau * (1 - tau) * abs(r))
    lambda <- 1 / (2 * sigma * tau * (1 - tau))
    w <- mu * rnorm(length(y))^2 / (2 * lambda)
    root <- mu / (1 + w + sqrt(w^2 + 2 * w))
    v <- ifelse(runif(length(y)) < mu / (mu + root), 1 / root, root / mu^2)
    precision <- crossprod(x / sqrt(width * sigma * v))
    pull <- crossprod(x, (y - shift * v) / (width * sigma * v))
    given <- function(theta) {
      factor <- chol(precision + diag(rep(c(0, exp(-2 * theta)), c(ncol(free), ncol(penalised)))))
      score <- backsolve(factor, pull, transpose = TRUE)
      log_mass <- log_prior(theta) - ncol(penalised) * theta - sum(log(diag(factor))) + sum(score^2) / 2
      list(theta = theta, factor = factor, score = score, log_mass = log_mass)
    }
    states <- lapply(theta + c(0, rnorm(1, 0, 2)), given)
    state <- states[[1 + (log(runif(1)) < states[[2]]$log_mass - states[[1]]$log_mass)]]
    theta <<- state$theta
    beta <<- backsolve(state$factor, state$score + rnorm(ncol(x)))
    c(x[1:3, ] %*% beta, sigma, theta)
  }, numeric(5)))
}

test_that("a small smooth matches an independent sampler on mgcv's own basis", {
  data <- transform(wavy(40), y = y - 0.65 * truth)
  fit <- bqr(y ~ s(x, k = 6, bs = "cr"), 0.7, data, likelihood = "laplace", n = 20000, seed = 1)
  smooth <- mgcv::smoothCon(mgcv::s(x, k = 6, bs = "cr"), data, absorb.cons = TRUE)[[1]]
  axes <- eigen(smooth$S[[1]], symmetric = TRUE)
  free <- cbind(1, smooth$X %*% axes$vectors[, 5])
  penalised <- qr.resid(qr(free), smooth$X %*% axes$vectors[, 1:4] %*% diag(axes$values[1:4]^-0.5))
  limits <- model_of(fit)$spec$smooths
  log_prior <- function(theta) -limits$floor / exp(theta) - 1.5 * log1p((exp(theta) / limits$unit)^2)
  other <- gibbs_smooth(free, penalised / sqrt(sum(penalised^2) / 40), data$y, 0.7, log_prior, 20000)[-(1:200), ]
  standard <- function(draws) cbind(draws, t((t(draws) - colMeans(other))^2))
  ours <- function(draws) standard(cbind(draws[, 1:6] %*% t(model.matrix(fit)[1:3, ]), draws[, 7], log(draws[, 8])))
  expect_means(fit, colMeans(standard(other)), ours, diagnostics(coda::mcmc(standard(other)))$mcse)
})

test_that("every kind of smooth finds the curve, and predicts it for new rows", {
  data <- wavy()
  terms <- c(
    "s(x)", "x + s(x, bs = 'ps')", "s(x, bs = 'cc')", "s(x, bs = 'ad', k = 15, m = 3)", "te(x, z)", "t2(x, z)",
    "s(x) + s(z) + ti(x, z)", "s(x, z)", "g + s(x, by = g)", "s(x, g, bs = 'fs')", "mgcv::s(x) + s(id, bs = 're')",
    "s(x, k = 6, fx = TRUE)"
  )
  for (term in terms) {
    fit <- quietly(bqr(paste("y ~", term), data = data, n = 300, burnin = 150, seed = 1))
    expect_lt(sqrt(mean((fitted(fit) - data$truth)^2)), 0.15, label = term)
    expect_equal(predict(fit, data[1:5, ]), fitted(fit)[1:5], label = term)
    expect_gt(drawing(plot(fit)), 5)
  }
})

test_that("the smoothness is learned, and the summary shows it in place of the coefficients", {
  found <- summary(bqr(y + z ~ s(x) + s(z) + g, c(0.5, 0.8), wavy(600), n = 1000, seed = 1))
  expect_identical(rownames(found$coefficients), with_tau(c("(Intercept)", "gb"), c(0.5, 0.8)))
  for (table in found$smooths) expect_true(table["s(x)", "edf"] > 5 && table["s(z)", "edf"] < 2.5)
  expect_output(print(found[[2]]), "tau = 0.8.*s\\(z\\)")
})

test_that("bands follow a spread that changes", {
  data <- transform(wavy(600), y = truth + (y - truth) * exp(3 * x - 2))
  band <- predict(bqr(y ~ s(x), 0.5, data, n = 1000, seed = 1), data.frame(x = c(0.1, 0.9)), interval = "confidence")
  expect_gt(diff(band[2, 2:3]) / diff(band[1, 2:3]), 3)
})

test_that("smooths combine with censoring, binary responses and group effects", {
  data <- wavy(600)
  data$shifted <- data$y + rnorm(30)[data$id]
  fits <- alist(
    bqr(pmax(y, -0.7) ~ s(x), data = data, family = "tobit", left = -0.7),
    bqr(pmax(y, -0.7) ~ s(x), data = data, family = "tobit", left = -0.7, censoring = "powell"),
    bqr(pmax(y, -0.7) ~ s(x), data = data, family = "tobit", left = -0.7, likelihood = "joint"),
    bqr(y + rnorm(600) > 0 ~ s(x), data = data, family = "binary"),
    bqr(shifted ~ s(x) + (1 | id), data = data),
    bqr(shifted ~ s(x) + (1 | id), data = data, likelihood = "laplace")
  )
  for (call in fits) {
    call[c("n", "burnin")] <- list(300, 150)
    curve <- predict(quietly(eval(call)), type = "link", re.form = if ("id" %in% all.vars(call)) NA)
    expect_gt(cor(curve, data$truth), 0.95, label = deparse1(call))
  }
})

test_that("a joint fit's centiles are in order, and hold their share of the rows", {
  data <- transform(wavy(600), y = truth + (y - truth) * (0.3 + 2 * x))
  fit <- quietly(bqr(y ~ s(x), data = data, likelihood = "joint", n = 300, burnin = 200, seed = 1))
  tau <- c(0.03, 0.25, 0.5, 0.75, 0.97)
  expect_true(all(diff(t(quietly(predict(fit, data.frame(x = -10:30 / 20), tau = tau)))) > 0))
  for (half in split(data, data$x > 0.5)) {
    expect_lt(max(abs(colMeans(half$y < predict(fit, half, tau = tau)) - tau) / sqrt(tau * (1 - tau) / 300)), 3)
  }
  expect_equal(drawn_by(plot(fit, "centiles"), "C_text")[[1]][[2]], c(3, 10, 25, 50, 75, 90, 97))
})

test_that("awkward data give a sound fit or name their fault", {
  data <- wavy()
  few <- bqr(y ~ s(round(3 * x)), data = data, seed = 1)
  expect_length(coef(few), 4)
  expect_refusal(bqr(y ~ s(round(x)), data = data), "only 2 distinct values")
  expect_refusal(bqr(y ~ s(g), data = data), "by = g")
  expect_refusal(bqr(y ~ s(x):g, data = data), "term of its own")
  expect_refusal(bqr(y ~ s(x, sp = 1), data = data), "learned")
  wide <- quietly(bqr(y ~ s(x, k = 25) + s(z, k = 25), data = data[1:30, ], n = 500, seed = 1))
  expect_lt(sqrt(mean((fitted(wide) - data$truth[1:30])^2)), 0.3)
  wild <- bqr(replace(y, 1, 1e12) ~ s(x), data = data, seed = 1)
  expect_lt(sqrt(mean((fitted(wild) - data$truth)^2)), 0.1)
  expect_warning(predict(wild, data.frame(x = 2)), "beyond the fitted range", class = "quantmc_extrapolation")
  expect_identical(is.na(unname(predict(wild, data.frame(x = c(NA, 0.5))))), c(TRUE, FALSE))
  expect_refusal(anova(wild, wild), "penalised")
})

test_that("a fit with smooths predicts in a new process", {
  data <- wavy()
  fit <- quietly(bqr(y ~ s(log(x), by = g) + te(x, z), data = data, n = 50, burnin = 50, seed = 1))
  file <- tempfile()
  saveRDS(list(fit = fit, rows = data[1:5, ]), file)
  child <- start_child(bquote(report("values", with(readRDS(.(file)), predict(fit, rows)))))
  expect_equal(await(child, "values"), predict(fit, data[1:5, ]))
})
