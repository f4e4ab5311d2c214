# Coverage and bias of the default fit with group effects, beside lqmm if that is installed. QUANTMC_SETS and
# QUANTMC_SEED vary the study.

tau <- c(0.1, 0.5, 0.9)
shapes <- list(
  "30 of 20" = c(30, 20, 0), "100 of 4" = c(100, 4, 0), "1000 of 4" = c(1000, 4, 0), "50 of 10, slopes" = c(50, 10, 1)
)
errors <- list(normal = qnorm, exponential = qexp)

made_for <- function(shape, error, spread) {
  size <- shapes[[shape]]
  growth <- as.numeric(spread == "1 + x")
  q <- errors[[error]](tau)
  data <- simulate_groups(size[1], size[2], errors[[error]], growth, size[3])
  list(data = data, truth = as.vector(rbind(q, 1 + growth * q, 1)), slopes = size[3] > 0)
}

as_row <- function(estimate, ends, truth) {
  cbind(covered = covers(ends, truth), error = estimate - truth, square = (estimate - truth)^2)
}

our_trial <- function(shape, error, spread) {
  made <- made_for(shape, error, spread)
  formula <- if (made$slopes) y ~ x + v + (1 + x | g) else y ~ x + v + (1 | g)
  fit <- suppressWarnings(bqr(formula, tau, made$data, n = 600, burnin = 250))
  as_row(as.vector(coef(fit)), ninety(fit), made$truth)
}

# One fit of lqmm with its bootstrap takes as long as several of ours, so it gets one quantile and fewer data sets.
lqmm_trial <- function(shape, error, spread) {
  made <- made_for(shape, error, spread)
  arguments <- list(y ~ x + v, if (made$slopes) ~x else ~1, quote(g), if (made$slopes) "pdSymm" else "pdDiag", 0.9)
  table <- suppressWarnings(summary(do.call(lqmm::lqmm, c(arguments, list(data = made$data))), R = 20, alpha = 0.1))
  as_row(table$tTable[, 1], table$tTable[, 3:4], made$truth[7:9])
}

bias_of <- function(mean) abs(mean[, "error"]) / sqrt(mean[, "square"] - mean[, "error"]^2)

cells <- grid_of(shape = names(shapes), error = names(errors), spread = c("1 + x", "equal"))
cells <- cells[cells$spread == "1 + x" | cells$shape == "100 of 4", ]
means <- study(cells, our_trial, 700, 150)
table <- table_of(function(mean) {
  covered <- split(mean[, "covered"], rep(paste("tau", tau), each = 3))
  row_of(lapply(covered, share), "largest bias / sd" = sprintf("%.2f", max(bias_of(mean))))
}, means)
if (requireNamespace("lqmm", quietly = TRUE)) {
  table <- cbind(table, table_of(function(mean) {
    row_of("lqmm, tau 0.9" = share(mean[, "covered"]), "its bias / sd" = sprintf("%.2f", max(bias_of(mean))))
  }, study(cells, lqmm_trial, 700, 40)))
}
publish_study("coverage-groups", cells, table, "shape")
