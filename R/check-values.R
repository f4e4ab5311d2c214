# Checks on single arguments. Each returns the value in the form that the caller needs.

# Squares and products of numbers within this factor of 1 neither overflow nor vanish.
largest_magnitude <- 1e100

refuse <- function(name, wanted, value, hint = NULL) {
  abort("`", name, "` must be ", wanted, ", not ", describe(value), ".", if (!is.null(hint)) paste0(" ", hint))
}

# Numbers, as plain doubles with their names. With `size`, one number is recycled to that length.
check_numbers <- function(x, name, size = NULL, positive = FALSE, infinite = FALSE) {
  x <- plain_numbers(x)
  wanted <- function() {
    noun <- paste0(if (positive) "positive ", if (!infinite) "finite ", "number")
    if (identical(size, 1)) paste("a", noun) else paste0(noun, "s")
  }
  if (!is.numeric(x) || length(x) == 0 || anyNA(x)) refuse(name, wanted(), x)
  x <- setNames(as.double(x), names(x))
  if (any(positive & x <= 0, !infinite & is.infinite(x))) refuse(name, wanted(), x)
  extreme <- is.finite(x) & (abs(x) > largest_magnitude | positive & x < 1 / largest_magnitude)
  if (any(extreme)) refuse(name, "between 1e-100 and 1e100 in size", x[extreme][1])
  if (is.null(size) || length(x) == size) return(x)
  if (length(x) != 1) refuse(name, if (size == 1) wanted() else paste("one number or", size), x)
  rep(unname(x), size)
}

check_number <- function(x, name, ...) unname(check_numbers(x, name, 1, ...))

check_counts <- function(x, name, least = 1, most = 1e15, single = FALSE) {
  x <- plain_numbers(x)
  whole <- is.numeric(x) && length(x) > 0 && all(is.finite(x)) && all(x == round(x) & x >= least)
  if (!whole || single && length(x) != 1) {
    refuse(name, paste(if (single) "a whole number" else "whole numbers", "of at least", format(least)), x)
  }
  if (any(x > most)) refuse(name, paste("at most", format(most, big.mark = ",")), x)
  as.double(x)
}

check_count <- function(x, name, ...) check_counts(x, name, ..., single = TRUE)

check_flag <- function(x, name) {
  if (!isTRUE(x) && !isFALSE(x)) refuse(name, "TRUE or FALSE", x)
  isTRUE(x)
}

# Like match.arg(). The choices default to those in the caller's signature.
check_choice <- function(x, name, choices = eval(formals(sys.function(sys.parent()))[[name]])) {
  if (identical(x, choices)) return(choices[1])
  found <- if (is.character(x) && length(x) == 1) pmatch(x, choices) else NA
  if (is.na(found)) refuse(name, paste("one of", listing(choices, "\"", 20)), x)
  choices[found]
}

is_one_of <- function(x, choices) is.character(x) && length(x) == 1 && x %in% choices

check_level <- function(level, name = "level") {
  level <- check_number(level, name)
  if (level <= 0 || level >= 1) refuse(name, "between 0 and 1, such as 0.95", level)
  level
}

# Quantiles, with the rounding noise of seq() taken off.
check_tau <- function(tau) {
  wanted <- "numbers strictly between 0 and 1"
  if (is.list(tau)) refuse("tau", wanted, tau, "If these are the data, name the argument: `data = `.")
  if (!is.numeric(tau) || length(tau) == 0 || anyNA(tau)) refuse("tau", wanted, tau)
  tau <- signif(as.double(tau), 12)
  if (any(tau > 1 & tau < 100)) {
    refuse("tau", wanted, tau, paste0("For a percentage, write ", tau[tau > 1 & tau < 100][1] / 100, "."))
  }
  if (any(tau < 1e-6 | tau > 1 - 1e-6)) {
    refuse("tau", paste(wanted, "(by at least 1e-6)"), tau, "For an extreme quantile try 0.01 or 0.99.")
  }
  tau
}

# The same in order, and each once.
check_tau_set <- function(tau) {
  tau <- check_tau(tau)
  if (is.unsorted(tau, strictly = TRUE)) sort(unique(tau)) else tau
}

# The column called `name`, or else those such as `name[1]`.
block_places <- function(name, columns) {
  if (name %in% columns) match(name, columns) else which(startsWith(columns, paste0(name, "[")))
}

# Positions among `choices`, from names, blocks' names or positions.
check_selection <- function(x, name, choices) {
  found <- if (is.numeric(x)) match(x, seq_along(choices))
  if (is.character(x) && !anyNA(x)) {
    places <- lapply(x, block_places, as.character(choices))
    if (all(lengths(places) > 0)) found <- unlist(places)
  }
  if (length(found) == 0 || anyNA(found)) refuse(name, paste("among", listing(choices, "\"")), x)
  found
}

check_square <- function(x, name, size = NULL) {
  if (is.data.frame(x)) x <- as.matrix(x)
  if (!is.matrix(x) || !is.numeric(x) || nrow(x) != ncol(x) || nrow(x) != (size %||% max(nrow(x), 1))) {
    refuse(name, paste("a", if (is.null(size)) "square" else paste(size, "x", size), "numeric matrix"), x)
  }
  matrix(check_numbers(x, name), nrow(x), dimnames = dimnames(x))
}

# A symmetric positive definite matrix. A number or a vector stands for a diagonal one.
check_covariance <- function(x, name, size) {
  if (is.null(dim(x))) return(diag(check_numbers(x, name, size, positive = TRUE), size))
  x <- unname(check_square(x, name, size))
  scale <- sqrt(abs(diag(x)))
  uneven <- which(abs(x - t(x)) > 1e-8 * outer(scale, scale), arr.ind = TRUE)
  if (nrow(uneven) > 0) {
    abort("`", name, "` is not symmetric: entry [", toString(uneven[1, ]), "] differs from its mirror image.")
  }
  root <- if (all(diag(x) >= 1 / largest_magnitude)) on_trial(chol(x))
  if (is.null(root) || any(diag(root) < 1e-7 * scale)) {
    abort("`", name, "` is not positive definite: a variance is not positive, or correlations are too strong.")
  }
  (x + t(x)) / 2
}

# Refuses to make more numbers than the option allows.
check_size <- function(count, what, advice) {
  limit <- limit_in_gb()
  if (count * 8e-9 > limit) {
    abort(
      what, " would take ", format(count * 8e-9, digits = 3, big.mark = ","), " GB, over the limit of ",
      limit, " GB. ", advice, " Or raise the limit with options(quantmc.max_gb = )."
    )
  }
}

limit_in_gb <- function() {
  limit <- getOption("quantmc.max_gb")
  if (is.null(limit)) 4 else check_number(limit, "options(quantmc.max_gb)", positive = TRUE, infinite = TRUE)
}
