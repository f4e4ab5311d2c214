# The three kinds of uncertainty of a quantile regression.
#
# A covariance V is carried as a factor G with V = G G'. Predictions then keep their accuracy when
# the intercept and a predictor such as a date are almost collinear.

is_adjustable <- function(model) {
  is.null(model$spec$upper) && !prior_of(model$prior)$shrinks && likelihood_of(model)$working
}

# Checks `se` and `cluster`. Returns the `kind`, each row's `cluster`, and for group effects a little more.
choose_uncertainty <- function(model, se, cluster) {
  default <- if (is.null(cluster)) model$default_se else "jackknife"
  kinds <- c("adjusted", "posterior", "jackknife")
  if (is_rq_se(se)) se <- if (se %in% rq_resampling) terms_of(model)$resampled
  kind <- if (is.null(se) || identical(se, kinds)) default else check_choice(se, "se", kinds)
  terms_of(model)$uncertainty(model, kind, cluster)
}

row_uncertainty <- function(model, kind, cluster) {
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
# rows close to the fit, which number about the root of those beyond it. The factor 2 is from simulation,
# and the 4 is a round choice.
interval_df <- function(model, tau, uncertainty) {
  p <- length(model$coefficients) - lost_df(model, 1)
  if (!is.null(uncertainty$df)) return(uncertainty$df)
  if (uncertainty$kind != "jackknife") return(most_df(model, uncertainty))
  groups <- max(uncertainty$cluster %||% model$rows)
  # A binary or joint likelihood is smooth, so every row adds to its curvature.
  if (!family_of(model)$scaled || !likelihood_of(model)$working) return(groups - 1)
  beyond <- max(rows_beyond(model$rows, tau) - min(p, 4), 1)
  max(1 / (1 / (groups - 1) + 1 / (2 * sqrt(beyond))), 1)
}

# Ten clusters, under which it warns, is a round choice.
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
  terms_of(model)$covariance(model, k, draws, uncertainty)
}

linear_covariance <- function(model, k, draws, uncertainty) {
  if (uncertainty$kind == "posterior") return(list(factor = t(draws_root(draws$coefficients))))
  if (uses_sandwich(model, uncertainty)) {
    parts <- sandwich_parts(draws, sampled_rows(model, draws), own_spec(model, k, draws))
    return(sandwich_estimate(parts, uncertainty$cluster, most_df(model, uncertainty)))
  }
  if (uncertainty$kind == "adjusted") {
    return(list(factor = saved_adjusted_factor(draws, sampled_rows(model, draws), own_spec(model, k, draws))))
  }
  list(factor = jackknife_factor(terms_of(model)$jackknife(model, k, draws, uncertainty)))
}

# The infinitesimal jackknife takes its curvature from the draws. That fails for wide rows at a small scale, and knows
# nothing of a cluster's leverage, so there the sandwich gives the influences.
uses_sandwich <- function(model, uncertainty) {
  if (!is_adjustable(model) || !is.null(uncertainty$scored) || keeps_saved_intervals(model)) return(FALSE)
  uncertainty$kind == "adjusted" || !is.null(uncertainty$cluster) || model$likelihood == "calibrated"
}

jackknife_factor <- function(parts) cbind(t(triangle(parts$influence)), parts$extra)

# Each row's or cluster's centred `influence`, and `extra` columns of the covariance's factor. Those are any `bias`, and
# the share of the posterior that is due to the quantile's `own` prior, which no row's influence shows.
jackknife_parts <- function(influence, cluster, draws = NULL, own = NULL, bias = NULL) {
  if (!is.null(cluster)) influence <- rowsum(influence, cluster, reorder = FALSE)
  prior <- if (!is.null(own)) times_covariance(draws_root(draws$coefficients), own$prior$root)
  list(influence = centred(influence), extra = cbind(matrix(0, ncol(influence), 0), prior, bias, deparse.level = 0))
}

# The standard deviation of each row's fitted value, for coefficients with this covariance factor.
fitted_sd <- function(x, factor) {
  by_blocks(nrow(x), length(factor) / 50, function(i) sqrt(rowSums((x[i, , drop = FALSE] %*% factor)^2)))[, 1]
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
  upper <- qt(tails(level)[2], distinct)[match(df, distinct)]
  cbind(-upper, upper, deparse.level = 0)
}
