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
  replace(spec, c("lower", "upper"), list(spec$lower - shifts, if (!is.null(spec$upper)) spec$upper - shifts))
}

# Returns the `spec`, and the `likelihood` that was chosen. `settings` holds bqr()'s checked arguments.
bqr_spec <- function(design, data, settings) {
  family <- settings$family
  prior <- settings$prior
  spec <- c(list(kind = "bqr", method = settings$method, sigma = settings$sigma), data$spec)
  y <- data$stand_in
  refuse_degenerate(spec, data, family, response_name(design))
  whole <- settings$likelihood == "joint" || !is.null(design$groups) || family == "ordinal"
  as_blocks <- is_horseshoe(prior) && (whole || length(smooth_blocks(design$smooths)) > 0)
  spec$root <- triangle(spec$x, y, spec$weights)
  if (as_blocks) check_horseshoe_columns(spec, design)
  fit <- least_squares(spec$root)
  shape <- design_shape(design, spec$x, spec$weights, family != "continuous" || is_shrinkage(prior))
  response <- c(list(family = family, range = max(y) - min(y)), weighted_moments(y, spec$weights))
  spec$smooths <- smooths_spec(design$smooths, y, fit, family)
  if (as_blocks) {
    spec$horseshoe <- horseshoe_blocks(prior, shape, if (lacks_scale(family)) 1 else tame_sd(data, design))
    prior <- NULL
  }
  # One quantile's prior, as prior_spec() gives it. `tame` holds any moments of the response without its outliers.
  prior_at <- function(tau, scale = 1, tame = list()) {
    found <- prior_spec(prior, shape, replace(response, names(tame), tame), tau, scale)
    if (!is.null(spec$horseshoe)) found$prior <- beside_horseshoe(found$prior, spec$horseshoe, shape$intercept)
    found
  }
  check_proper(spec, prior, prior_spec(prior, shape, response, settings$tau[1]), fit, shape, family)
  loose <- family %in% c("continuous", "tobit") && can_interpolate(spec, data, fit, response_name(design))
  data$spec <- spec
  if (!whole) return(quantile_spec(design, data, settings, prior_at, loose))
  whole_spec(design, data, lapply(settings$tau, function(tau) c(prior_at(tau), tau = tau)), settings)
}

refuse_degenerate <- function(spec, data, family, name) {
  one_sided <- if (is.null(spec$upper)) data$censored else is.infinite(spec$upper - spec$lower)
  if (family == "tobit" && all(one_sided)) abort("Every value of `", name, "` is censored: there is nothing to fit.")
  refuse_constant(data$y, name)
  if (!lacks_scale(family) && min(data$stand_in) == max(data$stand_in)) refuse_exact(name)
}

# `first` is from prior_spec().
check_proper <- function(spec, prior, first, fit, shape, family) {
  if (!is_shrinkage(prior)) {
    check_identified(spec, list(root = settling_root(first$prior, spec$smooths)), fit, shape$names, family)
  }
  if (!is.null(prior$lambda)) check_unpenalised(spec, first$shrinkage$columns, fit, shape, family)
}

# For a likelihood that is evaluated in standard units. Each of `quantiles` holds its normal `prior`.
whole_spec <- function(design, data, quantiles, settings) {
  if (settings$family == "ordinal") return(ordinal_spec(design, data, quantiles, settings))
  if (!is.null(design$groups)) return(with_groups(design, data, quantiles, settings))
  joint <- joint_spec(design, data, quantiles[[1]]$prior, settings$tau, !is.null(settings$prior))
  list(spec = c(data$spec, list(joint = joint)), likelihood = list(name = "joint", wild = joint$wild))
}

weighted_moments <- function(y, weights) {
  centre <- mean(weights * y)
  list(centre = centre, sd = sqrt(mean(weights * (y - centre)^2)))
}

is_shrinkage <- function(prior) !is.null(prior) && prior$kind != "normal"

# The coefficients whose prior is flat must be settled by the data.
check_identified <- function(spec, prior, fit, names, family) {
  flat <- which(colSums(prior$root != 0) == 0)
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

check_unpenalised <- function(spec, penalised, fit, shape, family) {
  settled <- union(penalised, if (family != "continuous") which(shape$assign == 0))
  check_identified(spec, list(root = t(seq_along(shape$names) %in% settled)), fit, shape$names, family)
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
