# Each file holds a fit of every class, as a release saved it, with what that release made of it.
# tools/save-fixtures.R adds to them, and never remakes a fit.
for (file in list.files(test_path("fixtures"), "^format-.*rds$", full.names = TRUE)) {
  saved <- readRDS(file)
  for (name in names(saved)) {
    test_that(paste(name, "from", basename(file), "opens, summarises, predicts and extends"), {
      fit <- saved[[name]]$fit
      expect_output(print(fit), "draws")
      expect_equal(coef(fit), saved[[name]]$coef)
      expect_equal(confint(fit), saved[[name]]$confint)
      expect_output(print(quietly(summary(fit))), if (inherits(fit, "lpbqr")) "fv" else "Rhat")
      if (!is.null(saved[[name]]$predict)) expect_equal(predict(fit), saved[[name]]$predict, tolerance = 1e-6)
      expect_identical(as.matrix(quietly(extend(fit, 5)))[1:40, ], as.matrix(fit)[1:40, ])
    })
  }
}

test_that("a regression of format 1 adapts again, and then samples its own posterior", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  for (name in c("bqr", "bqr_gibbs", "bqr_binary", "bqr_selection")) {
    fit <- quietly(extend(extend(saved[[name]]$fit, 5000), 5000))
    fresh <- sample_with(sampler_calls[[name]], n = 20000, seed = 2, likelihood = "laplace")
    expect_means(fit, colMeans(fresh), slack = diagnostics(fresh)$mcse)
    # A rejection repeats the last draw, but none before it may come again.
    old <- as.matrix(fit)[1:40, 1]
    expect_false(any(as.matrix(fit)[41:10040, 1] %in% setdiff(old, old[40])))
  }
})

test_that("saved state does not depend on the search for a frame", {
  fit <- bqr(dist ~ speed, data = cars, seed = 1)
  # Only that search reads the rough spread.
  moved <- fit
  attr(moved, "quantmc")$spec$quantiles[[1]]$spread <- 1e3
  expect_identical(as.matrix(extend(moved, 50)), as.matrix(extend(fit, 50)))
})

test_that("the present format has a fixture of every class", {
  saved <- readRDS(test_path("fixtures", paste0("format-", fit_format, ".rds")))
  classes <- vapply(sampler_calls, function(call) class(sample_with(call, n = 1))[1], "")
  expect_identical(setdiff(classes, vapply(saved, function(entry) class(entry$fit)[1], "")), character())
})

test_that("a fit from a newer format is refused", {
  fit <- bqr(dist ~ speed, data = cars, seed = 1)
  attr(fit, "quantmc")$format <- fit_format + 1L
  for (use in list(print, summary, coef, predict, plot, extend, diagnostics)) expect_refusal(use(fit), "newer quantmc")
})
