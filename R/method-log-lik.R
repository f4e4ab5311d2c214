#' Pointwise log likelihood
#'
#' The log likelihood of each observation at each draw, as the loo package needs it. For [bqr()] it is
#' the working likelihood times the row's weight, so it compares models at the same quantile only. A
#' [joint][bqr-joint] fit has its true density, and needs no `tau`, unless `"auto"` chose it for a
#' [censored response][bqr-latent].
#' With [group effects][bqr-groups] it is conditional on them, at the draws that keep them, and `logLik()` counts the
#' effective number of parameters.
#' `logLik()`, and so `AIC()`, is the total at the posterior mean, with a value for each quantile. As in quantreg, a
#' negative `k` makes `AIC()` the BIC. [step()], [drop1()] and [add1()] take a fit at one quantile.
#'
#' Weights are scaled to a mean of 1, and count in `logLik()` and `AIC()` as they do in the fit. quantreg's `AIC()`
#' leaves the weights out of the loss, so for a weighted fit the two are not comparable.
#'
#' @param object (regression or time-series fit) The model.
#' @param tau (number or `NULL`) Which quantile of a `bqr` fit, if several were fitted.
#' @inheritParams quantmc-arguments
#' @return A matrix with a row for each draw, chain after chain, and a column for each observation. A regression's
#'   columns have the data's row names.
#' @references Vehtari, Gelman and Gabry (2017). Practical Bayesian model evaluation using leave-one-out
#'   cross-validation and WAIC. *Statistics and Computing* 27, 1413-1432.
#' @examples
#' fit <- bqr(dist ~ speed, data = cars, seed = 1)
#' dim(log_lik(fit))
#' logLik(fit)
#' @export
log_lik <- function(object, ...) {
  check_call(dots = TRUE)
  UseMethod("log_lik")
}

# Our generic masks the one that Stan's packages use, so their fits are handed on.
#' @export
log_lik.default <- function(object, ...) {
  if (!isNamespaceLoaded("rstantools") || !inherits(object, c("stanreg", "brmsfit"))) {
    refuse("object", "a regression or time-series fit, as from bqr(), bayes_lm() or qar()", object)
  }
  rstantools::log_lik(object, ...)
}

check_log_lik_size <- function(fit, draws = coda::niter(fit) * coda::nchain(fit)) {
  check_size(as.double(draws) * nobs(fit), "The log likelihood matrix", "Fit with a smaller `n`.")
}

#' @rdname log_lik
#' @export
log_lik.bqr <- function(object, tau = NULL, ...) {
  check_call()
  model <- model_of(object)
  check_supported(model, "likelihood", joint_advice(model))
  draws <- terms_of(model)$draws(object, reported_quantile(model, tau), Inf)
  check_log_lik_size(object, nrow(draws$coefficients))
  values <- matrix(0, nrow(draws$coefficients), model$rows)
  colnames(values) <- rownames(model$design$frame)[frame_rows(model, seq_len(model$rows))]
  over_log_lik(draws, function(block, i) {
    values[, i] <<- block
    0
  })
  values
}

# Binds the results of `f` over blocks of the log likelihood, each with its sampled rows.
over_log_lik <- function(draws, f) {
  shifts <- terms_of(draws$model)$shifts(draws)
  log_lik <- likelihood_of(draws$model)$log_lik
  by_blocks(draws$model$rows, 4 * nrow(draws$coefficients), function(i) f(log_lik(draws, i, shifts(i)), i))
}

#' @rdname log_lik
#' @export
log_lik.bayes_lm <- function(object, ...) {
  check_call()
  check_log_lik_size(object)
  design <- model_of(object)$design
  `colnames<-`(normal_log_lik(design, pooled(object)), rownames(design$frame))
}

#' @rdname log_lik
#' @export
log_lik.qar <- function(object, ...) {
  check_call()
  check_log_lik_size(object)
  model <- model_of(object)
  unname(t(qar_log_lik(qar_parameters(pooled(object), model), model$spec, t)))
}

normal_log_lik <- function(design, draws) {
  rows <- design_rows(design)
  y <- numeric_response(design) - rows$offset
  by_blocks(nrow(draws), length(y), function(i) {
    means <- tcrossprod(draws[i, -ncol(draws), drop = FALSE], rows$x)
    array(dnorm(rep(y, each = length(i)), means, sqrt(draws[i, ncol(draws)]), log = TRUE), dim(means))
  })
}

#' @rdname log_lik
#' @export
logLik.bqr <- function(object, tau = NULL, ...) {
  check_call()
  model <- model_of(object)
  check_supported(model, "likelihood", joint_advice(model))
  if (is_process(object) && is.null(tau) && likelihood_of(model)$apart) return(NextMethod())
  terms <- terms_of(model)
  total <- function(draws) sum(over_log_lik(draws, function(block, i) colMeans(block)))
  found <- vapply(reported_quantiles(model, tau), function(k) {
    value <- total(terms$mean_draws(object, k))
    count <- terms$count(model, k)
    # Where priors tie the parameters together, they are counted as Spiegelhalter and others (2002) do.
    c(value, if (length(count) == 1) count else max(round(2 * (value - total(terms$draws(object, k, 400))), 1), 1))
  }, c(0, 0))
  df <- found[2, ]
  structure(found[1, ], df = if (all(df == df[1])) df[1] else df, nobs = model$rows, class = "logLik")
}

# Reached by a `tau = -1` fit, unless a script has a method of its own for quantreg's class.
#' @export
logLik.quantmc_regression <- function(object, ...) {
  abort("The quantiles of a `tau = -1` fit have no one likelihood: give logLik() one `tau`, such as 0.495.")
}

#' @export
logLik.bayes_lm <- function(object, ...) {
  check_call()
  as_log_lik(sum(normal_log_lik(model_of(object)$design, t(colMeans(pooled(object))))), object)
}

as_log_lik <- function(value, fit) {
  structure(value, df = length(model_of(fit)$columns), nobs = nobs(fit), class = "logLik")
}
