# bqr() beside MCMCpack::MCMCquantreg(), in smallest bulk ESS per second on one core.

# On 100,000 rows the peer's chain turns to NaN before 20,000 draws. There it gets six short runs with
# no burn-in, and is charged only for the draws before any NaN. They start just off rq()'s estimate, whose
# residuals of zero would give NaN at once.
peer_efficiency <- function(data, tau, start) {
  if (nrow(data) < 1e5) return(efficiency(function() MCMCpack::MCMCquantreg(y ~ ., data, tau, mcmc = 20000, seed = 1)))
  runs <- vapply(1:6, function(seed) {
    run <- timed(function() MCMCpack::MCMCquantreg(y ~ ., data, tau, 0, 1000, seed = seed, beta.start = start))
    sound <- sum(cumprod(is.finite(rowSums(run$value))))
    if (sound < 500) return(numeric(ncol(data) + 1))
    c(run$seconds * sound / 1000, apply(run$value[seq_len(sound), ], 2, posterior::ess_bulk))
  }, numeric(ncol(data) + 1))
  totals <- rowSums(runs)
  stopifnot(totals[1] > 0)
  min(totals[-1]) / totals[1]
}

compare <- function(label, data, tau) {
  # The peer fixes the scale at 1, so this gives both nearly the same posterior.
  classical <- quantreg::rq(y ~ ., tau, data, method = "fn")
  loss <- mean(residuals(classical) * (tau - (residuals(classical) < 0)))
  data$y <- data$y / loss
  ours <- timed(function() bqr(y ~ ., tau, data, n = 20000, cores = 1, seed = 1))
  rate <- smallest_ess(ours$value) / ours$seconds
  peer <- peer_efficiency(data, tau, coef(classical) / loss + 1e-3)
  row_of(
    "rows × coefficients, tau" = paste0(label, ", ", tau), "our ms" = 1000 * ours$seconds, "our ESS/s" = rate,
    "peer's ESS/s" = peer, ratio = rate / peer
  )
}

data(engel, package = "quantreg")
results <- rbind(
  compare("engel", data.frame(y = engel$foodexp, x = engel$income), 0.5),
  compare("1000 × 5", simulate_rows(1000, 5), 0.95),
  compare("10,000 × 10", simulate_rows(1e4, 10), 0.5),
  compare("2000 × 50", simulate_rows(2000, 50), 0.5),
  compare("100,000 × 10", simulate_rows(1e5, 10), 0.9)
)
publish("regression", results)
publish_plot("speed", height = 480, function() {
  par(mar = c(4, 9, 1, 1))
  rows <- rev(seq_len(nrow(results)))
  rates <- results[c("peer's ESS/s", "our ESS/s")]
  colours <- c("#D55E00", "#0072B2")
  matplot(rates, rows, log = "x", pch = 16, cex = 1.4, col = colours, yaxt = "n", ylab = "", bty = "n",
          xlab = "Effective draws per second: MCMCquantreg (orange) and bqr (blue)", ylim = c(0.7, 5.5))
  segments(rates[[1]], rows, rates[[2]], rows, col = "grey70")
  text(sqrt(rates[[1]] * rates[[2]]), rows, paste(figure(results$ratio, 2), "times"), pos = 3, cex = 0.8)
  axis(2, rows, results[[1]], las = 1, tick = FALSE)
})
