# Binary and censored fits beside our own "gibbs", and selection beside MCMCpack::SSVSquantreg().

latent <- simulate_rows(1000, 5)
against_gibbs <- function(label, y, ...) {
  data <- replace(latent, "y", list(y))
  rate <- function(method) efficiency(function() bqr(y ~ ., 0.9, data, method = method, n = 20000, seed = 1, ...))
  rates <- c(rate("auto"), rate("gibbs"))
  row_of(fit = label, "our ESS/s" = rates[1], peer = "our gibbs", "peer's ESS/s" = rates[2],
         ratio = rates[1] / rates[2])
}

# Four of 29 predictors matter. The peer fixes the scale at 1, so y is scaled to suit it.
sparse <- simulate_rows(500, 30)
sparse$y <- sparse$y - rowSums(sparse[-(1:5)])
sparse$y <- sparse$y / mean(abs(residuals(quantreg::rq(y ~ ., 0.5, sparse))) / 2)
ours <- efficiency(function() bqr(y ~ ., 0.5, sparse, prior = prior_spike_slab(), n = 20000, seed = 1))
peer <- efficiency(function() MCMCpack::SSVSquantreg(y ~ ., sparse, 0.5, mcmc = 20000)$beta)

publish("families", rbind(
  against_gibbs("binary, 1000 × 5, tau 0.9", latent$y > 0, family = "binary"),
  against_gibbs("censored, 1000 × 5, tau 0.9", pmax(latent$y, 0), family = "tobit", likelihood = "laplace"),
  row_of(
    fit = "selection, 500 × 30, tau 0.5", "our ESS/s" = ours, peer = "SSVSquantreg", "peer's ESS/s" = peer,
    ratio = ours / peer
  )
))
