# The joint likelihood's speed: beside qrjoint if that is installed, and as the rows and columns grow.

tau <- c(0.1, 0.5, 0.9)

ours <- function(rows, coefficients, ...) {
  data <- simulate_rows(rows, coefficients)
  result <- timed(function() bqr(y ~ ., tau, data, likelihood = "joint", ...), 3)
  list(data = data, seconds = result$seconds, ess = smallest_ess(result$value))
}

theirs <- function(data) {
  result <- timed(function() {
    capture.output(fit <- qrjoint::qrjoint(y ~ ., data, nsamp = 2000, thin = 10))
    fit
  })
  fit <- result$value
  draws <- coef(fit, nmc = 1000, plot = FALSE)$beta.samp[match(tau, round(fit$tau.g[fit$reg.ix], 3)), , ]
  smallest_ess(t(matrix(draws, ncol = dim(draws)[3]))) / result$seconds
}

publish("joint", table_of(function(rows, coefficients) {
  found <- ours(rows, coefficients)
  peer <- if (rows == 400 && requireNamespace("qrjoint", quietly = TRUE)) theirs(found$data)
  row_of(
    "rows × coefficients" = paste(figure(rows), "×", coefficients), seconds = found$seconds,
    "ms per row" = 1000 * found$seconds / rows, ESS = found$ess, "ESS/s" = found$ess / found$seconds,
    "over qrjoint's" = if (is.null(peer)) "" else figure(found$ess / found$seconds / peer)
  )
}, c(400, 4000, 1e5, 2000), c(3, 3, 3, 30)))
