#' Bayesian quantile regression
#'
#' Models the `tau` quantile of the response as a linear function of the predictors. The first six
#' arguments are those of [quantreg::rq()], and its other spellings work too; see [from-quantreg].
#'
#' @section Model and priors:
#' The working likelihood is [asymmetric Laplace][ald], with location `x'beta` and scale `sigma`. Each
#' row's log likelihood is multiplied by its weight, with the weights scaled to mean 1. As that
#' likelihood is not believed, posterior intervals are not confidence intervals: [summary.bqr()]
#' gives ones that are. Where outliers or unequal spreads would spoil it, the scale is
#' [calibrated][bqr-likelihood] instead. Where it would bias a [censored fit][bqr-latent], the joint likelihood
#' takes its place.
#'
#' For a continuous response the default prior is flat on `beta` and `1 / sigma` on the scale, so a fit
#' follows any change of units. If the coefficients could pass through every uncensored row, as with
#' more columns than rows, `1 / sigma` is improper. The scale is then inverse gamma, with shape 1 and a
#' rate of a tenth of the response's mean check loss about its own quantile.
#'
#' @section Other models:
#' | Your data | See |
#' | --- | --- |
#' | Yes or no; censored, or survival times | [bqr-latent] |
#' | Counts; ordered categories | [bqr-count], [bqr-ordinal] |
#' | Repeated measures or clusters | [bqr-groups] |
#' | Curves | [bqr-smooths], [bqr-boxcox], [nlbqr()], [lpbqr()] |
#' | Many predictors | [priors], [prior_horseshoe()] |
#' | Quantiles that must not cross | [bqr-joint] |
#'
#' [bqr-combinations] lists the few settings that clash.
#'
#' @param formula (formula) The model, as for [lm()]. It may hold offsets, splines, [lagged()] terms,
#'   [smooths][bqr-smooths] and [group effects][bqr-groups]. Other packages' special terms, such as `strata()` and
#'   `lag()`, are refused.
#' @param tau (numeric vector) The quantiles to fit, each on its own unless the likelihood is joint.
#'   `-1` is a fine grid.
#' @param data (data frame) Where the variables are found.
#' @param subset (logical or index vector) The rows to use.
#' @param weights (numeric vector) A weight for each row, zero or positive.
#' @param na.action (function) What to do about missing values, as for [lm()].
#' @param contrasts (list or `NULL`) How to code factors, as for [lm()].
#' @param family (string) The kind of response: `"continuous"`, [`"binary"`][bqr-latent], [`"tobit"`][bqr-latent],
#'   [`"count"`][bqr-count] or [`"ordinal"`][bqr-ordinal]. A `Surv` or `Curv` response implies `"tobit"`.
#' @param left,right (number or numeric vector) The limits of a tobit response, for all rows or for
#'   each. For right censoring alone, set `left = -Inf`.
#' @param censoring (string) The model for a tobit response.
#' @param prior ([prior][priors] or `NULL`) The prior on the coefficients.
#' @param sigma (number or `NULL`) A number fixes the scale, and `NULL` estimates it.
#' @param method (string) The [sampler][bqr-samplers], or one of [rq()'s methods][from-quantreg].
#' @param likelihood (string) How the scale is set (see [bqr-likelihood]), or `"joint"` for one model of
#'   [all quantiles at once][bqr-joint].
#' @param scale (one-sided formula or `NULL`) The terms on which the spread may depend, for a calibrated or
#'   joint fit. `NULL` means the model's own terms, and `~ 1` none. A joint fit's may have group effects.
#' @param ci,model (logical) As for `rq()`; see [from-quantreg].
#' @param alpha (number) One minus the level of the intervals that `ci = TRUE` gives.
#' @param lambda (numeric vector or `NULL`) The penalty of `method = "lasso"`; see [prior_lasso()]. As in `rq()`, one
#'   number spares the first column, even if that is no intercept.
#' @param knots (list or `NULL`) Knots for the variables of [smooths][bqr-smooths], by name, as for [mgcv::gam()].
#' @param transform (string) `"boxcox"` learns a [power of the response][bqr-boxcox] whose quantile is linear.
#' @inheritParams quantmc-arguments
#' @return A [fit][quantmc_fit] with the coefficients, then `sigma` if it is estimated. With several
#'   quantiles each name has a suffix, as in `income[0.25]`. If a predictor is called `sigma`, the scale
#'   is `sigma.1`.
#' @seealso [summary.bqr()], [anova.bqr()], [predict.bqr()], [plot.bqr()], [compare_rq()], [inclusion_probs()]
#' @references Yu and Moyeed (2001). Bayesian quantile regression. *Statistics & Probability Letters*
#'   54, 437-447.
#' @examples
#' fit <- bqr(dist ~ speed, tau = c(0.25, 0.5, 0.75), data = cars, seed = 1)
#' summary(fit)
#' plot(fit, "fit")
#' @export
bqr <- function(formula, tau = 0.5, data, subset, weights, na.action, contrasts = NULL,
                family = c("continuous", "binary", "tobit", "count", "ordinal"), left = 0, right = Inf,
                censoring = c("latent", "powell"), prior = NULL, sigma = NULL,
                method = c("auto", "gibbs", "metropolis"), n = 4000, burnin = NULL, thin = 1, chains = 1,
                cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL, progress = interactive(), ...,
                likelihood = c("auto", "laplace", "calibrated", "joint"), scale = NULL, ci = FALSE,
                alpha = 0.1, model = TRUE, lambda = NULL, knots = NULL, transform = c("none", "boxcox")) {
  rq <- rq_arguments(method, prior, lambda, ci, alpha, model)
  check_call(optional = c("data", "subset", "weights", "na.action"))
  call <- match.call()
  process <- is_process_tau(tau)
  if (!process) tau <- check_tau_set(tau)
  family <- check_choice(family, "family")
  censoring <- check_choice(censoring, "censoring")
  method <- check_choice(rq$method, "method")
  likelihood <- check_choice(likelihood, "likelihood")
  prior <- check_prior(rq$prior)
  if (!is.null(sigma)) sigma <- check_number(sigma, "sigma", positive = TRUE)
  check_scale_formula(scale)
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  transform <- check_choice(transform, "transform")
  design <- build_design(
    call, formula, if (!missing(data)) data, if (!missing(na.action)) na.action, contrasts, parent.frame(), scale,
    special = TRUE, knots = check_knots(knots), absorb = suits_levels(family, prior, method, likelihood, transform)
  )
  local_cores(run$cores)
  if (inherits(design$frame[[1]], "Surv")) {
    if (!is.null(call$family) && family != "tobit") abort("A Surv or Curv response needs `family = \"tobit\"`.")
    family <- "tobit"
    if (has_own_limits(design$frame[[1]]) && is.null(call$censoring)) censoring <- "powell"
  }
  if (transform == "boxcox") design[c("curve", "boxcox")] <- list(list(), TRUE)
  given <- c(left = !identical(left, 0), right = !identical(right, Inf), censoring = censoring != "latent")
  settings <- with_family_settings(list(
    family = family, left = left, right = right, censoring = censoring, given = names(which(given)), sigma = sigma,
    method = method, likelihood = likelihood, scale = scale, transform = transform,
    tau = if (process) process_grid(nrow(design$x)) else tau, process = process
  ))
  response <- family_of(settings)$read(design, settings)
  rq <- spare_first_column(rq, design, settings)
  settings$prior <- rq$prior
  finish <- function(model) c(with_rq_settings(model, rq, process), list(call = call))
  fit_regression(design, response, settings, run, c("bqr", if (process) "rq.process"), finish)
}

check_prior <- function(prior) {
  if (!is.null(prior) && !inherits(prior, "quantmc_prior")) {
    refuse("prior", "from prior_normal(), prior_lasso(), prior_horseshoe() or prior_spike_slab()", prior)
  }
  prior
}

check_knots <- function(knots) {
  if (is.null(knots)) return(list())
  if (!is.list(knots) || is.null(names(knots))) refuse("knots", "a list named after the variables of smooths", knots)
  knots
}

check_scale_formula <- function(scale) {
  if (!is.null(scale) && (!inherits(scale, "formula") || length(scale) != 2)) {
    refuse("scale", "a one-sided formula such as ~ x", scale, "To fix the scale at a number, use `sigma`.")
  }
}
