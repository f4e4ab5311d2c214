# How often anova()'s 10% tests reject a true hypothesis. QUANTMC_SETS and QUANTMC_SEED vary the study.

# y = 1 + x + z + error, so the slopes are equal and `idle` is idle. A cluster has 5 rows.
anova_rows <- function(errors, rows) {
  id <- rep(seq_len(rows / 5), each = 5)
  shared <- function() if (errors == "clustered") sqrt(0.5) * (rnorm(rows / 5)[id] + rnorm(rows)) else rnorm(rows)
  data <- data.frame(x = runif(rows, 0, 2), z = shared(), idle = gl(3, 1, rows), id)
  error <- switch(errors,
    normal = , clustered = shared(), "heavy-tailed" = rt(rows, 3), skewed = rexp(rows),
    heteroscedastic = (1 + data$x) * rnorm(rows)
  )
  cbind(data, y = 1 + data$x + data$z + error)
}

anova_trial <- function(errors, rows, tau) {
  tau <- eval(str2lang(paste0("c(", tau, ")")))
  data <- anova_rows(errors, rows)
  cluster <- if (errors == "clustered") data$id
  fit <- function(formula) suppressWarnings(bqr(formula, tau, data, n = 1500))
  small <- fit(y ~ x + z)
  c(
    slopes = if (errors != "heteroscedastic") anova(small, cluster = cluster)$p.value else NA,
    one = anova(small, joint = FALSE, cluster = cluster)["z", "p.value"],
    nested = anova(small, fit(y ~ x + z + idle), cluster = cluster)$p.value
  ) < 0.1
}

cells <- grid_of(
  errors = c("normal", "heteroscedastic", "heavy-tailed", "skewed", "clustered"), rows = c(200, 1000),
  tau = c("0.25, 0.75", "0.1, 0.5, 0.9")
)
publish_study("anova", cells, table_of(function(mean) {
  shown <- ifelse(is.na(mean), "", sprintf("%.1f", 100 * mean))
  row_of("all slopes" = shown[1], "one slope" = shown[2], nested = shown[3])
}, study(cells, anova_trial, 500, 1000)), "errors")

# Many slopes on few rows, and many quantiles.
crowded_trial <- function(errors, rows, slopes, tau) {
  x <- matrix(rnorm(rows * slopes), rows)
  data <- data.frame(y = rowSums(x) + switch(errors, normal = rnorm(rows), skewed = rexp(rows)), x)
  anova(suppressWarnings(bqr(y ~ ., eval(str2lang(paste0("c(", tau, ")"))), data, n = 1000)))$p.value < 0.1
}

cells <- rbind(
  grid_of(errors = c("normal", "skewed"), rows = 300, slopes = 9, tau = c("0.25, 0.75", "0.1, 0.5, 0.9")),
  grid_of(errors = c("normal", "skewed"), rows = 300, slopes = 1, tau = "1:19 / 20")
)
publish("anova-crowded", row_of(cells, "all slopes" = vapply(study(cells, crowded_trial, 600, 500), share, "")))
