# Coverage of the time-series models, and the size of the back-tests. QUANTMC_SETS and QUANTMC_SEED vary the study.

logistic <- function(size) rlogis(size, 0, qnorm(0.75) / qlogis(0.75))
lambda <- function(p) (p^-0.2 - 1) / -0.2 - ((1 - p)^-0.05 - 1) / -0.05
skewed <- function(size) (lambda(runif(size)) - lambda(0.5)) / diff(lambda(c(0.25, 0.75))) * 2 * qnorm(0.75)
heavy <- function(size) rt(size, 5) * sqrt(0.6)
q <- qt(0.05, 5) * sqrt(0.6)
short <- function(f, ...) f(..., n = 1000, burnin = 400)

# Each gives a fit and the truth.
models <- list(
  "ARCH, one lag" = function() {
    y <- filter(0.1 + simulate_returns(1000, c(0.5, 0.3, 0), logistic), 0.4, "recursive")
    list(short(qar, y, 1, scale = "arch"), c(0.1, 0.4, 0.5, 0.3))
  },
  GARCH = function() {
    list(short(qar, simulate_returns(1500, c(0.05, 0.1, 0.8), logistic), 0, scale = "garch"), c(0, 0.05, 0.1, 0.8))
  },
  "GARCH, \"gld\"" = function() {
    y <- simulate_returns(1000, c(0.1, 0.1, 0.7), skewed)
    list(qar(y, 0, "gld", scale = "garch", n = 400, burnin = 200), c(0, 0.1, 0.1, 0.7, -0.2, -0.05))
  },
  "threshold and `xreg`" = function() {
    x <- rnorm(400)
    y <- 0
    for (t in 2:400) {
      last <- y[t - 1]
      y[t] <- if (last > 0.3) -0.5 * last + rlogis(1, 0, 0.5) else 0.5 + 0.5 * last + x[t] + rlogis(1, 0, 0.25)
    }
    list(short(qar, y, 1, threshold = 1, xreg = x), c(0.5, 0.5, 1, 4, 0, -0.5, 0, 2, 0.3))
  },
  "two series" = function() {
    y <- matrix(0, 300, 2)
    for (t in 2:300) {
      y[t, 1] <- 0.2 * y[t - 1, 1] + 0.4 * y[t - 1, 2] + rlogis(1)
      y[t, 2] <- 1 + 0.6 * y[t, 1] - 0.3 * y[t - 1, 1] + rlogis(1, 0, 0.5)
    }
    list(short(qvar, y, 1), c(0, 0.2, 0.4, 1, 1, 0, -0.3, 0.6, 2))
  },
  "CAViaR \"sav\"" = function() {
    list(caviar(simulate_returns(2000, c(0.08, 0.18, 0.8), heavy, 1), n = 3000), c(0.08 * q, 0.8, 0.18 * q))
  },
  "CAViaR \"asymmetric\"" = function() {
    y <- simulate_returns(2000, c(0.08, 0.08, 0.8, 0.28), heavy, 1)
    list(caviar(y, model = "asymmetric", n = 3000), c(0.08 * q, 0.8, 0.08 * q, 0.28 * q))
  },
  "CAViaR \"igarch\"" = function() {
    y <- simulate_returns(2000, c(0.06, 0.14, 0.8), heavy)
    list(caviar(y, model = "igarch", n = 3000), c(0.06 * q^2, 0.8, 0.14 * q^2))
  }
)

trial <- function(model) {
  found <- suppressWarnings(models[[model]]())
  covers(ninety(found[[1]]), found[[2]])
}
range_of <- function(covered) paste(sprintf("%.1f", 100 * range(covered)), collapse = "-")
covered <- study(data.frame(names(models)), trial, 1100, 400)
publish("coverage-series", row_of(model = names(models), covered = vapply(covered, range_of, "")))

# The tests read only the hits and the quantile, so one simulated null serves every sequence of a cell.
publish("backtest-size", table_of(function(size, tau) {
  set.seed(size)
  quantile <- -2 + as.vector(arima.sim(list(ar = 0.9), size, sd = 0.1))
  statistics <- function() quantmc:::hit_statistics(runif(size) < tau, quantile, tau)
  seen <- replicate(4000, statistics())
  p <- quantmc:::hit_chances(seen, quantile, tau, NULL)
  row_of(values = size, tau, t(setNames(sprintf("%.1f", 100 * rowMeans(p <= 0.05)), rownames(p))))
}, c(250, 659, 659, 2500, 2500), c(0.05, 0.01, 0.05, 0.01, 0.05)))
