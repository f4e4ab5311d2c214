# A smooth's columns. mgcv makes them, and they are then recombined to suit the prior. Tuned numbers are round choices.

# Returns the columns `x` for these `values`, and the `bases`: one, or one for each level of a factor `by`. Only the
# rows that are `used` shape them.
smooth_bases <- function(spec, values, knots, rows, used) {
  dated <- vapply(values, inherits, NA, time_classes)
  every <- Map(smooth_variable, values, names(values), MoreArgs = list(spec = spec, rows = rows))
  knots <- smooth_knots(knots, spec, values)
  values <- Map(used_values, every, names(every), MoreArgs = list(used = used, spec = spec, knots = knots))
  spec <- within_reach(spec, values)
  warn_if_ends_joined(spec, values, knots)
  warn_if_codes_as_numbers(spec, values)
  size <- prod(vapply(smooth_margins(spec), function(one) max(one$bs.dim, 5), 0))
  levels <- prod(pmax(vapply(values, nlevels, 0), 1)) / if (has_basis(spec, "re")) 5 else 1
  cells <- size * levels * 4 * (length(rows) + 4 * size * levels)
  check_size(cells, paste("The basis of", spec$label), "Lower its `k`.")
  if (has_basis(spec, c("tp", "ts")) && is.null(spec$xt)) {
    # mgcv would use 2000 knots, whose cost dwarfs the sampler's.
    most <- max(if (spec$dim == 1) 80 else 400, 4 * spec$bs.dim)
    spec$xt <- list(max.knots = most)
    distinct <- if (spec$dim == 1 && is.null(knots[[spec$term]])) sort(unique(values[[1]]))
    if (length(distinct) > most) knots[[spec$term]] <- distinct[spaced(length(distinct), most)]
  }
  made <- explain_errors(
    mgcv::smoothCon(plainly_named(spec), with_plain_names(values), knots, absorb.cons = TRUE, modCon = 3),
    paste("mgcv cannot build", spec$label, "for these data, which may have too few distinct values for its `k`")
  )
  seen <- lapply(values, function(x) if (is.factor(x)) x[0] else range(x))
  idle <- Filter(length, Map(function(all, own) setdiff(levels(all), levels(own)), every, values))
  bases <- lapply(made, function(smooth) {
    if (!all(is.finite(smooth$X))) abort("The basis of ", spec$label, " is not finite: rescale its variables.")
    if (all(smooth$X == 0)) abort(smooth$label, " is zero in every row: take it out.")
    light <- lighter(without(smooth, c("X", "S", "Xp", "D", "F0")))
    light$term <- spec$term
    c(recombine(smooth), list(label = smooth$label, seen = seen, idle = idle, dated = dated, smooth = light))
  })
  own <- do.call(cbind, Map(function(smooth, basis) smooth$X %*% basis$transform, made, bases))
  if (all(used)) return(list(bases = bases, x = own))
  x <- matrix(0, length(used), ncol(own))
  x[used, ] <- own
  x[!used, ] <- suppressWarnings(do.call(smooth_columns, c(list(bases), unname(lapply(every, `[`, !used)))),
                                 classes = "quantmc_extrapolation")
  list(bases = bases, x = x)
}

# Whether the variable `name` holds the regions of a Markov random field.
is_region <- function(name, spec) {
  any(vapply(smooth_margins(spec), function(one) has_basis(one, "mrf") && name %in% one$term, NA))
}

# The `knots` of one smooth: numbers, or a factor of all the regions. Those of a date or time take its class first.
smooth_knots <- function(knots, spec, values) {
  knots <- as.list(knots)[intersect(names(knots), spec$term)]
  Map(function(own, name) {
    if (is_region(name, spec)) {
      if (!is.atomic(own) || anyNA(own)) refuse("knots", paste0("the regions of `", name, "`"), own)
      return(as.factor(own))
    }
    if (inherits(values[[name]], time_classes) && inherits(own, time_classes)) {
      own <- as.double(as_fitted_time(own, values[[name]][0], name, FALSE))
    }
    check_numbers(own, "knots")
  }, knots, names(knots))
}

# A variable at the rows that are `used`. A field keeps the regions that have no data, which follow their neighbours.
used_values <- function(x, name, used, spec, knots) {
  if (!is_region(name, spec)) return(if (is.factor(x)) droplevels(x[used]) else x[used])
  regions <- levels(knots[[name]] %||% x)
  outside <- setdiff(as.character(x[used]), regions)
  if (length(outside) > 0) abort("`", name, "` has the region ", listing(outside, "\""), ", which `knots` lacks.")
  factor(x[used], regions)
}

# mgcv evaluates the variables of a random effect once more, which fails for one such as factor(id). So those go by
# plain names, in the `smooth` or its spec, and in the data.
plainly_named <- function(smooth) {
  if (!is.null(smooth[["margin"]])) {
    smooth$margin <- lapply(smooth$margin, plainly_named)
    smooth$term <- unlist(lapply(smooth$margin, `[[`, "term"))
  }
  if (inherits(smooth, c("re.smooth.spec", "random.effect"))) smooth$term <- make.names(smooth$term)
  smooth
}

with_plain_names <- function(values) {
  plain <- setNames(values, make.names(names(values)))
  list2DF(c(values, plain[!names(plain) %in% names(values)]))
}

# A random effect's formula holds mgcv's working variables, and through them those of every caller.
lighter <- function(smooth) {
  if (inherits(smooth[["form"]], "formula")) environment(smooth$form) <- baseenv()
  if (!is.null(smooth[["margin"]])) smooth$margin <- lapply(smooth$margin, lighter)
  smooth
}

without <- function(object, names) {
  object[intersect(names, names(object))] <- NULL
  object
}

smooth_variable <- function(x, name, spec, rows) {
  labelled <- is_text(x) || is.logical(x) && name == spec$by || is_region(name, spec)
  takes_labels <- any(vapply(c(list(spec), spec$margin), has_basis, NA, c("re", "fs", "sz", "mrf")))
  if (labelled && name != spec$by && !takes_labels) refuse_smooth_of_text(x, name)
  if (labelled) return(if (is_region(name, spec)) as.factor(x) else droplevels(as.factor(x)))
  if (is.complex(x)) refuse(name, "numeric", x)
  check_finite(x, name, rows)
  as.double(x)
}

# The default sizes of mgcv's splines in one variable, alone and as the margin of a tensor product.
default_size <- function(spec, margin) if (spec$bs.dim >= 0) spec$bs.dim else if (margin) 5 else 10

# The `spec` with no more basis functions in a variable than that has distinct values, which is all that they can show.
within_reach <- function(spec, values, margin = FALSE) {
  if (!is.null(spec$margin)) return(replace(spec, "margin", list(lapply(spec$margin, within_reach, values, TRUE))))
  numbers <- Filter(is.numeric, values[spec$term])
  if (has_basis(spec, "re") || length(numbers) == 0) return(spec)
  distinct <- vapply(numbers, function(x) length(unique(x)), 0)
  if (min(distinct) < if (length(numbers) == 1) 3 else 2) {
    abort(
      "`", names(which.min(distinct)), "` has only ", counted(min(distinct), "distinct value"), ", too few for a ",
      "smooth. Give it as a plain term, or as the `by` of another smooth."
    )
  }
  if (length(numbers) > 1 && has_basis(spec, c("tp", "ts"))) {
    distinct <- sum(!duplicated(Reduce(function(a, b) a * length(b) + match(b, b), numbers, 0)))
    if (distinct < (if (spec$bs.dim < 0) 30 else spec$bs.dim)) spec$bs.dim <- distinct
  } else if (has_basis(spec, c("tp", "ts", "cr", "cs", "cc", "fs"))) {
    if (length(numbers) == 1 && distinct < default_size(spec, margin)) spec$bs.dim <- distinct
  }
  spec
}

# The `transform` of a smooth's columns into those that no penalty reaches, and then `blocks` of the rest. A block's
# `columns` are orthogonal to those, run from smooth to rough, and have a prior whose root mean square is its sd. Its
# `penalties` sum to the identity, and are left out if there is one.
recombine <- function(smooth) {
  root <- triangle(smooth$X) / sqrt(sum(rowSums(smooth$X != 0) > 0))
  penalties <- if (!isTRUE(smooth$fixed)) lapply(smooth$S, function(one) one / norm(one))
  if (length(penalties) == 0) return(list(transform = diag(ncol(root)), blocks = list()))
  total <- eigen(Reduce(`+`, penalties), symmetric = TRUE)
  reached <- total$values > 1e-13 * total$values[1]
  free <- total$vectors[, !reached, drop = FALSE]
  rest <- t(t(total$vectors[, reached, drop = FALSE]) / sqrt(total$values[reached]))
  if (ncol(free) > 0) {
    shares <- qr.coef(qr(root %*% free), root %*% rest)
    rest <- rest - free %*% replace(shares, is.na(shares), 0)
    free <- t(t(free) / pmax(sqrt(colSums((root %*% free)^2)), 1e-100))
  }
  penalties <- lapply(penalties, function(one) crossprod(rest, one %*% rest))
  # Penalties that act on separate directions are each a projection by now.
  apart <- all(vapply(penalties, function(one) max(abs(one %*% one - one)) < 1e-3, NA))
  spans <- list(diag(ncol(rest)))
  if (apart && length(penalties) > 1) {
    spans <- lapply(penalties, function(one) svd(one, nv = 0)$u[, seq_len(round(sum(diag(one)))), drop = FALSE])
  }
  parts <- lapply(spans, function(span) {
    found <- svd(root %*% rest %*% span, nu = 0)
    axes <- span %*% found$v
    rotated <- function(one) list(S = crossprod(axes, one %*% axes))
    list(transform = rest %*% axes / max(sqrt(sum(found$d^2)), 1e-8 * norm(root %*% rest, "F")),
         penalties = if (apart) list() else lapply(penalties, rotated))
  })
  ordered <- !inherits(smooth, c("random.effect", "fs.interaction"))
  blocks <- Map(function(part, columns) {
    list(columns = as.double(ncol(free) + columns), penalties = part$penalties, ordered = ordered)
  }, parts, places(vapply(spans, ncol, 0)))
  list(transform = do.call(cbind, c(list(free), lapply(parts, `[[`, "transform"))), blocks = blocks)
}

# The columns of `bases` at new values of their variables, which come in `...`.
smooth_columns <- function(bases, ...) {
  given <- setNames(list(...), names(bases[[1]]$seen))
  values <- Map(as_seen, given, names(given), MoreArgs = list(basis = bases[[1]]))
  complete <- which(!Reduce(`|`, lapply(values, is.na)))
  x <- matrix(NA_real_, length(values[[1]]), sum(vapply(bases, function(basis) ncol(basis$transform), 0)))
  # What is known and yet not complete has an `idle` level, whose rows all had zero weight. It gets no effect.
  x[!Reduce(`|`, lapply(given, is.na)), ] <- 0
  if (length(complete) > 0) x[complete, ] <- do.call(cbind, lapply(bases, basis_at, lapply(values, `[`, complete)))
  x
}

basis_at <- function(basis, values) {
  mgcv::PredictMat(plainly_named(basis$smooth), with_plain_names(values)) %*% basis$transform
}

# New values of a variable, in the form of those that the `basis` has seen: numbers, or a factor with their levels.
as_seen <- function(x, name, basis) {
  seen <- basis$seen[[name]]
  smooth <- basis$smooth
  if (is.factor(seen)) {
    new <- setdiff(as.character(x), c(levels(seen), basis[["idle"]][[name]], NA))
    if (length(new) > 0) abort("`", name, "` has the new level ", listing(new), ", for which the fit has no smooth.")
    return(factor(as.character(x), levels(seen), ordered = is.ordered(seen)))
  }
  if (is_text(x) || NCOL(x) != 1 || inherits(x, time_classes) && isFALSE(basis[["dated"]][[name]])) {
    refuse(name, "numeric, as it was in the fit", x)
  }
  x <- as.double(x)
  if (any(is.infinite(x))) abort("`newdata` has infinite values.")
  margin <- c(Filter(function(one) name %in% one$term, smooth$margin), list(smooth))[[1]]
  far <- which(abs(x - mean(seen)) > 0.55 * diff(seen))
  endless <- inherits(margin, c("cyclic.smooth", "cpspline.smooth", "random.effect"))
  if (length(far) > 0 && name != smooth$by && !endless) {
    warn(
      "extrapolation", "`", name, "` is ", show_values(x[far[1]]), ", beyond the fitted range of ",
      paste(show_values(seen), collapse = " to "), ". The smooth carries on there without data, and its interval ",
      "does not allow for a new bend."
    )
  }
  x
}
