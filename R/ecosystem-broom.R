# Methods for the generics that broom uses. By its rule they ignore arguments that they do not know.
# See ?"quantmc-ecosystem".

#' @rawNamespace S3method(generics::tidy, quantmc_fit, fit_tidy)
#' @rawNamespace S3method(generics::tidy, bqr, bqr_tidy)
#' @rawNamespace S3method(generics::glance, quantmc_fit, fit_glance)
#' @rawNamespace S3method(generics::augment, quantmc_fit, fit_augment)
#' @rawNamespace S3method(generics::augment, quantmc_regression, regression_augment)
#' @rawNamespace S3method(generics::augment, qar, qar_augment)
#' @rawNamespace S3method(generics::augment, qvar, qvar_augment)
#' @rawNamespace S3method(generics::augment, caviar, caviar_augment)
#' @rawNamespace S3method(generics::tidy, caviar, caviar_tidy)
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
                     se.type = NULL, effects = NULL) {
  model <- model_of(x)
  se <- se.type %||% se
  level <- check_level(conf.level, "conf.level")
  tests <- coefficient_tests(x, se, cluster, level)
  table <- tidy_table(model$coefficients, tests[, 1:4, drop = FALSE], conf.int, exponentiate)
  if (is_rq_se(se)) table <- cbind(table[1:3], statistic = tests[, "t"], p.value = tests[, "p"], table[-(1:3)])
  table$tau <- rep(model$tau, each = length(model$coefficients))
  table <- table[plain_rows(model), ]
  table <- terms_of(model)$tidy(table, x, effects %||% c("fixed", "ran_pars"), level, conf.int)
  # mice asks for `effects`, and would pool a term across quantiles unless a `component` kept them apart.
  if (length(model$tau) > 1 && !is.null(effects)) {
    table$component <- ifelse(is.na(table$tau), "all", paste("tau =", tau_text(table$tau)))
  }
  as_tidy(table)
}

# broom.mixed's layout. The rows that a joint fit's quantiles share have no `tau`.
with_effects <- function(fixed, fit, effects, level, intervals) {
  model <- model_of(fit)
  kinds <- c("fixed", "ran_pars", "ran_vals")
  effects <- intersect(kinds, kinds[check_selection(effects, "effects", kinds)])
  rows <- function(effect, k) {
    found <- tidy_effects(fit, effect, k, level)
    table <- tidy_table(found$term, found$numbers, intervals, FALSE)
    table$tau <- if (likelihood_of(model)$apart) model$tau[k] else NA_real_
    table[setdiff(names(fixed), names(table))] <- NA
    cbind(effect, group = found$group, level = found$level, table[names(fixed)])
  }
  each <- lapply(setdiff(effects, "fixed"), function(effect) lapply(reported_quantiles(model), rows, effect = effect))
  first <- if ("fixed" %in% effects) cbind(effect = "fixed", group = NA_character_, level = NA_character_, fixed)
  table <- do.call(rbind, c(list(first), unlist(each, recursive = FALSE)))
  table[setdiff(names(table), c(if (!"ran_vals" %in% effects) "level", if (identical(effects, "fixed")) "group"))]
}

# A row for each quantile.
fit_glance <- function(x, ...) {
  model <- model_of(x)
  found <- diagnostics(x)
  worst <- function(values, pick) {
    own <- seq_len(length(values) - length(model[["shared"]]))
    apply(matrix(values[own], length(model$columns)), 2, pick, values[-own])
  }
  table <- data.frame(
    chains = model$run$chains, draws = coda::niter(x), rhat = worst(found$rhat, max),
    ess_bulk = worst(found$ess_bulk, min), ess_tail = worst(found$ess_tail, min)
  )
  if (inherits(x, c("quantmc_regression", series_classes)) && supports(model, "likelihood")) {
    fits <- lapply(model[["tau"]] %||% list(NULL), at_quantile, method = logLik, fit = x)
    table <- cbind(logLik = unlist(fits), AIC = vapply(fits, AIC, 0), nobs = nobs(x), table)
  }
  as_tidy(if (inherits(x, "bqr")) cbind(tau = model$tau, table) else table)
}

fit_augment <- function(x, ...) refuse_method(x, "augment")

# A row for each observation and quantile.
regression_augment <- function(x, newdata = NULL, ..., data = NULL, interval = "none", conf.level = 0.95,
                               se = NULL, cluster = NULL) {
  model <- model_of(x)
  groups <- group_arguments(...)
  predicted <- function(...) {
    values <- do.call(predict, c(list(x, newdata, ...), groups))
    if (is.list(values) && !is.data.frame(values)) lapply(values, as_numbers, model) else as_numbers(values, model)
  }
  fitted <- as.matrix(predicted())
  if (is.null(newdata)) fitted <- fitted[!is.na(fitted[, 1]), , drop = FALSE]
  if (!is.null(data) && is.null(newdata)) {
    if (!is.data.frame(data)) refuse("data", "the data frame that was fitted", data)
    data <- data[align_rows(seq_len(nrow(data)), "data", model$design), , drop = FALSE]
  }
  table <- as.data.frame(newdata %||% data %||% model$design$frame)
  table <- table[rep(seq_len(nrow(fitted)), ncol(fitted)), , drop = FALSE]
  attr(table, "terms") <- NULL
  if (length(bases_in(model$design$terms)) > 0 && is.null(newdata %||% data)) {
    raw <- raw_variables(model$design)
    absent <- setdiff(names(raw), names(table))
    table[absent] <- raw[rep(seq_len(nrow(raw)), ncol(fitted)), absent, drop = FALSE]
    table[names(bases_in(model$design$terms))] <- NULL
  }
  table$.tau <- rep(model[["tau"]], each = nrow(fitted))
  table$.fitted <- as.vector(fitted)
  if (check_choice(interval, "interval", c("none", "confidence")) == "confidence") {
    uncertainty <- Filter(length, list(se = se, cluster = cluster))
    ends <- do.call(predicted, c(list(interval = "confidence", level = conf.level), uncertainty), quote = TRUE)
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

qvar_augment <- function(x, tau = 0.5, ...) {
  tables <- lapply(equation_fits(x), qar_augment, tau)
  as_tidy(cbind(series = rep(names(tables), each = nrow(tables[[1]])), do.call(rbind, unname(tables))))
}

caviar_augment <- function(x, ...) {
  table <- qar_augment(x, model_of(x)$spec$tau)
  table[names(table) != ".std.resid"]
}

caviar_tidy <- function(x, ..., se = "adjusted") fit_tidy(adjusted_caviar(x, se), ...)
