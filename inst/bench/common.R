# What the benchmarks share: data, timing, and writing tables into docs/performance.md.

library(quantmc)

# Normal predictors with correlation 0.5^|i - j|, and heteroscedastic t errors.
simulate_rows <- function(rows, coefficients) {
  x <- matrix(rnorm(rows * (coefficients - 1)), rows)
  for (j in seq_len(ncol(x))[-1]) x[, j] <- 0.5 * x[, j - 1] + sqrt(0.75) * x[, j]
  data.frame(y = 1 + rowSums(x) + (1 + 0.3 * abs(x[, 1])) * rt(rows, 3), x)
}

# y = x + v + u + (1 + growth x) e, with x uniform, and v and u normal for each group. `slopes` is the sd of a
# group's own slope. `error` is the quantile function of e.
simulate_groups <- function(groups, size, error = qnorm, growth = 1, slopes = 0) {
  g <- rep(seq_len(groups), each = size)
  x <- runif(length(g))
  v <- rnorm(groups)[g]
  y <- x + v + rnorm(groups)[g] + slopes * rnorm(groups)[g] * x + (1 + growth * x) * error(runif(length(g)))
  data.frame(y, x, v, g)
}

# The value of `run()`, and the median seconds of as many calls as fit in `budget` seconds.
timed <- function(run, budget = 2, most = 51) {
  seconds <- numeric()
  gc()
  while (sum(seconds) < budget && length(seconds) < most) {
    began <- Sys.time()
    value <- suppressWarnings(run())
    seconds <- c(seconds, as.numeric(Sys.time() - began, units = "secs"))
  }
  list(value = value, seconds = median(seconds))
}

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

smallest_ess <- function(draws) {
  stopifnot(all(is.finite(draws)))
  # A column that never moved, such as a term that was never selected, has no ESS.
  min(apply(as.matrix(draws), 2, function(x) suppressWarnings(posterior::ess_bulk(x))), na.rm = TRUE)
}

# Smallest bulk ESS per second of the whole call.
efficiency <- function(run, budget = 2) {
  result <- timed(run, budget)
  smallest_ess(result$value) / result$seconds
}

figure <- function(x, digits = 3) {
  vapply(x, function(value) format(signif(value, digits), big.mark = ",", scientific = FALSE), "")
}

# Prints a table and, in a checkout, puts it between its markers in the performance page.
publish <- function(name, table, page = "docs/performance.md") {
  table[] <- lapply(table, function(column) if (is.numeric(column)) figure(column) else column)
  cells <- c(list(names(table), rep("---", ncol(table))), asplit(as.matrix(table), 1))
  lines <- vapply(cells, function(row) paste("|", paste(row, collapse = " | "), "|"), "", USE.NAMES = FALSE)
  writeLines(c("", name, lines))
  text <- if (file.exists(page)) readLines(page)
  marks <- which(text %in% paste0("<!-- ", c("", "end "), name, " -->"))
  if (length(marks) == 2) writeLines(c(text[1:marks[1]], "", lines, "", text[marks[2]:length(text)]), page)
}

# In a checkout, writes a study's every design to docs/grids.
publish_grid <- function(name, table) {
  if (!dir.exists("docs")) return(invisible())
  dir.create("docs/grids", showWarnings = FALSE)
  write.csv(table, file.path("docs/grids", paste0(name, ".csv")), row.names = FALSE)
}

# The whole grid, and a summary with the range of each of `results` over the `cells` that are alike `by` some columns.
publish_study <- function(name, cells, results, by) {
  publish_grid(name, cbind(cells, results))
  span <- function(shown) {
    ends <- unlist(strsplit(shown, "-"))
    paste(unique(ends[c(which.min(as.numeric(ends)), which.max(as.numeric(ends)))]), collapse = "-")
  }
  key <- do.call(paste, cells[by])
  publish(name, table_of(function(rows) {
    row_of(cells[rows[1], by, drop = FALSE], lapply(results[rows, , drop = FALSE], span))
  }, split(seq_along(key), factor(key, unique(key)))))
}

publish_plot <- function(name, draw, width = 1100, height = 600) {
  if (!dir.exists("docs")) return(invisible())
  png(file.path("docs", paste0(name, ".png")), width, height, res = 130)
  on.exit(dev.off())
  draw()
}

row_of <- function(...) data.frame(..., check.names = FALSE)

table_of <- function(f, ...) do.call(rbind, unname(Map(f, ...)))

# The fit, and whether it warned.
watched <- function(code) {
  warned <- FALSE
  fit <- withCallingHandlers(code, warning = function(warning) {
    warned <<- TRUE
    invokeRestart("muffleWarning")
  })
  list(fit = fit, warned = warned)
}
covers <- function(ends, truth) ends[, 1] < truth & truth < ends[, 2]
ninety <- function(fit, ...) suppressWarnings(confint(fit, level = 0.9, ...))

# For each row of `cells`, the mean of what `trial` gives.
study <- function(cells, trial, first_seed, sets = 500) {
  sets <- as.numeric(Sys.getenv("QUANTMC_SETS", sets))
  parallel::mclapply(seq_len(nrow(cells)), function(k) {
    set.seed(first_seed + k + as.numeric(Sys.getenv("QUANTMC_SEED", 0)))
    Reduce(`+`, replicate(sets, do.call(trial, unname(as.list(cells[k, , drop = FALSE]))), simplify = FALSE)) / sets
  }, mc.cores = if (.Platform$OS.type == "unix") parallel::detectCores() else 1, mc.preschedule = FALSE)
}
grid_of <- function(...) rev(expand.grid(rev(list(...)), stringsAsFactors = FALSE))

# Exchangeable columns count as one, so that the range is not that of their noise.
share <- function(values) {
  if (length(values) > 3) values <- c(values[1:2], mean(values[-(1:2)]))
  paste(unique(sprintf("%.1f", range(100 * values))), collapse = "-")
}
ratio <- function(top, bottom) sprintf("%.2f", mean(top / bottom))

# A series whose scale to the `power` is b[1] + b[2] |rise|^power + b[3] (last scale)^power + b[4] |fall|^power.
simulate_returns <- function(size, b, shocks = rnorm, power = 2) {
  e <- shocks(size + 200)
  h <- 1
  for (t in seq_along(e)) {
    e[t] <- e[t] * h^(1 / power)
    h <- b[1] + b[if (e[t] < 0 && length(b) > 3) 4 else 2] * abs(e[t])^power + b[3] * h
  }
  e[-(1:200)]
}
