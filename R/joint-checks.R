# Whether a joint fit misses the data, by the share of rows under each fitted quantile.

# `log_cdf(y, i)` gives the log chance that rows `i` lie under `y`, at each of about 20 draws.
warn_if_misfit <- function(model, log_cdf = joint_log_cdf(model)) {
  spec <- model$spec
  tau <- union(c(0.1, 0.25, 0.5, 0.75, 0.9), model$tau[spaced(length(model$tau), 4)])
  tau <- tau[rows_beyond(model$rows, tau) >= 5]
  if (length(tau) == 0) return(invisible())
  scores <- spec$weights * (rep(tau, each = model$rows) - chances_under(model, tau, log_cdf))
  predictors <- c(list(overall = 0), lapply(setNames(seq_len(ncol(spec$x)), model$coefficients), identity))
  z <- lapply(predictors, function(j) {
    shapes <- if (j == 0) matrix(1, model$rows) else trend_shapes(spec$x[, j])
    abs(crossprod(shapes, scores)) / sqrt(outer(colSums((spec$weights * shapes)^2), tau * (1 - tau)))
  })
  worst <- which.max(vapply(z, max, 0, 0))
  if (max(z[[worst]]) < -qnorm(0.015 / length(unlist(z)))) return(invisible())
  where <- if (worst == 1) "is wrong" else paste0("changes along `", names(worst), "`")
  missed <- tau[col(z[[worst]])[which.max(z[[worst]])]]
  warn(
    "misfit", "The joint model misses the data: the share of rows under its ", missed,
    " quantile ", where, ". It needs every quantile to be linear, so all of them may be biased. ",
    if (has_smooths(model)) "Raise a smooth's `k`," else "Add terms such as smooths,", " or transform the response.",
    if (!has_groups(model)) " Or fit each quantile alone, with `likelihood = \"auto\"`."
  )
}

joint_log_cdf <- function(model) {
  draws <- joint_draws(model, 20)
  function(y, i) joint_log_chances(model, model$spec$x[i, , drop = FALSE], -Inf, y, draws)
}

# For each row and `tau`, 1 if the response lies under that quantile; for a censored one, the chance of that. It is
# averaged over draws. A row's mean rank would not do, as uncertain group effects draw it towards the middle.
chances_under <- function(model, tau, log_cdf) {
  spec <- model$spec
  by_blocks(model$rows, 20 * ncol(spec$x), function(i) {
    from <- exp(log_cdf(spec$lower[i], i))
    width <- if (is.null(spec$upper)) 1e-12 else pmax(exp(log_cdf(spec$upper[i], i)) - from, 1e-12)
    do.call(cbind, lapply(tau, function(tau) colMeans(pmin(pmax((tau - from) / width, 0), 1))))
  })
}

# A slope, a bend and a wave in the ranks of `x`, as far as it has the values for them. A rare value is left out,
# as its count is far from normal.
trend_shapes <- function(x) {
  distinct <- length(unique(x[spaced(length(x), 2000)]))
  u <- 2 * rank(x) / (length(x) + 1) - 1
  if (distinct < 2 || var(u) * length(x) < 25) return(matrix(0, length(x), 0))
  qr.Q(qr(outer(u, 0:min(distinct - 1, 3), "^")))[, -1, drop = FALSE]
}
