# Satterthwaite's degrees of freedom for a sandwich.
#
# A contrast's variance is noisy in two ways, whose reciprocal degrees of freedom add. Its curvature is a sum of shares,
# one for each row near the fit or for each cluster, and has 1 / sum(shares^2). Without clusters, the middle is a sum of
# terms a^2 psi^2, where a is a row's pull on the contrast, and psi^2 varies unless tau is a half. Unexplained numbers
# are round choices.

# What contrast_df() needs of the `parts` from sandwich_parts(): the few rows that can matter, in two samples.
sandwich_noise <- function(parts, cluster = NULL) {
  x <- parts$x
  tau <- parts$tau
  inverse <- backsolve(parts$curvature, diag(ncol(x)))
  whitened <- function(rows) x[rows, , drop = FALSE] %*% inverse
  # No share exceeds its row's leverage on the curvature, so those left out cost a contrast under 1 / 100 in all.
  leverages <- parts$densities * row_lengths(x[parts$near, , drop = FALSE], inverse)^2
  cluster <- cluster[parts$near]
  near <- if (is.null(cluster)) telling_rows(leverages, 0.01, ncol(x)) else
    list(rows = which(ave(leverages, cluster, FUN = sum) > 0.01 & parts$densities > 0), counts = 1)
  far <- telling_rows(parts$leverages, min(tau, 1 - tau) / 30, ncol(x))
  middle <- parts$middle %*% inverse
  list(
    inverse = inverse, middle = crossprod(middle), tau = tau, cluster = cluster[near$rows],
    near = sqrt(parts$densities[near$rows] * sqrt(near$counts)) * whitened(parts$near[near$rows]),
    far = parts$weights[far$rows] * far$counts^0.25 * whitened(far$rows), unshrunk = 1 - parts$shrinkage[far$rows],
    model = crossprod(parts$design %*% inverse) / (tau * (1 - tau))
  )
}

# The `rows` whose leverage is over `least`. If they are many, a sample by leverage, with the `counts` that each stands
# for.
telling_rows <- function(leverages, least, columns) {
  rows <- which(leverages > least)
  most <- max(1000, 10 * columns)
  if (length(rows) <= most) return(list(rows = rows, counts = 1))
  chances <- pmin.int(leverages[rows] * most / sum(leverages[rows]), 1)
  picked <- scattered(length(rows)) < chances
  list(rows = rows[picked], counts = 1 / chances[picked])
}

# With a column for each row of `contrasts`: each near row's share of its variance through the `curvature`, and each far
# row's through the `middle`.
variance_shares <- function(noise, contrasts) {
  pull <- crossprod(noise$inverse, t(contrasts))
  pull <- pull / rep(sqrt(colSums(pull * (noise$middle %*% pull))), each = nrow(pull))
  # A contrast of nothing has no shares.
  pull[is.nan(pull)] <- 0
  plain <- pull / rep(sqrt(pmax.int(colSums(pull * (noise$model %*% pull)), 1e-300)), each = nrow(pull))
  list(curvature = (noise$near %*% pull) * (noise$near %*% (noise$middle %*% pull)), middle = (noise$far %*% plain)^2)
}

# For each row of `contrasts`: its degrees of freedom, and the effective number of rows or clusters on which it rests.
# The `most` of `noise` is the degrees of freedom where none of those stands out.
contrast_noise <- function(noise, contrasts) {
  bounded <- function(df) pmin.int(pmax.int(df, 1), noise$most)
  by_blocks(nrow(contrasts), 10 * (nrow(noise$near) + nrow(noise$far) + ncol(contrasts)), function(i) {
    shares <- variance_shares(noise, contrasts[i, , drop = FALSE])
    if (is.null(noise$cluster)) {
      return(cbind(bounded(1 / (1 / noise$most + row_noise(noise, shares))), 1 / colSums(shares$middle^2)))
    }
    clusters <- 1 / colSums(rowsum(shares$curvature, noise$cluster, reorder = FALSE)^2)
    cbind(bounded(clusters * noise$most / (noise$most + 1)), clusters)
  })
}

# What the rows' `shares` add to the reciprocal degrees of freedom.
row_noise <- function(noise, shares) {
  colSums(shares$curvature^2) + colSums(noise$unshrunk * shares$middle^2) * score_kurtosis(noise$tau) / 2
}

# The variance of psi^2 over its squared mean.
score_kurtosis <- function(tau) (1 - 2 * tau)^2 / (tau * (1 - tau))

# The degrees of freedom of each row of `x` times the coefficients. `estimate` is from estimates(). Without a sandwich's
# `noise`, they are a mean of the coefficients' own.
contrast_df <- function(estimate, x) {
  if (!is.null(estimate$noise)) return(contrast_noise(estimate$noise, x)[, 1])
  if (max(estimate$each_df) == estimate$df) return(rep(estimate$df, nrow(x)))
  variances <- t(x)^2 * estimate_errors(estimate)^2
  colSums(variances) / colSums(variances / estimate$each_df)
}

# Those of the Wishart distribution that has as much noise as the covariance of these `contrasts`, which are whitened
# (Pustejovsky and Tipton 2018). For one contrast they are contrast_df()'s.
hotelling_df <- function(estimate, contrasts) {
  count <- nrow(contrasts)
  noise <- estimate$noise
  if (is.null(noise)) return(choose(count + 1, 2) / sum(1 / contrast_df(estimate, contrasts)))
  shares <- lapply(variance_shares(noise, contrasts), function(shares) as.matrix(rowSums(shares)))
  max(1 / (1 / noise$most + row_noise(noise, shares) / choose(count + 1, 2)), 1)
}
