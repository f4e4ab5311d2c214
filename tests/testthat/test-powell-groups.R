# Powell's model with group effects, against its definition: the check loss of the response about the clamped quantile.

set.seed(1)
rows <- data.frame(g = factor(rep(1:8, c(1, 2, 4, 5, 6, 6, 8, 8))), x = rnorm(40), o = runif(40, -1, 1))
rows <- transform(rows, latent = 0.3 + 0.8 * x + rnorm(8)[g] + rnorm(40), low = runif(40, -1.5, 0.5))
rows <- transform(rows, high = low + runif(40, 1.5, 3), w = runif(40, 0.5, 2))

clamp <- function(y, left, right) pmin(pmax(y, left), right)

# The response is `latent` and any offset, seen between the limits.
powell <- function(formula, tau, left, right, offset = 0, censoring = "powell", n = 15000, ...) {
  rows$y <- clamp(rows$latent + offset, left, right)
  quietly(do.call(bqr, list(formula, tau, rows, family = "tobit", left = left, right = right, censoring = censoring,
                            n = n, seed = 1, ...)))
}

# The means and standard deviations of the intercept, the slope and the log of the groups' sd. Sigma is 0.4, and the
# priors are normal with sd 1.5.
# The likelihood is flat where every quantile is censored, so only those priors bound the grid.
exact <- function(tau, left, right, offset, unit) {
  each <- function(values) rep_len(values, nrow(rows))
  y <- clamp(rows$latent + offset, left, right)
  slopes <- seq(-2, 8, 0.05)
  found <- integrate_groups(function(i, level) {
    -rho(y[i] - clamp(level + slopes * rows$x[i] + each(offset)[i], each(left)[i], each(right)[i]), tau) / 0.4
  }, rows$g, length(slopes), unit, 0.3, 4.5)
  node <- rep(seq_len(nrow(found$nodes)), each = length(slopes))
  at <- cbind(found$nodes$intercept[node], slopes, log(found$nodes$sd[node]))
  mass <- exp(c(found$log_mass) - rowSums(at[, 1:2]^2) / (2 * 1.5^2))
  mean <- colSums(at * mass) / sum(mass)
  list(mean = mean, sd = sqrt(colSums(at^2 * mass) / sum(mass) - mean^2))
}

# The sd itself has too heavy a tail for its square to be judged.
with_log_sd <- function(fit) coda::mcmc(cbind(fit[, 1:2], log(fit[, 3])))

cases <- list(
  "a left limit" = list(tau = 0.6, left = 0, right = Inf, offset = 0),
  "a right limit" = list(tau = 0.3, left = -Inf, right = 1, offset = 0),
  "both limits" = list(tau = 0.5, left = -0.7, right = 1.6, offset = 0),
  "limits for each row" = list(tau = 0.6, left = rows$low, right = rows$high, offset = 0),
  "an offset" = list(tau = 0.6, left = 0, right = Inf, offset = rows$o),
  "an offset and limits for each row" = list(tau = 0.4, left = rows$low, right = rows$high, offset = rows$o)
)

fit_case <- function(case, ...) {
  formula <- if (length(case$offset) > 1) y ~ x + offset(o) + (1 | g) else y ~ x + (1 | g)
  do.call(powell, c(list(formula, sigma = 0.4, prior = prior_normal(0, 1.5)), utils::modifyList(case, list(...))))
}

for (name in names(cases)) {
  test_that(paste("Powell's model with groups matches quadrature, with", name), {
    fit <- fit_case(cases[[name]])
    expect_identical(colnames(fit), c("(Intercept)", "x", "sd_g__Intercept"))
    answer <- do.call(exact, c(cases[[name]], unit = group_sd_unit(fit)))
    expect_moments(with_log_sd(fit), answer$mean, answer$sd)
  })
}

test_that("that quadrature rejects the latent model, and another tau", {
  case <- cases[["a left limit"]]
  for (fit in list(fit_case(case, censoring = "latent", likelihood = "laplace"), fit_case(case, tau = 0.63))) {
    answer <- do.call(exact, c(case, unit = group_sd_unit(fit)))
    expect_failure(expect_moments(with_log_sd(fit), answer$mean, answer$sd))
  }
})

test_that("log_lik() is the Laplace density about the clamped quantile", {
  run <- function(n) {
    powell(y ~ x + offset(o) + (x | g), c(0.3, 0.6), rows$low, rows$high, rows$o, weights = rows$w, n = n, burnin = 100)
  }
  fits <- lapply(1:3, run)
  y <- clamp(rows$latent + rows$o, rows$low, rows$high)
  for (tau in c(0.3, 0.6)) {
    # Each draw of the effects is what it adds to their running sum.
    sums <- c(list(0), lapply(1:3, function(n) n * as.matrix(ranef(fits[[n]], tau)$g)))
    draws <- as.matrix(fits[[3]])[, paste0(c("(Intercept)", "x", "sigma"), "[", tau, "]")]
    for (k in 1:3) {
      effects <- (sums[[k + 1]] - sums[[k]])[rows$g, ]
      fitted <- unname(draws[k, 1] + effects[, 1] + (draws[k, 2] + effects[, 2]) * rows$x + rows$o)
      expect_true(any(fitted < rows$low) && any(fitted > rows$high))
      density <- log(tau * (1 - tau) / draws[k, 3]) - rho(y - clamp(fitted, rows$low, rows$high), tau) / draws[k, 3]
      expect_equal(unname(log_lik(fits[[3]], tau)[k, ]), rows$w / mean(rows$w) * density)
    }
  }
})

test_that("with limits that no row or quantile reaches, it is the plain Laplace fit", {
  prior <- prior_normal(0, 1.5)
  plain <- bqr(latent ~ x + (1 | g), 0.6, rows, likelihood = "laplace", prior = prior, n = 15000, seed = 2) |> quietly()
  fit <- powell(y ~ x + (1 | g), 0.6, -50, 50, prior = prior)
  expect_identical(colnames(fit), colnames(plain))
  moments <- function(draws) cbind(draws, t(t(draws) - colMeans(plain))^2)
  other <- coda::mcmc(unname(moments(as.matrix(plain))))
  expect_means(fit, colMeans(other), moments, diagnostics(other)$mcse)
})

test_that("extend() gives the longer run", {
  run <- function(n) powell(y ~ x + (x | g), c(0.3, 0.6), rows$low, rows$high, n = n, burnin = 60)
  expect_identical(as.matrix(quietly(extend(run(15), 25))), as.matrix(run(40)))
})
