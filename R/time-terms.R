# Dates, times and durations in new data. A model sees them as numbers, whose unit depends on their class.

time_classes <- c("Date", "POSIXt", "difftime")

# `code` with each such variable first put into the class that it has in `data`.
with_fitted_times <- function(code, data, env, labels = FALSE) {
  visit <- function(code) {
    if (is.call(code)) return(if (is_call_to(code, c("$", "@", "::", ":::", "~"))) code else map_arguments(code, visit))
    value <- if (is.name(code)) variable_value(as.character(code), data, env)
    if (!inherits(value, time_classes)) return(code)
    as.call(list(internal("as_fitted_time"), code, value[0], as.character(code), labels))
  }
  visit(code)
}

# `x` in the class, time zone and units of `seen`. Other text may be the label of a new group, if `labels`.
as_fitted_time <- function(x, seen, name, labels) {
  if (all(is.na(x))) return(seen[rep(NA_integer_, length(x))])
  if (inherits(seen, "difftime")) {
    if (inherits(x, "difftime")) return(`units<-`(x, units(seen)))
  } else if (inherits(x, c("Date", "POSIXt")) || is_text(x) && all(is_iso_date(x) | is.na(x))) {
    return(as_moment(x, seen))
  }
  if (is.numeric(x) || labels && is_text(x)) return(x)
  unread <- if (is_text(x)) as.character(c(x[!is_iso_date(x) & !is.na(x)], x))[1]
  abort(
    "`", name, "` was of class ", class(seen)[1], " in the fit, but is ",
    if (is_text(x)) paste("text such as", show_values(unread)) else paste("of class", class(x)[1]),
    " in `newdata`. Convert it with as.", class(seen)[1], "()."
  )
}

# A time counts as the day that its own clock shows, and a day as its first moment on the fit's clock.
as_moment <- function(x, seen) {
  zone <- attr(seen, "tzone")[1] %||% ""
  if (is_text(x)) {
    # Each value has its own length, and as.POSIXct() would read them all like the shortest.
    text <- sub("T", " ", as.character(x), fixed = TRUE)
    text <- paste0(text, substring(" 00:00:00", nchar(text) - 9))
    x <- as.POSIXct(text, tz = if (inherits(seen, "Date")) "UTC" else zone, format = "%Y-%m-%d %H:%M:%OS")
  }
  if (inherits(seen, "Date")) return(if (inherits(x, "Date")) x else as.Date(as.POSIXlt(x)))
  x <- if (inherits(x, "Date")) as.POSIXct(format(x), tz = zone, format = "%Y-%m-%d") else as.POSIXct(x)
  attr(x, "tzone") <- zone
  if (inherits(seen, "POSIXlt")) as.POSIXlt(x) else x
}

# Year, month and day in that order, the one form that cannot be misread.
is_iso_date <- function(x) {
  text <- valid_text(as.character(x))
  grepl("^\\d{4}-\\d\\d-\\d\\d([ T]\\d\\d:\\d\\d(:\\d\\d(\\.\\d+)?)?)?$", text) &
    !is.na(as.Date(substr(text, 1, 10), "%Y-%m-%d"))
}

# Whether each text could be meant as a date, in any order of its parts.
looks_like_date <- function(text) grepl("^ *\\d{1,4}[-/. ](\\d{1,2}|[[:alpha:]]{3,9})[-/. ]\\d{1,4}([ T].*)?$", text)
