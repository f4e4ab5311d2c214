# R's functions in terms of those that Rust has, for arguments that are traced. They are written in plain R, and are
# rewritten as a user's are. An argument that one lacks, such as `ncp`, is an error, and so leaves the target to R.

elementary_formulas <- list(
  log = function(x, base) if (missing(base)) elementwise("log", x) else log(x) / log(base),
  log2 = function(x) log(x) / log(2), log10 = function(x) log(x) / log(10),
  tan = function(x) sin(x) / cos(x), acos = function(x) pi / 2 - asin(x),
  sinh = function(x) (expm1(x) - expm1(-x)) / 2, cosh = function(x) (exp(x) + exp(-x)) / 2,
  atanh = function(x) (log1p(x) - log1p(-x)) / 2,
  sign = function(x) (x > 0) - (x < 0), ceiling = function(x) -floor(-x), trunc = function(x) sign(x) * floor(abs(x)),
  "%/%" = function(e1, e2) floor(e1 / e2), "%%" = function(e1, e2) e1 - e2 * floor(e1 / e2),
  # Below zero its sign changes at each whole number, where it is undefined.
  gamma = function(x) exp(lgamma(x)) * ifelse(x > 0, 1, ifelse(x == floor(x), NaN, 1 - 2 * (floor(x) %% 2))),
  factorial = function(x) gamma(x + 1), lfactorial = function(x) lgamma(x + 1),
  lbeta = function(a, b) elementwise("lbeta", a, b), beta = function(a, b) exp(lbeta(a, b)),
  lchoose = function(n, k) lgamma(n + 1) - lgamma(known(k) + 1) - lgamma(n - k + 1),
  is.nan = function(x) is.na(x), is.finite = function(x) !is.na(x - x),
  is.infinite = function(x) !is.na(x) & is.na(x - x), as.logical = function(x) as.vector(x) != 0,
  xor = function(x, y) (x | y) & !(x & y),
  isTRUE = function(x) if (length(x) == 1) (!is.na(x)) & as.vector(x) else FALSE,
  ifelse = function(test, yes, no) {
    filled <- function(x) rep_len(x, length(test))
    if (is_traced(test)) return(elementwise("select", test, filled(yes), filled(no)))
    c(filled(no), filled(yes))[seq_along(test) + length(test) * (test != 0)] + 0 * test
  },
  pmax = function(...) Reduce(function(a, b) elementwise("pmax", a, b), unnamed(...)),
  pmin = function(...) Reduce(function(a, b) elementwise("pmin", a, b), unnamed(...))
)

# The arguments, unless one is a setting such as `na.rm`.
unnamed <- function(...) if (is.null(names(list(...)))) list(...) else cannot("has a setting that is not compiled")

vector_formulas <- list(
  sum = function(..., na.rm = FALSE) {
    x <- c(..., use.names = FALSE)
    combined("column sums", 1, if (na.rm) ifelse(is.na(x), 0, x) else x)
  },
  mean = function(x, na.rm = FALSE) sum(x, na.rm = na.rm) / if (na.rm) sum(!is.na(x)) else length(x),
  var = function(x) if (is.null(dim(x))) sum((x - mean(x))^2) / (length(x) - 1) else cannot("needs a vector"),
  sd = function(x) sqrt(var(as.vector(x))),
  weighted.mean = function(x, w) sum(x * w) / sum(w),
  prod = function(...) combined("fold *", 1, unlist(unnamed(...))),
  max = function(...) combined("fold pmax", 1, unlist(unnamed(...))),
  min = function(...) combined("fold pmin", 1, unlist(unnamed(...))),
  range = function(...) c(min(...), max(...)),
  all = function(...) combined("fold &", 1, unlist(unnamed(...)) != 0), any = function(...) !all(!unlist(unnamed(...))),
  anyNA = function(x) any(is.na(x)),
  cumsum = function(x) setNames(combined("cumulative +", length(x), x), names(x)),
  cumprod = function(x) setNames(combined("cumulative *", length(x), x), names(x)),
  diff = function(x, lag = 1, differences = 1) {
    if (!is.null(dim(x))) cannot("needs a vector")
    for (round in seq_len(differences)) x <- tail(x, -lag) - head(x, -lag)
    x
  },
  append = function(x, values) c(x, values),
  replace = function(x, list, values) {
    x[list] <- values
    x
  },
  tapply = function(X, INDEX, FUN) sapply(split(X, INDEX), FUN) # nolint: object_name_linter.
)
