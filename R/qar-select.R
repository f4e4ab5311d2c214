#' Choose the order of a quantile autoregression
#'
#' Fits each order to the same values, those after the first `max(orders)`, so that the likelihoods can
#' be compared. AIC is at the posterior mean. WAIC is -2 times the sum, over values, of the log of the
#' mean likelihood less the variance of the log likelihood. Smaller is better, and a difference of 2
#' or so means little.
#'
#' @param y (numeric vector or `ts`) The series; for `qvar_select()`, a matrix with a column for each.
#' @param orders (whole numbers) The orders to compare.
#' @param ... Arguments to [qar()] or [qvar()], such as `family`, `scale`, `prior_sd`, `n` and `seed`.
#' @inheritParams qar
#' @param x (`qar_selection`) From `qar_select()`.
#' @return A data frame of class `qar_selection`, with `order`, `logLik`, `AIC` and `WAIC`.
#' @references Watanabe (2010). Asymptotic equivalence of Bayes cross validation and widely applicable
#'   information criterion in singular learning theory. *Journal of Machine Learning Research* 11, 3571-3594.
#' @examples
#' orders <- qar_select(LakeHuron, orders = 1:4, n = 2000, seed = 1)
#' orders
#' plot(orders)
#' @export
qar_select <- function(y, orders = 0:4, ..., threshold = NULL, xreg = NULL, outliers = c("replace", "keep")) {
  check_call(dots = TRUE)
  delay <- if (!is.null(threshold)) check_count(threshold, "threshold")
  compare_orders(y, orders, delay, xreg, check_choice(outliers, "outliers"), 1, function(y, order, xreg) {
    fit <- qar(y = y[, 1], order = order, ..., threshold = threshold, xreg = xreg, outliers = "keep")
    list(fit, qar_waic(fit))
  })
}

#' @rdname qar_select
#' @export
qvar_select <- function(y, orders = 0:4, ..., xreg = NULL, outliers = c("replace", "keep")) {
  check_call(dots = TRUE)
  compare_orders(y, orders, NULL, xreg, check_choice(outliers, "outliers"), NULL, function(y, order, xreg) {
    fit <- qvar(y = y, order = order, ..., xreg = xreg, outliers = "keep")
    list(fit, sum(vapply(equation_fits(fit), qar_waic, 0)))
  })
}

# `score(y, order, xreg)` gives a fit and its WAIC.
# Outliers are replaced here, so that every order sees the same values.
compare_orders <- function(y, orders, delay, xreg, outliers, columns, score) {
  orders <- sort(unique(check_counts(orders, "orders", least = 0)))
  series <- as.matrix(check_series(y, max(orders, delay), columns))
  xreg <- check_xreg(xreg, "xreg", nrow(series))
  series <- without_spikes(series, max(orders), xreg, outliers)$series
  one <- function(order) {
    rows <- (max(orders, delay) - max(order, delay) + 1):nrow(series)
    found <- score(series[rows, , drop = FALSE], order, xreg[rows, , drop = FALSE])
    likelihood <- logLik(found[[1]])
    data.frame(order = order, logLik = as.numeric(likelihood), AIC = AIC(likelihood), WAIC = found[[2]])
  }
  structure(do.call(rbind, once_each(lapply(orders, one))), class = c("qar_selection", "data.frame"))
}

qar_waic <- function(fit) {
  -2 * sum(qar_log_lik(qar_draws(fit, 4000), model_of(fit)$spec, function(values) {
    top <- apply(values, 2, max)
    top + log(colMeans(exp(values - rep(top, each = nrow(values))))) - moments(values)[, "SD"]^2
  }))
}

#' @rdname qar_select
#' @export
plot.qar_selection <- function(x, ...) {
  criteria <- cbind(AIC = x$AIC, WAIC = x$WAIC)
  limits <- range(criteria, finite = TRUE)
  new_panel(range(x$order), limits, list(...), xlab = "Order", ylab = "Criterion", xaxt = "n")
  axis(1, x$order)
  styled(matlines, list(...), x$order, criteria, type = "b", pch = c(16, 17), lty = 1, col = colours_for(2))
  top_legend(colnames(criteria), own_colours(list(...), 2), pch = list(...)[["pch"]] %||% c(16, 17))
  invisible(x)
}
