#' Fixed effects, group effects and their covariance
#'
#' For a [bqr()] fit with [group effects][bqr-groups]. These are nlme's generics, which lme4 shares.
#'
#' @param object,x (`bqr` fit) From [bqr()]; for the other methods, what `ranef()` or `VarCorr()` returned.
#' @param tau (number or `NULL`) For `fixef()`, as for [coef.bqr()]. Otherwise, which quantile of a Laplace fit. A joint
#'   fit's quantiles share their effects.
#' @param level (number) The level of the posterior intervals.
#' @param shapes (logical) Whether to add each group's log spread and skew, where a joint fit has them.
#' @param sigma,condVar,row.names,optional (any) Ignored; part of other packages' methods.
#' @param digits (whole number) Significant digits to print.
#' @param ... For `plot()`, graphical settings.
#' @return `fixef()` is [coef.bqr()]. `ranef()` is a list with a data frame of posterior means for each factor, and
#'   `VarCorr()` one with a covariance matrix for each, whose attributes are `stddev` and `correlation`. Effects on the
#'   log spread are under the factor's name with `.scale` added, and those on the skew with `.skew`. In a joint fit the
#'   other effects are on the group's median. A Laplace fit at several quantiles gives a list of such, unless `tau`
#'   picks one.
#'
#'   `as.data.frame()` gives lme4's columns for either, and then the interval, `lower` and `upper`.
#' @examples
#' fit <- bqr(distance ~ age + (age | Subject), data = nlme::Orthodont, seed = 1)
#' fixef(fit)
#' VarCorr(fit, shapes = TRUE)
#' head(as.data.frame(ranef(fit)))
#' @aliases fixef ranef VarCorr
#' @name ranef.bqr
#' @importFrom nlme fixef ranef VarCorr
#' @rawNamespace export(fixef, ranef, VarCorr)
NULL

#' @rdname ranef.bqr
#' @export
#' @method fixef bqr
fixef.bqr <- function(object, tau = NULL, ...) {
  check_call()
  coef(object, tau = tau)
}

grouped_model <- function(fit) {
  model <- model_of(fit, "bqr", "bqr()")
  check_supported(model, "groups")
  model
}

each_effect_quantile <- function(model, tau, f) {
  chosen <- reported_quantiles(model, tau)
  by_quantile(lapply(chosen, f), model$tau[chosen])
}

#' @rdname ranef.bqr
#' @export
#' @method ranef bqr
ranef.bqr <- function(object, tau = NULL, level = 0.95, ..., condVar = TRUE, # nolint: object_name_linter.
                      shapes = FALSE) {
  check_call()
  model <- grouped_model(object)
  level <- check_level(level)
  terms <- reported_terms(model$design, check_flag(shapes, "shapes"))
  each_effect_quantile(model, tau, function(k) {
    means <- mean_draw(model, k)$effects
    draws <- kept_draws(model, k)
    kept <- Map(at_median, draws$effects, list(model), model$design$groups$terms, list(draws$inner))
    means <- Map(function(all, some, moved) all + as.vector(colMeans(moved - some)), means, draws$effects, kept)
    tables <- lapply(terms, function(term) {
      mean <- matrix(means[[term$k]][, , term$places], length(term$levels), dimnames = list(term$levels, term$columns))
      draws <- matrix(kept[[term$k]][, , term$places], ncol = length(mean))
      structure(as.data.frame(mean), spread = cbind(moments(draws)[, 2], column_intervals(draws, level)))
    })
    structure(setNames(tables, vapply(terms, `[[`, "", "name")), level = level, class = "ranef.bqr")
  })
}

#' @rdname ranef.bqr
#' @export
as.data.frame.ranef.bqr <- function(x, row.names = NULL, optional = FALSE, ...) {
  do.call(rbind, unname(Map(function(name, table) {
    spread <- `colnames<-`(attr(table, "spread"), c("condsd", "lower", "upper"))
    data.frame(
      grpvar = name, term = rep(names(table), each = nrow(table)), grp = rownames(table),
      condval = unlist(table, use.names = FALSE), spread
    )
  }, names(x), unclass(x))))
}

#' @rdname ranef.bqr
#' @export
print.ranef.bqr <- function(x, digits = 4, ...) {
  print(x[seq_along(x)], digits = digits, ...)
  invisible(x)
}

# For each standard deviation and correlation of the `k`th quantile: its labels, and its `numbers`.
covariance_table <- function(fit, k, level, shapes = FALSE) {
  model <- model_of(fit)
  draws <- if (shapes) covariance_columns(model, inner_draws(model, k), TRUE) else
    pooled(fit, covariance_positions(model, k))
  labels <- covariance_labels(model$design, shapes)
  numbers <- cbind(moments(draws), column_quantiles(draws, tails(level)))
  dimnames(numbers) <- list(labels$column, c("Estimate", "Std. Error", percent(tails(level))))
  list(labels = labels, numbers = numbers)
}

#' @rdname ranef.bqr
#' @export
#' @method VarCorr bqr
VarCorr.bqr <- function(x, sigma = 1, ..., tau = NULL, level = 0.95, shapes = FALSE) { # nolint: object_name_linter.
  check_call()
  model <- grouped_model(x)
  shapes <- check_flag(shapes, "shapes")
  level <- check_level(level)
  each_effect_quantile(model, tau, function(k) {
    found <- covariance_table(x, k, level, shapes)
    table <- data.frame(found$labels[1:3], unname(found$numbers[, -2, drop = FALSE]))
    names(table) <- c("grp", "var1", "var2", "sdcor", "lower", "upper")
    matrices <- lapply(split(table, factor(table$grp, unique(table$grp))), covariance_matrix)
    entry <- function(grp, var1, var2) matrices[[grp]][var1, if (is.na(var2)) var1 else var2]
    entries <- unlist(Map(entry, table$grp, table$var1, table$var2), use.names = FALSE)
    table <- cbind(table[1:3], vcov = entries, table[4:6])
    structure(matrices, table = table, level = level, class = "VarCorr.bqr")
  })
}

# From the posterior means of one factor's standard deviations and correlations.
covariance_matrix <- function(table) {
  sd <- setNames(table$sdcor, table$var1)[is.na(table$var2)]
  correlation <- `dimnames<-`(diag(length(sd)), list(names(sd), names(sd)))
  pairs <- table[!is.na(table$var2), ]
  correlation[cbind(c(pairs$var1, pairs$var2), c(pairs$var2, pairs$var1))] <- pairs$sdcor
  structure(correlation * outer(sd, sd), stddev = sd, correlation = correlation)
}

#' @rdname ranef.bqr
#' @export
as.data.frame.VarCorr.bqr <- function(x, row.names = NULL, optional = FALSE, ...) attr(x, "table")

#' @rdname ranef.bqr
#' @export
print.VarCorr.bqr <- function(x, digits = 4, ...) {
  table <- as.data.frame(x)
  inside <- ifelse(is.na(table$var2), paste("sd of", table$var1), paste("cor of", table$var1, "and", table$var2))
  numbers <- as.matrix(table[c("sdcor", "lower", "upper")])
  dimnames(numbers) <- list(paste0(table$grp, ": ", inside), c("Estimate", percent(tails(attr(x, "level")))))
  print_table(numbers, digits)
  invisible(x)
}

# A table like that of the coefficients, or a list with one for each quantile. `checks` is as diagnostics() gives.
groups_summary <- function(fit, level, checks) {
  model <- model_of(fit)
  each_effect_quantile(model, NULL, function(k) {
    own <- checks[covariance_positions(model, k), ]
    cbind(covariance_table(fit, k, level)$numbers, ESS = own$ess_bulk, Rhat = own$rhat)
  })
}

# The same for the spreads and skews that are not among the fit's columns, without diagnostics; or NULL.
shapes_summary <- function(fit, level) {
  design <- model_of(fit)$design
  hidden <- setdiff(covariance_labels(design, TRUE)$column, covariance_labels(design)$column)
  if (length(hidden) > 0) covariance_table(fit, 1, level, TRUE)$numbers[hidden, , drop = FALSE]
}

# broom.mixed's rows for the "ran_pars" or "ran_vals" of the `k`th quantile, as tidy_table() takes them.
tidy_effects <- function(fit, effect, k, level) {
  if (effect == "ran_vals") {
    table <- as.data.frame(ranef(fit, model_of(fit)$tau[k], level))
    return(list(group = table$grpvar, level = table$grp, term = table$term, numbers = as.matrix(table[4:7])))
  }
  found <- covariance_table(fit, k, level)
  labels <- found$labels
  term <- ifelse(is.na(labels$second), paste0("sd__", labels$first), paste0("cor__", labels$first, ".", labels$second))
  list(group = labels$group, level = NA_character_, term = term, numbers = found$numbers)
}

print_groups <- function(table, digits, shapes = NULL) {
  cat("\nGroup effects (posterior):\n")
  print_table(table, digits)
  if (is.null(shapes)) return(invisible())
  cat("\nHow the groups differ in log spread and skew:\n")
  print_table(shapes, digits)
}
