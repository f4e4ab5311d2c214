# What it costs to choose the likelihood: the default call against one that names "laplace".

data(engel, package = "quantreg")
cases <- list(
  "engel, 0.5" = list(data.frame(y = engel$foodexp, engel$income), 0.5),
  "1000 \u00d7 5, 0.95" = list(simulate_rows(1000, 5), 0.95),
  "10,000 \u00d7 10, 0.5" = list(simulate_rows(1e4, 10), 0.5),
  "2000 \u00d7 50, 0.5" = list(simulate_rows(2000, 50), 0.5),
  "100,000 \u00d7 10, 0.9" = list(simulate_rows(1e5, 10), 0.9)
)

# The two calls take turns and share a seed, so that a drift in the machine's speed falls on both.
publish("pilot", table_of(function(name, case) {
  seconds <- function(likelihood, seed) {
    began <- Sys.time()
    bqr(y ~ ., case[[2]], case[[1]], n = 20000, seed = seed, likelihood = likelihood)
    as.numeric(Sys.time() - began, units = "secs")
  }
  pairs <- vapply(seq_len(if (ncol(case[[1]]) > 20) 15 else 101), function(seed) {
    c(seconds("auto", seed), seconds("laplace", seed))
  }, numeric(2))
  row_of("rows \u00d7 coefficients, tau" = name, "default, ms" = 1000 * median(pairs[1, ]),
         "extra time, %" = round(100 * (median(pairs[1, ] / pairs[2, ]) - 1)))
}, names(cases), cases))
