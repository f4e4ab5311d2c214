# Grouped posteriors against answers found another way. Each group's effect is integrated on a grid.

set.seed(1)
small <- data.frame(g = rep(1:5, c(1, 2, 4, 4, 5)))
small$y <- 1.5 * rnorm(5)[small$g] + rexp(16)

# The log likelihood at each of `sd`, for rows whose log density is `row(i, effects)`. The effects are a matrix with a
# row for each sd. They lie on an even grid of the response's scale, about `centre`, or else of their own.
integrated <- function(row, sd, centre) {
  nodes <- seq(-1, 1, length.out = 161)
  reach <- pmin(6 * sd, 14)
  effects <- outer(reach, nodes) - centre * (6 * sd > 14)
  mass <- dnorm(effects, 0, sd) * reach
  Reduce(`+`, lapply(split(seq_len(nrow(small)), small$g), function(rows) {
    log(rowSums(mass * exp(Reduce(`+`, lapply(rows, row, effects)))) + 1e-300)
  }))
}

# The half-t prior, as a density of the log.
log_half_t <- function(sd, scale) dt(sd / scale, 3, log = TRUE) + log(sd)
unit_of <- function(fit) model_of(fit)$spec$groups$terms[[1]]$standard[1]

test_that("a Laplace random intercept matches quadrature", {
  fit <- quietly(bqr(y ~ (1 | g), 0.7, small, likelihood = "laplace", n = 30000, seed = 1))
  draws <- coda::mcmc(cbind(fit[, 1], log(fit[, 2:3])))
  expect_posterior(draws, function(theta) {
    row <- function(i, effects) -rho(small$y[i] - theta[, 1] - effects, 0.7) / exp(theta[, 2]) - theta[, 2]
    usable <- abs(theta[, 2]) < 30 & abs(theta[, 3]) < 30
    sd <- exp(theta[, 3] * usable)
    ifelse(usable, integrated(row, sd, theta[, 1]) + log_half_t(sd, unit_of(fit)), -Inf)
  }, 1:3, 25)
})

test_that("a binary random intercept matches quadrature", {
  fit <- quietly(bqr(y > 1 ~ (1 | g), 0.3, small, family = "binary", prior = prior_normal(0, 2), n = 30000, seed = 1))
  nodes <- qnorm(ppoints(1500))
  expect_posterior(coda::mcmc(cbind(fit[, 1], log(fit[, 2]))), function(theta) {
    failure <- laplace_cdf(-theta[, 1] - outer(exp(theta[, 2]), nodes), 0.3)
    groups <- lapply(split(small$y > 1, small$g), function(y) log(rowMeans(failure^sum(!y) * (1 - failure)^sum(y))))
    Reduce(`+`, groups) + dnorm(theta[, 1], 0, 2, log = TRUE) + log_half_t(exp(theta[, 2]), sqrt(0.58) / 0.21)
  }, 1:2, 41)
})

test_that("a joint random intercept matches quadrature, with the shape held at that of the t", {
  model <- model_of(quietly(bqr(y ~ (1 | g), 0.7, small, scale = ~1, n = 1, burnin = 0)))
  joint <- model$spec$joint
  knots <- length(joint$knots)
  model$spec$joint$shape$prior <- list(root = rbind(1 / knots, 1e3 * diff(diag(knots))), target = numeric(knots))
  model$spec$joint$log_sizes[] <- 0
  fit <- run_sampler(model, run_settings(30000, 500, 1, 1, 1, NULL, 1, FALSE), "bqr")
  unit <- joint$basis$spread[1]
  draws <- coda::mcmc(cbind(fit[, 1], inner_draws(model_of(fit))[, 2], log(fit[, 2])))
  expect_posterior(draws, function(theta) {
    usable <- abs(theta[, 2]) < 30 & abs(theta[, 3]) < 30
    size <- unit * exp(theta[, 2] * usable)
    sd <- exp(theta[, 3] * usable)
    row <- function(i, effects) -2.5 * log(4 + ((small$y[i] - theta[, 1] - effects) / size + qt(0.7, 4))^2) - log(size)
    ifelse(usable, integrated(row, sd, theta[, 1]) + log_half_t(sd, unit_of(fit)) - theta[, 2]^2 / 2, -Inf)
  }, 1:3, 25)
})

test_that("the quantile across groups is that of replicates with new effects", {
  set.seed(1)
  rows <- data.frame(g = gl(12, 8), x = 0:1)
  rows$y <- rnorm(12)[rows$g] * (1 + rows$x) + exp(rnorm(12, 0, 0.5))[rows$g] * rexp(96)
  fits <- list(
    quietly(bqr(y ~ x + (x | g), 0.8, rows, scale = ~ (1 | g), n = 1, seed = 1)),
    quietly(bqr(y ~ x + (x | g), 0.8, rows, likelihood = "laplace", n = 1, seed = 1)),
    quietly(bqr(y > 1 ~ x + (x | g), 0.8, rows, family = "binary", n = 1, seed = 1))
  )
  # With one draw, the posterior adds no spread of its own.
  for (fit in fits) {
    across <- predict(fit, rows[1:2, ], marginal = TRUE)
    replicates <- as.matrix(simulate(fit, 1000, seed = 1, re.form = NA))
    misses <- if (model_of(fit)$family == "binary") replicates - across else (replicates < across) - 0.8
    for (x in 0:1) expect_means(coda::mcmc(colMeans(misses[rows$x == x, ])), 0)
  }
})

test_that("intervals adjusted by group cover at the median, where the errors are not Laplace", {
  set.seed(1)
  covered <- replicate(150, {
    rows <- data.frame(g = gl(30, 6), x = rnorm(180))
    rows$v <- rnorm(30)[rows$g]
    rows$y <- 3 * rnorm(30)[rows$g] + exp(rows$x / 2) * rnorm(180)
    fit <- quietly(bqr(y ~ x + v + (1 | g), data = rows, likelihood = "laplace", n = 400, burnin = 150))
    apply(sign(confint(fit, level = 0.8)), 1, prod) < 0
  })
  expect_lt(max(abs(rowMeans(covered) - 0.8)), 3 * sqrt(0.8 * 0.2 / 150))
})
