# The Box-Cox transform in bqr(). See ?"bqr-boxcox".
#
# The coefficients change enormously with lambda, unless the response is near 1. So the sampler works with the response
# over its geometric mean, `level`, and its draws are then turned into the model's.

box_cox_program <- function(x, level) {
  node <- function(kind, uses = NULL, values = NULL) list(kind = kind, uses = as.double(uses), values = values)
  nodes <- list(
    node("linear", 1, unname(x)), node("parameter", ncol(x) + 1), node("boxcox", 1:2), node("data", NULL, level),
    node("*", 3:4)
  )
  list(rows = as.double(nrow(x)), nodes = nodes)
}

box_cox_model <- function(design, response, data, settings) {
  x <- data$spec$x
  y <- data$y
  if (!is.null(model.offset(design$frame))) abort("`transform = \"boxcox\"` does not take an offset.")
  if (min(y) <= 0) {
    abort(
      "`transform = \"boxcox\"` needs a positive response, but `", response_name(design), "` is ", show_values(min(y)),
      " in row ", rownames(x)[which.min(y)], ". Add a constant to it, or fit a smooth instead."
    )
  }
  refuse_constant(y, response_name(design))
  refuse_aliased(list(aliased = aliased_columns(triangle(x))), colnames(x), nrow(x), "Drop columns.")
  constant <- within_span(x, matrix(1, nrow(x)))
  design$curve <- list(level = if (is.null(constant)) 1 else exp(mean(log(y))), constant = drop(constant %||% 0))
  start <- c(quantile_fit(x, log(y / design$curve$level), 0.5)$coefficients, 0)
  names(start) <- make.unique(c(colnames(x), "lambda"))
  free <- seq_along(start) < length(start)
  asked <- settings$likelihood
  if (asked == "auto") settings$likelihood <- "calibrated"
  built <- suppressWarnings(
    curve_spec(design, data, settings, start, normal_rows(0.5 * !free, ifelse(free, Inf, 2)), free),
    classes = if (asked == "auto") c("quantmc_ties", "quantmc_few_rows") else character()
  )
  model <- curve_model(design, response, settings, built, names(start), "Box-Cox")
  if (model$likelihood == "calibrated") model$default_se <- "posterior"
  model
}

check_box_cox_fit <- function(fit) {
  if (length(aliased_columns(triangle(fit$slopes))) > 0) {
    abort(
      "The data say nothing of the Box-Cox `lambda`, as any value of it fits them equally well. It needs a numeric ",
      "predictor with three or more values and an effect, or two factors without their interaction."
    )
  }
}

box_cox_columns <- function(curve, draws, count) {
  lambda <- draws[, count]
  log_level <- log(curve$level)
  shift <- ifelse(lambda == 0, log_level, expm1(lambda * log_level) / lambda)
  own <- seq_len(count - 1)
  draws[, own] <- exp(lambda * log_level) * draws[, own] + outer(shift, rep_len(curve$constant, count - 1))
  draws
}
