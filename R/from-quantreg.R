# nolint start: line_length_linter. A row of a table cannot be wrapped.

#' Coming from quantreg
#'
#' Change `rq` to [bqr()], and most scripts run as they are. Where one of quantreg's spellings is taken as something
#' else, the printed output says so. What cannot be done stops with an error that names our way.
#'
#' @section Fitting:
#' | **quantreg** | **here** | **what differs** |
#' | --- | --- | --- |
#' | `rq(formula, tau, data, subset, weights, na.action, contrasts)` | the same | The estimate is the posterior mean. `rq()`'s is the mode, so no residual is exactly zero. |
#' | `tau = -1` | the same | A grid of 100 quantiles, or down to 10 with few rows. `$sol` has its steps, and there is no `$dsol`. |
#' | `tau = 0` or `1` | `0.01` or `0.99` | |
#' | `method = "br"`, `"fn"`, `"pfn"`, `"sfn"`, `"conquer"` | the same | All are our `"auto"`. |
#' | `method = "lasso", lambda =` | the same | It is [prior_lasso()]. With no `lambda` the penalty is learned. No coefficient is exactly zero. |
#' | `method = "scad"` | `prior_lasso(adaptive = TRUE)`, [prior_spike_slab()] | |
#' | `method = "fnc", R =, r =` | the draws of [calibrate()] that obey the constraints | |
#' | `ci = TRUE, alpha =` | the same | `coef()` gains the bounds of `confint()`. |
#' | `model =` | the same | The frame is always kept. |
#' | `crq(Surv(...) ~ x)`, `crq(Curv(...) ~ x)` | `bqr()` with that response, and a `tau` | The default takes the joint likelihood [where it is needed][bqr-latent]. |
#' | `dynrq(y ~ L(y))` | `bqr(y ~ lagged(y))`, [qar()] | |
#' | `rqss(y ~ qss(x))` | [`bqr(y ~ s(x))`][bqr-smooths] | The curve is smooth, not piecewise linear, and takes no constraints. |
#' | `nlrq()`, `lprq()` | [nlbqr()], [lpbqr()] | `lpbqr()` can choose `h`, and has bands. |
#'
#' @section Inference:
#' | **quantreg** | **here** | **what differs** |
#' | --- | --- | --- |
#' | `summary(fit)` | the same | **The columns** are the estimate, its standard error and a 95% interval. quantreg's depend on the number of rows: give `se` to get them. |
#' | `se = "nid"`, `"iid"`, `"ker"` | the same | quantreg's table, from our [default standard errors][summary.bqr]. |
#' | `se = "rank"`, `alpha =` | the same | quantreg's table of bounds, by default at 90%, from our default intervals. |
#' | `se = "boot"`, `cluster =` | the same | quantreg's table, from the jackknife. `R` and `bsmethod` are not needed. |
#' | `covariance = TRUE` | the same, or `vcov()` | `$cov`, `$Hinv` and `$J`. With `"boot"`, `$B` holds calibrated draws. |
#' | `summary(fit)[[k]]`, `$rdf` | the same | |
#' | `anova()`, `joint =` | [the same][anova.bqr] | Always a Wald test. The result is a data frame, with quantreg's as `$table`. |
#' | `ranks()`, `rq.test.rank()`, `KhmaladzeTest()` | `anova()` | |
#' | `logLik()`, `AIC(k = -1)`, `step()` | [the same][log_lik] | The scale counts as a parameter, which adds 2 to every AIC. Weights count in the loss, whereas quantreg's AIC leaves them out. |
#'
#' @section Using a fit:
#' | **quantreg** | **here** | **what differs** |
#' | --- | --- | --- |
#' | `coef()`, `fitted()`, `residuals()`, `abline()`, `update()` | the same | |
#' | `$rho`, `$x`, `$y`, `$tau` | the same | `$rho` is the loss at the posterior mean, a little above the least. As in `rq()`, `$x` and `$y` are weighted. |
#' | `predict(interval = "confidence", level =)` | [the same][predict.bqr] | The ends are named `lwr` and `upr`, or `lower` and `higher` if `se` or `type` is quantreg's. |
#' | `type = "direct"`, `"percentile"` | the same | The interval of `se`. |
#' | `stepfun = TRUE`, `type = "Qhat"`, `"Fhat"`, `"fhat"` | the same | `"Fhat"` is always a step function, of the sorted quantiles. |
#' | `rearrange()` | the same, or `predict(rearrange = TRUE)` | |
#' | `plot(fit, parm =, ols =)` | [the same][plot.bqr] | It adds 95% bands. At one quantile it shows the draws. |
#' | `plot(summary(fit), level =)` | the same | The bands are at 90%, unless the summary was given a level. |
#'
#' @examples
#' fit <- bqr(stack.loss ~ stack.x, tau = c(0.25, 0.5, 0.75), method = "fn", seed = 1)
#' summary(fit, se = "nid")[[2]]
#' plot(summary(fit), parm = 2)
#' @name from-quantreg
#' @aliases quantmc-quantreg
NULL
# nolint end
