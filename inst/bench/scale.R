# A default summary(bqr()) on many rows, beside quantreg: time and memory.

# The peak resident memory of `code` beyond that of the data, in a new process. Linux only.
peak_megabytes <- function(data, code) {
  if (!file.exists("/proc/self/clear_refs")) return(NA)
  file <- tempfile()
  on.exit(unlink(file))
  saveRDS(data, file, compress = FALSE)
  script <- bquote({
    library(quantmc)
    loadNamespace("quantreg")
    data <- readRDS(.(file))
    gc()
    status <- function(field) as.numeric(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE)))
    cat("5", file = "/proc/self/clear_refs")
    before <- status("^VmRSS")
    result <- .(code)
    cat((status("^VmHWM") - before) * 1024 / 1e6, "\n")
  })
  output <- system2(file.path(R.home("bin"), "Rscript"), "-", stdout = TRUE, input = deparse(script))
  as.numeric(output[length(output)])
}

calls <- alist(
  summary(bqr(y ~ ., 0.9, data)),
  summary(quantreg::rq(y ~ ., 0.9, data, method = "fn"), se = "nid"),
  quantreg::rq(y ~ ., 0.9, data, method = "pfn")
)
publish("scale", table_of(function(rows) {
  data <- simulate_rows(rows, 10)
  table_of(function(call) {
    peak <- peak_megabytes(data, call)
    row_of(
      rows = rows, call = paste0("`", gsub("quantreg::|y ~ ., 0.9, data(, )?", "", deparse1(call)), "`"),
      seconds = timed(function() eval(call, list(data = data)), 4)$seconds, "peak MB" = peak,
      "design matrices" = peak / (rows * 80 / 1e6)
    )
  }, calls)
}, c(1e5, 1e6)))
