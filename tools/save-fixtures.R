# Saves a small fit of every class in the present format, for later versions to open.

library(quantmc)
helpers <- new.env()
sys.source("tests/testthat/helper-data.R", helpers, keep.source = FALSE)
file <- paste0("tests/testthat/fixtures/format-", asNamespace("quantmc")$fit_format, ".rds")

# A fit that has been released is never remade.
saved <- if (file.exists(file)) readRDS(file) else list()
for (name in setdiff(names(helpers$sampler_calls), names(saved))) {
  fit <- helpers$sample_with(helpers$sampler_calls[[name]], n = 40, chains = 2, seed = 1)
  predicts <- inherits(fit, c("quantmc_regression", "qar", "qvar", "caviar"))
  predictions <- if (predicts && is.null(helpers$sampler_calls[[name]]$xreg)) predict(fit)
  saved[[name]] <- list(fit = fit, coef = coef(fit), confint = confint(fit), predict = predictions)
}
saveRDS(saved, file, compress = "xz")
