# A default summary(bqr()) on many rows, beside quantreg: time and memory.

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
