# The rows of a quantile regression, and the checks that they can settle its coefficients.

# The rows of positive weight, with offsets taken off every bound and weights scaled to mean 1.
bqr_data <- function(design, response) {
  x <- design$x
  weights <- as.double(model.weights(design$frame) %||% rep(1, nrow(x)))
  if (max(weights) == 0) abort("No rows are left: all `weights` are zero.")
  used <- if (min(weights) == 0) which(weights > 0)
  pick <- function(values) if (is.null(used)) values else values[used]
  shift <- function(values) fitted_rows(values, design, used)
  data <- list(
    x = if (is.null(used)) x else x[used, , drop = FALSE], weights = pick(weights) / mean(pick(weights)),
    lower = shift(response$lower), upper = shift(response$upper)
  )
  # Powell's model has limits in place of bounds.
  if (is.null(response$upper) && !is.null(response$left)) data <- c(data, lapply(response[c("left", "right")], shift))
  list(
    spec = data, mean_weight = mean(pick(weights)), y = pick(response$y), censored = pick(response$censored),
    stand_in = shift(response[["middle"]] %||% response$y), categories = length(response$levels)
  )
}

# Values on the response's scale, for each row that is `used` (NULL for all), less its offset.
fitted_rows <- function(values, design, used = weighted_rows(design)) {
  if (is.null(values)) return(NULL)
  offset <- as.vector(model.offset(design$frame))
  if (length(values) != nrow(design$frame)) values <- rep_len(values, nrow(design$frame))
  if (!is.null(offset)) values <- values - offset
  if (is.null(used)) values else values[used]
}

# The interval in which each row's latent response lies, whichever model is fitted.
latent_bounds <- function(spec) {
  if (is.null(spec$left)) return(list(lower = spec$lower, upper = spec$upper %||% spec$lower))
  y <- spec$lower
  list(lower = replace(y, y == spec$left, -Inf), upper = replace(y, y == spec$right, Inf))
}

# The same rows with `shifts` taken off their bounds.
less <- function(spec, shifts) {
  bounds <- intersect(c("lower", "upper", "left", "right"), names(Filter(length, spec)))
  replace(spec, bounds, lapply(spec[bounds], `-`, shifts))
}

weighted_moments <- function(y, weights) {
  centre <- mean(weights * y)
  list(centre = centre, sd = sqrt(mean(weights * (y - centre)^2)))
}

# The response's moments with its outliers put at their fitted medians, as in a calibrated fit. They are
# judged by their residuals: a few rows that a predictor explains are no outliers, however far out they lie.
cleaned_moments <- function(data, design) {
  x <- data$spec$x[, setdiff(seq_len(ncol(data$spec$x)), penalised_columns(design$smooths)), drop = FALSE]
  y <- data$stand_in
  weights <- data$spec$weights
  data$spec[c("x", "root", "smooths")] <- list(x, triangle(x, y, weights), NULL)
  pilot <- unweighted_pilot(data, TRUE)
  median <- drop(x %*% median_coefficients(pilot))
  cleaned <- ifelse(abs(y - median) > wild_size(pilot$median$residuals), median, y)
  weighted_moments(if (min(cleaned) < max(cleaned)) cleaned else y, weights)
}

# The coefficients whose prior is flat must be settled by the data.
check_identified <- function(spec, root, fit, names, settings) {
  flat <- which(colSums(root != 0) == 0)
  if (length(flat) == 0) return(invisible())
  family <- settings$family
  if (family_of(settings)$latent) abort("A ", family, " fit needs a proper `prior`: every `sd` must be finite.")
  remedy <- "Drop columns, or give a proper prior: `prior = prior_normal(sd = )` or `prior_lasso()`."
  if (length(flat) < length(names)) fit$aliased <- aliased_columns(triangle(spec$root[, flat, drop = FALSE]))
  check_flat_prior(fit$aliased, names[flat], nrow(spec$x), remedy)
}

check_flat_prior <- function(aliased, names, rows, remedy) {
  refuse_aliased(aliased, names, rows, remedy)
  if (rows <= length(names)) {
    abort("A flat prior on ", counted(length(names), "coefficient"), " needs more than ", rows, " rows. ", remedy)
  }
}

# Whether some coefficients fit every uncensored row only because such rows are few or tied. A
# response that truly has no noise is an error.
can_interpolate <- function(spec, data, fit, name) {
  seen <- if (is.null(data$censored)) nrow(spec$x) else sum(!data$censored)
  if (seen <= ncol(spec$x) && (fit$exact || seen < nrow(spec$x))) return(TRUE)
  if (fit$exact) refuse_exact(name)
  if (seen == nrow(spec$x)) return(FALSE)
  fit <- least_squares(triangle(spec$x, data$stand_in, spec$weights * !data$censored))
  if (fit$exact && !is.null(fit$coefficients)) {
    fitted <- drop(spec$x %*% fit$coefficients)
    slack <- 1e-9 * max(abs(fitted))
    bounds <- latent_bounds(spec)
    if (all(fitted > bounds$lower - slack & fitted < bounds$upper + slack)) refuse_exact(name)
  }
  fit$exact
}

refuse_degenerate <- function(data, family, name) {
  one_sided <- if (is.null(data$spec$upper)) data$censored else is.infinite(data$spec$upper - data$spec$lower)
  if (family$measured && all(one_sided %||% FALSE)) {
    abort("Every value of `", name, "` is censored: there is nothing to fit.")
  }
  refuse_constant(data$y, name)
  if (family$scaled && min(data$stand_in) == max(data$stand_in)) refuse_exact(name)
}

# The numbers in the frame of the sampled rows `i`, which leave out any of zero weight.
frame_rows <- function(model, i) {
  if (.row_names_info(model$design$frame, 2L) > model$rows) which(weighted_rows(model$design))[i] else i
}

# As design_rows(), for those `rows` of the frame.
rows_at <- function(model, rows) {
  design <- model$design
  kept <- identical(nrow(model$spec[["x"]]), nrow(design$frame))
  if (!kept) return(design_rows(design_at(design, rows), compact = TRUE))
  offset <- numeric(length(rows))
  for (j in attr(design$terms, "offset")) offset <- offset + as.vector(.subset2(design$frame, j)[rows])
  list(x = unname(model$spec$x[rows, , drop = FALSE]), offset = offset)
}

# The design of these rows alone.
design_at <- function(design, rows) {
  frame <- design$frame[rows, , drop = FALSE]
  for (name in names(design$xlevels)) {
    if (is.character(frame[[name]])) frame[[name]] <- factor(frame[[name]], design$xlevels[[name]])
  }
  replace(design, "frame", list(frame))
}
