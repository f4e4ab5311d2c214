# A quantile regression's coefficients as tables: means, intervals and tests.

coefficient_table <- function(found, uncertainty, level, model) {
  rows <- lapply(found, function(estimate) {
    se <- estimate_errors(estimate)
    intervals <- if (uncertainty$kind == "posterior") {
      column_quantiles(estimate$coefficients, tails(level))
    } else {
      estimate$mean + se * t_multiples(level, estimate$each_df)
    }
    cbind(estimate$mean, se, intervals)
  })
  names <- list(with_tau(model$coefficients, model$tau), c("Estimate", "Std. Error", percent(tails(level))))
  `dimnames<-`(do.call(rbind, rows), names)
}

estimate_errors <- function(estimate) sqrt(rowSums(estimate$factor^2) + (estimate$apart %||% 0)^2)

# That table, with the columns `t`, `df` and `p`. A posterior's p-value is twice its smaller tail, as its interval is.
coefficient_tests <- function(fit, se = NULL, cluster = NULL, level = 0.95) {
  model <- model_of(fit)
  uncertainty <- choose_uncertainty(model, se, cluster)
  found <- estimates(fit, uncertainty)
  with_tests(coefficient_table(found, uncertainty, check_level(level), model), found, uncertainty)
}

with_tests <- function(table, found, uncertainty) {
  t <- table[, 1] / table[, 2]
  df <- unlist(lapply(found, `[[`, "each_df"))
  tail <- function(estimate) pmin(colMeans(estimate$coefficients <= 0), colMeans(estimate$coefficients >= 0), 0.5)
  cbind(table, t, df, p = 2 * if (uncertainty$kind == "posterior") unlist(lapply(found, tail)) else pt(-abs(t), df))
}

# The places among the fit's columns of the coefficients of the quantiles `k`.
coefficient_positions <- function(model, k = seq_along(model$tau)) {
  seq_along(model$coefficients) + rep((k - 1) * length(model$columns), each = length(model$coefficients))
}

coefficient_matrix <- function(fit) {
  model <- model_of(fit)
  means <- matrix(colMeans(pooled(fit, coefficient_positions(model))), ncol = length(model$tau))
  structure(means, dimnames = list(model$coefficients, tau_labels(model$tau)))
}

# As rq() labels them, with more digits only if two would clash.
tau_labels <- function(tau) {
  rounded <- round(tau, 3)
  paste("tau=", format(if (anyDuplicated(rounded)) tau else rounded, digits = 12))
}

# The only element for one quantile, or else a named list.
by_quantile <- function(values, tau) if (length(tau) == 1) values[[1]] else setNames(values, tau_labels(tau))
