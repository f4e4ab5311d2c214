# The first steps of a chain in two dimensions.

plot_path <- function(fit, columns, steps, user) {
  if (length(columns) < 2) abort("A path needs two `parameters`. For one, use `type = \"trace\"`.")
  columns <- columns[1:2]
  model <- model_of(fit)
  draws <- chain_matrices(fit, columns)[[1]]
  path <- utils::head(draws, steps + 1)
  cloud <- spaced_rows(draws, 2000)
  rejected <- rejected_moves(fit, columns, iterations(fit)[c(1, nrow(path))])
  leaps <- leapfrog_paths(model, columns, nrow(path))
  everything <- rbind(path, cloud, leaps, rejected[, 3:4, drop = FALSE])
  new_panel(everything[, 1], everything[, 2], user, xlab = colnames(draws)[1], ylab = colnames(draws)[2])
  if (!draw_contours(model, columns)) points(cloud, pch = 16, cex = 0.4, col = "grey80")
  colours <- colours_for(2)
  if (!is.null(rejected)) {
    # Many rays would bury the path.
    few <- nrow(rejected) <= 30
    if (few && is.null(leaps)) {
      segments(rejected[, 1], rejected[, 2], rejected[, 3], rejected[, 4], lty = 3, col = faint(colours[2], 0.6))
    }
    points(rejected[, 3:4, drop = FALSE], pch = 4, cex = if (few) 1 else 0.7, col = colours[2])
  }
  colours[1] <- own_colours(user, 1)
  if (is.null(leaps)) styled(lines, user, path, type = path_style(model, columns), col = colours[1], lwd = 1.5) else
    styled(lines, user, leaps, type = "o", pch = 16, cex = 0.3, col = faint(colours[1], 0.6))
  styled(points, user, path, pch = 16, cex = 0.7, col = colours[1], .takes = c("pch", "cex"))
  points(path[1, , drop = FALSE], pch = 21, cex = 1.6, bg = "white", col = colours[1], lwd = 2)
}

# A staircase if the two columns are updated one after the other, and else straight lines.
path_style <- function(model, columns) {
  spec <- model$spec
  columns <- spec[["stored"]][columns] %||% columns
  block <- switch(spec$kind,
    binorm = , normal = , slice = columns,
    blocks = if (!spec$random_scan) findInterval(columns, vapply(spec$blocks, function(b) b$range[1], 0))
  )
  if (is.null(block) || model$run$thin > 1 || block[1] == block[2]) "l" else if (block[1] < block[2]) "s" else "S"
}

# From and to, for the first chain's rejections within the span of iterations.
rejected_moves <- function(fit, columns, span) {
  model <- model_of(fit)
  if (!model$run$record) return(NULL)
  moves <- proposals(fit)
  shown <- moves$chain == 1 & !moves$accepted & moves$iteration > span[1] & moves$iteration <= span[2]
  as.matrix(moves[shown, 2 + c(columns, length(model$columns) + columns)])
}

# The contours within which a normal would have 25%, 50%, 75%, 95% and 99% of its mass.
draw_contours <- function(model, columns) {
  edges <- par("usr")
  x <- seq(edges[1], edges[2], length.out = 80)
  y <- seq(edges[3], edges[4], length.out = 80)
  heights <- true_density(model, columns, as.matrix(expand.grid(x, y)))
  known <- length(unique(heights)) > 2 && all(is.finite(heights))
  if (known) {
    levels <- c(0.75, 0.5, 0.25, 0.05, 0.01)
    contour(x, y, matrix(heights / max(heights), 80), levels = levels, drawlabels = FALSE, add = TRUE, col = "grey60")
  }
  known
}
