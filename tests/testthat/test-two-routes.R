# Two ways to ask for one model reach different code, and must give the same posterior. Only the public interface is
# used here.

# The means and standard deviations of `one` are those of `other`, within the Monte Carlo errors of both. `first` and
# `second` map each one's draws to the quantities that should agree.
expect_same_posterior <- function(one, other, first = identity, second = identity) {
  draws <- list(first(as.matrix(one)), second(as.matrix(other)))
  stopifnot(ncol(draws[[1]]) == ncol(draws[[2]]))
  moments <- lapply(draws, function(own) {
    standard <- scale(own, colMeans(draws[[2]]), apply(draws[[2]], 2, sd))
    coda::mcmc(unname(cbind(standard, standard^2)))
  })
  errors <- sqrt(diagnostics(moments[[1]])$mcse^2 + diagnostics(moments[[2]])$mcse^2)
  z <- (colMeans(moments[[1]]) - colMeans(moments[[2]])) / errors
  # One sound comparison in a thousand fails, however many columns it has.
  most <- max(4, qnorm(1 - 0.0005 / length(z)))
  # Chains that hardly move would agree with anything.
  error <- max(errors[seq_len(ncol(draws[[1]]))])
  testthat::expect(
    isTRUE(all(abs(z) < most) && error < 0.06),
    paste("Means and squares give z =", toString(round(z, 1)), "with errors of up to", signif(error, 2), "sd")
  )
}

columns <- function(chosen) function(draws) draws[, chosen, drop = FALSE]
draw <- function(..., n = 10000, seed = 1) quietly(bqr(..., n = n, seed = seed))
rows <- line_data(120)
normal <- prior_normal(c(0.5, 0.5), c(0.3, 0.2))

test_that("the comparison tells apart posteriors that differ a little", {
  fit <- draw(y ~ x, 0.3, rows, sigma = 0.35)
  expect_failure(expect_same_posterior(fit, draw(y ~ x, 0.32, rows, sigma = 0.35, seed = 2)))
  expect_failure(expect_same_posterior(fit, draw(y ~ x, 0.3, rows, sigma = 0.45, seed = 2)))
  expect_failure(expect_same_posterior(fit, fit, function(draws) draws[rep(1:20, each = 500), ]))
})

settings <- list(
  "a flat prior" = list(y ~ x + g, likelihood = "laplace"),
  "a normal prior, weights and an offset" = list(y ~ x + offset(z / 4), prior = normal, weights = rep(1:3, 40)),
  "a fixed scale" = list(y ~ x, sigma = 0.6),
  "a calibrated scale" = list(y * exp(z / 2) ~ x + z, likelihood = "calibrated"),
  "a binary response" = list(y > 1 ~ x, family = "binary"),
  "a censored response" = list(pmin(pmax(y, 0), 3) ~ x, family = "tobit", right = 3, likelihood = "laplace")
)
for (name in names(settings)) {
  test_that(paste("every method agrees, with", name), {
    by <- function(...) do.call(draw, c(settings[[name]], list(tau = 0.3, data = rows, ...)))
    auto <- by(method = "auto")
    expect_same_posterior(by(method = "gibbs", n = 30000, seed = 2), auto)
    expect_same_posterior(by(method = "metropolis", n = 50000, seed = 3), auto)
  })
}

test_that("a factor of many levels is its dummy columns", {
  data <- transform(line_data(800), g = gl(100, 8))
  data$y <- data$y + as.integer(data$g) %% 5
  data$dummies <- model.matrix(~g, data)[, -1]
  expect_same_posterior(draw(y ~ x + g, 0.4, data, likelihood = "laplace"),
                        draw(y ~ x + dummies, 0.4, data, likelihood = "laplace", seed = 2))
})

# Naming a factor's contrasts keeps its columns.
expanded <- list(g = "contr.treatment")
many <- transform(line_data(1000), g = gl(100, 10), w = rep(1:2, 500))
many$y <- many$y / 2 + as.integer(many$g) %% 5 / 5
coded_responses <- list(
  "a count" = list(floor(exp(1 + y)) ~ g + x + offset(z / 4), family = "count", sigma = 0.25),
  "ordered categories" = list(cut(y + z, c(-Inf, 0.3, 1, 1.6, Inf)) ~ 0 + x + g + offset(z / 4), family = "ordinal")
)
for (name in names(coded_responses)) {
  test_that(paste("a factor of many levels is its columns, for", name), {
    by <- function(...) do.call(draw, c(coded_responses[[name]], list(tau = 0.3, data = many, weights = many$w, ...)))
    coded <- by()
    dense <- by(contrasts = expanded, n = 6000, seed = 2)
    expect_identical(colnames(coded), colnames(dense))
    expect_same_posterior(coded, dense)
  })
}

test_that("a linear formula in nlbqr() is bqr(), whether Rust or R evaluates it", {
  linear <- draw(y ~ x, 0.3, rows, prior = normal, likelihood = "laplace", seed = 2)
  for (formula in c(y ~ a + b * x, y ~ a + rev(rev(b * x)))) {
    curve <- nlbqr(formula, rows, c(a = 0, b = 0), 0.3, prior = normal, likelihood = "laplace", n = 10000, seed = 1)
    expect_same_posterior(curve, linear)
  }
})

test_that("a smooth with no penalty is its columns", {
  skip_if_not_installed("mgcv")
  smooth <- draw(y ~ s(x, k = 4, fx = TRUE), 0.3, rows, likelihood = "laplace")
  rows$basis <- mgcv::smoothCon(mgcv::s(x, k = 4, fx = TRUE), rows, absorb.cons = TRUE)[[1]]$X
  plain <- draw(y ~ basis, 0.3, rows, likelihood = "laplace", seed = 2)
  curve <- function(fit) function(draws) cbind(tcrossprod(draws[, 1:4], model.matrix(fit)[1:6, ]), draws[, "sigma"])
  expect_same_posterior(smooth, plain, curve(smooth), curve(plain))
})

test_that("shrinkage and selection on many rows agree with the Gibbs sampler", {
  data <- transform(line_data(1000), y = y + z / 15)
  for (prior in list(prior_lasso(), prior_lasso(TRUE), prior_lasso(lambda = 30), prior_spike_slab())) {
    expect_same_posterior(draw(y ~ x + z, 0.4, data, prior = prior),
                          draw(y ~ x + z, 0.4, data, prior = prior, method = "gibbs", seed = 2))
  }
})

test_that("a spike and slab that keeps every term is a normal prior", {
  slab <- draw(y ~ x + z, 0.3, rows, prior = prior_spike_slab(slab_sd = 0.2, keep = ~ x + z), sigma = 0.4)
  expect_same_posterior(slab, draw(y ~ x + z, 0.3, rows, prior = prior_normal(0, c(Inf, 0.2, 0.2)), sigma = 0.4,
                                   seed = 2))
})

test_that("a censored response with no censored rows is a plain one", {
  fit <- function(...) draw(y ~ x, 0.3, rows, prior = normal, ...)
  plain <- fit(likelihood = "laplace", seed = 2)
  for (censoring in c("latent", "powell")) {
    expect_same_posterior(fit(family = "tobit", left = -50, censoring = censoring, likelihood = "laplace"), plain)
  }
  expect_same_posterior(fit(family = "tobit", left = -50, likelihood = "joint", n = 4000),
                        fit(likelihood = "joint", n = 4000, seed = 2))
})

test_that("censoring on the right is censoring on the left, mirrored", {
  fit <- function(...) draw(..., data = rows, family = "tobit", prior = prior_normal(0, 2), likelihood = "laplace")
  expect_same_posterior(fit(pmax(y, 0.5) ~ x, 0.7, left = 0.5),
                        fit(pmin(-y, -0.5) ~ x, 0.3, left = -Inf, right = -0.5, seed = 2),
                        second = function(draws) cbind(-draws[, 1:2], draws[, 3]))
})

test_that("a binary response is two ordered categories", {
  binary <- draw(y > 1 ~ x, 0.3, rows, family = "binary", prior = prior_normal(0, 2), seed = 2)
  expect_same_posterior(draw(factor(y > 1) ~ x, 0.3, rows, family = "ordinal", prior = prior_normal(0, 2)), binary)
})

test_that("weights are repeated rows, once the scale allows for their mean", {
  rows$w <- rep(1:3, 40)
  repeated <- rows[rep(1:120, rows$w), ]
  # Weights are scaled to mean 1, which halves these.
  weighted <- bqr(y ~ x, 0.3, rows, weights = w, prior = normal, sigma = 0.3, n = 10000, seed = 1)
  expect_same_posterior(weighted, draw(y ~ x, 0.3, repeated, prior = normal, sigma = 0.6, seed = 2))
})

# No argument sets the prior of the groups' standard deviation. But the effects of a slope do nothing in rows where its
# variable is zero, and the other rows here have next to no weight.
idle <- transform(rows, id = gl(12, 10), v = c(1, -1, 0, 0, 0, 0, 0, 0, 0, 0))
idle$w <- ifelse(idle$v == 0, 1, 1e-8)
responses <- list(
  continuous = list(y ~ x, likelihood = "laplace"),
  censored = list(pmax(y, 0) ~ x, family = "tobit", likelihood = "laplace"),
  binary = list(y > 1 ~ x, family = "binary"),
  ordinal = list(cut(y, c(-Inf, 0.3, 1.6, Inf)) ~ x, family = "ordinal"),
  # Groups change the prior of a spread that depends on the predictors.
  joint = list(y ~ x, likelihood = "joint", scale = ~1, n = 4000),
  count = list(floor(exp(1 + y / 2)) ~ x, family = "count", likelihood = "joint", scale = ~1, n = 4000)
)
for (name in names(responses)) {
  test_that(paste("group effects or a smooth that reach no row leave the", name, "posterior alone"), {
    own <- c(responses[[name]], list(tau = 0.3, data = idle, weights = idle$w, prior = normal))
    plain <- do.call(draw, c(own, seed = 2))
    adding <- function(term) do.call(draw, replace(own, 1, list(update(own[[1]], term))))
    expect_same_posterior(adding(~ . + (0 + v | id)), plain, columns(colnames(plain)))
    skip_if_not_installed("mgcv")
    expect_same_posterior(adding(~ . + s(id, by = v, bs = "re")), plain, columns(colnames(plain)))
  })
}

test_that("a random-effect smooth is a group effect, once their priors are made the same", {
  skip_if_not_installed("mgcv")
  data <- transform(line_data(240), id = gl(30, 8))
  data$y <- data$y + rnorm(30)[data$id]
  grouped <- draw(y ~ x + (1 | id), 0.3, data, likelihood = "laplace", seed = 2)
  smooth <- draw(y ~ x + s(id, bs = "re"), 0.3, data, likelihood = "laplace")
  # Rejection turns a prior that is flat in the log into the half-t. With 30 groups, a rough scale for that will do.
  as_half_t <- function(draws) {
    u <- draws[, "sd_s(id)"] / sd(residuals(lm(y ~ x, data)))
    draws[runif(length(u)) < u * dt(u, 3) / dt(1, 3), c("(Intercept)", "x", "sigma", "sd_s(id)")]
  }
  expect_same_posterior(smooth, grouped, as_half_t)
})
