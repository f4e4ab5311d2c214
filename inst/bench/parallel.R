# The gain from a second core, and from sharing the set-up.

publish("parallel", table_of(function(rows, columns, tau, chains) {
  data <- simulate_rows(rows, columns)
  fit <- function(tau, chains, cores) bqr(y ~ ., tau, data, n = 20000, chains = chains, cores = cores, seed = 1)
  runs <- list(
    function() for (one in rep(tau, chains)) fit(one, 1, 1),
    function() fit(tau, chains, 1), function() fit(tau, chains, 2)
  )
  # The three take turns, so that a slow spell of the machine falls on all alike.
  turns <- if (columns > 10) 3 else 15
  seconds <- apply(replicate(turns, vapply(runs, function(run) timed(run, 1e-6)$seconds, 0)), 1, median)
  row_of(
    run = paste0(figure(rows), " × ", columns, ", ", if (chains > 1) "four chains" else "nine quantiles"),
    "separate calls, s" = seconds[1], "one core, s" = seconds[2], "two cores, s" = seconds[3],
    "speed-up" = seconds[2] / seconds[3]
  )
}, rep(c(1e4, 1e5, 2000), each = 2), rep(c(10, 10, 50), each = 2), list(0.5, 1:9 / 10), c(4, 1)))
