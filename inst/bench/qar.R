# qar_exp() beside mcmc::metrop() on the Lake Huron posterior, and its time by length of series.

lags <- embed(as.numeric(LakeHuron), 4)
x <- cbind(1, lags[, -1])
y <- lags[, 1]
log_posterior <- function(theta) {
  residuals <- y - x %*% theta[1:4]
  if (theta[5] <= 0 || min(residuals) < 0) return(-Inf)
  length(y) * log(theta[5]) - theta[5] * (sum(residuals) + 0.5) - sum(theta[1:4]^2) / 200
}

ours <- timed(function() qar_exp(LakeHuron, 3, n = 1e5, seed = 1))
# The peer is given our posterior covariance, the best step that it could hope for.
step <- 0.6 * t(chol(vcov(ours$value)))
peer <- timed(function() mcmc::metrop(log_posterior, coef(ours$value), 260000, scale = step)$batch)
ess <- c(smallest_ess(ours$value), smallest_ess(peer$value))
seconds <- c(ours$seconds, peer$seconds)
publish("qar", row_of(
  sampler = c("qar_exp(), 100,000 draws", "mcmc::metrop, 260,000 iterations"), seconds = seconds, ESS = ess,
  "ESS in the peer's time" = ess * peer$seconds / seconds
))

publish("qar-length", table_of(function(size) {
  series <- qar_simulate(size, c(-0.6, 0.3, 0.6), 1.6)
  result <- timed(function() qar_exp(series, 2, seed = 1))
  row_of(values = size, ms = 1000 * result$seconds, ESS = smallest_ess(result$value))
}, 10^(2:5)))
