# "auto" beside our own "gibbs", on data that are unkind to screening and to a normal approximation.

base <- simulate_rows(2000, 5)
heavy <- matrix(rt(8000, 1), 2000)
groups <- factor(sample(60, 2000, replace = TRUE, prob = 1 / 1:60))
cases <- list(
  "ties: 2000 × 5, y on a 1-5 scale" = list(transform(base, y = pmin(pmax(round(2 + y / 3), 1), 5)), 0.5),
  "ties: 2000 × 4, dummies only" = list(data.frame(y = rpois(2000, 3), g = gl(4, 500)), 0.5),
  "2000 rows, 60 uneven dummies" = list(data.frame(y = base$y, x = base$X1, groups), 0.5),
  "Cauchy predictors: 2000 × 5" = list(data.frame(y = 1 + rowSums(heavy) + rt(2000, 3), heavy), 0.5),
  "2000 × 200" = list(simulate_rows(2000, 200), 0.5),
  "2000 × 5, tau 0.99" = list(base, 0.99),
  "20 × 2, tau 0.1" = list(simulate_rows(20, 2), 0.1),
  "60 × 30" = list(simulate_rows(60, 30), 0.5)
)

publish("unkind", table_of(function(label, case) {
  rate <- function(method) {
    efficiency(function() bqr(y ~ ., case[[2]], case[[1]], method = method, n = 10000, cores = 1, seed = 1), 1)
  }
  rates <- c(rate("auto"), rate("gibbs"))
  row_of(data = label, "auto, ESS/s" = rates[1], "gibbs, ESS/s" = rates[2], ratio = rates[1] / rates[2])
}, names(cases), cases))
