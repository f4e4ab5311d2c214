# From a formula and data to a checked design, and from new data to the same columns.

# Evaluates the model frame of `call` in `env`, as lm() does. `data` is already evaluated. Returns
# the `frame`, its `terms`, the matrix `x`, and what prediction needs. A one-sided formula `scale` shares
# the frame's rows, and gives the columns `spread`. If `special`, either may have `smooths`, with these
# `knots`, and terms for `groups`. If `absorb`, a plain model may keep a factor of many `levels` out of `x`.
# `uses` is any other code that will be evaluated in the environment of the terms.
build_design <- function(call, formula, data, na_action, contrasts, env, scale = NULL, special = FALSE,
                         knots = NULL, absorb = FALSE, uses = NULL) {
  whole <- check_formula(formula, env)
  data <- readable_data(data)
  parts <- if (special) split_groups(whole, data) else list(fixed = whole)
  spread <- if (!is.null(scale)) split_groups(scale, data, spread = TRUE)
  bars <- c(parts$bars, spread$bars)
  own <- if (special) read_smooths(parts$fixed, data) else list(formula = parts$fixed)
  spread <- if (!is.null(scale)) read_smooths(spread$fixed, data)
  extras <- list(
    scale = if (!is.null(scale)) extra_frame(spread$formula, "`scale`", whole, data),
    groups = if (length(bars) > 0) extra_frame(bar_variables(bars, environment(whole)), "A group term", whole, data)
  )
  frame <- build_frame(call, own$formula, data, na_action, env, Filter(length, extras))
  if (length(knots) > 0) check_knots_used(knots, c(as.list(own$noted), as.list(spread$noted)))
  frame <- with_bases(with_fitted_terms(frame, data, names(own$noted)), own$noted, knots, model.weights(frame))
  design <- fixed_design(frame, contrasts, absorb && length(c(bars, own$noted)) == 0)
  design$data <- if (is.data.frame(data)) data
  design$spread <- if (!is.null(scale)) scale_columns(extras$scale, frame, spread$noted, knots)
  if (length(bars) > 0) {
    design <- with_group_terms(design, bars, with_fitted_terms(extras$groups, data, labels = TRUE), frame[["(groups)"]])
    design$groups$formula <- parts$whole %||% whole
  }
  if (!is.null(own$noted) || !is.null(spread$noted)) check_by_factors(design)
  lean_design(design, call, whole, data, call("~", scale, uses))
}

# `variables` is the frame of the `bars` in every row of the data, of which the design has these `rows`.
with_group_terms <- function(design, bars, variables, rows) {
  if (anyNA(rows)) abort("A group term has missing values or labels: use `na.action = na.omit`.")
  used <- droplevels(variables[rows, , drop = FALSE])
  for (name in setdiff(names(used), names(design$frame))) design$frame[[name]] <- used[[name]]
  design$groups <- describe_groups(bars, attr(variables, "terms"), design$frame)
  design
}

fixed_design <- function(frame, contrasts, absorb = FALSE) {
  frame[["(scale)"]] <- NULL
  frame[["(groups)"]] <- NULL
  categorical <- names(Filter(is_categorical, frame))
  if (!is.null(contrasts) && (!is.list(contrasts) || !all(names(contrasts) %in% categorical))) {
    refuse("contrasts", "a list named after factors in the model", contrasts)
  }
  for (j in seq_along(frame)[-1]) check_predictor(frame[[j]], names(frame)[j], frame)
  y <- frame[[1]]
  if (is.factor(y) && nlevels(y) > 2 && !anyNA(y)) warn_of_levels(y, names(frame)[1])
  name <- if (absorb && !inherits(y, "Surv")) absorbed_factor(frame, contrasts)
  if (!is.null(name)) return(with_levels(expanded_design(stand_in_frame(frame, name), contrasts), frame, name))
  expanded_design(frame, contrasts)
}

expanded_design <- function(frame, contrasts) {
  terms <- attr(frame, "terms")
  check_design_size(terms, frame)
  x <- explain_errors(model.matrix(terms, frame, contrasts), "The design matrix cannot be built")
  if (ncol(x) == 0) abort("The `formula` has no coefficients: give it an intercept or a predictor.")
  # Interactions can overflow where their variables did not.
  if (any(attr(terms, "order") > 1)) for (j in seq_len(ncol(x))) check_finite(x[, j], colnames(x)[j], rownames(x))
  smooths <- locate_smooths(terms, attr(x, "assign"))
  fewer <- if (!is.null(smooths)) without_repeats(frame, x, smooths)
  if (!is.null(fewer)) return(fixed_design(fewer, contrasts))
  design <- list(
    x = name_smooths(x, smooths), frame = frame, terms = terms, assign = attr(x, "assign"),
    contrasts = attr(x, "contrasts"), xlevels = if (!is.null(attr(x, "contrasts"))) .getXlevels(terms, frame)
  )
  design$smooths <- smooths
  design
}

check_predictor <- function(x, name, frame) {
  if (name == "(weights)") name <- "weights"
  numeric_only <- name == "weights" || startsWith(name, "offset(")
  if (is_text(x) && !numeric_only) {
    if (anyNA(x)) abort("`", name, "` has missing values: use `na.action = na.omit`.")
    if (length(distinct_text(x)) < 2) abort("`", name, "` has only one level: take it out of the formula.")
    warn_if_numbers_as_text(x, name)
    return(warn_of_levels(x, name))
  }
  if (is_text(x)) refuse_text(x, name)
  if (!typeof(x) %in% c("double", "integer", "logical") || numeric_only && NCOL(x) != 1) refuse(name, "numeric", x)
  check_finite(x, name, rownames(frame))
  if (name == "weights" && min(x) < 0) abort("`weights` is negative in row ", rownames(frame)[which.min(x)], ".")
}

# A column of identifiers read as a factor can ask for a matrix larger than memory.
check_design_size <- function(terms, frame) {
  uses <- attr(terms, "factors") > 0
  if (length(uses) == 0) return(invisible())
  width <- function(x) if (is_text(x)) length(distinct_text(x)) else NCOL(x)
  widths <- vapply(unclass(frame)[seq_len(nrow(uses))], width, 0)
  columns <- exp(colSums(uses * log(widths)))
  what <- if (4 * sum(columns) <= nrow(frame)) "The design matrix" else
    "The design matrix, with the fit's matrices of every column by every other,"
  check_size(
    sum(columns) * (nrow(frame) + 4 * sum(columns)), what,
    paste0("Its widest term is `", names(which.max(columns)), "`, with ", counted(round(max(columns)), "column"), ".")
  )
}

# The design matrix and offset of `newdata`, or of the fitted rows. If `compact`, a factor of many levels may
# come as `codes`, which fitted_draws() reads.
design_rows <- function(design, newdata = NULL, compact = FALSE) {
  terms <- if (is.null(newdata)) design$terms else delete.response(design$terms)
  frame <- if (is.null(newdata)) design$frame else design_frame(design, readable_newdata(newdata))
  coded <- !is.null(design[["levels"]])
  if (coded && !compact) {
    check_size(2 * nrow(frame) * length(design$assign), "A column for every level", "This method needs them.")
  }
  rows <- explain_errors(
    if (coded && compact) level_rows(design, terms, frame) else
      list(x = model.matrix(terms, frame, design$contrasts)),
    "`newdata` does not suit the model"
  )
  offset <- as.vector(model.offset(frame)) %||% numeric(nrow(rows$x))
  if (any(is.infinite(rows$x), is.infinite(offset))) abort("`newdata` has infinite values.")
  replace(rows, c("x", "offset"), list(name_smooths(rows$x, design[["smooths"]]), offset))
}

design_frame <- function(design, newdata) {
  terms <- delete.response(design$terms)
  needed <- all.vars(attr(terms, "predvars") %||% terms)
  absent <- setdiff(intersect(needed, names(design$data)), names(newdata))
  if (length(absent) > 0) abort("`newdata` has no column ", listing(absent), ". ", absence_hint(absent[1], newdata))
  explain_errors(new_frame(terms, newdata, design$xlevels), "`newdata` does not suit the model")
}

readable_newdata <- function(newdata) {
  if (is.matrix(newdata)) newdata <- as.data.frame(newdata)
  if (!is.list(newdata)) refuse("newdata", "a data frame", newdata)
  plain_numbers(newdata)
}

# `newdata` less the rows that `action` drops for a missing predictor.
complete_rows <- function(design, newdata, action) {
  if (!is.function(action)) refuse("na.action", "a function such as na.omit", action)
  if (is.null(newdata)) return(NULL)
  rows <- design_rows(design, newdata, compact = TRUE)
  x <- cbind(rows$x, rows$codes)
  dropped <- attr(explain_errors(action(x), "`newdata` does not suit `na.action`"), "na.action")
  if (inherits(dropped, "omit")) as.data.frame(newdata)[-dropped, , drop = FALSE] else newdata
}

new_frame <- function(terms, newdata, xlevels) {
  classes <- attr(terms, "dataClasses")
  # A column of nothing but NA is logical, whatever it stands for.
  for (name in intersect(names(newdata), names(classes))) {
    if (is.logical(newdata[[name]]) && all(is.na(newdata[[name]])) && classes[[name]] != "logical") {
      mode(newdata[[name]]) <- if (name %in% names(xlevels)) "character" else "numeric"
    }
  }
  frame <- model.frame(terms, newdata, na.action = na.pass, xlev = xlevels)
  .checkMFClasses(classes, frame)
  frame
}

design_formula <- function(design) design[["formula"]] %||% design$groups$formula %||% formula(design$terms)

# The lines of a heading that say what was fitted to how many rows.
design_notes <- function(design, rows) {
  dropped <- length(attr(design$frame, "na.action"))
  idle <- nrow(design$frame) - rows
  paste0(
    deparse1(design_formula(design)), "; ", counted(rows, "row"),
    if (dropped > 0) paste0(" (", dropped, " dropped for missing values)"),
    if (idle > 0) paste0(" (", idle, " more with zero weight)")
  )
}

# Which rows of the frame have a positive weight: a logical vector, or TRUE for all.
weighted_rows <- function(design) (model.weights(design$frame) %||% 1) > 0

# Each row's offset, or 0 for all.
design_offset <- function(design) as.vector(model.offset(design$frame)) %||% 0

response_name <- function(design) names(design$frame)[1]

# The response as plain numbers. `hint` is added to the error for one with two categories.
numeric_response <- function(design, hint = NULL) {
  y <- design$frame[[1]]
  name <- response_name(design)
  if (is_text(y)) refuse_text(y, name, if (length(distinct_text(y)) == 2) hint)
  if (NCOL(y) != 1 || !typeof(y) %in% c("double", "integer", "logical")) refuse(name, "one numeric column", y)
  check_finite(y, name, rownames(design$frame))
  as.double(unclass(y))
}

refuse_aliased <- function(aliased, names, rows, remedy) {
  if (length(aliased) == 0) return(invisible())
  abort(
    "With a flat prior the posterior is improper: ", listing(names[aliased]),
    if (length(aliased) == 1) " is" else " are", " aliased (determined by the other columns)",
    if (length(names) > rows) paste0(", as there are ", length(names), " coefficients for ", counted(rows, "row")),
    ". ", remedy
  )
}

refuse_constant <- function(y, name) {
  if (min(y) == max(y)) abort("`", name, "` is constant (always ", format(y[1]), "), so there is nothing to fit.")
}

refuse_exact <- function(name) {
  abort("`", name, "` is exactly linear in the predictors, so there is no error distribution to estimate.")
}

# Picks the fitted rows from a vector that has a value for each of them, or for each row of the data.
align_rows <- function(x, name, design) {
  frame <- design$frame
  dropped <- attr(frame, "na.action")
  rows <- if (identical(nrow(design$data), length(x))) match(rownames(frame), rownames(design$data))
  if (length(rows) > 0 && !anyNA(rows)) return(x[rows])
  if (length(x) == nrow(frame)) return(x)
  if (length(x) == nrow(frame) + length(dropped)) return(x[-dropped])
  abort("`", name, "` has ", counted(length(x), "value"), ", but the fit has ", counted(nrow(frame), "row"), ".")
}
