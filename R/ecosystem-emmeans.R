# Methods for emmeans. See ?"quantmc-ecosystem".

#' @rawNamespace S3method(emmeans::recover_data, quantmc_regression, regression_recover_data)
#' @rawNamespace S3method(emmeans::emm_basis, quantmc_regression, regression_emm_basis)
NULL

regression_recover_data <- function(object, data = NULL, ..., params = "pi") {
  design <- model_of(object)$design
  terms <- delete.response(design$terms)
  raw <- raw_variables(design, all.vars(terms))
  own <- is.null(data) && length(raw) > 0
  # emmeans takes every name in a formula for a predictor, unless it is told of constants such as a smooth's `k`.
  if (own) params <- union(params, setdiff(all.vars(terms), names(raw)))
  found <- emmeans::recover_data(getCall(object), terms, NULL, data = if (own) raw else data, params = params, ...)
  if (own && is.data.frame(found)) found[["(weights)"]] <- model.weights(design$frame)
  found
}

regression_emm_basis <- function(object, trms, xlev, grid, tau = NULL, se = NULL, cluster = NULL, ...,
                                 vcov. = NULL) { # nolint: object_name_linter.
  object <- likelihood_of(model_of(object))$at(object, tau)
  model <- model_of(object)
  check_supported(model, "emmeans")
  frame <- model.frame(trms, grid, na.action = na.pass, xlev = xlev)
  rows <- list(x = model.matrix(trms, frame, model$design$contrasts))
  rows$offset <- as.vector(model.offset(frame)) %||% numeric(nrow(rows$x))
  basis <- list(X = rows$x, nbasis = matrix(NA), misc = list(), dffun = function(k, dfargs) dfargs$df(k))
  if (inherits(object, "bqr")) {
    uncertainty <- choose_uncertainty(model, se, cluster)
    k <- which_quantile(model, tau)
    estimate <- estimates(object, uncertainty)[[k]]
    basis[c("bhat", "V", "dfargs")] <- list(estimate$mean, covariance_of(estimate), list(df = df_function(estimate)))
    if (uncertainty$kind == "posterior") basis$post.beta <- estimate$coefficients
    basis$misc <- family_of(model)$emmeans(model, estimate, model$tau[k], rows)
  } else {
    draws <- pooled(object, parameter_columns(model))
    basis[c("bhat", "V", "post.beta")] <- list(colMeans(draws), cov(draws), draws)
    basis$dfargs <- list(df = function(k) Inf)
  }
  if (is.null(vcov.)) return(basis)
  basis$V <- as.matrix(if (is.function(vcov.)) vcov.(object) else vcov.)
  if (!identical(dim(basis$V), rep(length(basis$bhat), 2))) refuse("vcov.", "the coefficients' covariance", basis$V)
  basis[names(basis) != "post.beta"]
}

# The degrees of freedom of one contrast, or the least of several.
df_function <- function(estimate) function(k) min(contrast_df(estimate, matrix(k, ncol = length(estimate$mean))))

latent_link <- function(forward, inverse, slope, label) {
  tran <- list(linkfun = forward, linkinv = inverse, mu.eta = slope, valideta = function(eta) TRUE, name = "latent")
  list(tran = tran, inv.lbl = label)
}
