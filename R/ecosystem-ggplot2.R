# Methods for ggplot2's autoplot(). See ?"quantmc-ecosystem".

#' @rawNamespace S3method(ggplot2::autoplot, quantmc_fit, fit_autoplot)
#' @rawNamespace S3method(ggplot2::autoplot, bqr, bqr_autoplot)
#' @rawNamespace S3method(ggplot2::autoplot, qar, qar_autoplot)
#' @rawNamespace S3method(ggplot2::autoplot, caviar, caviar_autoplot)
NULL

# aes() from column names.
mapping <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

fit_autoplot <- function(object, type = c("trace", "density"), parameters = NULL, ...) {
  type <- check_choice(type, "type")
  names <- column_names(model_of(object))
  draws <- pooled(object, check_selection(parameters %||% names, "parameters", names))
  long <- data.frame(
    iteration = iterations(object), chain = gl(coda::nchain(object), coda::niter(object), length(draws)),
    parameter = gl(ncol(draws), nrow(draws), labels = colnames(draws)), value = as.vector(draws)
  )
  layer <- switch(type,
    trace = ggplot2::geom_line(mapping(x = "iteration", y = "value", colour = "chain"), alpha = 0.7),
    density = ggplot2::geom_density(mapping(x = "value", colour = "chain"))
  )
  ggplot2::ggplot(long) + layer + ggplot2::facet_wrap("parameter", scales = "free")
}

bqr_autoplot <- function(object, type = NULL, parameters = NULL, against = NULL, level = 0.95, se = NULL,
                         cluster = NULL, ...) {
  model <- model_of(object)
  type <- type %||% if (length(model$tau) > 1) "coefficients" else "trace"
  type <- check_choice(type, "type", c("coefficients", "fit", "trace", "density"))
  if (type %in% c("trace", "density")) return(fit_autoplot(object, type, parameters))
  if (type == "fit") return(curves_ggplot(quantile_curves(object, against), model$tau))
  shown <- model$coefficients[check_selection(parameters %||% model$coefficients, "parameters", model$coefficients)]
  table <- bqr_tidy(object, TRUE, level, se, cluster, effects = "fixed")
  table$term <- factor(table$term, unique(shown))
  bounds <- mapping(ymin = "conf.low", ymax = "conf.high")
  layers <- if (length(model$tau) == 1) ggplot2::geom_linerange(bounds) else list(
    ggplot2::geom_ribbon(bounds, alpha = 0.2), ggplot2::geom_line()
  )
  ggplot2::ggplot(table[!is.na(table$term), ], mapping(x = "tau", y = "estimate")) +
    layers + ggplot2::geom_point() + ggplot2::facet_wrap("term", scales = "free_y")
}

qar_autoplot <- function(object, type = c("quantiles", "trace", "density"), tau = c(0.05, 0.5, 0.95),
                         parameters = NULL, ...) {
  type <- check_choice(type, "type")
  if (type != "quantiles") return(fit_autoplot(object, type, parameters))
  series <- series_of(object)
  grid <- utils::tail(series$time, nobs(object))
  curves <- list(name = "Time", x = series$time, y = series$y, grid = grid, values = fitted(object, tau))
  curves_ggplot(c(curves, label = "Value"), tau)
}

caviar_autoplot <- function(object, ...) qar_autoplot(object, ..., tau = model_of(object)$spec$tau)

curves_ggplot <- function(curves, tau) {
  tau <- factor(rep(tau, each = length(curves$grid)))
  lines <- data.frame(x = curves$grid, y = as.vector(curves$values), tau = tau)
  ggplot2::ggplot(data.frame(curves[c("x", "y")]), mapping(x = "x", y = "y")) +
    ggplot2::geom_point(alpha = 0.4) + ggplot2::geom_line(mapping(colour = "tau"), lines) +
    ggplot2::labs(x = curves$name, y = curves$label)
}
