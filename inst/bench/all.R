# Runs the benchmarks named on the command line, or all of them, each in a new R process.

folder <- dirname(sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
chosen <- commandArgs(trailingOnly = TRUE)
if (length(chosen) == 0) {
  chosen <- c(
    "real-data", "real-groups", "classroom", "qar", "families", "unkind", "scale", "parallel", "regression", "pilot",
    "coverage", "coverage-hard", "joint", "coverage-joint", "groups", "coverage-groups", "curves",
    "coverage-smooths", "coverage-curves", "shapes", "wide", "coverage-levels", "series", "coverage-series",
    "coverage-families", "coverage-shrinkage", "anova", "check-quantiles", "quantreg-scripts", "posteriordb", "general"
  )
}
for (name in chosen) {
  inputs <- c(if (startsWith(name, "real-")) "real-sets.R", if (name == "posteriordb") "posteriordb-models.R")
  files <- c("common.R", inputs, paste0(name, ".R"))
  files <- encodeString(file.path(folder, files), quote = "\"")
  code <- paste0("set.seed(1); ", paste0("source(", files, ")", collapse = "; "))
  status <- system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(code)))
  if (status != 0) stop("The benchmark \"", name, "\" failed.")
}
