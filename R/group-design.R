# The groups of a design: their levels, the columns of their effects, and the checks that the data can tell them.

# What the design keeps: the `variables` as a terms object, and a term for each factor. A term comes before any with
# more levels, as the sampler needs.
describe_groups <- function(bars, variables, frame) {
  used <- (model.weights(frame) %||% 1) > 0
  if (!any(used)) abort("No rows are left: all `weights` are zero.")
  rows <- if (all(used)) frame else frame[used, , drop = FALSE]
  keys <- vapply(bars, function(bar) paste(factor_key(bar), bar$spread), "")
  terms <- lapply(unname(split(bars, factor(keys, unique(keys)))), describe_term, rows)
  # A group whose rows all have zero weight is predicted as a typical one.
  idle <- function(term) setdiff(group_labels(term, frame), term$levels)
  if (!all(used)) terms <- lapply(terms, function(term) c(term, list(idle = idle(term))))
  terms <- terms[order(vapply(terms, `[[`, NA, "spread"), lengths(lapply(terms, `[[`, "levels")))]
  list(variables = variables, terms = terms)
}

describe_term <- function(bars, frame) {
  term <- list(name = factor_name(bars[[1]]), spread = bars[[1]]$spread, labels = bars[[1]]$labels)
  term$blocks <- lapply(bars, function(bar) {
    effects <- terms(bar$effects)
    for (name in vapply(as.list(attr(effects, "variables"))[-1], frame_name, "")) {
      check_predictor(frame[[name]], name, frame)
    }
    check_design_size(effects, frame[rownames(attr(effects, "factors"))])
    x <- explain_errors(model.matrix(effects, frame), paste0("The effects of `", term$name, "` cannot be built"))
    list(
      terms = effects, contrasts = attr(x, "contrasts"), xlevels = .getXlevels(effects, frame), columns = colnames(x),
      sources = c("(Intercept)", labels(effects))[attr(x, "assign") + 1], independent = bar$independent
    )
  })
  term$columns <- unlist(lapply(term$blocks, `[[`, "columns"))
  parts <- label_columns(term, frame)
  for (name in names(parts)) check_labels(parts[[name]], name)
  sorted <- do.call(order, c(unname(parts), method = "radix"))
  term$levels <- unique(group_labels(term, frame)[sorted])
  check_term(term, term_columns(term, frame), match(group_labels(term, frame), term$levels))
  term
}

# How many effects are correlated with each other, for one set after another.
block_sizes <- function(term) {
  unlist(lapply(term$blocks, function(block) {
    if (isTRUE(block[["independent"]])) rep(1, length(block$columns)) else length(block$columns)
  }))
}

label_columns <- function(term, frame) {
  parts <- as.list(frame)[vapply(term$labels, frame_name, "")]
  for (name in names(parts)) {
    x <- parts[[name]]
    if (NCOL(x) != 1 || !typeof(x) %in% c("character", "double", "integer", "logical")) {
      refuse(name, "one column of labels for the groups", x)
    }
  }
  parts
}

check_labels <- function(x, name) {
  if (anyNA(x)) abort("`", name, "` has missing labels: use `na.action = na.omit`.")
  if (is_text(x)) warn_of_levels(x, name)
}

# Each row's label as text, or NA. A number has the same label whether it is an integer or not.
group_labels <- function(term, frame) {
  texts <- lapply(label_columns(term, frame), function(x) {
    values <- unique(x)
    text <- if (is.numeric(x) && !is.object(x)) sprintf("%.16g", values + 0) else as.character(values)
    # R shows the time of day only if some value has one, so midnight would depend on the other rows. A fit that was
    # saved with midnight written out keeps that form.
    if (inherits(x, "POSIXct")) {
      text <- sub(" 00:00:00$", "", text)
      if (any(grepl(" 00\\\\?:00\\\\?:00", term[["levels"]]))) text <- sub("^([^ ]+)$", "\\1 00:00:00", text)
    }
    # A colon within a label must not pass for the one between two.
    if (length(term$labels) > 1) text <- gsub(":", "\\:", text, fixed = TRUE, useBytes = TRUE)
    replace(text, is.na(values), NA)[match(x, values)]
  })
  if (length(texts) == 1) return(texts[[1]])
  replace(do.call(paste, c(unname(texts), sep = ":")), !do.call(complete.cases, unname(texts)), NA)
}

term_columns <- function(term, frame) {
  unname(do.call(cbind, lapply(term$blocks, function(block) model.matrix(block$terms, frame, block$contrasts))))
}

check_term <- function(term, z, codes) {
  name <- paste0("`", term$name, "`")
  levels <- length(term$levels)
  if (levels < 2) abort(name, " has only one group: take its term out of the formula.")
  if (levels == nrow(z)) {
    abort(name, " has one group for each row, so its effects cannot be told from the errors. Take its term out.")
  }
  if (ncol(z) > 20) abort(name, " has ", ncol(z), " effects for each group, and the limit is 20. Nest with `a/b`.")
  if (levels * ncol(z) >= nrow(z)) {
    abort(
      name, " has ", counted(levels * ncol(z), "effect"), " for ", counted(nrow(z), "row"),
      ", so they cannot be told from the errors. Drop a slope."
    )
  }
  if (!all(is.finite(z))) abort("The effects of ", name, " have columns that are not finite.")
  aliased <- aliased_columns(triangle(z))
  if (length(aliased) > 0) {
    abort("Among the effects of ", name, ", ", listing(term$columns[aliased]), " repeats the others. Give each once.")
  }
  level <- constant_within(z, codes) & term$columns != "(Intercept)"
  if (any(level) && "(Intercept)" %in% term$columns) {
    abort(
      listing(term$columns[level][1]), " is constant within each group of ", name, ", so a group has no slope of its ",
      "own. Keep it as a fixed effect only."
    )
  }
}

constant_within <- function(x, codes) {
  first <- match(codes, codes)
  vapply(seq_len(ncol(x)), function(j) all(x[first, j] == x[, j]), NA)
}

# For each term, the columns `z` and the `codes` of the groups, at the rows that were fitted.
fitted_groups <- function(design) {
  used <- weighted_rows(design)
  frame <- if (all(used)) design$frame else design$frame[used, , drop = FALSE]
  lapply(design$groups$terms, function(term) {
    list(z = term_columns(term, frame), codes = match(group_labels(term, frame), term$levels))
  })
}

groups_note <- function(design) {
  terms <- design$groups$terms
  counts <- vapply(terms, function(term) paste0(term$name, " (", prettyNum(length(term$levels), ","), ")"), "")
  if (length(terms) > 0) paste("Groups:", toString(unique(counts)))
}

# Ten rows beyond the quantile is a round choice.
small_groups_note <- function(design, data, settings) {
  size <- length(data$y) / max(lengths(lapply(design$groups$terms, `[[`, "levels")), 0)
  if (min(rows_beyond(size, settings$tau)) >= 10) return(NULL)
  paste0(
    "Caution: with about ", counted(round(size), "row"), " in a group the estimates lean on the Laplace shape, and ",
    "can be biased", if (is.null(settings$joint_clash)) ". `likelihood = \"joint\"` learns the shape"
  )
}
