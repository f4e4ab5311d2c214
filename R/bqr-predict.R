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
#' @param object (`bqr` fit) From [bqr()].
#' @param newdata (data frame or `NULL`) Where to predict; by default at the fitted rows.
#' @param type (string) `"link"` is the linear predictor, the quantile of the latent response.
#'   `"response"` is the same for a continuous response, is clamped to fixed tobit limits, and is the
#'   `"probability"` for a binary response. `"class"` is the more probable value of a binary response.
#' @param interval (string) `"confidence"` adds an interval for the quantile or probability.
#' @param rearrange (logical) Sort each row's predictions, so that the quantiles do not cross.
#' @param combine (logical) Combine a binary fit's quantiles into one probability or class.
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
                        rearrange = FALSE, combine = FALSE, ...) {
  check_call()
  model <- model_of(object)
  type <- check_choice(type, "type")
  interval <- check_choice(interval, "interval") == "confidence"
  rearrange <- check_flag(rearrange, "rearrange")
  type <- check_prediction(type, model, interval, rearrange, check_flag(combine, "combine"))
  uncertainty <- choose_uncertainty(model, se, cluster)
  level <- check_level(level)
  rows <- design_rows(model$design, newdata)
  finish <- function(values) as_fitted(values, model$design, pad = is.null(newdata))

  clamp <- if (type == "response") clamper(model, is.null(newdata)) else identity
  link <- type %in% c("response", "link")
  values <- if (link) clamp(rows$x %*% coefficient_matrix(object) + rows$offset) else success(object, rows, combine)
  arrange <- if (rearrange) sort_rows else identity
  values <- arrange(values)
  if (type == "class") return(as_classes(finish(values), model))
  if (!interval) return(finish(values))

  ends <- Map(function(estimate, tau) {
    ends <- linear_intervals(estimate, uncertainty, level, rows)
    if (link) clamp(ends) else success_probability(ends, tau)
  }, estimates(object, uncertainty), model$tau)
  end <- function(j) arrange(do.call(cbind, lapply(ends, function(both) both[, j])))
  all <- cbind(values, end(1), end(2))
  one <- function(k) finish(`colnames<-`(all[, k + 0:2 * ncol(values), drop = FALSE], c("fit", "lwr", "upr")))
  by_quantile(lapply(seq_along(model$tau), one), model$tau)
}

check_prediction <- function(type, model, interval, rearrange, combine) {
  binary <- model$family == "binary"
  if (binary && type == "response") type <- "probability"
  link <- type %in% c("response", "link")
  if (!binary && !link) abort("`type = \"", type, "\"` needs a fit with `family = \"binary\"`.")
  if (combine && (link || length(model$tau) < 2)) {
    abort("`combine` gives probabilities or classes, from a binary fit at several quantiles such as `tau = 1:9 / 10`.")
  }
  if (interval && (combine || type == "class")) abort("There is no `interval` for classes or combined quantiles.")
  if (rearrange && !link) abort("`rearrange` sorts quantiles: for a binary fit, use it with `type = \"link\"`.")
  type
}

# Limits that differ between rows are known only for the fitted rows.
clamper <- function(model, fitted_rows) {
  known <- function(limit, none) if (length(limit) == 1 || fitted_rows) limit %||% none else none
  left <- known(model$response$left, -Inf)
  right <- known(model$response$right, Inf)
  if (model$family == "tobit") function(values) pmin(pmax(values, left), right) else identity
}

success_probability <- function(link, tau) {
  tail <- exp(-check_loss(-link, tau))
  ifelse(link > 0, 1 - tau * tail, (1 - tau) * tail)
}

success <- function(fit, rows, combine) {
  tau <- model_of(fit)$tau
  each <- lapply(seq_along(tau), function(k) {
    chance <- function(link) colMeans(if (combine) link > 0 else success_probability(link, tau[k]))
    over_draws(rows, quantile_draws(fit, k)$coefficients, chance)
  })
  values <- matrix(unlist(each), nrow(rows$x), length(tau), dimnames = list(rownames(rows$x), tau_labels(tau)))
  if (combine) values %*% diff(c(0, (tau[-1] + tau[-length(tau)]) / 2, 1)) else values
}

as_classes <- function(probabilities, model) {
  levels <- model$response$levels
  if (is.character(levels)) levels <- factor(levels, levels)
  classify <- function(probability) setNames(levels[1 + (probability > 0.5)], names(probability))
  if (!is.matrix(probabilities)) return(classify(probabilities))
  classes <- as.data.frame(probabilities)
  classes[] <- lapply(classes, classify)
  classes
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
  check_call()
  naresid(na.action(object), model_of(object)$response$y) - fitted(object)
}
