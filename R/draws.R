# Windows and columns of a fit: coda objects of class "quantmc_draws", which plot as a fit does.

as_draws_part <- function(draws, source = NULL) {
  if (!inherits(draws, c("mcmc", "mcmc.list"))) return(draws)
  structure(draws, quantmc = source, class = c("quantmc_draws", class(draws)))
}

#' @export
`[.quantmc_fit` <- function(x, ...) as_draws_part(as_coda(x)[...])

#' @export
`[.quantmc_draws` <- `[.quantmc_fit`

# A window keeps what plots and acceptance_rate() need of the model, and none of its data.
#' @export
window.quantmc_fit <- function(x, ...) {
  draws <- window(as_coda(x), ...)
  if (is.null(attr(x, "quantmc"))) return(as_draws_part(draws))
  model <- source_model(x)
  kept_spec <- c("kind", "likelihood", "engine")
  if (model$spec$kind %in% c("bqr", "qar", "caviar")) model$spec <- model$spec[intersect(kept_spec, names(model$spec))]
  model$jobs <- lapply(model$jobs, function(job) job[intersect(c("chain", "tallies", "record"), names(job))])
  if (model$spec$kind %in% c("walk", "hastings", "linear", "hmc") && coda::thin(x) == 1) {
    model$jobs <- Map(tally_within, model$jobs, chain_matrices(x), list(range(iterations(draws)) - start(x) + 1))
  }
  kept <- c(
    "format", "columns", "shared", "tau", "likelihood", "blocks", "always_accepts", "values", "labels", "run", "spec",
    "jobs", "sigma_start"
  )
  as_draws_part(draws, model[intersect(kept, names(model))])
}

#' @export
window.quantmc_draws <- window.quantmc_fit

# The job with its counts between two rows, if the draws show every acceptance. That of the first row is unseen.
tally_within <- function(job, draws, rows) {
  moved <- rowSums(diff(draws) != 0) > 0
  if (length(job$tallies) == 2 && abs(sum(moved) - job$tallies[1]) <= job$tallies[2] - length(moved)) {
    job$tallies <- c(sum(moved[rows[1] - 1 + seq_len(diff(rows))]), diff(rows))
  }
  job
}

# The model of a fit, or of the fit from which a window was cut.
source_model <- function(fit) {
  model_of(fit, c("quantmc_fit", "quantmc_draws"), "a quantmc sampler, or a window() of one")
}

# Draws as a fit that can be plotted.
as_plotted <- function(x) {
  names <- coda::varnames(x) %||% rep("Draws", coda::nvar(x))
  run <- list(burnin = start(x) - 1, thin = coda::thin(x))
  model <- if (is.null(attr(x, "quantmc"))) {
    list(columns = names, spec = list(kind = "unknown"), run = list(record = FALSE))
  } else {
    source_model(x)
  }
  model$run[names(run)] <- run
  new_fit(lapply(chain_list(x), function(chain) matrix(unclass(chain), ncol = length(names))), model, NULL)
}

#' @export
plot.quantmc_draws <- function(x, y, ..., type) {
  named <- if (!missing(type)) type else if (!missing(y)) y
  if (!missing(y) && is_numbers(y)) {
    plot_pair(x, y, c(deparse1(substitute(x)), deparse1(substitute(y))), c(list(...), type = if (!missing(type)) type))
  } else if (is.character(named)) {
    plot.quantmc_fit(as_plotted(x), named, ...)
  } else if (missing(y)) {
    plot(as_coda(x), ...)
  } else {
    plot(as_coda(x), y, ...)
  }
  invisible(x)
}

#' @export
print.quantmc_draws <- function(x, ...) {
  print(as_coda(x), ...)
  invisible(x)
}

#' @export
`$.quantmc_draws` <- function(x, name) {
  if (is.null(attr(x, "quantmc"))) named_draws(x, name) else `$.quantmc_fit`(x, name)
}

#' @export
as.mcmc.quantmc_draws <- function(x, ...) as.mcmc(as_coda(x), ...)

#' @export
#' @method as.mcmc.list quantmc_draws
as.mcmc.list.quantmc_draws <- function(x, ...) as.mcmc.list(as_coda(x), ...)
