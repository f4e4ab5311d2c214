#' Simulate a quantile autoregression
#'
#' `qar_simulate()` draws a series from given parameters. `simulate()` draws replicates of a fitted
#' series: each starts from its first `order` values, and has its own draw of the parameters.
#'
#' @param n (whole number) The length of the series.
#' @param a (numeric vector) The coefficients `a0`, `a1`, ...
#' @param gamma (number) The reciprocal of the innovations' scale.
#' @param shape (numeric vector or `NULL`) The family's shape parameters; by default its starting values.
#' @param burnin (whole number) Values dropped first, so that the start at zero is forgotten.
#' @param object (`qar` fit) From [qar_exp()] or [qar()].
#' @param nsim (whole number) How many replicates.
#' @inheritParams qar
#' @return `qar_simulate()`: a numeric vector. `simulate()`: a data frame with a column for each replicate.
#' @examples
#' y <- qar_simulate(200, a = c(-0.6, 0.3, 0.6), gamma = 1.6, seed = 1)
#' fit <- qar_exp(y, order = 2, seed = 1)
#' matplot(simulate(fit, 3, seed = 1), type = "l")
#' @export
qar_simulate <- function(n, a, gamma, family = "exponential", shape = NULL, burnin = 1000, seed = NULL, ...) {
  check_call()
  burnin <- check_count(burnin, "burnin", least = 0)
  total <- burnin + check_count(n, "n")
  check_size(4 * total, "The series", "Lower `n` or `burnin`.")
  family <- check_family(family)
  a <- check_numbers(a, "a")
  if (!is.null(shape)) {
    if (length(family$parameters) == 0) abort("The ", family$label, " family has no `shape`.")
    shape <- one_each(check_numbers(shape, "shape"), "shape", names(family$parameters))
    if (any(shape <= family$lower | shape >= family$upper)) refuse("shape", "within the family's bounds", shape)
  }
  parts <- list(family = family, shapes = matrix(shape %||% family$parameters), count = 1, centre = 0, width = 1)
  gamma <- check_number(gamma, "gamma", positive = TRUE)
  values <- a[[1]] + with_optional_seed(random_shocks(parts, total), seed)[, 1] / gamma
  if (length(a) > 1) values <- filter(values, a[-1], "recursive")
  if (!all(is.finite(values))) abort("The series overflows: the coefficients are explosive over so many steps.")
  values[(burnin + 1):total]
}

#' @rdname qar_simulate
#' @export
simulate.qar <- function(object, nsim = 1, seed = NULL, ...) {
  check_call()
  model <- model_of(object)
  first <- as.vector(model$series)[seq_len(skipped(model))]
  replicates(object, nsim, seed, nobs(object), function(picked) {
    parts <- qar_parameters(pooled(object)[picked, , drop = FALSE], model)
    values <- random_shocks(parts, nobs(object))
    path <- walker(parts, model, first, NULL)
    for (t in seq_len(nrow(values))) {
      path$ahead(model$xreg[length(first) + t, ])
      values[t, ] <- path$take(values[t, ])
    }
    lapply(seq_len(nsim), function(j) on_time_axis(c(first, values[, j]), model, 0))
  })
}
