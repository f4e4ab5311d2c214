# Child R processes, for what cannot be tested from within one.

# Starts `code` in a new R process in a new folder, and returns that folder.
start_child <- function(code) {
  folder <- tempfile()
  dir.create(folder)
  script <- bquote({
    .libPaths(.(.libPaths()))
    setwd(.(folder))
    library(quantmc)
    # Renaming makes a report appear whole or not at all.
    report <- function(name, value) {
      saveRDS(value, "draft")
      file.rename("draft", name)
    }
    report("pid", Sys.getpid())
    .(code)
  })
  writeLines(deparse(script), file.path(folder, "script.R"))
  log <- file.path(folder, "log")
  system2(file.path(R.home("bin"), "Rscript"), shQuote(file.path(folder, "script.R")), log, log, wait = FALSE,
          env = "R_TESTS=")
  folder
}

await <- function(folder, name, patience = 120) {
  path <- file.path(folder, name)
  for (tick in seq_len(100 * patience)) {
    if (file.exists(path)) return(readRDS(path))
    Sys.sleep(0.01)
  }
  # A child that is stuck would otherwise run on after the tests.
  if (name != "pid") tools::pskill(await(folder, "pid"), tools::SIGKILL)
  stop("The child never reported ", name, ":\n", paste(readLines(file.path(folder, "log")), collapse = "\n"))
}
