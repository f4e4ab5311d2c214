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
    size <- ncol(term$standard)
    own <- draws[, places, drop = FALSE]
    pairs <- correlated_pairs(term$sizes)
    root <- array(0, c(nrow(own), size, size))
    for (j in seq_len(size)) {
      earlier <- which(pairs[, 2] == j)
      row <- cbind(sinh(own[, size + earlier, drop = FALSE]), 1)
      row <- row * exp(own[, j]) / sqrt(rowSums(row^2))
      parts <- c(pairs[earlier, 1], j)
      for (i in which(term$standard[, j] != 0)) root[, i, parts] <- root[, i, parts] + term$standard[i, j] * row
    }
    root
  }, terms, covariance_places(terms, ncol(draws)))
}

# Each term's standard deviations, and then its correlations.
covariance_columns <- function(model, draws) {
  do.call(cbind, Map(function(root, term) {
    product <- function(a, b) rowSums(root[, a, , drop = FALSE] * root[, b, , drop = FALSE])
    sd <- sqrt(do.call(cbind, lapply(seq_len(ncol(root)), function(j) product(j, j))))
    pairs <- correlated_pairs(term$sizes)
    cbind(sd, do.call(cbind, Map(function(a, b) product(a, b) / (sd[, a] * sd[, b]), pairs[, 1], pairs[, 2])))
  }, covariance_roots(model, draws), model$spec$groups$terms))
}

# A row for each of those columns: its `group`, its effects `first` and `second`, and its `column` name.
covariance_labels <- function(design) {
  do.call(rbind, lapply(design$groups$terms, function(term) {
    pairs <- correlated_pairs(lengths(lapply(term$blocks, `[[`, "columns")))
    plain <- sub("^[(](Intercept)[)]$", "\\1", term$columns)
    prefix <- paste0("_", term_name(term), "__")
    data.frame(
      group = term_name(term), first = term$columns[c(seq_along(plain), pairs[, 1])],
      second = term$columns[c(rep(NA_integer_, length(plain)), pairs[, 2])],
      column = c(paste0("sd", prefix, plain), sprintf("cor%s%s__%s", prefix, plain[pairs[, 1]], plain[pairs[, 2]]))
    )
  }))
}

# Their places among the fit's columns, for the `k`th quantile.
covariance_positions <- function(model, k) {
  count <- nrow(covariance_labels(model$design))
  (if (is_joint(model)) length(column_names(model)) else k * length(model$columns)) - count + seq_len(count)
}

# One job's `kept`, whose layout is that of Rust's `groups/kept.rs`: the count of draws, their stride, the sums of
# `size` effects and of so many `scores`, and some draws of the effects.
kept_head <- function(model) {
  size <- sum(lengths(lapply(model$spec$groups$terms, `[[`, "effects")))
  list(size = size, scores = if (is_joint(model)) 0 else model$rows)
}

# The means over all draws of the `k`th quantile, of the values at these `places` after the count and stride.
kept_means <- function(model, k, places) {
  jobs <- quantile_jobs(model, k)
  Reduce(`+`, lapply(jobs, function(job) job$kept[2 + places] / job$kept[1])) / length(jobs)
}

mean_scores <- function(model, k) kept_means(model, k, kept_head(model)$size + seq_len(model$rows))

# The draws of the `k`th quantile that have their effects, up to `most` for each chain: their `index` among the
# pooled draws, the `inner` draws, and each term's `effects`, as an array of draws by levels by columns.
kept_draws <- function(model, k, most = Inf) {
  head <- kept_head(model)
  jobs <- quantile_jobs(model, k)
  count <- jobs[[1]]$kept[1]
  stride <- jobs[[1]]$kept[2]
  picked <- spaced(ceiling(count / stride), max(most, 1)) - 1
  effects <- Map(function(term, places) {
    found <- array(0, c(length(picked) * length(jobs), dim(term$effects)))
    for (chain in seq_along(jobs)) for (s in seq_along(picked)) {
      standard <- matrix(jobs[[chain]]$kept[2 + head$size * (picked[s] + 1) + head$scores + places], ncol(found))
      found[(chain - 1) * length(picked) + s, , ] <- tcrossprod(standard, term$standard)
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
    array(tcrossprod(matrix(kept_means(model, k, places), nrow(term$effects)), term$standard), c(1, dim(term$effects)))
  }, model$spec$groups$terms, effect_places(model$spec$groups$terms))
  list(inner = t(colMeans(do.call(rbind, lapply(quantile_jobs(model, k), `[[`, "inner")))), effects = effects)
}

# Each job also has its state, which is a few numbers for each row.
check_kept_size <- function(model, run) {
  each <- kept_head(model)$size * min(model$spec$groups$most_kept, run$n) + 8 * model$rows
  check_size(each * run$chains * length(job_quantiles(model)), "The groups' effects", "Run fewer chains or quantiles.")
}
