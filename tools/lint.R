# Lints every R file and vignette. The package must be installed, so that its own names are known.

library(testthat)
library(quantmc)
for (file in c(Sys.glob("tests/testthat/helper-*.R"), "inst/bench/common.R", "inst/bench/real-sets.R")) source(file)

files <- list.files(c("R", "tests", "inst", "tools", "vignettes"), "[.]R(md)?$", recursive = TRUE, full.names = TRUE)
lints <- parallel::mclapply(files, lintr::lint, mc.cores = if (.Platform$OS.type == "unix") 2 else 1)
for (lint in unlist(lints, recursive = FALSE)) message(lint$filename, ":", lint$line_number, ": ", lint$message)

# R lets a later file replace another's function without a word.
defined <- unlist(lapply(Sys.glob("R/*.R"), function(file) {
  lapply(parse(file), function(code) if (is.call(code) && identical(code[[1]], quote(`<-`))) format(code[[2]]))
}))
if (anyDuplicated(defined)) stop("Defined twice in R/: ", toString(defined[duplicated(defined)]))

cat(sum(lengths(lints)), "lints in", length(files), "files\n")
quit(status = sum(lengths(lints)) > 0)
