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
#' Intervals are by default the jackknife's, and with smooths or the horseshoe the posterior's.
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

is_ordinal <- function(model) identical(model[["family"]], "ordinal")

# Whether a family's response says nothing of the latent one's scale.
lacks_scale <- function(family) family %in% c("binary", "ordinal")

# `y` holds each row's category. Its bounds carry only the offsets.
ordinal_response <- function(y, design) {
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

cut_labels <- function(levels) sprintf("%s|%s", levels[-length(levels)], levels[-1])[-1]

# Adds the thresholds to `standard`, which is from laplace_groups(). They start where they give each category its share.
with_cuts <- function(standard, categories, count, intercept) {
  shares <- cumsum(tabulate(categories, count) + 0.5)[-count] / (length(categories) + count / 2)
  standard$quantiles <- lapply(standard$quantiles, function(own) {
    cuts <- qald(shares, tau = own$tau)
    coefficients <- replace(numeric(length(own$guess)), 1, -cuts[1] * intercept)
    own$guess <- c(backsolve(standard$basis$location, coefficients), log(diff(cuts)))
    c(own, log_gap = log(2 * ald_sd(own$tau) / count))
  })
  standard
}

# As bqr_spec(). `data` is from bqr_data(), and each of `quantiles` holds that one's normal `prior`.
ordinal_spec <- function(design, data, quantiles, settings) {
  data$spec$categories <- data$y
  if (is.null(design$groups)) {
    standard <- laplace_groups(data$spec, list(), rough_fit(data, TRUE, quantiles[[1]], TRUE), quantiles, settings)
    built <- list(spec = c(data$spec, list(standard = standard, quantiles = quantiles)),
                  likelihood = list(name = "laplace"))
  } else {
    built <- with_groups(design, data, quantiles, settings)
  }
  part <- if (is.null(design$groups)) "standard" else "groups"
  built$spec[[part]] <- with_cuts(built$spec[[part]], data$y, data$categories, attr(design$terms, "intercept"))
  built
}

# The draws of the `k`th quantile's thresholds, from the first.
cut_draws <- function(fit, k, model) cbind(0, pooled(fit, cut_positions(model, k)))

cut_positions <- function(model, k) {
  (k - 1) * length(model$columns) + length(model$coefficients) + seq_len(length(model$response$levels) - 2)
}

# The log likelihood of the sampled rows `i`, from their `fitted` values and the `cuts`. All have a row for each draw.
ordinal_log_lik <- function(spec, fitted, cuts, tau, i = seq_along(spec$lower)) {
  ends <- cbind(-Inf, cuts, Inf)
  moved <- rep(spec$lower[i], each = nrow(fitted)) - fitted
  end <- function(k) ends[, spec$categories[i] + k, drop = FALSE] + moved
  array(laplace_log_mass(end(0), end(1), tau) * rep(spec$weights[i], each = nrow(fitted)), dim(fitted))
}

# Each row's influence on the coefficients: their covariance with all parameters, times its scores at the mean.
ordinal_influence <- function(spec, draws, tau) {
  fitted <- t(spec$x %*% colMeans(draws$coefficients))
  cuts <- t(colMeans(draws$cuts))
  step <- 1e-4 * min(diff(c(cuts, Inf)), 1)
  at <- function(shift, moved) drop(ordinal_log_lik(spec, fitted + shift, cuts + moved, tau))
  by_cut <- vapply(seq_along(cuts)[-1], function(j) at(0, step * (seq_along(cuts) == j)) - at(0, 0), spec$lower)
  scores <- cbind(spec$x * (at(step, 0) - at(0, 0)), by_cut) / step
  scores %*% cov(cbind(draws$coefficients, draws$cuts[, -1, drop = FALSE]), draws$coefficients)
}

# The chance of each category, with a matrix for each quantile.
category_chances <- function(fit, rows) {
  model <- model_of(fit)
  lapply(seq_along(model$tau), function(k) {
    draws <- quantile_draws(fit, k)
    above <- vapply(seq_len(ncol(draws$cuts)), function(j) {
      if (!is.null(rows$groups)) return(drop(group_success(fit, rows, k, FALSE, draws$cuts[, j])))
      drop(over_draws(rows, draws$coefficients, function(link) {
        colMeans(success_probability(link - draws$cuts[, j], model$tau[k]))
      }))
    }, numeric(nrow(rows$x)))
    above <- matrix(above, nrow(rows$x))
    structure(cbind(1, above) - cbind(above, 0), dimnames = list(rownames(rows$x), model$response$levels))
  })
}

# Categories' numbers as the response's own values, in a data frame if they have several columns.
as_categories <- function(codes, model) {
  levels <- model$response$levels
  if (is.character(levels)) levels <- factor(levels, levels, ordered = is_ordinal(model))
  if (!is.matrix(codes)) return(setNames(levels[codes], names(codes)))
  table <- as.data.frame(codes)
  table[] <- lapply(table, function(column) levels[column])
  table
}

# The reverse for an ordinal fit. Any other's predictions are numbers already.
as_numbers <- function(values, model) {
  if (!is_ordinal(model)) return(values)
  code <- function(x) setNames(match(as.vector(x), model$response$levels), names(x))
  if (!is.data.frame(values)) return(code(values))
  matrix(unlist(lapply(values, code)), nrow(values), dimnames = dimnames(values))
}

# A table like that of the coefficients, or a list with one for each quantile.
cuts_summary <- function(fit, level, checks) {
  model <- model_of(fit)
  by_quantile(tau = model$tau, lapply(seq_along(model$tau), function(k) {
    own <- cut_positions(model, k)
    draws <- `colnames<-`(pooled(fit, own), cut_labels(model$response$levels))
    table <- cbind(moments(draws), column_quantiles(draws, tails(level)),
                   checks[own, c("ess_bulk", "rhat"), drop = FALSE])
    `colnames<-`(table, c("Estimate", "Std. Error", percent(tails(level)), "ESS", "Rhat"))
  }))
}
