rows <- line_data()
fitters <- list(
  bqr = function(formula, data, ...) bqr(formula, 0.5, data, seed = 1, ...),
  bayes_lm = function(formula, data, ...) bayes_lm(formula, data, n = 4000, seed = 1, ...)
)
with_value <- function(column, value, at = 3) `[<-`(rows, at, column, value)

for (name in names(fitters)) {
  fit_to <- fitters[[name]]

  test_that(paste(name, "works with one coefficient"), {
    for (formula in list(y ~ 1, y ~ 0 + x)) {
      fit <- fit_to(formula, rows)
      expect_output(print(summary(fit)), "Rhat")
      expect_gt(drawing(plot(fit)), 3)
      expect_equal(dim(predict(fit, rows[1, ], interval = "confidence")), c(1, 3))
      expect_named(coef(fit), names(coef(lm(formula, rows))))
    }
  })

  test_that(paste(name, "gives the same fit in any units"), {
    plain <- fit_to(y ~ x, rows)
    recodings <- list(
      list(y = 1e-9 * rows$y), list(y = 1e9 * rows$y), list(x = 1e-9 * rows$x), list(x = 1e9 * rows$x),
      list(x = 2000 + rows$x), list(x = as.Date("2020-01-01") + 30 * rows$x),
      list(x = as.POSIXct("2020-01-01", "UTC") + 600 * rows$x)
    )
    for (recoding in recodings) {
      fit <- fit_to(y ~ x, replace(rows, names(recoding), recoding))
      unit <- if (is.null(recoding$y)) 1 else recoding$y[1] / rows$y[1]
      expect_equal(predict(fit, interval = "confidence") / unit, predict(plain, interval = "confidence"),
                   tolerance = 1e-4)
      expect_equal(diagnostics(fit)$ess_bulk[2:3], diagnostics(plain)$ess_bulk[2:3], tolerance = 0.01)
    }
  })

  test_that(paste(name, "names aliased columns, and refuses a response with no noise"), {
    expect_refusal(fit_to(y ~ x + twin, transform(rows, twin = x)), "`twin` is aliased")
    expect_refusal(fit_to(y ~ x + z + g, rows[1:4, ]), "5 coefficients for 4 rows")
    expect_refusal(fit_to(y ~ x, rows[1:2, ]), "rows")
    expect_refusal(fit_to(y ~ x, transform(rows, y = 3)), "constant")
    expect_refusal(fit_to(y ~ x, transform(rows, y = 1 + 2 * x)), "exactly linear")
    expect_refusal(fit_to(y ~ x, transform(rows, y = x, x = x + 1e6)), "exactly linear")
  })

  test_that(paste(name, "treats missing values and unused levels as lm() does"), {
    data <- with_value("x", NA)
    data$y[9] <- NA
    levels(data$g) <- c(levels(data$g), "unused")
    fit <- fit_to(y ~ x + g, data, na.action = na.exclude)
    twin <- lm(y ~ x + g, data, na.action = na.exclude)
    expect_identical(is.na(residuals(fit)), is.na(residuals(twin)))
    expect_identical(model.matrix(fit), model.matrix(twin))
    expect_output(print(fit), "2 dropped")
    expect_length(fitted(fit_to(y ~ x, data)), 98)
    expect_refusal(fit_to(y ~ x, data, na.action = na.fail), "missing values")
    expect_refusal(fit_to(y ~ x, data, na.action = na.pass), "`x` is NA in row 3")
  })

  test_that(paste(name, "names the column that cannot be used"), {
    expect_refusal(fit_to(y ~ x, with_value("y", Inf)), "`y` is Inf in row 3")
    expect_refusal(fit_to(y ~ log(abs(x)), with_value("x", 0)), "`log\\(abs\\(x\\)\\)` is -Inf in row 3")
    expect_refusal(fit_to(y ~ x, with_value("x", 1e200)), "`x`.*units")
    expect_refusal(fit_to(y ~ x, rows[0, ]), "No rows.*`y`")
    expect_refusal(fit_to(y ~ x + z, transform(rows, z = NA)), "`z` is NA in every")
    expect_refusal(fit_to(y ~ g, rows[rows$g == "a", ]), "`g` has only one level")
    expect_refusal(fit_to(y ~ absent, rows), "absent")
    expect_refusal(fit_to(rows, y ~ x), "`formula`")
    expect_refusal(fit_to(y ~ id, data.frame(y = 1:60000, id = paste0("p", 1:60000))), "(GB|60,000 coefficients).*`id`")
  })

  test_that(paste(name, "notices numbers that were read as text"), {
    for (text in c("1,5", "n/a", " 12")) {
      data <- transform(rows, count = replace(as.character(rep(1:10, 10)), 3, text))
      expect_refusal(fit_to(count ~ x, data), text)
      expect_warning(fit_to(y ~ count, data), text, class = "quantmc_text")
      expect_warning(fit_to(y ~ count, transform(data, count = factor(count))), text, class = "quantmc_text")
    }
    expect_silent(fit_to(y ~ factor(count) + g, transform(rows, count = rep(1:2, 50), g = as.character(g))))
  })

  test_that(paste(name, "takes any kind of table and any names"), {
    expected <- unname(as.matrix(fit_to(y ~ x + z, rows)))
    same <- function(formula, data) {
      fit <- fit_to(formula, data)
      expect_equal(unname(as.matrix(fit)), expected)
      expect_equal(anyDuplicated(coda::varnames(fit)), 0)
      expect_length(predict(fit, data), 100)
      expect_output(print(summary(fit)))
    }
    same(y ~ m, data.frame(y = rows$y, m = I(cbind(rows$x, rows$z))))
    same(y ~ sigma + sigma2, transform(rows, sigma = x, sigma2 = z))
    same(y ~ x + z, as.matrix(rows[c("x", "z", "y")]))
    second <- if (l10n_info()[["UTF-8"]]) "\u062f\u0631\u0622\u0645\u062f" else "a-b"
    same(y ~ ., setNames(rows[c("x", "z", "y")], c("my x", second, "y")))
    skip_if_not_installed("tibble")
    skip_if_not_installed("data.table")
    same(y ~ x + z, tibble::as_tibble(rows))
    same(y ~ x + z, data.table::as.data.table(rows))
  })
}

test_that("a faulty tau is refused with the likely slip", {
  for (tau in list(0, 1, NA, "0.5", numeric(), c(0.5, NaN))) {
    expect_refusal(bqr(y ~ x, tau, rows), "`tau`")
    expect_refusal(dald(0, tau = tau), "`tau`")
    expect_refusal(predict(qar_exp(lh, n = 1000), tau = tau), "`tau`")
  }
  expect_refusal(bqr(y ~ x, 50, rows), "`tau`.*write 0.5")
  expect_refusal(bqr(y ~ x, rows), "`tau`.*`data = `")
})

test_that("thin tails and ties give a fit and a warning", {
  expect_warning(bqr(y ~ x, 0.95, rows[1:20, ], seed = 1), "0.95", class = "quantmc_few_rows")
  expect_output(print(summary(bqr(y ~ x, 0.1, rows, seed = 1))), "Caution: with about 10 rows")
  expect_warning(bqr(pmin(pmax(round(y + 2), 1), 5) ~ x, 0.5, rows, seed = 1), "unreliable", class = "quantmc_ties")
  expect_warning(bqr(as.numeric(y > 1) ~ x, 0.5, rows, seed = 1), "\"binary\"", class = "quantmc_ties")
  expect_refusal(bqr(factor(y > 1) ~ x, 0.5, rows), "\"binary\"")
})

test_that("a proper prior fits what a flat one refuses", {
  set.seed(1)
  spline <- data.frame(x = c(rep(0, 20), 1:15), y = rnorm(35))
  cases <- list(
    list(y ~ splines::bs(x, df = 15), spline), list(y ~ x + twin, transform(rows, twin = x)),
    list(y ~ ., data.frame(y = rnorm(12), matrix(rnorm(240), 12)))
  )
  for (case in cases) {
    expect_refusal(bqr(case[[1]], 0.5, case[[2]]), "aliased.*prior_normal")
    fits <- Map(function(method, seed) {
      quietly(bqr(case[[1]], 0.5, case[[2]], prior = prior_normal(0, 1), method = method, n = 40000, seed = seed))
    }, c("auto", "gibbs"), 1:2)
    expect_means(fits[[1]], colMeans(fits[[2]]), slack = diagnostics(fits[[2]])$mcse)
    expect_gt(min(diagnostics(fits[[1]])$ess_bulk), 400)
  }
})

test_that("weights of zero or NA drop a row, and negative ones are refused", {
  data <- transform(rows, w = c(0, NA, rep(2, 98)))
  fit <- bqr(y ~ x, 0.5, data, weights = w, seed = 1)
  expect_equal(as.matrix(fit), as.matrix(bqr(y ~ x, 0.5, rows[-(1:2), ], seed = 1)))
  expect_equal(c(nobs(fit), length(residuals(fit))), c(98, 99))
  expect_refusal(bqr(y ~ x, 0.5, rows, weights = z), "`weights` is negative")
  expect_refusal(bqr(y ~ x, 0.5, rows, weights = 0 * z), "all `weights` are zero")
})

test_that("a binary response can be coded in any way, separated or offset", {
  success <- rows$y > 1
  fit_to <- function(y, formula = y ~ x) bqr(formula, 0.5, replace(rows, "y", list(y)), family = "binary", seed = 1)
  expected <- as.matrix(fit_to(success))
  for (codes in list(c("no", "yes"), factor(c("up", "down"), c("up", "down")), 1:2, c(-1, 1))) {
    fit <- fit_to(codes[success + 1])
    expect_identical(as.matrix(fit), expected)
    expect_output(print(fit), paste("Success is y =", codes[2]))
  }
  expect_gt(coef(quietly(fit_to(rows$x > 0)))[["x"]], 5)
  expect_equal(coef(fit_to(success, y ~ x + offset(0 * x + 1e4))) + c(1e4, 0), colMeans(expected), tolerance = 1e-6)
  expect_true(all(is.finite(quietly(fit_to(success, y ~ x + offset(500 * z))))))
  expect_refusal(fit_to(rows$g), "two values, but `y` has 3")
})

test_that("heavy censoring at the top is fitted, and complete censoring refused", {
  set.seed(1)
  for (low in list(rep(1:2, 55), rep(1, 110))) {
    data <- data.frame(x = rnorm(210), y = c(low, rep(3, 100)))
    for (method in c("auto", "gibbs")) {
      fit <- quietly(bqr(y ~ x, 0.5, data, family = "tobit", left = -Inf, right = 3, method = method, seed = 1))
      expect_lt(max(diagnostics(fit)$rhat), 1.05)
    }
  }
  for (censoring in c("latent", "powell")) {
    tobit <- function(formula) bqr(formula, 0.5, rows, family = "tobit", right = 3, censoring = censoring)
    expect_refusal(tobit(3 * (y > 1) ~ x), "Every value")
    expect_refusal(tobit(pmax(x, 0) ~ x), "exactly linear")
    expect_refusal(tobit(y ~ x), "beyond `left` or `right`")
  }
})
