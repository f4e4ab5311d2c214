#' Box-Cox quantile regression
#'
#' With `transform = "boxcox"`, [bqr()] finds the power of a positive response whose quantile is linear. Quantiles pass
#' through any rising transform, so that of the response itself is `(1 + lambda x'beta)^(1 / lambda)`. A `lambda` of 1
#' is a straight line, and 0 is `exp(x'beta)`. The check loss is taken on the response's own scale, where fits with
#' different `lambda` are comparable. Each `tau` has its own.
#'
#' `lambda` is a column of the fit, after the coefficients. Its prior is normal with mean 0.5 and standard deviation 2,
#' and the coefficients have the weak prior of [nlbqr()]. The default likelihood is [calibrated][bqr-likelihood], with
#' posterior intervals, as those of the coefficients are skewed.
#'
#' @section Reading the fit:
#' The coefficients are in the units of the transformed response, which change with `lambda`. So do not put their means
#' into the formula: [predict()][predict.bqr] averages the quantile itself, in the response's units. They are steadiest
#' when the response is near 1. Dividing it by a typical value changes neither `lambda` nor the fitted curve.
#'
#' Where `1 + lambda x'beta` is not positive, the quantile is 0 for a positive `lambda`. For a negative one it is
#' infinite, which the fitted rows rule out, and a new row gets `NA` with a warning.
#'
#' Offsets, a `prior`, censoring, smooths and group effects are refused, as is a design that any `lambda` fits equally
#' well, such as one factor alone.
#' @references Powell (1991). Estimation of monotonic regression models under quantile restrictions. In *Nonparametric
#'   and Semiparametric Methods in Econometrics and Statistics*, 357-384. Cambridge University Press.
#' @examples
#' fit <- bqr(Volume ~ Girth + Height, data = trees, transform = "boxcox", seed = 1)
#' confint(fit, "lambda")
#' predict(fit, data.frame(Girth = 15, Height = 80), interval = "confidence")
#' @name bqr-boxcox
NULL

boxcox_term <- function(inner) {
  derive(
    inner, spec = box_cox_spec, restored = box_cox_columns, remedy = "Use fewer terms.", transformed = TRUE,
    default_se = function(model) if (model$likelihood == "calibrated") "posterior" else "adjusted",
    parameters = function(fit, k, model) {
      list(curve = inner_draws(model, k)[, seq_along(model$coefficients), drop = FALSE])
    },
    # Its prior is on other coordinates, and weak.
    own = function(model, k, draws) {
      replace(inner$own(model, k, draws), "prior", list(normal_rows(numeric(length(model$coefficients)), Inf)))
    },
    refuses = c(
      link = "A Box-Cox fit predicts in the response's units: drop `type`.",
      delta_method = "The delta method needs a quantile linear in its coefficients. Use predict(), or `vcov = FALSE`."
    )
  )
}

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

# The prior of lambda, and the `doubt` that earns a caution, are round choices.
box_cox_spec <- function(design, data, settings) {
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
  refuse_aliased(aliased_columns(triangle(x)), colnames(x), nrow(x), "Drop columns.")
  constant <- within_span(x, matrix(1, nrow(x)))
  design$curve <- list(level = if (is.null(constant)) 1 else exp(mean(log(y))), constant = drop(constant %||% 0))
  start <- c(quantile_fit(x, log(y / design$curve$level), 0.5)$coefficients, 0)
  names(start) <- make.unique(c(colnames(x), "lambda"))
  free <- seq_along(start) < length(start)
  asked <- settings$likelihood
  if (asked == "auto") settings$likelihood <- "calibrated"
  built <- suppressWarnings(
    curve_spec(design, data, settings, start, normal_rows(0.5 * !free, ifelse(free, Inf, 2)), free),
    classes = if (asked == "auto") paste0("quantmc_", c("ties", "few_rows", "row_scales")) else character()
  )
  doubt <- max(vapply(built$spec$quantiles, function(own) abs(own$start$factor[length(start), length(start)]), 0))
  if (doubt * abs(log(design$curve$level)) > 0.5) {
    built$notes <- paste0(
      "Caution: the coefficients swing with lambda. To steady them, divide the response by ",
      format(signif(design$curve$level, 1))
    )
  }
  replace(built, c("design", "kind"), list(design, "Box-Cox"))
}

check_box_cox_fit <- function(fit) {
  if (length(aliased_columns(triangle(fit$slopes))) > 0) {
    abort(
      "The data say nothing of the Box-Cox `lambda`, as any value of it fits them equally well. It needs a numeric ",
      "predictor with three or more values and an effect, or two factors without their interaction."
    )
  }
}

box_cox_columns <- function(model, draws) {
  curve <- model$design$curve
  count <- length(model$coefficients)
  lambda <- draws[, count]
  log_level <- log(curve$level)
  shift <- ifelse(lambda == 0, log_level, expm1(lambda * log_level) / lambda)
  own <- seq_len(count - 1)
  draws[, own] <- exp(lambda * log_level) * draws[, own] + outer(shift, rep_len(curve$constant, count - 1))
  draws
}
