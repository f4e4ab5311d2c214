#' The asymmetric Laplace distribution
#'
#' The working likelihood of [bqr()]. Its density is `tau (1 - tau) / sigma * exp(-rho((x - mu) / sigma))`,
#' where `rho(r) = r (tau - 1[r < 0])` is the check loss, and `mu` is its `tau` quantile.
#'
#' @param x,q (numeric vector) Values.
#' @param p (numeric vector) Probabilities.
#' @param n (whole number) How many values to draw; or a vector, whose length is taken.
#' @param mu (numeric vector) The location.
#' @param sigma (numeric vector) The scale, positive.
#' @param tau (numeric vector) The probability below `mu`.
#' @param log,log.p (logical) Whether densities or probabilities are logarithms.
#' @param lower.tail (logical) Whether probabilities are of values at or below `q`, rather than above.
#' @return A numeric vector. Arguments are recycled, and a missing value gives a missing value.
#' @references Yu and Moyeed (2001). Bayesian quantile regression. *Statistics & Probability Letters*
#'   54, 437-447.
#' @examples
#' curve(dald(x, tau = 0.25), -6, 12)
#' pald(0, tau = 0.25)
#' qald(0.9, mu = 1, sigma = 2, tau = 0.25)
#' mean(rald(1e4, tau = 0.25) < 0)
#' @name ald
NULL

#' @rdname ald
#' @export
dald <- function(x, mu = 0, sigma = 1, tau = 0.5, log = FALSE) {
  check_call()
  a <- ald_arguments(x, "x", mu, sigma, tau)
  density <- base::log(a$tau * (1 - a$tau) / a$sigma) - check_loss((a$x - a$mu) / a$sigma, a$tau)
  shaped_like(if (check_flag(log, "log")) density else exp(density), x)
}

#' @rdname ald
#' @export
pald <- function(q, mu = 0, sigma = 1, tau = 0.5, lower.tail = TRUE, log.p = FALSE) {
  check_call()
  a <- ald_arguments(q, "q", mu, sigma, tau)
  z <- (a$x - a$mu) / a$sigma
  # The log probability of the tail in which z lies.
  tail <- log(ifelse(z < 0, a$tau, 1 - a$tau)) - check_loss(z, a$tau)
  result <- ifelse((z < 0) == check_flag(lower.tail, "lower.tail"), tail, log_complement(tail))
  shaped_like(if (check_flag(log.p, "log.p")) result else exp(result), q)
}

#' @rdname ald
#' @export
qald <- function(p, mu = 0, sigma = 1, tau = 0.5, lower.tail = TRUE, log.p = FALSE) {
  check_call()
  a <- ald_arguments(p, "p", mu, sigma, tau)
  probability <- if (check_flag(log.p, "log.p")) exp(a$x) else a$x
  if (any(probability < 0 | probability > 1, na.rm = TRUE)) refuse("p", "probabilities", p)
  given <- if (log.p) a$x else log(a$x)
  below <- if (check_flag(lower.tail, "lower.tail")) given else log_complement(given)
  above <- if (lower.tail) log_complement(given) else given
  shaped_like(a$mu + a$sigma * standard_qald(below, a$tau, above), p)
}

# For location 0 and scale 1, from the log probabilities `below` and `above`, with no checks.
standard_qald <- function(below, tau, above = log_complement(below)) {
  ifelse(below < log(tau), (below - log(tau)) / (1 - tau), (log1p(-tau) - above) / tau)
}

#' @rdname ald
#' @export
rald <- function(n, mu = 0, sigma = 1, tau = 0.5) {
  check_call()
  n <- if (length(n) > 1) length(n) else check_count(n, "n", least = 0)
  check_size(n, paste("Drawing", counted(n, "value")), "Lower `n`.")
  a <- lapply(ald_arguments(0, "n", mu, sigma, tau), rep_len, n)
  a$mu + a$sigma * (rexp(n) / a$tau - rexp(n) / (1 - a$tau))
}

check_loss <- function(residual, tau) residual * (tau - (residual < 0))

# log(1 - exp(x)), accurate at both ends.
log_complement <- function(x) ifelse(x > -log(2), log(-expm1(x)), log1p(-exp(x)))

ald_arguments <- function(x, name, mu, sigma, tau) {
  values <- list(x = x, mu = mu, sigma = sigma, tau = tau)
  labels <- c(name, "mu", "sigma", "tau")
  for (k in 1:4) {
    if (!is.numeric(values[[k]]) && !is.logical(values[[k]])) refuse(labels[k], "numeric", values[[k]])
  }
  if (any(is.infinite(mu))) refuse("mu", "finite", mu)
  if (any(sigma <= 0 | is.infinite(sigma), na.rm = TRUE)) refuse("sigma", "positive and finite", sigma)
  check_tau(if (length(tau) > 0) range(tau) else tau)
  size <- if (all(lengths(values) > 0)) max(lengths(values)) else 0
  lapply(values, function(value) rep_len(replace(as.double(value), is.nan(value), NA), size))
}

shaped_like <- function(values, x) {
  values <- as.double(values)
  if (length(values) == length(x)) attributes(values) <- attributes(x)
  values
}
