#' Plot the draws
#'
#' * `"draws"`: each parameter's trace beside its density. For one parameter they share a panel, so that
#'   [abline()] and [lines()] can add to it.
#' * `"trace"`, `"density"`, `"acf"` (autocorrelation) and `"running_mean"`: a panel for each parameter.
#' * `"histogram"`: with the true density over it where that is known. For a one-dimensional target of
#'   your own, it is scaled to integrate to 1 over the range of the draws.
#' * `"rank"`: where each chain's draws fall among those of all chains. Chains that agree have level lines.
#' * `"path"`: the first steps of the first chain in two dimensions, over the target's contours or
#'   else the other draws. An unthinned Gibbs sampler shows its staircase. Rejected proposals are
#'   marked with crosses if the run had `record = TRUE`, and then [hmc()] shows its leapfrog steps.
#'
#' @param x (quantmc fit) From any sampler.
#' @param type (string or numeric vector) The kind of plot. `"l"`, `"b"`, `"o"` and `"s"` draw the trace in that
#'   style, and other draws are plotted against these.
#' @param parameters (character or numeric vector, or `NULL`) The columns or blocks to show. By default these are
#'   all, but only three of a block of over 30, and for a path the first two.
#' @param steps (whole number) How many steps of the path to show.
#' @param truth (function or `NULL`) A density to draw over each histogram.
#' @param ... Graphical settings such as `main`, `xlim`, `col`, `lwd` and `lty`; `breaks`, `freq` and `border` for a
#'   histogram; `bw` and `adjust` for a density; `lag.max` for the autocorrelation.
#' @return `x`, invisibly.
#' @seealso [plot.bqr()], [plot.qar()]
#' @examples
#' fit <- rw_metropolis(target_normal(c(0, 0)), sigma = 2, x0 = c(3, 3), record = TRUE, seed = 1)
#' plot(fit)
#' plot(fit, "histogram")
#' plot(fit, "path", steps = 30)
#' @export
plot.quantmc_fit <- function(x, type = c("draws", "trace", "density", "acf", "running_mean", "histogram", "path",
                                        "rank"),
                             parameters = NULL, steps = 50, truth = NULL, ...) {
  user <- list(...)
  if (is_numbers(type)) {
    plot_pair(x, type, c(deparse1(substitute(x)), deparse1(substitute(type))), user)
    return(invisible(x))
  }
  if (is_line_type(type)) {
    user$type <- type
    type <- "trace"
  }
  type <- check_choice(full_type(type), "type")
  names <- column_names(model_of(x))
  columns <- if (is.null(parameters)) abridged(names) else check_selection(parameters, "parameters", names)
  if (!is.null(truth)) check_function(truth, "truth", 1)
  if (type == "path") {
    plot_path(x, columns, check_count(steps, "steps"), user)
    return(invisible(x))
  }
  panels <- list(
    trace = trace_panel, density = density_panel, acf = acf_panel, running_mean = running_mean_panel, rank = rank_panel,
    histogram = function(...) histogram_panel(..., truth = truth)
  )
  panels <- if (type != "draws") panels[type] else if (length(columns) > 1) panels[1:2] else list(joint_panel)
  in_panels(length(columns), across = length(panels), user = user, function(k) {
    values <- do.call(cbind, chain_matrices(x, columns[k]))
    for (panel in panels) panel(values, x, columns[k], utils::modifyList(list(main = names[columns[k]]), user))
  })
  invisible(x)
}

# "r" abbreviates the running mean.
full_type <- function(type) if (identical(type, "r")) "running_mean" else type

draw_types <- function() eval(formals(plot.quantmc_fit)$type)

# The `type` of a model's plot: one of its `own`, or any that plot.quantmc_fit() takes as a string.
check_plot_type <- function(type, own) {
  if (is_line_type(type)) type else check_choice(full_type(type), "type", c(own, draw_types()))
}

# As in base graphics. "p" and "h" abbreviate kinds of our own.
is_line_type <- function(type) is_one_of(type, c("l", "b", "o", "s"))
