# Coverage of nlbqr(), Box-Cox and lpbqr(), on errors that are not Laplace. QUANTMC_SETS and QUANTMC_SEED vary
# the study.

errors <- list(normal = qnorm, "t, 2 df" = function(p) qt(p, 2), "exponential, unequal" = qexp)

# Each makes data whose errors have the quantile function `error`, and gives the 90% intervals and the truth.
models <- list(
  "nlbqr, parameters" = function(x, error, tau, spread) {
    y <- (3 + 0.5 * spread * error(runif(length(x)))) * exp(2 * x) + (1 - spread) * error(runif(length(x)))
    fit <- nlbqr(y ~ a * exp(b * x) + c, data.frame(x, y), c(a = 2, b = 1, c = 0), tau, n = 1000)
    list(ninety(fit), c(3 + 0.5 * spread * error(tau), 2, (1 - spread) * error(tau)))
  },
  "Box-Cox, lambda" = function(x, error, tau, spread) {
    y <- pmax(1 + 0.5 * (2 + 6 * x + 0.3 * (1 + 2 * spread * x) * error(runif(length(x)))), 0.01)^2
    list(ninety(bqr(y ~ x, tau, transform = "boxcox", n = 1000), "lambda"), 0.5)
  },
  "lpbqr, along the curve" = function(x, error, tau, spread) {
    at <- function(x, p) sin(2 * pi * x) + 0.5 * (1 + spread * (x - 0.5)) * error(p)
    table <- summary(lpbqr(x, at(x, runif(length(x))), tau = tau, m = 20, n = 500), level = 0.9)
    list(table[c("lower", "upper")], at(table$xx, tau))
  }
)

trial <- function(model, error, tau) {
  found <- suppressWarnings(models[[model]](runif(400), errors[[error]], tau, grepl("unequal", error)))
  covered <- covers(found[[1]], found[[2]])
  if (length(covered) > 3) mean(covered) else covered
}

cells <- grid_of(model = names(models), error = names(errors), tau = c(0.5, 0.9))
shares <- matrix(vapply(study(cells, trial, 900, 400), share, ""), 2)
publish("coverage-curves", row_of(cells[cells$tau == 0.5, 1:2], "tau 0.5" = shares[1, ], "tau 0.9" = shares[2, ]))
