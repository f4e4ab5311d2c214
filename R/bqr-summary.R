#' Estimates and intervals of a quantile regression
#'
#' The estimate is the posterior mean. Its uncertainty is of three kinds.
#'
#' * `"adjusted"` corrects for the working likelihood. With `C` the posterior covariance, the
#'   covariance is `C (tau (1 - tau) / sigma^2 * sum(w^2 x x') + B) C`. Here `sigma` is at its posterior
#'   mean, or each row's calibrated scale, and `B` is the precision of a normal prior, so that a dominant prior
#'   gives back `C`. With many columns the first term is reduced, as the posterior mean smooths the loss. It is the
#'   default for continuous and Powell fits with a flat or normal prior, and is not defined for others.
#'   For Powell's model the sum is over the rows whose fitted quantile is uncensored.
#' * `"posterior"` is the spread of the draws, with equal-tailed intervals. Under the `"laplace"`
#'   [likelihood][bqr-likelihood] it is right only if the errors really are asymmetric Laplace, and is often too
#'   narrow. It is the default under selection and shrinkage, whose scale is calibrated, and under the
#'   [joint likelihood][bqr-joint].
#' * `"jackknife"` is the infinitesimal jackknife. A row's influence is the posterior covariance of the
#'   coefficients with its log likelihood, and the covariance is the sum of the centred influences'
#'   outer products. With `cluster`, influences are first summed within clusters. It is the default for binary
#'   and latent censored fits. For these it adds the prior's share, `C B C`. A binary fit's influences are raised
#'   for leverage, and a censored one allows for a bias from the Laplace shape of up to 0.75 standard errors.
#'
#' [Group effects][bqr-groups] have an adjustment of their own, and `summary()` adds their table as `groups`.
#' [Smooths][bqr-smooths] default to the posterior, and have a table, `smooths`, in place of their coefficients.
#'
#' Adjusted and jackknife intervals are the estimate plus or minus a multiple of the standard error,
#' from a t distribution. For `N` rows and `p` coefficients, the adjusted interval has `N - p` degrees of
#' freedom. The jackknife's variance is noisier, and has `1 / (1 / (G - 1) + 0.5 / sqrt(m))`, where `G` counts
#' the clusters (or rows), and `m = N min(tau, 1 - tau) - min(p, 4)` is at least 1. For a binary fit it has `G - 1`.
#' With about ten rows beyond a quantile that lies near an edge of the errors' range, adjusted intervals are a
#' little too wide.
#'
#' A binary response fixes the coefficients only up to a factor, which differs between quantiles and with the
#' errors' shape. Read their signs and ratios; [calibrate()] gives intervals for ratios.
#'
#' @param object,x (`bqr` fit) From [bqr()]; for the second `print()`, its summary.
#' @param se (string or `NULL`) `"adjusted"`, `"posterior"` or `"jackknife"`. `NULL` takes the default.
#'   quantreg's names work too, and give its tables; see [from-quantreg].
#' @param cluster (vector, one-sided formula, column name or `NULL`) Groups of rows whose errors may be
#'   correlated. It implies `se = "jackknife"`.
#' @param level (number) The level of the intervals.
#' @param covariance (logical) Whether to give quantreg's table, with the covariance matrix as `cov`.
#' @param alpha (number or `NULL`) One minus `level`, as quantreg has it.
#' @param tau (numeric vector or `NULL`) For a [joint][bqr-joint] fit, any quantiles in place of those fitted.
#' @param joint (logical) Whether to give one covariance matrix for all the quantiles; see [anova.bqr()].
#' @param cores (whole number) Threads for the jackknife and the diagnostics. They change no result.
#' @inheritParams summary.quantmc_fit
#' @return `coef()`: a vector, or a matrix with a column for each quantile. `vcov()`: a matrix, or a list
#'   with one for each quantile. `confint()`: a matrix with a row for each coefficient and quantile.
#'   `summary()`: a list whose matrix `coefficients` has those rows, with `se`, `level`, `tau`, `sigma`,
#'   `likelihood` and `rdf`, and a line `misfit` if [check_quantiles()] finds that the model misses the data.
#'   With several quantiles, `[[k]]` and [lapply()] give the summary of each.
#' @references Yang, Wang and He (2016). Posterior inference in Bayesian quantile regression with
#'   asymmetric Laplace likelihood. *International Statistical Review* 84, 327-344.
#' @examples
#' fit <- bqr(weight ~ Time, data = ChickWeight, tau = 0.75, seed = 1)
#' summary(fit)
#' confint(fit, se = "posterior")
#' confint(fit, cluster = ~Chick)
#' @export
summary.bqr <- function(object, se = NULL, cluster = NULL, level = 0.95, ..., covariance = FALSE, alpha = NULL,
                        cores = getOption("mc.cores", 1L)) {
  check_call(dots = c(rq_tuning, substring("covariance", 1, 3:9)))
  local_cores(cores)
  model <- model_of(object)
  covariance <- check_flag(abbreviated("covariance", list(...)) %||% covariance, "covariance")
  layout <- summary_layout(se, covariance)
  chosen <- if (!is.null(alpha)) 1 - check_level(alpha, "alpha") else if (!missing(level)) check_level(level)
  level <- chosen %||% if (layout == "bounds") 0.9 else level
  plotted <- chosen %||% 0.9
  uncertainty <- choose_uncertainty(model, se, cluster)
  found <- estimates(object, uncertainty)
  coefficients <- coefficient_positions(model)
  # Groups, smooths and thresholds have tables of their own.
  checked <- if (inner_width(model) > 0) seq_len(coda::nvar(object)) else coefficients
  all_checks <- diagnose(chain_list(object), checked, threads$cores)
  checks <- all_checks[match(coefficients, checked), , drop = FALSE]
  tests <- with_tests(coefficient_table(found, uncertainty, level, model), found, uncertainty)
  table <- rq_table(tests, layout) %||%
    cbind(tests[, 1:4, drop = FALSE], ESS = checks[, "ess_bulk"], Rhat = checks[, "rhat"])
  if (identical(model$prior$kind, "spike_slab") && layout == "own") {
    table <- cbind(table, Inclusion = colMeans(pooled(object, coefficients) != 0))
  }
  result <- list(
    heading = heading(object), coefficients = table[plain_rows(model), , drop = FALSE],
    se = uncertainty$label %||% uncertainty$kind, level = level,
    tau = model$tau, likelihood = model$likelihood, clusters = if (!is.null(cluster)) max(uncertainty$cluster),
    beyond = if (!lacks_scale(model$family)) rows_beyond(model$rows, model$tau),
    sigma = if (!reports_jointly(model) && !is_jittered(model)) unname(sigma(object)),
    rdf = model$rows - length(model$coefficients) + lost_df(model, 1),
    call = model$call, terms = model$design$terms,
    layout = layout, note = rq_se_note(se, ...names()),
    bands = bands_of(model, coefficient_table(found, uncertainty, plotted, model), plotted, tests[, "df"])
  )
  if (has_groups(model)) result$groups <- groups_summary(object, level, as.data.frame(all_checks))
  if (has_smooths(model)) result$smooths <- smooths_summary(model, as.data.frame(all_checks))
  if (length(model$response$levels) > 2) result$cuts <- cuts_summary(object, level, all_checks)
  result$misfit <- misfit_note(object, if (!is.null(cluster)) uncertainty$cluster)
  if (covariance) result <- c(result, covariance_parts(object, found, uncertainty, se))
  structure(result, class = "summary.bqr")
}

#' @rdname summary.bqr
#' @export
print.summary.bqr <- function(x, digits = 4, ...) {
  cat(x$heading, sep = "\n")
  for (k in seq_along(x$tau)) {
    cat("\ntau = ", tau_text(x$tau[k]), if (!is.null(x[["sigma"]])) c(", sigma = ", format(x$sigma[k], digits = 4)),
        "\n", sep = "")
    print_table(quantile_rows(x$coefficients, k, length(x$tau)), digits)
    if (!is.null(x$cuts)) {
      cat("Thresholds after the first, which is 0 (posterior intervals):\n")
      print_table(if (is.list(x$cuts)) x$cuts[[k]] else x$cuts, digits)
    }
    if (is.list(x$smooths)) print_smooths(x$smooths[[k]], digits)
    if (is.list(x$groups)) print_groups(x$groups[[k]], digits)
    if (isTRUE(x$beyond[k] < 15)) {
      rows <- counted(round(x$beyond[k]), "row")
      cat("Caution: with about", rows, "beyond this quantile, intervals can be too wide or too narrow.\n")
    }
  }
  if (is.matrix(x$smooths)) print_smooths(x$smooths, digits)
  if (is.matrix(x$groups)) print_groups(x$groups, digits)
  meaning <- switch(x$se,
    adjusted = if (is.null(x$groups)) "adjusted for the working likelihood" else "adjusted by group",
    posterior = switch(x$likelihood %||% "laplace",
      calibrated = "posterior at the calibrated scale", joint = "posterior, under the joint likelihood",
      "posterior (they assume asymmetric Laplace errors)"
    ),
    jackknife = paste0("infinitesimal jackknife", if (!is.null(x$clusters)) paste(" over", x$clusters, "clusters"))
  )
  shown <- switch(x$layout %||% "own",
    own = paste("Standard errors and", percent(x$level), "intervals"),
    bounds = paste(percent(x$level), "intervals"), tests = "Standard errors"
  )
  cat("", paste0(shown, ": ", meaning, "."), x$note, sep = "\n")
  print_misfit(x[["misfit"]])
  invisible(x)
}

#' @rdname summary.bqr
#' @export
print.bqr <- function(x, digits = 4, ...) {
  cat(heading(x), "", "Coefficients (posterior means):", sep = "\n")
  means <- coef(x)
  model <- model_of(x)
  means <- if (is.matrix(means)) means[plain_columns(model), , drop = FALSE] else means[plain_columns(model)]
  if (is_process(x)) means <- means[, spaced(ncol(means), 7), drop = FALSE]
  print_table(if (is.matrix(means)) means else `rownames<-`(t(means), ""), digits)
  if (has_smooths(model)) print_edf(model)
  invisible(x)
}

#' @rdname summary.bqr
#' @export
coef.bqr <- function(object, ..., tau = NULL) {
  check_call(dots = "complete")
  object <- at_quantiles(object, tau)
  level <- model_of(object)$ci
  if (!is.null(level) && is.null(tau)) return(rq_table(interval_table(object, NULL, NULL, level), "bounds"))
  as_fitted(coefficient_matrix(object), pad = FALSE)
}

#' @rdname summary.bqr
#' @export
vcov.bqr <- function(object, se = NULL, cluster = NULL, ..., joint = FALSE, cores = getOption("mc.cores", 1L)) {
  check_call(dots = "complete")
  local_cores(cores)
  if (check_flag(joint, "joint")) return(tcrossprod(stacked_estimates(list(object), se, cluster)$factor))
  model <- model_of(object)
  found <- estimates(object, choose_uncertainty(model, se, cluster))
  by_quantile(lapply(found, covariance_of), model$tau)
}

#' @rdname summary.bqr
#' @export
confint.bqr <- function(object, parm = NULL, level = 0.95, se = NULL, cluster = NULL, ..., tau = NULL,
                        cores = getOption("mc.cores", 1L)) {
  check_call()
  local_cores(cores)
  object <- at_quantiles(object, tau)
  model <- model_of(object)
  intervals <- interval_table(object, se, cluster, level)[, 3:4, drop = FALSE]
  if (is.numeric(parm)) parm <- model$coefficients[check_selection(parm, "parm", model$coefficients)]
  if (is.character(parm) && all(parm %in% model$coefficients)) parm <- with_tau(parm, model$tau)
  pick_rows(intervals, parm, level)
}
