# Calls that would each run for many seconds, in every long phase.
long_calls <- alist(
  threads = ar1_chain(0.5, n = 10, thin = 1e12, chains = 4, cores = 2),
  callback = rw_metropolis(function(x) -x^2, 1, 0, 10, thin = 1e12),
  endless_callback = gibbs(list(a = function(s) repeat NULL), list(a = 0)),
  burn_in = bqr(dist ~ speed, 1:3 / 4, cars, burnin = 1e12, cores = 2),
  set_up = bqr(y ~ wide),
  joint = bqr(dist ~ speed, data = cars, likelihood = "joint", burnin = 1e12, chains = 2, cores = 2),
  joint_set_up = bqr(y ~ wide[, 1:150], likelihood = "joint"),
  groups = bqr(weight ~ (Time | Chick), data = ChickWeight, burnin = 1e12),
  smooths = bqr(dist ~ s(speed), data = cars, burnin = 1e12),
  nonlinear = nlbqr(dist ~ a * speed^b, cars, c(a = 1, b = 1), burnin = 1e12),
  nonlinear_in_r = nlbqr(dist ~ a * pnorm(speed, 20, b), cars, c(a = 100, b = 10), burnin = 1e12),
  kernel = lpbqr(cars$speed, cars$dist, burnin = 1e12),
  selection = bqr(y ~ wide[, 1:300], prior = prior_lasso(), n = 1e5),
  diagnostics = diagnostics(long_chain),
  jackknife = repeat vcov(binary, se = "jackknife"),
  prediction = predict(binary, data.frame(x = 1:1e6)),
  autoregression = qar(rnorm(1e6), 2, "gld"),
  levels = bqr(y ~ wide[, 1] + gl(500, 10), burnin = 1e12),
  count = bqr(breaks ~ wool, data = warpbreaks, family = "count", burnin = 1e12),
  ordinal = bqr(cyl ~ qsec, data = mtcars, family = "ordinal", burnin = 1e12),
  horseshoe = bqr(y[1:500] ~ wide[1:500, ], prior = prior_horseshoe(), sigma = 1),
  regimes = qar(y, 1, scale = "garch", threshold = 1, burnin = 1e12),
  several = qvar(wide[, 1:3], burnin = 1e12),
  caviar = caviar(rnorm(2e6)),
  backtest = backtest(caviar(y, n = 100), rnorm(1e5), simulate = TRUE)
)

test_that("a real SIGINT stops every long phase within a second, and leaves no thread", {
  skip_on_cran()
  skip_if_not(dir.exists("/proc/self/task"))
  child <- start_child(bquote({
    y <- rnorm(5000)
    wide <- matrix(rnorm(5000 * 1500), 5000)
    long_chain <- ar1_chain(0.999, n = 2e7)
    binary <- bqr(y > 0 ~ x, data = data.frame(y, x = wide[, 1]), family = "binary")
    calls <- .(as.call(c(quote(alist), long_calls)))
    for (name in names(calls)) {
      threads <- length(dir("/proc/self/task"))
      report(name, TRUE)
      outcome <- tryCatch(class(eval(calls[[name]])), interrupt = function(condition) "interrupted")
      stopped <- Sys.time()
      Sys.sleep(0.05)
      left <- length(dir("/proc/self/task")) - threads
      report(paste0(name, "-end"), list(outcome = outcome, at = stopped, left = left, next_run = nrow(ar1_chain(0.5))))
    }
  }))
  pid <- await(child, "pid")
  on.exit(tools::pskill(pid, tools::SIGKILL))
  for (name in names(long_calls)) {
    await(child, name)
    Sys.sleep(1)
    sent <- Sys.time()
    tools::pskill(pid, tools::SIGINT)
    end <- await(child, paste0(name, "-end"))
    expect_equal(end[-2], list(outcome = "interrupted", left = 0, next_run = 10000), label = name)
    expect_lt(as.numeric(end$at - sent, units = "secs"), 1, label = name)
  }
  expect_no_match(paste(readLines(file.path(child, "log")), collapse = ""), "panic|backtrace")
})

test_that("a time limit stops a run with R's own error", {
  for (call in long_calls[c("threads", "callback", "burn_in")]) {
    limited <- function() {
      setTimeLimit(elapsed = 0.3, transient = TRUE)
      on.exit(setTimeLimit())
      eval(call)
    }
    expect_error(limited(), "time limit")
  }
})

test_that("repeated errors and interrupts leak neither memory nor threads", {
  skip_on_cran()
  skip_if_not(dir.exists("/proc/self/task"))
  child <- start_child(quote({
    usage <- function() {
      gc()
      c(scan("/proc/self/statm", quiet = TRUE)[2] * 4096 / 1e6, length(dir("/proc/self/task")))
    }
    # Each round abandons megabytes that Rust holds: recorded proposals, and the set-up of a fit.
    data <- data.frame(y = rnorm(5e4), x = rnorm(5e4))
    round <- function(again) {
      count <- 0
      failing <- function(x) if ((count <<- count + 1) > 500) stop("own") else 0
      try(rw_metropolis(failing, 1, numeric(500), 600, record = TRUE), silent = TRUE)
      setTimeLimit(elapsed = 0.05, transient = TRUE)
      try(bqr(y ~ x, data = data, method = "gibbs", burnin = 1e9, chains = 2, cores = 2), silent = TRUE)
      setTimeLimit()
      usage()
    }
    report("usage", sapply(1:60, round))
  }))
  usage <- await(child, "usage")
  # A leak would add at least 4 MB a round.
  expect_lt(min(usage[1, 51:60]) - max(usage[1, 11:20]), 30)
  expect_equal(usage[2, 60], usage[2, 1])
})

test_that("a forked process can sample after a threaded call", {
  skip_on_os("windows")
  draws <- function(seed) as.matrix(bqr(dist ~ speed, data = cars, chains = 2, cores = 2, seed = seed))
  expected <- lapply(1:2, draws)
  expect_identical(parallel::mclapply(1:2, draws, mc.cores = 2), expected)
})
