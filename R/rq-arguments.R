# quantreg's spellings of arguments, each taken to our nearest thing. See ?"from-quantreg".

# Algorithms for one and the same estimate.
rq_algorithms <- c("br", "fn", "fnb", "pfn", "pfnb", "qfnb", "ppro", "sfn", "conquer")

rq_without_match <- c(
  fnc = "Constraints are not built in. Fit without them, and keep the draws of calibrate(fit) that obey them.",
  sfnc = "Constraints are not built in. Fit without them, and keep the draws of calibrate(fit) that obey them.",
  scad = "To shrink large coefficients less, use `prior = prior_lasso(adaptive = TRUE)` or prior_spike_slab()."
)

rq_resampling <- c("boot", "BLB")
is_rq_se <- function(se) is_one_of(se, c("nid", "iid", "ker", "rank", rq_resampling))

# Settings of quantreg's bootstrap and bandwidths, which the draws make needless.
rq_tuning <- c("bsmethod", "R", "mofn", "hs", "iid", "U", "gamma")

# predict.rq()'s ways to make an interval.
rq_intervals <- c("none", "direct", "percentile")

# Returns our `method` and `prior`, the level of any `ci`, and `notes` that say what was done.
rq_arguments <- function(method, prior, lambda, ci, alpha, model) {
  if (is_one_of(method, names(rq_without_match))) {
    abort("bqr() has no `method = \"", method, "\"`. ", rq_without_match[[method]])
  }
  lasso <- is_one_of(method, "lasso")
  if (!lasso && !is.null(lambda)) abort("`lambda` needs `method = \"lasso\"`, or goes in prior_lasso().")
  if (lasso && !is.null(prior)) abort("`method = \"lasso\"` sets the `prior`: give one or the other.")
  algorithm <- is_one_of(method, rq_algorithms)
  alpha <- check_level(alpha, "alpha")
  notes <- c(
    if (algorithm) paste0("quantreg's method \"", method, "\" is taken as \"auto\""),
    if (lasso) paste0("quantreg's method \"lasso\" is taken as prior_lasso(), with ", if (is.null(lambda)) {
      "a penalty that is learned"
    } else {
      "its `lambda`"
    }),
    if (!check_flag(model, "model")) "The model frame is kept, in spite of `model = FALSE`"
  )
  list(
    method = if (algorithm || lasso) "auto" else method, prior = if (lasso) prior_lasso(lambda = lambda) else prior,
    ci = if (check_flag(ci, "ci")) 1 - alpha, notes = notes, one_lambda = length(lambda) == 1
  )
}

# rq() takes the first column for the intercept, so that one `lambda` spares it even in a model that has none.
spare_first_column <- function(rq, design, settings) {
  if (!rq$one_lambda || family_of(settings)$latent || attr(design$terms, "intercept") == 1) return(rq)
  columns <- colnames(design$x)
  rq["prior"] <- list(if (length(columns) > 1) prior_lasso(lambda = c(0, rep(rq$prior$lambda, length(columns) - 1))))
  rq$notes <- c(rq$notes, paste0("As in rq(), `lambda` spares the first column, ", columns[1]))
  rq
}

with_rq_settings <- function(model, rq, process) {
  if (!is.null(rq$ci) && length(model$tau) > 1) abort("`ci = TRUE` needs one `tau`. For several, use confint().")
  model$ci <- rq$ci
  model$notes <- c(
    model$notes, rq$notes, if (!is.null(rq$ci)) paste("`ci` gives confint()'s", percent(rq$ci), "intervals"),
    if (process) paste("`tau = -1` is taken as a grid of", length(model$tau), "quantiles; the outermost are rough")
  )
  model
}

is_process_tau <- function(tau) is.numeric(tau) && length(tau) == 1 && isTRUE(tau == -1)

is_process <- function(fit) inherits(fit, "rq.process")

# The middles of equal steps from 0 to 1, with no more steps than rows unless those are very few.
process_grid <- function(rows) {
  steps <- c(10, 20, 50, 100)[1 + findInterval(rows, c(20, 50, 100))]
  signif((seq_len(steps) - 0.5) / steps, 12)
}

# The value given under a shortened `name`. R matches only whole names after `...`.
abbreviated <- function(name, dots) {
  found <- which(startsWith(name, names(dots) %||% character()) & nzchar(names(dots)))
  if (length(found) > 0) dots[[found[1]]]
}
