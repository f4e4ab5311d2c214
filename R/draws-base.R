# Base R's summaries and plots, for a fit or a part of one.

#' @rawNamespace S3method(mean, quantmc_draws, mean.quantmc_fit)
#' @rawNamespace S3method(median, quantmc_draws, median.quantmc_fit)
#' @rawNamespace S3method(quantile, quantmc_draws, quantile.quantmc_fit)
#' @rawNamespace S3method(density, quantmc_draws, density.quantmc_fit)
#' @rawNamespace S3method(hist, quantmc_draws, hist.quantmc_fit)
#' @rawNamespace S3method(as.double, quantmc_draws, as.double.quantmc_fit)
#' @rawNamespace S3method(pairs, quantmc_draws, pairs.quantmc_fit)
#' @rawNamespace S3method(lines, quantmc_draws, lines.quantmc_fit)
#' @rawNamespace S3method(points, quantmc_draws, points.quantmc_fit)
NULL

is_numbers <- function(x) is.numeric(x) || inherits(x, "mcmc.list")

# A plain matrix with the chains stacked.
stacked <- function(x) {
  if (!inherits(x, c("mcmc", "mcmc.list"))) return(as.matrix(x))
  chains <- lapply(chain_list(x), function(chain) matrix(unclass(chain), ncol = coda::nvar(x)))
  `colnames<-`(do.call(rbind, chains), coda::varnames(x))
}

# All the draws as one vector, which seldom means anything for several parameters.
all_draws <- function(x, verb, way = paste0("apply(as.matrix(fit), 2, ", verb, ")")) {
  if (coda::nvar(x) > 1) {
    warn(
      "pooled", verb, "() pools the draws of ", listing(coda::varnames(x), most = 4), ". For each parameter, use ", way,
      ", or pick one with `fit[, 1]`."
    )
  }
  as.vector(stacked(x))
}

#' @export
mean.quantmc_fit <- function(x, ...) mean(all_draws(x, "mean", "colMeans(as.matrix(fit))"), ...)

#' @export
median.quantmc_fit <- function(x, na.rm = FALSE, ...) median(all_draws(x, "median"), na.rm, ...)

#' @export
quantile.quantmc_fit <- function(x, ...) quantile(all_draws(x, "quantile"), ...)

#' @export
density.quantmc_fit <- function(x, ...) {
  under_name(quote(density), substitute(x), all_draws(x, "density", "plot(fit, \"density\")"), ...)
}

#' @export
hist.quantmc_fit <- function(x, ...) {
  under_name(quote(hist), substitute(x), all_draws(x, "hist", "plot(fit, \"histogram\")"), ...)
}

# Calls a function that takes its title from what its argument is called.
under_name <- function(.fun, .code, .values, ...) {
  name <- substr(deparse1(.code), 1, 100)
  eval(as.call(list(.fun, as.name(name), quote(...))), setNames(list(.values), name))
}

# sd() is not generic, but it calls this.
#' @export
as.double.quantmc_fit <- function(x, ...) {
  if (identical(sys.function(sys.parent()), sd)) all_draws(x, "sd") else as.double(stacked(x))
}

#' @export
pairs.quantmc_fit <- function(x, ..., parameters = NULL) {
  draws <- stacked(x)
  if (!is.null(parameters)) draws <- draws[, check_selection(parameters, "parameters", colnames(draws)), drop = FALSE]
  if (ncol(draws) < 2) abort("pairs() needs two parameters. For one, use plot().")
  diverged <- if (inherits(x, "nuts")) divergences(x)
  if (!any(diverged)) return(pairs(draws, ...))
  # Divergent draws go on top.
  marks <- list(col = ifelse(sort(diverged), colours_for(2)[2], "grey75"), pch = ifelse(sort(diverged), 4, 20))
  do.call(pairs, c(list(draws[order(diverged), ]), utils::modifyList(marks, list(...))))
}

#' @export
lines.quantmc_fit <- function(x, y = NULL, ...) add_draws(lines, x, y, ...)

#' @export
points.quantmc_fit <- function(x, y = NULL, ...) add_draws(points, x, y, ...)

# Adds each chain to a plot: against `y`, its first two columns against each other, or else its trace.
add_draws <- function(.layer, x, y, ...) {
  if (!is.null(y)) return(.layer(as.vector(stacked(x)), as.vector(stacked(y)), ...))
  for (chain in lapply(chain_list(x), stacked)) .layer(if (ncol(chain) > 1) chain else cbind(iterations(x), chain), ...)
}

plot_pair <- function(x, y, labels, user) {
  values <- lapply(list(x, y), stacked)
  if (!identical(dim(values[[1]]), dim(values[[2]])) || ncol(values[[1]]) > 1) {
    abort("To plot draws against others, give one column of each, with as many rows. The kind of plot is a string.")
  }
  defaults <- list(x = values[[1]][, 1], y = values[[2]][, 1], xlab = labels[1], ylab = labels[2])
  explain_errors(do.call(plot.default, utils::modifyList(defaults, user)), "The plot cannot be drawn")
}
