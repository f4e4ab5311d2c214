#' Smooths in a quantile regression
#'
#' A formula of [bqr()] may hold mgcv's [s()][mgcv::s], [te()][mgcv::te], `ti()` and [t2()][mgcv::t2], with any of
#' their bases, a `by` variable, or an adaptive penalty. mgcv must be installed, but need not be attached. How smooth
#' each curve is gets sampled with the rest, so `sp` and `id` are refused. Smooths go with weights, censoring, binary
#' responses and [group effects][bqr-groups].
#'
#' For a curve in each group write `g + s(x, by = g)`, since each curve averages zero. `bs = "re"` needs a factor. A
#' cyclic smooth needs the ends of one cycle, as in `knots = list(month = c(0.5, 12.5))`. Rows of zero weight do not
#' shape a basis.
#'
#' @section The likelihood:
#' The default is [calibrated][bqr-likelihood], with a scale that is itself a smooth of the same terms, or of those in
#' `scale`. No row's scale is under a quarter of the wide rows', so a flat stretch cannot take over the curve. Without
#' `scale`, the fit takes one scale for all rows if that predicts left-out rows better. The heading says which it has.
#'
#' Each `tau` has its own curve and its own smoothness. Intervals are the posterior's, which allow for the bias that a
#' penalty brings. They cover about as they should on average along the curve: more where it is straight, and less at a
#' sharp peak. With one scale and unequal spreads, `se = "adjusted"` follows the spread better.
#'
#' Under `likelihood = "joint"` the smooths move the median, and their smoothest columns also stretch the spread and
#' bend the shape. That gives a growth chart, whose centiles [cannot cross][bqr-joint]. It is slower. The penalty is on
#' the quantile that the data fix best, or on the one where a shrinking `prior` acts.
#'
#' @section The prior:
#' Each penalty has a standard deviation, in a column such as `sd_s(x)`: about the root mean square of the curve's
#' departure from its unpenalised part. Its log has a flat prior over all that data could tell apart. That starts at a
#' fiftieth of the error of a mean, and falls away past 5 times the response's spread. A `prior` applies to the
#' other terms.
#'
#' @section Reading the fit:
#' `summary()` gives each smooth's effective degrees of freedom in place of its coefficients, and cautions if the basis
#' is nearly used up. `coef()` has them all, for columns that are combinations of mgcv's.
#' [plot()][plot.bqr] draws each smooth with its band, or a surface as contours. `plot(fit, "centiles")` is the chart.
#' Compare fits by `AIC()` or `loo()`, as `anova()` refuses them.
#'
#' @section Limits:
#' * A basis is cut down to the distinct values of its variable, and fewer than three are an error. There may be more
#'   columns than rows.
#' * A thin plate spline uses at most 80 knots in one variable and 400 in more, or 4 times `k`, unless `xt` is given.
#' * Prediction warns beyond the fitted range.
#' * A saved fit needs mgcv to predict.
#' @references Wood (2017). *Generalized Additive Models: An Introduction with R*, second edition. CRC Press.
#' @examplesIf requireNamespace("mgcv") && requireNamespace("MASS")
#' fit <- bqr(accel ~ s(times, k = 20), c(0.1, 0.5, 0.9), MASS::mcycle, seed = 1)
#' fit
#' plot(fit, "fit")
#'
#' chart <- bqr(height ~ s(age, k = 5), data = Loblolly, likelihood = "joint", n = 1000, seed = 1)
#' plot(chart, "centiles")
#' @name bqr-smooths
NULL

smooths_term <- function(inner) {
  derive(
    inner, labels = smoothness_labels, own = penalised_own, print = print_edf, plot = "smooths", local = TRUE,
    # A penalty biases the estimate, and only the posterior allows for that. Its spread serves wherever it is believed.
    default_se = function(model) {
      believed <- model$likelihood == "calibrated" || !is.null(model$spec$upper)
      if (believed && !is.null(model$spec$smooths)) "posterior" else inner$default_se(model)
    },
    # Each penalty's log sd, and each block's effective degrees of freedom.
    widths = function(spec) {
      c(theta = length(unlist(parameter_places(spec[["smooths"]]$blocks))), edf = length(spec[["smooths"]]$blocks))
    },
    columns = function(model, draws) exp(draws[, inner_places(model)$theta, drop = FALSE]),
    count = function(model, k) inner$count(model, k) - length(smoothness_labels(model$design)) - lost_df(model, k),
    tables = function(fit, level, checks) list(smooths = smooths_summary(model_of(fit), as.data.frame(checks))),
    refuses = c(
      smooths = NA, anova = "A Wald test does not suit penalised smooths: compare the fits with loo() or AIC().",
      compare_rq = "rq() cannot learn a smooth's smoothness, so there is nothing to compare with."
    )
  )
}
