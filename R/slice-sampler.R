#' The slice sampler
#'
#' Moves one coordinate at a time. It draws a height under the density at the state, and then a new value from among
#' those where the density is above that height: the *slice*. Nothing is rejected, and no gradient is needed. A poor
#' `width` costs time for each draw, but hardly affects the mixing. Strong correlations do.
#'
#' The slice is found by stepping out from the state by `width` at a time, up to 100 widths in all, and then by
#' shrinking that interval.
#'
#' @inheritSection rw_metropolis A target of your own
#' @param width (number, numeric vector or `NULL`) A guess at a slice's width, for all coordinates or for each. `NULL`
#'   learns it during a burn-in, by default of 500 iterations.
#' @inheritParams nuts
#' @inherit rw_metropolis return
#' @references Neal (2003). Slice sampling. *Annals of Statistics* 31, 705-767.
#' @examples
#' fit <- slice_sampler(function(x) dgamma(x, 3, log = TRUE), x0 = 1, lower = 0, seed = 1)
#' plot(fit, "histogram")
#' @export
slice_sampler <- function(target, x0, n = 10000, ..., width = NULL, lower = -Inf, upper = Inf, data = NULL,
                          compile = NA, burnin = NULL, thin = 1, chains = 1, cores = getOption("mc.cores", 1L),
                          cl = NULL, seed = NULL, progress = interactive()) {
  check_call(optional = "x0", dots = TRUE)
  given <- target_arguments(list(...), data, compile)
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  set_up <- set_up_target(target, if (!missing(x0)) x0, run, given, lower, upper, is.null(width) || !is.null(burnin))
  widths <- unname(check_numbers(width %||% 1, "width", length(set_up$columns), positive = TRUE))
  spec <- list(kind = "slice", widths = widths, adapt = is.null(width))
  model <- target_model("Slice sampler", set_up, spec, match.call(), advice = improper_advice, always_accepts = TRUE)
  run_sampler(model, run, "slice_sampler", set_up$starts, if (is.null(width)) 500 else 0)
}
