# lme4's notation: a formula's fixed part, and its terms in brackets. See ?"bqr-groups".

# Returns the `fixed` formula and the `bars`. Each of those has a one-sided formula for its `effects`, the
# expressions whose `labels` make its groups, and whether it acts on the `spread`.
split_groups <- function(formula, data, spread = FALSE) {
  if (!any(c("|", "||") %in% all.names(formula[[length(formula)]]))) return(list(fixed = formula, bars = list()))
  env <- environment(formula) %||% globalenv()
  bars <- list()
  strip <- function(term) {
    inner <- bar_within(term)
    if (is_call_to(inner, c("|", "||")) && suppressWarnings(is_foreign(inner, "|", TRUE, data, env))) {
      bars <<- c(bars, read_bar(inner, env, spread))
      return(NULL)
    }
    if (!is_call_to(term, c("+", "-")) || length(term) < 3) return(term)
    sides <- list(strip(term[[2]]), if (is_call_to(term, "+")) strip(term[[3]]) else term[[3]])
    sides <- Filter(Negate(is.null), sides)
    if (length(sides) == 2 || is_call_to(term, "-")) return(as.call(c(term[[1]], sides)))
    if (length(sides) == 1) sides[[1]]
  }
  fixed <- strip(formula[[length(formula)]]) %||% 1
  whole <- formula
  formula[[length(formula)]] <- fixed
  if (!spread && length(bars) > 0 && is.data.frame(data)) {
    taken <- c(all.vars(whole[[2]]), unlist(lapply(bars, function(bar) lapply(bar$labels, all.vars))))
    formula <- expand_dot(formula, setdiff(names(data), taken))
    whole <- expand_dot(whole, setdiff(names(data), taken))
  }
  list(fixed = formula, whole = whole, bars = bars)
}

# What a term holds in its brackets. lme4's us() is the same as plain ones, and its diag() as a double bar.
bar_within <- function(term) {
  if (is_call_to(term, "(")) return(term[[2]])
  if (!is_call_to(term, c("us", "diag", "cs", "ar1")) || length(term) < 2 || !is_call_to(term[[2]], c("|", "||"))) {
    return(NULL)
  }
  if (!is_call_to(term, c("us", "diag")) || length(term) > 2) {
    abort(
      "`", deparse1(term), "` is not offered. Effects are freely correlated, as in `(x | g)` or `us(x | g)`, or ",
      "independent, as in `(x || g)` or `diag(x | g)`."
    )
  }
  if (is_call_to(term, "diag")) call("||", term[[2]][[2]], term[[2]][[3]]) else term[[2]]
}

# A dot stands for the `other` columns, and the groups are not among them.
expand_dot <- function(formula, other) {
  if (!"." %in% all.vars(formula[[3]])) return(formula)
  formula[[3]] <- do.call(substitute, list(formula[[3]], list(. = sum_of(lapply(other, as.name)) %||% 1)))
  formula
}

is_call_to <- function(code, names) is.call(code) && is.name(code[[1]]) && as.character(code[[1]]) %in% names

# One bar for each factor of `a/b`. After a double bar the effects are `independent`.
read_bar <- function(code, env, spread) {
  one_sided <- function(right) as.formula(call("~", right), env)
  if (any(c("|", "||", ".", "offset") %in% all.names(call("~", code[[2]], code[[3]])))) {
    abort("`(", deparse1(code), ")` cannot be read. A group term is `(1 + x | g)`, with no dot, offset or second bar.")
  }
  effects <- explain_errors(terms(one_sided(code[[2]])), paste0("`(", deparse1(code), ")` cannot be read"))
  if (attr(effects, "intercept") == 0 && length(labels(effects)) == 0) abort("`(", deparse1(code), ")` has no effects.")
  lapply(grouping_factors(code[[3]]), function(labels) {
    list(effects = one_sided(code[[2]]), labels = labels, spread = spread, independent = is_call_to(code, "||"))
  })
}

# For each factor, the expressions that it combines. As in lme4, `a/b` is `a` and `b:a`, and `(a/b):c` is `a:c` and
# `b:a:c`.
grouping_factors <- function(code) {
  if (is_call_to(code, "(")) return(grouping_factors(code[[2]]))
  if (is_call_to(code, c("+", "*", "-")) || length(all.vars(code)) == 0) {
    abort("`", deparse1(code), "` does not name groups. Cross factors with `(1 | a) + (1 | b)`, or nest with `a/b`.")
  }
  if (!is_call_to(code, c("/", ":"))) return(list(list(code)))
  left <- grouping_factors(code[[2]])
  right <- grouping_factors(code[[3]])
  if (is_call_to(code, "/")) return(c(left, lapply(right, c, left[[length(left)]])))
  unlist(lapply(left, function(labels) lapply(right, function(more) unique(c(labels, more)))), recursive = FALSE)
}

# A one-sided formula of every variable that the `bars` use.
bar_variables <- function(bars, env) {
  variables <- lapply(bars, function(bar) c(as.list(attr(terms(bar$effects), "variables"))[-1], bar$labels))
  as.formula(call("~", sum_of(unique(unlist(variables)))), env)
}

sum_of <- function(codes) Reduce(function(sum, one) call("+", sum, one), codes)

# The name of a variable's column in a model frame.
frame_name <- function(code) deparse1(code, width.cutoff = 500, backtick = !is.name(code))

# The same for factors that combine the same labels in any order.
factor_key <- function(bar) paste(sort(vapply(bar$labels, frame_name, "")), collapse = ":")

factor_name <- function(bar) paste(vapply(bar$labels, frame_name, ""), collapse = ":")
