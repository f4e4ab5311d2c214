test_that("a short and wide design is refused for the square of its columns, not for its own size", {
  data <- data.frame(y = 1:20)
  data$x <- matrix(0, 20, 20000)
  expect_refusal(bqr(y ~ x, data = data, prior = prior_horseshoe()), "every column by every other, would take 12.8 GB")
})
