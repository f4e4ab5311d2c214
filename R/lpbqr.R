#' Kernel quantile regression
#'
#' Fits a straight line to the `tau` quantile near each point of a grid, with normal weights, as
#' [quantreg::lprq()] does. Each line has its own posterior, so the draws at different points are independent.
#'
#' @section Bandwidth:
#' Without `h`, generalised cross-validation chooses a bandwidth for the mean, with outliers drawn in. Yu and Jones's
#' factor turns that into one for the quantile. Where fewer than about ten rows, or two values of `x`, lie
#' within two bandwidths of a point, its window is widened, and the heading says so.
#'
#' @section Between the points:
#' The grid is that of `lprq()`. Where its points lie further apart than the bandwidth, as they do for a skewed `x`,
#' more lines are fitted between them. `predict()`, `fitted()` and the plots use those too. So draw the curve with
#' `plot()` or `lines()`, and not by joining up `$fv`.
#'
#' @section Bands:
#' The bands are for the true quantile, point by point. A straight line flattens a peak and fills in a trough, so each
#' band is moved by an estimate of that bias, and widened for the error of the estimate. At a bend, the curve therefore
#' lies off the middle of its band. The bands cannot allow for a jump, or for a wiggle narrower than the bandwidth, and
#' cover too seldom there.
#'
#' @section Technical details:
#' Each window's scale is [calibrated][bqr-likelihood] to its own errors. `se` is the [adjusted][summary.bqr] standard
#' error of `fv`, and leaves the bias out. The band uses robust bias correction: it is centred on a local quadratic with
#' the same weights (a cubic, for the slope), and has that fit's larger standard error. It always holds `fv`.
#'
#' @param x,y (numeric vector) The predictor and the response. Pairs with a missing value are dropped. For the methods,
#'   `x` is a fit.
#' @param h (number or `NULL`) The standard deviation of the weights, in the units of `x`. `NULL` chooses it.
#' @param tau (number) The quantile.
#' @param m (whole number) How many points the grid has, from the smallest `x` to the largest.
#' @param object (`lpbqr` fit) From `lpbqr()`.
#' @param newdata (numeric vector or `NULL`) Values of `x` within the fitted range.
#'   By default, those that were fitted.
#' @param interval (string) `"confidence"` adds the band.
#' @param level (number) The level of the band.
#' @param ... (any) For `plot()` and `lines()`, graphical settings. Otherwise it must be empty.
#' @inheritParams quantmc-arguments
#' @return A [fit][quantmc_fit] with the quantile `fv[j]` and its slope `dv[j]` at each point. `$xx` is the grid, `$fv`
#'   and `$dv` are posterior means, `$lower` and `$upper` are the 95% band of `$fv`, and `$h` is the bandwidth.
#'   `summary()` is a data frame with a row for each point. `confint()` has a row for each column of the fit.
#' @references Yu and Jones (1998). Local linear quantile regression. *Journal of the American Statistical Association*
#'   93, 228-237.
#'
#'   Calonico, Cattaneo and Farrell (2018). On the effect of bias estimation on coverage accuracy in nonparametric
#'   inference. *Journal of the American Statistical Association* 113, 767-779.
#' @examples
#' fit <- lpbqr(faithful$eruptions, faithful$waiting, seed = 1)
#' plot(fit)
#' lines(lpbqr(faithful$eruptions, faithful$waiting, tau = 0.9, seed = 1), col = "firebrick")
#' predict(fit, c(2, 4), interval = "confidence")
#' @export
lpbqr <- function(x, y, h = NULL, tau = 0.5, m = 50, ..., n = 2000, burnin = NULL, thin = 1, chains = 1,
                  cores = getOption("mc.cores", 1L), cl = NULL, seed = NULL, progress = interactive()) {
  check_call()
  call <- match.call()
  axes <- vapply(as.list(call)[c("x", "y")], function(code) deparse(code, nlines = 1), "")
  data <- local_data(x, y)
  tau <- check_tau(tau)
  if (length(tau) != 1) refuse("tau", "one quantile", tau, "Fit each in turn, and draw them with lines().")
  m <- check_count(m, "m", least = 2, most = 1e4)
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  spec <- c(lapply(data, `[`, order(data$x)), list(kind = "local", tau = tau, prior = normal_rows(numeric(2), Inf)))
  chosen <- is.null(h)
  h <- if (chosen) choose_bandwidth(spec$x, spec$y, tau) else check_number(h, "h", positive = TRUE)
  grid <- seq(min(data$x), max(data$x), length.out = m)
  windows <- local_windows(spec, c(grid, points_between(spec$x, grid, h)), h)
  spec$windows <- windows[seq_len(m)]
  widened <- sum(window_parts(spec, "h") > h)
  model <- list(
    title = paste0("Kernel quantile regression at tau = ", tau_text(tau), "; flat prior"),
    notes = paste0(
      counted(length(data$x), "row"), "; ", m, " points; h = ", format(h, digits = 3), if (chosen) " (chosen)",
      if (widened > 0) paste(", widened at", counted(widened, "point"), "with few rows near")
    ),
    data = data, h = h, axes = axes, call = call, advice = sampler_advice("auto"),
    clock = if (inherits(x, time_classes)) x[0],
    between = estimates_between(replace(spec, "windows", list(windows[-seq_len(m)])), run)
  )
  fit <- sample_windows(model, spec, run)
  warn_of_windows(spec)
  fit
}

sample_windows <- function(model, spec, run) {
  m <- length(spec$windows)
  columns <- as.vector(rbind(indexed_names("fv", m), indexed_names("dv", m)))
  run_sampler(c(model, list(columns = columns, keys = as.double(seq_len(m)), spec = spec)), run, "lpbqr", burnin = 250)
}

# The windows between the grid's points serve only predictions and plots, so they get a run of their own, whose
# estimates are kept without its draws.
estimates_between <- function(spec, run) {
  if (length(spec$windows) == 0) return(NULL)
  run[c("n", "burnin", "thin", "chains")] <- list(1000, 250, 1, 1)
  local_estimates(sample_windows(list(), spec, run))
}

local_data <- function(x, y) {
  data <- plain_numbers(list(x = x, y = y))
  for (name in names(data)) {
    value <- data[[name]]
    if (is_text(value)) refuse_text(value, name)
    numeric <- typeof(value) %in% c("double", "integer", "logical")
    if (!numeric || NCOL(value) != 1) refuse(name, "a numeric vector", value)
  }
  if (length(x) != length(y)) abort("`x` has ", counted(length(x), "value"), ", but `y` has ", length(y), ".")
  kept <- which(!is.na(data$x) & !is.na(data$y))
  data <- lapply(data, function(value) as.double(value)[kept])
  if (length(kept) < 10) abort("A kernel fit needs 10 complete pairs of `x` and `y`, not ", length(kept), ".")
  for (name in names(data)) check_finite(data[[name]], name, kept)
  refuse_constant(data$y, "y")
  distinct <- length(unique(data$x))
  if (distinct < 3) abort("`x` has only ", counted(distinct, "distinct value"), ", too few for a curve: use bqr().")
  data
}
