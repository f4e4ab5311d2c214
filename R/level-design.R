# A factor of many levels, kept as each row's code in place of its columns. See "Many levels" in ?"bqr-samplers".

least_levels <- 100

# The name of the factor to keep as codes, or NULL. Its columns must be plain indicators, which with any intercept
# give each level a value of its own.
absorbed_factor <- function(frame, contrasts) {
  terms <- attr(frame, "terms")
  uses <- attr(terms, "factors") > 0
  if (length(uses) == 0 || nrow(frame) <= least_levels) return(NULL)
  variables <- unclass(frame)[seq_len(nrow(uses))]
  counts <- vapply(variables, function(x) if (is_text(x)) length(distinct_text(x)) else 0, 0) * (rowSums(uses) > 0)
  k <- which.max(counts)
  if (counts[k] < least_levels || sum(uses[, uses[k, ]]) > 1) return(NULL)
  name <- names(variables)[k]
  plain <- !is.ordered(frame[[k]]) && is.null(attr(frame[[k]], "contrasts")) && !name %in% names(contrasts) &&
    identical(getOption("contrasts")[[1]], "contr.treatment")
  categorical <- vapply(variables, is_categorical, NA)
  first <- attr(terms, "intercept") == 1 || which(colSums(uses & categorical) > 0)[1] == which(uses[k, ])
  if (plain && first) name
}

# The frame with a factor of two levels in the place of that one.
stand_in_frame <- function(frame, name) replace(frame, name, list(gl(2, 1, nrow(frame))))

# `design` was built on stand_in_frame(). Its `x` keeps only the other columns, and `levels` tells the places of the
# levels' `columns` and of the `others` among all the `names`. A `baseline` level's column is the intercept.
with_levels <- function(design, frame, name) {
  values <- levels(as.factor(frame[[name]]))
  term <- which(attr(design$terms, "factors")[match(name, names(frame)), ] > 0)
  baseline <- attr(design$terms, "intercept") == 1
  own <- design$assign == term
  copies <- replace(as.double(!own), which(own)[1], length(values) - baseline)
  names <- rep(colnames(design$x), copies)
  assign <- rep(design$assign, copies)
  names[assign == term] <- paste0(labels(design$terms)[term], if (baseline) values[-1] else values)
  levels <- list(
    name = name, term = unname(term), names = names, baseline = baseline, columns = which(assign %in% c(0, term)),
    others = which(!assign %in% c(0, term))
  )
  design$xlevels[[name]] <- values
  x <- design$x[, !design$assign %in% c(0, term), drop = FALSE]
  replace(design, c("x", "frame", "assign", "levels"), list(x, frame, assign, levels))
}

# As design_rows(), with the other columns as `x` and each row's level in `codes`.
level_rows <- function(design, terms, frame) {
  levels <- design$levels
  x <- model.matrix(terms, stand_in_frame(frame, levels$name), design$contrasts)
  x <- x[, !attr(x, "assign") %in% c(0, levels$term), drop = FALSE]
  c(list(x = x, codes = absorbed_codes(design, frame)), levels[c("baseline", "columns", "others")])
}

absorbed_codes <- function(design, frame) match(frame[[design$levels$name]], design$xlevels[[design$levels$name]])

# The fitted values of rows `i`, without offsets, in a column each. `coefficients` has a row for each draw.
fitted_draws <- function(rows, coefficients, i = seq_len(nrow(rows$x))) {
  x <- rows$x[i, , drop = FALSE]
  if (is.null(rows$codes)) return(tcrossprod(coefficients, x))
  values <- tcrossprod(coefficients[, rows$others, drop = FALSE], x) + coefficients[, rows$columns[rows$codes[i]]]
  if (rows$baseline) values + outer(coefficients[, 1], rows$codes[i] > 1) else values
}

# The fitted values of the rows of a `spec`, at a draw that begins with the coefficients.
sampled_values <- function(spec, draw) {
  rows <- spec[["levels"]] %||% spec["x"]
  drop(fitted_draws(rows, t(draw[seq_len(ncol(rows$x) + length(rows$columns))])))
}

# The fit as if its factor had been expanded, for methods that need every column.
with_columns <- function(fit) {
  model <- model_of(fit)
  if (is.null(model$spec[["levels"]])) return(fit)
  spec <- model$spec
  spec$x <- design_rows(model$design)$x[weighted_rows(model$design), , drop = FALSE]
  latent <- family_of(model)$latent
  spec$root <- triangle(spec$x, if (latent) numeric(model$rows) else spec$lower, spec$weights)
  if (model$likelihood == "calibrated" && !latent) {
    spec$rescaled <- rescaled_rows(spec, list(sharpness = spec$levels[["sharpness"]] %||% 1, cleaned = spec$lower))
  }
  spec$quantiles <- lapply(spec$quantiles, function(own) c(own, list(prior = prior_rows(own$weak, spec$levels))))
  `attr<-`(fit, "quantmc", replace(model, c("spec", "design"), lapply(list(spec, model$design), without, "levels")))
}
