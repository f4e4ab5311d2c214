# Saves a small fit of every class in the present format, for later versions to open.

library(quantmc)
helpers <- new.env()
sys.source("tests/testthat/helper-data.R", helpers, keep.source = FALSE)
file <- paste0("tests/testthat/fixtures/format-", asNamespace("quantmc")$fit_format, ".rds")
if (file.exists(file)) stop(file, " exists. A released format's fixture is never remade.")

saveRDS(compress = "xz", file = file, lapply(helpers$sampler_calls, function(call) {
  fit <- helpers$sample_with(call, n = 40, chains = 2, seed = 1)
  predictions <- if (inherits(fit, c("quantmc_regression", "qar"))) predict(fit)
  list(fit = fit, coef = coef(fit), confint = confint(fit), predict = predictions)
}))
