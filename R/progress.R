# A progress bar that stays hidden during short runs.

progress_bar <- function(total, wanted, clock = function() proc.time()[["elapsed"]]) {
  if (!wanted) return(list(show = function(done) NULL, close = function() NULL))
  began <- clock()
  due <- 2
  show <- function(done) {
    elapsed <- clock() - began
    if (elapsed < due) return(invisible())
    due <<- elapsed + 0.25
    share <- min(done / total, 1)
    left <- if (share > 0) paste(duration(elapsed * (1 - share) / share), "left") else "setting up"
    bar <- strrep("=", round(30 * share))
    message(sprintf("\r[%-30s] %3.0f%% %-20s", bar, 100 * share, left), appendLF = FALSE)
  }
  list(show = show, close = function() if (due > 2) message("\r", strrep(" ", 60), "\r", appendLF = FALSE))
}

duration <- function(seconds) {
  units <- c(s = 1, min = 60, h = 3600, days = 86400)
  unit <- units[max(1, which(seconds >= 2 * units))]
  paste(format(ceiling(seconds / unit[[1]]), digits = 3), names(unit))
}
