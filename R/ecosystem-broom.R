# Methods for the generics that broom uses. By its rule they ignore arguments that they do not know.
# See ?"quantmc-ecosystem".

#' @rawNamespace S3method(generics::tidy, quantmc_fit, fit_tidy)
#' @rawNamespace S3method(generics::tidy, bqr, bqr_tidy)
#' @rawNamespace S3method(generics::glance, quantmc_fit, fit_glance)
#' @rawNamespace S3method(generics::augment, quantmc_regression, regression_augment)
#' @rawNamespace S3method(generics::augment, qar, qar_augment)
NULL

as_tidy <- function(table) {
  rownames(table) <- NULL
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table, .name_repair = "unique") else table
}

tidy_table <- function(terms, numbers, intervals, exponentiate) {
  if (check_flag(exponentiate, "exponentiate")) numbers[, -2] <- exp(numbers[, -2])
  table <- data.frame(terms, unname(numbers))
  names(table) <- c("term", "estimate", "std.error", "conf.low", "conf.high")
  table[seq_len(if (check_flag(intervals, "conf.int")) 5 else 3)]
}

fit_tidy <- function(x, conf.int = FALSE, conf.level = 0.95, ..., exponentiate = FALSE) {
  draws <- pooled(x)
  intervals <- column_quantiles(draws, tails(check_level(conf.level, "conf.level")))
  as_tidy(tidy_table(colnames(draws), cbind(moments(draws), intervals), conf.int, exponentiate))
}

bqr_tidy <- function(x, conf.int = FALSE, conf.level = 0.95, se = NULL, cluster = NULL, ..., exponentiate = FALSE,
                     se.type = NULL) {
  model <- model_of(x)
  se <- se.type %||% se
  tests <- coefficient_tests(x, se, cluster, check_level(conf.level, "conf.level"))
  table <- tidy_table(model$coefficients, tests[, 1:4, drop = FALSE], conf.int, exponentiate)
  if (is_rq_se(se)) table <- cbind(table[1:3], statistic = tests[, "t"], p.value = tests[, "p"], table[-(1:3)])
  table$tau <- rep(model$tau, each = length(model$coefficients))
  # mice asks for `effects`, and would pool a term across quantiles unless a `component` kept them apart.
  if (length(model$tau) > 1 && "effects" %in% ...names()) table$component <- paste("tau =", tau_text(table$tau))
  as_tidy(table)
}

# A row for each quantile.
fit_glance <- function(x, ...) {
  model <- model_of(x)
  found <- diagnostics(x)
  worst <- function(values, pick) apply(matrix(values, length(model$columns)), 2, pick)
  table <- data.frame(
    chains = model$run$chains, draws = coda::niter(x), rhat = worst(found$rhat, max),
    ess_bulk = worst(found$ess_bulk, min), ess_tail = worst(found$ess_tail, min)
  )
  if (inherits(x, c("quantmc_regression", "qar"))) {
    fits <- lapply(model[["tau"]] %||% list(NULL), at_quantile, method = logLik, fit = x)
    table <- cbind(logLik = unlist(fits), AIC = vapply(fits, AIC, 0), nobs = nobs(x), table)
  }
  as_tidy(if (inherits(x, "bqr")) cbind(tau = model$tau, table) else table)
}

# A row for each observation and quantile.
regression_augment <- function(x, newdata = NULL, ..., data = NULL, interval = "none", conf.level = 0.95) {
  model <- model_of(x)
  fitted <- if (is.null(newdata)) fitted_matrix(x) else as.matrix(predict(x, newdata))
  if (!is.null(data) && is.null(newdata)) {
    if (!is.data.frame(data)) refuse("data", "the data frame that was fitted", data)
    data <- data[align_rows(seq_len(nrow(data)), "data", model$design), , drop = FALSE]
  }
  table <- as.data.frame(newdata %||% data %||% model$design$frame)
  table <- table[rep(seq_len(nrow(fitted)), ncol(fitted)), , drop = FALSE]
  attr(table, "terms") <- NULL
  table$.tau <- rep(model[["tau"]], each = nrow(fitted))
  table$.fitted <- as.vector(fitted)
  if (check_choice(interval, "interval", c("none", "confidence")) == "confidence") {
    ends <- predict(x, newdata, interval = "confidence", level = conf.level)
    ends <- if (is.list(ends)) do.call(rbind, ends) else ends
    table[c(".lower", ".upper")] <- ends[!is.na(ends[, 1]) | !is.null(newdata), 2:3, drop = FALSE]
  }
  if (is.null(newdata)) table$.resid <- (model$response$y %||% numeric_response(model$design)) - table$.fitted
  as_tidy(table)
}

qar_augment <- function(x, tau = 0.5, ...) {
  tau <- check_tau(tau)
  series <- lapply(series_of(x)[c("time", "y")], utils::tail, nobs(x))
  table <- data.frame(series, .tau = rep(tau, each = nobs(x)), .fitted = as.vector(fitted(x, tau)))
  as_tidy(cbind(table, .resid = table$y - table$.fitted, .std.resid = as.vector(residuals(x))))
}
