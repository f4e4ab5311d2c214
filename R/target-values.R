# A target's log density at given points, and coordinates in which its parameters have no bounds.

# At each row of `points`. A built-in target's is normalised. NA stands for a failure.
log_target <- function(target, points) {
  if (inherits(target, "quantmc_callback")) return(apply(points, 1, prober(target)))
  values <- program_values(target, points)
  if (target$kind == "trace") values else values + builtin_offset(target)
}

# What Rust leaves out of a built-in log density.
builtin_offset <- function(target) {
  at <- t(if (target$kind == "mixture") target$components[[1]]$centre else switch(target$kind,
    t = 0, beta = target$a / (target$a + target$b), gamma = target$shape / target$rate
  ))
  log(as.vector(builtin_density(target, seq_along(at), at))) - program_values(target, at)
}

# Rows of points, with each column as the log of its distance to one of the `bounds`, or its logit between two.
unbounded <- function(x, bounds) {
  distance <- function(gaps, bound) t(log(replace(gaps, is.infinite(bound), 1)))
  free <- is.infinite(bounds$lower) & is.infinite(bounds$upper)
  u <- distance(t(x) - bounds$lower, bounds$lower) - distance(bounds$upper - t(x), bounds$upper)
  u[, free] <- x[, free]
  u
}

# The inverse, with the log of its Jacobian as an attribute.
bounded <- function(u, bounds) {
  jacobian <- 0
  for (j in which(is.finite(bounds$lower) | is.finite(bounds$upper))) {
    ends <- c(bounds$lower[j], bounds$upper[j])
    side <- is.finite(ends[1]) - is.finite(ends[2])
    jacobian <- jacobian + if (side == 0) log(diff(ends)) + dlogis(u[, j], log = TRUE) else side * u[, j]
    u[, j] <- if (side == 0) ends[1] + diff(ends) * plogis(u[, j]) else
      ends[is.finite(ends)] + side * exp(side * u[, j])
  }
  structure(u, log_jacobian = jacobian)
}
