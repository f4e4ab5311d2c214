# The four methods and the option that marginaleffects asks of a new class. See ?"quantmc-ecosystem".

#' @rawNamespace S3method(marginaleffects::get_coef, bqr, bqr_get_coef)
#' @rawNamespace S3method(marginaleffects::set_coef, bqr, bqr_set_coef)
#' @rawNamespace S3method(marginaleffects::get_vcov, bqr, bqr_get_vcov)
#' @rawNamespace S3method(marginaleffects::get_predict, bqr, bqr_get_predict)
NULL

.onLoad <- function(libname, pkgname) {
  options(marginaleffects_model_classes = union(getOption("marginaleffects_model_classes"), "bqr"))
}

bqr_get_coef <- function(model, ...) {
  means <- coefficient_matrix(model)
  setNames(as.vector(means), with_tau(rownames(means), model_of(model)$tau))
}

# Moves the draws so that their means are `coefs`.
bqr_set_coef <- function(model, coefs, ...) {
  inner <- model_of(model)
  check_supported(inner, "delta_method")
  shift <- matrix(0, length(inner$columns), length(inner$tau))
  shift[parameter_columns(inner), ] <- coefs - coefficient_matrix(model)
  # A joint fit predicts from other draws, which the change in the coefficients is added to.
  moved <- shift[parameter_columns(inner), , drop = FALSE]
  if (!likelihood_of(inner)$working) inner$moved <- (inner[["moved"]] %||% 0) + moved
  shifts <- c(shift, numeric(length(inner$shared)))
  chains <- lapply(chain_matrices(model), function(draws) draws + rep(shifts, each = nrow(draws)))
  new_fit(chains, inner, own_classes(model))
}

# A formula names clusters, as it does for other models.
bqr_get_vcov <- function(model, vcov = NULL, ...) {
  if (isFALSE(vcov)) return(NULL)
  if (is.function(vcov)) vcov <- vcov(model)
  if (is.matrix(vcov)) return(vcov)
  stats::vcov(model, if (is.character(vcov)) vcov, if (inherits(vcov, "formula")) vcov, joint = TRUE)
}

bqr_get_predict <- function(model, newdata = NULL, type = "response", ...) {
  if (!identical(type, "link")) check_supported(model_of(model), "slope")
  # It takes small differences between calls, which two skeletons would swamp.
  attr(model, "quantmc")$no_skeleton <- TRUE
  values <- as.matrix(do.call(predict, c(list(model, newdata, type %||% "response"), group_arguments(...))))
  table <- data.frame(rowid = newdata[["rowid"]] %||% seq_len(nrow(values)), estimate = as.vector(values))
  if (ncol(values) > 1) table$group <- rep(tau_text(model_of(model)$tau), each = nrow(values))
  table
}
