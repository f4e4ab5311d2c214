# The classes of the warnings that `code` gives.
causes <- function(code) {
  found <- character()
  withCallingHandlers(code, warning = function(warning) {
    found <<- c(found, class(warning)[1])
    invokeRestart("muffleWarning")
  })
  found
}
