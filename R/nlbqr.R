#' Nonlinear Bayesian quantile regression
#'
#' Models the `tau` quantile as any function of parameters and data, written as for [nls()] or [quantreg::nlrq()].
#' The result has the methods of a [bqr()] fit.
#'
#' @section The formula:
#' Rust evaluates arithmetic, comparisons, `exp()`, `log()` and their relatives, the trigonometric functions, `abs()`,
#' `pmax()`, `pmin()`, `ifelse()` and `plogis()`. It also takes parameters that are indexed by a factor, as in `a[g]`,
#' the [self-starting][selfStart] models of stats, and a function of yours whose body is one such expression. Any other
#' formula is evaluated by R, which is as exact but far slower, and uses one core. The heading then says so.
#'
#' @section The start and the prior:
#' A search for the best median curve begins at `start`, and the chains begin near its result. It is an error if the
#' curve is not finite at the start, if the search stops where a parameter has no effect or the fit is far worse than a
#' constant, or if it does not stop. The chains explore one peak: if the loss may have several, as with a frequency,
#' compare the [logLik()] of several starts.
#'
#' A flat prior is often improper for a curve. The default is a normal for each parameter, about the value that the
#' search finds. Its standard deviation is 5 times the larger of that value and the error that one row would leave.
#' A warning says when it matters.
#'
#' @section Uncertainty:
#' The [likelihood][bqr-likelihood] is chosen as for `bqr()`, and a spread may follow the variables or the curve's
#' height. [Adjusted intervals][summary.bqr] use the curve's slopes in the parameters, averaged over the posterior.
#' A prediction is the posterior mean of the curve. Its interval is the posterior's, stretched by the same adjustment.
#' `anova()`, `compare_rq()` and emmeans need a linear model, and refuse.
#'
#' @param formula (formula) The response, and its quantile in terms of variables and parameters.
#' @param start (named list or numeric vector) A rough value for each parameter. A self-starting model needs none.
#' @param tau (numeric vector) The quantiles to fit, each on its own.
#' @param prior ([prior_normal()] or `NULL`) The prior on the parameters.
#' @param likelihood (string) How the scale is set; see [bqr-likelihood].
#' @param scale (one-sided formula or `NULL`) The terms on which a calibrated spread may depend.
#' @inheritParams bqr
#' @return A [fit][quantmc_fit] with the parameters, then `sigma` if it is estimated.
#' @seealso [bqr-smooths], [bqr-boxcox] and [lpbqr()] for curves without a formula.
#' @references Koenker and Park (1996). An interior point algorithm for nonlinear quantile regression. *Journal of
#'   Econometrics* 71, 265-283.
#' @examples
#' treated <- subset(Puromycin, state == "treated")
#' fit <- nlbqr(rate ~ Vm * conc / (K + conc), treated, list(Vm = 200, K = 0.1), seed = 1)
#' summary(fit)
#' predict(fit, data.frame(conc = 0.5), interval = "confidence")
#'
#' pines <- nlbqr(height ~ SSasymp(age, top, first, rate), Loblolly, tau = c(0.1, 0.9), seed = 1)
#' plot(pines, "fit")
#' @export
nlbqr <- function(formula, data, start, tau = 0.5, ..., subset, weights, na.action, prior = NULL, sigma = NULL,
                  likelihood = c("auto", "laplace", "calibrated"), scale = NULL, n = 4000, burnin = NULL, thin = 1,
                  chains = 1, cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL, progress = interactive()) {
  check_call(optional = c("data", "start", "subset", "weights", "na.action"))
  call <- match.call()
  settings <- list(
    family = "continuous", method = "auto", scale = scale,
    tau = check_tau_set(tau), likelihood = check_choice(likelihood, "likelihood"),
    prior = check_prior(prior), sigma = if (!is.null(sigma)) check_number(sigma, "sigma", positive = TRUE)
  )
  if (prior_of(prior)$shrinks) {
    abort("A ", prior$label, " `prior` shrinks towards 0, which in a curve need not mean no effect. ",
          "Use prior_normal().")
  }
  check_scale_formula(scale)
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  read <- nonlinear_design(
    call, formula, if (!missing(data)) data, if (!missing(start)) start, if (!missing(na.action)) na.action,
    parent.frame(), scale
  )
  design <- with_checked_curve(read$design, read$start)
  if (inherits(design$frame[[1]], "Surv")) abort("nlbqr() does not take a censored response: try a smooth in bqr().")
  y <- numeric_response(design)
  settings$start <- setNames(read$start, make.unique(names(read$start)))
  finish <- function(model) c(model, list(call = call))
  fit_regression(design, list(y = y, lower = y), settings, run, c("nlbqr", "bqr"), finish)
}

# The default would expand the right-hand side as the terms of a linear model.
#' @export
update.nlbqr <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  call <- getCall(object)
  if (!missing(formula.)) {
    old <- formula(object)
    new <- as.formula(formula.)
    if (length(new) == 2) new <- call("~", quote(.), new[[2]])
    for (side in 2:3) old[[side]] <- do.call(substitute, list(new[[side]], list(. = old[[side]])))
    call$formula <- old
  }
  changes <- match.call(expand.dots = FALSE)$...
  if (!all(nzchar(names(changes) %||% character(length(changes))))) refuse_unknown("", NULL)
  for (name in names(changes)) call[[name]] <- changes[[name]]
  if (check_flag(evaluate, "evaluate")) eval(call, parent.frame()) else call
}
