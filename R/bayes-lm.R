#' Bayesian linear regression
#'
#' The linear model with normal errors, and a flat prior on the coefficients and the variance.
#'
#' `"direct"` draws exactly: the variance from its inverse gamma marginal, and then the coefficients
#' from their normal conditional. `"independence"` is Metropolis-Hastings. It proposes each coefficient
#' from a normal around its least-squares value, with its standard error, and the variance from its
#' marginal. That ignores the correlations among the coefficients, and mixes badly when they are strong.
#'
#' @param formula (formula) The model, as for [lm()].
#' @param data (data frame) Where its variables are found.
#' @param method (string) The sampler.
#' @param subset,na.action,contrasts (as for [lm()]) The rows to use, what to do about missing
#'   values, and how to code factors.
#' @param object (`bayes_lm` fit) From `bayes_lm()`.
#' @param newdata (data frame or `NULL`) Where to predict; by default at the fitted rows.
#' @param interval (string) `"confidence"` adds the posterior interval of the mean.
#' @param level (number) The probability within the interval.
#' @inheritParams quantmc-arguments
#' @return A [fit][quantmc_fit] with the coefficients, then `sigma2`. It also has `coef()`, `vcov()`,
#'   `confint()`, `fitted()`, `residuals()` and `predict()` methods.
#' @references Gelman, Carlin, Stern, Dunson, Vehtari and Rubin (2013). *Bayesian Data Analysis*. CRC Press.
#' @examples
#' fit <- bayes_lm(dist ~ speed + I(speed^2), cars, seed = 1)
#' fit
#' predict(fit, data.frame(speed = 21), interval = "confidence")
#' @export
bayes_lm <- function(formula, data, method = c("direct", "independence"), n = 10000, subset, na.action,
                     contrasts = NULL, burnin = NULL, thin = 1, chains = 1, cores = getOption("mc.cores", 1L),
                     cl = NULL, seed = NULL, progress = interactive(), ...) {
  check_call(optional = c("data", "subset", "na.action"))
  method <- check_choice(method, "method")
  run <- run_settings(n, burnin, thin, chains, cores, cl, seed, progress)
  call <- match.call()
  design <- build_design(
    call, formula, if (!missing(data)) data, if (!missing(na.action)) na.action, contrasts, parent.frame()
  )
  x <- design$x
  y <- numeric_response(design)
  refuse_constant(y, response_name(design))
  root <- triangle(x, y - design_offset(design))
  fit <- least_squares(root)
  refuse_aliased(fit$aliased, colnames(x), nrow(x), "Take such columns out of the formula.")
  if (nrow(x) < ncol(x) + 3) {
    abort("A flat prior on ", counted(ncol(x), "coefficient"), " needs ", ncol(x) + 3, " rows, not ", nrow(x), ".")
  }
  if (fit$exact) refuse_exact(response_name(design))
  spec <- list(
    kind = "linear", centre = fit$coefficients, factor = backsolve(root, diag(ncol(x)), ncol(x)),
    residual_squares = fit$residual^2, residual_df = as.double(nrow(x) - ncol(x)),
    independence = method == "independence"
  )
  model <- list(
    title = paste0("Bayesian linear regression, method \"", method, "\""), notes = design_notes(design, nrow(x)),
    columns = make.unique(c(colnames(x), "sigma2")), coefficients = make.unique(colnames(x)), spec = spec,
    design = design[names(design) != "x"], rows = nrow(x), call = call, always_accepts = method == "direct",
    advice = if (method == "independence") paste(longer_run, "Or use `method = \"direct\"`.")
  )
  run_sampler(model, run, c("bayes_lm", "quantmc_regression"))
}

#' @rdname bayes_lm
#' @export
predict.bayes_lm <- function(object, newdata = NULL, interval = c("none", "confidence"), level = 0.95, ...) {
  check_call()
  model <- model_of(object)
  rows <- design_rows(model$design, newdata)
  values <- rows$x %*% coef(object) + rows$offset
  if (check_choice(interval, "interval") == "confidence") {
    level <- check_level(level)
    draws <- pooled(object, parameter_columns(model))
    values <- cbind(values, over_draws(rows, draws, function(means) column_intervals(means, level)))
    colnames(values) <- c("fit", "lwr", "upr")
  }
  as_fitted(values, model$design, pad = is.null(newdata))
}

#' @export
fitted.bayes_lm <- function(object, ...) {
  check_call()
  predict(object)
}

#' @export
residuals.bayes_lm <- function(object, ...) {
  check_call()
  naresid(na.action(object), numeric_response(model_of(object)$design)) - fitted(object)
}
