#' Check that a model's quantiles fit the data
#'
#' If a 0.9 quantile is right, about 90% of the rows lie under it: among small values of a predictor, among large ones,
#' and in every group. `check_quantiles()` cuts the rows into such slices, and flags those whose share is wrong. It
#' takes any regression or time-series fit. `summary()` makes the same check on up to 2000 rows, and prints one line if
#' a slice is flagged.
#'
#' A flag says where the model misses, and the printed line suggests a remedy. No flag does not prove a model right:
#' small data hide much, and a missing interaction may not show along any one predictor.
#'
#' @section Slices:
#' The rows are sliced along each predictor of the formula, including those in smooths and offsets, along each grouping,
#' and along the fitted value before any group effects. A series is sliced along its lags, its predictors, the lowest
#' quantile checked, time and its recent spread, which is the mean size of its last 10 changes. A number is cut into
#' fifths, or tenths beyond 2500 rows, and a factor into its levels. Slices of under 5 rows are left out.
#'
#' @section Technical details:
#' A slice is flagged if its share is off by more than chance, and by enough to matter.
#'
#' * Chance is judged by a binomial test of each slice, and by a test for a pattern over each variable's slices: a
#'   slope, bend or wave along a number, or any differences between levels. All the tests of a fit share a level of
#'   1.5%. Once a pattern is found, its slices share a level of 25%. The number of rows is discounted for unequal
#'   weights, for `cluster`, and with `newdata` for the error of the fit itself.
#' * Enough to matter is a tenth of `sqrt(tau * (1 - tau))`: 5 points at the median, and 3 at the 0.1 or 0.9 quantile.
#'
#' A fit lies closer to its own rows than the truth does, above all with many coefficients or small groups. So on those
#' rows the share is averaged over 10 posterior draws of the quantile, unless a linear fit has 100 rows for each
#' coefficient. With `newdata` it is that of the predictions, which for a new group are those of `marginal = TRUE`.
#'
#' Some rows cannot be placed: a count equal to its quantile, a repeated value close to it, or a censored value that may
#' lie on either side. They count on whichever side brings the share nearer to `tau`, so the check finds less in binary
#' and coarse responses. A row in a middle category or a bounded interval is placed as far as any straight density over
#' that span would allow. For a `Surv` response censored on one side, a Kaplan-Meier curve of the residuals gives each
#' such row its chance, where enough rows were followed that far.
#'
#' @param fit (quantmc fit) From [bqr()], [nlbqr()], [lpbqr()], [bayes_lm()], [qar()], [qar_exp()], [qvar()] or
#'   [caviar()].
#' @param newdata (data frame, numeric vector, matrix or `NULL`) Other rows to check, with their response. They have
#'   equal weights. For [lpbqr()], the columns `x` and `y`. For a series, the values that follow it.
#' @param ... For `plot()`, graphical settings such as `col` and `main`. Otherwise not used.
#' @param tau (numeric vector or `NULL`) The quantiles to check. By default they are up to nine of those fitted. A model
#'   of the whole distribution takes any, and is also checked at 0.1, 0.25, 0.5, 0.75 and 0.9 by default.
#' @param cluster (vector, one-sided formula, column name or `NULL`) For a fit with a formula, groups of rows whose
#'   errors may be correlated. Without it, such rows can be flagged by chance.
#' @param newxreg (numeric vector, matrix, data frame or `NULL`) For a series, the later rows of `xreg`.
#' @param x (`quantmc_check`) From `check_quantiles()`.
#' @param digits (whole number) Significant digits to print.
#' @return A data frame with a row for each quantile and slice: `tau`, what it is sliced `along`, the `slice`, its
#'   number of `rows`, the `share` of them under the quantile, and whether it is `flagged`. A long one prints only its
#'   worst slices, and [as.data.frame()] gives them all. `plot()` draws each share, with a bar over the range that would
#'   pass, and flagged ones as crosses.
#'   Where rows are tied or censored near the quantile, `share` is the nearest to `tau` that they allow.
#' @seealso [backtest()] tests the forecasts of a series.
#' @examples
#' line <- bqr(stations ~ mag, tau = 0.5, data = quakes, seed = 1)
#' check_quantiles(line)
#' plot(check_quantiles(line))
#' check_quantiles(update(line, log(stations) ~ mag))
#' @export
check_quantiles <- function(fit, newdata = NULL, ..., tau = NULL, cluster = NULL, newxreg = NULL) {
  check_call()
  if (!is.null(tau)) tau <- check_tau_set(tau)
  if (!is.null(cluster) && !inherits(fit, "quantmc_regression")) abort("`cluster` needs a fit with a formula.")
  if (!is.null(newxreg) && (is.null(newdata) || !inherits(fit, c("qar", "qvar")))) {
    abort("`newxreg` goes with the `newdata` of a fit from qar() or qvar().")
  }
  if (!is.null(cluster) && is.null(newdata)) cluster <- read_cluster(cluster, model_of(fit)$design)
  request <- list(newdata = newdata, tau = tau, cluster = cluster, newxreg = newxreg, most = Inf)
  cases <- once_each(checked_rows(fit, request))
  if (is.null(cases)) refuse("fit", "a regression or time-series fit, such as one from bqr() or qar()", fit)
  found <- judge_cases(cases)
  table <- do.call(rbind, lapply(found, slices_table))
  table <- table[order(table$tau), ]
  shown <- c("tau", "along", "slice", "rows", "share", "flagged")
  structure(
    `rownames<-`(table[shown], NULL), class = c("quantmc_check", "data.frame"), verdict = misfit_line(fit, found),
    limits = as.list(table[c("lower", "upper", "z")])
  )
}

# What differs by the kind of fit. It returns NULL if the fit has no quantiles, or else a case for each response:
#   tau            the quantiles;
#   quantile(k)    the `k`th of them, as a matrix of rows by draws;
#   lower, upper   the interval in which each response lies, with `upper` NULL if all are known exactly;
#   along, roles   the named variables to slice by, and what each is: see misfit_remedy();
# and where they apply, the rows' `weights` and `cluster`, whether the response is `discrete`, its `censored` side, the
# number of rows that `trained` a fit which has not seen these, and the name of the `series`.
# `request` holds the arguments of check_quantiles(), and the `most` rows to read.
checked_rows <- function(fit, request) UseMethod("checked_rows")

#' @export
checked_rows.default <- function(fit, request) NULL

# A round choice, as are the 100 rows for each coefficient from which the posterior mean stands in for them.
checked_draws <- 10

# Up to nine of the `fitted` quantiles, unless others are `asked` for. A model of the `whole` distribution has them all.
checked_tau <- function(asked, fitted = NULL, whole = FALSE) {
  if (is.null(asked)) {
    most <- if (whole) 4 else 9
    if (length(fitted) > most) fitted <- fitted[spaced(length(fitted), most)]
    usual <- c(0.1, 0.25, 0.5, 0.75, 0.9)
    return(if (whole) sort.int(c(usual, fitted[!tau_text(fitted) %in% tau_text(usual)]), method = "quick") else fitted)
  }
  if (whole) return(asked)
  known <- match(tau_text(asked), tau_text(fitted))
  if (anyNA(known)) refuse("tau", paste("among those fitted:", listing(tau_text(fitted), "")), asked)
  fitted[known]
}

slices_table <- function(found) {
  each <- length(found$rows)
  data.frame(
    tau = rep(found$case$tau, each = each), along = along_name(found$case, found$along),
    slice = slice_labels(found$case$along[[found$along]], found), rows = found$rows, share = found$share,
    flagged = found$flagged, lower = found$lower, upper = found$upper, z = found$z
  )
}

along_name <- function(case, j) paste0(case$series, if (!is.null(case$series)) ": ", names(case$along)[j])

#' @rdname check_quantiles
#' @export
print.quantmc_check <- function(x, digits = 3, ...) {
  table <- as.data.frame(x)
  cat("Share of rows under each quantile:", sum(x$flagged), "of", counted(nrow(x), "slice"), "flagged\n")
  if (nrow(x) > 30) {
    worst <- order(!x$flagged, -abs(attr(x, "limits")$z))
    worst <- worst[!duplicated(table[worst, c("tau", "along")])]
    table <- table[sort(utils::head(worst, 20)), ]
    cat("The worst along each variable", if (length(worst) > 20) ", for 20 of them", ":\n", sep = "")
  }
  print(table, digits = check_count(digits, "digits", most = 22), row.names = FALSE)
  cat("", strwrap(attr(x, "verdict") %||% "No share is off by more than chance and by enough to matter."), sep = "\n")
  invisible(x)
}

#' @export
as.data.frame.quantmc_check <- function(x, ...) structure(x, class = "data.frame", verdict = NULL, limits = NULL)

# The verdict and the limits belong to the whole table, so a part of it is a plain data frame.
#' @export
`[.quantmc_check` <- function(x, ...) as.data.frame(x)[...]

#' @rdname check_quantiles
#' @export
plot.quantmc_check <- function(x, ...) {
  user <- list(...)
  table <- cbind(as.data.frame(x), attr(x, "limits"))
  tau <- unique(table$tau)
  colours <- own_colours(user, length(tau), ramp_for)
  panels <- split(table, factor(table$along, unique(table$along)))
  in_panels(length(panels), user = user, function(j) {
    own <- panels[[j]]
    k <- match(own$tau, tau)
    count <- nrow(own) / length(tau)
    at <- rep(seq_len(count), length(tau)) + 0.4 * (k - mean(k)) / length(tau)
    new_panel(c(0.5, count + 0.5), c(own$share, own$lower, own$upper), user, xaxt = "n", xlab = names(panels)[j],
              ylab = "Share under the quantile")
    axis(1, seq_len(count), own$slice[seq_len(count)], cex.axis = 0.8)
    abline(h = tau, col = colours, lty = 3)
    segments(at, own$lower, at, own$upper, col = faint(colours[k], 0.3), lwd = if (count > 20) 1 else 5, lend = 1)
    styled(points, user, at, own$share, col = colours[k], pch = ifelse(own$flagged, 4, 16), lwd = 2, .takes = "cex")
    if (j == 1) tau_legend(tau, user)
  })
  invisible(x)
}
