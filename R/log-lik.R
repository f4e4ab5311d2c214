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
#' @return A matrix with a row for each draw, chain after chain, and a column for each observation.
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

check_log_lik_size <- function(fit) {
  size <- as.double(coda::niter(fit)) * coda::nchain(fit) * nobs(fit)
  check_size(size, "The log likelihood matrix", "Fit with a smaller `n`.")
}

#' @rdname log_lik
#' @export
log_lik.bqr <- function(object, tau = NULL, ...) {
  check_call()
  model <- model_of(object)
  refuse_jittered(model, "A likelihood")
  if (has_groups(model)) {
    draws <- group_draws(object, if (is_joint(model)) 1 else which_quantile(model, tau))
    check_size(3 * nrow(draws$inner) * model$rows, "The log likelihood matrix", "Fit with a smaller `n`.")
    groups <- sampled_groups(model)
    return(t(by_blocks(model$rows, 5 * nrow(draws$inner), function(i) t(group_log_lik(draws, groups, i)))))
  }
  check_log_lik_size(object)
  if (reports_jointly(model)) return(joint_log_lik(model))
  k <- which_quantile(model, tau)
  draws <- quantile_draws(object, k)
  if (!is_curved(model)) return(rowwise(model$spec, draws, model$tau[k]))
  by_blocks(length(draws$sigma), model$rows, function(s) {
    fitted <- t(curve_at(model$spec$curve, draws$curve[s, , drop = FALSE]))
    curve_log_lik(model$spec, fitted, draws$sigma[s], model$tau[k])
  })
}

#' @rdname log_lik
#' @export
log_lik.bayes_lm <- function(object, ...) {
  check_call()
  check_log_lik_size(object)
  normal_log_lik(model_of(object)$design, pooled(object))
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
  refuse_jittered(model, "A likelihood")
  if (has_groups(model)) {
    found <- vapply(effect_quantiles(model, tau), group_total_log_lik, c(0, 0), fit = object)
    return(structure(unname(found[1, ]), df = unname(found[2, ]), nobs = model$rows, class = "logLik"))
  }
  if (reports_jointly(model)) return(joint_total_log_lik(model))
  if (is_process(object) && is.null(tau)) return(NextMethod())
  one <- function(k) {
    draws <- quantile_draws(object, k, model)
    at_mean <- list(coefficients = t(colMeans(draws$coefficients)), sigma = mean(draws$sigma))
    if (is_ordinal(model)) at_mean$cuts <- t(colMeans(draws$cuts))
    if (!is_curved(model)) return(sum(rowwise(model$spec, at_mean, model$tau[k])))
    sum(curve_log_lik(model$spec, curve_at(model$spec$curve, draws$curve, "mean"), at_mean$sigma, model$tau[k]))
  }
  k <- if (is.null(tau)) seq_along(model$tau) else which_quantile(model, tau)
  value <- as_log_lik(vapply(k, one, 0), object)
  if (!has_smooths(model)) return(value)
  lost <- length(smoothness_labels(model$design)) + vapply(k, lost_df, 0, model = model)
  structure(value, df = attr(value, "df") - lost)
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
