#' Choose the order of a quantile autoregression
#'
#' Fits each order to the same values, those after the first `max(orders)`, so that the likelihoods can
#' be compared. AIC is at the posterior mean. WAIC is -2 times the sum, over values, of the log of the
#' mean likelihood less the variance of the log likelihood. Smaller is better, and a difference of 2
#' or so means little.
#'
#' @param y (numeric vector or `ts`) The series.
#' @param orders (whole numbers) The orders to compare.
#' @param ... Arguments to [qar()], such as `family`, `prior_sd`, `n` and `seed`.
#' @param x (`qar_selection`) From `qar_select()`.
#' @return A data frame of class `qar_selection`, with `order`, `logLik`, `AIC` and `WAIC`.
#' @references Watanabe (2010). Asymptotic equivalence of Bayes cross validation and widely applicable
#'   information criterion in singular learning theory. *Journal of Machine Learning Research* 11, 3571-3594.
#' @examples
#' orders <- qar_select(LakeHuron, orders = 1:4, n = 2000, seed = 1)
#' orders
#' plot(orders)
#' @export
qar_select <- function(y, orders = 0:4, ...) {
  check_call(dots = TRUE)
  orders <- sort(unique(check_counts(orders, "orders", least = 0)))
  series <- as.vector(check_series(y, max(orders)))
  score <- function(order) {
    fit <- qar(y = series[(max(orders) - order + 1):length(series)], order = order, ...)
    likelihood <- logLik(fit)
    data.frame(order = order, logLik = as.numeric(likelihood), AIC = AIC(likelihood), WAIC = qar_waic(fit))
  }
  table <- do.call(rbind, once_each(lapply(orders, score)))
  structure(table, class = c("qar_selection", "data.frame"))
}

qar_waic <- function(fit) {
  draws <- qar_draws(fit, 4000)
  spec <- model_of(fit)$spec
  terms <- by_blocks(nobs(fit), length(draws$gamma), function(rows) {
    values <- qar_log_lik(spec, draws, rows)
    top <- apply(values, 2, max)
    top + log(colMeans(exp(values - rep(top, each = nrow(values))))) - moments(values)[, "SD"]^2
  })
  -2 * sum(terms)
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
