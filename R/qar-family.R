#' Your own quantile function for an autoregression
#'
#' Describes the innovations of [qar()] by their quantile function `Q(tau)`. No density is needed: the
#' likelihood finds the `tau` of each value numerically, and differentiates `Q` there. Values further
#' into a tail than a probability of about 1e-11 count as impossible.
#'
#' `Q` needs no location or scale, which the model supplies. A shape parameter is sampled on an
#' unbounded scale (its log with one bound, its logit with two), where its prior is normal around its
#' starting value.
#'
#' @param quantile (function) Takes a vector `tau`, and then either each parameter by name or one named
#'   vector of them. It must be smooth and increasing in `tau`.
#' @param parameters (named numeric vector or `NULL`) The starting values of the shape parameters.
#' @param ... Further arguments to `quantile`.
#' @param lower,upper (numeric vector) Bounds on the parameters, for all or for each.
#' @param prior_sd (numeric vector) Their prior standard deviations on the unbounded scale.
#' @param name (string) What to call the family in print.
#' @return An object of class `qar_family`.
#' @examples
#' gumbel <- qar_family(function(tau) -log(-log(tau)), name = "Gumbel")
#' qar(lh, order = 1, family = gumbel, n = 1000, seed = 1)
#'
#' pareto <- qar_family(function(tau, xi) ((1 - tau)^-xi - 1) / xi, c(xi = 0.2), lower = 0)
#' qar_simulate(5, a = c(0, 0.5), gamma = 1, family = pareto, seed = 1)
#' @export
qar_family <- function(quantile, parameters = NULL, ..., lower = -Inf, upper = Inf, prior_sd = 1, name = "custom") {
  check_call(dots = TRUE)
  if (!is.character(name) || length(name) != 1) refuse("name", "one string", name)
  family <- shape_parameters(if (is.list(parameters)) unlist(parameters) else parameters, lower, upper, prior_sd)
  shapes <- names(family$parameters)
  by_name <- is.function(quantile) && all(shapes %in% argument_names(quantile))
  takes_vector <- !by_name || length(shapes) == 0 && length(required_arguments(quantile)) > 1 + ...length()
  check_function(quantile, "quantile", 1 + takes_vector, list(...), names(formals()))
  form <- if (takes_vector) "shape_vector" else "shape_by_name"
  family$callback <- callback(quantile, "`quantile`", "quantile", NULL, extra = list(...), form = form, block = shapes)
  family <- structure(c(family, name = "custom", label = name), class = "qar_family")
  probe <- innovation(family, "quantile", matrix(ppoints(50)), matrix(family$parameters))
  if (!all(is.finite(probe)) || any(diff(probe) <= 0)) {
    abort("`quantile` must be finite and strictly increasing in tau, and is not at the starting `parameters`.")
  }
  family
}

shape_parameters <- function(parameters, lower, upper, sd) {
  if (length(parameters) == 0) return(list(parameters = numeric()))
  parameters <- check_numbers(parameters, "parameters")
  shapes <- names(parameters) %||% paste0("shape", if (length(parameters) > 1) seq_along(parameters))
  if (anyNA(shapes) || anyDuplicated(shapes) || any(grepl("^(|gamma|a[0-9]+)$", shapes))) {
    abort("`parameters` need distinct names, other than the model's own `gamma`, `a0`, `a1`, ...")
  }
  bounds <- check_bounds(lower, upper, length(shapes))
  if (any(parameters <= bounds$lower | parameters >= bounds$upper)) {
    refuse("parameters", "strictly between `lower` and `upper`", parameters)
  }
  sd <- check_numbers(sd, "prior_sd", length(shapes), positive = TRUE)
  c(bounds, list(parameters = setNames(parameters, shapes), sd = sd))
}

#' @export
print.qar_family <- function(x, ...) {
  cat("Innovation family: ", x$label, "\n", sep = "")
  if (length(x$parameters) > 0) print(cbind(start = x$parameters, lower = x$lower, upper = x$upper))
  invisible(x)
}

check_family <- function(family) {
  if (inherits(family, "qar_family")) return(family)
  name <- check_choice(family, "family", c("exponential", "weibull", "logistic", "gld"))
  shapes <- switch(name,
    weibull = shape_parameters(c(shape = 1.5), 0, Inf, 1),
    gld = shape_parameters(c(lambda1 = 0, lambda2 = 0), -Inf, Inf, 1),
    shape_parameters(NULL)
  )
  label <- switch(name, weibull = "Weibull", gld = "generalised lambda", name)
  structure(c(shapes, name = name, label = label), class = "qar_family")
}

# The standardised innovation's "quantile", "cdf" or "log_density" at each column of the matrix `at`,
# with the shape in the same column of `shapes`.
innovation <- function(family, what, at, shapes) {
  arguments <- list(family = arm_callbacks(unclass(family)), what = what, at = at, shapes = shapes)
  array(native("innovation", arguments), dim(at))
}
