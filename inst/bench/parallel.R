# The gain from a second core, and from sharing the set-up.

publish("parallel", table_of(function(rows, tau, chains) {
  data <- simulate_rows(rows, 10)
  seconds <- function(tau, chains, cores) {
    timed(function() bqr(y ~ ., tau, data, n = 20000, chains = chains, cores = cores, seed = 1), 5)$seconds
  }
  together <- c(seconds(tau, chains, 1), seconds(tau, chains, 2))
  apart <- timed(function() for (one in rep(tau, chains)) bqr(y ~ ., one, data, n = 20000, cores = 1), 3)$seconds
  row_of(
    run = paste0(figure(rows), " × 10, ", if (chains > 1) "four chains" else "nine quantiles"),
    "separate calls, s" = apart, "one core, s" = together[1], "two cores, s" = together[2],
    "speed-up" = together[1] / together[2]
  )
}, c(1e4, 1e4, 1e5, 1e5), list(0.5, 1:9 / 10), c(4, 1)))
