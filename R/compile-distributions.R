# Formulas for densities and distribution functions. See R/compile-formulas.R, and Rust's `program/formulas.rs`.

density_of <- function(kind, log, ...) {
  if (known(log)) elementwise(kind, ...) else elementwise("exp", elementwise(kind, ...))
}

# From the log of the lower and of the upper tail.
chance_of <- function(lower, upper, lower_tail, log_p) {
  value <- if (lower_tail) lower else upper
  if (log_p) value else exp(value)
}

# The same, from the cumulative hazard.
hazard_chance <- function(hazard, lower_tail, log_p) chance_of(log(-expm1(-hazard)), -hazard, lower_tail, log_p)

# A standard score, which is undefined for a negative `scale`.
score_of <- function(x, centre, scale) {
  elementwise("valid", scale, (x - centre) / scale)
}

distribution_formulas <- list(
  dnorm = function(x, mean = 0, sd = 1, log = FALSE) density_of("dnorm", log, x, mean, sd),
  dlnorm = function(x, meanlog = 0, sdlog = 1, log = FALSE) density_of("dlnorm", log, x, meanlog, sdlog),
  dcauchy = function(x, location = 0, scale = 1, log = FALSE) density_of("dcauchy", log, x, location, scale),
  dlogis = function(x, location = 0, scale = 1, log = FALSE) density_of("dlogis", log, x, location, scale),
  dt = function(x, df, log = FALSE) density_of("dt", log, x, df),
  dunif = function(x, min = 0, max = 1, log = FALSE) density_of("dunif", log, x, min, max),
  dexp = function(x, rate = 1, log = FALSE) density_of("dexp", log, x, rate),
  dgamma = function(x, shape, rate = 1, scale, log = FALSE) {
    density_of("dgamma", log, x, shape, if (missing(scale)) rate else 1 / scale)
  },
  dchisq = function(x, df, log = FALSE) density_of("dgamma", log, x, df / 2, 0.5),
  dbeta = function(x, shape1, shape2, log = FALSE) density_of("dbeta", log, x, shape1, shape2),
  df = function(x, df1, df2, log = FALSE) {
    size <- df2 + df1 * abs(x)
    value <- density_of("dbeta", TRUE, df1 * x / size, df1 / 2, df2 / 2) + base::log(df1 * df2 / size^2)
    if (log) value else exp(value)
  },
  dweibull = function(x, shape, scale = 1, log = FALSE) density_of("dweibull", log, x, shape, scale),
  dpois = function(x, lambda, log = FALSE) density_of("dpois", log, x, lambda),
  dbinom = function(x, size, prob, log = FALSE) density_of("dbinom", log, x, size, prob),
  dgeom = function(x, prob, log = FALSE) density_of("dnbinom", log, x, 1, (1 - prob) / prob),
  dnbinom = function(x, size, prob, mu, log = FALSE) {
    density_of("dnbinom", log, x, size, if (missing(mu)) size * (1 - prob) / prob else mu)
  },
  dmultinom = function(x, size = NULL, prob, log = FALSE) {
    value <- lgamma(sum(known(x)) + 1) + sum(elementwise("weigh", x, base::log(prob / sum(prob))) - lgamma(x + 1))
    if (log) value else exp(value)
  },
  pnorm = function(q, mean = 0, sd = 1, lower.tail = TRUE, log.p = FALSE) {
    z <- score_of(q, mean, sd)
    chance_of(elementwise("log_pnorm", z), elementwise("log_pnorm", -z), lower.tail, log.p)
  },
  plnorm = function(q, meanlog = 0, sdlog = 1, lower.tail = TRUE, log.p = FALSE) {
    pnorm(log(pmax(q, 0)), meanlog, sdlog, lower.tail, log.p)
  },
  plogis = function(q, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
    z <- score_of(q, location, scale)
    if (!lower.tail) z <- -z
    if (log.p) -elementwise("softplus", -z) else elementwise("logistic", z)
  },
  qlogis = function(p) log(p / (1 - p)),
  pexp = function(q, rate = 1, lower.tail = TRUE, log.p = FALSE) {
    hazard_chance(score_of(pmax(q, 0), 0, 1 / rate), lower.tail, log.p)
  },
  pweibull = function(q, shape, scale = 1, lower.tail = TRUE, log.p = FALSE) {
    hazard_chance(elementwise("valid", shape, score_of(pmax(q, 0), 0, scale)^shape), lower.tail, log.p)
  }
)
