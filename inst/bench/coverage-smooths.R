# Coverage and error of the default fit with smooths, beside qgam if that is installed. QUANTMC_SETS and QUANTMC_SEED
# vary the study.

truths <- list(
  linear = function(x, z) 2 * x - z,
  wiggly = function(x, z) 0.08 * x^11 * (10 * (1 - x))^6 + 4 * (10 * x)^3 * (1 - x)^10 + sin(2 * pi * z)
)
spreads <- list(equal = function(x) 0.7 + 0 * x, unequal = function(x) 0.25 + 1.2 * x^2)
errors <- list(normal = qnorm, gamma = function(p) (qgamma(p, 3) - 3) / sqrt(3))
has_qgam <- requireNamespace("qgam", quietly = TRUE)

judged <- function(estimate, ends, truth) {
  c(covered = mean(covers(ends, truth)), error = sqrt(mean((estimate - truth)^2)))
}

trial <- function(truth, spread, error, tau) {
  data <- data.frame(x = runif(500), z = runif(500))
  quantile_at <- function(p) truths[[truth]](data$x, data$z) + spreads[[spread]](data$x) * errors[[error]](p)
  data$y <- quantile_at(runif(500))
  fit <- suppressWarnings(bqr(y ~ s(x) + s(z), tau, data, n = 1000))
  band <- predict(fit, interval = "confidence", level = 0.9)
  ours <- judged(band[, 1], band[, 2:3], quantile_at(tau))
  if (!has_qgam) return(rbind(ours))
  formulas <- list(y ~ s(x) + s(z), ~ s(x) + s(z))
  peer <- predict(suppressWarnings(qgam::qgam(formulas, data, tau, control = list(progress = FALSE))), se.fit = TRUE)
  rbind(ours, judged(c(peer$fit), c(peer$fit) + outer(c(peer$se.fit), qnorm(c(0.05, 0.95))), quantile_at(tau)))
}

cells <- grid_of(truth = names(truths), spread = names(spreads), error = names(errors), tau = c(0.5, 0.95))
table <- table_of(function(mean) {
  ours <- row_of(covered = share(mean[1, 1]), "root mean square error" = sprintf("%.3f", mean[1, 2]))
  if (!has_qgam) return(ours)
  cbind(ours, row_of("qgam covers" = share(mean[2, 1]), "error over qgam's" = sprintf("%.2f", mean[1, 2] / mean[2, 2])))
}, study(cells, trial, 800, 50))
publish_study("coverage-smooths", cells, table, c("truth", "tau"))
