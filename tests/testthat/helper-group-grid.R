# The likelihood of a model with one random intercept, with each group's effect integrated on a grid.

# `row(i, level)` is row i's log likelihood where the intercept and its group's effect sum to `level`. That is a matrix
# with a row for each of `count` points of the other parameters. The standard deviation has the half-t prior of
# ?"bqr-groups", on the scale `unit`. Intercepts lie within `reach` of `centre`.
# Returns the `nodes` (intercept and sd), and the `log_mass` of each point (rows) and node (columns).
integrate_groups <- function(row, groups, count, unit, centre, reach) {
  step <- reach / 72
  # A group that is all censored, or all alike, leaves its effect unbounded. So both grids reach far out, in steps that
  # grow, and the end cells reach to infinity.
  k <- -120:120
  levels <- centre + step * (k + sign(k) * pmax(abs(k) - 72, 0)^3 / 500)
  u <- (1:24 - 0.5) * asinh(60) / 24
  nodes <- expand.grid(intercept = centre + 3 * step * (-24:24), sd = reach / 6 * sinh(u))
  edges <- c(-Inf, levels[-1] - diff(levels) / 2, Inf)
  chances <- diff(pnorm(outer(edges, nodes$intercept, "-") / rep(nodes$sd, each = length(edges))))
  level <- matrix(levels, count, length(levels), byrow = TRUE)
  total <- Reduce(`+`, lapply(split(seq_along(groups), groups), function(rows) {
    log(exp(Reduce(`+`, lapply(rows, row, level))) %*% chances + 1e-300)
  }))
  prior <- dt(nodes$sd / unit, 3, log = TRUE) + rep(log(cosh(u)), each = 49)
  list(nodes = nodes, log_mass = total + rep(prior, each = count))
}

# The scale of that prior is a robust spread of a pilot's residuals.
group_sd_unit <- function(fit) attr(fit, "quantmc")$spec$groups$terms[[1]]$standard[1]
