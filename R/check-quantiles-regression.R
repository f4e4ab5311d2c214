# The rows that check_quantiles() reads in a regression. See checked_rows().

#' @export
checked_rows.bqr <- function(fit, request) { # nolint: object_name_linter.
  model <- model_of(fit)
  tau <- checked_tau(request$tau, model$tau, is_joint(model))
  case <- regression_rows(model, request)
  links <- if (is.null(request$newdata)) drawn_links(fit, model, case, tau) else predicted_links(fit, case, tau)
  case <- c(case, response_bounds(case$y, model, case$rows), list(tau = tau, quantile = links$quantile))
  if (!is.null(case$discrete)) case$quantile <- function(k) discrete_quantile(fit, model, links$quantile(k), tau[k])
  # A fitted value that chases the noise of many columns would sort the rows by their own errors.
  chases <- is.null(request$newdata) && (is_shrinkage(model$prior) || has_levels(model))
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
  draws <- some_draws(pooled(fit), if (is.null(case$rows)) Inf else model$rows)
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

# Ten draws; or their mean, where the fit has so many `rows` that it lies no closer to them than the truth does.
some_draws <- function(draws, rows = 0) {
  if (rows >= 100 * ncol(draws)) return(t(colMeans(draws)))
  count <- min(nrow(draws), checked_draws)
  draws[ceiling(seq_len(count) * nrow(draws) / count), , drop = FALSE]
}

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
  rows <- sampled <- scattered_rows(model$rows, request$most)
  frame <- design$frame
  if (.row_names_info(frame, 2L) > model$rows) rows <- which(weighted_rows(design))[sampled]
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

# The design of these rows alone.
design_at <- function(design, rows) {
  frame <- design$frame[rows, , drop = FALSE]
  for (name in names(design$xlevels)) {
    if (is.character(frame[[name]])) frame[[name]] <- factor(frame[[name]], design$xlevels[[name]])
  }
  replace(design, "frame", list(frame))
}

# As a case has them. `rows` are the numbers of the fitted rows, or NULL for new ones.
response_bounds <- function(y, model, rows) {
  if (!is.null(model$response$levels)) {
    codes <- match(as.vector(y), model$response$levels)
    if (anyNA(codes)) abort("`newdata` has a response that the fit has not seen: ", format(y[is.na(codes)][1]), ".")
    ends <- c(-Inf, seq_len(length(model$response$levels) - 1), Inf)
    return(list(lower = ends[codes], upper = ends[codes + 1], discrete = TRUE))
  }
  if (model$family != "tobit") return(list(lower = as.double(y), discrete = if (model$family == "count") TRUE))
  if (inherits(y, "Surv") && !is_curv(y)) {
    bounds <- surv_response(y, model$design)[c("lower", "upper")]
    return(c(bounds, list(censored = if (attr(y, "type") != "interval") attr(y, "type"))))
  }
  limits <- model$response[c("left", "right")]
  if (is_curv(y)) {
    limits[[attr(y, "type")]] <- unclass(y)[, 2]
    y <- unclass(y)[, 1]
  } else if (any(lengths(limits) > 1)) {
    if (is.null(rows)) abort("`newdata` lacks its rows' own limits. Fit them as part of a quantreg::Curv() response.")
    limits <- lapply(limits, function(limit) if (length(limit) > 1) limit[rows] else limit)
  }
  y <- as.double(y)
  list(lower = replace(y, y <= limits$left, -Inf), upper = replace(y, y >= limits$right, Inf))
}

# The count at these values of the latent `tau` quantile; or their place among the thresholds, numbered from 1.
discrete_quantile <- function(fit, model, links, tau) {
  if (model$family == "count") return(count_at(links, tau, is_joint(model)))
  cuts <- if (is_ordinal(model)) colMeans(cut_draws(fit, match(tau, model$tau), model)) else 0
  ends <- c(-1, cuts, max(cuts) + 1)
  replace(links, TRUE, approx(ends, seq_along(ends) - 1, links, rule = 2, ties = "ordered")$y)
}

# The latent `quantile(k)` of the fit's own rows at a few draws. With `groups`, `fixed(k)` leaves their effects out.
drawn_links <- function(fit, model, case, tau) {
  own <- match(tau, model$tau)
  if (is_curved(model)) {
    program <- curve_program(design_at(model$design, case$rows))
    return(list(quantile = function(k) curve_at(program, some_draws(curve_draws(fit, own[k], model)))))
  }
  rows <- if (has_levels(model)) design_rows(design_at(model$design, case$rows), compact = TRUE) else
    list(x = unname(model$spec$x[case$sampled, , drop = FALSE]), offset = offset_at(model$design, case$rows))
  inner <- if (is_joint(model)) some_draws(joint_draws(model))
  if (is_joint(model) && !has_groups(model)) {
    standard <- standard_rows(model$spec$joint$basis, rows$x)
    values <- function(k) t(joint_values(model, standard, inner, "quantile", qt(tau[k], 4)))
    return(list(quantile = function(k) rows$offset + standard$centre + standard$scale * values(k)))
  }
  fixed <- function(k) {
    coefficients <- if (is_joint(model)) joint_coefficients(model$spec$joint, inner, tau[k]) else
      some_draws(pooled(fit, (own[k] - 1) * length(model$columns) + seq_along(model$coefficients)), model$rows)
    rows$offset + if (has_levels(model)) t(fitted_draws(rows, coefficients)) else tcrossprod(rows$x, coefficients)
  }
  if (!has_groups(model)) return(list(quantile = fixed))
  rows$groups <- lapply(sampled_groups(model), function(term) {
    replace(term, c("z", "codes"), list(term$z[case$sampled, , drop = FALSE], term$codes[case$sampled]))
  })
  within <- function(k) within_quantiles(group_draws(fit, k, checked_draws), rows, seq_along(case$rows))
  shared <- if (is_joint(model)) within(1)
  quantile <- function(k) t((shared %||% within(own[k]))(tau[k]))
  list(quantile = quantile, fixed = fixed, groups = groupings(model, rows$groups))
}

offset_at <- function(design, rows) {
  offset <- numeric(length(rows))
  for (j in attr(design$terms, "offset")) offset <- offset + as.vector(.subset2(design$frame, j)[rows])
  offset
}

# A factor for each grouping, from its term's `codes`. A new level is NA, and so in no slice.
groupings <- function(model, groups) {
  terms <- model$design$groups$terms
  found <- Map(function(term, rows) {
    structure(replace(as.integer(rows$codes), rows$codes == 0, NA), levels = term$levels, class = "factor")
  }, terms, groups)
  names(found) <- vapply(terms, `[[`, "", "name")
  found[!duplicated(names(found))]
}

# As drawn_links(), from the predictions for new rows. Those of a new group share its effect, so they are a `cluster`.
predicted_links <- function(fit, case, tau) {
  fit <- if (is_joint(model_of(fit))) at_quantiles(fit, tau) else fit
  model <- model_of(fit)
  links <- function(rows = TRUE, ...) {
    values <- predict(fit, case$newdata[rows, , drop = FALSE], if (is_curved(model)) "response" else "link", ...)
    matrix(values, ncol = length(model$tau))[, match(tau, model$tau), drop = FALSE]
  }
  if (!has_groups(model)) {
    values <- links()
    return(list(quantile = function(k) values[, k, drop = FALSE]))
  }
  groups <- group_rows(model, case$newdata, group_choice(model, allow = TRUE))
  fresh <- lapply(groups, function(term) term$codes == 0)
  new <- Reduce(`|`, fresh)
  values <- fixed <- links(re.form = NA)
  if (any(new)) values[new, ] <- links(new, marginal = TRUE)
  if (!all(new)) values[!new, ] <- links(!new)
  cluster <- if (any(new)) {
    term <- model$design$groups$terms[[which(vapply(fresh, any, NA))[1]]]
    labels <- group_labels(term, group_frame(model$design, term, case$newdata, TRUE))
    match(labels, labels)
  }
  list(
    quantile = function(k) values[, k, drop = FALSE], fixed = function(k) fixed[, k, drop = FALSE],
    groups = groupings(model, groups), cluster = cluster
  )
}
