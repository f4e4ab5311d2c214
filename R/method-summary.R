#' Estimates and intervals of a quantile regression
#'
#' `summary()` gives each coefficient's posterior mean, with a standard error and an interval. It adds a caution when
#' few rows lie beyond a quantile, when a coefficient rests on few rows or clusters, and when the model
#' [misses the data][check_quantiles].
#'
#' There are three kinds of interval. Most people need only the default, and `cluster` if rows come in groups.
#'
#' * `"adjusted"` is a confidence interval for what [quantreg::rq()] estimates: the line with the least check loss. It
#'   holds whether or not the quantile is truly linear, and whatever the errors' shape or spread. It is the default for
#'   continuous and Powell fits with a flat or normal prior, and is not defined for others.
#' * `"posterior"` is the spread of the draws, with equal tails. It is the default under selection and shrinkage, with
#'   [smooths][bqr-smooths], and under the [joint likelihood][bqr-joint]. Otherwise it is often too narrow, as the
#'   [working likelihood][bqr-likelihood] is not believed.
#' * `"jackknife"` asks how far the estimate would move without each row, or without each `cluster`. It needs no refits.
#'   It is the default for binary, count and ordinal fits, and for censored ones under the Laplace shape.
#'
#' Fits with [group effects][bqr-groups] differ: their default is `"adjusted"` by group, under any likelihood, and
#' `summary()` adds the tables `groups` and `shapes`. Smooths have a table, `smooths`, in place of their coefficients.
#'
#' A binary response fixes the coefficients only up to a factor, which differs between quantiles and with the
#' errors' shape. Read their signs and ratios; [calibrate()] gives intervals for ratios.
#'
#' @section Few rows or clusters:
#' The coefficient of a rare level rests on that level's rows alone, and a slope can rest on one far point or one large
#' cluster. Its interval is then widened, but can still miss more often than its level says. `summary()` names each
#' coefficient that rests on under 15 rows beyond the quantile and under a fifth of all rows, or on under 5 clusters.
#' This applies to fits that have adjusted intervals.
#'
#' @section Technical details:
#' The adjusted covariance is the sandwich `(H + s B)^-1 (J + s^2 B) (H + s B)^-1`. `B` is the precision of any normal
#' prior and `s` is the scale, so a dominant prior gives back the posterior's covariance.
#'
#' * `J = sum(w^2 psi^2 x x')`, where `psi` is `tau` for a row above the fit and `tau - 1` for one below. Each `psi^2`
#'   is averaged over the posterior, and drawn towards `tau (1 - tau)` by `h / (h + min(tau, 1 - tau))` for a leverage
#'   `h`.
#' * `H = sum(w f x x')`, where `f` is a normal kernel at the row's residual. Its width is the standard error of the
#'   row's fitted value, or the posterior's if that is larger, so `H` and the covariance are found in turn.
#' * For Powell's model both sums are over the rows whose fitted quantile is uncensored.
#' * With `cluster`, each cluster's influence is `H^-1` times its score, with its own rows taken out of `H`.
#' * Intervals use a t distribution with Satterthwaite's degrees of freedom, which differ between coefficients and
#'   between predictions. They count the rows near the fit, or the clusters, that carry each one.
#'
#' For other fits the jackknife is the infinitesimal one, and so it is without `cluster` under `"laplace"`. A row's
#' influence is the posterior covariance of the coefficients with its log likelihood, summed within any clusters. Latent
#' fits add the prior's share. A binary fit's influences are raised for leverage, and a censored one allows for a bias
#' from the Laplace shape of up to 0.75 standard errors. The degrees of freedom are `1 / (1 / (G - 1) + 0.5 / sqrt(m))`,
#' where `G` counts the clusters or rows, and `m` the rows beyond the quantile less up to 4 for the coefficients. For a
#' binary or joint fit they are `G - 1`.
#'
#' A fit saved by quantmc 0.2.0 or earlier keeps the intervals that it had. [update()] refits it with these.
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
#'   `thin` has the effective number of rows beyond the quantile, or of clusters, for each coefficient that is
#'   cautioned.
#' @references Yang, Wang and He (2016). Posterior inference in Bayesian quantile regression with
#'   asymmetric Laplace likelihood. *International Statistical Review* 84, 327-344.
#'
#'   Angrist, Chernozhukov and Fernández-Val (2006). Quantile regression under misspecification, with an application to
#'   the U.S. wage structure. *Econometrica* 74, 539-563.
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
  more <- if (layout == "own") prior_of(model$prior)$columns(object)
  if (!is.null(more)) table <- cbind(table, more[rep_len(seq_len(nrow(more)), nrow(table)), , drop = FALSE])
  result <- list(
    heading = heading(object), coefficients = table[plain_rows(model), , drop = FALSE],
    se = uncertainty$label %||% uncertainty$kind, level = level,
    tau = model$tau, likelihood = model$likelihood, clusters = if (!is.null(cluster)) max(uncertainty$cluster),
    beyond = if (family_of(model)$scaled) rows_beyond(model$rows, model$tau),
    sigma = if (supports(model, "sigma")) unname(sigma(object)),
    rdf = model$rows - length(model$coefficients) + lost_df(model, 1),
    call = model$call, terms = model$design$terms,
    layout = layout, note = c(rq_se_note(se, ...names()), attr(more, "note")),
    thin = thin_coefficients(found, model, uncertainty),
    bands = bands_of(model, coefficient_table(found, uncertainty, plotted, model), plotted, tests[, "df"])
  )
  for (part in list(terms_of(model), likelihood_of(model))) result <- c(result, part$tables(object, level, all_checks))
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
    print_thin(thin_at(x, k), !is.null(x$clusters))
  }
  if (is.matrix(x$smooths)) print_smooths(x$smooths, digits)
  if (is.matrix(x$groups)) print_groups(x$groups, digits, x[["shapes"]])
  meaning <- switch(x$se,
    adjusted = if (is.null(x$groups)) "adjusted for the working likelihood" else "adjusted by group",
    posterior = switch(x$likelihood %||% "laplace",
      calibrated = "posterior at the calibrated scale", joint = "posterior, under the joint likelihood",
      "posterior (they assume asymmetric Laplace errors)"
    ),
    jackknife = paste0("jackknife", if (!is.null(x$clusters)) paste(" over", x$clusters, "clusters"))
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
  terms_of(model)$print(model)
  invisible(x)
}

#' @rdname summary.bqr
#' @export
coef.bqr <- function(object, ..., tau = NULL) {
  check_call(dots = "complete")
  object <- at_quantiles(object, tau)
  level <- model_of(object)$ci
  if (!is.null(level) && is.null(tau)) return(rq_table(coefficient_tests(object, level = level), "bounds"))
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
  intervals <- coefficient_tests(object, se, cluster, level)[, 3:4, drop = FALSE]
  if (is.numeric(parm)) parm <- model$coefficients[check_selection(parm, "parm", model$coefficients)]
  if (is.character(parm) && all(parm %in% model$coefficients)) parm <- with_tau(parm, model$tau)
  pick_rows(intervals, parm, level)
}
