# Runs every help example and demo of the installed quantreg that calls rq(), with that name changed to bqr().

suppressPackageStartupMessages(library(quantreg))

read_example <- function(page) {
  file <- tempfile()
  tools::Rd2ex(page, file)
  if (file.exists(file)) parse(file, keep.source = FALSE)
}
demos <- dir(system.file("demo", package = "quantreg"), "[.]R$", full.names = TRUE)
scripts <- c(lapply(tools::Rd_db("quantreg"), read_example), lapply(setNames(demos, basename(demos)), parse))
scripts <- Filter(function(code) "rq" %in% all.names(code), scripts)

# Two demos do nothing unless they think that someone is watching.
swapped <- function(line) do.call(substitute, list(line, list(rq = quote(bqr), interactive = function() TRUE)))

# The errors of a script, which goes on after each. Methods that it defines must be global, to be found.
errors_in <- function(code) {
  before <- ls(globalenv())
  attached <- search()
  pdf(NULL)
  on.exit({
    dev.off()
    rm(list = setdiff(ls(globalenv()), before), envir = globalenv())
    for (name in grep("^package:", setdiff(search(), attached), invert = TRUE, value = TRUE)) {
      detach(name, character.only = TRUE)
    }
  })
  run <- function(line) {
    shown <- withVisible(eval(swapped(line), globalenv()))
    if (shown$visible) print(shown$value)
  }
  unlist(lapply(code, function(line) {
    result <- try(capture.output(suppressMessages(suppressWarnings(run(line)))), silent = TRUE)
    if (inherits(result, "try-error")) list(attr(result, "condition"))
  }), recursive = FALSE)
}

errors <- lapply(scripts, errors_in)
stopped <- Filter(length, errors)
ours <- vapply(stopped, function(found) all(vapply(found, inherits, NA, "quantmc_error")), NA)
messages <- vapply(stopped, function(found) paste(unique(vapply(found, conditionMessage, "")), collapse = " "), "")
publish("quantreg-scripts", rbind(
  row_of(script = paste(length(scripts) - length(stopped), "of", length(scripts)), outcome = "run whole"),
  row_of(script = names(stopped), outcome = messages)
))
stopifnot(all(ours))
