# The speed of group effects: beside brms and lqmm if they are installed, and as the groups multiply.

formula <- y ~ x + v + (1 | g)
ours <- function(data, ...) bqr(formula, 0.9, data, ...)

# Stan's own clock leaves out compiling.
brms_efficiency <- function(data) {
  if (!dir.exists(system.file("include", "boost", package = "BH"))) rstan::rstan_options(boost_lib = "/usr/include")
  fit <- suppressWarnings(suppressMessages(brms::brm(
    brms::bf(formula, quantile = 0.9), data, brms::asym_laplace(), chains = 1, iter = 4000, warmup = 1000, refresh = 0
  )))
  smallest_ess(as.matrix(fit, variable = "^(b|sd)_", regex = TRUE)) / sum(rstan::get_elapsed_time(fit$fit))
}

beside <- function(work, figures, peer, theirs) {
  row_of(work, ours = figures, peer, theirs = if (is.null(theirs)) "" else figure(theirs))
}

small <- simulate_groups(100, 4)
brms <- if (requireNamespace("brms", quietly = TRUE)) brms_efficiency(small)
large <- simulate_groups(1000, 10)
lqmm <- if (requireNamespace("lqmm", quietly = TRUE)) {
  timed(function() summary(do.call(lqmm::lqmm, list(y ~ x + v, ~1, quote(g), tau = 0.9, data = large))))$seconds
}
to_thousand <- timed(function() extend(ours(large, n = 1000), ess = 1000))
stopifnot(smallest_ess(to_thousand$value) >= 1000)
publish("groups", rbind(
  beside("100 groups of 4, ESS/s", efficiency(function() ours(small), 8), "brms", brms),
  beside("the same, \"laplace\"", efficiency(function() ours(small, likelihood = "laplace")), "brms", brms),
  beside("1000 groups of 10, seconds to an ESS of 1000", to_thousand$seconds, "lqmm with summary()", lqmm)
))

# Each size has a process of its own, whose peak memory Linux reports.
growth <- function(groups) {
  cl <- parallel::makeCluster(1)
  on.exit(parallel::stopCluster(cl))
  found <- parallel::clusterCall(cl, `environment<-`(function(formula, data) {
    seconds <- system.time(fit <- quantmc::bqr(formula, 0.9, data, n = 500, burnin = 250))[["elapsed"]]
    ess <- min(summary(fit)$coefficients[, "ESS"], summary(fit)$groups[, "ESS"])
    peak <- if (file.exists("/proc/self/status")) grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
    c(seconds, ess, as.numeric(gsub("\\D", "", c(peak, NA)[1])) / 1e6)
  }, globalenv()), formula, simulate_groups(groups, 5))[[1]]
  row_of("groups of 5" = groups, seconds = found[1], "ms per row" = 200 * found[1] / groups, ESS = found[2],
         "peak GB" = found[3])
}
publish("groups-growth", table_of(growth, c(1000, 1e4, 3e4)))
