# Laplace priors, whose rate is learned or fixed.

#' @rdname priors
#' @export
prior_lasso <- function(adaptive = FALSE, lambda = NULL) {
  adaptive <- check_flag(adaptive, "adaptive")
  if (!is.null(lambda)) {
    lambda <- check_numbers(lambda, "lambda")
    if (min(lambda) < 0 || max(lambda) == 0) refuse("lambda", "zero or more, and not all zero", lambda)
    if (adaptive) abort("An `adaptive` lasso learns its rates, so it takes no `lambda`.")
  }
  new_prior("lasso", if (adaptive) "adaptive lasso" else "lasso", adaptive = adaptive, lambda = lambda)
}

lasso_prior <- function() shrinkage_prior(lasso_spec)

lasso_spec <- function(prior, shape, columns, unit, scale) {
  shrunk <- setdiff(columns, shape$varying)
  if (length(shrunk) == 0 && length(prior$lambda) < 2) {
    abort("A lasso `prior` spares slopes that vary by group, and here all do. Leave it out, or use prior_normal().")
  }
  # Round choices, which give the standardised coefficients' mean size a median of 0.14, and a long tail.
  if (is.null(prior$lambda)) return(list(columns = shrunk, adaptive = prior$adaptive, shape = 1, rate = 0.1))
  if (length(scale) == 0) {
    abort("A fixed `lambda` is weighed against the check loss, so it needs a fixed scale: a Laplace likelihood ",
          "with a `sigma`, or one that can be calibrated. Otherwise leave `lambda` out, and it is learned.")
  }
  lambda <- replace(0 * shape$sd, shrunk, prior$lambda[1])
  if (length(prior$lambda) > 1) lambda[shape$plain] <- one_each(prior$lambda, "lambda", shape$names[shape$plain])
  if (any(lambda[-columns] > 0)) refuse("lambda", "0 for the intercept, which is never shrunk", prior$lambda)
  list(columns = which(lambda > 0), rates = (lambda * unit / (2 * scale * shape$sd))[lambda > 0])
}
