# Smooths that mgcv would build, but that are seldom what was meant.

smooth_margins <- function(spec) spec$margin %||% list(spec)

has_basis <- function(spec, names) inherits(spec, paste0(names, ".smooth.spec"))

# Any package, or the user, may add a basis as a method of mgcv's generic.
check_basis <- function(spec) {
  for (margin in smooth_margins(spec)) {
    kind <- class(margin)[1]
    if (is.null(utils::getS3method("smooth.construct", kind, optional = TRUE, envir = asNamespace("mgcv")))) {
      abort(
        "mgcv has no such basis as `bs = \"", sub("\\.smooth\\.spec$", "", kind), "\"`, in ", spec$label,
        ". The usual ones are \"tp\", \"cr\", \"ps\", \"cc\" and \"re\": see ?mgcv::smooth.terms."
      )
    }
  }
}

# `noted` is a list of the smooths that note_smooth() found.
check_knots_used <- function(knots, noted) {
  if (length(noted) == 0) {
    abort("`knots` is for smooths such as s(x), and the formula has none. A spline such as ns() takes its own `knots`.")
  }
  used <- unique(unlist(lapply(noted, function(one) one$spec$term)))
  idle <- setdiff(names(knots), used)
  if (length(idle) > 0) {
    warn("smooth", "`knots` for ", listing(idle), " are ignored: the smooths' variables are ", listing(used), ".")
  }
}

refuse_smooth_of_text <- function(x, name) {
  text <- distinct_text(x)
  if (mean(looks_like_date(text)) > 0.5) {
    refuse_text(x, name, "These look like dates: convert them with as.Date() or as.POSIXct().")
  }
  grouped <- paste0("For a curve in each group, write `", name, " + s(x, by = ", name, ")`.")
  refuse_text(x, name, if (is.factor(x) && length(text) < 6 || mean(looks_numeric(text)) <= 0.5) grouped)
}

# A cyclic spline joins the ends of its knots, which by default are the least and greatest values. Where the values
# are steps of a cycle, as months and hours are, those two are a step apart.
warn_if_ends_joined <- function(spec, values, knots) {
  cyclic <- Filter(function(one) has_basis(one, c("cc", "cp")), smooth_margins(spec))
  for (name in unlist(lapply(cyclic, `[[`, "term"))) {
    x <- values[[name]]
    if (!is.null(knots[[name]]) || !is.numeric(x)) next
    seen <- sort(unique(x))
    step <- min(diff(seen))
    steps <- diff(seen) / step
    if (all(seen == round(seen)) || length(x) >= 2 * length(seen) && all(abs(steps - round(steps)) < 1e-6)) {
      ends <- show_values(range(seen))
      warn(
        "smooth", "The cyclic ", spec$label, " takes `", name, "` = ", ends[1], " and ", ends[2], " for the same ",
        "point. Give the ends of one full cycle in `knots`: if those two are a step apart, `knots = list(", name,
        " = c(", toString(show_values(range(seen) + c(-0.5, 0.5) * step)), "))`."
      )
    }
  }
}

# Without a factor these bases fit a slope or a surface in the numbers, and no effect for each group.
warn_if_codes_as_numbers <- function(spec, values) {
  if (!has_basis(spec, c("re", "fs", "sz")) || any(vapply(values, is.factor, NA))) return(invisible())
  codes <- names(Filter(function(x) all(x == round(x)) && anyDuplicated(x) > 0, values[spec$term]))
  if (length(codes) == 0) return(invisible())
  name <- codes[length(codes)]
  warn(
    "smooth", "`", name, "` is numeric, so ", spec$label, " treats it as a quantity and gives its groups no effects ",
    "of their own. If it labels groups, write factor(", name, ")."
  )
}

check_by_factors <- function(design) {
  codes <- lapply(fitted_groups(design), `[[`, "codes")
  spread <- vapply(design$groups$terms, `[[`, NA, "spread")
  warn_if_levels_lack_means(design, codes[!spread], weighted_rows(design))
  warn_if_levels_lack_means(design$spread, codes[spread], weighted_rows(design))
}

# The curves of a factor `by` each average zero, so some other term must give each level its height. `part` has the
# columns `x` and their `smooths`. `groups` is a list with the codes of each factor that has effects on the same part.
warn_if_levels_lack_means <- function(part, groups, used) {
  centred <- Filter(function(smooth) {
    made <- smooth$basis$smooth
    !is.null(made$by.level) && isTRUE(attr(made, "nCons") > 0) && is.null(made$point.con)
  }, part$smooths)
  if (length(centred) == 0) return(invisible())
  x <- part$x[used, , drop = FALSE]
  others <- qr(cbind(1, x[, -unlist(lapply(centred, `[[`, "columns")), drop = FALSE]))
  for (own in split(centred, vapply(centred, function(smooth) smooth$basis$smooth$by, ""))) {
    # Heights that have no pattern can be fitted only by columns that could fit any heights.
    heights <- 0
    for (k in seq_along(own)) heights <- heights + sin(k) * (rowSums(x[, own[[k]]$columns, drop = FALSE] != 0) > 0)
    grouped <- any(vapply(groups, function(codes) constant_within(cbind(heights), codes), NA))
    if (grouped || max(abs(qr.resid(others, heights))) < 1e-6) next
    by <- own[[1]]$basis$smooth$by
    warn(
      "smooth", "Each curve of `", own[[1]]$term, "` averages zero, and no other term lets the levels of `", by,
      "` differ in height. Write `", by, " + ", own[[1]]$term, "`."
    )
  }
}
