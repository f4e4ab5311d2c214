# Coverage of 90% intervals under selection and shrinkage, for strong, weak and idle slopes, beside a flat prior's.
# QUANTMC_SETS and QUANTMC_SEED vary the study.

rows <- 300
idle <- 15

# Two slopes of 10 standard errors and three of 2, on normal predictors with correlation 0.3^|i - j|.
simulated <- function(draw, quantile, density) {
  function(tau) {
    x <- matrix(rnorm(rows * (5 + idle)), rows) %*% chol(toeplitz(0.3^(seq_len(5 + idle) - 1)))
    se <- sqrt(tau * (1 - tau) / rows * 1.09 / 0.91) / density(quantile(tau))
    slopes <- se * c(10, -10, 2, -2, 2, numeric(idle))
    list(
      data = data.frame(y = 1 + drop(x %*% slopes) + draw(rows), x), truth = c(1 + quantile(tau), slopes),
      kind = rep(c("intercept", "strong", "weak", "idle"), c(1, 2, 3, idle))
    )
  }
}

# Samples from a survey of wages, with idle columns added. The truth is rq() on all its 28,155 rows. At the median of
# 300 rows the strong slopes are 4 to 8 standard errors, and the weak ones about 2.
wages <- local({
  data("CPS1988", package = "AER", envir = environment())
  population <- with(CPS1988, data.frame(
    y = log(wage), education, experience, square = experience^2, parttime = as.numeric(parttime == "yes"),
    afam = as.numeric(ethnicity == "afam"), smsa = as.numeric(smsa == "yes")
  ))
  truth <- coef(quantreg::rq(y ~ ., c(0.5, 0.9), population, method = "fn"))
  function(tau) {
    list(
      data = data.frame(population[sample(nrow(population), rows, TRUE), ], matrix(rnorm(rows * idle), rows)),
      truth = c(truth[, match(tau, c(0.5, 0.9))], numeric(idle)),
      kind = rep(c("intercept", "strong", "weak", "idle"), c(1, 4, 2, idle))
    )
  }
})

designs <- list(
  normal = simulated(rnorm, qnorm, dnorm),
  t3 = simulated(function(n) rt(n, 3), function(p) qt(p, 3), function(x) dt(x, 3)), wages = wages
)
priors <- list(
  flat = NULL, lasso = prior_lasso(), "adaptive lasso" = prior_lasso(adaptive = TRUE),
  "spike and slab" = prior_spike_slab()
)

shrinkage_trial <- function(design, tau, prior) {
  made <- designs[[design]](tau)
  fit <- suppressWarnings(bqr(y ~ ., tau, made$data, prior = priors[[prior]], n = 1000, burnin = 300))
  ends <- ninety(fit)
  # The spike puts an interval's end at exactly zero.
  covered <- ends[, 1] <= made$truth & made$truth <= ends[, 2]
  rowsum(cbind(covered, error = (coef(fit) - made$truth)^2), made$kind) / as.vector(table(made$kind))
}

cells <- grid_of(data = names(designs), tau = c(0.5, 0.9), prior = names(priors))
means <- study(cells, shrinkage_trial, 900, sets = 200)
flat <- means[rep(which(cells$prior == "flat"), each = length(priors))]
publish_study("coverage-shrinkage", cells, table_of(function(mean, flat) {
  kinds <- c("intercept", "strong", "weak", "idle")
  row_of(
    as.list(vapply(mean[kinds, "covered"], share, "")),
    "idle error over flat's" = ratio(sqrt(mean["idle", "error"]), sqrt(flat["idle", "error"]))
  )
}, means, flat), c("prior", "data"))
