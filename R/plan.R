# The plan of a regression: its likelihood, and the engine that Rust runs.

with_engine <- function(spec) {
  spec$likelihood <- if (!is.null(spec$joint)) "joint" else if (!is.null(spec$categories)) "ordinal" else "laplace"
  if (!is.null(spec$groups)) {
    spec$groups$scores <- as.double(is.null(spec$joint) || !is.null(spec$joint$shaping))
    if (is.null(spec$joint)) spec$standard <- spec$groups
  }
  needs <- c(curve = "curve", groups = "groups", levels = "levels", joint = "gradient", categories = "gradient",
             smooths = "gradient")
  of_quantile <- function(own) {
    if (spec$method != "auto") return(spec$method)
    if (is.null(own$shrinkage)) "screened" else if (isTRUE(own$screened)) "shrunk" else "relaxed"
  }
  needed <- unname(needs[names(needs) %in% names(spec)])
  replace(spec, "engine", list(if (length(needed) > 0) needed[1] else vapply(spec$quantiles, of_quantile, "")))
}
