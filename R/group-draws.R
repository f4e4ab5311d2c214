# The draws of a grouped fit's covariances and effects.

# Where each term's effects lie among all of them.
effect_places <- function(terms) places(lengths(lapply(terms, `[[`, "effects")))

# Where each term's parameters lie in a draw of this `width`, of which they are the last.
covariance_places <- function(terms, width) {
  sizes <- lengths(lapply(terms, `[[`, "parameters"))
  lapply(places(sizes), `+`, width - sum(sizes))
}

places <- function(sizes) Map(function(last, size) last - size + seq_len(size), cumsum(sizes), sizes)

# The pairs of a term's effects that are correlated, as the rows of a matrix with the earlier one first.
correlated_pairs <- function(sizes) {
  block <- rep(seq_along(sizes), sizes)
  which(outer(block, block, "==") & upper.tri(diag(length(block))), arr.ind = TRUE)
}

# For each term, a root `F` of the covariance `F F'` of its effects at each of the inner `draws`. It is an array of
# draws by effects by independent parts. Rust's `prior/covariance.rs` defines the parameters.
covariance_roots <- function(model, draws) {
  terms <- model$spec$groups$terms
  Map(function(term, places) {
    size <- sum(term$sizes)
    own <- draws[, places, drop = FALSE]
    pairs <- correlated_pairs(term$sizes)
    root <- array(0, c(nrow(own), size, size))
    for (j in seq_len(size)) {
      earlier <- which(pairs[, 2] == j)
      row <- cbind(sinh(own[, size + earlier, drop = FALSE]), 1)
      root[, j, c(pairs[earlier, 1], j)] <- row * exp(own[, j]) / sqrt(rowSums(row^2))
    }
    if (!is.null(term$least_sds)) {
      root <- with_shape_root(root, own[, -seq_len(size + nrow(pairs)), drop = FALSE], term$least_sds)
    }
    standard <- if (is.null(term$shear)) term$standard else term$standard %*% solve(term$shear)
    parts <- lapply(seq_len(ncol(root)), function(part) tcrossprod(matrix(root[, , part], nrow(own)), standard))
    array(unlist(parts), c(nrow(own), dim(term$standard)))
  }, terms, covariance_places(terms, ncol(draws)))
}

# The standard deviations of each of reported_terms(), and then its correlations.
covariance_columns <- function(model, draws, shapes = FALSE) {
  roots <- covariance_roots(model, draws)
  do.call(cbind, lapply(reported_terms(model$design, shapes), function(term) {
    root <- roots[[term$k]][, term$places, , drop = FALSE]
    product <- function(a, b) rowSums(root[, a, , drop = FALSE] * root[, b, , drop = FALSE])
    sd <- sqrt(do.call(cbind, lapply(seq_len(ncol(root)), function(j) product(j, j))))
    own <- model$design$groups$terms[[term$k]]
    if (is_shaped(own) && term$places[1] == 1 && is_pivoted(model$spec$joint)) {
      return(median_sd(roots[[term$k]], model, own, draws))
    }
    pairs <- correlated_pairs(term$sizes)
    cbind(sd, do.call(cbind, Map(function(a, b) product(a, b) / (sd[, a] * sd[, b]), pairs[, 1], pairs[, 2])))
  }))
}

# A row for each of those columns: its `group`, its effects `first` and `second`, and its `column` name.
covariance_labels <- function(design, shapes = FALSE) {
  do.call(rbind, lapply(reported_terms(design, shapes), function(term) {
    pairs <- correlated_pairs(term$sizes)
    plain <- sub("^[(](Intercept)[)]$", "\\1", term$columns)
    prefix <- paste0("_", term$name, "__")
    data.frame(
      group = term$name, first = term$columns[c(seq_along(plain), pairs[, 1])],
      second = term$columns[c(rep(NA_integer_, length(plain)), pairs[, 2])],
      column = c(paste0("sd", prefix, plain), sprintf("cor%s%s__%s", prefix, plain[pairs[, 1]], plain[pairs[, 2]]))
    )
  }))
}

# Their places among the fit's columns, for the `k`th quantile.
covariance_positions <- function(model, k) {
  count <- nrow(covariance_labels(model$design))
  (if (likelihood_of(model)$apart) k * length(model$columns) else length(column_names(model))) - count + seq_len(count)
}

# One job's `kept`, whose layout is that of Rust's `groups/kept.rs`: the count of draws, their stride, the sums of
# `size` effects and of so many `scores`, and some draws of the effects.
kept_head <- function(model) {
  size <- sum(lengths(lapply(model$spec$groups$terms, `[[`, "effects")))
  list(size = size, scores = model$rows * model$spec$groups$scores)
}

# The means over all draws of the `k`th quantile, of the values at these `places` after the count and stride.
kept_means <- function(model, k, places) {
  jobs <- quantile_jobs(model, k)
  Reduce(`+`, lapply(jobs, function(job) job$kept[2 + places] / job$kept[1])) / length(jobs)
}

# Each row's mean score, with a column for each predictor: the location, and in a joint fit the log spread and the skew.
mean_scores <- function(model, k) {
  head <- kept_head(model)
  matrix(kept_means(model, k, head$size + seq_len(head$scores)), model$rows)
}

# A draw of a term's effects, as a matrix of levels by columns, from Rust's `values`.
as_effects <- function(values, term) {
  values <- matrix(values, nrow(term$effects))
  effects <- tcrossprod(values, term$standard)
  if (is.null(term$far)) effects else effects + term$far$groups * tcrossprod(values, term$far$standard)
}

# The draws of the `k`th quantile that have their effects, up to `most` for each chain: their `index` among the
# pooled draws, the `inner` draws, and each term's `effects`, as an array of draws by levels by columns.
kept_draws <- function(model, k, most = Inf) {
  head <- kept_head(model)
  jobs <- quantile_jobs(model, k)
  count <- jobs[[1]]$kept[1]
  stride <- jobs[[1]]$kept[2]
  picked <- spaced(ceiling(count / stride), max(most, 1)) - 1
  effects <- Map(function(term, places) {
    found <- array(0, c(length(picked) * length(jobs), nrow(term$effects), nrow(term$standard)))
    for (chain in seq_along(jobs)) for (s in seq_along(picked)) {
      values <- jobs[[chain]]$kept[2 + head$size * (picked[s] + 1) + head$scores + places]
      found[(chain - 1) * length(picked) + s, , ] <- as_effects(values, term)
    }
    found
  }, model$spec$groups$terms, effect_places(model$spec$groups$terms))
  inner <- do.call(rbind, lapply(jobs, function(job) job$inner[1 + stride * picked, , drop = FALSE]))
  index <- as.vector(outer(1 + stride * picked, count * (seq_along(jobs) - 1), "+"))
  list(index = index, inner = inner, effects = effects)
}

# The posterior means, in the same form as one draw.
mean_draw <- function(model, k) {
  effects <- Map(function(term, places) {
    array(as_effects(kept_means(model, k, places), term), c(1, nrow(term$effects), nrow(term$standard)))
  }, model$spec$groups$terms, effect_places(model$spec$groups$terms))
  list(effects = effects)
}

# Each job also has its state, which is a few numbers for each row.
check_kept_size <- function(model, run) {
  each <- kept_head(model)$size * min(model$spec$groups$most_kept, run$n) +
    (8 + 6 * (model$spec$groups$scores - 1) * length(model$spec$groups$terms)) * model$rows
  check_size(each * run$chains * length(job_quantiles(model)), "The groups' effects", "Run fewer chains or quantiles.")
}
