# A quantile regression as Rust takes it, and the checks that its posterior is proper.

# The rows of positive weight, with offsets taken off every bound and weights scaled to mean 1.
bqr_data <- function(design, response, family) {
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
  powell <- family == "tobit" && is.null(response$upper)
  if (powell) data <- c(data, lapply(response[c("left", "right")], shift))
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

# Returns the `spec`, and the `likelihood` that was chosen. `settings` holds bqr()'s checked arguments.
bqr_spec <- function(design, data, settings) {
  family <- settings$family
  prior <- settings$prior
  spec <- c(list(kind = "bqr", method = settings$method, sigma = settings$sigma), data$spec)
  y <- data$stand_in
  refuse_degenerate(spec, data, family, response_name(design))
  whole <- settings$likelihood == "joint" || !is.null(design$groups) || family == "ordinal"
  spec$root <- triangle(spec$x, y, spec$weights)
  fit <- least_squares(spec$root)
  shape <- design_shape(design, spec$x, spec$weights, family != "continuous" || is_shrinkage(prior))
  response <- c(list(family = family, range = max(y) - min(y)), weighted_moments(y, spec$weights))
  spec$smooths <- smooths_spec(design$smooths, y, fit, family)
  # One quantile's prior, as prior_spec() gives it. `tame` holds any moments of the response without its outliers.
  prior_at <- function(tau, scale = 1, tame = list()) {
    prior_spec(prior, shape, replace(response, names(tame), tame), tau, scale)
  }
  check_identified(spec, settling_root(prior_at(settings$tau[1]), spec$smooths), fit, shape$names, family)
  loose <- family %in% c("continuous", "tobit") && can_interpolate(spec, data, fit, response_name(design))
  data$spec <- spec
  if (!whole) return(quantile_spec(design, data, settings, prior_at, loose))
  tame <- if (is_shrinkage(prior) && !lacks_scale(family)) cleaned_moments(data, design)
  each <- function(tau) c(prior_at(tau, settings$sigma * data$mean_weight, tame), tau = tau)
  whole_spec(design, data, lapply(settings$tau, each), settings)
}

refuse_degenerate <- function(spec, data, family, name) {
  one_sided <- if (is.null(spec$upper)) data$censored else is.infinite(spec$upper - spec$lower)
  if (family == "tobit" && all(one_sided)) abort("Every value of `", name, "` is censored: there is nothing to fit.")
  refuse_constant(data$y, name)
  if (!lacks_scale(family) && min(data$stand_in) == max(data$stand_in)) refuse_exact(name)
}

# For a likelihood that is evaluated in standard units. Each of `quantiles` holds its normal `prior`.
whole_spec <- function(design, data, quantiles, settings) {
  if (settings$family == "ordinal") return(ordinal_spec(design, data, quantiles, settings))
  if (!is.null(design$groups)) return(with_groups(design, data, quantiles, settings))
  joint <- joint_spec(design, data, quantiles[[1]], settings$tau, !is.null(settings$prior))
  list(spec = c(data$spec, list(joint = joint)), likelihood = list(name = "joint", wild = joint$wild))
}

weighted_moments <- function(y, weights) {
  centre <- mean(weights * y)
  list(centre = centre, sd = sqrt(mean(weights * (y - centre)^2)))
}

is_shrinkage <- function(prior) prior_of(prior)$shrinks

# The coefficients whose prior is flat must be settled by the data.
check_identified <- function(spec, root, fit, names, family) {
  flat <- which(colSums(root != 0) == 0)
  if (length(flat) == 0) return(invisible())
  if (family != "continuous") abort("A ", family, " fit needs a proper `prior`: every `sd` must be finite.")
  remedy <- "Drop columns, or give a proper prior: `prior = prior_normal(sd = )` or `prior_lasso()`."
  rows <- nrow(spec$x)
  if (length(flat) < length(names)) fit <- list(aliased = aliased_columns(triangle(spec$root[, flat, drop = FALSE])))
  refuse_aliased(fit, names[flat], rows, remedy)
  if (rows <= length(flat)) {
    abort("A flat prior on ", counted(length(flat), "coefficient"), " needs more than ", rows, " rows. ", remedy)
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

# The response's moments with its outliers put at their fitted medians, as in a calibrated fit. They are
# judged by their residuals: a few rows that a predictor explains are no outliers, however far out they lie.
cleaned_moments <- function(data, design) {
  x <- data$spec$x[, setdiff(seq_len(ncol(data$spec$x)), penalised_columns(design$smooths)), drop = FALSE]
  y <- data$stand_in
  weights <- data$spec$weights
  data$spec[c("x", "root", "weights")] <- list(x, triangle(x, y), rep(1, length(y)))
  rows <- pilot_rows(data$spec, max(3000, 25 * ncol(x)))
  pilot <- run_pilot(data, list(x = x[, 0, drop = FALSE], assign = integer()), rows, TRUE)
  median <- drop(x %*% pilot$median$coefficients) + pilot$centre
  tame <- ifelse(abs(y - median) > wild_size(pilot$median$residuals), median, y)
  weighted_moments(if (min(tame) < max(tame)) tame else y, weights)
}
