# How far a prior moves each posterior mean, in posterior standard deviations.
#
# `prior` is a normal one on the first columns of `draws`, as normal_rows() gives it, and `slope` is the
# gradient of any other part of the log prior. The posterior is taken as normal and the prior is divided
# out. Where the prior supplies nearly all the precision, the result is a lower bound. "Nearly" is 90%, a round choice.
prior_pull <- function(draws, prior, slope = 0) {
  root <- cbind(prior$root, matrix(0, nrow(prior$root), ncol(draws) - ncol(prior$root)))
  gradient <- drop(crossprod(root, prior$target - root %*% colMeans(draws))) + slope
  spread <- draws_root(draws)
  abs(prior_moves(spread, root, gradient)) / pmax(sqrt(colSums(spread^2)), 1e-300)
}

# The moves themselves. `spread` is from draws_root(), and the log prior has this `root` and `gradient`.
prior_moves <- function(spread, root, gradient) {
  shares <- eigen(tcrossprod(tcrossprod(spread, root)), symmetric = TRUE)
  step <- shares$vectors %*% (crossprod(shares$vectors, spread %*% gradient) / pmax(1 - shares$values, 0.1))
  drop(crossprod(spread, step))
}

# The same for a joint fit. Its prior is kept in the coordinates of its basis, and acts on one quantile's coefficients.
joint_prior_pull <- function(model) {
  joint <- model$spec$joint
  root <- t(backsolve(joint$basis$location, t(joint$prior$root), transpose = TRUE))
  prior <- list(root = root, target = joint$prior$target + drop(root %*% joint$basis$centre))
  prior_pull(joint_coefficients(model, inner_draws(model), pt(joint$prior_at, 4)), prior)
}
