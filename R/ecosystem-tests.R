# Methods for lmtest and car. See ?"quantmc-ecosystem".

#' @rawNamespace S3method(lmtest::coeftest, bqr, bqr_coeftest)
#' @rawNamespace S3method(lmtest::coefci, bqr, bqr_coefci)
#' @rawNamespace S3method(car::linearHypothesis, bqr, bqr_linear_hypothesis)
#' @rawNamespace S3method(car::Anova, bqr, bqr_car_anova)
NULL

# The estimates of all quantiles as one vector, in a list that other packages' default methods can read.
as_estimates <- function(fit, se, cluster, joint) {
  tests <- coefficient_tests(fit, se, cluster)
  covariance <- if (joint) vcov(fit, se, cluster, joint = TRUE) else diag(tests[, 2]^2, nrow(tests))
  dimnames(covariance) <- rep(list(rownames(tests)), 2)
  parts <- list(
    coefficients = setNames(tests[, 1], rownames(tests)), covariance = covariance, df.residual = min(tests[, "df"]),
    each_df = setNames(tests[, "df"], rownames(tests)), formula = formula(fit), nobs = nobs(fit)
  )
  structure(parts, class = "quantmc_estimates")
}

#' @export
vcov.quantmc_estimates <- function(object, ...) object$covariance

# nolint start: object_name_linter.
bqr_coeftest <- function(x, vcov. = NULL, df = NULL, ..., se = NULL, cluster = NULL) {
  estimates <- as_estimates(x, se, cluster, FALSE)
  table <- lmtest::coeftest(estimates, if (is.function(vcov.)) vcov.(x, ...) else vcov., df)
  if (!is.null(df)) return(table)
  # lmtest takes one number for the degrees of freedom, and each coefficient has its own.
  df <- estimates$each_df[rownames(table)]
  table[, 4] <- 2 * pt(-abs(table[, 3]), df)
  structure(table, each_df = df, class = c("quantmc_coeftest", class(table)))
}

#' @export
confint.quantmc_coeftest <- function(object, parm = NULL, level = 0.95, ...) {
  ends <- object[, 1] + object[, 2] * t_multiples(check_level(level), attr(object, "each_df"))
  pick_rows(`rownames<-`(ends, rownames(object)), parm, level)
}

bqr_coefci <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ..., se = NULL, cluster = NULL) {
  if (is.null(vcov.) && is.null(df)) return(confint(x, parm, level, se, cluster))
  lmtest::coefci(as_estimates(x, se, cluster, FALSE), parm, level, if (is.function(vcov.)) vcov.(x, ...) else vcov., df)
}

bqr_linear_hypothesis <- function(model, ..., vcov. = NULL, se = NULL, cluster = NULL) {
  covariance <- if (is.function(vcov.)) vcov.(model) else vcov.
  car::linearHypothesis(as_estimates(model, se, cluster, TRUE), ..., vcov. = covariance)
}

# The default method takes a covariance, and would ignore `se` and `cluster`.
bqr_car_anova <- function(mod, ..., vcov. = vcov(mod, se, cluster), se = NULL, cluster = NULL) {
  utils::getS3method("Anova", "default", envir = asNamespace("car"))(mod, ..., vcov. = vcov.)
}
# nolint end
