# The exact distributions that plots lay over the draws, where a model has one.

# The density of one or two `columns` at the rows of `at`, or NULL if it is not known. In two
# dimensions it is up to a constant.
true_density <- function(model, columns, at) {
  spec <- model$spec
  at <- as.matrix(at)
  single <- length(columns) == 1
  switch(spec$kind,
    walk = , hastings = , nuts = , hmc = , slice = , tempering = , independent =
      sampled_density(spec, columns, at, length(model$columns)),
    ar1 = if (abs(spec$theta) < 1) dnorm(at[, 1], 0, spec$sigma / sqrt(1 - spec$theta^2)),
    binorm = {
      covariance <- outer(spec$sd, spec$sd) * matrix(c(1, spec$rho, spec$rho, 1), 2)
      normal_marginal(list(centre = spec$mean, factor = t(chol(covariance))), columns, at)
    },
    linear = if (single) linear_marginal(spec, columns, at[, 1])
  )
}

sampled_density <- function(spec, columns, at, size) {
  target <- spec$target
  bounded <- any(is.finite(c(spec$lower, spec$upper)))
  whole <- length(unique(columns)) == size
  own <- inherits(target, "quantmc_callback")
  if (!whole && (own || bounded)) return(NULL)
  inside <- if (bounded) colSums(t(at) < spec$lower[columns] | t(at) > spec$upper[columns]) == 0 else TRUE
  points <- at[inside, , drop = FALSE]
  heights <- numeric(nrow(at))
  heights[inside] <- if (own) callback_heights(target, columns, points) else builtin_density(target, columns, points)
  if ((own || bounded) && length(columns) == 1) heights / sum(heights[is.finite(heights)]) / diff(at[1:2]) else heights
}

builtin_density <- function(target, columns, at) {
  switch(target$kind,
    t = dt(at[, 1], target$df),
    beta = dbeta(at[, 1], target$a, target$b),
    gamma = dgamma(at[, 1], target$shape, target$rate),
    mixture = matrix(sapply(target$components, normal_marginal, columns, at), nrow(at)) %*% target$weights
  )
}

callback_heights <- function(target, columns, at) {
  value_at <- prober(target)
  logs <- with_stream(apply(at, 1, function(x) value_at(x[order(columns)])), 1)
  logs[!is.finite(logs)] <- -Inf
  exp(logs - max(logs, -largest_magnitude))
}

normal_marginal <- function(frame, columns, at) {
  root <- triangle(t(frame$factor[columns, , drop = FALSE]))
  if (any(diag(root) == 0)) return(numeric(nrow(at)))
  z <- backsolve(root, t(at) - frame$centre[columns], transpose = TRUE)
  exp(colSums(dnorm(z, log = TRUE))) / abs(prod(diag(root)))
}

# Each coefficient is Student's t, and the variance is inverse gamma.
linear_marginal <- function(spec, column, at) {
  df <- spec$residual_df - 2
  if (column > length(spec$centre)) return(dgamma(1 / at, df / 2, spec$residual_squares / 2) / at^2)
  scale <- sqrt(sum(spec$factor[column, ]^2) * spec$residual_squares / df)
  dt((at - spec$centre[column]) / scale, df) / scale
}

state_values <- function(model) {
  spec <- model$spec
  switch(spec$kind, markov = seq_len(nrow(spec$matrix)), discrete = model[["values"]] %||% seq_along(spec$weights))
}

true_probabilities <- function(model) {
  spec <- model$spec
  switch(spec$kind,
    discrete = spec$weights / sum(spec$weights),
    markov = if (length(closed_classes(spec$matrix > 0)) == 1) stationary(spec$matrix)
  )
}
