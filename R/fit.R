#' What a sampler returns
#'
#' A fit is the draws themselves: it inherits from [coda::mcmc] (one chain) or [coda::mcmc.list]
#' (several), and every coda function takes it as it is. The model travels in an attribute.
#' Arithmetic and conversion give plain objects without it. Chosen columns, and a [window()] that drops a
#' burn-in, are coda objects that also take the plots of [plot.quantmc_fit()].
#'
#' * `fit$name` is a column, with the chains stacked; `fit$beta` gathers `beta[1]`, `beta[2]` and so on. Unless the
#'   fit has a formula or such a column, `fit$x` is all the draws and `fit$k` each chain's count of rejections.
#' * `plot(fit[, 1], fit[, 2])`, [pairs()], [lines()] and [points()] work as for numbers. `pairs()` takes `parameters`.
#' * [mean()], [median()], [sd()], [quantile()], [density()] and [hist()] pool the chains. They also pool
#'   several parameters, with a warning.
#' * [update()] runs the sampler again with changed arguments.
#' * [sigma()] is the posterior mean of the errors' scale: `sigma`, the root of `sigma2`, or `1 / gamma`.
#'
#' A fit holds only R data, so [saveRDS()] keeps all of it, and later versions of quantmc will open
#' it. As with any R function, the global variables that a target of your own uses are not saved.
#'
#' @param x (quantmc fit) From any sampler.
#' @param row.names,optional (any) Ignored; part of the generic.
#' @param ... For `as.matrix()`, coda's `iters` and `chains` (logical).
#' @return `as.matrix()` stacks the chains. So does `as.data.frame()`, which adds the columns `.chain`
#'   and `.iteration` when there are several.
#' @seealso [summary.quantmc_fit()], [plot.quantmc_fit()], [diagnostics()], [acceptance_rate()],
#'   [extend()], [quantmc-ecosystem]
#' @examples
#' fit <- gibbs_binorm(1000, rho = 0.7, chains = 2, seed = 1)
#' head(as.data.frame(fit))
#' coda::gelman.diag(fit)
#' @name quantmc_fit
NULL

# Raised whenever the layout of the model attribute changes. model_of() then migrates older fits.
fit_format <- 4L

new_fit <- function(chains, model, class) {
  model$format <- fit_format
  if (!is.null(model[["design"]])) model$call <- lean_call(model[["call"]], model$design)
  fit <- bind_chains(chains, column_names(model), model$run)
  attr(fit, "quantmc") <- model
  class(fit) <- c(class, "quantmc_fit", class(fit))
  fit
}

own_classes <- function(fit) setdiff(class(fit), c("quantmc_fit", "mcmc", "mcmc.list"))

# Matrices of draws as a plain coda object.
bind_chains <- function(chains, columns, run) {
  chains <- lapply(chains, function(draws) {
    span <- run$burnin + 1 + c(0, (nrow(draws) - 1) * run$thin)
    attributes(draws) <- list(
      dim = dim(draws), dimnames = list(NULL, columns), mcpar = c(span, run$thin), class = "mcmc"
    )
    draws
  })
  if (length(chains) == 1) chains[[1]] else structure(chains, class = "mcmc.list")
}

# Those of each quantile, and then any that all quantiles share.
column_names <- function(model) c(with_tau(model$columns, model[["tau"]]), model[["shared"]])

# Names repeated for each quantile, with a suffix if there are several.
with_tau <- function(names, tau) {
  if (length(tau) < 2) names else sprintf("%s[%s]", names, rep(tau_text(tau), each = length(names)))
}

tau_text <- function(tau) sprintf("%.12g", tau)

indexed_names <- function(name, size) paste0(name, "[", seq_len(size), "]")

model_of <- function(fit, class = "quantmc_fit", from = "a quantmc sampler") {
  model <- attr(fit, "quantmc", exact = TRUE)
  if (!inherits(fit, class) || !is.list(model)) refuse("fit", paste("a fit from", from), fit)
  if (identical(model$format, fit_format) && !lacks_plan(model)) model else migrated(model)
}

as_coda <- function(fit) {
  attr(fit, "quantmc") <- NULL
  class(fit) <- intersect(class(fit), c("mcmc", "mcmc.list"))
  fit
}

# The chains as they are stored, without copying them.
chain_list <- function(fit) if (is.list(fit)) lapply(seq_along(fit), function(k) fit[[k]]) else list(fit)

chain_matrices <- function(fit, columns = TRUE) {
  lapply(chain_list(fit), function(chain) .subset(chain, TRUE, columns, drop = FALSE))
}

# The chosen columns, with the chains stacked.
pooled <- function(fit, columns = TRUE) {
  chains <- chain_matrices(fit, columns)
  if (length(chains) == 1) chains[[1]] else do.call(rbind, chains)
}

# One column, as a vector.
pooled_column <- function(fit, column) {
  if (!is.list(fit)) return(unname(.subset(fit, TRUE, column)))
  unlist(lapply(chain_list(fit), .subset, TRUE, column), use.names = FALSE)
}

# Up to `most` rows, evenly spaced.
spaced <- function(count, most) unique(round(seq(1, count, length.out = min(count, most))))

spaced_rows <- function(x, most) if (NROW(x) > most) x[spaced(nrow(x), most), , drop = FALSE] else x

#' @rdname quantmc_fit
#' @export
as.matrix.quantmc_fit <- function(x, ...) as.matrix(as_coda(x), ...)

#' @rdname quantmc_fit
#' @export
as.data.frame.quantmc_fit <- function(x, row.names = NULL, optional = FALSE, ...) {
  draws <- as.data.frame(pooled(x))
  if (is.list(x)) {
    draws$.chain <- rep(seq_along(x), each = coda::niter(x))
    draws$.iteration <- rep(iterations(x), length(x))
  }
  draws
}

iterations <- function(fit) start(fit) + coda::thin(fit) * (seq_len(coda::niter(fit)) - 1)

#' @export
as.array.quantmc_fit <- function(x, ...) if (is.list(x)) as.array(as_coda(x), ...) else pooled(x)

#' @export
as.mcmc.quantmc_fit <- function(x, ...) as.mcmc(as_coda(x), ...)

#' @export
#' @method as.mcmc.list quantmc_fit
as.mcmc.list.quantmc_fit <- function(x, ...) as.mcmc.list(as_coda(x), ...)

#' @export
t.quantmc_fit <- function(x) t(pooled(x))

# Transformed draws no longer belong to the model. R needs the two classes to share one method.
#' @export
Ops.quantmc_fit <- function(e1, e2) without_model(NextMethod())

#' @export
Ops.quantmc_draws <- Ops.quantmc_fit

#' @export
Math.quantmc_fit <- function(x, ...) without_model(NextMethod())

#' @export
Math.quantmc_draws <- Math.quantmc_fit

without_model <- function(x) if (inherits(x, "quantmc_fit")) as_coda(x) else `attr<-`(x, "quantmc", NULL)
