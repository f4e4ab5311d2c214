# Coverage and error of the joint likelihood beside rq(), at three quantiles of one fit. QUANTMC_SETS, QUANTMC_SEED
# and QUANTMC_ROWS vary the study.

tau <- c(0.1, 0.5, 0.9)

# The u quantile is base(u) + slope(u) x + z, with x uniform on (0, 3) and z standard normal.
process <- function(base, slope = function(u) 1 + 0 * u, observe = identity, bend = function(u, x) 0) {
  function(rows) {
    data <- data.frame(x = runif(rows, 0, 3), z = rnorm(rows))
    u <- runif(rows)
    data$y <- observe(base(u) + slope(u) * data$x + data$z + bend(u, data$x))
    list(data = data, truth = rbind(base(tau), slope(tau), 1))
  }
}
designs <- list(
  normal = process(qnorm),
  "spread 0.3 + x" = process(function(u) 0.3 * qnorm(u), function(u) 1 + qnorm(u)),
  lognormal = process(qlnorm),
  Cauchy = process(qcauchy),
  "one response of 999999" = process(qnorm, observe = function(y) replace(y, 1, 999999)),
  "slope changes above 0.7" = process(qnorm, function(u) 1 + pmax(qnorm(u) - qnorm(0.7), 0) / 2),
  "groups 1000 apart" = function(rows) {
    g <- gl(2, rows / 2)
    list(data = data.frame(y = rnorm(rows, 10) * c(1, 1000)[g], g), truth = outer(c(1, 999), qnorm(tau, 10)))
  },
  "30% censored" = process(qnorm, observe = function(y) {
    limit <- rnorm(length(y), 2.65, sqrt(2))
    survival::Surv(pmin(y, limit), y < limit)
  }),
  "linear only at 0.9" = process(qnorm, bend = function(u, x) (x - 1.5)^2 * (qnorm(u) - qnorm(0.9)))
)

joint_trial <- function(design, rows) {
  made <- designs[[design]](rows)
  draws <- if (rows > 1000) 400 else 800
  fit <- suppressWarnings(bqr(y ~ ., tau, made$data, likelihood = "joint", n = draws, burnin = 150))
  truth <- as.vector(made$truth)
  peer <- if (!inherits(made$data$y, "Surv")) suppressWarnings(coef(quantreg::rq(y ~ ., tau, made$data, method = "fn")))
  cbind(
    covered = covers(ninety(fit), truth), ours = (as.vector(coef(fit)) - truth)^2,
    theirs = (if (is.null(peer)) NA else as.vector(peer) - truth)^2
  )
}

sizes <- as.numeric(strsplit(Sys.getenv("QUANTMC_ROWS", "100 500 5000"), " ")[[1]])
cells <- grid_of(design = names(designs), rows = sizes)
# With many rows the last design is plainly wrong, and has nothing more to show.
cells <- cells[cells$design != "linear only at 0.9" | cells$rows < 1000, ]
means <- study(cells, joint_trial, 600, 400)
errors <- vapply(means, function(mean) mean(sqrt(mean[, "ours"] / mean[, "theirs"])), 0)
publish_study("coverage-joint", cells, table_of(function(mean, error) {
  covered <- split(mean[, "covered"], rep(paste("tau", tau), each = nrow(mean) / 3))
  row_of(lapply(covered, share), "error over rq's" = if (is.na(error)) "" else sprintf("%.2f", error))
}, means, errors), "design")
