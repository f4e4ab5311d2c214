# Coverage of default intervals with a factor of many levels. QUANTMC_SETS and QUANTMC_SEED vary the study.

shapes <- list("100 of 25" = c(100, 25), "200 of 8" = c(200, 8))
errors <- list(normal = qnorm, exponential = qexp)

# `unequal` is the sd of the log of a level's spread.
trial <- function(shape, error, unequal, tau) {
  count <- shapes[[shape]][1]
  g <- gl(count, shapes[[shape]][2])
  truth <- c(rnorm(count), 1)
  x <- runif(length(g)) + runif(count)[g]
  y <- truth[g] + x + exp(unequal * rnorm(count))[g] * (errors[[error]](runif(length(g))) - errors[[error]](tau))
  fit <- suppressWarnings(bqr(y ~ 0 + g + x, tau, data.frame(y, g, x), n = 500, burnin = 100))
  covered <- covers(ninety(fit), truth)
  c(covered[count + 1], mean(covered[-(count + 1)]))
}

cells <- grid_of(shape = names(shapes), error = names(errors), unequal = c(0, 1), tau = c(0.5, 0.8))
cells <- cells[cells$error == "normal" | cells$unequal == 0, ]
table <- table_of(function(mean) row_of(slope = share(mean[1]), levels = share(mean[2])),
                  study(cells, trial, 1000, 200))
publish_study("coverage-levels", cells, table, c("shape", "unequal"))
