# Summaries in quantreg's shapes: its tables, and a list with one for each quantile.

summary_layout <- function(se, covariance) {
  if (is_one_of(se, "rank")) "bounds" else if (is_rq_se(se) || covariance) "tests" else "own"
}

# `tests` is from coefficient_tests().
rq_table <- function(tests, layout) {
  columns <- switch(layout,
    bounds = c(coefficients = 1, "lower bd" = 3, "upper bd" = 4),
    tests = c(Value = 1, "Std. Error" = 2, "t value" = 5, "Pr(>|t|)" = 7)
  )
  if (!is.null(columns)) `colnames<-`(tests[, columns, drop = FALSE], names(columns))
}

rq_se_note <- function(se, given) {
  unused <- intersect(given, rq_tuning)
  c(
    if (is_rq_se(se)) paste0("They stand in for quantreg's `se = \"", se, "\"`."),
    if (length(unused) > 0) paste0("Not needed, and not used: ", listing(unused), ".")
  )
}

# `Hinv` and `J` are defined where `cov` is tau (1 - tau) Hinv J Hinv, and `B` stands in for the bootstrap's draws.
covariance_parts <- function(fit, found, uncertainty, se) {
  model <- model_of(fit)
  each <- function(f) by_quantile(lapply(seq_along(found), f), model$tau)
  parts <- list(cov = each(function(k) covariance_of(found[[k]])))
  if (is_one_of(se, rq_resampling)) parts$B <- each(function(k) unname(stretched(found[[k]])))
  flat <- is.null(model$prior) && !family_of(model)$latent && !any(term_kinds %in% names(model$design))
  if (uncertainty$kind != "adjusted" || !flat) return(parts)
  spec <- sampled_rows(model)
  root <- triangle(spec$x, weights = spec$weights^2)
  inverse <- function(k) {
    backsolve(root, t(matching_factor(found[[k]]$factor, root))) / sqrt(model$tau[k] * (1 - model$tau[k]))
  }
  c(parts, list(Hinv = each(inverse), J = crossprod(spec$weights * spec$x)))
}

# The rows of the `k`th of `count` quantiles, without their suffix.
quantile_rows <- function(table, k, count) {
  size <- nrow(table) / count
  rows <- table[(k - 1) * size + seq_len(size), , drop = FALSE]
  if (count > 1) rownames(rows) <- sub("\\[[^][]*\\]$", "", rownames(rows))
  rows
}

one_summary <- function(summary, k) {
  parts <- unclass(summary)
  count <- length(parts$tau)
  parts$thin <- thin_at(parts, k)
  parts$coefficients <- quantile_rows(parts$coefficients, k, count)
  for (name in intersect(c("tau", "sigma", "beyond", "cov", "Hinv", "B"), names(Filter(length, parts)))) {
    parts[[name]] <- parts[[name]][[k]]
  }
  for (name in c("groups", "smooths", "cuts")) if (is.list(parts[[name]])) parts[[name]] <- parts[[name]][[k]]
  if (!is.null(parts$bands)) {
    parts$bands$df <- matrix(parts$bands$df, ncol = count)[, k]
    parts$bands[c("tau", "table")] <- list(parts$tau, quantile_rows(parts$bands$table, k, count))
  }
  structure(parts, class = class(summary))
}

# By name, a summary is a list of its parts. By number, one of several quantiles is a list of those, as in quantreg.
#' @export
`[[.summary.bqr` <- function(x, i, ...) {
  if (!is.numeric(i) || length(x$tau) == 1) return(NextMethod())
  if (length(i) != 1 || !i %in% seq_along(x$tau)) refuse("i", paste("a quantile's number, up to", length(x$tau)), i)
  one_summary(x, i)
}

#' @export
length.summary.bqr <- function(x) if (length(x$tau) > 1) length(x$tau) else length(unclass(x))

#' @export
as.list.summary.bqr <- function(x, ...) {
  if (length(x$tau) > 1) lapply(seq_along(x$tau), one_summary, summary = x) else unclass(x)
}

#' @rawNamespace S3method(utils::str, summary.bqr)
str.summary.bqr <- function(object, ...) utils::str(unclass(object), ...)
