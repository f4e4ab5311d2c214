#' Built-in targets
#'
#' Distributions for [rw_metropolis()] and [metropolis_hastings()] that are evaluated in Rust. Plots
#' of such a fit show the true density.
#'
#' @param df (number) Degrees of freedom of Student's t.
#' @param a,b (number) The two shapes of the beta distribution.
#' @param shape,rate (number) The parameters of the gamma distribution, whose mean is `shape / rate`.
#' @param mean (numeric vector) The mean; its names label the draws.
#' @param cov (matrix, or numeric vector) The covariance matrix, or the variances.
#' @param means (list of numeric vectors) The mean of each component. A matrix with a row for each, or
#'   in one dimension a vector, will also do.
#' @param covs (list) The covariance of each component, as for `cov`; or one for all.
#' @param weights (numeric vector) The weight of each component, equal by default. They need not sum to 1.
#' @return An object of class `quantmc_target`.
#' @examples
#' mixture <- target_mixture(
#'   means = list(c(4, 5), c(0.7, 3.5)),
#'   covs = list(matrix(c(1, 0.7, 0.7, 1), 2), matrix(c(1, -0.7, -0.7, 1), 2))
#' )
#' fit <- rw_metropolis(mixture, sigma = diag(2), x0 = c(2, 4), seed = 1)
#' plot(fit, "path", steps = 100)
#' @name targets
NULL

# `centre` and `spread` place the starts, and `support` bounds a one-dimensional target.
new_target <- function(label, spec, centre, spread, support = c(-Inf, Inf)) {
  fields <- list(label = label, spec = spec, centre = centre, spread = spread, support = support)
  structure(fields, class = "quantmc_target")
}

#' @rdname targets
#' @export
target_t <- function(df) {
  check_call()
  df <- check_number(df, "df", positive = TRUE)
  new_target(sprintf("Student's t(%g)", df), list(kind = "t", df = df), 0, 1.5)
}

#' @rdname targets
#' @export
target_beta <- function(a, b) {
  check_call()
  a <- check_number(a, "a", positive = TRUE)
  b <- check_number(b, "b", positive = TRUE)
  mean <- a / (a + b)
  spread <- sqrt(mean * (1 - mean) / (a + b + 1))
  new_target(sprintf("Beta(%g, %g)", a, b), list(kind = "beta", a = a, b = b), mean, spread, c(0, 1))
}

#' @rdname targets
#' @export
target_gamma <- function(shape, rate = 1) {
  check_call()
  shape <- check_number(shape, "shape", positive = TRUE)
  rate <- check_number(rate, "rate", positive = TRUE)
  spec <- list(kind = "gamma", shape = shape, rate = rate)
  new_target(sprintf("Gamma(%g, %g)", shape, rate), spec, shape / rate, sqrt(shape) / rate, c(0, Inf))
}

#' @rdname targets
#' @export
target_normal <- function(mean = 0, cov = 1) {
  check_call()
  mean <- check_numbers(mean, "mean")
  if (length(mean) == 1 && is.matrix(cov)) mean <- check_numbers(mean, "mean", max(nrow(cov), 1))
  normal_mixture("a normal distribution", list(mean), list(check_covariance(cov, "cov", length(mean))), 1)
}

#' @rdname targets
#' @export
target_mixture <- function(means, covs = 1, weights = 1) {
  check_call()
  means <- if (is.matrix(means)) asplit(means, 1) else if (is.numeric(means)) as.list(means) else means
  if (!is.list(means) || length(means) == 0) refuse("means", "a list of numeric vectors", means)
  means <- lapply(unname(means), check_numbers, "means")
  size <- unique(lengths(means))
  if (length(size) > 1) abort("The vectors in `means` must all have the same length.")
  if (!is.list(covs)) covs <- if (size == 1) as.list(check_numbers(covs, "covs")) else list(covs)
  if (!length(covs) %in% c(1, length(means))) {
    abort("`covs` has ", counted(length(covs), "element"), ", but `means` has ", length(means), ".")
  }
  covs <- rep_len(lapply(covs, check_covariance, "covs", size), length(means))
  weights <- check_numbers(weights, "weights", length(means), positive = TRUE)
  normal_mixture(paste("a mixture of", counted(length(means), "normal")), means, covs, weights / sum(weights))
}

normal_mixture <- function(label, means, covs, weights) {
  components <- Map(function(mean, cov) list(centre = mean, factor = upper_factor(cov)), means, covs)
  average <- function(parts) Reduce(`+`, Map(`*`, parts, unname(weights)))
  centre <- average(means)
  spread <- sqrt(average(Map(function(mean, cov) diag(cov) + (mean - centre)^2, means, covs)))
  new_target(label, list(kind = "mixture", components = components, weights = weights), centre, spread)
}

#' @export
print.quantmc_target <- function(x, ...) {
  cat("Target: ", x$label, " in ", counted(length(x$centre), "dimension"), "\n", sep = "")
  invisible(x)
}
