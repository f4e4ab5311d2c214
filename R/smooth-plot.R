# Plots of each smooth, and centile charts.

plot_smooths <- function(fit, parameters, level, se, cluster, user) {
  model <- model_of(fit)
  check_supported(model, "smooths")
  smooths <- model$design$smooths
  labels <- vapply(smooths, `[[`, "", "label")
  smooths <- smooths[check_selection(parameters %||% labels, "parameters", labels)]
  uncertainty <- choose_uncertainty(model, se, cluster)
  level <- check_level(level)
  found <- estimates(fit, uncertainty)
  panels <- unlist(lapply(smooths, function(smooth) {
    grid <- smooth_grid(smooth, model)
    values <- lapply(found, smooth_values, smooth, grid$x, colMeans(model$spec$x), uncertainty, level)
    panel <- function(k) c(grid, list(label = smooth$label, tau = model$tau[k], values = values[k]))
    if (grid$kind %in% c("curve", "levels")) list(panel(seq_along(found))) else lapply(spaced(length(found), 9), panel)
  }), recursive = FALSE)
  in_panels(length(panels), user = user, function(k) {
    draw <- switch(panels[[k]]$kind, curve = draw_curve, levels = draw_levels, curves = draw_curves, draw_surface)
    draw(panels[[k]], user)
  })
}

# The `axes` over which to draw a smooth, the data along them, its columns `x` there, and the `kind` of plot. A
# variable past the second is held at its middle, and a number in `by` at 1.
smooth_grid <- function(smooth, model) {
  basis <- smooth$basis
  own <- basis$seen[basis$smooth$term]
  own <- own[order(vapply(own, is.factor, NA))]
  shown <- own[seq_len(min(length(own), if (is.factor(own[[1]])) 1 else 2))]
  every_level <- function(seen) factor(levels(seen), levels(seen), ordered = is.ordered(seen))
  axes <- lapply(shown, function(seen) {
    if (is.factor(seen)) every_level(seen) else seq(seen[1], seen[2], length.out = if (length(shown) == 1) 200 else 50)
  })
  grid <- expand.grid(axes)
  for (name in setdiff(names(basis$seen), names(shown))) {
    seen <- basis$seen[[name]]
    grid[[name]] <- if (is.factor(seen)) {
      every_level(seen)[match(basis$smooth$by.level %||% levels(seen)[1], levels(seen))]
    } else if (name == basis$smooth$by) {
      1
    } else {
      mean(seen)
    }
  }
  raw <- raw_variables(model$design)
  terms <- model$design$terms
  code <- as.list(attr(terms, "predvars")[[match(smooth$term, names(model$design$frame)) + 1]])[-(1:2)]
  data <- lapply(code[match(names(shown), names(basis$seen))], function(one) {
    on_trial(as.double(eval(one, raw, environment(terms)))[weighted_rows(model$design)])
  })
  factors <- vapply(shown, is.factor, NA)
  kind <- if (factors[1]) "levels" else if (length(shown) == 1) "curve" else if (factors[2]) "curves" else "surface"
  list(axes = axes, data = data, x = basis_at(basis, as.list(grid)), kind = kind)
}

# A smooth's estimate and band at the rows `x`. The band allows for the model's overall level, without which that of
# a straight line would pinch to nothing where it crosses zero (Marra and Wood 2012).
smooth_values <- function(estimate, smooth, x, means, uncertainty, level) {
  rows <- matrix(means, nrow(x), length(means), byrow = TRUE)
  rows[, smooth$columns] <- x
  offset <- rep(-sum(means[-smooth$columns] * estimate$mean[-smooth$columns]), nrow(x))
  ends <- linear_intervals(estimate, uncertainty, level, list(x = rows, offset = offset))
  cbind(drop(rows %*% estimate$mean) + offset, ends)
}

draw_curve <- function(panel, user) {
  x <- panel$axes[[1]]
  colours <- own_colours(user, length(panel$tau), ramp_for)
  new_panel(x, unlist(panel$values), user, xlab = names(panel$axes), ylab = panel$label)
  abline(h = 0, col = "grey80")
  shade <- function(values, colour) band(x, values[, 2], values[, 3], colour)
  if (length(colours) <= 5) Map(shade, panel$values, colours)
  styled(matlines, user, x, vapply(panel$values, function(values) values[, 1], x), lty = 1, lwd = 2, col = colours)
  seen <- panel$data[[1]]
  if (length(seen) > 0) rug(seen[spaced(length(seen), 1000)], col = faint("grey30", 0.5), quiet = TRUE)
  if (length(colours) > 1) tau_legend(panel$tau, user)
}

draw_levels <- function(panel, user) {
  at <- seq_along(panel$axes[[1]])
  colours <- own_colours(user, length(panel$tau), ramp_for)
  limits <- range(at) + c(-0.5, 0.5)
  new_panel(limits, unlist(panel$values), user, xlab = names(panel$axes), ylab = panel$label, xaxt = "n")
  axis(1, at, levels(panel$axes[[1]]))
  abline(h = 0, col = "grey80")
  for (k in seq_along(colours)) {
    x <- at + 0.6 * (k - mean(seq_along(colours))) / length(colours)
    segments(x, panel$values[[k]][, 2], x, panel$values[[k]][, 3], col = colours[k])
    points(x, panel$values[[k]][, 1], pch = 16, col = colours[k])
  }
  if (length(colours) > 1) tau_legend(panel$tau, user)
}

draw_curves <- function(panel, user) {
  curves <- matrix(panel$values[[1]][, 1], length(panel$axes[[1]]))
  title <- tau_labels(panel$tau)
  new_panel(panel$axes[[1]], curves, user, xlab = names(panel$axes)[1], ylab = panel$label, main = title)
  styled(matlines, user, panel$axes[[1]], curves, lty = 1, col = colours_for(ncol(curves)))
}

# Contours, over a shade that is left out where the band holds zero.
draw_surface <- function(panel, user) {
  axes <- panel$axes
  values <- panel$values[[1]]
  title <- paste0(panel$label, ", ", tau_labels(panel$tau))
  new_panel(axes[[1]], axes[[2]], user, xlab = names(axes)[1], ylab = names(axes)[2], main = title)
  sides <- matrix((values[, 2] > 0) - (values[, 3] < 0), length(axes[[1]]))
  image(axes[[1]], axes[[2]], sides, zlim = c(-1, 1), col = c("#CCE3F0", "white", "#F7DFCC"), add = TRUE)
  if (all(lengths(panel$data) > 0)) {
    shown <- spaced(length(panel$data[[1]]), 2000)
    points(panel$data[[1]][shown], panel$data[[2]][shown], pch = 16, cex = 0.3, col = faint("grey30", 0.5))
  }
  heights <- matrix(values[, 1], length(axes[[1]]))
  styled(contour, user, axes[[1]], axes[[2]], heights, add = TRUE, .takes = c("col", "lwd"))
}

# The curves of plot(fit, "fit"), each labelled with its centile.
plot_centiles <- function(fit, against, tau, newdata, user) {
  model <- model_of(fit)
  check_supported(model, "centiles")
  if (supports(model, "other_tau") && length(model$tau) < 3) tau <- tau %||% c(0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97)
  fit <- at_quantiles(fit, tau)
  tau <- model_of(fit)$tau
  curves <- quantile_curves(fit, against, held = newdata)
  values <- sort_rows(curves$values)
  x <- as.double(curves$grid)
  shown <- intersect(spaced(length(curves$y), 10000), curves$alike %||% seq_along(curves$y))
  new_panel(c(curves$grid, curves$grid[length(x)] + 0.06 * diff(range(x))), c(curves$y[shown], values), user,
            xlab = curves$name, ylab = curves$label)
  styled_points(user, curves$x[shown], curves$y[shown], pch = 16, cex = 0.5, col = faint("grey30", 0.35))
  colour <- own_colours(user, 1)
  for (k in seq_len(length(tau) %/% 2)) band(x, values[, k], values[, length(tau) + 1 - k], colour, 0.1)
  styled(matlines, user, x, values, lty = 1, lwd = 1 + (tau == 0.5), col = colour)
  labelled <- spaced(length(tau), 11)
  text(x[length(x)], values[length(x), labelled], signif(100 * tau[labelled], 3), pos = 4, cex = 0.75, xpd = NA)
}
