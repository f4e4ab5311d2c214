#' Plot a regression
#'
#' * `"coefficients"`: each coefficient against `tau`, with its interval. For a continuous response the
#'   dashed line is the least-squares estimate. This is the default with several quantiles.
#' * `"fit"`: the fitted quantiles, or probabilities, over the data, against one predictor. Any other
#'   predictors are held at their median or commonest value. For [bayes_lm()] it is the mean, with its interval.
#' * `"effects"`: the [groups'][bqr-groups] effects, with intervals. `"groups"`: each group's rows and fitted quantiles,
#'   over dotted ones for a typical group. The other plots show that typical group.
#' * `"smooths"`: each [smooth][bqr-smooths] with its band, which is the default if there are any. A surface is drawn as
#'   contours, shaded where its band leaves out zero.
#' * `"centiles"`: a chart of the fitted quantiles, each with its label.
#' * `"inclusion"`: the inclusion probabilities of a spike-and-slab fit.
#' * Any type of [plot.quantmc_fit()]. With one quantile the default is `"draws"`.
#'
#' @param x (`bqr` or `bayes_lm` fit) The regression.
#' @param type (string or `NULL`) The kind of plot.
#' @param parameters (character or numeric vector, or `NULL`) The coefficients or smooths to show.
#' @param parm (character or numeric vector, or `NULL`) quantreg's name for `parameters`.
#' @param newdata (data frame or `NULL`) For a [joint][bqr-joint] fit, the rows whose `"predictive"` density,
#'   `"cdf"` or `"survival"` curve to draw. By default those with a low, middle and high fitted median. For
#'   `"centiles"`, one row of values for the other predictors.
#' @param groups (vector or `NULL`) The labels of the groups to draw, of the factor with most levels. By default up to
#'   18, from the lowest to the highest.
#' @param tau (numeric vector or `NULL`) Whose `"effects"` to draw, for a Laplace fit at several quantiles; or a
#'   joint fit's `"centiles"`.
#' @param ols (logical) Whether to draw the least-squares value.
#' @param against (string or `NULL`) The predictor for `"fit"` or `"centiles"`; by default the first numeric one.
#' @param ... Graphical settings, or further arguments to [plot.quantmc_fit()].
#' @inheritParams summary.bqr
#' @return `x`, invisibly.
#' @examples
#' fit <- bqr(Ozone ~ poly(Temp, 2), tau = 1:9 / 10, data = airquality, seed = 1)
#' plot(fit)
#' plot(fit, "fit")
#' @export
plot.bqr <- function(x, type = NULL, parameters = NULL, against = NULL, level = 0.95, se = NULL, cluster = NULL, ...,
                     parm = NULL, ols = TRUE, newdata = NULL, groups = NULL, tau = NULL) {
  model <- model_of(x)
  if (is_one_of(type, names(distribution_plots))) {
    plot_distributions(x, distribution_plots[[type]], newdata, level, list(...))
    return(invisible(x))
  }
  parameters <- parm %||% parameters
  type <- type %||% (if (is.null(parameters)) terms_of(model)$plot) %||%
    if (length(model$tau) > 1) "coefficients" else "draws"
  type <- check_plot_type(type, c("coefficients", "fit", "inclusion", "effects", "groups", "smooths", "centiles"))
  if (is.character(parameters) && all(parameters %in% c(model$columns, model$shared)) && type != "coefficients") {
    parameters <- c(with_tau(intersect(parameters, model$columns), model$tau), intersect(parameters, model$shared))
  }
  switch(type,
    coefficients = {
      curves <- likelihood_of(model)$at(x, union(2:98 / 100, model$tau))
      bands <- bands_of(model_of(curves), coefficient_tests(curves, se, cluster, level), level)
      plot_coefficients(bands, parameters, ols, list(...))
    },
    fit = plot_curves(x, quantile_curves(x, against), list(...)),
    effects = plot(ranef(x, model$tau[reported_quantile(grouped_model(x), tau)], level), ...),
    groups = plot_groups(x, against, groups, list(...)),
    smooths = plot_smooths(x, parameters, level, se, cluster, list(...)),
    centiles = plot_centiles(x, against, tau, newdata, list(...)),
    inclusion = plot_inclusion(included_terms(x), list(...)),
    plot.quantmc_fit(x, type, parameters, ...)
  )
  invisible(x)
}

#' @rdname plot.bqr
#' @export
plot.bayes_lm <- function(x, type = "draws", parameters = NULL, ..., against = NULL, level = 0.95) {
  type <- check_plot_type(type, "fit")
  if (type != "fit") return(plot.quantmc_fit(x, type, parameters, ...))
  plot_curves(x, quantile_curves(x, against, interval = "confidence", level = level), list(...))
  invisible(x)
}

#' @rdname plot.bqr
#' @export
plot.summary.bqr <- function(x, parm = NULL, level = NULL, ols = TRUE, ...) {
  bands <- x$bands
  if (!is.null(level) && check_level(level) != bands$level) {
    if (x$se == "posterior") abort("Posterior intervals need the draws: give `level` to summary() instead.")
    bands$level <- level
    bands$table[, 3:4] <- bands$table[, 1] + outer(bands$table[, 2] * qt(tails(level)[2], bands$df), c(-1, 1))
  }
  plot_coefficients(bands, parm, ols, list(...))
  invisible(x)
}

distribution_plots <- c(predictive = "density", cdf = "cdf", survival = "survival")

# All that a plot of the coefficients needs. `table` is from coefficient_table().
bands_of <- function(model, table, level, df = NULL) {
  ordinary <- if (!family_of(model)$latent) terms_of(model)$least_squares(model)
  plain <- plain_columns(model)
  list(
    names = model$coefficients, tau = model$tau, table = table, level = level, df = df, ordinary = ordinary,
    plain = if (length(plain) > 0) plain
  )
}

plot_coefficients <- function(bands, parameters, ols, user) {
  names <- bands$names
  shown <- check_selection(parameters %||% bands$plain %||% names, "parameters", names)
  ordinary <- if (check_flag(ols, "ols")) bands$ordinary
  titles <- rep_len(user[["main"]] %||% names[shown], length(shown))
  ylab <- paste("Coefficient, with", percent(bands$level), "interval")
  in_panels(length(shown), user = user, function(k) {
    values <- bands$table[seq(shown[k], nrow(bands$table), by = length(names)), c(1, 3, 4), drop = FALSE]
    new_panel(0:1, c(values, ordinary[shown[k]]), replace(user, "main", list(titles[k])), xlab = "tau", ylab = ylab)
    abline(h = 0, col = "grey80")
    abline(h = ordinary[shown[k]], lty = 2, col = user[["lcol"]] %||% colours_for(2)[2])
    draw_estimates(bands$tau, values, own_colours(user, 1), user)
  })
}

plot_curves <- function(fit, curves, user) {
  model <- model_of(fit)
  shown <- spaced(length(curves$y), 10000)
  censored <- family_of(model)$measured & (model$response$censored[shown] %||% FALSE)
  categories <- family_of(model)$axis(model, "")$categories
  new_panel(curves$x, c(curves$y, curves$values), user, xlab = curves$name, ylab = curves$label,
            yaxt = if (is.null(categories)) "s" else "n")
  if (!is.null(categories)) axis(2, seq_along(categories), categories)
  styled_points(user, curves$x[shown], curves$y[shown], pch = ifelse(censored, 2, 16), cex = 0.7,
                col = faint("grey30", 0.5))
  if (is.null(model[["tau"]])) band(curves$grid, curves$values[, 2], curves$values[, 3], own_colours(user, 1))
  count <- max(length(model[["tau"]]), 1)
  styled(matlines, user, curves$grid, curves$values[, seq_len(count)], lty = 1, lwd = 2, col = ramp_for(count))
  if (!is.null(model[["tau"]])) tau_legend(model$tau, user)
}

plot_inclusion <- function(included, user) {
  probabilities <- inclusion_matrix(included)
  tau <- attr(included, "tau")
  rows <- rev(seq_len(nrow(probabilities)))
  old <- par(mar = c(4, 1.5 + 0.5 * min(max(nchar(rownames(probabilities))), 20), 2, 1))
  on.exit(par(old), add = TRUE)
  new_panel(0:1, c(0.5, max(rows) + 0.5), user, xlab = "Inclusion probability", ylab = "", yaxt = "n")
  axis(2, rows, rownames(probabilities), las = 1, tick = FALSE)
  abline(h = rows, col = "grey90")
  abline(v = 0.5, lty = 2, col = "grey60")
  offsets <- rep((seq_along(tau) - mean(seq_along(tau))) * 0.5 / length(tau), each = length(rows))
  colours <- rep(own_colours(user, length(tau), ramp_for), each = length(rows))
  styled_points(user, as.vector(probabilities), rows + offsets, pch = 16, cex = 1.2, col = colours)
  if (length(tau) > 1) tau_legend(tau, user)
}
