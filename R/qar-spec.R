#' Varying scale, thresholds and predictors in an autoregression
#'
#' Three arguments of [qar()] extend its model. They combine freely. With any of them the
#' default family is `"logistic"`.
#'
#' @section Varying scale:
#' The quantile is the location plus `s[t] Q(tau)`. With `e` the value less its location, `scale = "arch"` has
#' `s[t]^2 = b0 + b1 e[t-1]^2`, and `"garch"` adds `b2 s[t-1]^2`. These columns replace `gamma`. The first scale is the
#' robust spread of the least-squares residuals.
#'
#' `Q` is shifted and stretched to have the median and quartiles of a standard normal, so the `b` mean about what they
#' do in an ordinary GARCH model. The exponential and Weibull families stay as they are, with the location at their
#' edge. They suit positive series such as durations, and not returns.
#'
#' @section Thresholds:
#' With `threshold = d` there are two sets of coefficients and scales, whose names end in `_low` and `_high`. The second
#' applies when `y[t-d]` exceeds the column `threshold`. The regimes share their shapes. The exponential and
#' Weibull families are refused, as a value that changes regime can fall past their edge.
#'
#' @section Predictors:
#' Each column of `xreg` has a coefficient. Its row `t` predicts value `t`, so lag it yourself if it is not known in
#' time. Forecasts need its later rows, as `newxreg`.
#'
#' @section Priors:
#' Unless `prior_sd` or `prior_rate` is given, the priors follow the data's units. With the series and its predictors
#' standardised, each coefficient is normal with a standard deviation of 10. The rate for `gamma`, or for
#' `sqrt((1 - b2) / b0)`, is a tenth of the first scale. `b1` and `b2` are uniform where both are positive and their sum
#' is under 1. The threshold is uniform over the values that leave each regime at least 15% of the series.
#'
#' @section Warnings:
#' A varying scale warns of a series that looks like prices, where returns are usually meant. It and a threshold warn of
#' a constant stretch, which draws a scale towards zero. Any fit warns of a gap in the times of a `zoo` or `xts` series,
#' and of [ties and outliers][qar].
#' @references Bollerslev (1986). Generalized autoregressive conditional heteroskedasticity. *Journal of Econometrics*
#'   31, 307-327.
#'
#'   Tong and Lim (1980). Threshold autoregression, limit cycles and cyclical data. *Journal of the Royal Statistical
#'   Society B* 42, 245-292.
#' @examples
#' returns <- 100 * diff(log(EuStockMarkets[, "DAX"]))
#' fit <- qar(returns[1:1200], 0, scale = "garch", n = 2000, seed = 1)
#' backtest(fit, returns[-(1:1200)], tau = 0.05)
#'
#' qar(log10(lynx), 2, threshold = 2, n = 2000, seed = 1)
#' qar(LakeHuron, 2, xreg = cbind(year = 1875:1972), n = 2000, seed = 1)
#' @name qar-dynamics
NULL

# Whether a model has one regime and one scale, so that its quantiles are linear in its columns.
is_linear <- function(model) (model$spec[["memory"]] %||% 0) == 0 && is.null(model$spec[["edges"]])

# How many values come before the first that is fitted.
skipped <- function(model) NROW(model$series) - length(model$spec$y)

# The predictors `x`, the values `y`, and those that `switch` the regime, after the first `skip` of `values`.
series_rows <- function(values, xreg, order, delay, skip = max(order, delay)) {
  lags <- embed(values, skip + 1)
  x <- cbind(1, lags[, 1 + seq_len(order), drop = FALSE], xreg[skip + seq_len(nrow(lags)), , drop = FALSE])
  c(list(x = unname(x), y = lags[, 1]), if (!is.null(delay)) list(switch = lags[, 1 + delay]))
}

# The model of one series called `name`. `settings` has its `family`, `scale`, `method`, and any `delay`, `prior_sd`
# and `prior_rate`, and the outliers `replaced`.
qar_model <- function(series, order, xreg, settings, name) {
  family <- settings$family
  if (!is.null(settings$delay) && family$name %in% c("exponential", "weibull")) {
    abort(
      "A `threshold` does not go with the ", family$label, " `family`, as a value that changes regime can fall past ",
      "its edge. Use \"logistic\", or \"gld\" for skew."
    )
  }
  spec <- series_rows(as.vector(series), xreg, order, settings$delay)
  spec <- c(list(kind = "qar", family = unclass(family)), spec)
  memory <- match(settings$scale, c("arch", "garch"), 0)
  scales <- if (memory == 0) "gamma" else paste0("b", 0:memory)
  reserved <- c(paste0("a", 0:order), scales, "threshold", names(family$parameters))
  coefficients <- c(paste0("a", 0:order), make.unique(c(reserved, colnames(xreg)))[-seq_along(reserved)])
  residuals <- series_residuals(spec, coefficients, settings, name)
  if (memory > 0) warn_if_prices(series, name)
  own <- c(coefficients, scales)
  if (!is.null(settings$delay)) own <- c(paste0(own, "_low"), paste0(own, "_high"), "threshold")
  columns <- make.unique(c(own, names(family$parameters)))
  spec <- c(spec, series_prior(spec, residuals, settings), series_sampler(spec, residuals, memory, settings, columns))
  features <- c(
    if (memory > 0) paste(toupper(settings$scale), "scale"),
    if (!is.null(settings$delay)) paste("a threshold on lag", settings$delay),
    if (!is.null(xreg)) counted(ncol(xreg), "predictor"),
    replaced_note(settings$replaced)
  )
  list(
    title = paste0("Quantile autoregression of order ", order, " with ", family$label, " innovations"),
    notes = paste(c(counted(length(series), "value"), features, paste0("method \"", settings$method, "\"")),
                  collapse = "; "),
    columns = columns, order = order, delay = settings$delay, xreg = xreg, series = series, spec = spec,
    always_accepts = is.null(spec$steps), advice = sampler_advice(settings$method), replaced = settings$replaced
  )
}

# The residuals of least squares, about their median. It refuses what cannot be fitted.
series_residuals <- function(spec, coefficients, settings, name) {
  root <- triangle(spec$x, spec$y)
  fit <- least_squares(root)
  if (fit$exact) abort("`", name, "` is exactly linear in its lags, so there are no innovations to model.")
  sd <- settings$prior_sd %||% Inf
  if (any(is.infinite(check_numbers(sd, "prior_sd", ncol(spec$x), positive = TRUE, infinite = TRUE)))) {
    refuse_aliased(fit$aliased, coefficients, length(spec$y),
                   "Lower the `order`, drop predictors, or give a finite `prior_sd`.")
  }
  residuals <- spec$y - if (is.null(fit$coefficients)) 0 else drop(spec$x %*% fit$coefficients)
  residuals - order_statistic(residuals, 0.5)
}

# The normal `prior` of the coefficients, and the `rate` of that of the scale. Their defaults, and the tuned numbers of
# the functions below, are round choices.
series_prior <- function(spec, residuals, settings) {
  p <- ncol(spec$x)
  rate <- check_number(settings$prior_rate %||% (0.1 * robust_spread(residuals)), "prior_rate", positive = TRUE)
  if (!is.null(settings$prior_sd)) {
    return(list(prior = normal_rows(numeric(p), rep_len(as.double(settings$prior_sd), p)), rate = rate))
  }
  found <- moments(spec$x)
  root <- rbind(found[, "Mean"], diag(found[, "SD"], p)[-1, , drop = FALSE]) / (10 * sd(spec$y))
  list(prior = list(root = root, target = root[, 1] * mean(spec$y)), rate = rate)
}

# The fields that choose Rust's sampler. With none it draws along lines, and 0 `steps` are gradient moves.
# `tame` is the winsorised series, under the name that saved fits hold.
series_sampler <- function(spec, residuals, memory, settings, columns) {
  name <- spec$family$name
  auto <- settings$method == "auto"
  steps <- as.double(if (!auto) 1 else length(columns) * if (name %in% c("gld", "custom")) 1 else 2)
  edged <- name %in% c("exponential", "weibull")
  smooth <- auto && name %in% c("logistic", "gld")
  if (memory == 0 && is.null(spec$switch)) {
    if (auto && name == "exponential") return(list())
    if (auto && (edged || name == "gld" && may_have_edge(residuals))) return(list(steps = 4, anchored = TRUE))
    if (!smooth) return(list(steps = steps))
  }
  spread <- robust_spread(residuals)
  list(
    steps = if (smooth) 0 else steps, memory = as.double(memory), first_variance = spread^2,
    standardised = memory > 0 && !edged, tame = spec$y - residuals + pmin(pmax(residuals, -4 * spread), 4 * spread),
    edges = if (!is.null(spec$switch)) threshold_edges(spec$switch, ncol(spec$x))
  )
}

# Whether there are too few `residuals` to rule an edge out, or a tail is shorter than that of a `lambda` of 0.25.
may_have_edge <- function(residuals) {
  count <- length(residuals)
  quantile <- function(tau) tau^0.25 - (1 - tau)^0.25
  reach <- range(residuals) / c(order_statistic(residuals, 0.25), order_statistic(residuals, 0.75))
  count < 200 || !isTRUE(all(reach > quantile(1 / count) / quantile(0.25)))
}

# Values that cut the threshold's range into stretches of about equally many rows.
threshold_edges <- function(values, columns) {
  count <- length(values)
  least <- max(ceiling(0.15 * count), columns + 3)
  if (count <= 2 * least) {
    abort("`y` is too short for a `threshold`: each regime needs ", least, " values, and ", count, " are fitted.")
  }
  edges <- unique(sort(values)[least - 1 + spaced(count - 2 * least + 2, 41)])
  if (length(edges) < 2) abort("No `threshold` leaves each regime 15% of the values: too many of them are ", edges, ".")
  edges
}

qar_burnin <- function(model) {
  steps <- model$spec$steps %||% 0
  if (steps == 0) 1000 else 3 * walk_burnin(length(model$columns)) / steps / if (is.null(model$spec$anchored)) 1 else 2
}
