# Methods for insight and the packages built on it, which would otherwise take a fit for bare draws.
# See ?"quantmc-ecosystem".

#' @rawNamespace S3method(insight::n_obs, quantmc_regression, fit_n_obs)
#' @rawNamespace S3method(insight::n_obs, qar, fit_n_obs)
#' @rawNamespace S3method(insight::n_obs, qvar, fit_n_obs)
#' @rawNamespace S3method(insight::n_obs, caviar, fit_n_obs)
#' @rawNamespace S3method(insight::find_formula, quantmc_regression, regression_find_formula)
#' @rawNamespace S3method(insight::get_data, quantmc_regression, regression_get_data)
#' @rawNamespace S3method(insight::model_info, quantmc_regression, regression_model_info)
#' @rawNamespace S3method(insight::get_predicted, quantmc_regression, regression_get_predicted)
#' @rawNamespace S3method(insight::find_parameters, bqr, bqr_find_parameters)
#' @rawNamespace S3method(insight::get_parameters, bqr, bqr_get_parameters)
#' @rawNamespace S3method(insight::get_varcov, bqr, bqr_get_varcov)
#' @rawNamespace S3method(parameters::model_parameters, bqr, bqr_model_parameters)
#' @rawNamespace S3method(parameters::standard_error, bqr, bqr_standard_error)
#' @rawNamespace S3method(parameters::p_value, bqr, bqr_p_value)
#' @rawNamespace S3method(performance::model_performance, quantmc_regression, regression_performance)
NULL

fit_n_obs <- function(x, ...) nobs(x)

regression_find_formula <- function(x, ...) {
  parts <- list(conditional = formula(terms(x)))
  bars <- lapply(model_of(x)$design$groups$terms, function(term) {
    effects <- sum_of(lapply(term$blocks, function(block) block$terms[[2]]))
    bar <- if (length(term$blocks) == 1 && length(block_sizes(term)) > 1) "||" else "|"
    if (!term$spread) as.formula(call("~", call(bar, effects, str2lang(term$name))), environment(terms(x)))
  })
  bars <- Filter(length, bars)
  parts$random <- if (length(bars) == 1) bars[[1]] else if (length(bars) > 1) bars
  structure(parts, class = c("insight_formula", "list"))
}

regression_get_data <- function(x, ...) raw_variables(model_of(x)$design)

# insight has no constructor for this list, so its own answer for a model of the same kind of response is taken.
regression_model_info <- function(x, ...) {
  rows <- data.frame(y = c(0, 1, 1))
  binary <- identical(model_of(x)[["family"]], "binary")
  info <- insight::model_info(if (binary) glm(y ~ 1, binomial, rows) else lm(y ~ 1, rows), verbose = FALSE)
  info[c("is_logit", "link_function")] <- list(FALSE, if (binary) "latent" else "identity")
  replace(info, "is_censored", identical(model_of(x)[["family"]], "tobit"))
}

regression_get_predicted <- function(x, data = NULL, predict = "expectation", ci = 0.95, ..., newdata = NULL) {
  if (length(model_of(x)[["tau"]]) > 1) abort("This package predicts one value for each row: fit one `tau`.")
  data <- data %||% newdata
  wanted <- length(ci) == 1 && !is.na(ci)
  arguments <- list(x, data, interval = "confidence", level = if (wanted) ci else 0.95)
  predict <- check_choice(predict %||% "expectation", "predict", c("expectation", "response", "link"))
  if (predict == "link" && inherits(x, "bqr")) arguments$type <- "link"
  typical <- !names_groups(model_of(x), data) || isFALSE(list(...)[["include_random"]])
  arguments <- utils::modifyList(c(arguments, if (typical) terms_of(model_of(x))$typical), group_arguments(...))
  values <- do.call(stats::predict, arguments)
  if (is.data.frame(values)) values <- as_numbers(values, model_of(x))
  ends <- if (wanted) data.frame(CI_low = unname(values[, 2]), CI_high = unname(values[, 3]))
  structure(unname(values[, 1]), ci_data = ends, ci = ci, data = data, class = c("get_predicted", "numeric"))
}

bqr_find_parameters <- function(x, flatten = FALSE, ...) {
  names <- names(bqr_get_coef(x))
  if (isTRUE(flatten)) names else list(conditional = names)
}

# The draws, with each coefficient's moved rank for rank to the t distribution of its interval. Any quantile of
# them is then that of confint().
bqr_get_parameters <- function(x, ...) {
  draws <- pooled(x)
  if (model_of(x)$default_se != "posterior" && nrow(draws) > 2) {
    tests <- coefficient_tests(x)
    draws <- pooled(calibrate(x))
    shares <- pmin(pmax(seq(0, 1, length.out = nrow(draws)), 0.5 / nrow(draws)), 1 - 0.5 / nrow(draws))
    for (name in rownames(tests)) {
      draws[order(draws[, name]), name] <- tests[name, 1] + tests[name, 2] * qt(shares, tests[name, "df"])
    }
  }
  as.data.frame(draws)
}

bqr_get_varcov <- function(x, vcov = NULL, ...) bqr_get_vcov(x, vcov)

bqr_model_parameters <- function(model, ci = 0.95, exponentiate = FALSE, se = NULL, cluster = NULL, ...) {
  inner <- model_of(model)
  ci <- ci %||% 0.95
  tests <- coefficient_tests(model, se, cluster, ci)
  table <- data.frame(inner$coefficients, cbind(tests, ci)[, c(1:2, 8, 3:7), drop = FALSE], row.names = NULL)
  names(table) <- c("Parameter", "Coefficient", "SE", "CI", "CI_low", "CI_high", "t", "df_error", "p")
  if (isTRUE(exponentiate)) {
    table[c("Coefficient", "CI_low", "CI_high")] <- exp(table[c("Coefficient", "CI_low", "CI_high")])
    table$SE <- table$SE * table$Coefficient
  }
  tau <- rep(inner$tau, each = length(inner$coefficients))
  if (length(inner$tau) > 1) table$Component <- paste("tau =", tau_text(tau))
  structure(
    table, ci = ci, digits = 2, ci_digits = 2, p_digits = 3, model_class = class(model), exponentiate = exponentiate,
    pretty_names = setNames(nm = inner$coefficients),
    class = c("parameters_model", "see_parameters_model", "data.frame")
  )
}

one_statistic <- function(table, name) {
  as.data.frame(unclass(table)[intersect(c("Parameter", name, "Component"), names(table))])
}

bqr_standard_error <- function(model, ...) one_statistic(bqr_model_parameters(model, ...), "SE")

bqr_p_value <- function(model, ...) one_statistic(bqr_model_parameters(model, ...), "p")

# A row for each quantile.
regression_performance <- function(model, metrics = "all", ...) {
  inner <- model_of(model)
  residuals <- (inner$response$y %||% numeric_response(inner$design)) - fitted_matrix(model)
  fits <- lapply(inner[["tau"]] %||% list(NULL), at_quantile, method = logLik, fit = model)
  table <- data.frame(
    AIC = vapply(fits, AIC, 0), BIC = vapply(fits, BIC, 0), RMSE = sqrt(colMeans(residuals^2)), row.names = NULL
  )
  if (supports(inner, "sigma")) table$Sigma <- unname(sigma(model))
  if (!any(metrics %in% c("all", "common"))) table <- table[toupper(names(table)) %in% toupper(metrics)]
  if (nrow(table) > 1) table <- cbind(tau = inner$tau, table)
  structure(table, class = c("performance_model", "data.frame"))
}
