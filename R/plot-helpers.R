# What all plots share: colours, panels and bands.

# Okabe and Ito's colours, which stay distinct for colour-blind readers, for up to seven.
colours_for <- function(count) {
  distinct <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
  if (count <= length(distinct)) distinct[seq_len(count)] else grDevices::hcl.colors(count + 1)[seq_len(count)]
}

# Colours for ordered quantiles.
ramp_for <- function(count) grDevices::colorRampPalette(c("#0072B2", "#009E73", "#D55E00"))(count)

faint <- function(colour, alpha = 0.2) grDevices::adjustcolor(colour, alpha)

# Opens empty axes over the finite values of `x` and `y`. The user's settings override those in `...`.
new_panel <- function(x, y, user, ...) {
  limits <- function(values) if (any(is.finite(values))) range(values, finite = TRUE) else c(0, 1)
  defaults <- list(x = limits(x), y = limits(y), type = "n", bty = "l", ...)
  explain_errors(do.call(plot.default, utils::modifyList(defaults, user)), "The plot cannot be drawn")
}

# Calls `draw(k)` for each of `count` items, which fill `across` panels each. A single panel keeps the
# user's layout; many run over several pages.
in_panels <- function(count, draw, across = 1) {
  if (count * across > 1) {
    layout <- if (across > 1) c(min(count, 4), across) else rev(grDevices::n2mfrow(min(count, 9)))
    old <- par(mfrow = layout, mar = c(3.2, 3.2, 2, 0.8), mgp = c(2, 0.7, 0))
    asked <- grDevices::devAskNewPage(count * across > prod(layout) && grDevices::dev.interactive())
    on.exit({
      par(old)
      grDevices::devAskNewPage(asked)
    })
  }
  for (k in seq_len(count)) draw(k)
}

band <- function(x, lower, upper, colour, alpha = 0.2) {
  polygon(c(x, rev(x)), c(lower, rev(upper)), col = faint(colour, alpha), border = NA)
}

# Estimates (first column) and their intervals against tau: a band, or bars if there are few.
draw_estimates <- function(tau, values, colour, shift = 0) {
  if (length(tau) > 2) {
    known <- complete.cases(values)
    band(tau[known], values[known, 2], values[known, 3], colour)
  } else {
    tau <- tau + shift
    segments(tau, values[, 2], tau, values[, 3], col = colour, lwd = 2)
  }
  lines(tau, values[, 1], type = if (length(tau) > 2) "o" else "p", pch = 16, col = colour)
}

# A key in the top margin, where it covers no data.
tau_legend <- function(tau) {
  shown <- spaced(length(tau), 5)
  labels <- paste0(c("tau = ", character(length(shown) - 1)), tau_text(tau[shown]))
  legend(
    "bottom", labels, inset = c(0, 1), xpd = NA, horiz = TRUE, text.width = NA, bty = "n", cex = 0.8,
    col = ramp_for(length(tau))[shown], lwd = 2, seg.len = 1
  )
}
