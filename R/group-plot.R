# Plots of a grouped fit: the groups' effects, and each group's fitted quantiles.

#' @rdname ranef.bqr
#' @export
plot.ranef.bqr <- function(x, ...) {
  user <- list(...)
  table <- as.data.frame(x)
  panels <- unique(table[c("grpvar", "term")])
  xlab <- paste("Effect, with", percent(attr(x, "level")), "interval")
  in_panels(nrow(panels), user = user, function(k) {
    # A factor's panels share the order of its first effect, so that correlations show.
    sorted <- order(x[[panels$grpvar[k]]][[1]])
    rows <- table[table$grpvar == panels$grpvar[k] & table$term == panels$term[k], ][sorted, ]
    rows <- spaced_rows(rows, 1000)
    at <- seq_len(nrow(rows))
    few <- length(at) <= 40
    new_panel(c(rows$lower, rows$upper), range(at) + c(-0.5, 0.5), user, xlab = xlab, yaxt = "n",
              ylab = if (few) "" else "Groups, in order", main = paste(panels$term[k], "|", panels$grpvar[k]))
    if (few) axis(2, at, rows$grp, las = 1, tick = FALSE, cex.axis = 0.7, line = -0.6)
    abline(v = 0, col = "grey70")
    colour <- own_colours(user, 1)
    segments(rows$lower, at, rows$upper, at, col = faint(colour, if (few) 1 else 0.4))
    styled_points(user, rows$condval, at, pch = 16, cex = if (few) 0.9 else 0.4, col = colour)
  })
  invisible(x)
}

# A panel for each of the `chosen` levels of the factor with the most, or for up to 18 that span its effects.
plot_groups <- function(fit, against, chosen, user) {
  model <- grouped_model(fit)
  terms <- model$design$groups$terms
  k <- which.max(lengths(lapply(terms, `[[`, "levels")))
  levels <- terms[[k]]$levels
  shown <- if (is.null(chosen)) {
    sort(order(mean_draw(model, 1)$effects[[k]][1, , 1])[spaced(length(levels), 18)])
  } else {
    check_selection(if (is.atomic(chosen)) as.character(chosen) else chosen, "groups", levels)
  }
  curves <- quantile_curves(fit, against)
  codes <- match(group_labels(terms[[k]], model$design$frame), levels)
  fitted <- fitted_matrix(fit)
  colours <- own_colours(user, length(model$tau), ramp_for)
  layout <- list(mfrow = grDevices::n2mfrow(min(length(shown), 20), 2), mar = c(2.7, 2.7, 1.5, 0.4))
  seen <- codes %in% shown
  in_panels(length(shown), user = utils::modifyList(layout, user), function(panel) {
    own <- which(codes == shown[panel])
    own <- own[order(curves$x[own])]
    new_panel(curves$x[seen], c(curves$y[seen], fitted[seen, ]), user, xlab = curves$name, ylab = curves$label,
              main = levels[shown[panel]], mgp = c(1.6, 0.5, 0))
    if (curves$name != "Row") matlines(curves$grid, curves$values, lty = 3, col = "grey60")
    styled_points(user, curves$x[own], curves$y[own], pch = 16, cex = 0.8, col = "grey30")
    matlines(curves$x[own], fitted[own, , drop = FALSE], type = if (length(own) > 1) "l" else "p", pch = 3,
             lty = user[["lty"]] %||% 1, lwd = user[["lwd"]] %||% 1.5, col = colours)
  })
}
