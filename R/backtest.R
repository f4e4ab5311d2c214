#' Back-test the quantiles of a time series
#'
#' A *hit* is a value below its one-step quantile. If the model is right, hits come at the rate `tau`, and nothing known
#' before a value predicts one. Three tests look for the contrary, so a small p-value counts against the model.
#'
#' * `kupiec`: the likelihood ratio for the rate.
#' * `christoffersen`: the likelihood ratio for the rate and for independence from the last hit together.
#' * `dq`: the dynamic quantile test, which regresses the hits less `tau` on a constant, four of their lags and the
#'   quantile.
#'
#' With few hits the tests' chi-squared distributions are wrong. So where under 50 values are expected beyond the
#' quantile, the p-values come from 1999 simulated sequences of hits, which are the same at every call. The tests take
#' the quantiles as given: within the fitted sample they are too kind. They also need a continuous series, and warn if
#' many values are tied at a quantile. [check_quantiles()] allows for such ties.
#'
#' @param fit (`qar`, `qvar` or `caviar` fit) The model.
#' @param newdata (numeric vector, matrix or `NULL`) Values that follow the series. `NULL` tests the fitted ones. It is
#'   an error if they overlap it, which their dates or a repeated stretch of values shows.
#' @param tau (numeric vector or `NULL`) The quantiles. By default that of a `caviar` fit, or else 0.01 and 0.05.
#' @param simulate (logical or `NULL`) Whether to simulate the p-values. `NULL` decides as above.
#' @param x (`quantmc_backtest`) From `backtest()`.
#' @param ... For `plot()`, graphical settings. Otherwise not used.
#' @inheritParams fitted.qar
#' @return A data frame with a row for each quantile: `tau`, the number of `hits`, their `hit_rate`, the mean check
#'   `loss`, and the three p-values. For a `qvar` fit it has those rows for each `series`. `plot()` shows the values,
#'   with the quantiles and their breaches.
#' @references Kupiec (1995). Techniques for verifying the accuracy of risk measurement models. *Journal of Derivatives*
#'   3, 73-84.
#'
#'   Christoffersen (1998). Evaluating interval forecasts. *International Economic Review* 39, 841-862.
#'
#'   Engle and Manganelli (2004). CAViaR: conditional autoregressive value at risk by regression quantiles. *Journal of
#'   Business & Economic Statistics* 22, 367-381.
#' @examples
#' returns <- 100 * diff(log(EuStockMarkets[, "DAX"]))
#' fit <- qar(returns[1:1200], 0, "logistic", n = 2000, seed = 1)
#' tests <- backtest(fit, returns[-(1:1200)])
#' tests
#' plot(tests)
#' @export
backtest <- function(fit, newdata = NULL, tau = NULL, ..., newxreg = NULL, simulate = NULL) {
  check_call()
  model <- model_of(fit, series_classes, "qar(), qar_exp(), qvar() or caviar()")
  if (!is.null(simulate)) simulate <- check_flag(simulate, "simulate")
  tau <- sort(unique(check_tau(tau %||% model$spec[["tau"]] %||% c(0.01, 0.05))))
  arguments <- Filter(Negate(is.null), list(fit, tau, newdata = newdata, newxreg = newxreg))
  quantiles <- do.call(fitted, arguments)
  values <- as.matrix(if (is.null(newdata)) model$series else suppressWarnings(check_later(newdata, model$series)))
  paths <- Map(function(quantiles, j) {
    times <- if (is.ts(quantiles)) as.vector(time(quantiles))
    quantiles <- matrix(quantiles, ncol = length(tau))
    rows <- utils::tail(seq_len(nrow(values)), nrow(quantiles))
    if (length(rows) < 12) abort("A back-test needs 12 values or more, and has ", length(rows), ".")
    list(time = times %||% (rows + if (is.null(newdata)) 0 else NROW(model$series)), y = values[rows, j],
         quantiles = quantiles)
  }, if (is.list(quantiles)) quantiles else list(quantiles), seq_len(ncol(values)))
  rows <- lapply(paths, function(path) {
    lapply(seq_along(tau), function(k) test_quantile(path$y, path$quantiles[, k], tau[k], simulate))
  })
  table <- do.call(rbind, unname(unlist(rows, recursive = FALSE)))
  if (length(paths) > 1) table <- cbind(series = rep(names(paths), each = length(tau)), table)
  structure(table, paths = paths, tau = tau, class = c("quantmc_backtest", "data.frame"))
}

series_classes <- c("qar", "qvar", "caviar")

test_quantile <- function(y, quantile, tau, simulate) {
  hits <- y < quantile
  warn_if_hits_tied(y, tau)
  p <- hit_tests(hits, quantile, tau, simulate)
  data.frame(tau = tau, hits = sum(hits), hit_rate = mean(hits), loss = mean(check_loss(y - quantile, tau)), t(p))
}

# The three p-values for each column of statistics `seen`. A simulated one counts ties as half. The 50 hits and 1999
# sequences are round choices.
hit_chances <- function(seen, quantile, tau, simulate) {
  p <- seen[1:3, , drop = FALSE]
  if (!(simulate %||% (rows_beyond(length(quantile), tau) < 50))) {
    return(replace(p, TRUE, pchisq(p, rbind(1, 2, seen[4, ]), lower.tail = FALSE)))
  }
  made <- with_stream(replicate(1999, hit_statistics(runif(length(quantile)) < tau, quantile, tau)[1:3]), 1)
  apply(p, 2, function(one) (rowSums(made > one + 1e-9) + rowSums(abs(made - one) <= 1e-9) / 2 + 1) / 2000)
}

hit_tests <- function(hits, quantile, tau, simulate) {
  hit_chances(cbind(hit_statistics(hits, quantile, tau)), quantile, tau, simulate)[, 1]
}

# The three statistics, and the degrees of freedom of the last.
hit_statistics <- function(hits, quantile, tau) {
  # Twice the log likelihood ratio of the rate in a group of values, against `tau`.
  ratio <- function(hits) {
    counts <- c(sum(hits), sum(!hits))
    2 * sum((counts * log(counts / (length(hits) * c(tau, 1 - tau))))[counts > 0])
  }
  before <- hits[-length(hits)]
  lags <- embed(hits - tau, 5)
  varies <- sd(quantile) > 1e-10 * max(abs(quantile))
  fit <- .lm.fit(cbind(1, lags[, -1], (quantile - mean(quantile))[-(1:4)] * varies), lags[, 1])
  c(
    kupiec = ratio(hits), christoffersen = ratio(hits[-1][before]) + ratio(hits[-1][!before]),
    dq = sum(fit$effects[seq_len(fit$rank)]^2) / (tau * (1 - tau)), df = fit$rank
  )
}

#' @rdname backtest
#' @export
plot.quantmc_backtest <- function(x, ...) {
  paths <- attr(x, "paths") %||% abort("`x` has lost its values: plot the whole result of backtest().")
  tau <- attr(x, "tau")
  user <- list(...)
  colours <- own_colours(user, length(tau))
  draw <- function(j) {
    path <- paths[[j]]
    new_panel(path$time, c(path$y, path$quantiles), user, xlab = "Time", ylab = names(paths)[j] %||% "Value")
    lines(path$time, path$y, col = "grey70")
    matlines(path$time, path$quantiles, lty = 1, col = colours)
    # The rarest breaches are drawn last, over the others.
    for (k in order(-pmin(tau, 1 - tau))) {
      beyond <- (path$y < path$quantiles[, k]) == (tau[k] <= 0.5)
      points(path$time[beyond], path$y[beyond], pch = 16, cex = 0.8, col = colours[k])
    }
    top_legend(tau_text(tau), colours, "tau = ", lty = 1, pch = 16)
  }
  if (length(paths) == 1) draw(1) else in_panels(length(paths), draw, user = user)
  invisible(x)
}
