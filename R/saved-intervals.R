# The intervals of regressions that were saved before format 4, which keep the numbers that they showed then. Their
# curvature is the draws' precision, and their middle assumes that the quantile is linear. Tuned numbers are round
# choices.

keeps_saved_intervals <- function(model) isTRUE(model[["saved_intervals"]])

# A test is worked out afresh, whenever its fit was made.
with_present_intervals <- function(fit) `attr<-`(fit, "quantmc", without(model_of(fit), "saved_intervals"))

# V = C (a tau (1 - tau) / sigma^2 sum(w^2 x x') + B) C, for the posterior covariance C and the prior's precision B.
saved_adjusted_factor <- function(draws, spec, own) {
  weights <- sandwich_rows(draws, spec, own$tau)$weights
  spread <- draws_root(draws$coefficients)
  gain <- sqrt(own$tau * (1 - own$tau) * smoothing_discount(draws, spread, spec, own, weights)) / mean(draws$sigma)
  times_covariance(spread, rbind(gain * triangle(spec$x, weights = weights^2), own$prior$root))
}

# The `a` above. The posterior mean smooths each row's check loss over the uncertainty in its fitted
# value, and so varies less than tau (1 - tau) implies; and noise in C enters V squared. Both grow with
# the columns. With few columns the excess makes up for V's own noise, so the discount comes in gradually.
smoothing_discount <- function(draws, spread, spec, own, weights) {
  p <- ncol(spec$x)
  power <- max(1 - (if (is.null(own[["scale"]])) 4 else 2) / p, 0)
  if (power == 0 || max(weights) == 0) return(1)
  every <- which(weights > 0)
  rows <- every[scattered_rows(length(every), 5000)]
  x <- spec$x[rows, , drop = FALSE]
  weights <- weights[rows]
  sd <- pmax(fitted_sd(x, t(spread)), 1e-300)
  z <- (spec$lower[rows] - drop(x %*% draws$mean)) / sd
  smoothing <- 1 - weighted.mean(pnorm(z) * pnorm(-z), weights^2) / (own$tau * (1 - own$tau))
  # Each row's leverage on the posterior mean. They sum to the columns that the prior does not settle.
  settled <- max(p - sum(tcrossprod(spread, own$prior$root)^2), 0)
  leverage <- weights * sd * dnorm(z)
  leverage <- leverage * settled / sum(leverage) * length(rows) / length(every)
  noise <- (1 - sum(leverage^2) / sum(leverage)) / mean((1 - leverage)^2)
  (max(smoothing, 0.2) * max(min(noise, 1, na.rm = TRUE), 0.5))^power
}

# As level_factor().
saved_level_factor <- function(draws, rows, tau, uncertainty) {
  parts <- level_parts(draws, rows)
  below <- pnorm(-parts$residuals / parts$sd)
  # The posterior mean smooths each row's score, which leaves this share of its variance.
  share <- max(1 - weighted.mean(below * (1 - below), rows$weights^2) / (tau * (1 - tau)), 0.2)
  scores <- parts$weights / mean(draws$sigma) *
    if (uncertainty$kind == "jackknife") tau - below else sqrt(share * tau * (1 - tau))
  cluster <- uncertainty$cluster
  if (!is.null(cluster)) {
    slopes <- times_covariance(parts$root, rowsum(scores * parts$centred, cluster))
    effects <- level_sums(scores, rows$codes, cluster) * parts$variances
    factor <- as_coefficients(rows, effects - parts$means %*% slopes, slopes)
    return(list(factor = factor - rowMeans(factor)))
  }
  # A level's scores sum to zero, which costs it a row. Its own variance is noisy, and goes without the discount.
  sizes <- tabulate(rows$codes)[rows$codes]
  slopes <- times_covariance(parts$root, triangle(parts$centred, weights = scores^2 * sizes / pmax(sizes - 1, 1)))
  apart_factor(rows, parts$means, slopes, parts$variances * sqrt(rowsum(scores^2, rows$codes)[, 1] / share))
}
