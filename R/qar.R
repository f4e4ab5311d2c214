#' Autoregression defined by a quantile function
#'
#' The `tau` quantile of the next value is `a0 + a1 y[t-1] + ... + ak y[t-k] + Q(tau) / gamma`. One
#' increasing function `Q` serves every `tau`, so the quantiles cannot cross. The likelihood is
#' conditional on the first `k` values. For a scale that varies, two regimes or other predictors, see [qar-dynamics].
#'
#' @section Families:
#' * `"exponential"`, which is `qar_exp()`: `Q = -log(1 - tau)`, a model credited to Cai (2009). Every residual must be
#'   positive, so the coefficients are confined to a thin polytope.
#' * `"weibull"`: `Q = (-log(1 - tau))^(1 / shape)`. The prior of `log(shape)` is normal, with mean
#'   `log(1.5)` and standard deviation 1.
#' * `"logistic"`: `Q = log(tau / (1 - tau))`.
#' * `"gld"`, the generalised lambda: `Q = (tau^lambda1 - 1) / lambda1 - ((1 - tau)^lambda2 - 1) / lambda2`,
#'   with standard normal priors. A negative `lambda` makes its tail heavy, and a positive one bounds it.
#' * Your own, from [qar_family()].
#'
#' @section Priors:
#' By default the priors are weak and [follow the data's units][qar-dynamics], so a series in metres gives the same fit
#' as in feet. If you give `prior_sd`, each coefficient is normal with mean 0 and that standard deviation, on the series
#' as given. `gamma` is exponential with rate `prior_rate`. A warning says when your prior outweighs the data.
#'
#' The exception is the exponential family with one scale, one regime and no `xreg`. It keeps the published priors,
#' `prior_sd = 10` and `prior_rate = 0.5`, which suit a series of modest size. A warning says when they move an estimate
#' by half its standard deviation.
#'
#' @section Outliers:
#' One wild value, such as 9999 for a missing return, would distort every quantile. So a spike that lies over ten times
#' as far out as any other value is taken as missing, and filled in from its neighbours. A warning shows it, and the
#' fit's residuals and plots use the filled series. A value over three times as far out, a sudden step, or a wild value
#' of `xreg` only gets a warning. `outliers = "keep"` fits the series as it is, with no such warning.
#'
#' How far out a value lies is its residual from a median regression on the lags and `xreg`. It must also exceed 20
#' robust standard deviations. So a real crash among other wild days is kept, as is an event that `xreg` marks.
#'
#' @section Ties:
#' Every family is continuous, so none fits a series with many equal values, such as the zero returns of a share that
#' seldom trades. A warning says when they make up a tenth of the series, beyond what rounding explains. Use [caviar()]
#' or [bqr()] with [lagged()] there. From a fifth, `"gld"` has no sensible fit, and its shape is held at the
#' logistic one.
#'
#' @section Samplers:
#' For the exponential family, `"auto"` draws the coefficients exactly along lines through the
#' polytope, and `gamma` from its gamma conditional. It makes gradient moves for the logistic and generalised
#' lambda families. Where the innovations may have an edge, or are your own, it makes several adaptive random-walk
#' steps per iteration. `"metropolis"` is the random walk of the original paper, one step per
#' iteration, with the step learned during burn-in. None needs tuning.
#'
#' @param y (numeric vector, `ts`, `zoo` or `xts`) The series, with no missing values.
#' @param order (whole number) The number of lags `k`, from 0.
#' @param family (string or `qar_family`) The innovations.
#' @param prior_sd (numeric vector or `NULL`) The prior standard deviation, for all coefficients or for each.
#'   `Inf` is flat. `NULL` is the default described under Priors.
#' @param prior_rate (number or `NULL`) The rate of the prior on `gamma`, in the units of `y`.
#' @param method (string) The sampler.
#' @param scale (string) How the innovations' scale follows their past.
#' @param threshold (whole number or `NULL`) The lag whose value picks one of two regimes.
#' @param xreg (numeric vector, matrix, data frame or `NULL`) Other predictors, with a row for each value of `y`.
#' @param outliers (string) Whether to `"replace"` a wild spike in `y`, with a warning, or to `"keep"` it.
#' @inheritParams quantmc-arguments
#' @return A [fit][quantmc_fit] with the columns `a0`, `a1`, ..., `gamma`, and then any shapes.
#' @seealso [predict.qar()], [plot.qar()], [qar_select()], [qar_simulate()], [backtest()], [qvar()], [caviar()]
#' @examples
#' fit <- qar_exp(LakeHuron, order = 3, seed = 1)
#' fit
#' predict(fit, n.ahead = 3, tau = c(0.05, 0.5, 0.95))
#'
#' qar(LakeHuron, order = 2, family = "logistic", seed = 1)
#' @export
qar <- function(y, order = 1, family = c("exponential", "weibull", "logistic", "gld"), ..., prior_sd = NULL,
                prior_rate = NULL, method = c("auto", "metropolis"), n = 10000, burnin = NULL, thin = 1,
                chains = 1, cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL,
                progress = interactive(), scale = c("constant", "arch", "garch"), threshold = NULL, xreg = NULL,
                outliers = c("replace", "keep")) {
  check_call()
  settings <- list(method = check_choice(method, "method"), scale = check_choice(scale, "scale"))
  settings$outliers <- check_choice(outliers, "outliers")
  if (!is.null(threshold)) settings$delay <- check_count(threshold, "threshold")
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  plain <- settings$scale == "constant" && is.null(threshold) && is.null(xreg)
  settings$family <- check_family(if (missing(family) && !plain) "logistic" else family)
  settings$published <- plain && settings$family$name == "exponential"
  fit_qar(y, order, xreg, with_priors(settings, prior_sd, prior_rate), run, match.call())
}

#' @rdname qar
#' @export
qar_exp <- function(y, order = 1, prior_sd = 10, prior_rate = 0.5, n = 10000, ...,
                    method = c("auto", "metropolis"), burnin = NULL, thin = 1, chains = 1,
                    cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL, progress = interactive(),
                    outliers = c("replace", "keep")) {
  check_call()
  method <- check_choice(method, "method")
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  settings <- list(method = method, scale = "constant", family = check_family("exponential"), published = TRUE)
  settings$outliers <- check_choice(outliers, "outliers")
  settings <- with_priors(settings, if (!missing(prior_sd)) prior_sd, if (!missing(prior_rate)) prior_rate)
  fit_qar(y, order, NULL, settings, run, match.call())
}

# Adds the priors that were given. Any other is the `published` one, which `unchosen` marks, or else stays NULL and
# follows the data's units.
with_priors <- function(settings, prior_sd, prior_rate) {
  settings$unchosen <- settings$published & c(is.null(prior_sd), is.null(prior_rate))
  settings$prior_sd <- prior_sd %||% if (settings$published) 10
  settings$prior_rate <- prior_rate %||% if (settings$published) 0.5
  settings
}

fit_qar <- function(y, order, xreg, settings, run, call) {
  order <- check_count(order, "order", least = 0)
  series <- check_series(y, max(order, settings$delay))
  xreg <- check_xreg(xreg, "xreg", length(series))
  cleaned <- without_spikes(series, order, xreg, settings$outliers)
  settings$replaced <- cleaned$replaced
  settings$family <- family_for_ties(cleaned$series, "y", order, settings)
  model <- qar_model(cleaned$series, order, xreg, settings, "y")
  fit <- run_sampler(replace(model, "call", list(call)), run, "qar", burnin = qar_burnin(model))
  if (is_linear(model) && !is.null(settings$prior_sd %||% settings$prior_rate)) {
    prior_sd <- rep_len(unname(settings$prior_sd %||% Inf), ncol(model$spec$x))
    warn_if_prior_dominates(fit, prior_sd, model$spec, defaults = settings$unchosen)
  }
  fit
}

# Any prior outweighs the data if it supplies most of a coefficient's precision, holds one far from
# where the data pull it, or is a large part of the rate in gamma's conditional. A default one, which
# nobody chose, must not move an estimate by half its standard deviation either. The cut-offs are round choices.
warn_if_prior_dominates <- function(fit, prior_sd, spec, defaults) {
  if (coda::niter(fit) < 100) return(invisible())
  draws <- pooled(fit)
  found <- moments(draws)
  gamma <- length(prior_sd) + 1
  a <- found[seq_along(prior_sd), , drop = FALSE]
  held <- rownames(a)[which(a[, "SD"] > 0.8 * prior_sd | abs(a[, "Mean"]) > 4 * prior_sd)]
  rate <- if (spec$rate * found[gamma, "Mean"] > 0.25 * (length(spec$y) + 1)) "gamma"
  moved <- function(...) colnames(draws)[prior_pull(draws, ...) > 0.5]
  if (defaults[1]) held <- union(held, moved(spec$prior))
  if (defaults[2]) rate <- union(rate, moved(normal_rows(0, Inf), -spec$rate * (seq_len(ncol(draws)) == gamma)))
  if (length(held) + length(rate) > 0) {
    remedies <- c(if (length(held) > 0) "set `prior_sd = Inf`", if (length(rate) > 0) "lower `prior_rate`")
    warn(
      "strong_prior", "The prior outweighs the data for ", listing(union(held, rate)), ", or moves the estimate ",
      "by over half its standard deviation. Unless that is meant, rescale `y`, or ",
      paste(remedies, collapse = " and "), "."
    )
  }
}
