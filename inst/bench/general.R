# Default calls of the general models, beside an earlier release if QUANTMC_BEFORE names the library that holds it; and
# how their time grows with a factor's levels.

# The `seconds` that `call` takes after `set_up`, and the smallest ESS of a fit, in a new process that looks in
# `library` first.
measure <- function(call, data, set_up = NULL, library = NULL) {
  cl <- parallel::makeCluster(1)
  on.exit(parallel::stopCluster(cl))
  parallel::clusterCall(cl, eval, bquote({
    library(quantmc, lib.loc = .(c(library, .libPaths())))
    data <- .(data)
    .(set_up)
    seconds <- system.time(found <- suppressWarnings(.(call)))[["elapsed"]]
    c(seconds, if (inherits(found, "bqr")) min(diagnostics(found)$ess_bulk, na.rm = TRUE) else NA)
  }), globalenv())[[1]]
}

before <- Sys.getenv("QUANTMC_BEFORE")
compared <- function(work, call, data, set_up = NULL) {
  now <- measure(call, data, set_up)
  then <- if (nzchar(before)) measure(call, data, set_up, before) else c(NA, NA)
  shown <- function(x) if (is.na(x)) "" else figure(x)
  row_of(
    work, seconds = now[1], ESS = shown(now[2]), "0.2.0, seconds" = shown(then[1]), "its ESS" = shown(then[2]),
    "times faster" = shown(then[1] / now[1])
  )
}

joint <- function(formula) bquote(bqr(.(formula), c(0.1, 0.5, 0.9), data, likelihood = "joint", seed = 1))
grouped <- quote(bqr(y ~ x + v + (1 | g), 0.9, data, seed = 1))
wide <- simulate_rows(200, 1001)
wide$y <- wide$y - rowSums(wide[-(1:6)])
data("CPS1988", package = "AER")
publish("general", rbind(
  compared("joint, 100,000 × 3", joint(quote(y ~ .)), simulate_rows(1e5, 3)),
  compared("joint, 2000 × 30", joint(quote(y ~ .)), simulate_rows(2000, 30)),
  compared("joint, `AER::CPS1988`, 28,155 × 5",
           joint(quote(log(wage) ~ education + experience + I(experience^2) + ethnicity)), CPS1988),
  compared("1000 groups of 10", grouped, simulate_groups(1000, 10)),
  compared("`mlmRev::Hsb82`, slopes by school",
           quote(bqr(mAch ~ cses + sector + meanses + (cses | school), 0.9, data, seed = 1)), mlmRev::Hsb82),
  compared("`predict(marginal = TRUE)`, 10,000 rows",
           quote(predict(fit, data.frame(x = runif(1e4), v = rnorm(1e4)), marginal = TRUE)), simulate_groups(100, 10),
           bquote(fit <- .(grouped))),
  compared("horseshoe, 200 × 1000", quote(bqr(y ~ ., data = data, prior = prior_horseshoe(), seed = 1)), wide)
))

# So many levels of 25 rows, with a count and an ordered category.
simulate_levels <- function(levels) {
  f <- gl(levels, 25)
  x <- rnorm(length(f))
  link <- 0.5 * x + rnorm(levels, 0, 0.5)[f]
  grade <- cut(link + rlogis(length(f)), c(-Inf, -1:1, Inf), ordered_result = TRUE)
  data.frame(f, x, count = rpois(length(f), exp(1.5 + link)), ordinal = grade)
}

publish("general-levels", table_of(function(family) {
  seconds <- vapply(c(100, 1000), function(levels) {
    data <- simulate_levels(levels)
    timed(function() summary(bqr(reformulate(c("x", "f"), family), data = data, family = family)))$seconds
  }, 0)
  row_of(family, "100 levels, s" = seconds[1], "1000 levels, s" = seconds[2], ratio = seconds[2] / seconds[1])
}, c("count", "ordinal")))
