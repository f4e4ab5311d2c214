library(testthat)
library(quantmc)

test_check("quantmc")
