# How far a prior moves each posterior mean, in posterior standard deviations.
#
# `prior` is a normal one on the first columns of `draws`, as normal_rows() gives it, and `slope` is the
# gradient of any other part of the log prior. The posterior is taken as normal and the prior is divided
# out. Where the prior supplies nearly all the precision, the result is a lower bound.
prior_pull <- function(draws, prior, slope = 0) {
  root <- cbind(prior$root, matrix(0, nrow(prior$root), ncol(draws) - ncol(prior$root)))
  gradient <- drop(crossprod(root, prior$target - root %*% colMeans(draws))) + slope
  spread <- draws_root(draws)
  shares <- eigen(tcrossprod(tcrossprod(spread, root)), symmetric = TRUE)
  step <- shares$vectors %*% (crossprod(shares$vectors, spread %*% gradient) / pmax(1 - shares$values, 0.1))
  abs(drop(crossprod(spread, step))) / pmax(sqrt(colSums(spread^2)), 1e-300)
}
