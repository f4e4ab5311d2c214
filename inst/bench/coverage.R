# How often 90% intervals cover the true coefficients, and how wide they are.
#
# y = 1 + x1 + x2 + error, with x1 uniform on (0, 2) and x2 standard normal. Clusters have 5 rows, and
# half of the variance of both x2 and the error is shared within them.

sets <- as.numeric(Sys.getenv("QUANTMC_SETS", 1000))
shared <- function(rows) (rep(rnorm(rows / 5), each = 5) + rnorm(rows)) / sqrt(2)
errors <- list(
  normal = list(draw = rnorm, quantile = qnorm),
  heteroscedastic = list(draw = rnorm, quantile = qnorm, slope = 1),
  "heavy-tailed" = list(draw = function(rows) rt(rows, 3), quantile = function(tau) qt(tau, 3)),
  skewed = list(draw = rexp, quantile = qexp),
  clustered = list(draw = shared, quantile = qnorm)
)
methods <- c("adjusted", "posterior", "jackknife", "rq")

# For one data set: whether each method covers each coefficient, its widths, and whether bqr() warned.
trial <- function(kind, rows, tau) {
  error <- errors[[kind]]
  slope <- if (is.null(error$slope)) 0 else error$slope
  clustered <- kind == "clustered"
  data <- data.frame(x1 = runif(rows, 0, 2), x2 = if (clustered) shared(rows) else rnorm(rows))
  data$y <- 1 + data$x1 + data$x2 + (1 + slope * data$x1) * error$draw(rows)
  truth <- 1 + c(1, slope, 0) * error$quantile(tau)
  found <- watched(bqr(y ~ x1 + x2, tau, data, cores = 1))
  fit <- found$fit
  peer <- suppressWarnings(coef(summary(quantreg::rq(y ~ x1 + x2, tau, data), se = "nid")))
  intervals <- list(
    confint(fit, level = 0.9, se = "adjusted"), confint(fit, level = 0.9, se = "posterior"),
    confint(fit, level = 0.9, se = "jackknife", cluster = if (clustered) rep(seq_len(rows / 5), each = 5)),
    peer[, 1] + outer(peer[, 2], qt(c(0.05, 0.95), rows - 3))
  )
  covers <- vapply(intervals, function(ends) ends[, 1] < truth & truth < ends[, 2], logical(3))
  c(covers, vapply(intervals, function(ends) mean(ends[-1, 2] - ends[-1, 1]), 0), found$warned)
}

cells <- expand.grid(tau = c(0.1, 0.5, 0.9), rows = c(100, 500, 5000), errors = names(errors), stringsAsFactors = FALSE)
means <- do.call(rbind, parallel::mclapply(seq_len(nrow(cells)), function(k) {
  set.seed(k)
  rowMeans(replicate(sets, trial(cells$errors[k], cells$rows[k], cells$tau[k])))
}, mc.cores = if (.Platform$OS.type == "unix") parallel::detectCores() else 1, mc.preschedule = FALSE))
coverage <- array(100 * means[, 1:12], c(nrow(cells), 3, 4))

span <- function(values) sprintf("%.1f-%.1f", min(values), max(values))
table <- cells[3:1]
for (m in seq_along(methods)) {
  table[[methods[m]]] <- paste0(apply(coverage[, , m], 1, span), sprintf(" (%.2f)", means[, 12 + m]))
}
table$warned <- sprintf("%.0f%%", 100 * means[, 17])
publish_grid("coverage", table)

clustered <- cells$errors == "clustered"
default <- rbind(coverage[!clustered, , 1], coverage[clustered, , 3])
groups <- list(
  "ours by default" = default, "posterior" = coverage[, , 2], "jackknife" = coverage[, , 3], "rq, nid" = coverage[, , 4]
)
publish("coverage-summary", table_of(function(name, values) {
  row_of(
    interval = name, "coverage, %" = span(values), mean = mean(values),
    "within 86-95%" = paste(sum(round(values, 6) >= 86 & round(values, 6) <= 95), "of", length(values))
  )
}, names(groups), groups))
publish_plot("coverage", height = 480, function() {
  par(mar = c(4, 8, 1, 1))
  stripchart(rev(lapply(groups, as.vector)), method = "jitter", jitter = 0.25, pch = 16, cex = 0.7, las = 1,
             col = adjustcolor("#0072B2", 0.6), xlab = "Coverage of 90% intervals, by design and coefficient (%)")
  abline(v = c(86, 90, 95), lty = c(3, 1, 3))
})
