# Default calls with their summaries at many shapes of data, each beside a yardstick in the same run, on one core.

our_time <- function(formula, data, ...) {
  run <- timed(function() summary(bqr(formula, data = data, ...))$coefficients[, "ESS"], most = 1001)
  list(seconds = run$seconds, ess = min(run$value, na.rm = TRUE))
}

beside <- function(work, ours, yardstick, seconds) {
  row_of(work, seconds = ours$seconds, ESS = ours$ess, yardstick, "its seconds" = seconds,
         ratio = ours$seconds / seconds)
}

rq_time <- function(data, tau, method = "fn") {
  timed(function() summary(quantreg::rq(y ~ ., tau, data, method = method), se = "nid"), most = 1001)$seconds
}

with_factor <- function(rows, levels) {
  data <- simulate_rows(rows, 5)
  data$g <- factor(sample(rep_len(seq_len(levels), rows)))
  data$y <- data$y + rnorm(levels)[data$g]
  data
}

data(engel, package = "quantreg")
engel <- data.frame(y = engel$foodexp, x = engel$income)
wide <- simulate_rows(2e4, 200)
levelled <- with_factor(1e4, 400)
by_level <- our_time(y ~ ., levelled)
tall <- simulate_rows(1e5, 10)
logistic <- timed(function() glm(I(y > 0) ~ ., binomial, tall))$seconds
sparse <- transform(tall, y = y - rowSums(tall[6:10]))
flat <- our_time(y ~ ., sparse)$seconds
publish("shapes", rbind(
  beside("engel", our_time(y ~ ., engel), "rq(), \"nid\"", rq_time(engel, 0.5, "br")),
  beside("20,000 × 200, tau 0.9", our_time(y ~ ., wide, tau = 0.9), "rq() \"fn\", \"nid\"", rq_time(wide, 0.9)),
  beside("10,000 rows, 400 levels", by_level, "the same", rq_time(levelled, 0.5)),
  beside("the same", by_level, "rq() \"sfn\", \"nid\"", rq_time(levelled, 0.5, "sfn")),
  beside("100,000 rows, 5000 levels", our_time(y ~ ., with_factor(1e5, 5000)), "ours, a tenth of both",
         our_time(y ~ ., with_factor(1e4, 500))$seconds),
  beside("binary, 100,000 × 10", our_time(I(y > 0) ~ ., tall, family = "binary"), "glm()", logistic),
  beside("tobit, \"laplace\", 100,000 × 10", our_time(pmax(y, 0) ~ ., tall, family = "tobit", likelihood = "laplace"),
         "the same", logistic),
  beside("spike and slab, 100,000 × 10", our_time(y ~ ., sparse, prior = prior_spike_slab()), "our flat prior", flat),
  beside("lasso, 100,000 × 10", our_time(y ~ ., sparse, prior = prior_lasso()), "the same", flat)
))

many <- with_factor(1e5, 5000)
publish("levels-memory", row_of(work = "100,000 rows, 5000 levels", "peak MB" = peak_megabytes(many, quote(
  summary(bqr(y ~ ., data = data))
))))
