# Under the joint likelihood a group has a spread and a skew of its own. They are two more effects of its term, which
# come after those of the term's columns.

shape_parts <- c("spread", "skew")

# Whether the shapes leave an end where it is, and not the median.
is_pivoted <- function(joint) any(joint$shaping$pivot != 0)

is_shaped <- function(term) isTRUE(term[["shaped"]])

# Marks as `shaped` each term that has an intercept. If `scale` was given, only those that it repeats as `(1 | g)` are,
# and they take the place of its term, whose results they have `shown`.
with_shapes <- function(design) {
  terms <- design$groups$terms
  names <- vapply(terms, factor_key, "")
  plain_spread <- vapply(terms, function(term) term$spread && identical(term$columns, "(Intercept)"), NA)
  shaped <- vapply(terms, function(term) !term$spread && "(Intercept)" %in% term$columns, NA)
  if (!is.null(design$spread)) shaped <- shaped & names %in% names[plain_spread]
  terms[shaped] <- lapply(terms[shaped], c, shaped = TRUE, shown = !is.null(design$spread))
  design$groups$terms <- terms[!(plain_spread & names %in% names[shaped])]
  design
}

# What each of a term's effects adds to.
effect_parts <- function(term) {
  c(rep(if (term$spread) "spread" else "location", length(term$columns)), if (is_shaped(term)) shape_parts)
}

# The effects as results show them. Those on the spread and the skew have names of their own, and appear if `scale`
# names them or `shapes` are wanted. Each has its term's number `k`, its `places` among that one's effects, its
# `columns` and `levels`, and the `sizes` of its blocks.
reported_terms <- function(design, shapes = FALSE) {
  terms <- design$groups$terms
  own <- lapply(seq_along(terms), function(k) {
    term <- terms[[k]]
    list(
      k = k, name = paste0(term$name, if (term$spread) ".scale"), places = seq_along(term$columns),
      columns = term$columns, levels = term$levels, sizes = block_sizes(term)
    )
  })
  views <- function(suffix, after, chosen) {
    lapply(own[chosen], function(term) {
      changed <- list(paste0(term$name, suffix), length(term$places) + after, "(Intercept)", 1)
      replace(term, c("name", "places", "columns", "sizes"), changed)
    })
  }
  all <- shapes & vapply(terms, is_shaped, NA)
  c(own, views(".scale", 1, all | vapply(terms, function(term) isTRUE(term[["shown"]]), NA)), views(".skew", 2, all))
}

# The `root` of the other effects' covariance, as an array of draws by effects by independent parts, with the skew and
# the log spread put first. `draws` has their parameters; see Rust's `prior/effects.rs`.
with_shape_root <- function(root, draws, least) {
  full <- array(0, dim(root) + c(0, 2, 2))
  full[, -(1:2), -(1:2)] <- root
  count <- (ncol(draws) - 3) / 2
  for (j in seq_len(count)) for (k in 1:2) full[, k, ] <- full[, k, ] + draws[, 2 * (j - 1) + k] * full[, 2 + j, ]
  own <- draws[, 2 * count + 1:3, drop = FALSE]
  full[, 1:2, 1:2] <- cbind(sqrt(own[, 1]^2 + least[1]^2), 0, own[, 2], sqrt(own[, 3]^2 + least[2]^2))
  full
}

# What a log `spread` and a `skew` add to the median of an average row, in the response's units. They are matrices with
# a row for each draw of the `sizes` of the slopes.
median_shifts <- function(joint, sizes, spread, skew) {
  shaping <- joint$shaping
  range <- 0
  pivot <- 0
  for (k in seq_along(joint$knots)) {
    tilted <- sizes[, k] * exp(skew * shaping$loadings[k])
    range <- range + shaping$spans[k] * tilted
    pivot <- pivot + shaping$pivot[k] * tilted
  }
  tilted <- exp(spread) * pivot / range * drop(sizes %*% shaping$spans)
  joint$mean_scale * (1 - shaping$least) * (drop(sizes %*% shaping$pivot) - tilted)
}

# The `effects` of a shaped term, an array of draws by groups by effects, with its intercept's as that on the median.
# Otherwise it is on the pivot.
at_median <- function(effects, model, term, inner) {
  joint <- model$spec$joint
  if (!is_shaped(term) || !is_pivoted(joint)) return(effects)
  own <- function(j) matrix(effects[, , j], nrow(effects))
  sizes <- exp(inner[, length(model$coefficients) + seq_along(joint$knots), drop = FALSE])
  effects[, , 1] <- own(1) + median_shifts(joint, sizes, own(2), own(3))
  effects
}

# The standard deviation of that effect at each of the `inner` draws, from the covariance's `root`. The three parts are
# integrated by Gauss and Hermite's rule with five nodes.
median_sd <- function(root, model, term, inner) {
  nodes <- c(-2.856970, -1.355626, 0, 1.355626, 2.856970)
  weights <- c(0.01125741, 0.2220759, 0.5333333, 0.2220759, 0.01125741)
  weights <- as.vector(weights %o% weights %o% weights)
  nodes <- as.matrix(expand.grid(nodes, nodes, nodes))
  by_blocks(nrow(root), 2000, function(s) {
    effects <- lapply(1:3, function(j) tcrossprod(matrix(root[s, j, 1:3], length(s)), nodes))
    effects <- at_median(array(unlist(effects), c(length(s), nrow(nodes), 3)), model, term, inner[s, , drop = FALSE])
    effects <- matrix(effects[, , 1], length(s))
    sqrt((effects - drop(effects %*% weights))^2 %*% weights)
  })
}
