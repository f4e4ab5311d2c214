#' Summarise a fit
#'
#' @param object,x (quantmc fit) From any sampler; for the second `print()`, its summary.
#' @param quantiles (numeric vector) Probabilities of the posterior quantiles to show.
#' @param digits (whole number) Significant digits to print.
#' @inheritParams quantmc-arguments
#' @return `summary()` gives a list with the matrices `statistics` (`Mean`, `SD`, `MCSE`, `ESS`,
#'   `Rhat`) and `quantiles`, and the `acceptance` rate. A regression or time series has a line `misfit` if
#'   [check_quantiles()] finds that it misses the data. `coef()` and `vcov()` give the mean and covariance of the draws.
#' @seealso [summary.bqr()]
#' @examples
#' summary(rw_metropolis(target_gamma(3, 1), sigma = 3, x0 = 1, seed = 1))
#' @export
summary.quantmc_fit <- function(object, quantiles = c(0.025, 0.25, 0.5, 0.75, 0.975), ...) {
  check_call()
  quantiles <- unname(check_numbers(quantiles, "quantiles"))
  if (any(quantiles < 0 | quantiles > 1)) refuse("quantiles", "between 0 and 1", quantiles)
  found <- diagnostics(object)
  draws <- pooled(object)
  result <- list(
    heading = heading(object),
    statistics = cbind(moments(draws), MCSE = found$mcse, ESS = found$ess_bulk, Rhat = found$rhat),
    quantiles = column_quantiles(draws, quantiles),
    acceptance = acceptance_rate(object)
  )
  result$misfit <- misfit_note(object)
  structure(result, class = "summary.quantmc_fit")
}

#' @rdname summary.quantmc_fit
#' @export
print.summary.quantmc_fit <- function(x, digits = 4, ...) {
  cat(x$heading, "", sep = "\n")
  shown <- abridged(rownames(x$statistics))
  print_table(x$statistics[shown, , drop = FALSE], digits)
  cat("\nQuantiles:\n")
  print_table(x$quantiles[shown, , drop = FALSE], digits)
  print_left_out(rownames(x$statistics), shown)
  print_misfit(x[["misfit"]])
  invisible(x)
}

#' @rdname summary.quantmc_fit
#' @export
print.quantmc_fit <- function(x, digits = 4, ...) {
  cat(heading(x), "", sep = "\n")
  shown <- abridged(coda::varnames(x))
  draws <- pooled(x, shown)
  found <- fit_diagnostics(x, shown, 1)
  table <- cbind(moments(draws), column_quantiles(draws, c(0.025, 0.5, 0.975)))
  print_table(cbind(table, ESS = found[, "ess_bulk"], Rhat = found[, "rhat"]), digits)
  print_left_out(coda::varnames(x), shown)
  invisible(x)
}

#' @rdname summary.quantmc_fit
#' @export
coef.quantmc_fit <- function(object, ...) {
  check_call(dots = "complete")
  colMeans(pooled(object, parameter_columns(model_of(object))))
}

#' @rdname summary.quantmc_fit
#' @export
vcov.quantmc_fit <- function(object, ...) {
  check_call(dots = "complete")
  cov(pooled(object, parameter_columns(model_of(object))))
}

#' @rdname summary.quantmc_fit
#' @param parm (character or numeric vector) The parameters to show; all by default.
#' @param level (number) The probability within each equal-tailed posterior interval.
#' @export
confint.quantmc_fit <- function(object, parm = NULL, level = 0.95, ...) {
  check_call()
  draws <- pooled(object, parameter_columns(model_of(object)))
  level <- check_level(level)
  pick_rows(column_quantiles(draws, tails(level)), parm, level)
}

# A regression's coefficients, or every column of another model.
parameter_columns <- function(model) seq_along(model[["coefficients"]] %||% model$columns)

tails <- function(level) c(1 - level, 1 + level) / 2

# Intervals, labelled as confint() labels them.
pick_rows <- function(intervals, parm, level) {
  colnames(intervals) <- sub("%", " %", percent(tails(level)))
  if (is.null(parm)) return(intervals)
  intervals[check_selection(parm, "parm", rownames(intervals)), , drop = FALSE]
}

block_names <- function(columns) sub("[[][0-9,]+[]]$", "", columns)

# The columns to show by default. A block of over 30 keeps its first three.
abridged <- function(columns) {
  blocks <- block_names(columns)
  place <- ave(seq_along(blocks), blocks, FUN = seq_along)
  which(place <= 3 | ave(place, blocks, FUN = length) <= 30)
}

print_left_out <- function(columns, shown) {
  left <- table(block_names(columns[-shown]))
  for (name in names(left)) cat("and ", left[[name]], " more of `", name, "`, which diagnostics() lists\n", sep = "")
}

moments <- function(draws) {
  cbind(Mean = colMeans(draws), SD = vapply(seq_len(ncol(draws)), function(j) sd(draws[, j]), 0))
}

heading <- function(fit) {
  model <- model_of(fit)
  run <- model$run
  rates <- acceptance_rate(fit)
  size <- paste0(
    counted(run$chains, "chain"), " of ", counted(coda::niter(fit), "draw"),
    if (run$burnin > 0) paste0(" after a burn-in of ", format(run$burnin, scientific = FALSE)),
    if (run$thin > 1) paste0(", thinned by ", run$thin),
    if (!all(rates %in% c(1, NA))) {
      paste("; acceptance", paste(unique(sprintf("%.2f", range(rates, na.rm = TRUE))), collapse = " to "))
    }
  )
  c(model$title, model[["compiled"]], model$notes, size, run_note(model))
}

# Each number gets its own digits, since rows can differ in scale by any amount.
print_table <- function(table, digits) {
  digits <- check_count(digits, "digits", most = 22)
  text <- array(trimws(formatC(table, digits = digits, format = "g")), dim(table), dimnames(table))
  plain <- is.finite(table) & abs(table) >= 10^digits & abs(table) < 1e9
  text[plain] <- sprintf("%.0f", table[plain])
  fixed <- c(ESS = "%.0f", Rhat = "%.3f", MCSE = "%.2g", Inclusion = "%.3f")
  for (name in intersect(names(fixed), colnames(table))) text[, name] <- sprintf(fixed[name], table[, name])
  print(text, quote = FALSE, right = TRUE)
}
