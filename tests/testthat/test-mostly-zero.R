# A median fit passes through a response that is mostly zero, and what it leaves of those rows is no spread.

set.seed(1)
rows <- data.frame(x = runif(600), g = gl(20, 30))
effects <- 0.5 * qnorm(ppoints(20))
rows <- transform(rows, latent = -2 + 1.4 * sin(3 * x) + effects[g] + rnorm(600))
rows <- transform(rows, tobit = pmax(latent, 0), count = floor(exp(latent)))

test_that("groups have the same posterior whether the commonest value is zero or not", {
  for (censoring in c("powell", "latent")) {
    draws <- function(shift, seed) {
      fit <- quietly(bqr(tobit + shift ~ x + (1 | g), 0.9, rows, family = "tobit", left = shift, censoring = censoring,
                         likelihood = "laplace", n = 3000, seed = seed))
      coda::mcmc(cbind(fit[, 1] - shift, fit[, 2], log(fit[, "sd_g__Intercept"])))
    }
    moved <- draws(0.1, 2)
    expect_means(draws(0, 1), colMeans(moved), slack = diagnostics(moved)$mcse)
  }
})

for (family in c("tobit", "count")) {
  test_that(paste("a", family, "fit with a smooth finds the groups' spread, and the curve"), {
    skip_if_not_installed("mgcv")
    rows$y <- rows[[family]]
    fit <- function(formula) quietly(bqr(formula, 0.9, rows, family = family, likelihood = "joint", n = 600, seed = 1))
    log_sd <- log(fit(y ~ s(x, k = 5) + (1 | g))[, "sd_g__Intercept"])
    expect_lt(abs(mean(log_sd) - log(0.5)), 4 * sd(log_sd))
    peak <- predict(fit(y ~ s(x, k = 5)), data.frame(x = 0.5), "link", interval = "confidence", level = 0.999)
    truth <- -2 + 1.4 * sin(1.5) + qnorm(0.9) * sqrt(1.25)
    expect_true(peak[, "lwr"] < truth && truth < peak[, "upr"])
  })
}
