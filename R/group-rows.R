# Which groups some rows belong to, and what the effects add to them at each draw.

# Checks predict()'s arguments for groups. Returns each term's `used` columns, whether it is integrated `over`,
# and whether to `allow` new levels; or NULL if the rows are those of a typical group.
group_choice <- function(model, re_form = NULL, allow = FALSE, marginal = FALSE) {
  allow <- check_flag(allow, "allow.new.levels")
  marginal <- check_flag(marginal, "marginal")
  none <- is.logical(re_form) && identical(as.vector(re_form), NA)
  if (!is.null(re_form) && !none && !inherits(re_form, "formula")) {
    refuse("re.form", "NULL for all group effects, NA for none, or a formula such as ~ (1 | g)", re_form)
  }
  terms <- model$design$groups$terms
  if (marginal && is.null(terms)) abort("`marginal` needs a fit with group effects, such as `y ~ x + (1 | g)`.")
  used <- lapply(terms, function(term) rep(is.null(re_form) && !marginal, length(term$columns)))
  if (inherits(re_form, "formula")) used <- named_effects(re_form, terms, used)
  over <- marginal & !vapply(used, any, NA)
  if (any(over)) warn_of_far_groups(model, over)
  if (any(unlist(used), over)) list(used = used, over = over, allow = allow)
}

# Naming a factor takes in its effects on the spread.
named_effects <- function(re_form, terms, used) {
  parts <- split_groups(re_form, NULL)
  if (length(all.vars(parts$fixed[[length(re_form)]])) > 0) refuse("re.form", "made of terms such as (1 | g)", re_form)
  for (bar in parts$bars) {
    wanted <- terms(bar$effects)
    own <- which(vapply(terms, factor_key, "") == factor_key(bar))
    missing <- c(if (attr(wanted, "intercept") == 1) "(Intercept)", labels(wanted))
    for (k in own) {
      sources <- unlist(lapply(terms[[k]]$blocks, `[[`, "sources"))
      used[[k]] <- used[[k]] | terms[[k]]$spread | sources %in% missing
      missing <- setdiff(missing, sources)
    }
    if (length(missing) > 0) {
      abort("`re.form` asks for ", listing(missing), " by `", factor_name(bar), "`, which the fit does not have.")
    }
  }
  used
}

# For each term that `choice` needs: its number `k`, its columns `z`, the `parts` that they add to, and each row's
# level among the `codes`, which is NA if missing and 0 if new. A term that is integrated over has no codes.
group_rows <- function(model, newdata = NULL, choice = group_choice(model)) {
  if (is.null(choice)) return(NULL)
  design <- model$design
  lapply(which(vapply(choice$used, any, NA) | choice$over), function(k) {
    term <- design$groups$terms[[k]]
    frame <- if (is.null(newdata)) design$frame else group_frame(design, term, newdata, !choice$over[k])
    z <- explain_errors(term_columns(term, frame), "`newdata` does not suit the model")
    if (any(is.infinite(z))) abort("`newdata` has infinite values.")
    if (choice$over[k]) return(term_rows(model, k, z))
    z[, !choice$used[[k]]] <- 0
    term_rows(model, k, z, level_codes(term, frame, choice$allow || is.null(newdata)))
  })
}

term_rows <- function(model, k, z, codes = NULL) {
  term <- model$design$groups$terms[[k]]
  if (is_shaped(term)) z <- cbind(z, matrix(1, nrow(z), length(shape_parts)))
  list(k = k, parts = effect_parts(term), z = z, codes = codes)
}

# The variables of one term in `newdata`, with its `labels` if those are wanted.
group_frame <- function(design, term, newdata, labels) {
  newdata <- readable_newdata(newdata)
  all <- design$groups$variables
  variables <- as.list(attr(all, "variables"))[-1]
  wanted <- c(lapply(term$blocks, function(block) as.list(attr(block$terms, "variables"))[-1]), if (labels) term$labels)
  wanted <- which(vapply(variables, frame_name, "") %in% vapply(unlist(wanted), frame_name, ""))
  absent <- setdiff(intersect(unlist(lapply(variables[wanted], all.vars)), names(design$data)), names(newdata))
  if (length(absent) > 0) {
    abort("`newdata` has no column ", listing(absent), ". To predict for a typical group, use `re.form = NA`.")
  }
  terms <- terms(as.formula(call("~", sum_of(c(variables[wanted], 1))), environment(all)))
  attr(terms, "predvars") <- attr(all, "predvars")[c(1, wanted + 1)]
  # A label is matched as text, whatever its class.
  slopes <- unlist(lapply(term$blocks, function(block) names(block$xlevels)))
  classes <- attr(all, "dataClasses")[wanted]
  labelled <- setdiff(vapply(term$labels, frame_name, ""), slopes)
  attr(terms, "dataClasses") <- classes[!names(classes) %in% labelled] # nolint: object_name_linter.
  xlevels <- do.call(c, lapply(term$blocks, `[[`, "xlevels"))
  frame <- explain_errors(new_frame(terms, newdata, xlevels), "`newdata` does not suit the model")
  if (length(frame) == 0) design_frame(design, newdata) else frame
}

level_codes <- function(term, frame, allow) {
  labels <- group_labels(term, frame)
  codes <- match(labels, term$levels, 0)
  new <- setdiff(labels[codes == 0 & !is.na(labels)], term[["idle"]])
  if (allow) return(codes)
  if (length(new) > 0) {
    abort(
      "`", term$name, "` has the new ", if (length(new) == 1) "level " else "levels ", listing(new, "\""),
      ". Use `allow.new.levels = TRUE` to predict as for a typical group, or `marginal = TRUE` for a row of any group."
    )
  }
  replace(codes, is.na(labels), NA)
}

# The same for the rows that were sampled.
sampled_groups <- function(model) {
  one <- function(k, rows) term_rows(model, k, rows$z, rows$codes)
  Map(one, seq_along(model$design$groups$terms), fitted_groups(model$design))
}

# What the effects in `kept`, from kept_draws(), add to the `location`, log `spread` and `skew` of rows `i` of `groups`.
# Each is a matrix of draws by rows, or absent. A new level has no effects, or the `fresh` ones of its term.
effect_shifts <- function(groups, kept, i, fresh = NULL) {
  shifts <- list()
  for (term in Filter(function(term) !is.null(term$codes), groups)) {
    effects <- kept$effects[[term$k]]
    codes <- term$codes[i]
    for (j in which(!is.na(term$parts))) {
      part <- term$parts[j]
      own <- matrix(effects[, pmax(codes, 1), j], nrow(effects))
      own[, which(codes == 0)] <- if (is.null(fresh)) 0 else fresh[[term$k]][, 1, j]
      shifts[[part]] <- (shifts[[part]] %||% 0) + own * rep(term$z[i, j], each = nrow(effects))
    }
  }
  shifts
}

# Random effects for so many new `levels` of each term, in the form of kept_draws().
fresh_effects <- function(model, inner, levels) {
  Map(function(root, count) {
    found <- array(0, c(nrow(root), count, ncol(root)))
    for (part in seq_len(dim(root)[3])) {
      noise <- rnorm(nrow(root) * count)
      for (j in seq_len(ncol(root))) found[, , j] <- found[, , j] + root[, j, part] * noise
    }
    found
  }, covariance_roots(model, inner), levels)
}

# The covariance of the parts `a` and `b` of rows `i`, over the terms that are integrated: a matrix of draws by rows.
effect_covariance <- function(groups, roots, i, a = "location", b = a) {
  found <- matrix(0, nrow(roots[[1]]), length(i))
  for (term in Filter(function(term) is.null(term$codes) && all(c(a, b) %in% term$parts), groups)) {
    root <- roots[[term$k]]
    own <- function(part, j) {
      tcrossprod(matrix(root[, term$parts == part, j], nrow(root)), term$z[i, term$parts == part, drop = FALSE])
    }
    for (j in seq_len(dim(root)[3])) found <- found + own(a, j) * own(b, j)
  }
  found
}

# The terms that add to some of these `parts`, with their other effects switched off.
only_parts <- function(groups, parts) {
  groups <- Filter(function(term) any(term$parts %in% parts), groups)
  lapply(groups, function(term) replace(term, "parts", list(replace(term$parts, !term$parts %in% parts, NA))))
}

# NA for each row that lacks a value or a label, and otherwise 0.
group_gaps <- function(groups) Reduce(`+`, lapply(groups, function(term) 0 * (rowSums(term$z) + (term$codes %||% 0))))

is_marginal <- function(groups) any(vapply(groups, function(term) is.null(term$codes), NA))

# Whether `newdata` says which groups its rows are in. NULL stands for the fitted rows, which do.
names_groups <- function(model, newdata) {
  is.null(newdata) || all(all.vars(model$design$groups$variables) %in% (colnames(newdata) %||% names(newdata)))
}

# Those of another package's `...` that predict() takes for groups.
group_arguments <- function(...) list(...)[intersect(...names(), c("re.form", "allow.new.levels", "marginal"))]
