# Classed conditions, and the phrases that go into their messages.

abort <- function(...) {
  stop(errorCondition(paste0(...), class = "quantmc_error"))
}

warn <- function(cause, ...) {
  warning(warningCondition(paste0(...), class = c(paste0("quantmc_", cause), "quantmc_warning")))
}

# Evaluates `code`, and turns another package's error into ours, after the words in `context`.
explain_errors <- function(code, context) {
  withCallingHandlers(code, error = function(error) {
    if (!inherits(error, "quantmc_error") && !is_time_limit(error)) {
      abort(context, ": ", conditionMessage(error))
    }
  })
}

# Evaluates `code`, and lets through only the first of our warnings of each cause.
once_each <- function(code) {
  seen <- character()
  withCallingHandlers(code, quantmc_warning = function(condition) {
    if (class(condition)[1] %in% seen) invokeRestart("muffleWarning")
    seen <<- c(seen, class(condition)[1])
  })
}

is_time_limit <- function(error) {
  limits <- gettext(c("reached elapsed time limit", "reached CPU time limit"), domain = "R")
  conditionMessage(error) %in% limits
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort(purpose, " needs the ", package, " package: run install.packages(\"", package, "\").")
  }
}

`%||%` <- function(x, fallback) if (is.null(x)) fallback else x

# The first few items, separated by commas.
listing <- function(items, mark = "`", most = 8) {
  shown <- paste0(mark, items[seq_along(items) <= most], mark, collapse = ", ")
  if (length(items) > most) paste(shown, "and", length(items) - most, "more") else shown
}

counted <- function(count, noun) {
  # prettyNum() would take a twentieth of a small fit's time.
  grouped <- function(n) if (n < 1000) sprintf("%.0f", n) else sprintf("%s,%03.0f", grouped(n %/% 1000), n %% 1000)
  paste0(if (count < 1e15 && count == round(count)) grouped(count) else format(count), " ", noun, if (count != 1) "s")
}

# A value as it should appear after "not" in a message.
describe <- function(x) {
  if (is.null(x)) return("NULL")
  if (is.data.frame(x)) return("a data frame")
  if (inherits(x, "quantmc_fit")) return(paste0("a fit of class \"", class(x)[1], "\""))
  if (is.matrix(x)) return(paste0("a ", nrow(x), " x ", ncol(x), " ", mode(x), " matrix"))
  if (is.object(x) || !is.atomic(x)) return(paste0("an object of class \"", class(x)[1], "\""))
  if (length(x) == 0) return("an empty vector")
  shown <- listing(show_values(utils::head(x, 5)), "")
  if (length(x) == 1) shown else paste0(length(x), " values (", shown, if (length(x) > 5) ", ...", ")")
}

show_values <- function(x) {
  if (is.character(x)) encodeString(x, quote = "\"") else vapply(x, format, "", digits = 7)
}
