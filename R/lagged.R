#' Earlier values of a series
#'
#' For use in a [bqr()] formula, where it gives a quantile autoregression with its own coefficients at
#' each quantile and no assumed distribution. A row with no such earlier value is `NA`, and the fit
#' drops it.
#'
#' Without `time`, the rows must be in time order with no gaps. With it they may come in any order, and
#' a lag that falls in a gap is `NA`. Whole numbers count in steps of 1, and a factor by its levels.
#' Monthly, quarterly or yearly dates count by the calendar. Other times count in steps of the smallest
#' gap between two of them.
#'
#' @param y (numeric vector) The series.
#' @param k (whole numbers) The lags. `2` is the second lag alone, and `1:2` is the first two.
#' @param by (vector, list of vectors or `NULL`) The unit of each row, in a panel. Lags stay within a unit.
#' @param time (numeric, `Date`, `POSIXct` or factor vector, or `NULL`) The time of each row.
#' @return A vector for one lag, or a matrix with a column for each.
#' @references Koenker and Xiao (2006). Quantile autoregression. *Journal of the American Statistical
#'   Association* 101, 980-990.
#' @examples
#' lagged(1:5, 1:2)
#' lagged(1:5, by = c("a", "a", "a", "b", "b"), time = c(2001, 2002, 2004, 2001, 2002))
#' level <- as.numeric(LakeHuron)
#' bqr(level ~ lagged(level, 1:2), tau = c(0.25, 0.75), seed = 1)
#' @export
lagged <- function(y, k = 1, by = NULL, time = NULL) {
  check_call()
  y <- plain_numbers(y)
  if (is_text(y)) refuse_text(y, "y")
  if (!is.numeric(y) || NCOL(y) != 1) refuse("y", "one numeric series", y)
  k <- check_counts(k, "k", least = 0)
  check_size(length(y) * length(k), "The lags", "Use fewer values of `k`.")
  unit <- unit_numbers(by, length(y))
  step <- if (is.null(time)) ave(seq_along(y), unit, FUN = seq_along) else time_steps(time, length(y))
  step[is.na(unit)] <- NA
  # One number for each unit and time that occurs.
  times <- unique(step[!is.na(step)])
  key <- function(step) unit * (length(times) + 1) + match(step, times)
  own <- key(step)
  twice <- anyDuplicated(own, incomparables = NA)
  if (twice > 0) {
    abort(
      "`time` is ", format(time[twice]), " in two rows", if (!is.null(by)) " of one unit", ", so the lag is ambiguous.",
      if (is.null(by)) " For a panel, give the units in `by`."
    )
  }
  values <- unlist(lapply(k, function(lag) as.double(y)[match(key(step - lag), own, incomparables = NA)]))
  if (length(k) == 1) values else matrix(values, length(y), length(k), dimnames = list(NULL, k))
}

unit_numbers <- function(by, size) {
  unit <- rep(1, size)
  for (part in if (is.list(by)) by else if (!is.null(by)) list(by)) {
    if (!is.atomic(part) || length(part) != size) {
      refuse("by", paste("a vector of", size, "units, or a list of them"), part)
    }
    part <- plain_numbers(part)
    both <- unit * size + match(part, part, incomparables = NA)
    unit <- match(both, both, incomparables = NA)
  }
  as.double(unit)
}

# Times as whole numbers of steps.
time_steps <- function(time, size) {
  time <- plain_numbers(if (inherits(time, "POSIXlt")) as.POSIXct(time) else time)
  if (!typeof(time) %in% c("double", "integer") || length(time) != size || any(is.infinite(time))) {
    refuse("time", paste(size, "finite numbers or dates, or a factor"), time)
  }
  dated <- inherits(time, c("Date", "POSIXct"))
  values <- if (dated) calendar_steps(time) else as.double(unclass(time))
  seen <- sort(unique(values))
  if (!dated && all(seen == round(seen)) || length(seen) < 2) return(values)
  gaps <- diff(seen)
  multiples <- gaps / min(gaps)
  if (any(abs(multiples - round(multiples)) > 0.02)) {
    abort(
      "`time` is not evenly spaced, even with gaps: its steps include ", format(min(gaps)), " and ",
      format(gaps[which.max(abs(multiples - round(multiples)))]), ". Give the period of each row as a whole number."
    )
  }
  cumsum(c(0, round(multiples)))[match(values, seen)]
}

# Months and days differ in length, so dates are counted in the coarsest unit that they keep to.
calendar_steps <- function(time) {
  parts <- as.POSIXlt(time)
  same <- function(values) length(unique(values[!is.na(values)])) <= 1
  if (!same(parts$hour * 3600 + parts$min * 60 + parts$sec)) return(as.double(time))
  days <- as.Date(parts)
  monthly <- same(parts$mday) || all(as.POSIXlt(days + 1)$mday == 1, na.rm = TRUE)
  if (monthly) 12 * parts$year + parts$mon else as.double(days)
}
