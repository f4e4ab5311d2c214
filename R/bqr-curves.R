# Fitted quantiles along one predictor, for plots.

# The observed `x` and `y`, the `label` of `y`, and the fitted `values` along a `grid` of the predictor `name`.
# Where the formula cannot be evaluated on a grid, as with lags, they are the fitted values in row order.
# Other predictors are typical, or as in the one row `held`, and the rows that share its categories are `alike`.
# `...` goes to predict().
quantile_curves <- function(fit, against, ..., held = NULL) {
  model <- model_of(fit)
  y <- model$response$y %||% numeric_response(model$design)
  label <- family_of(model)$axis(model, response_name(model$design))$label
  raw <- if (suits_grid(model$design)) raw_predictors(model$design)
  continuous <- names(Filter(Negate(is_categorical), raw))
  by_row <- function() {
    rows <- seq_along(y)
    list(name = "Row", label = label, x = rows, y = y, grid = rows, values = fitted_matrix(fit, ...))
  }
  if (length(continuous) == 0 && is.null(against)) return(by_row())
  against <- continuous[check_selection(against %||% 1, "against", continuous)[1]]
  x <- raw[[against]]
  # A number that the formula turns into a factor has no values between those seen.
  as_factor <- any(vapply(names(model$design$xlevels), grepl, NA, pattern = against, fixed = TRUE))
  grid <- if (as_factor) sort(unique(x)) else seq(min(x), max(x), length.out = 200)
  newdata <- lapply(raw, function(column) rep(typical_value(column), length(grid)))
  held <- if (!is.null(held)) readable_newdata(held)
  if (any(lengths(held) != 1)) refuse("newdata", "one row of values for the other predictors", held)
  held <- as.list(held)[intersect(names(held), names(raw))]
  newdata[names(held)] <- lapply(held, rep, length(grid))
  newdata[[against]] <- grid
  same <- lapply(names(Filter(is_categorical, raw[names(held)])), function(name) raw[[name]] == as.vector(held[[name]]))
  values <- tryCatch(
    do.call(predict, c(list(fit, list2DF(newdata), ...), terms_of(model)$typical)),
    quantmc_entangled = function(error) NULL
  )
  if (is.null(values)) return(by_row())
  values <- as.matrix(as_numbers(values, model))
  list(name = against, label = label, x = x, y = y, grid = grid, values = values,
       alike = if (length(same) > 0) which(Reduce(`&`, same)))
}

suits_grid <- function(design) {
  predictors <- design$terms[[3]]
  matrices <- names(Filter(is.matrix, design$frame))
  !any(c("lagged", "$", "[", "[[", matrices) %in% all.names(predictors))
}

typical_value <- function(x) {
  if (is_categorical(x)) x[which.max(tabulate(match(x, x)))] else sort(x)[ceiling(length(x) / 2)]
}

# The predictors as they were before the formula transformed them, at the fitted rows.
raw_predictors <- function(design) {
  Filter(function(value) is.null(dim(value)), raw_variables(design, all.vars(delete.response(design$terms))))
}

# A data frame of the variables with these `names`, in which a matrix stays one column.
raw_variables <- function(design, names = union(all.vars(design$terms), all.vars(design$groups$variables))) {
  find <- function(name) {
    if (name %in% names(design$frame)) return(design$frame[[name]])
    value <- design$data[[name]] %||% get0(name, environment(design$terms))
    if (!is.atomic(value) || NROW(value) < nrow(design$frame)) return(NULL)
    take_rows(value, align_rows(seq_len(NROW(value)), name, design))
  }
  found <- Filter(length, sapply(names, find, simplify = FALSE))
  names(found) <- as.character(names(found))
  structure(found, class = "data.frame", row.names = attr(design$frame, "row.names"))
}
