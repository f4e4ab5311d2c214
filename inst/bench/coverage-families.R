# Coverage of default intervals for counts, ordered categories and the horseshoe. QUANTMC_SETS and QUANTMC_SEED vary
# the study.

# A count's model is linear only by chance, so its predictor has two values, and the truth is exact.
counts <- function(mean, size) {
  function(tau) {
    x <- rep(0:1, 150)
    y <- rnbinom(300, size, mu = mean * 2^x)
    mu <- mean * 1:2
    count <- qnbinom(tau, size, mu = mu)
    link <- log(count + (tau - pnbinom(count - 1, size, mu = mu)) / dnbinom(count, size, mu = mu) - tau)
    covers(ninety(bqr(y ~ x, tau, data.frame(y, x), family = "count", n = 1000)), c(link[1], diff(link)))
  }
}

# With other errors than Laplace, only the ratio of two slopes has a true value.
categories <- function(error) {
  function(tau) {
    data <- data.frame(x = rnorm(400), z = rnorm(400))
    noise <- if (is.null(error)) rald(400, tau = tau) else 2 * error(runif(400))
    data$y <- findInterval(1 + 2 * data$x + data$z + noise, c(0, 1.5, 4))
    fit <- bqr(y ~ x + z, tau, data, family = "ordinal", n = 1000, burnin = 300)
    if (is.null(error)) return(covers(ninety(fit), c(1, 2, 1)))
    draws <- as.matrix(calibrate(fit))
    covers(t(quantile(draws[, "z"] / draws[, "x"], c(0.05, 0.95))), 0.5)
  }
}

# The three real slopes, and then the seventeen idle ones together.
sparse <- function(error) {
  function(tau) {
    x <- matrix(rnorm(300 * 20), 300)
    truth <- c(1, -0.7, 0.5, numeric(17))
    y <- drop(x %*% truth) + error(runif(300))
    fit <- bqr(y ~ ., tau, data.frame(y, x), prior = prior_horseshoe(), n = 1000, burnin = 300)
    covered <- covers(ninety(fit)[-1, ], truth)
    c(mean(covered[1:3]), mean(covered[-(1:3)]))
  }
}

designs <- list(
  "count, Poisson about 0.5" = counts(0.5, 1e8), "count, Poisson about 20" = counts(20, 1e8),
  "count, overdispersed about 3" = counts(3, 1), "ordinal, Laplace errors" = categories(NULL),
  "ordinal, normal errors: a ratio" = categories(qnorm), "ordinal, exponential errors: a ratio" = categories(qexp),
  "horseshoe, normal errors" = sparse(qnorm),
  "horseshoe, t errors" = sparse(function(p) qt(p, 2))
)
cells <- grid_of(design = names(designs), tau = c(0.5, 0.9))
trial <- function(design, tau) suppressWarnings(designs[[design]](tau))
shares <- matrix(vapply(study(cells, trial, 1200, 400), share, ""), 2)
publish("coverage-families", row_of(design = names(designs), "tau 0.5" = shares[1, ], "tau 0.9" = shares[2, ]))
