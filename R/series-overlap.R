# Whether `newdata` really follows a fitted series, by its times or else by its values. Tuned numbers are round choices.

# The times of a `ts`, `zoo` or `xts` series: `POSIXct` for dates, and plain numbers for the rest. NULL if it has none,
# or has only R's default numbering from 1.
series_times <- function(y) {
  times <- if (is.ts(y)) as.vector(time(y)) else if (inherits(y, "zoo")) attr(y, "index")
  if (is.factor(times) || !is.numeric(unclass(times)) || anyNA(times)) return(NULL)
  numbers <- as.vector(unclass(times))
  if (inherits(times, "Date")) return(.POSIXct(86400 * numbers, "UTC"))
  if (inherits(times, "POSIXct") || inherits(y, "xts")) return(.POSIXct(numbers, attr(times, "tzone")))
  if (numbers[1] != 1) numbers
}

# `values` are those of `newdata`, in the columns of `series`.
refuse_overlap <- function(newdata, values, series) {
  times <- series_times(newdata)
  end <- attr(series, "end") %||% utils::tail(series_times(series), 1)
  if (!is.null(times) && !is.null(end) && inherits(times, "POSIXct") == inherits(end, "POSIXct")) {
    # The times of a `ts` carry rounding error.
    slack <- if (is.ts(newdata)) deltat(newdata) / 100 else 0
    early <- sum(as.double(times) <= as.double(end) + slack)
    if (early > 0) {
      abort(
        "`newdata` must follow the fitted series, which ends at ", format(end), ", but starts at ", format(times[1]),
        ": it overlaps by ", counted(early, "value"), ". ", overlap_remedy(early, length(times))
      )
    }
  }
  shared <- repeated_stretch(as.matrix(series), values)
  if (length(shared) > 0) {
    abort(
      "`newdata` must follow the fitted series, but overlaps it: its values ", min(shared), " to ", max(shared),
      " were fitted. ", overlap_remedy(max(shared), nrow(values))
    )
  }
}

overlap_remedy <- function(early, count) {
  if (early < count) paste0("Start it at its value ", early + 1, ".") else "For the fitted values, leave `newdata` out."
}

# The rows of `later` that repeat those of `fitted`, when one is slid along the other. The ten values at an end of
# either show where they might line up.
repeated_stretch <- function(fitted, later) {
  old <- fitted[, 1]
  new <- later[, 1]
  if (min(length(old), length(new)) < 10) return(integer())
  shifts <- c(run_starts(new[1:10], old) - 1, length(old) - 9 - run_starts(utils::tail(old, 10), new))
  for (shift in utils::head(shifts, 100)) {
    rows <- max(1, 1 - shift):min(length(new), length(old) - shift)
    same <- rowSums(later[rows, , drop = FALSE] != fitted[rows + shift, , drop = FALSE]) == 0
    # Only a change of value is evidence: runs of zeros agree by chance. A few may differ, as outliers were replaced.
    moves <- same[c(TRUE, diff(new[rows]) != 0)]
    varied <- length(unique(new[rows][same])) >= 8 || sum(moves) >= 50
    if (varied && mean(moves) >= 0.9) return(rows)
  }
  integer()
}

# Where `run` starts in `values`.
run_starts <- function(run, values) {
  starts <- seq_len(length(values) - length(run) + 1)
  for (k in seq_along(run)) starts <- starts[values[starts + k - 1] == run[k]]
  starts
}
