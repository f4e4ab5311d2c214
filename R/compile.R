#' Your own target, at compiled speed
#'
#' Write a log density as an ordinary R function. Before a run, quantmc turns it into a program that Rust runs and
#' differentiates, which takes some milliseconds and needs no compiler. A function that cannot be compiled is called in
#' R, which is slower but gives the same distribution. The heading of a fit says which happened, and why.
#'
#' @section Parameters and data:
#' With a vector `x0`, the function takes one vector, which has the names of `x0`. With a named list, it takes each
#' *block* as an argument, and `lower` and `upper` may name the blocks that they bound:
#'
#' ```r
#' model <- function(mu, sigma, y) sum(dnorm(y, mu, sigma, log = TRUE)) + dexp(sigma, log = TRUE)
#' nuts(model, x0 = list(mu = 0, sigma = 1), lower = c(sigma = 0), data = list(y = c(3, 5, 4)))
#' ```
#'
#' A block may be a number, a vector or a matrix. For a start of your own in each chain, give an unnamed list of starts.
#' The function's other arguments come from `data`. It may also use global variables. A fit does not keep
#' those, so [extend()] and [marginal_likelihood()] stop if the function's value has changed at the last draw or an
#' outermost one.
#'
#' Return `-Inf` outside the support. `NaN` and `NA` reject a proposal too. Wrap a density that is not on the log scale
#' in [target_density()].
#'
#' @section What compiles:
#' Most calculations on the data alone are done once, by R. On values that depend on the parameters, these work:
#'
#' * **Structure:** `if`, `return`, `for`, `while`, `switch`, `with`, indexing and assignment, lists, `c`, `rep`,
#'   `matrix`, `cbind`, `rbind`, `t`, `diag`, `rev`, `head`, `tail`, the `apply` family, `Reduce`, and your own
#'   functions.
#' * **Arithmetic:** the operators and comparisons, `ifelse`, `pmin`, `pmax`, `abs`, `sign`, `floor`, `ceiling`, `sqrt`,
#'   `exp`, the logs, the trigonometric functions, `gamma`, `lgamma`, `beta`, `lbeta` and `is.finite`.
#' * **Summaries:** `sum`, `mean`, `var`, `sd`, `prod`, `min`, `max`, `any`, `all`, `cumsum`, `cumprod` and `diff`.
#' * **Matrices:** `%*%`, `crossprod`, `outer`, `sweep`, row and column sums and means, `chol`, `backsolve`,
#'   `forwardsolve`, `solve`, `mahalanobis`, `det` and `determinant`. These take no pivots, and are meant for
#'   covariances.
#' * **Densities:** `dnorm`, `dlnorm`, `dt`, `dcauchy`, `dlogis`, `dunif`, `dexp`, `dgamma`, `dchisq`, `df`, `dbeta`,
#'   `dweibull`, `dpois`, `dbinom`, `dgeom`, `dnbinom` and `dmultinom`.
#' * **Distribution functions:** `pnorm`, `plnorm`, `plogis`, `qlogis`, `pexp` and `pweibull`.
#'
#' A loop over the rows runs as fast as the same thing written with vectors. If you define a `dnorm` of your own, yours
#' is used.
#'
#' @section What runs in R:
#' * An index, a length or the end of a loop that depends on the parameters. For `y[t < change]`, write
#'   `ifelse(t < change, a, b)`.
#' * Side effects and random numbers, such as `print`, `<<-` and `rnorm`; `try` and `tryCatch`; and `stop` or `break`
#'   under a condition on the parameters.
#' * Other functions of the parameters, such as `sort`, `integrate` and those that call C.
#' * A function that takes over 300,000 steps (calls and turns of a loop), makes over two million numbers that depend on
#'   the parameters, or nests its calls over 15 deep. Finding that out takes about a second at most.
#'
#' Chains that call R run in turn, or on a cluster `cl`. The function may draw random numbers: it has its own stream,
#' which `seed` governs.
#'
#' @section Technical details:
#' The function is run once on stand-ins for the parameters, and the arithmetic done to them is recorded. Both branches
#' of an `if` on the parameters are kept. The program's values are compared with R's at the start, and after the run
#' at some draws, beyond them, and where it was undefined; should they differ, the run is made again in R. They agree to
#' rounding error, so `compile = FALSE` may not give the same draws for a seed. R's warnings at rejected proposals, such
#' as "NaNs produced", are not repeated. A fit saves your function and not the program, and [extend()] compiles it
#' again.
#'
#' @param data (named list or `NULL`) Further arguments to `target`. Unlike those in `...`, they cannot be taken for the
#'   sampler's own.
#' @param compile (logical) `NA` [compiles][quantmc-compile] `target` if it can, and otherwise calls R. `TRUE` makes
#'   that an error, which shows the code at fault. `FALSE` always calls R.
#' @examples
#' ar1 <- function(phi, sigma, y) {
#'   total <- 0
#'   for (t in 2:length(y)) total <- total + dnorm(y[t], phi * y[t - 1], sigma, log = TRUE)
#'   total
#' }
#' nuts(ar1, list(phi = 0, sigma = 1), lower = c(sigma = 0), data = list(y = lh - mean(lh)), seed = 1)
#'
#' # This one cannot be compiled
#' try(rw_metropolis(function(x) -sort(x^2)[2], x0 = c(1, 2), compile = TRUE))
#' @name quantmc-compile
NULL

# Runs `task(target)` with the program of a `callback` if it has one, and otherwise with the callback itself. `task`
# returns a list with some `points`, as rows, at which the two must agree, and any `unvisited` ones. A `note` for the
# heading is added to it.
with_compiled <- function(callback, task) {
  wanted <- callback[["compile"]] %||% FALSE
  if (isFALSE(wanted)) {
    return(c(task(callback), list(note = if (!is.null(callback[["compile"]])) "Called in R, as asked")))
  }
  program <- tryCatch(compile_callback(callback), quantmc_uncompiled = conditionMessage)
  if (is.list(program)) {
    found <- task(program)
    program <- disagreement(program, callback, found$points, found$unvisited)
    if (is.null(program)) return(c(found, note = "Compiled"))
  }
  if (isTRUE(wanted)) {
    # A fault of the function itself comes first.
    caller(callback)(callback$template)
    abort("`target` cannot be compiled: ", program, ". See ?\"quantmc-compile\", or use `compile = NA`.")
  }
  c(task(callback), note = paste("Called in R, which is slower:", program))
}

compile_callback <- function(callback) {
  evaluate <- function(values) {
    fun <- traceable(callback$fun)
    caller(replace(callback, "fun", list(fun)))(as_state(values, callback$template))
  }
  program <- with_stream(without_jit(trace_function(evaluate, callback$dim)), 1)
  differs <- disagreement(program, callback, t(unlist(callback$template)))
  if (is.null(differs)) program else cannot(differs)
}

# R would otherwise compile each function that has a loop, which takes longer than the few calls made here.
without_jit <- function(code) {
  level <- compiler::enableJIT(0)
  on.exit(compiler::enableJIT(level))
  code
}

# How the `program` differs from R at these `points`, or NULL. All ways of rejecting a point count as one, and so does a
# log density 1000 below the best. At `unvisited` points, where rounding may be wild, it need only not be too low.
disagreement <- function(program, callback, points, unvisited = NULL) {
  far <- seq_len(NROW(unvisited)) + nrow(points)
  points <- rbind(points, unvisited)
  ours <- program_values(program, points)
  theirs <- values_in_r(callback, points)
  rejected <- function(x) is.na(x) | x <= max(theirs[is.finite(theirs)], -Inf) - 1000
  same <- rejected(ours) & rejected(theirs) | ours == theirs | abs(ours - theirs) < 1e-7 + 1e-9 * abs(theirs)
  same[far] <- same[far] | rejected(theirs)[far] | (ours > theirs - 0.01)[far]
  k <- which(is.na(same) | !same)[1]
  if (is.na(k)) return(NULL)
  state <- show_state(as_state(points[k, ], callback$template))
  paste0("its program gives ", format(ours[k], digits = 12), " at ", state, ", and R ", format(theirs[k], digits = 12))
}

# The log density of a built-in or compiled `target` at each row of `points`, and with `gradient` a column for each
# slope.
program_values <- function(target, points, gradient = FALSE) {
  values <- native("target", list(target = target, points = t(points) + 0, gradient = gradient))
  if (gradient) matrix(values, nrow(points), byrow = TRUE) else values
}

values_in_r <- function(callback, points) with_stream(without_jit(log_target(callback, points)), 1)
