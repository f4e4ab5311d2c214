# Runs the testthat tests on the installed package. An argument picks files by name.

options(testthat.summary.max_reports = 100)
results <- as.data.frame(testthat::test_dir(
  "tests/testthat", filter = if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE)[1],
  package = "quantmc", load_package = "installed", reporter = "summary", stop_on_failure = FALSE
))
failed <- results$failed > 0 | results$error | results$warning > 0
cat(sum(!failed & !results$skipped), " passed, ", sum(failed), " failed, ", sum(results$skipped), " skipped\n",
    sep = "")
quit(status = any(failed))
