#' Quantile autoregression of several series
#'
#' Models each column of `y` in turn as [qar()] does, given the lags of all columns and the current values of the
#' columns before it. So the order of the columns matters: put first those that move the others within a period.
#'
#' A column's fitted quantiles, residuals and [back-test][backtest] are given those current values too. Forecasts are
#' not: they come from paths simulated for all columns together. The priors follow the data's units, as in
#' [qar-dynamics]. Each column's outliers and ties are treated as in [qar()].
#'
#' @param y (numeric matrix, data frame, `ts`, `zoo` or `xts`) The series, in two columns or more.
#' @param order (whole number) The number of lags, from 0.
#' @param object,x (`qvar` fit) From `qvar()`.
#' @param tau (numeric vector) The quantiles.
#' @param newdata (numeric matrix, data frame or `NULL`) Rows that follow the series.
#' @param type (string) The kind of plot: `"quantiles"`, `"qq"` or `"forecast"` for each series as in [plot.qar()], or
#'   any of [plot.quantmc_fit()].
#' @param nsim (whole number) How many replicates.
#' @inheritParams qar
#' @inheritParams predict.qar
#' @return A [fit][quantmc_fit] whose columns are named after their series. In `DAX:a1` and `DAX:SMI.1` the predictor is
#'   the first lag of DAX or SMI, and in `SMI:DAX` it is the current value of DAX. `fitted()` and `predict()` give a
#'   list with what [fitted.qar()] and [predict.qar()] would for each series, and `residuals()` a matrix. `simulate()`
#'   gives a list of matrices.
#' @seealso [qvar_select()], [backtest()]
#' @examples
#' returns <- 100 * diff(log(EuStockMarkets[1:500, c("DAX", "SMI")]))
#' fit <- qvar(returns, order = 1, n = 2000, seed = 1)
#' fit
#' predict(fit, n.ahead = 2, tau = c(0.05, 0.95))
#' plot(fit, "forecast")
#' @export
qvar <- function(y, order = 1, family = "logistic", ..., scale = c("constant", "arch", "garch"), xreg = NULL, n = 4000,
                 burnin = NULL, thin = 1, chains = 1, cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL,
                 progress = interactive(), outliers = c("replace", "keep")) {
  check_call()
  settings <- list(method = "auto", scale = check_choice(scale, "scale"), family = check_family(family))
  outliers <- check_choice(outliers, "outliers")
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  order <- check_count(order, "order", least = 0)
  series <- check_series(y, order, columns = NULL)
  if (ncol(series) < 2) abort("`y` has one column, and qvar() needs several: use qar().")
  xreg <- check_xreg(xreg, "xreg", nrow(series))
  cleaned <- without_spikes(series, order, xreg, outliers)
  series <- cleaned$series
  settings$family <- family_for_ties(series, colnames(series), order, settings)
  equations <- lapply(setNames(seq_len(ncol(series)), colnames(series)), function(j) {
    qar_model(series[, j], order, equation_xreg(series, j, order, xreg), settings, colnames(series)[j])
  })
  columns <- Map(function(name, own) paste0(name, ":", own$columns), names(equations), equations)
  model <- list(
    title = sub("order", paste(ncol(series), "series, of order"), equations[[1]]$title),
    notes = paste(c(counted(nrow(series), "row"), paste(settings$scale, "scale"), replaced_note(cleaned$replaced)),
                  collapse = "; "),
    columns = unname(unlist(columns)), replaced = cleaned$replaced,
    order = order, xreg = xreg, series = series, equations = lapply(equations, without, "spec"), call = match.call(),
    spec = list(kind = "qar", equations = lapply(equations, `[[`, "spec")), advice = sampler_advice("auto"),
    always_accepts = equations[[1]]$always_accepts
  )
  run_sampler(model, run, "qvar", burnin = max(vapply(equations, qar_burnin, 0)))
}

# What column `j` depends on, beside its own lags. Lags from before the first row are never read.
equation_xreg <- function(series, j, order, xreg) {
  values <- matrix(series, nrow(series), dimnames = list(NULL, colnames(series)))
  lag <- function(k) {
    rows <- pmax(seq_len(nrow(values)) - k, 1)
    `colnames<-`(values[rows, -j, drop = FALSE], paste0(colnames(values)[-j], ".", k))
  }
  all <- cbind(do.call(cbind, lapply(seq_len(order), lag)), values[, seq_len(j - 1), drop = FALSE], xreg)
  if (ncol(all) > 0) `colnames<-`(all, make.unique(colnames(all)))
}

# The `newdata` and `newxreg` of each series' equation, from those of the whole model.
equation_data <- function(model, newdata, newxreg) {
  if (is.null(newdata)) return(rep(list(list(newdata = NULL, newxreg = newxreg)), ncol(model$series)))
  later <- check_later(newdata, model$series)
  xreg <- rbind(model$xreg, check_newxreg(newxreg, model$xreg, nrow(later)))
  lapply(seq_len(ncol(later)), function(j) {
    own <- equation_xreg(rbind(model$series, later), j, model$order, xreg)
    list(newdata = later[, j], newxreg = own[-seq_len(nrow(model$series)), , drop = FALSE])
  })
}

# Each series' equation, as a fit of qar().
equation_fits <- function(fit) {
  model <- model_of(fit)
  columns <- places(lengths(lapply(model$equations, `[[`, "columns")))
  Map(function(own, spec, columns) {
    new_fit(chain_matrices(fit, columns), c(own, list(spec = spec, run = model$run)), "qar")
  }, model$equations, model$spec$equations, columns)
}

#' @rdname qvar
#' @export
fitted.qvar <- function(object, tau = 0.5, ..., newdata = NULL, newxreg = NULL) {
  check_call()
  at <- function(fit, own) fitted(fit, tau, newdata = own$newdata, newxreg = own$newxreg)
  Map(at, equation_fits(object), equation_data(model_of(object), newdata, newxreg))
}

#' @rdname qvar
#' @export
residuals.qvar <- function(object, ...) {
  check_call()
  do.call(cbind, lapply(equation_fits(object), residuals))
}

#' @export
logLik.qvar <- function(object, ...) {
  check_call()
  as_log_lik(sum(vapply(equation_fits(object), logLik, 0)), object)
}

#' @export
log_lik.qvar <- function(object, ...) { # nolint: object_name_linter.
  check_call()
  Reduce(`+`, lapply(equation_fits(object), log_lik))
}

#' @export
nobs.qvar <- function(object, ...) length(model_of(object)$spec$equations[[1]]$y)

# Runs the `walkers` on together from the rows `past`. `shocks` has a matrix of steps by paths for each series, and so
# does the result.
walk_together <- function(walkers, past, xreg, shocks) {
  paths <- ncol(shocks[[1]])
  lags <- lapply(rev(seq_len(nrow(past))), function(t) matrix(past[t, ], ncol(past), paths))
  for (t in seq_len(nrow(shocks[[1]]))) {
    now <- matrix(0, 0, paths)
    for (j in seq_along(walkers)) {
      others <- do.call(rbind, lapply(lags, function(lag) lag[-j, , drop = FALSE]))
      walkers[[j]]$ahead(rbind(others, now, if (!is.null(xreg)) matrix(xreg[t, ], ncol(xreg), paths)))
      shocks[[j]][t, ] <- walkers[[j]]$take(shocks[[j]][t, ])
      now <- rbind(now, shocks[[j]][t, ])
    }
    lags <- c(list(now), lags)[seq_along(lags)]
  }
  shocks
}

#' @rdname qvar
#' @export
predict.qvar <- function(object, n.ahead = 1, tau = c(0.05, 0.25, 0.5, 0.75, 0.95), paths = 20000, ...,
                         newxreg = NULL) {
  check_call()
  model <- model_of(object)
  steps <- check_count(if (missing(n.ahead) && !is.null(newxreg)) NROW(newxreg) else n.ahead, "n.ahead")
  tau <- check_tau(tau)
  xreg <- check_newxreg(newxreg, model$xreg, steps)
  fits <- equation_fits(object)
  parts <- lapply(fits, qar_draws, 1000)
  repeats <- path_repeats(paths, parts[[1]], steps * length(fits))
  shocks <- with_stream(lapply(parts, random_shocks, steps, repeats), model$run$seed)
  walkers <- Map(walker_after, parts, lapply(fits, model_of), repeats)
  past <- model$series[nobs(object) + seq_len(model$order), , drop = FALSE]
  lapply(walk_together(walkers, past, xreg, shocks), function(values) {
    on_time_axis(column_quantiles(t(values), tau), model, nrow(model$series))
  })
}

#' @rdname qvar
#' @export
simulate.qvar <- function(object, nsim = 1, seed = NULL, ...) {
  check_call()
  model <- model_of(object)
  fits <- equation_fits(object)
  first <- model$series[seq_len(model$order), , drop = FALSE]
  xreg <- model$xreg[model$order + seq_len(nobs(object)), , drop = FALSE]
  replicates(object, nsim, seed, length(model$series), frame = identity, function(picked) {
    parts <- lapply(fits, function(fit) qar_parameters(pooled(fit)[picked, , drop = FALSE], model_of(fit)))
    walkers <- lapply(seq_along(fits), function(j) walker(parts[[j]], model_of(fits[[j]]), first[, j], NULL))
    values <- walk_together(walkers, first, xreg, lapply(parts, random_shocks, nobs(object)))
    lapply(seq_len(nsim), function(k) on_time_axis(rbind(first, sapply(values, function(one) one[, k])), model, 0))
  })
}

#' @rdname qvar
#' @export
plot.qvar <- function(x, type = "draws", tau = c(0.05, 0.5, 0.95), n.ahead = 10, ..., newxreg = NULL) {
  type <- check_plot_type(type, c("quantiles", "qq", "forecast"))
  if (!type %in% c("quantiles", "qq", "forecast")) return(plot.quantmc_fit(x, type, ...))
  fits <- equation_fits(x)
  steps <- if (missing(n.ahead) && !is.null(newxreg)) NROW(newxreg) else n.ahead
  fans <- if (type == "forecast") predict(x, steps, fan_levels, newxreg = newxreg)
  in_panels(length(fits), user = list(...), function(j) {
    user <- utils::modifyList(list(main = names(fits)[j]), list(...))
    switch(type,
      quantiles = plot_series(fits[[j]], sort(check_tau(tau)), user),
      qq = plot_qq(fits[[j]], user),
      forecast = plot_forecast(fits[[j]], fans[[j]], user)
    )
  })
  invisible(x)
}
