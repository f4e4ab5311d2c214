# Smooths beside qgam, and nlbqr() and lpbqr() beside quantreg, on one core.

formula <- y ~ s(x0) + s(x1) + s(x2) + s(x3)
publish("smooths", table_of(function(rows) {
  data <- mgcv::gamSim(1, rows, verbose = FALSE)
  ours <- timed(function() bqr(formula, 0.9, data))
  row <- row_of(rows = format(rows, big.mark = ","), seconds = ours$seconds, ESS = smallest_ess(ours$value))
  if (!requireNamespace("qgam", quietly = TRUE)) return(row)
  peer <- timed(function() qgam::qgam(formula, data, 0.9, control = list(progress = FALSE)))
  cbind(row, row_of("qgam, seconds" = peer$seconds, "times faster" = peer$seconds / ours$seconds))
}, c(500, 5000, 50000)))

logistic <- function(rows) {
  x <- runif(rows, 0, 10)
  list(y ~ top / (1 + exp((middle - x) / width)), data.frame(x, y = 10 * plogis(x - 5) + rnorm(rows)),
       list(top = 8, middle = 4, width = 2))
}
cases <- list(
  "Puromycin, 12 rows" = list(rate ~ top * conc / (half + conc), Puromycin[1:12, ], list(top = 200, half = 0.1)),
  "logistic, 100 rows" = logistic(100), "logistic, 1000 rows" = logistic(1000), "logistic, 10,000 rows" = logistic(1e4)
)
publish("nonlinear", table_of(function(name, case) {
  ours <- timed(function() {
    fit <- do.call(nlbqr, case)
    list(fit, confint(fit))
  })
  peer <- timed(function() summary(do.call(quantreg::nlrq, case)))
  row_of(model = name, ms = 1000 * ours$seconds, ESS = smallest_ess(ours$value[[1]]), "nlrq, ms" = 1000 * peer$seconds,
         "times faster" = peer$seconds / ours$seconds)
}, names(cases), cases))
