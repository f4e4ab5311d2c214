# What a CAViaR fit says of its quantiles, and how sure it is. See ?caviar.

caviar_draws <- function(fit) spaced_rows(pooled(fit), 1000)

# Binds `f(quantiles, i)` over blocks `i` of the quantiles that follow each of `values`, with a row for each of `draws`.
caviar_quantiles <- function(draws, spec, values, f) {
  drivers <- cbind(1, caviar_drivers(as.vector(values), spec$model))
  b1 <- draws[, 2]
  last <- spec$start
  by_blocks(nrow(drivers), 3 * nrow(draws), function(i) {
    h <- tcrossprod(draws[, -2, drop = FALSE], drivers[i, , drop = FALSE])
    for (t in seq_along(i)) h[, t] <- last <<- h[, t] + b1 * last
    f(as_caviar_quantile(h, spec), i)
  })
}

as_caviar_quantile <- function(h, spec) if (spec$sign == 0) h else spec$sign * sqrt(pmax(h, 0))

all_but_last <- function(values) values[-length(values)]

#' @rdname caviar
#' @export
fitted.caviar <- function(object, tau = NULL, ..., newdata = NULL) {
  check_call()
  model <- model_of(object)
  own <- model$spec$tau
  if (!is.null(tau) && !identical(check_tau(tau), own)) refuse("tau", paste("the one fitted,", own), tau)
  later <- if (!is.null(newdata)) check_later(newdata, model$series)
  before <- all_but_last(c(model$series, later))
  values <- caviar_quantiles(caviar_draws(object), model$spec, before, function(q, i) colMeans(q))
  as_quantiles(values, own, model, length(later))
}

#' @export
residuals.caviar <- function(object, ...) {
  check_call()
  model_of(object)$spec$y - fitted(object)
}

#' @export
nobs.caviar <- function(object, ...) length(model_of(object)$spec$y)

# The asymmetric Laplace likelihood at its best scale, so that models of one quantile can be compared.
#' @export
logLik.caviar <- function(object, ...) {
  check_call()
  tau <- model_of(object)$spec$tau
  value <- nobs(object) * (log(tau * (1 - tau) / mean(check_loss(as.vector(residuals(object)), tau))) - 1)
  structure(value, df = coda::nvar(object) + 1, nobs = nobs(object), class = "logLik")
}

#' @export
log_lik.caviar <- function(object, ...) { # nolint: object_name_linter.
  check_call()
  check_log_lik_size(object)
  model <- model_of(object)
  spec <- model$spec
  scale <- mean(check_loss(as.vector(residuals(object)), spec$tau))
  t(caviar_quantiles(pooled(object), spec, all_but_last(model$series), function(q, i) {
    log(spec$tau * (1 - spec$tau) / scale) - check_loss(spec$y[i] - t(q), spec$tau) / scale
  }))
}

# The sandwich covariance of `values`, which have a row for each of the `draws`. A quantile's slopes are those that the
# posterior shows, so a curved one is allowed for.
caviar_sandwich <- function(values, draws, model) {
  spec <- model$spec
  deviations <- centred(values) / (max(nrow(draws) - 1, 1) * spec$scale)
  influence <- caviar_quantiles(draws, spec, all_but_last(model$series), function(q, i) crossprod(q, deviations))
  crossprod(influence) * spec$tau * (1 - spec$tau)
}

# How far each column of `values` must be stretched to have that variance.
caviar_stretch <- function(values, draws, model, se) {
  if (check_choice(se, "se", c("adjusted", "posterior")) == "posterior" || nrow(draws) < 2) return(rep(1, ncol(values)))
  sqrt(diag(caviar_sandwich(values, draws, model)) / pmax(moments(values)[, "SD"]^2, 1e-300))
}

# The fit with its draws stretched.
adjusted_caviar <- function(fit, se) {
  model <- model_of(fit)
  draws <- caviar_draws(fit)
  stretch <- caviar_stretch(draws, draws, model, se)
  means <- coef(fit)
  if (any(stretch != 1)) model$notes <- c(model$notes, "Spreads are adjusted for the working likelihood")
  new_fit(lapply(chain_matrices(fit), function(chain) t(means + stretch * (t(chain) - means))), model, NULL)
}

#' @rdname caviar
#' @export
summary.caviar <- function(object, ..., se = "adjusted") {
  result <- summary(adjusted_caviar(object, se), ...)
  result$misfit <- misfit_note(object)
  result
}

#' @rdname caviar
#' @export
confint.caviar <- function(object, parm = NULL, level = 0.95, ..., se = "adjusted") {
  confint(adjusted_caviar(object, se), parm, level, ...)
}

#' @rdname caviar
#' @export
vcov.caviar <- function(object, ..., se = "adjusted") {
  posterior <- vcov(adjusted_caviar(object, se), ...)
  draws <- caviar_draws(object)
  if (pmatch(se, "adjusted", 0) == 0 || !isTRUE(all(diag(posterior) > 0))) return(posterior)
  cov2cor(caviar_sandwich(draws, draws, model_of(object))) * tcrossprod(sqrt(diag(posterior)))
}

#' @rdname caviar
#' @export
predict.caviar <- function(object, n.ahead = 1, interval = c("none", "confidence"), level = 0.95, ...,
                           se = "adjusted") {
  check_call()
  model <- model_of(object)
  if (check_count(n.ahead, "n.ahead") != 1) {
    abort("A CAViaR model forecasts one step: later ones need the whole distribution, as in qar(scale = \"garch\").")
  }
  draws <- caviar_draws(object)
  last <- NULL
  caviar_quantiles(draws, model$spec, model$series, function(q, i) {
    last <<- q[, ncol(q), drop = FALSE]
    0
  })
  values <- matrix(mean(last), dimnames = list(NULL, percent(model$spec$tau)))
  if (check_choice(interval, "interval") == "confidence") {
    reach <- caviar_stretch(last, draws, model, se) * (quantile(last, tails(check_level(level))) - mean(last))
    values <- matrix(mean(last) + c(0, reach), 1, dimnames = list(NULL, c("fit", "lwr", "upr")))
  }
  on_time_axis(values, model, length(model$series))
}

#' @export
simulate.caviar <- function(object, nsim = 1, seed = NULL, ...) {
  check_call()
  model <- model_of(object)
  spec <- model$spec
  fitted <- as.vector(fitted(object))
  by_ratio <- all(fitted < 0) || all(fitted > 0)
  errors <- if (by_ratio) spec$y / fitted else spec$y - fitted
  replicates(object, nsim, seed, length(errors), function(picked) {
    draws <- pooled(object)[picked, , drop = FALSE]
    values <- cbind(model$series[1], matrix(sample(errors, nsim * length(errors), replace = TRUE), nsim))
    h <- spec$start
    for (t in seq_along(errors)) {
      h <- draws[, 2] * h + rowSums(draws[, -2, drop = FALSE] * cbind(1, caviar_drivers(values[, t], spec$model)))
      q <- as_caviar_quantile(h, spec)
      values[, t + 1] <- if (by_ratio) q * values[, t + 1] else q + values[, t + 1]
    }
    if (!all(is.finite(values))) abort("The series overflows: the coefficients are explosive over so many steps.")
    lapply(seq_len(nsim), function(j) on_time_axis(values[j, ], model, 0))
  })
}

#' @rdname caviar
#' @export
plot.caviar <- function(x, type = "draws", ...) {
  type <- check_plot_type(type, c("quantiles", "impact"))
  switch(type,
    quantiles = plot_series(x, model_of(x)$spec$tau, list(...)),
    impact = plot_impact(x, list(...)),
    plot.quantmc_fit(x, type, ...)
  )
  invisible(x)
}

# The next quantile against the last value, when the last quantile was that of the whole series.
plot_impact <- function(fit, user) {
  spec <- model_of(fit)$spec
  draws <- caviar_draws(fit)
  grid <- seq(-1, 1, length.out = 101) * order_statistic(abs(spec$y), 0.995)
  h <- tcrossprod(draws[, -2, drop = FALSE], cbind(1, caviar_drivers(grid, spec$model))) + draws[, 2] * spec$level
  quantiles <- as_caviar_quantile(h, spec)
  ends <- column_intervals(quantiles, 0.9)
  new_panel(grid, ends, user, xlab = "Last value", ylab = paste("Next", percent(spec$tau), "quantile, with 90% band"))
  band(grid, ends[, 1], ends[, 2], own_colours(user, 1))
  styled(lines, user, grid, colMeans(quantiles), lwd = 2, col = colours_for(1))
}
