# Accessors shared by the fits that have a formula. The defaults in stats use `$` on a list.

#' @export
formula.quantmc_regression <- function(x, ...) design_formula(model_of(x)$design)

#' @export
terms.quantmc_regression <- function(x, ...) model_of(x)$design$terms

#' @export
model.frame.quantmc_regression <- function(formula, ...) model_of(formula)$design$frame

#' @export
model.matrix.quantmc_regression <- function(object, ...) {
  if (inherits(object, "nlbqr")) abort("A nonlinear model has no design matrix. For its variables, use model.frame().")
  design_rows(model_of(object)$design)$x
}

#' @export
na.action.quantmc_regression <- function(object, ...) attr(model.frame(object), "na.action")

#' @export
weights.quantmc_regression <- function(object, ...) {
  napredict(na.action(object), model.weights(model.frame(object)))
}

#' @export
nobs.quantmc_regression <- function(object, ...) model_of(object)$rows

# Scripts written for rq() and lm() reach into the fit by these names.
#' @export
`$.quantmc_regression` <- function(x, name) {
  parts <- list(
    coefficients = coef, residuals = residuals, fitted.values = fitted, tau = function(x) model_of(x)[["tau"]],
    call = getCall, terms = terms, formula = formula, model = model.frame, na.action = na.action, weights = weights
  )
  assigned <- model_of(x)[["parts"]]
  if (name %in% names(assigned)) return(assigned[[name]])
  values <- if (!name %in% names(parts)) rq_part(x, name) %||% named_draws(x, name)
  found <- pmatch(name, names(parts))
  values %||% if (!is.na(found)) parts[[found]](x)
}

# step() and the like store parts in a fit. They go beside the model, so that the draws stay whole.
#' @export
`$<-.quantmc_regression` <- function(x, name, value) { # nolint: object_name_linter.
  model <- model_of(x)
  if (name %in% c("coefficients", "residuals", "fitted.values", "tau")) {
    abort("`", name, "` is worked out from the draws, so it cannot be assigned.")
  }
  # step() puts the terms in the call, and those lack the groups.
  if (name == "call" && identical(value$formula, terms(x))) value$formula <- model$design$groups$formula %||% terms(x)
  if (name == "call") model$call <- value else model$parts[[name]] <- value
  `attr<-`(x, "quantmc", model)
}

# Puts back the rows that na.exclude took out, and drops the dimension of a single column.
as_fitted <- function(values, design, pad = TRUE) {
  if (ncol(values) == 1) values <- setNames(values[, 1], rownames(values))
  if (pad) napredict(attr(design$frame, "na.action"), values) else values
}

# The fitted values as a matrix, without the rows that na.exclude puts back.
fitted_matrix <- function(fit, ...) {
  values <- as.matrix(as_numbers(predict(fit, ...), model_of(fit)))
  values[!is.na(values[, 1]), , drop = FALSE]
}

# For each row of `x`, `summarise` applied to the draws of its linear predictor (a column each).
over_draws <- function(rows, coefficients, summarise) {
  by_blocks(nrow(rows$x), nrow(coefficients), function(i) {
    summarise(fitted_draws(rows, coefficients, i) + rep(rows$offset[i], each = nrow(coefficients)))
  })
}

# Equal-tailed intervals of each column; NA for a column that has any.
column_intervals <- function(draws, level) {
  result <- matrix(NA_real_, ncol(draws), 2)
  known <- !is.na(draws[1, ])
  result[known, ] <- column_quantiles(draws[, known, drop = FALSE], tails(level))
  result
}

as_numbers <- function(values, model) family_of(model)$numbers(values, model)
