#' Quantiles of ordered categories
#'
#' With `bqr(family = "ordinal")` a latent response has the `tau` quantile `x'beta`, and we see between which thresholds
#' it lies. As for a [binary][bqr-latent] response, its errors are asymmetric Laplace with a scale of 1, and the first
#' threshold is 0. The others are columns named as in `Medium|High`, and `summary()` has their table as `cuts`. The
#' response is a factor with its levels in order, or numbers.
#'
#' The coefficients have the weak prior of a binary fit. With `K` categories, the log of each gap between thresholds is
#' normal with a standard deviation of 1.5, about `2 / K` standard deviations of the latent error.
#'
#' The data fix the coefficients only up to a factor, which differs between quantiles: read their signs and ratios.
#' Intervals are by default the jackknife's, and with smooths or a shrinking prior the posterior's.
#' [Group effects][bqr-groups] have their own.
#'
#' `weights` are relative, and are not frequencies. For a table of counts, repeat its rows as in the example.
#'
#' @section Predictions:
#' [predict()][predict.bqr] gives the category that holds the quantile. `type = "probability"` gives the chance of each
#' category, as a matrix for each `tau`, and `"class"` the likeliest. [residuals()] count categories.
#' @references Rahman (2016). Bayesian quantile regression for ordinal models. *Bayesian Analysis* 11, 1-24.
#' @examplesIf requireNamespace("MASS")
#' homes <- MASS::housing[rep(1:72, MASS::housing$Freq), ]
#' fit <- bqr(Sat ~ Infl + Cont, data = homes, family = "ordinal", n = 2000, seed = 1)
#' summary(fit)
#' predict(fit, data.frame(Infl = c("Low", "High"), Cont = "Low"), type = "probability")
#' @name bqr-ordinal
NULL

ordinal_family <- function() {
  derive(
    categories_family(), likelihood = "ordinal", read = ordinal_response, chances = category_chances,
    predicts = c("response", "link", "probability", "class"),
    observer = function(fit, own_rows) {
      cuts <- do.call(rbind, lapply(seq_along(model_of(fit)$tau), mean_cuts, fit = fit))
      function(values, k = col(values)) {
        replace(values, TRUE, 1 + rowSums(as.vector(values) > cuts[rep_len(k, length(values)), , drop = FALSE]))
      }
    },
    labelled = function(values, model) as_categories(values, model, ordered = TRUE),
    numbers = function(values, model) {
      code <- function(x) setNames(match(as.vector(x), model$response$levels), names(x))
      if (!is.data.frame(values)) return(code(values))
      matrix(unlist(lapply(values, code)), nrow(values), dimnames = dimnames(values))
    },
    axis = function(model, name) list(label = name, categories = model$response$levels),
    refuses = count_family()$refuses
  )
}

# `y` holds each row's category. Its bounds carry only the offsets.
ordinal_response <- function(design, settings) {
  y <- design$frame[[1]]
  name <- response_name(design)
  if (is.character(y)) abort("`", name, "` is text, which has no order: use factor(", name, ", levels = ...).")
  if (!is.factor(y)) y <- numeric_response(design)
  if (anyNA(y)) refuse(name, "categories, none missing", y)
  values <- if (is.factor(y)) levels(y) else sort(unique(y))
  if (length(values) > 50) {
    abort("`", name, "` has ", length(values), " categories, over the limit of 50. Is it continuous?")
  }
  list(
    y = as.double(match(as.vector(y), values)), lower = 0, upper = 0, middle = 0, levels = values,
    note = paste("Categories:", paste(values, collapse = " < "))
  )
}

# The chance of each category, with a matrix for each quantile; or the likeliest.
category_chances <- function(fit, rows, request, finish) {
  model <- model_of(fit)
  chances <- lapply(seq_along(model$tau), function(k) {
    cuts <- quantile_draws(fit, k)$cuts
    exceeds <- function(j) drop(terms_of(model)$exceedance(fit, rows, k, FALSE, cuts[, j]))
    above <- matrix(vapply(seq_len(ncol(cuts)), exceeds, numeric(nrow(rows$x))), nrow(rows$x))
    structure(cbind(1, above) - cbind(above, 0), dimnames = list(rownames(rows$x), model$response$levels))
  })
  if (request$type == "probability") return(by_quantile(lapply(chances, finish), model$tau))
  likeliest <- vapply(chances, max.col, integer(nrow(rows$x)), "first")
  likeliest <- matrix(likeliest, nrow(rows$x), dimnames = list(rownames(rows$x), tau_labels(model$tau)))
  as_categories(finish(likeliest), model, ordered = TRUE)
}
