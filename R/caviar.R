#' A quantile that follows its own past
#'
#' Engle and Manganelli's conditional autoregressive value at risk. It models one quantile `q` of a series of returns,
#' and assumes nothing about the rest of their distribution.
#'
#' * `"sav"`: `q[t] = b0 + b1 q[t-1] + b2 |y[t-1]|`.
#' * `"asymmetric"`: the same, with `b2` for the size of a rise and `b3` for that of a fall.
#' * `"igarch"`: `q[t]^2 = b0 + b1 q[t-1]^2 + b2 y[t-1]^2`, where `q` has the sign of `tau - 0.5`.
#'
#' The first `q` is the quantile of the first 300 values. Value at risk is usually quoted as `-q`.
#'
#' @section Likelihood and priors:
#' The likelihood is the check loss at a [calibrated][bqr-likelihood] scale, which [sigma()] gives. `b1` is uniform from
#' 0 to 1. The long-run level of the quantile, and its long-run slopes such as `b2 / (1 - b1)`, have weak normal priors
#' that follow the data's units. The posterior can have several modes, so the sampler also makes long jumps.
#'
#' @section Intervals:
#' They are adjusted for the working likelihood, as for [nlbqr()]: each parameter's draws are stretched to have the
#' sandwich variance. `se = "posterior"` leaves them as they are.
#'
#' @section Simulation:
#' A quantile does not define a distribution. So [simulate()] resamples the ratios of the values to their quantiles, or
#' their differences if the quantile changes sign.
#' @param y (numeric vector, `ts`, `zoo` or `xts`) The returns, with no missing values.
#' @param tau (number) The quantile.
#' @param model (string) The recursion.
#' @param object,x (`caviar` fit) From `caviar()`.
#' @param se (string) `"adjusted"` or `"posterior"`.
#' @param n.ahead (whole number) Only 1: later quantiles would need the whole distribution.
#' @param interval (string) `"confidence"` adds an interval for the quantile.
#' @param type (string) `"quantiles"` for the series with its quantile, `"impact"` for the next quantile against the
#'   last value, or any plot of [plot.quantmc_fit()].
#' @param outliers (string) Whether to `"replace"` a wild spike, as [qar()] does, or to `"keep"` it.
#' @inheritParams fitted.qar
#' @inheritParams summary.quantmc_fit
#' @inheritParams quantmc-arguments
#' @return A [fit][quantmc_fit] with the columns `b0`, `b1`, `b2` and any `b3`. `fitted()` gives the posterior mean of
#'   the quantile for each value but the first, `residuals()` the values less that, and `predict()` the next quantile.
#' @seealso [backtest()], [qar-dynamics]
#' @references Engle and Manganelli (2004). CAViaR: conditional autoregressive value at risk by regression quantiles.
#'   *Journal of Business & Economic Statistics* 22, 367-381.
#' @examples
#' returns <- 100 * diff(log(EuStockMarkets[, "DAX"]))
#' fit <- caviar(returns[1:1200], tau = 0.05, seed = 1)
#' summary(fit)
#' predict(fit, interval = "confidence")
#' plot(backtest(fit, returns[-(1:1200)]))
#' @export
caviar <- function(y, tau = 0.05, model = c("sav", "asymmetric", "igarch"), ..., n = 10000, burnin = NULL, thin = 1,
                   chains = 1, cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL, progress = interactive(),
                   outliers = c("replace", "keep")) {
  check_call()
  tau <- check_tau(tau)
  if (length(tau) != 1) refuse("tau", "one number", tau, "Fit each quantile on its own.")
  kind <- check_choice(model, "model")
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  series <- check_series(y, 1)
  if (length(series) < 20) abort("`y` is too short: it has ", counted(length(series), "value"), ", and needs 20.")
  cleaned <- without_spikes(series, 0, NULL, check_choice(outliers, "outliers"))
  series <- cleaned$series
  warn_if_prices(series, "y")
  spec <- caviar_spec(as.vector(series), tau, kind)
  warn_of_tied_quantile(as.vector(series), tau)
  warn_if_few_rows(tau, length(series), 10)
  model <- list(
    title = paste0("CAViaR model \"", kind, "\" at tau = ", tau_text(tau)),
    notes = paste(c(counted(length(series), "value"), replaced_note(cleaned$replaced)), collapse = "; "),
    columns = paste0("b", 0:(1 + ncol(spec$drivers))), series = series, spec = spec, call = match.call(),
    advice = sampler_advice("auto"), replaced = cleaned$replaced
  )
  run_sampler(model, run, "caviar", burnin = 1000)
}

# The sizes of `values` that drive the next quantile, in a column each.
caviar_drivers <- function(values, kind) {
  switch(kind, sav = cbind(abs(values)), asymmetric = cbind(pmax(values, 0), pmax(-values, 0)),
         igarch = cbind(values^2))
}

# The recursion starts at the quantile of the first 300 values, as in Engle and Manganelli (2004).
caviar_spec <- function(values, tau, kind) {
  drivers <- caviar_drivers(values[-length(values)], kind)
  if (length(independent_columns(cbind(1, drivers))) <= ncol(drivers)) {
    abort("`model = \"", kind, "\"` needs returns that rise and fall, by amounts that vary, and `y` has none.")
  }
  side <- if (kind == "igarch") sign(tau - 0.5) else 0
  quantiles <- c(order_statistic(utils::head(values, 300), tau), order_statistic(values, tau))
  if (kind == "igarch" && side * quantiles[2] <= 0) {
    abort("`model = \"igarch\"` needs a quantile with the sign of `tau` - 0.5, not ", format(quantiles[2]), ".")
  }
  if (kind == "igarch") quantiles <- quantiles^2
  list(
    kind = "caviar", model = kind, tau = tau, y = values[-1], drivers = centred(drivers), means = colMeans(drivers),
    sign = side, start = quantiles[1], level = quantiles[2], scale = caviar_scale(values, tau),
    unit = robust_spread(values - order_statistic(values, 0.5))
  )
}

# From the residuals of a pilot whose `b1` is 0.9. That and its 5000 rows are round choices.
caviar_scale <- function(values, tau) {
  sizes <- pmin(abs(values), wild_size(values))
  recent <- as.vector(filter(0.1 * sizes, 0.9, "recursive", init = mean(sizes)))
  rows <- scattered_rows(length(values) - 1, 5000)
  fit <- quantile_fit(cbind(1, recent[rows]), values[rows + 1], tau)
  width <- sparsity(fit$residuals, tau, fit$rank)
  scale <- if (width > 0) tau * (1 - tau) * width else mean(check_loss(fit$residuals, tau))
  if (scale > 0) scale else abort("Nearly all of `y` lies on its quantile, so there is nothing to fit.")
}
