# Parts of a fit, by the names that course notes and base R use for them.

#' @export
`$.quantmc_fit` <- function(x, name) {
  values <- named_draws(x, name) %||% switch(name,
    x = pooled(x)[, ],
    k = by_block(source_model(x), function(accepted, proposed) proposed - accepted, 0)
  )
  # Other packages probe a list of chains for parts that it may not have.
  if (is.null(values) && !is.list(x)) {
    abort("A fit has no part `", name, "`. It has ", listing(unique(c(coda::varnames(x), "x", "k"))), ".")
  }
  values
}

# The column called `name`, or else those such as `name[1]`, with the chains stacked.
named_draws <- function(fit, name) {
  found <- block_places(name, coda::varnames(fit) %||% character())
  if (length(found) > 0) pooled(fit, found)[, ]
}

#' @export
getCall.quantmc_fit <- function(x, ...) {
  model_of(x)[["call"]] %||% abort("This fit was saved without its call: run the sampler again, or use extend().")
}

#' @export
sigma.quantmc_fit <- function(object, ...) {
  model <- model_of(object)
  mean_of <- function(column, f = identity) mean(f(pooled_column(object, column)))
  last <- length(model$columns)
  switch(model$spec$kind,
    bqr = {
      check_supported(model, "sigma")
      first <- length(model$coefficients) + 1
      means <- vapply(first + (seq_along(model$tau) - 1) * last, function(j) model$spec[["sigma"]] %||% mean_of(j), 0)
      by_quantile(means, model$tau)
    },
    qar = {
      own <- grep("^(.*:)?gamma(_low|_high)?$", model$columns, value = TRUE)
      if (length(own) == 0) abort("This fit's scale varies in time. For a spread, take the gap between two quantiles.")
      vapply(own, mean_of, 0, function(gamma) 1 / gamma, USE.NAMES = length(own) > 1)
    },
    caviar = model$spec$scale,
    linear = mean_of(last, sqrt),
    switch(c(intersect(c("sigma", "sigma2"), model$columns), "neither")[1],
      sigma = mean_of("sigma"),
      sigma2 = mean_of("sigma2", sqrt),
      abort("sigma() needs a column called `sigma` or `sigma2`. For the spread of the draws, use summary().")
    )
  )
}

# The defaults of stats would give NULL for these, or an error that names no cause.
refuse_method <- function(fit, generic) {
  abort(generic, "() is not defined for this kind of fit (", model_of(fit)$title, "). It has summary() and its draws.")
}

#' @export
predict.quantmc_fit <- function(object, ...) refuse_method(object, "predict")

#' @export
fitted.quantmc_fit <- function(object, ...) refuse_method(object, "fitted")

#' @export
residuals.quantmc_fit <- function(object, ...) refuse_method(object, "residuals")

#' @export
simulate.quantmc_fit <- function(object, nsim = 1, seed = NULL, ...) refuse_method(object, "simulate")

#' @export
logLik.quantmc_fit <- function(object, ...) refuse_method(object, "logLik")

#' @export
nobs.quantmc_fit <- function(object, ...) refuse_method(object, "nobs")
