# Checks on a time series and its predictors. Tuned numbers are round choices.

# The series as doubles, still a `ts` if it was one. Any other with times keeps its last as the attribute `end`.
# `lags` of it come before the first value that is fitted.
check_series <- function(y, lags, columns = 1) {
  values <- check_table(y, "y", columns = columns)
  least <- (ncol(values) + 1) * (lags + 1) + 1
  if (nrow(values) < least) {
    abort("`y` is too short: it has ", counted(nrow(values), "value"), ", and order ", lags, " needs ", least, ".")
  }
  check_size((nrow(values) + 4 * lags) * (lags + 1) * ncol(values)^2, "The lags", "Lower the `order`.")
  if (is.null(columns)) colnames(values) <- column_labels(y, "y") else values <- values[, 1]
  for (j in seq_len(NCOL(values))) refuse_constant(as.matrix(values)[, j], colnames(values)[j] %||% "y")
  warn_if_gaps(y)
  if (is.ts(y)) return(ts(values, start = tsp(y)[1], frequency = frequency(y)))
  structure(values, end = utils::tail(series_times(y), 1))
}

column_labels <- function(x, stem) {
  labels <- colnames(x) %||% character(NCOL(x))
  blank <- is.na(labels) | !nzchar(labels)
  make.unique(replace(labels, blank, paste0(stem, if (length(labels) > 1) which(blank))))
}

# Predictors as a matrix of `rows` rows with named columns, or NULL.
check_xreg <- function(xreg, name, rows) {
  if (is.null(xreg)) return(NULL)
  values <- check_table(if (is.logical(xreg)) xreg + 0 else xreg, name)
  if (nrow(values) != rows) abort("`", name, "` has ", counted(nrow(values), "row"), ", but needs ", rows, ".")
  `colnames<-`(values, column_labels(xreg, "xreg"))
}

# The later `rows` of the predictors that were `fitted`, in their order.
check_newxreg <- function(newxreg, fitted, rows) {
  if (is.null(fitted) && !is.null(newxreg)) abort("`newxreg` needs a fit with `xreg`.")
  if (is.null(fitted)) return(NULL)
  if (is.null(newxreg)) abort("The fit has `xreg`, so `newxreg` must give its ", counted(rows, "later row"), ".")
  matching_columns(check_xreg(newxreg, "newxreg", rows), colnames(newxreg), colnames(fitted), "newxreg")
}

# The `wanted` columns of `values`: by name if the user `named` them, or else in order.
matching_columns <- function(values, named, wanted, name) {
  if (all(wanted %in% colnames(values))) return(values[, wanted, drop = FALSE])
  if (ncol(values) != length(wanted) || !is.null(named) && length(wanted) > 1) {
    abort("`", name, "` must have the columns ", listing(wanted), ".")
  }
  `colnames<-`(values, wanted)
}

# Values that follow the fitted `series`.
check_later <- function(newdata, series) {
  values <- check_table(newdata, "newdata", columns = if (!is.matrix(series)) 1)
  if (is.matrix(series)) {
    colnames(values) <- colnames(newdata)
    values <- matching_columns(values, colnames(newdata), colnames(series), "newdata")
  }
  refuse_overlap(newdata, values, series)
  # qvar() passes each column here in turn.
  if (is.matrix(series)) return(values)
  if (looks_like_prices(values) && !looks_like_prices(series) && min(series) < 0) {
    warn_if_prices(values, "newdata")
  } else {
    warn_of_later_jump(values[, 1], as.vector(series))
  }
  values[, 1]
}

# Weekends and holidays are no gaps in a series of trading days, but one missing step is in a series with no others.
warn_if_gaps <- function(y) {
  times <- if (inherits(y, "zoo")) attr(y, "index")
  if (!is.numeric(unclass(times)) || anyNA(times)) return(invisible())
  steps <- diff(as.vector(unclass(times)))
  usual <- median(steps)
  gaps <- which(steps > usual * if (mean(steps > 1.5 * usual) < 0.05) 1.5 else 7)
  if (length(gaps) > 0) {
    warn(
      "gaps", "The times of `y` have ", counted(length(gaps), "gap"), ", the first after value ", gaps[1],
      ". The values are taken as consecutive."
    )
  }
}

looks_like_prices <- function(values) {
  length(values) >= 30 && min(values) > 0 && isTRUE(var(diff(as.vector(values))) < 0.15 * var(as.vector(values)))
}

warn_if_prices <- function(values, name) {
  if (!looks_like_prices(values)) return(invisible())
  warn(
    "prices", "`", name, "` looks like prices: it is positive, and each value is close to the last. This model suits ",
    "returns, such as 100 * diff(log(prices))."
  )
}
