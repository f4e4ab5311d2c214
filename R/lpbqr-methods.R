# The methods of a kernel fit.

# A row for each column of the fit: its point `at`, `mean` and adjusted standard error `se`, and its band's
# bias_correction().
local_estimates <- function(fit) {
  spec <- model_of(fit)$spec
  draws <- pooled(fit)
  errors <- unlist(lapply(seq_along(spec$windows), function(j) {
    window <- spec$windows[[j]]
    factor <- times_covariance(draws_root(draws[, 2 * j - 1:0, drop = FALSE]), window$middle)
    sqrt(spec$tau * (1 - spec$tau) * rowSums(factor^2)) / window$scale
  }))
  if (nrow(draws) < 2) errors[] <- NA
  each <- function(name) rep(window_parts(spec, name), each = 2)
  means <- colMeans(draws)
  # A fit saved by 0.2.0 has no correction, and keeps the bands it had.
  correction <- do.call(rbind, lapply(spec$windows, `[[`, "correction")) %||%
    cbind(centre = means, inflation = 1, df = pmax(each("rows") - 2, 2))
  cbind(at = each("at"), mean = means, se = errors, correction)
}

# Those of the grid and of the points between, in order.
curve_estimates <- function(fit) {
  estimates <- rbind(local_estimates(fit), model_of(fit)[["between"]])
  estimates[order(estimates[, "at"]), ]
}

local_reach <- function(estimates, level) {
  estimates[, "se"] * estimates[, "inflation"] * qt(tails(check_level(level))[2], estimates[, "df"])
}

# A band is extended, if need be, to hold its own estimate.
band_ends <- function(estimate, centre, reach) cbind(pmin(estimate, centre - reach), pmax(estimate, centre + reach))

local_bands <- function(estimates, level) {
  band_ends(estimates[, "mean"], estimates[, "centre"], local_reach(estimates, level))
}

# A row for each point.
local_table <- function(estimates, level) {
  table <- unname(cbind(estimates[, c("mean", "se")], local_bands(estimates, level)))
  own <- c(TRUE, FALSE)
  values <- cbind(unname(estimates[own, "at"]), table[own, ], table[!own, ])
  setNames(as.data.frame(values), c("xx", "fv", "se", "lower", "upper", "dv", "dv_se", "dv_lower", "dv_upper"))
}

#' @rdname lpbqr
#' @export
summary.lpbqr <- function(object, level = 0.95, ...) {
  check_call()
  local_table(local_estimates(object), level)
}

#' @export
confint.lpbqr <- function(object, parm = NULL, level = 0.95, ...) {
  check_call()
  level <- check_level(level)
  pick_rows(local_bands(local_estimates(object), level), parm, level)
}

#' @export
print.lpbqr <- function(x, digits = 4, ...) {
  table <- summary(x)
  cat(heading(x), "", "Some of the points, with the 95% band:", sep = "\n")
  print(table[spaced(nrow(table), 7), c("xx", "fv", "lower", "upper", "dv")], digits = digits)
  print_misfit(misfit_note(x))
  invisible(x)
}

#' @export
`$.lpbqr` <- function(x, name) {
  model <- model_of(x)
  switch(name, xx = , fv = , dv = , lower = , upper = summary(x)[[name]], h = model$h, tau = model$spec$tau,
         call = model$call, NextMethod())
}

#' @rdname lpbqr
#' @export
predict.lpbqr <- function(object, newdata = NULL, interval = c("none", "confidence"), level = 0.95, ...) {
  check_call()
  if (is.data.frame(newdata) && ncol(newdata) == 1) newdata <- newdata[[1]]
  clock <- model_of(object)[["clock"]]
  if (!is.null(clock) && !is.null(newdata)) newdata <- as_fitted_time(newdata, clock, "x", FALSE)
  at <- plain_numbers(newdata %||% model_of(object)$data$x)
  if (is_text(at) || !typeof(at) %in% c("double", "integer", "logical") || NCOL(at) != 1) {
    refuse("newdata", "a vector of values of `x`", at)
  }
  at <- replace(as.double(at), is.na(at), NA)
  level <- check_level(level)
  curve <- curve_estimates(object)[c(TRUE, FALSE), ]
  ends <- range(curve[, "at"])
  outside <- which(abs(at - mean(ends)) > diff(ends) * (0.5 + 1e-9))
  if (length(outside) > 0) {
    abort("`newdata` has ", show_values(at[outside[1]]), ", beyond the fitted range of ",
          paste(show_values(ends), collapse = " to "), ". A kernel fit cannot extrapolate.")
  }
  along <- function(values) if (anyNA(values)) NA * at else splinefun(curve[, "at"], values, ties = mean)(at)
  fit <- along(curve[, "mean"])
  if (check_choice(interval, "interval") == "none") return(fit)
  reach <- exp(along(log(pmax(local_reach(curve, level), 1e-300))))
  band <- band_ends(fit, along(curve[, "centre"]), reach)
  cbind(fit, lwr = band[, 1], upr = band[, 2])
}

#' @export
fitted.lpbqr <- function(object, ...) {
  check_call()
  predict(object)
}

#' @export
residuals.lpbqr <- function(object, ...) {
  check_call()
  model_of(object)$data$y - predict(object)
}

#' @export
nobs.lpbqr <- function(object, ...) length(model_of(object)$data$y)

#' @rdname lpbqr
#' @param type (string) `"fit"` draws the data and the curve, and `"slope"` its slope. [Other types][plot.quantmc_fit]
#'   show the draws.
#' @export
plot.lpbqr <- function(x, type = "fit", level = 0.95, ...) {
  type <- check_plot_type(type, c("fit", "slope"))
  if (!type %in% c("fit", "slope")) return(plot.quantmc_fit(x, type, ...))
  model <- model_of(x)
  table <- local_table(curve_estimates(x), level)
  user <- list(...)
  values <- table[if (type == "fit") c("fv", "lower", "upper") else c("dv", "dv_lower", "dv_upper")]
  new_panel(table$xx, c(if (type == "fit") model$data$y, unlist(values)), user, xlab = model$axes[["x"]],
            ylab = paste0(if (type == "slope") "Slope of ", model$axes[["y"]]))
  shown <- if (type == "fit") spaced(nobs(x), 10000)
  if (type == "slope") abline(h = 0, col = "grey80")
  styled_points(user, model$data$x[shown], model$data$y[shown], pch = 16, cex = 0.7, col = faint("grey30", 0.5))
  draw_local(table$xx, values, user)
  invisible(x)
}

#' @rdname lpbqr
#' @export
lines.lpbqr <- function(x, level = 0.95, ...) {
  table <- local_table(curve_estimates(x), level)
  draw_local(table$xx, table[c("fv", "lower", "upper")], list(...))
  invisible(x)
}

draw_local <- function(grid, values, user) {
  explain_errors(band(grid, values[[2]], values[[3]], own_colours(user, 1)), "The plot cannot be drawn")
  styled(lines, user, grid, values[[1]], lwd = 2, col = own_colours(user, 1))
}
