#' Which terms belong in the model
#'
#' After a fit with [prior_spike_slab()], the posterior probability of each term, and of the most
#' visited combinations of terms. Smooths and group effects are always in, and are not listed. A term whose
#' slope varies by group has a probability of 1. A [joint][bqr-joint] fit selects at one quantile: its `tau` if that is
#' one, and otherwise the median.
#'
#' @param fit (`bqr` fit) From [bqr()] with a spike-and-slab prior.
#' @param n (whole number) How many models to list for each quantile.
#' @return `inclusion_probs()`: a named vector, or a matrix with a column for each quantile.
#'   `top_models()`: a data frame with `tau`, the `model`, its `size` in terms and its `probability`.
#' @examplesIf requireNamespace("MASS")
#' fit <- bqr(medv ~ ., data = MASS::Boston, prior = prior_spike_slab(), seed = 1)
#' inclusion_probs(fit)
#' top_models(fit, 3)
#' plot(fit, "inclusion")
#' @export
inclusion_probs <- function(fit) {
  check_call()
  as_fitted(inclusion_matrix(included_terms(fit)), pad = FALSE)
}

inclusion_matrix <- function(included) {
  `colnames<-`(do.call(cbind, lapply(included, colMeans)), tau_labels(attr(included, "tau")))
}

#' @rdname inclusion_probs
#' @export
top_models <- function(fit, n = 10) {
  check_call()
  n <- check_count(n, "n")
  found <- included_terms(fit)
  tables <- Map(function(included, tau) {
    key <- do.call(paste0, unname(as.data.frame(included + 0L)))
    visits <- tabulate(match(key, key))
    best <- utils::head(order(-visits), min(n, sum(visits > 0)))
    terms <- lapply(best, function(draw) colnames(included)[included[draw, ]])
    data.frame(
      tau = tau, model = vapply(terms, function(x) if (length(x)) paste(x, collapse = " + ") else "(none)", ""),
      size = lengths(terms), probability = visits[best] / length(key)
    )
  }, found, attr(found, "tau"))
  do.call(rbind, tables)
}

# For each quantile at which the prior acts, a logical matrix of draws by terms. Those are its attribute `tau`.
included_terms <- function(fit) {
  check_supported(model_of(fit, "bqr", "bqr()"), "selection")
  fit <- likelihood_of(model_of(fit))$at_prior(fit)
  model <- model_of(fit)
  terms <- setdiff(model$design$assign[plain_columns(model)], 0)
  structure(tau = model$tau, lapply(seq_along(model$tau), function(k) {
    included <- quantile_draws(fit, k)$coefficients[, match(terms, model$design$assign), drop = FALSE] != 0
    `colnames<-`(included, labels(model$design$terms)[terms])
  }))
}
