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
  user <- user[!names(user) %in% data_settings]
  explain_errors(do.call(plot.default, utils::modifyList(defaults, user)), "The plot cannot be drawn")
}

# The settings that shape the data, and not the axes.
line_settings <- c("col", "lwd", "lty", "pch", "cex", "type")
data_settings <- c(line_settings, "border", "breaks", "freq", "prob", "probability", "bw", "adjust", "lag.max",
                   "lcol", "mar", "mfrow")

# Calls `layer` with `...`, where the user's colour, width, line type and symbol override those given.
styled <- function(layer, user, ..., .takes = line_settings) {
  arguments <- list(...)
  chosen <- user[intersect(names(user), .takes)]
  explain_errors(do.call(layer, replace(arguments, names(chosen), chosen)), "The plot cannot be drawn")
}

# Points that take only the user's symbol and size.
styled_points <- function(user, ...) styled(points, user, ..., .takes = c("pch", "cex"))

# Calls `draw(k)` for each of `count` items, which fill `across` panels each. A single panel keeps the
# user's layout; many run over several pages.
in_panels <- function(count, draw, across = 1, user = list()) {
  settings <- user[intersect(c("mfrow", "mar"), names(user))]
  if (count * across > 1) {
    layout <- if (across > 1) c(min(count, 4), across) else rev(grDevices::n2mfrow(min(count, 9)))
    settings <- utils::modifyList(list(mfrow = layout, mar = c(3.2, 3.2, 2, 0.8), mgp = c(2, 0.7, 0)), settings)
  }
  if (length(settings) > 0) {
    old <- explain_errors(par(settings), "The plot cannot be drawn")
    asked <- grDevices::devAskNewPage(count * across > prod(par("mfrow")) && grDevices::dev.interactive())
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
draw_estimates <- function(tau, values, colour, user, shift = 0) {
  if (length(tau) > 2) {
    known <- complete.cases(values)
    band(tau[known], values[known, 2], values[known, 3], colour)
  } else {
    tau <- tau + shift
    segments(tau, values[, 2], tau, values[, 3], col = colour, lwd = 2)
  }
  type <- if (length(tau) > 50) "l" else if (length(tau) > 2) "o" else "p"
  styled(lines, user[names(user) != "col"], tau, values[, 1], type = type, pch = 16, col = colour)
}

# The user's colours, recycled, or else `count` of ours.
own_colours <- function(user, count, palette = colours_for) rep_len(user[["col"]] %||% palette(count), count)

# A key in the top margin, where it covers no data. The text shrinks to fit, and only then are items left out.
top_legend <- function(labels, col, prefix = "", ...) {
  key <- function(shown, cex, plot) {
    text <- paste0(c(prefix, character(length(shown) - 1)), labels[shown], " ")
    legend("bottom", text, inset = c(0, 1), xpd = NA, horiz = TRUE, text.width = NA, bty = "n", cex = cex,
           col = col[shown], seg.len = 1, x.intersp = 0.5, plot = plot, ...)
  }
  shown <- seq_along(labels)
  room <- function(shown) abs(diff(par("usr")[1:2]) / key(shown, 0.8, FALSE)$rect$w)
  while (length(shown) > 2 && room(shown) < 0.7) shown <- seq(1, length(labels), by = shown[2])
  key(shown, 0.8 * max(min(room(shown), 1), 0.7), TRUE)
}

tau_legend <- function(tau, user) {
  short <- signif(tau, 3)
  labels <- tau_text(if (anyDuplicated(short) || any(short == 1)) tau else short)
  top_legend(labels, own_colours(user, length(tau), ramp_for), "tau = ", lwd = 2)
}
