# Methods for emmeans. See ?"quantmc-ecosystem".

#' @rawNamespace S3method(emmeans::recover_data, quantmc_regression, regression_recover_data)
#' @rawNamespace S3method(emmeans::emm_basis, quantmc_regression, regression_emm_basis)
NULL

regression_recover_data <- function(object, data = NULL, ...) {
  design <- model_of(object)$design
  raw <- raw_predictors(design)
  if (is.null(data) && length(raw) > 0) data <- list2DF(raw)
  emmeans::recover_data(getCall(object), delete.response(design$terms), NULL, data = data, ...)
}

regression_emm_basis <- function(object, trms, xlev, grid, tau = NULL, se = NULL, cluster = NULL, ...) {
  model <- model_of(object)
  frame <- model.frame(trms, grid, na.action = na.pass, xlev = xlev)
  basis <- list(
    X = model.matrix(trms, frame, model$design$contrasts), nbasis = matrix(NA), misc = list(),
    dffun = function(k, dfargs) dfargs$df
  )
  if (!inherits(object, "bqr")) {
    draws <- pooled(object, parameter_columns(model))
    return(c(basis, list(bhat = colMeans(draws), V = cov(draws), dfargs = list(df = Inf), post.beta = draws)))
  }
  uncertainty <- choose_uncertainty(model, se, cluster)
  estimate <- estimates(object, uncertainty)[[which_quantile(model, tau)]]
  if (uncertainty$kind == "posterior") basis$post.beta <- estimate$coefficients
  c(basis, list(bhat = estimate$mean, V = tcrossprod(estimate$factor), dfargs = estimate["df"]))
}
