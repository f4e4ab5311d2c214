#' Predictions from a quantile regression
#'
#' `predict()` gives the posterior mean of the conditional quantile or, for a binary response, of the
#' probability of success. `fitted()` does so at the fitted rows, and `residuals()` subtracts that from
#' the response.
#'
#' At one quantile, the probability of success is `1 - pald(-x'beta, tau = tau)`, which leans on the
#' Laplace errors. Over a grid of quantiles, `combine = TRUE` does without them: the probability is the
#' share of quantiles at which the latent response is positive, each quantile standing for the values
#' of `tau` nearest to it.
#'
#' @section New data:
#' A term keeps what it learned from the fitted data, such as the mean in `I(x - mean(x))` or the centre and spread in
#' `s(scale(x))`. Some terms, such as `rank(x)` and `ave(x, g)`, change whenever a row is added. They are known at the
#' fitted rows, and are an error at others: make such a term a column of the data. [lagged()] reads `newdata` as a
#' series of its own.
#'
#' Dates, times and durations are converted to the class, time zone and units that were fitted. Text such as
#' `"2024-03-01"` serves for a date.
#'
#' @param object (`bqr` fit) From [bqr()].
#' @param newdata (data frame or `NULL`) Where to predict; by default at the fitted rows.
#' @param type (string) `"link"` is the linear predictor, the quantile of the latent response.
#'   `"response"` is the same for a continuous response, is clamped to fixed tobit limits, and is the
#'   `"probability"` for a binary response. `"class"` is the most probable value. [Counts][bqr-count] and
#'   [ordered categories][bqr-ordinal] have their own scales.
#'   [quantreg's types][from-quantreg] work too, and a [joint][bqr-joint] fit has `"density"`, `"cdf"` and `"survival"`.
#' @param interval (string) `"confidence"` adds an interval for the quantile or probability.
#' @param rearrange (logical) Sort each row's predictions, so that the quantiles do not cross.
#' @param combine (logical) Combine a binary fit's quantiles into one probability or class.
#' @param se.fit (logical) Whether to return a list of the `fit`, its standard errors `se.fit` and their `df`, as
#'   [predict.lm()] does. `df` has a value for each row if they differ. It needs a fit at one quantile.
#' @param stepfun (logical) Whether to give each row's quantiles as a function of tau; see [from-quantreg].
#' @param na.action (function) What to do about missing values in `newdata`.
#' @param at (numeric vector or `NULL`) Values of the response for those three types. By default it is a grid,
#'   which for a censored response stays within follow-up.
#' @param re.form (`NULL`, `NA` or formula) Which [group effects][bqr-groups] to add: all, none for a typical group, or
#'   those named, as in `~ (1 | g)`.
#' @param allow.new.levels (logical) Whether a new or missing label is a new group. Its estimate is that of a typical
#'   group, and its interval allows for its unknown effects.
#' @param marginal (logical) Whether to give the quantile, or the probability, across groups: that of a row from a group
#'   picked at random. Factors that `re.form` names stay fixed.
#' @inheritParams summary.bqr
#' @return A vector, or a matrix with a column for each quantile. With an interval, a matrix with the
#'   columns `fit`, `lwr` and `upr`, or a list with one for each quantile. Classes come as the
#'   response's own values, in a data frame if there are several quantiles.
#' @references Kordas (2006). Smoothed binary regression quantiles. *Journal of Applied Econometrics*
#'   21, 387-407.
#'
#'   Chernozhukov, Fernández-Val and Galichon (2010). Quantile and probability curves without crossing.
#'   *Econometrica* 78, 1093-1125.
#' @examples
#' fit <- bqr(dist ~ speed, tau = c(0.25, 0.75), data = cars, seed = 1)
#' predict(fit, data.frame(speed = c(10, 20)), interval = "confidence")
#' @examplesIf requireNamespace("MASS")
#' grid <- bqr(type ~ glu + bmi, tau = 1:9 / 10, data = MASS::Pima.tr, family = "binary", seed = 1)
#' table(predict(grid, MASS::Pima.te, type = "class", combine = TRUE), MASS::Pima.te$type)
#' @export
predict.bqr <- function(object, newdata = NULL, type = c("response", "link", "probability", "class"),
                        interval = c("none", "confidence"), level = 0.95, se = NULL, cluster = NULL,
                        rearrange = FALSE, combine = FALSE, ..., se.fit = FALSE, stepfun = FALSE, na.action = na.pass,
                        tau = NULL, at = NULL, re.form = NULL, allow.new.levels = FALSE, marginal = FALSE) {
  check_call(dots = c(rq_tuning, if (identical(type, "fhat")) "h"))
  object <- at_quantiles(object, tau)
  model <- model_of(object)
  interval <- check_choice(interval, "interval") == "confidence"
  choice <- group_choice(model, re.form, allow.new.levels, marginal)
  if (!identical(na.action, na.pass)) newdata <- complete_rows(model$design, newdata, na.action)
  if (is_one_of(type, curve_types)) {
    if (!is.null(se) || !is.null(cluster)) abort("These curves have posterior intervals only: drop `se` and `cluster`.")
    return(predict_curves(object, newdata, type, at, if (interval) check_level(level), choice))
  }
  if (!is.null(at)) abort("`at` goes with a `type` of ", listing(curve_types, "\""), ".")
  if (check_flag(stepfun, "stepfun") || is_one_of(type, c("Fhat", "fhat"))) {
    return(predict_functions(object, newdata, type, rearrange, list(...)[["h"]], re.form = re.form,
                             allow.new.levels = allow.new.levels, marginal = marginal))
  }
  if (!missing(se.fit) && length(model$tau) > 1) abort("`se.fit`, and so geom_smooth(), needs a fit at one `tau`.")
  as_rq <- is_one_of(type, rq_intervals) || is_rq_se(se)
  if (is_one_of(type, c(rq_intervals, "Qhat"))) type <- "response"
  request <- list(
    type = check_choice(type, "type"), interval = interval,
    rearrange = check_flag(rearrange, "rearrange"), combine = check_flag(combine, "combine"),
    level = check_level(level), ends = if (as_rq) c("lower", "higher") else c("lwr", "upr")
  )
  request$type <- check_prediction(request$type, model, request$interval, request$rearrange, request$combine)
  uncertainty <- choose_uncertainty(model, se, cluster)
  rows <- design_rows(model$design, newdata, compact = TRUE)
  rows <- c(rows, list(groups = group_rows(model, newdata, choice), own = is.null(newdata), newdata = newdata))
  values <- predictions(object, rows, request, uncertainty)
  if (!check_flag(se.fit, "se.fit")) return(values)
  c(list(fit = values), prediction_errors(object, rows, request$type, uncertainty))
}

# By the delta method for a probability, and zero where a tobit response is clamped.
prediction_errors <- function(fit, rows, type, uncertainty) {
  if (type == "class") abort("There is no `se.fit` for classes.")
  model <- model_of(fit)
  if (model$family %in% c("count", "ordinal") && type != "link") {
    abort("The quantile of a count or category moves in steps, so `se.fit` needs `type = \"link\"`.")
  }
  estimate <- estimates(fit, uncertainty)[[1]]
  finish <- function(errors, df = row_df(rows, estimate)) {
    shaped <- function(values) as_fitted(replace(errors, TRUE, values), model$design, pad = rows$own)
    list(se.fit = shaped(errors), df = if (length(unique(df)) > 1) shaped(df) else c(df, estimate$df)[1])
  }
  if (!is.null(rows$groups)) {
    return(finish(group_intervals(fit, rows, 1, 0.9, type != "probability", uncertainty)[, 3, drop = FALSE]))
  }
  if (is_curved(model)) {
    found <- curve_intervals(estimate, uncertainty, 0.9, rows, model$design)
    return(finish(`rownames<-`(found[, 3, drop = FALSE], rownames(rows$x)), found[, 4]))
  }
  link <- t(fitted_draws(rows, t(estimate$mean))) + rows$offset
  slope <- switch(type,
    link = 1, response = clamper(model, rows$own)(link) == link, probability = success_slope(link, model$tau)
  )
  finish(replace(link, TRUE, slope * row_errors(rows, estimate)))
}

predictions <- function(object, rows, request, uncertainty) {
  model <- model_of(object)
  type <- request$type
  finish <- function(values) as_fitted(values, model$design, pad = rows$own)

  link <- type %in% c("response", "link")
  if (is_ordinal(model) && !link) return(predict_categories(object, rows, type, finish))
  observe <- if (type == "response") observer(object, rows$own) else function(values, k) values
  if (is_ordinal(model) && type == "response") {
    finish <- function(values) as_categories(as_fitted(values, model$design, pad = rows$own), model)
  }
  means <- if (is.null(rows$groups)) linear_predictions else group_predictions
  if (is_curved(model)) means <- curve_predictions
  values <- if (link) observe(means(object, rows)) else success(object, rows, request$combine)
  arrange <- if (request$rearrange) sort_rows else identity
  values <- arrange(values)
  if (type == "class") return(as_categories(1 + (finish(values) > 0.5), model))
  if (!request$interval) return(finish(values))

  ends <- Map(observe, prediction_intervals(object, rows, uncertainty, request$level, link), seq_along(model$tau))
  end <- function(j) arrange(do.call(cbind, lapply(ends, function(both) both[, j])))
  all <- cbind(values, end(1), end(2))
  one <- function(k) finish(`colnames<-`(all[, k + 0:2 * ncol(values), drop = FALSE], c("fit", request$ends)))
  by_quantile(lapply(seq_along(model$tau), one), model$tau)
}

# For each quantile, a matrix whose first two columns are the intervals: of the quantile if `link`, or else of the
# chance of a success.
prediction_intervals <- function(fit, rows, uncertainty, level, link) {
  model <- model_of(fit)
  if (!is.null(rows$groups)) {
    return(lapply(seq_along(model$tau), function(k) group_intervals(fit, rows, k, level, link, uncertainty)))
  }
  if (is_joint(model) && uncertainty$kind == "posterior") {
    return(lapply(model$tau, joint_intervals, model = model, rows = rows, level = level))
  }
  if (is_curved(model)) {
    return(lapply(estimates(fit, uncertainty), curve_intervals, uncertainty, level, rows, model$design))
  }
  ends <- lapply(estimates(fit, uncertainty), linear_intervals, uncertainty, level, rows)
  if (link) ends else Map(success_probability, ends, model$tau)
}

linear_predictions <- function(fit, rows) {
  model <- model_of(fit)
  if (!is_joint(model)) return(t(fitted_draws(rows, t(coefficient_matrix(fit)))) + rows$offset)
  values <- joint_quantiles(model, rows, model$tau)
  colnames(values) <- tau_labels(model$tau)
  if (is.null(model[["moved"]])) values else values + rows$x %*% model$moved
}

check_prediction <- function(type, model, interval, rearrange, combine) {
  binary <- model$family == "binary"
  if (binary && type == "response") type <- "probability"
  if (type == "link" && is_box_cox(model)) abort("A Box-Cox fit predicts in the response's units: drop `type`.")
  link <- type %in% c("response", "link")
  if (!lacks_scale(model$family) && !link) abort("`type = \"", type, "\"` needs a binary or ordinal `family`.")
  check_prediction_options(type, link, binary, length(model$tau), interval, rearrange, combine)
  type
}

check_prediction_options <- function(type, link, binary, quantiles, interval, rearrange, combine) {
  if (combine && (link || !binary || quantiles < 2)) {
    abort("`combine` gives probabilities or classes, from a binary fit at several quantiles such as `tau = 1:9 / 10`.")
  }
  if (interval && (combine || type == "class" || !link && !binary)) {
    abort("There is no `interval` for classes, their probabilities or combined quantiles.")
  }
  if (rearrange && !link) abort("`rearrange` sorts quantiles: for a binary fit, use it with `type = \"link\"`.")
}

sort_rows <- function(values) {
  values[] <- matrix(values[order(row(values), values)], nrow(values), byrow = TRUE)
  values
}

#' @rdname predict.bqr
#' @export
fitted.bqr <- function(object, ...) {
  check_call()
  predict(object)
}

#' @rdname predict.bqr
#' @export
residuals.bqr <- function(object, ...) {
  check_call(dots = if (identical(list(...)[["type"]], "response")) "type")
  naresid(na.action(object), model_of(object)$response$y) - as_numbers(fitted(object), model_of(object))
}
