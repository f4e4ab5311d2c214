#' Plot the draws
#'
#' * `"draws"`: each parameter's trace beside its density.
#' * `"trace"`, `"density"`, `"acf"` (autocorrelation) and `"running_mean"`: a panel for each parameter.
#' * `"histogram"`: with the true density over it where that is known. For a one-dimensional target of
#'   your own, it is scaled to integrate to 1 over the range of the draws.
#' * `"path"`: the first steps of the first chain in two dimensions, over the target's contours or
#'   else the other draws. An unthinned Gibbs sampler shows its staircase. Rejected proposals are
#'   marked with crosses if the run had `record = TRUE`.
#'
#' @param x (quantmc fit) From any sampler.
#' @param type (string) The kind of plot.
#' @param parameters (character or numeric vector, or `NULL`) The columns to show; by default all, or
#'   for a path the first two.
#' @param steps (whole number) How many steps of the path to show.
#' @param truth (function or `NULL`) A density to draw over each histogram.
#' @param ... Graphical settings such as `main` and `xlim`, for [plot.default()].
#' @return `x`, invisibly.
#' @seealso [plot.bqr()], [plot.qar()]
#' @examples
#' fit <- rw_metropolis(target_normal(c(0, 0)), sigma = 2, x0 = c(3, 3), record = TRUE, seed = 1)
#' plot(fit)
#' plot(fit, "histogram")
#' plot(fit, "path", steps = 30)
#' @export
plot.quantmc_fit <- function(x, type = c("draws", "trace", "density", "acf", "running_mean", "histogram", "path"),
                             parameters = NULL, steps = 50, truth = NULL, ...) {
  type <- check_choice(type, "type")
  names <- column_names(model_of(x))
  columns <- if (is.null(parameters)) seq_along(names) else check_selection(parameters, "parameters", names)
  if (!is.null(truth)) check_function(truth, "truth", 1)
  user <- list(...)
  if (type == "path") {
    plot_path(x, columns, check_count(steps, "steps"), user)
    return(invisible(x))
  }
  panels <- list(
    trace = trace_panel, density = density_panel, acf = acf_panel, running_mean = running_mean_panel,
    histogram = function(...) histogram_panel(..., truth = truth)
  )
  panels <- panels[if (type == "draws") c("trace", "density") else type]
  in_panels(length(columns), across = length(panels), function(k) {
    values <- do.call(cbind, chain_matrices(x, columns[k]))
    for (panel in panels) panel(values, x, columns[k], utils::modifyList(list(main = names[columns[k]]), user))
  })
  invisible(x)
}

draw_types <- function() eval(formals(plot.quantmc_fit)$type)

# Each panel gets one parameter's values, with a column for each chain.
series_panel <- function(values, fit, user, ylab) {
  shown <- spaced(nrow(values), 20000)
  at <- iterations(fit)[shown]
  new_panel(at, values, user, xlab = "Iteration", ylab = ylab)
  colours <- faint(colours_for(ncol(values)), if (ncol(values) > 1) 0.7 else 1)
  matlines(at, values[shown, , drop = FALSE], type = if (length(at) > 1) "l" else "p", lty = 1, pch = 16, col = colours)
}

trace_panel <- function(values, fit, column, user) series_panel(values, fit, user, "Value")

running_mean_panel <- function(values, fit, column, user) {
  series_panel(array(apply(values, 2, cumsum), dim(values)) / seq_len(nrow(values)), fit, user, "Running mean")
  abline(h = mean(values), lty = 2, col = "grey40")
}

density_panel <- function(values, fit, column, user) {
  if (nrow(values) < 10 || is_discrete(values, fit)) return(histogram_panel(values, fit, column, user))
  curves <- apply(values, 2, density, bw = bw.nrd0(values), from = min(values), to = max(values))
  new_panel(values, c(0, unlist(lapply(curves, `[[`, "y"))), user, xlab = "Value", ylab = "Density")
  Map(lines, curves, col = colours_for(ncol(values)), lwd = 2)
}

acf_panel <- function(values, fit, column, user) {
  lags <- 0:min(50, nrow(values) - 1)
  new_panel(lags, c(-0.1, 1), user, xlab = "Lag, in kept draws", ylab = "Autocorrelation")
  abline(h = 0, col = "grey60")
  each <- apply(values, 2, function(chain) acf(chain, max(lags), plot = FALSE)$acf)
  lines(lags, rowMeans(matrix(each, length(lags))), type = "h", lwd = 2, col = colours_for(1))
}

is_discrete <- function(values, fit) {
  !is.null(state_values(model_of(fit))) || diff(range(values)) <= 1e-12 * max(abs(values)) ||
    diff(range(values)) < 100 && all(values == round(values))
}

histogram_panel <- function(values, fit, column, user, truth = NULL) {
  model <- model_of(fit)
  if (is_discrete(values, fit)) return(frequency_panel(values, model, user, truth))
  bars <- hist(values, breaks = min(60, ceiling(sqrt(length(values)))), plot = FALSE)
  grid <- seq(min(bars$breaks), max(bars$breaks), length.out = 400)
  curve <- if (is.null(truth)) true_density(model, column, grid) else vapply(grid, truth, 0)
  heights <- c(0, bars$density, pmin(curve, 1.5 * max(bars$density)))
  new_panel(grid, heights, user, xlab = "Value", ylab = "Density")
  plot(bars, freq = FALSE, add = TRUE, col = faint(colours_for(1), 0.35), border = "white")
  if (!is.null(curve)) lines(grid, curve, lwd = 2, col = colours_for(2)[2])
}

frequency_panel <- function(values, model, user, truth) {
  values <- signif(values, 11)
  states <- signif(state_values(model) %||% sort(unique(as.vector(values))), 11)
  shares <- tabulate(match(values, states), length(states)) / length(values)
  exact <- if (is.null(truth)) true_probabilities(model) else vapply(states, truth, 0)
  own_axis <- length(states) <= 20
  new_panel(states, c(0, shares, exact), user, xlab = "Value", ylab = "Share of draws",
            xaxt = if (own_axis) "n" else "s")
  if (own_axis) axis(1, states, model$labels %||% signif(states, 4))
  segments(states, 0, states, shares, lwd = if (own_axis) 12 else 2, lend = "butt", col = faint(colours_for(1), 0.5))
  if (!is.null(exact)) points(states, exact, pch = 16, col = colours_for(2)[2])
}
