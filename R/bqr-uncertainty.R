# The three kinds of uncertainty of a quantile regression.
#
# A covariance V is carried as a factor G with V = G G'. Predictions then keep their accuracy when
# the intercept and a predictor such as a date are almost collinear.

# The draws of quantile `k`: its `coefficients`, and `sigma` even where that is fixed.
quantile_draws <- function(fit, k, model = model_of(fit)) {
  before <- (k - 1) * length(model$columns)
  p <- length(model$coefficients)
  coefficients <- pooled(fit, before + seq_len(p))
  colnames(coefficients) <- model$coefficients
  if (reports_jointly(model)) return(list(coefficients = coefficients))
  fixed <- model$spec[["sigma"]]
  sigma <- if (is.null(fixed)) pooled(fit, before + p + 1)[, 1] else rep(fixed, nrow(coefficients))
  list(
    coefficients = coefficients, sigma = sigma, curve = if (is_curved(model)) curve_draws(fit, k, model),
    cuts = if (is_ordinal(model)) cut_draws(fit, k, model),
    rows = if (is_jittered(model)) model$spec$quantiles[[k]][c("lower", "upper", "weights", "counts")]
  )
}

# The same, but with the scale at which the coefficients were drawn. A calibrated fit's column is not that.
sampled_draws <- function(fit, k, model = model_of(fit)) {
  draws <- quantile_draws(fit, k, model)
  scale <- model$spec$quantiles[[k]][["scale"]]
  if (!is.null(scale)) draws$sigma[] <- scale
  if (has_groups(model) && !is_scored(model)) draws$scores <- mean_scores(model, k)
  draws
}

# Those of a nonlinear fit depend on one quantile's `draws`.
sampled_rows <- function(model, draws) {
  if (is_curved(model)) linearised_rows(model$spec, draws) else model$spec$rescaled %||% model$spec
}

is_adjustable <- function(model) is.null(model$spec$upper) && !is_shrinkage(model$prior) && !is_joint(model)

# Checks `se` and `cluster`. Returns the `kind`, and each row's `cluster`.
choose_uncertainty <- function(model, se, cluster) {
  if (has_groups(model)) return(group_uncertainty(model, se, cluster))
  default <- if (is.null(cluster)) model$default_se else "jackknife"
  kinds <- c("adjusted", "posterior", "jackknife")
  if (is_rq_se(se)) se <- if (se %in% rq_resampling) "jackknife"
  kind <- if (is.null(se) || identical(se, kinds)) default else check_choice(se, "se", kinds)
  if (kind == "adjusted" && !is_adjustable(model)) {
    abort(
      "`se = \"adjusted\"` is defined only for continuous and Powell fits with a flat or normal prior, ",
      "and not under the joint likelihood. Use \"posterior\" or \"jackknife\"."
    )
  }
  if (is.null(cluster)) return(list(kind = kind))
  if (kind != "jackknife") abort("`cluster` needs `se = \"jackknife\"`, not \"", kind, "\".")
  list(kind = kind, cluster = read_cluster(cluster, model$design))
}

# The residual degrees of freedom, or one less than the clusters.
most_df <- function(model, uncertainty) {
  if (!is.null(uncertainty$cluster)) return(max(uncertainty$cluster) - 1)
  max(model$rows - length(model$coefficients) + lost_df(model, 1), 1)
}

# The degrees of freedom of an interval that is no sandwich's. The infinitesimal jackknife's variance
# is noisy in two ways, which add: it is a sum over clusters, and the posterior's curvature rests on the
# rows close to the fit, which number about the root of those beyond it. The factor 2 is from simulation.
interval_df <- function(model, tau, uncertainty) {
  p <- length(model$coefficients) - lost_df(model, 1)
  if (has_groups(model)) return(group_df(model$spec, uncertainty$cluster))
  if (uncertainty$kind != "jackknife") return(most_df(model, uncertainty))
  groups <- max(uncertainty$cluster %||% model$rows)
  # A binary or joint likelihood is smooth, so every row adds to its curvature.
  if (lacks_scale(model$family) || is_joint(model)) return(groups - 1)
  beyond <- max(rows_beyond(model$rows, tau) - min(p, 4), 1)
  max(1 / (1 / (groups - 1) + 1 / (2 * sqrt(beyond))), 1)
}

read_cluster <- function(cluster, design) {
  if (is.character(cluster) && length(cluster) == 1) {
    cluster <- design$data[[check_selection(cluster, "cluster", names(design$data))]]
  }
  if (inherits(cluster, "formula")) {
    cluster <- explain_errors(model.frame(cluster, design$data, na.action = na.pass), "`cluster` cannot be found")
  }
  if (is.data.frame(cluster) && ncol(cluster) == 1) cluster <- cluster[[1]]
  if (!is.atomic(cluster) || !is.null(dim(cluster))) refuse("cluster", "one vector, or a formula like ~ id", cluster)
  cluster <- align_rows(plain_numbers(cluster), "cluster", design)
  cluster <- cluster[weighted_rows(design)]
  if (anyNA(cluster)) abort("`cluster` has missing values.")
  cluster <- match(cluster, unique(cluster))
  if (max(cluster) < 2) abort("`cluster` must have at least two groups.")
  if (max(cluster) < 10) {
    warn("few_clusters", "`cluster` has only ", max(cluster), " groups, so the intervals are unreliable.")
  }
  cluster
}

# For each quantile, its draws, their `mean`, the `factor` of the chosen covariance, and the degrees of freedom:
# `each_df` for each coefficient, and their least, `df`. A sandwich adds the `units` on which each rests, and the
# `noise` that contrast_df() reads. With many levels, part of the covariance may be `apart`.
estimates <- function(fit, uncertainty) {
  model <- model_of(fit)
  uncertainty <- with_shared_scores(uncertainty, model)
  lapply(seq_along(model$tau), function(k) {
    draws <- sampled_draws(fit, k, model)
    draws$mean <- colMeans(draws$coefficients)
    estimate <- c(draws, covariance_factor(model, k, draws, uncertainty))
    estimate$each_df <- estimate$each_df %||% rep(interval_df(model, model$tau[k], uncertainty), length(draws$mean))
    estimate$df <- min(estimate$each_df)
    rownames(estimate$factor) <- model$coefficients
    estimate
  })
}

covariance_factor <- function(model, k, draws, uncertainty) {
  if (nrow(draws$coefficients) < 2) return(list(factor = matrix(NA_real_, length(draws$mean))))
  if (has_levels(model)) return(level_factor(draws, model, k, uncertainty))
  if (uncertainty$kind == "posterior") return(list(factor = t(draws_root(draws$coefficients))))
  if (is_scored(model)) return(scored_estimate(model, k, draws, uncertainty))
  if (is_joint(model)) return(list(factor = joint_jackknife(model, draws$coefficients, uncertainty$cluster)))
  own <- own_spec(model, k, draws)
  spec <- sampled_rows(model, draws)
  if (uses_sandwich(model, uncertainty)) {
    return(sandwich_estimate(sandwich_parts(draws, spec, own), uncertainty$cluster, most_df(model, uncertainty)))
  }
  if (uncertainty$kind == "adjusted") return(list(factor = saved_adjusted_factor(draws, spec, own)))
  list(factor = jackknife_factor(jackknife_parts(draws, spec, own, uncertainty$cluster)))
}

# The infinitesimal jackknife takes its curvature from the draws. That fails for wide rows at a small scale, and knows
# nothing of a cluster's leverage, so there the sandwich gives the influences.
uses_sandwich <- function(model, uncertainty) {
  if (!is_adjustable(model) || has_groups(model) || keeps_saved_intervals(model)) return(FALSE)
  uncertainty$kind == "adjusted" || !is.null(uncertainty$cluster) || model$likelihood == "calibrated"
}

jackknife_factor <- function(parts) cbind(t(triangle(parts$influence)), parts$extra)

# A latent or smooth fit adds the prior's share of the posterior, which no row's influence shows, and a censored
# one the bias that the Laplace shape gives it, up to the size at which it warns.
jackknife_parts <- function(draws, spec, own, cluster) {
  if (!is.null(draws$scores)) return(group_parts(draws, spec, own, cluster))
  influence <- rowwise(spec, draws, own$tau, influence = TRUE)
  binary <- !is.null(spec$upper) && all(is.infinite(spec$upper - spec$lower))
  if (binary) influence <- influence / (1 - binary_leverage(draws, spec, own$tau))
  if (!is.null(cluster)) influence <- rowsum(influence, cluster, reorder = FALSE)
  parts <- list(influence = centred(influence), extra = matrix(0, ncol(influence), 0))
  if (is.null(spec$upper) && !isTRUE(own$penalised)) return(parts)
  spread <- draws_root(draws$coefficients)
  shape <- if (is.null(draws$rows) && is.null(draws$cuts)) laplace_bias(draws, spec, own$tau)
  allowance <- if (!is.null(shape)) shape$bias * min(1, tolerated_bias / shape$size)
  replace(parts, "extra", list(cbind(times_covariance(spread, own$prior$root), allowance, deparse.level = 0)))
}

# Away from the median a few surprising rows hold most of a binary fit's information, and leaving one out
# moves the fit further than its influence says. This is each row's share of the precision of its own
# fitted value, from the curvature of its log likelihood, and at most a half.
binary_leverage <- function(draws, spec, tau) {
  fitted <- drop(spec$x %*% draws$mean)
  reach <- sqrt(3) * fitted_sd(spec$x, t(draws_root(draws$coefficients)))
  success <- spec$upper == Inf
  inside <- pmin.int(fitted - spec$lower, spec$upper - fitted)
  towards <- c(1 - tau, tau)[success + 1]
  at <- function(t) log1p(-towards * exp((towards - 1) * pmax.int(t, 0))) + towards * pmin.int(t, 0)
  pmin.int(spec$weights * pmax.int(2 * at(inside) - at(inside + reach) - at(inside - reach), 0) / 3, 0.5)
}

# The standard deviation of each row's fitted value, for coefficients with this covariance factor.
fitted_sd <- function(x, factor) {
  by_blocks(nrow(x), length(factor) / 50, function(i) sqrt(rowSums((x[i, , drop = FALSE] %*% factor)^2)))[, 1]
}

# Each row's influence on the coefficients (rows x coefficients), or its log likelihood (draws x rows).
rowwise <- function(spec, draws, tau, influence = FALSE) {
  if (!is.null(spec[["levels"]])) return(level_log_lik(spec$levels, draws, tau))
  if (!is.null(draws$cuts) && influence) return(ordinal_influence(spec, draws, tau))
  if (!is.null(draws$cuts)) {
    return(t(by_blocks(nrow(spec$x), 20 * length(draws$sigma), function(i) {
      t(ordinal_log_lik(spec, fitted_draws(spec, draws$coefficients, i), draws$cuts, tau, i))
    })))
  }
  spec[names(draws$rows)] <- draws$rows
  arguments <- list(model = spec, coefficients = draws$coefficients, sigma = draws$sigma, tau = tau)
  values <- native("rowwise", c(arguments, influence = influence))
  dim(values) <- if (influence) dim(spec$x) else c(length(draws$sigma), nrow(spec$x))
  values
}

# Intervals for the linear predictor of `rows`: the quantiles of its draws, or else symmetric.
linear_intervals <- function(estimate, uncertainty, level, rows) {
  if (uncertainty$kind == "posterior") {
    return(over_draws(rows, estimate$coefficients, function(draws) column_intervals(draws, level)))
  }
  drop(fitted_draws(rows, t(estimate$mean))) + rows$offset +
    row_errors(rows, estimate) * t_multiples(level, row_df(rows, estimate))
}

# A row for each of `df`, with the multiples of a standard error at which its interval ends.
t_multiples <- function(level, df) {
  distinct <- unique(df)
  outer(qt(tails(level)[2], distinct)[match(df, distinct)], c(-1, 1))
}
