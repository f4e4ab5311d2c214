# The DAX's value at risk beside tseries, speed beside mcmc::metrop(), and time by length of series.

returns <- as.vector(100 * diff(log(EuStockMarkets[, "DAX"])))
y <- returns[1:1200]
later <- returns[-(1:1200)]
loss_of <- function(residuals, tau) residuals * (tau - (residuals < 0))

# A normal GARCH(1,1) about the mean, with the empirical quantile of its standardised residuals.
peer_loss <- function() {
  b <- coef(tseries::garch(y - mean(y), trace = FALSE))
  e <- returns - mean(y)
  scale <- sqrt(c(var(y), filter(b[1] + b[2] * e[-length(e)]^2, b[3], "recursive", init = var(y))))
  mean(loss_of(e - scale * quantile((e / scale)[2:1200], 0.05), 0.05)[-(1:1200)])
}

fits <- list(
  "constant scale" = qar(y, 0, "logistic"), GARCH = qar(y, 0, scale = "garch"),
  "GARCH, \"gld\"" = qar(y, 0, "gld", scale = "garch", n = 3000), "CAViaR \"sav\"" = caviar(y),
  "CAViaR \"asymmetric\"" = caviar(y, model = "asymmetric"), "CAViaR \"igarch\"" = caviar(y, model = "igarch")
)
peer <- if (suppressMessages(requireNamespace("tseries", quietly = TRUE))) peer_loss() else NA
publish("value-at-risk", table_of(function(model, fit) {
  found <- backtest(fit, later, 0.05)
  row_of(model, "hits, %" = 100 * found$hit_rate, loss = sprintf("%.4f", found$loss),
         "over that of tseries" = sprintf("%.3f", found$loss / peer))
}, names(fits), fits))

# Each takes our fit's `spec`, for its constants, and gives the same log posterior in R.
weak <- function(spec, a) -sum((spec$prior$root %*% a - spec$prior$target)^2) / 2
garch <- function(spec) {
  function(p) {
    if (min(p[2:4]) <= 0 || p[3] + p[4] >= 1) return(-Inf)
    first <- spec$first_variance
    scale <- sqrt(c(first, filter(p[2] + p[3] * (y[-1200] - p[1])^2, p[4], "recursive", init = first)))
    gamma <- sqrt((1 - p[4]) / p[2])
    sum(dlogis(y, p[1], 0.61395 * scale, log = TRUE)) + weak(spec, p[1]) - spec$rate * gamma + log(gamma / p[2])
  }
}
threshold <- function(spec) {
  function(p) {
    if (min(p[c(4, 8)]) <= 0 || p[9] < min(spec$edges) || p[9] >= max(spec$edges)) return(-Inf)
    high <- spec$switch > p[9]
    a <- matrix(p[1:8], 4)
    location <- (spec$x %*% a[1:3, ])[seq_along(high) + length(high) * high]
    sum(dlogis(spec$y, location, 1 / a[4, 1 + high], log = TRUE)) + weak(spec, a[1:3, ]) - spec$rate * sum(a[4, ])
  }
}
sav <- function(spec) {
  sizes <- abs(y[-1200])
  function(b) {
    if (b[2] <= 0 || b[2] >= 1) return(-Inf)
    q <- as.vector(filter(b[1] + b[3] * sizes, b[2], "recursive", init = spec$start))
    long_run <- c((b[1] + b[3] * spec$means) / spec$unit, b[3]) / (1 - b[2]) - c(spec$level / spec$unit, 0)
    -sum(loss_of(spec$y - q, 0.05)) / spec$scale - sum(long_run^2) / 50 - 2 * log(1 - b[2])
  }
}

# The peer is given our posterior covariance, and the best of three step sizes.
beside_metrop <- function(model, call, posterior) {
  ours <- timed(function() eval(call))
  draws <- as.matrix(ours$value)
  log_posterior <- posterior(attr(ours$value, "quantmc")$spec)
  peer <- max(vapply(c(0.8, 1.4, 2.2) / sqrt(ncol(draws)), function(size) {
    efficiency(function() mcmc::metrop(log_posterior, draws[1, ], 30000, scale = size * t(chol(cov(draws))))$batch, 0.1)
  }, 0))
  rate <- smallest_ess(draws) / ours$seconds
  row_of(model, seconds = ours$seconds, "ESS/s" = rate, "metrop's ESS/s" = peer, ratio = rate / peer)
}
publish("series-speed", rbind(
  beside_metrop("DAX, GARCH", quote(qar(y, 0, scale = "garch")), garch),
  beside_metrop("DAX, CAViaR", quote(caviar(y)), sav),
  beside_metrop("lynx, threshold", quote(qar(log10(lynx), 2, threshold = 2)), threshold)
))

publish("series-length", table_of(function(size) {
  series <- simulate_returns(size, c(0.05, 0.1, 0.8))
  each <- function(f, ...) 1e6 * timed(function() f(series, ..., n = 1000), 0.5)$seconds / size
  row_of(values = size, GARCH = each(qar, 0, scale = "garch"), CAViaR = each(caviar))
}, 10^(3:5)))
