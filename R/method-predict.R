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
  request$type <- check_prediction(request, model)
  uncertainty <- choose_uncertainty(model, se, cluster)
  rows <- design_rows(model$design, newdata, compact = TRUE)
  rows <- c(rows, list(groups = group_rows(model, newdata, choice), own = is.null(newdata), newdata = newdata))
  values <- predictions(object, rows, request, uncertainty)
  if (!check_flag(se.fit, "se.fit")) return(values)
  c(list(fit = values), prediction_errors(object, rows, request$type, uncertainty))
}

prediction_errors <- function(fit, rows, type, uncertainty) {
  if (type == "class") abort("There is no `se.fit` for classes.")
  model <- model_of(fit)
  if (type != "link") check_supported(model, "slope")
  estimate <- estimates(fit, uncertainty)[[1]]
  found <- terms_of(model)$errors(fit, rows, type, estimate, uncertainty)
  df <- found$df %||% row_df(rows, estimate)
  shaped <- function(values) as_fitted(replace(found$se, TRUE, values), model$design, pad = rows$own)
  list(se.fit = shaped(found$se), df = if (length(unique(df)) > 1) shaped(df) else c(df, estimate$df)[1])
}

predictions <- function(object, rows, request, uncertainty) {
  model <- model_of(object)
  family <- family_of(model)
  terms <- terms_of(model)
  response <- request$type == "response"
  link <- response || request$type == "link"
  finish <- function(values) {
    values <- as_fitted(values, model$design, pad = rows$own)
    if (response) family$labelled(values, model) else values
  }
  if (!link && !request$interval) return(family$chances(object, rows, request, finish))
  observe <- if (response) family$observer(object, rows$own) else function(values, k) values
  arrange <- if (request$rearrange) sort_rows else identity
  values <- arrange(if (link) observe(terms$means(object, rows)) else success(object, rows, FALSE))
  if (!request$interval) return(finish(values))
  ends <- Map(observe, terms$intervals(object, rows, uncertainty, request$level, link), seq_along(model$tau))
  end <- function(j) arrange(do.call(cbind, lapply(ends, function(both) both[, j])))
  all <- cbind(values, end(1), end(2))
  one <- function(k) finish(`colnames<-`(all[, k + 0:2 * ncol(values), drop = FALSE], c("fit", request$ends)))
  by_quantile(lapply(seq_along(model$tau), one), model$tau)
}

# Returns the `type` that is meant.
check_prediction <- function(request, model) {
  types <- family_of(model)$predicts
  type <- if (request$type == "response") types[1] else request$type
  if (!type %in% types) abort("`type = \"", type, "\"` needs a binary or ordinal `family`.")
  if (type == "link") check_supported(model, "link")
  link <- type %in% c("response", "link")
  one_chance <- types[1] == "probability"
  if (request$combine && (link || !one_chance || length(model$tau) < 2)) {
    abort("`combine` gives probabilities or classes, from a binary fit at several quantiles such as `tau = 1:9 / 10`.")
  }
  if (request$interval && (request$combine || !link && type != types[1])) {
    abort("There is no `interval` for classes, their probabilities or combined quantiles.")
  }
  if (request$rearrange && !link) abort("`rearrange` sorts quantiles: for a binary fit, use it with `type = \"link\"`.")
  type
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
