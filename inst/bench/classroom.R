# Random-walk Metropolis on Student's t, beside a loop in plain R and mcmc::metrop().

plain_loop <- function(n) {
  x <- numeric(n)
  steps <- rnorm(n, 0, 2)
  uniforms <- runif(n)
  for (i in 2:n) {
    y <- x[i - 1] + steps[i]
    x[i] <- if (uniforms[i] < dt(y, 4) / dt(x[i - 1], 4)) y else x[i - 1]
  }
  x
}

textbook_loop <- function(n) {
  x <- numeric(n)
  for (i in 2:n) {
    y <- rnorm(1, x[i - 1], 2)
    x[i] <- if (runif(1) < dt(y, 4) / dt(x[i - 1], 4)) y else x[i - 1]
  }
  x
}

n <- 5e5
log_t <- function(x) -2.5 * log1p(x^2 / 4)
nanoseconds <- function(run) 1e9 * timed(run)$seconds / n
builtin <- nanoseconds(function() rw_metropolis(target_t(4), 2, 0, n))
theirs <- c(nanoseconds(function() textbook_loop(n)), nanoseconds(function() plain_loop(n)))
ours <- c(
  builtin, builtin, nanoseconds(function() rw_metropolis(log_t, 2, 0, n, compile = FALSE)),
  nanoseconds(function() rw_metropolis(log_t, 2, 0, n, compile = TRUE))
)
theirs <- c(theirs, rep(nanoseconds(function() mcmc::metrop(log_t, 0, n, scale = 2)), 2))
publish("classroom", row_of(
  target = c("built in", "built in", "R function, `compile = FALSE`", "R function, compiled"), "our ns" = ours,
  peer = c("the same loop in R", "that loop with its variates drawn beforehand", "mcmc::metrop", "mcmc::metrop"),
  "peer's ns" = theirs, ratio = theirs / ours
))
