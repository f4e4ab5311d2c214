#' Autoregression defined by a quantile function
#'
#' The `tau` quantile of the next value is `a0 + a1 y[t-1] + ... + ak y[t-k] + Q(tau) / gamma`. One
#' increasing function `Q` serves every `tau`, so the quantiles cannot cross. The likelihood is
#' conditional on the first `k` values.
#'
#' @section Families:
#' * `"exponential"`, which is `qar_exp()`: `Q = -log(1 - tau)`. Every residual must be positive, so the
#'   coefficients are confined to a thin polytope.
#' * `"weibull"`: `Q = (-log(1 - tau))^(1 / shape)`. The prior of `log(shape)` is normal, with mean
#'   `log(1.5)` and standard deviation 1.
#' * `"logistic"`: `Q = log(tau / (1 - tau))`.
#' * `"gld"`, the generalised lambda: `Q = (tau^lambda1 - 1) / lambda1 - ((1 - tau)^lambda2 - 1) / lambda2`,
#'   with standard normal priors. A negative `lambda` makes its tail heavy, and a positive one bounds it.
#' * Your own, from [qar_family()].
#'
#' @section Priors:
#' Each coefficient is normal with mean 0 and standard deviation `prior_sd`, on the series as given, and
#' `gamma` is exponential with rate `prior_rate`. The defaults suit a series of modest size. A warning
#' says when a prior outweighs the data, or a default one moves an estimate by half its standard deviation.
#'
#' @section Samplers:
#' For the exponential family, `"auto"` draws the coefficients exactly along lines through the
#' polytope, and `gamma` from its gamma conditional. For the others it makes several adaptive
#' random-walk steps per iteration. `"metropolis"` is the random walk of the original paper, one step per
#' iteration, with the step learned during burn-in. None needs tuning.
#'
#' @param y (numeric vector or `ts`) The series.
#' @param order (whole number) The number of lags `k`, from 0.
#' @param family (string or `qar_family`) The innovations.
#' @param prior_sd (numeric vector) The prior standard deviation, for all coefficients or for each.
#'   `Inf` is flat.
#' @param prior_rate (number) The rate of the prior on `gamma`, in the units of `y`.
#' @param method (string) The sampler.
#' @inheritParams quantmc-arguments
#' @return A [fit][quantmc_fit] with the columns `a0`, `a1`, ..., `gamma`, and then any shapes.
#' @seealso [predict.qar()], [plot.qar()], [qar_select()], [qar_simulate()], [compare_rq()]
#' @references Cai (2009). Autoregression with non-Gaussian innovations. *Journal of Time Series
#'   Econometrics* 1(2).
#' @examples
#' fit <- qar_exp(LakeHuron, order = 3, seed = 1)
#' fit
#' predict(fit, n.ahead = 3, tau = c(0.05, 0.5, 0.95))
#'
#' qar(LakeHuron, order = 2, family = "logistic", prior_sd = Inf, seed = 1)
#' @export
qar <- function(y, order = 1, family = c("exponential", "weibull", "logistic", "gld"), ..., prior_sd = 10,
                prior_rate = 0.5, method = c("auto", "metropolis"), n = 10000, burnin = NULL, thin = 1,
                chains = 1, cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL,
                progress = interactive()) {
  check_call()
  method <- check_choice(method, "method")
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  fit_qar(y, order, check_family(family), prior_sd, prior_rate, method, run, match.call())
}

#' @rdname qar
#' @export
qar_exp <- function(y, order = 1, prior_sd = 10, prior_rate = 0.5, n = 10000, ...,
                    method = c("auto", "metropolis"), burnin = NULL, thin = 1, chains = 1,
                    cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL, progress = interactive()) {
  check_call()
  method <- check_choice(method, "method")
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  fit_qar(y, order, check_family("exponential"), prior_sd, prior_rate, method, run, match.call())
}

fit_qar <- function(y, order, family, prior_sd, prior_rate, method, run, call) {
  order <- check_count(order, "order", least = 0)
  series <- check_series(y, order)
  lags <- embed(as.vector(series), order + 1)
  spec <- list(kind = "qar", x = cbind(1, lags[, -1, drop = FALSE]), y = lags[, 1], family = unclass(family))
  coefficients <- paste0("a", 0:order)
  prior_sd <- unname(check_numbers(prior_sd, "prior_sd", order + 1, positive = TRUE, infinite = TRUE))
  spec$prior <- normal_rows(numeric(order + 1), prior_sd)
  spec$rate <- check_number(prior_rate, "prior_rate", positive = TRUE)
  fit <- least_squares(triangle(spec$x, spec$y))
  if (fit$exact) abort("`y` is exactly linear in its lags, so there are no innovations to model.")
  if (any(is.infinite(prior_sd))) {
    refuse_aliased(fit, coefficients, length(spec$y), "Lower the `order`, or give a finite `prior_sd`.")
  }

  columns <- c(coefficients, "gamma", names(family$parameters))
  by_lines <- family$name == "exponential" && method == "auto"
  steps <- if (method == "metropolis") 1 else length(columns) * if (family$name %in% c("gld", "custom")) 1 else 2
  if (!by_lines) spec$steps <- as.double(steps)
  model <- list(
    title = paste0("Quantile autoregression of order ", order, " with ", family$label, " innovations"),
    notes = paste0(counted(length(series), "value"), "; method \"", method, "\""), columns = columns, order = order,
    series = series, spec = spec, call = call, always_accepts = by_lines,
    advice = sampler_advice(method)
  )
  fit <- run_sampler(model, run, "qar", burnin = if (by_lines) 1000 else 3 * walk_burnin(length(columns)) / steps)
  warn_if_prior_dominates(fit, prior_sd, spec, defaults = !c("prior_sd", "prior_rate") %in% names(call))
  fit
}

# The series as doubles, still a `ts` if it was one.
check_series <- function(y, order) {
  values <- check_table(y, "y", columns = 1)[, 1]
  least <- 2 * order + 3
  if (length(values) < least) {
    abort("`y` is too short: it has ", counted(length(values), "value"), ", and order ", order, " needs ", least, ".")
  }
  check_size((length(values) + 4 * order) * (order + 1), "The lags", "Lower the `order`.")
  refuse_constant(values, "y")
  if (is.ts(y)) ts(values, start = tsp(y)[1], frequency = frequency(y)) else values
}

# Any prior outweighs the data if it supplies most of a coefficient's precision, holds one far from
# where the data pull it, or is a large part of the rate in gamma's conditional. A default one, which
# nobody chose, must not move an estimate by half its standard deviation either.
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
