short <- function(sampler, ...) quietly(sampler(..., n = 300, burnin = 150, seed = 1))
flagged_along <- function(check) unique(check$along[check$flagged])
bent_data <- function(rows = 600, seed = 1) transform(line_data(rows, seed), y = y + x^2)

test_that("the table holds each slice's weighted share of the rows under the fit", {
  data <- transform(line_data(1000), w = rep(0:3, 250))
  data$z[2] <- NA
  fit <- bqr(y ~ x + g + offset(z), c(0.25, 0.9), data, weights = w, subset = 1000:2, na.action = na.exclude, seed = 1)
  check <- check_quantiles(fit)
  expect_named(check, c("tau", "along", "slice", "rows", "share", "flagged"))
  expect_setequal(check$along, c("all rows", "x", "g", "z", "fitted value"))
  used <- subset(data, w > 0 & !is.na(z))
  under <- used$y < predict(fit, used)
  by_slice <- function(slice) as.vector(rowsum(used$w * under, slice) / rowsum(used$w, slice)[, 1])
  expect_equal(check$share[check$along == "g"], by_slice(used$g))
  expect_equal(check$rows[check$along == "g"], rep(as.vector(table(used$g)), 2))
  expect_equal(check$share[check$along == "z"], by_slice(ceiling(5 * rank(used$z) / nrow(used))))
  expect_equal(check_quantiles(fit, tau = 0.9)$share[1:14], check$share[check$tau == 0.9][1:14])
  expect_identical(class(check[check$along == "g", ]), "data.frame")
})

test_that("a line through the diamonds is flagged, and summary() names the predictor and a remedy", {
  skip_if_not_installed("ggplot2")
  fit <- short(bqr, price ~ carat, 0.5, ggplot2::diamonds)
  expect_identical(flagged_along(check_quantiles(fit)), "carat")
  expect_output(print(summary(fit)), "Caution: the fit misses along `carat`.*`s\\(carat\\)`")
  expect_null(summary(bqr(foodexp ~ income, 0.5, engel_data(), seed = 1))$misfit)
})

test_that("a count's exposure is warned of, and the remedy gives Poisson's quantiles", {
  skip_if_not_installed("mgcv")
  set.seed(1)
  e <- exp(runif(600, 0, 6))
  y <- rpois(600, e / 2)
  counts <- function(formula, tau = c(0.1, 0.9)) bqr(formula, tau, family = "count", seed = 1)
  expect_warning(counts(y ~ offset(log(e))), "`s(log(e))`", fixed = TRUE, class = "quantmc_misfit")
  expect_no_warning(counts(y ~ offset(log(e)), 0.5))
  expect_no_warning(mended <- counts(y ~ offset(log(e)) + s(log(e))))
  ends <- predict(mended, data.frame(e = 400), "link", "confidence", level = 0.9999)
  for (k in 1:2) expect_true(findInterval(log(qpois(c(0.1, 0.9)[k], 200)), ends[[k]][, -1]) == 1)
})

test_that("every kind of regression finds a bend by its variable, and passes without one", {
  for (package in c("survival", "mgcv")) skip_if_not_installed(package)
  fits <- alist(
    short(bqr, y ~ x + s(z), 0.5, data), short(bqr, y ~ x + poly(z, 2), 0.5, data, likelihood = "joint"),
    short(bqr, y ~ x + z, 0.5, data, prior = prior_lasso()), short(bqr, y ~ x + (1 | id), 0.5, data),
    short(bqr, y ~ x + (1 | id), 0.25, data, likelihood = "laplace"), short(bqr, y ~ x + many, 0.5, data),
    short(bqr, pmax(y, 0) ~ x, 0.5, data, family = "tobit", censoring = "powell"),
    short(bqr, survival::Surv(pmin(y, 3 + z), y < 3 + z) ~ x, 0.5, data),
    short(bqr, survival::Surv(pmax(y, z - 1), y > z - 1, type = "left") ~ x, 0.5, data),
    short(bqr, findInterval(y, -1:4) ~ x, 0.5, data, family = "ordinal"),
    short(bqr, floor(5 * exp(y / 2)) ~ x, 0.5, data, family = "count"),
    short(bqr, y + 10 ~ x, 0.5, data, transform = "boxcox"),
    short(nlbqr, y ~ a + b * x, data, list(a = 0, b = 1)), short(bayes_lm, y ~ x, data)
  )
  with_ids <- function(data) cbind(data, id = gl(20, 1, 600), many = gl(100, 1, 600))
  for (call in fits) {
    data <- with_ids(line_data(600))
    expect_false(any(check_quantiles(eval(call))$flagged), label = deparse1(call))
    data <- with_ids(bent_data())
    fit <- eval(call)
    expect_match(toString(quietly(summary(fit))$misfit), "along `x`", label = deparse1(call))
    later <- quietly(check_quantiles(fit, with_ids(bent_data(600, 2))))
    expect_true("x" %in% flagged_along(later), label = deparse1(call))
  }
  binary <- short(bqr, x^2 + z / 2 > 1 ~ x, 0.5, data, family = "binary")
  expect_identical(flagged_along(check_quantiles(binary)), "x")
  wide <- quietly(lpbqr(data$x, data$y, h = 10, m = 5, n = 200, seed = 1))
  expect_output(print(check_quantiles(wide, bent_data(600, 2))), "smaller `h`")
})

test_that("slices follow the variables, wherever they are kept", {
  skip_if_not_installed("mgcv")
  data <- transform(line_data(200), day = as.Date("2020-01-01") + 1:200, flag = z > 1, row.names = paste0("r", 1:200))
  along <- function(fit) setdiff(check_quantiles(fit)$along, c("all rows", "fitted value"))
  expect_identical(along(short(bqr, y ~ poly(x, 2) + s(z, by = g) + g, 0.5, data)), c("x", "z", "g"))
  expect_identical(along(short(bqr, y ~ . - z, 0.5, data)), c("x", "g", "day", "flag"))
  expect_identical(along(short(bqr, data$y ~ data$x)), "data$x")
  expect_identical(along(short(bqr, y ~ 1, 0.5, data)), character())
  check <- check_quantiles(bqr(y ~ log(as.numeric(day)), 0.5, data, subset = 200:101))
  expect_identical(check$slice[2], "2020-04-11 to 2020-04-30")
  both <- cbind(a = data$x, b = data$z)
  u <- exp(data$x)
  fit <- short(bqr, data$y ~ log(u))
  expect_identical(along(short(bqr, data$y ~ both)), c("both[, \"a\"]", "both[, \"b\"]"))
  expect_identical(along(fit), "u")
  assign("u", rev(u), environment(terms(fit)))
  expect_identical(along(fit), "log(u)")
})

test_that("a miss too small to matter is not flagged, however sure", {
  set.seed(1)
  data <- transform(data.frame(x = runif(2e5, -1, 1)), y = 0.1 * x^2 + rnorm(2e5))
  check <- check_quantiles(short(bqr, y ~ x, 0.5, data))
  expect_gt(max(abs(check$share - 0.5) * sqrt(check$rows) / 0.5), 5)
  expect_false(any(check$flagged))
})

test_that("sound fits are seldom flagged, with ties, clusters or new rows", {
  set.seed(1)
  flags <- replicate(40, {
    data <- data.frame(x = runif(400), v = rnorm(40), u = rnorm(40), id = 1:40, e = rnorm(400))
    line <- function(formula, rows = TRUE) quietly(bqr(formula, c(0.1, 0.5, 0.9), data[rows, ], n = 200, burnin = 100))
    clustered <- line(u + e / 2 ~ v)
    checks <- list(
      check_quantiles(line(round(x + e) ~ x)), check_quantiles(line(pmax(e, 0) ~ x)),
      check_quantiles(line(e ~ x, 1:60), data[-(1:60), ]), check_quantiles(clustered, cluster = ~id),
      check_quantiles(clustered)
    )
    vapply(checks, function(check) any(check$flagged), NA)
  })
  expect_lte(sum(flags[1:4, ]), qbinom(0.999, 160, 0.02))
  expect_gt(sum(flags[5, ]), 20)
})

test_that("a censored row's chance is Kaplan and Meier's", {
  skip_if_not_installed("survival")
  set.seed(1)
  residuals <- rnorm(200)
  open <- runif(200) < 0.2
  weights <- runif(200)
  curve <- survival::survfit(survival::Surv(residuals, !open) ~ 1, weights = weights)
  surviving <- stepfun(curve$time, c(1, curve$surv))
  expect_equal(chance_before_zero(residuals, open, weights), 1 - surviving(0) / surviving(pmin(residuals[open], 0)))
  expect_null(chance_before_zero(pmin(residuals, -0.5), residuals > -0.5, NULL))
})

test_that("a grouping is named, and new groups are judged by their marginal quantile", {
  set.seed(1)
  grouped <- function(id, spread = 1) {
    data.frame(id = factor(id), y = 2 * rnorm(max(id))[id] + spread * rnorm(length(id)))
  }
  uneven <- grouped(rep(1:20, 40), rep(c(0.2, 2), 400))
  expect_null(summary(short(bqr, y ~ (1 | id), 0.5, uneven))$misfit)
  fit <- short(bqr, y ~ (1 | id), 0.5, uneven, scale = ~1)
  expect_match(summary(fit)$misfit, "along `id`.*scale = ~ \\(1 \\| id\\)")
  fit <- short(bqr, y ~ (1 | id), 0.9, grouped(rep(1:100, 5)))
  later <- grouped(rep(101:200, 2))
  check <- check_quantiles(fit, later, tau = 0.9)
  expect_equal(check$share, mean(later$y < predict(fit, later, marginal = TRUE)))
  expect_false(check$flagged)
  mixed <- grouped(rep(c(1:3, 101:103), 10))
  known <- subset(mixed, as.integer(id) <= 3)
  check <- check_quantiles(fit, mixed, tau = c(0.5, 0.9))
  shares <- rowsum(0 + (known$y < predict(fit, known, tau = c(0.5, 0.9))), known$id) / 10
  expect_equal(check$share[check$along == "id"], as.vector(shares))
  expect_refusal(check_quantiles(fit, mixed["y"]), "`id`, which the group effects need")
})

test_that("a series is checked along its lags, its spread and time", {
  set.seed(1)
  calm <- as.vector(filter(rlogis(1200), 0.5, "recursive"))
  fit <- short(qar, calm[1:600], 1, "logistic")
  expect_null(summary(fit)$misfit)
  later <- check_quantiles(fit, calm[601:1200], tau = 0.05)
  expect_equal(later$share[1], mean(calm[601:1200] < fitted(fit, 0.05, newdata = calm[601:1200])))
  expect_false(any(later$flagged))
  expect_output(print(summary(short(qar, calm, 0, "logistic"))), "misses along lag 1")
  expect_match(summary(short(qar_exp, calm))$misfit, "`family`")
  bursts <- rlogis(1200) * rep(exp(rnorm(40)), each = 30)
  expect_match(summary(short(qar, bursts, 0, "logistic"))$misfit, "recent spread.*garch")
  shifted <- cbind(a = rlogis(400), b = rlogis(400) + 2 * (1:400 > 200))
  both <- short(qvar, shifted[1:300, ], 0)
  expect_match(summary(both)$misfit, "of `b` misses along time")
  expect_true("b: all rows" %in% flagged_along(check_quantiles(both, shifted[301:400, ])))
  risk <- short(caviar, rlogis(1000), 0.1)
  expect_false(any(check_quantiles(risk)$flagged))
  expect_true("all rows" %in% flagged_along(check_quantiles(risk, rlogis(300) - 5 * (1:300 %% 2))))
})

test_that("the plot marks the flagged slices, and a long table prints its worst", {
  check <- check_quantiles(short(bqr, y ~ x + z + g, c(0.25, 0.75), bent_data()))
  marks <- unlist(lapply(drawn_by(plot(check), "C_plotXY"), function(call) if (call[[2]] == "p") call[[3]]))
  expect_identical(sum(marks == 4), sum(check$flagged))
  expect_lt(length(capture.output(print(check))), nrow(check))
})

test_that("what cannot be checked is refused by its cause", {
  data <- line_data()
  fit <- short(bqr, y ~ x, 0.5, data)
  y <- data$y
  expect_refusal(check_quantiles(lm(y ~ x, data)), "regression or time-series fit")
  expect_refusal(check_quantiles(ar1_chain(0.5, n = 10)), "regression or time-series fit")
  expect_refusal(check_quantiles(fit, data["x"]), "needs the response.*`y`")
  expect_refusal(check_quantiles(fit, data["y"]), "no column `x`")
  expect_refusal(check_quantiles(fit, 0.5), "`newdata` must be a data frame")
  expect_refusal(check_quantiles(fit, data[0, ]), "no complete rows")
  expect_refusal(check_quantiles(fit, transform(data, y = "n/a")), "`y`")
  expect_refusal(check_quantiles(fit, transform(data, y = Inf)), "`y`")
  expect_refusal(check_quantiles(fit, tau = 0.9), "among those fitted")
  expect_refusal(check_quantiles(fit, newxreg = 1), "`newxreg`")
  expect_refusal(check_quantiles(short(qar_exp, lh), cluster = 1:48), "`cluster`")
  expect_identical(check_quantiles(fit, transform(data, x = replace(x, 1:7, NA)))$rows[1], 93L)
})

test_that("fits saved by every release can be checked", {
  for (file in list.files(test_path("fixtures"), "^format-.*rds$", full.names = TRUE)) {
    for (fit in lapply(readRDS(file), `[[`, "fit")) {
      if (!inherits(fit, c("quantmc_regression", "lpbqr", "qar", "qvar", "caviar"))) next
      expect_equal(check_quantiles(fit)$rows[1], nobs(fit))
    }
  }
})

test_that("a very skewed predictor is sent to its log, which mends the fit", {
  set.seed(1)
  data <- data.frame(size = rlnorm(1500, 0, 2.5))
  data$y <- log(data$size) + rnorm(1500)
  expect_match(summary(bqr(y ~ size, data = data, seed = 1))$misfit, "Try `s(log(size))`", fixed = TRUE)
  expect_null(summary(quietly(bqr(y ~ s(log(size)), data = data, n = 500, seed = 1)))$misfit)
})
