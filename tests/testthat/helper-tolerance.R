# A tolerance is relative only while the expected values are larger than it. Below that it is absolute, and a result
# of zero passes. So the tests' expect_equal() fails on such a tolerance: compare the ratio with 1 instead.
expect_equal <- function(object, expected, ..., tolerance = testthat::testthat_tolerance(),
                         label = deparse1(substitute(object)), expected.label = deparse1(substitute(expected))) {
  force(object)
  if (!missing(tolerance) && accepts_zero(expected, tolerance)) {
    return(testthat::fail(paste0(
      "A tolerance of ", tolerance, " would accept zero for `", expected.label, "`. Compare the ratio with 1."
    )))
  }
  testthat::expect_equal(object, expected, ..., tolerance = tolerance, label = label, expected.label = expected.label)
}

# Each part of a list is compared on its own. Values that are zero themselves may be matched by zero.
accepts_zero <- function(expected, tolerance) {
  if (is.list(expected)) return(any(vapply(unclass(expected), accepts_zero, NA, tolerance)))
  if (!is.numeric(expected)) return(FALSE)
  sizes <- abs(as.vector(unclass(expected)))
  sizes <- sizes[is.finite(sizes) & sizes > 0]
  length(sizes) > 0 && min(mean(sizes), 1) <= tolerance
}
