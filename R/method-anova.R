#' Tests across quantiles, and of nested fits
#'
#' * `anova(fit)` tests that the slopes are equal across a fit's quantiles, as they are if the predictors only
#'   shift the response. So does `anova(fit1, fit2)` for one model at different quantiles.
#' * `anova(small, large)` tests that the terms that `small` leaves out are idle, at all the quantiles at once.
#'   Given more fits, it tests each against the largest.
#'
#' These are Wald tests on the posterior means. `vcov(fit, joint = TRUE)` returns their covariance, so that any contrast
#' between quantiles gets a standard error. One coefficient at one quantile gets the p-value of
#' `summary(fit, se = "nid")`. A caution is printed when fewer than 5 rows for each tested term lie beyond a quantile.
#'
#' A [joint][bqr-joint] fit's covariance is that of its draws. Its prior draws the slopes together, so with few
#' rows its test of equal slopes is cautious.
#'
#' @section Technical details:
#' The covariance between the estimates at quantiles `a` and `b` is `(min(a, b) - a b) A_a X'X A_b`. Each `A` is the
#' symmetric matrix that gives that quantile [its own covariance][summary.bqr]. Where the default interval is a
#' jackknife's, as with `cluster`, the quantiles' influences are stacked instead.
#'
#' `F` is Wald's statistic over `Df`, scaled so that it follows an F distribution. The scale and the denominator's
#' degrees of freedom, `$table$ddf`, allow for the noise in the covariance, as in Hotelling's test. They also allow for
#' the posterior mean's smoothing of the loss, which draws near quantiles together.
#'
#' @param object,... (`bqr` fits) To the same rows of one response.
#' @param joint (logical) `FALSE` tests each slope on its own or, for nested fits, each quantile.
#' @param test (string) `"Wald"`. quantreg's `"rank"` and `"anowar"` get the same test, and a note.
#' @inheritParams summary.bqr
#' @return A data frame with a row for each test, and the columns `Df`, `F` and `p.value`. Its `$table` is the
#'   same under quantreg's names.
#' @references Koenker and Bassett (1982). Robust tests for heteroscedasticity based on regression quantiles.
#'   *Econometrica* 50, 43-61.
#' @examples
#' fit <- bqr(Ozone ~ Temp + Wind, tau = c(0.25, 0.5, 0.75), data = airquality, seed = 1)
#' anova(fit)
#' anova(fit, joint = FALSE)
#' anova(update(fit, . ~ Temp), fit)
#'
#' # The effect of temperature on the interquartile range
#' contrast <- c(0, -1, 0, 0, 0, 0, 0, 1, 0)
#' variance <- drop(contrast %*% vcov(fit, joint = TRUE) %*% contrast)
#' c(estimate = sum(contrast * coef(fit)), se = sqrt(variance))
#' @export
anova.bqr <- function(object, ..., joint = TRUE, se = NULL, cluster = NULL, test = c("Wald", "rank", "anowar")) {
  fits <- list(object, ...)
  given <- names(fits) %||% character(length(fits))
  tuning <- given %in% c(rq_tuning, "score", "trim")
  other <- !vapply(fits, inherits, NA, "bqr") & !tuning
  if (any(other & nzchar(given))) refuse_unknown(given[other & nzchar(given)], names(formals()))
  if (any(other)) refuse("...", "fits from bqr()", fits[other][[1]])
  fits <- lapply(unname(fits[!tuning]), with_present_intervals)
  joint <- check_flag(joint, "joint")
  test <- check_choice(test, "test")
  models <- lapply(fits, function(fit) model_of(with_columns(fit)))
  check_comparable(models)
  nested <- length(fits) > 1 && length(unique(lapply(models, `[[`, "tau"))) == 1
  result <- if (nested) test_nested(fits, joint, se, cluster) else test_slopes(fits, joint, se, cluster)
  notes <- c(
    if (is_rq_se(se)) paste0("That covariance stands in for quantreg's `se = \"", se, "\"`."),
    if (test != "Wald") paste0("The Wald test stands in for quantreg's \"", test, "\" test.")
  )
  structure(result, heading = c(attr(result, "heading"), notes))
}

check_comparable <- function(models) {
  data_of <- function(model) list(model$response, as.vector(model.weights(model$design$frame)), model$family)
  for (model in models) {
    check_supported(model, "anova")
    if (length(least_squares(model$spec$root)$aliased) > 0) abort("anova() needs columns that are not aliased.")
    if (!identical(covariance_labels(model$design), covariance_labels(models[[1]]$design))) {
      abort("anova() tests fixed effects, so the fits must share their group terms. Compare those with loo().")
    }
    if (!isTRUE(all.equal(data_of(model), data_of(models[[1]]), check.attributes = FALSE))) {
      abort("The fits must share their response, rows, weights and censoring. Missing values can drop different rows.")
    }
  }
}

test_slopes <- function(fits, joint, se, cluster) {
  fits <- lapply(fits, with_columns)
  model <- model_of(fits[[1]])
  tau <- unlist(lapply(fits, function(fit) model_of(fit)$tau))
  if (length(tau) == 1) abort("anova() compares several values of `tau`, or nested fits as in anova(small, large).")
  same <- function(fit) identical(model_of(fit)$spec[c("x", "lower")], model$spec[c("x", "lower")])
  if (anyDuplicated(tau) || !all(vapply(fits, same, NA))) {
    abort("anova() compares one model at different values of `tau`, or nested models at the same ones.")
  }
  check_supported(model, "equal_slopes")
  x <- model$spec$x
  constant <- within_span(x, matrix(1, nrow(x)))
  if (is.null(constant) || ncol(x) == 1) abort("Equal slopes need a model with an intercept and a slope.")
  slopes <- if (joint) list("All slopes" = restrictions(x, constant)) else each_slope(model)
  found <- stacked_estimates(fits, se, cluster)
  steps <- diff(diag(length(tau)))
  tests <- lapply(slopes, function(rows) wald_test(steps, rows, found))
  anova_table(tests, found, paste("Equal slopes at tau =", listing(tau_text(tau), "", 9)), model)
}

each_slope <- function(model) {
  if (attr(model$design$terms, "intercept") == 0) abort("`joint = FALSE` needs a formula with an intercept.")
  identity <- diag(length(model$coefficients))
  lapply(setNames(seq_len(nrow(identity)), model$coefficients)[-1], function(j) identity[j, , drop = FALSE])
}

test_nested <- function(fits, joint, se, cluster) {
  models <- lapply(fits, function(fit) model_of(with_columns(fit)))
  largest <- which.max(vapply(models, function(model) length(model$coefficients), 0))
  model <- models[[largest]]
  found <- stacked_estimates(fits[largest], se, cluster)
  x <- model$spec$x
  picks <- diag(length(model$tau))
  picks <- if (joint) list(picks) else lapply(seq_along(model$tau), function(k) picks[k, , drop = FALSE])
  tests <- lapply(models[-largest], function(small) {
    offset <- rep_len(design_offset(small$design) - design_offset(model$design), nrow(model$design$frame))
    within <- within_span(x, cbind(offset[weighted_rows(model$design)], small$spec$x))
    if (is.null(within) || ncol(within) > ncol(x)) abort("The fits are not nested: one must add terms to the others.")
    rows <- restrictions(x, within[, -1, drop = FALSE])
    found$mean <- found$mean - within[, 1]
    labels <- trimws(paste(deparse1(design_formula(small$design)), if (length(picks) > 1) tau_labels(model$tau)))
    setNames(lapply(picks, function(pick) wald_test(pick, rows, found)), labels)
  })
  anova_table(do.call(c, tests), found, paste("Smaller models at tau =", listing(tau_text(model$tau), "", 9)), model)
}

# The rows R for which R beta is zero just when beta is a combination of the columns of `allowed`. They are found
# where the columns of `x` are orthonormal, so that their units do not matter.
restrictions <- function(x, allowed) {
  root <- triangle(x)
  crossprod(qr.Q(qr(root %*% allowed, LAPACK = TRUE), complete = TRUE)[, -seq_len(ncol(allowed)), drop = FALSE], root)
}

anova_table <- function(tests, found, title, model) {
  table <- do.call(rbind, unname(tests))
  rownames(table) <- make.unique(names(tests))
  kind <- found$label %||% found$kind
  heading <- c(
    title, deparse1(design_formula(model$design)), paste0("Wald test, with the ", kind, " covariance."),
    if (any(table$crowded)) "Caution: few rows lie beyond a quantile for so many terms, so p-values can be too small."
  )
  structure(table[1:3], residual_df = table$residual, heading = heading, class = c("anova.bqr", "data.frame"))
}

#' @export
print.anova.bqr <- function(x, digits = 4, ...) {
  if (!is.null(attr(x, "heading"))) cat(attr(x, "heading"), "", sep = "\n")
  print.data.frame(x, digits = digits, ...)
}

#' @export
`$.anova.bqr` <- function(x, name) {
  if (name != "table") return(NextMethod())
  data.frame(ndf = x$Df, ddf = attr(x, "residual_df"), Tn = x[["F"]], pvalue = x$p.value, row.names = rownames(x))
}
