# Intervals of grouped fits, adjusted by group or by `cluster`.

# The groups differ in a slope that the formula leaves out. Pairs of them share that slope, and half are treated.
sloping <- function(groups = 40) {
  rows <- data.frame(g = gl(groups, 15), pair = gl(groups / 2, 30), x = rnorm(15 * groups))
  rows$treated <- as.integer(rows$g) %% 2
  rows$y <- rnorm(groups)[rows$g] + 0.7 * rnorm(groups / 2)[rows$pair] * rows$x + rnorm(15 * groups)
  rows
}

test_that("a test of a slope keeps its level where the groups' own slopes are left out", {
  set.seed(1)
  covered <- replicate(100, {
    fit <- quietly(bqr(y ~ x + (1 | g), data = sloping(), n = 300, burnin = 150))
    covers <- function(...) prod(confint(fit, "x", level = 0.8, ...)) < 0
    c(covers(cluster = ~pair), covers(se = "posterior"))
  })
  expect_lt(abs(mean(covered[1, ]) - 0.8), 3 * sqrt(0.8 * 0.2 / 100))
  expect_lt(mean(covered[2, ]), 0.55)
})

test_that("the one run gives the errors that leaving out each cluster does", {
  set.seed(2)
  rows <- sloping(24)
  rows$grade <- cut(rows$y, c(-Inf, -1, 0, 1, Inf))
  fits <- list(
    function(rows) bqr(y ~ x + (1 | g), 0.8, rows, n = 1000, seed = 1),
    function(rows) bqr(y ~ x + (1 | g), 0.5, rows, likelihood = "laplace", n = 1000, burnin = 300, seed = 1),
    function(rows) bqr(grade ~ x + (1 | g), 0.5, rows, family = "ordinal", n = 1000, burnin = 300, seed = 1)
  )
  for (fit_to in fits) {
    left_out <- vapply(1:12, function(k) coef(quietly(fit_to(rows[rows$pair != k, ])))[["x"]], 0)
    fit <- quietly(fit_to(rows))
    expect_equal(sqrt(vcov(fit, cluster = ~pair)["x", "x"]) / (sd(left_out) * 11 / sqrt(12)), 1, tolerance = 0.25)
  }
})

set.seed(3)
rows <- transform(sloping(), alone = g == 1, wave = gl(15, 1, 600))
fit <- quietly(bqr(y ~ x + treated + alone + (1 | g), c(0.5, 0.9), rows, n = 2000, seed = 1))
errors <- function(...) summary(fit, ...)$coefficients[, 2]

test_that("the default is the same as clustering by the groups, in every method", {
  expect_output(print(summary(fit)), "adjusted by group")
  expect_output(print(summary(fit, cluster = ~g)), "jackknife over 40 clusters")
  expect_equal(errors(cluster = ~g), errors())
  expect_equal(sqrt(diag(vcov(fit, joint = TRUE))), errors())
  expect_equal(apply(calibrate(fit)[, 1:8], 2, sd), errors())
  zero <- data.frame(x = 0, treated = 0, alone = FALSE)
  expect_equal(predict(fit, zero, re.form = NA, interval = "confidence")[[1]][2:3], unname(confint(fit)[1, ]))
  expect_refusal(summary(fit, "posterior", cluster = ~g), "needs `se = \"jackknife\"`")
})

test_that("the posterior stands in where the scores can say nothing", {
  expect_equal(errors()[["aloneTRUE[0.5]"]] / errors("posterior")[["aloneTRUE[0.5]"]], 1, tolerance = 0.15)
  expect_true(all(errors(cluster = ~wave) >= errors("posterior") * (1 - 1e-9)))
  few <- quietly(bqr(y ~ x + (1 | g), data = rows[1:90, ], n = 200, seed = 1))
  expect_identical(summary(few)$se, "posterior")
  short <- quietly(bqr(y ~ x * wave + (1 | g), data = rows, n = 100, burnin = 20, seed = 1))
  expect_warning(adjusted <- vcov(short), "too few to adjust", class = "quantmc_few_draws")
  expect_equal(adjusted, vcov(short, "posterior"))
})

test_that("a group's interval widens as far as the model misses the groups", {
  set.seed(4)
  rows <- data.frame(g = gl(20, 200))
  # Half of the groups have two modes, which no spread or skew can give them.
  rows$y <- ifelse(as.integer(rows$g) %% 2 == 0, rnorm(4000), sample(c(-1, 1), 4000, TRUE) + rnorm(4000) / 4)
  fit <- quietly(bqr(y ~ (1 | g), 0.3, rows, n = 500, seed = 1))
  truth <- rep(c(-1 + qnorm(0.6) / 4, qnorm(0.3)), 10)
  covered <- function(...) {
    ends <- predict(fit, data.frame(g = 1:20), interval = "confidence", level = 0.9, ...)
    mean(ends[, 2] < truth & truth < ends[, 3])
  }
  expect_lt(covered(se = "posterior"), 0.6)
  expect_gt(covered(), 0.75)
})

test_that("a grouped fit of an earlier release goes on with its own model", {
  saved <- readRDS(test_path("fixtures", "format-3.rds"))
  old <- Filter(function(fit) identical(engine_of(fit), "groups") && is_joint(fit), lapply(saved, `[[`, "fit"))
  expect_gt(length(old), 0)
  for (fit in old) {
    expect_refusal(summary(fit, se = "adjusted"), "Fit it again")
    longer <- quietly(extend(fit, 3000))
    expect_identical(colnames(longer[[1]]), colnames(fit[[1]]))
    again <- quietly(run_sampler(model_of(fit), run_settings(3000, 500, 1, 2, 1, NULL, 2, FALSE), class(fit)[1:2]))
    expect_means(longer, colMeans(as.matrix(again)), slack = diagnostics(again)$mcse)
  }
})
