# The rows that check_quantiles() reads in a regression. See checked_rows().

#' @export
checked_rows.bqr <- function(fit, request) { # nolint: object_name_linter.
  model <- model_of(fit)
  family <- family_of(model)
  terms <- terms_of(model)
  tau <- checked_tau(request$tau, model$tau, supports(model, "other_tau"))
  case <- regression_rows(model, request)
  own <- is.null(request$newdata)
  links <- if (own) terms$drawn_links(fit, case, tau) else
    terms$predicted_links(likelihood_of(model)$at(fit, tau), case, tau)
  quantile <- function(k) family$checked(fit, links$quantile(k), tau[k])
  case <- c(case, family$bounds(case$y, model, case$rows), list(tau = tau, quantile = quantile))
  # A fitted value that chases the noise of many columns would sort the rows by their own errors.
  chases <- own && (prior_of(model$prior)$shrinks || terms$follows_noise)
  if (!chases) case <- with_fitted(case, links$fixed %||% links$quantile)
  case$cluster <- case$cluster %||% links$cluster
  list(with_along(case, links$groups, "group"))
}

#' @export
checked_rows.bayes_lm <- function(fit, request) { # nolint: object_name_linter.
  model <- model_of(fit)
  tau <- checked_tau(request$tau, whole = TRUE)
  case <- regression_rows(model, request)
  rows <- design_rows(if (is.null(case$rows)) model$design else design_at(model$design, case$rows), case$newdata)
  draws <- (if (is.null(case$rows) || model$rows >= 100 * coda::nvar(fit)) mean_row else some_draws)(pooled(fit))
  means <- tcrossprod(rows$x, draws[, -ncol(draws), drop = FALSE]) + rows$offset
  sd <- rep(sqrt(draws[, ncol(draws)]), each = nrow(means))
  case <- c(case, list(lower = as.double(case$y), tau = tau, quantile = function(k) means + sd * qnorm(tau[k])))
  list(with_fitted(case, function(k) means))
}

#' @export
checked_rows.lpbqr <- function(fit, request) { # nolint: object_name_linter.
  model <- model_of(fit)
  data <- model$data
  if (!is.null(request$newdata)) {
    newdata <- readable_newdata(request$newdata)
    names <- if (all(model$axes %in% names(newdata))) model$axes else c("x", "y")
    if (!all(names %in% names(newdata))) abort("`newdata` must have the columns `x` and `y`.")
    data <- local_data(newdata[[names[1]]], newdata[[names[2]]])
    # A kernel fit has no quantile beyond its range, which a few new rows are bound to pass.
    data <- lapply(data, `[`, data$x >= min(model$data$x) & data$x <= max(model$data$x))
    if (length(data$x) == 0) abort("`newdata` has no `x` within the fitted range.")
  }
  data <- lapply(data, `[`, scattered_rows(length(data$x), request$most))
  list(list(
    tau = checked_tau(request$tau, model$spec$tau), quantile = function(k) as.matrix(predict(fit, data$x)),
    lower = data$y, along = setNames(list(`attributes<-`(data$x, attributes(model[["clock"]]))), model$axes[["x"]]),
    roles = "predictor",
    trained = if (!is.null(request$newdata)) nobs(fit)
  ))
}

some_draws <- function(draws) {
  count <- min(nrow(draws), checked_draws)
  draws[ceiling(seq_len(count) * nrow(draws) / count), , drop = FALSE]
}

mean_row <- function(draws) t(colMeans(draws))

with_along <- function(case, variables, role) {
  case$along <- c(case$along, variables)
  case$roles <- c(case$roles, rep(role, length(variables)))
  case
}

# With one variable the fitted value has nothing to add.
with_fitted <- function(case, quantile) {
  if (length(case$along) < 2) return(case)
  with_along(case, list("fitted value" = row_means(quantile(which.min(abs(case$tau - 0.5))))), "fitted")
}

# The response `y` and the variables of a case. It has either the complete rows of `newdata`, or some of the fit's own:
# their numbers among the `rows` of the frame, and among those `sampled`, which leave out any of zero weight.
regression_rows <- function(model, request) {
  design <- model$design
  if (!is.null(request$newdata)) return(new_rows(model, request))
  sampled <- scattered_rows(model$rows, request$most)
  rows <- frame_rows(model, sampled)
  frame <- design$frame
  c(slicing_variables(design, frame, rows, design$data), list(
    y = rows_of(.subset2(frame, 1), rows), rows = rows, sampled = sampled, cluster = request$cluster[sampled],
    weights = as.vector(.subset2(frame, "(weights)")[rows])
  ))
}

new_rows <- function(model, request) {
  design <- model$design
  newdata <- readable_newdata(request$newdata)
  newdata <- explain_errors(as.data.frame(newdata, optional = TRUE), "`newdata` cannot be read")
  code <- attr(design$terms, "variables")[[2]]
  # Without this, a response of the same name elsewhere would stand in unseen.
  absent <- setdiff(all.vars(code), names(newdata))
  if (any(absent %in% names(design$data)) || length(absent) == length(all.vars(code))) {
    abort("`newdata` needs the response, and has no column ", listing(absent), ".")
  }
  y <- explain_errors(eval(code, newdata, environment(design$terms)), "The response cannot be found in `newdata`")
  frame <- design_frame(design, newdata)
  if (NROW(y) != nrow(newdata) || length(frame) > 0 && nrow(frame) != nrow(newdata)) {
    abort("`newdata` must have a column for every variable of the formula.")
  }
  if (is_text(y) && is.null(model$response$levels)) refuse_text(y, response_name(design))
  absent <- setdiff(intersect(all.vars(design$groups$variables), names(design$data)), names(newdata))
  if (length(absent) > 0) abort("`newdata` has no column ", listing(absent), ", which the group effects need.")
  labels <- newdata[intersect(all.vars(design$groups$variables), names(newdata))]
  kept <- which(do.call(complete.cases, unname(c(list(unclass(y)), frame, labels))))
  if (length(kept) == 0) abort("`newdata` has no complete rows.")
  if (is.numeric(y)) check_finite(unclass(rows_of(y, kept)), response_name(design), rownames(newdata)[kept])
  cluster <- if (!is.null(request$cluster)) {
    read_cluster(request$cluster, list(data = newdata, frame = newdata[kept, 0, drop = FALSE]))
  }
  frame <- structure(c(list(y), frame), row.names = attr(newdata, "row.names"))
  c(slicing_variables(design, frame, kept, newdata), list(
    y = rows_of(y, kept), newdata = newdata[kept, , drop = FALSE], cluster = cluster, trained = model$rows
  ))
}

# A Surv object keeps its type this way even where survival is not loaded.
rows_of <- function(x, rows) {
  if (!is.matrix(x)) return(`names<-`(x[rows], NULL))
  values <- .subset(x, rows, TRUE, drop = FALSE)
  if (inherits(x, "Surv")) structure(values, type = attr(x, "type"), class = "Surv") else values
}

drawn_links <- function(fit, case, tau) {
  model <- model_of(fit)
  rows <- rows_at(model, case$rows)
  # With so many rows the posterior mean lies no closer to them than the truth does.
  pick <- if (likelihood_of(model)$working && model$rows >= 100 * length(model$coefficients)) mean_row else some_draws
  links_at(model, tau, function(k) within_quantiles(posterior_draws(fit, k, pick), rows, seq_along(case$rows)))
}

# `within(k)` is as within_quantiles(), for the `k`th quantile that was fitted. One joint run serves any `tau`.
links_at <- function(model, tau, within) {
  shared <- if (supports(model, "other_tau")) within(1)
  list(quantile = function(k) t((shared %||% within(match(tau[k], model$tau)))(tau[k])))
}

# `...` goes to predict().
predicted_links <- function(fit, case, tau, ...) {
  model <- model_of(fit)
  values <- predict(fit, case$newdata, if (supports(model, "link")) "link" else "response", ...)
  values <- matrix(values, ncol = length(model$tau))[, match(tau, model$tau), drop = FALSE]
  list(quantile = function(k) values[, k, drop = FALSE])
}
