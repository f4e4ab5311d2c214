# What to say of a fit that misses the data: where, and what to try.

# The line of a summary, or NULL. So few rows show any large miss, and keep summary() quick on large data. Their number
# is a round choice.
misfit_note <- function(fit, cluster = NULL, most = 2000) {
  request <- list(cluster = cluster, most = most)
  # A fit whose quantiles cannot be worked out still has a summary. check_quantiles() gives the cause.
  found <- tryCatch(judge_cases(checked_rows(fit, request)), quantmc_error = function(error) NULL)
  line <- misfit_line(fit, found)
  if (!is.null(line)) paste(line, "See check_quantiles().")
}

print_misfit <- function(note) if (!is.null(note)) cat("Caution: ", sub("^The", "the", note), "\n", sep = "")

# For the likelihoods that a miss spoils as a whole.
warn_if_misfit <- function(fit, model) {
  harm <- likelihood_of(model)$misfit(model)
  note <- if (!is.null(harm)) misfit_note(fit, most = 20000)
  if (!is.null(note)) warn("misfit", note, harm)
}

# About the clearest miss among those `found` by judge_cases(). The fitted value is named only if nothing else is.
misfit_line <- function(fit, found) {
  sizes <- vapply(found, function(one) max(abs(one$z[one$flagged]), 0), 0)
  if (!any(sizes > 0)) return(NULL)
  named <- vapply(found, function(one) one$case$roles[one$along] != "fitted", NA)
  worst <- found[[which.max(if (any(sizes[named] > 0)) sizes * named else sizes)]]
  case <- worst$case
  at <- which.max(abs(worst$z) * worst$flagged) - 1
  name <- names(case$along)[worst$along]
  role <- case$roles[worst$along]
  x <- case$along[[worst$along]]
  along <- switch(role,
    all = NULL, fitted = , spread = paste("the", name), time = , lag = name, paste0("`", name, "`")
  )
  slice <- slice_labels(x, worst)[at %% length(worst$rows) + 1]
  paste0(
    "The fit", if (!is.null(case$series)) paste0(" of `", case$series, "`"), " misses",
    if (!is.null(along)) paste(" along", along), ": ", sprintf("%.0f%%", 100 * worst$share[at + 1]), " of the rows",
    if (!is.null(along)) sprintf(if (is_categorical(x)) " in \"%s\"" else " at %s", slice),
    " lie under its ", tau_text(signif(case$tau[at %/% length(worst$rows) + 1], 4)), " quantile. ",
    misfit_remedy(fit, role, name, x)
  )
}

# A sentence on what to try when the fit misses along the variable `x` of this `name`. Its `role` is "all" for the rows
# as a whole, "predictor", "offset", "group", "fitted", "lag", "spread" or "time".
misfit_remedy <- function(fit, role, name, x) UseMethod("misfit_remedy")

#' @export
misfit_remedy.bqr <- function(fit, role, name, x) {
  model <- model_of(fit)
  or_transform <- if (family_of(model)$measured && !terms_of(model)$transformed) ", or transform the response"
  advice <- switch(role,
    all = if (attr(model$design$terms, "intercept") == 0) "Add an intercept" else "Try other terms or a weaker `prior`",
    fitted = "Try interactions",
    group = group_remedy(model, name),
    offset = return(offset_remedy(model, name)),
    term_remedy(model, name, x)
  )
  paste0(advice, or_transform, ".")
}

group_remedy <- function(model, name) {
  shaped <- vapply(model$design$groups$terms, function(term) term$name == name && is_shaped(term), NA)
  shapes <- if (likelihood_of(model)$working) "`likelihood = \"joint\"`" else paste0("`scale = ~ (1 | ", name, ")`")
  open <- !any(shaped) && family_of(model)$scaled && is.null(model[["joint_clash"]])
  paste0("Let the groups differ in slope", if (open) paste(", or in shape with", shapes))
}

offset_remedy <- function(model, name) {
  terms <- model$design$terms
  offsets <- as.list(attr(terms, "variables"))[1 + attr(terms, "offset")]
  own <- Find(function(code) name %in% c(all.vars(code), deparse1(code[[2]])), offsets)
  paste0(family_of(model)$offset_note, "Add `s(", deparse1(own[[2]]), ")` beside the offset.")
}

term_remedy <- function(model, name, x, smooths = !terms_of(model)$transformed) {
  # Two values, or a factor's levels, each have a coefficient already.
  others <- length(all.vars(delete.response(model$design$terms))) > 1
  if (is_categorical(x) || length(unique(x)) == 2) {
    return(if (others) "Try interactions with it" else "Fit each of its values apart")
  }
  smoothed <- unlist(lapply(model$design[["smooths"]], function(smooth) all.vars(str2lang(smooth$term))))
  code <- if (name %in% all.vars(model$design$terms)) deparse(as.name(name), backtick = TRUE) else name
  logged <- paste0("log(", code, ")")
  distinct <- length(unique(x))
  # A basis spreads its knots thinly over the small values of a very skewed size.
  skewed <- is.numeric(x) && min(x) > 0 && mean(x) > 2 * median(x)
  in_logs <- any(grepl(logged, labels(model$design$terms), fixed = TRUE))
  if (name %in% smoothed && (in_logs || !skewed)) return("Raise the `k` of its smooth")
  if (distinct >= 10 && (in_logs || skewed)) code <- logged
  paste0("Try `", sprintf(if (distinct < 10) "factor(%s)" else if (smooths) "s(%s)" else "poly(%s, 3)", code), "`")
}

#' @export
misfit_remedy.nlbqr <- function(fit, role, name, x) "Try another curve or `start`, or a smooth in bqr()."

#' @export
misfit_remedy.bayes_lm <- function(fit, role, name, x) {
  curve <- if (role %in% c("predictor", "offset")) paste0(term_remedy(model_of(fit), name, x, FALSE), ", or") else "Try"
  paste(curve, "bqr(), which needs neither normal errors nor one spread.")
}

#' @export
misfit_remedy.lpbqr <- function(fit, role, name, x) "Try a smaller `h`, or more points `m`."

#' @export
misfit_remedy.qar <- function(fit, role, name, x) {
  switch(role,
    all = "Try another `family`, such as \"gld\".",
    time = "Add a trend or season to `xreg`, try `scale = \"garch\"`, or fit a shorter stretch.",
    spread = if (isTRUE(model_of(fit)$spec[["memory"]] == 2)) "Try another `order` or `family`." else
      "Try `scale = \"garch\"`.",
    predictor = "Transform it, or add its square to `xreg`.",
    "Try another `order`, `scale` or `family`, or a `threshold`."
  )
}

#' @export
misfit_remedy.qvar <- function(fit, role, name, x) {
  if (role %in% c("lag", "predictor", "fitted")) return("Try another `order`, `scale` or `family`.")
  misfit_remedy(equation_fits(fit)[[1]], role, name, x)
}

#' @export
misfit_remedy.caviar <- function(fit, role, name, x) {
  if (role == "time") return("Fit a shorter stretch.")
  if (model_of(fit)$spec$model == "asymmetric") "Try qar() with `scale = \"garch\"`." else
    "Try `model = \"asymmetric\"`."
}
