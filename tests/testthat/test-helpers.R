# The tests' own expectations fail when they should.

test_that("a tolerance that would accept zero is a failure", {
  expect_failure(expect_equal(0.01, 0.01, tolerance = 0.1), "would accept zero for `0.01`")
  expect_failure(expect_equal(c(0, 0.01, NA, Inf), c(0, 0.01, NA, Inf), tolerance = 0.1), "would accept zero")
  expect_failure(expect_equal(list(5, 0.01), list(5, 0.01), tolerance = 0.1), "would accept zero")
  expect_failure(expect_equal(5, 5, tolerance = 2), "would accept zero")
})

test_that("any other tolerance works as in testthat", {
  expect_success(expect_equal(1e-3, 0, tolerance = 0.1))
  expect_success(expect_equal(c(a = 1.05), 1, tolerance = 0.1, ignore_attr = TRUE))
  expect_failure(expect_equal(1 + 0.2, 1, tolerance = 0.1), "1 + 0.2", fixed = TRUE)
  expect_failure(expect_equal(1 + 1e-6, 1))
})
