rows <- line_data()

test_that("a Curv response is Powell's model, as crq() fits it", {
  skip_if_not_installed("quantreg")
  data <- transform(line_data(600), limit = 0.5 + 0.2 * z)
  data$y <- pmax(data$y, data$limit)
  fit <- bqr(quantreg::Curv(y, limit) ~ x, 0.6, data, seed = 1)
  ours <- bqr(y ~ x, 0.6, data, family = "tobit", left = data$limit, censoring = "powell", seed = 1)
  expect_identical(as.matrix(fit), as.matrix(ours))
  theirs <- suppressWarnings(quantreg::crq(quantreg::Curv(y, limit) ~ x, 0.6, data, method = "Powell"))
  expect_lt(max(abs(coef(fit) - drop(coef(theirs))) / sqrt(diag(vcov(fit)))), 1)
  mirrored <- bqr(quantreg::Curv(-y, -limit, ctype = "right") ~ x, 0.4, data, seed = 1)
  expect_means(mirrored, -coef(fit), function(draws) draws[, 1:2], slack = diagnostics(fit)$mcse[1:2])
  data$x[2] <- NA
  expect_identical(
    as.matrix(update(fit, data = data, subset = z > -1)), as.matrix(update(fit, data = subset(data[-2, ], z > -1)))
  )
})

test_that("another package's term is refused by name, with our way", {
  skip_if_not_installed("survival")
  ways <- c(
    "x | g" = "group effects", "x + cluster(g)" = "cluster = ~",
    "x + survival::strata(g)" = "scale = ~", "qss(x)" = "s\\(x\\)", "lag(x, -1)" = "lagged",
    "L(x)" = "lagged", "log(L(x, 2))" = "lagged"
  )
  for (term in names(ways)) {
    for (fit in list(bqr, bayes_lm)) expect_refusal(fit(paste("y ~", term), data = rows), ways[[term]])
  }
  expect_refusal(bayes_lm(y ~ s(x), rows), "splines")
  expect_refusal(bayes_lm(y ~ x + (1 || g), rows), "group effects")
  s <- function(x) x^2
  expect_length(coef(bqr(y ~ s(x) + I(x > 0 | z > 0), data = rows, seed = 1)), 3)
})

test_that("lags stay within units and respect gaps in time", {
  panel <- expand.grid(year = c(2001, 2002, 2003, 2005), id = 1:100)
  panel$y <- panel$id * 1e4 + panel$year
  set.seed(1)
  panel <- panel[sample(400), ]
  expect_identical(with(panel, lagged(y, by = id, time = year)), with(panel, ifelse(year %in% 2002:2003, y - 1, NA)))
  expect_identical(lagged(1:6, by = rep(1:2, 3)), c(NA, NA, 1, 2, 3, 4))
  months <- as.Date(c("2020-01-31", "2020-02-29", "2020-04-30", "2020-05-31"))
  expect_identical(lagged(1:4, time = months), c(NA, 1, NA, 3))
  panel$y <- rnorm(400)
  expect_identical(nobs(bqr(y ~ lagged(y, by = id, time = year), data = panel)), 200L)
  expect_refusal(lagged(panel$y, time = panel$year), "`by`")
  expect_refusal(lagged(1:3, time = c(0, 1, 2.5)), "evenly")
  expect_refusal(lagged(1:3, by = 1:2), "`by`")
})

# Whole numbers, as bit64 stores them.
as_integer64 <- function(x) {
  words <- vapply(0:3, function(k) floor(x / 65536^k) %% 65536, x)
  words[is.na(x), ] <- rep(c(0, 0, 0, 32768), each = sum(is.na(x)))
  bytes <- writeBin(as.integer(t(words)), raw(), size = 2, endian = "little")
  structure(readBin(bytes, "double", length(x), endian = "little"), class = "integer64")
}

test_that("an integer64 counts as its numbers", {
  plain <- with(rows, data.frame(x = c(NA, round(1e11 * x[-1])), y = round(1e10 * y), w = rep(c(1, 2), 50)))
  wide <- plain
  for (name in names(wide)) wide[[name]] <- as_integer64(plain[[name]])
  fit <- bqr(y ~ x, data = plain, weights = w, seed = 1)
  expect_identical(as.matrix(update(fit, data = wide)), as.matrix(fit))
  expect_identical(as.matrix(with(wide, bqr(y ~ x, weights = w, seed = 1))), as.matrix(fit))
  expect_identical(predict(fit, wide), predict(fit, plain))
  expect_identical(coef(bayes_lm(y ~ x, wide, seed = 1)), coef(bayes_lm(y ~ x, plain, seed = 1)))
  counts <- as.double(lynx)
  expect_identical(coef(quietly(qar_exp(as_integer64(counts), seed = 1))), coef(quietly(qar_exp(counts, seed = 1))))
})

test_that("two spellings of one level are shown", {
  with_levels <- function(...) bqr(y ~ region, data = transform(rows, region = c(rep_len(c(...), 97), rep("South", 3))))
  for (slip in c("north", "North ", "North.")) {
    expect_warning(with_levels("North", slip), paste0("\"North\" and \"", slip, "\""), class = "quantmc_text")
  }
  expect_warning(with_levels("Qu\u00e9bec", "Que\u0301bec"), "0301", class = "quantmc_text")
  expect_silent(with_levels("A", "A+", "A-"))
  expect_silent(with_levels("AA", "Aa", "aa"))
})

test_that("an absent column is explained", {
  read <- function(...) read.csv(text = c(...))
  fit <- function(data) bqr(food ~ income, data = data)
  expect_refusal(fit(read("food;income", "1;2", "3;4")), "unsplit.*semicolons")
  expect_refusal(fit(read("food\tincome", "1\t2", "3\t4")), "unsplit.*tabs")
  expect_refusal(fit(read("Household survey,", "food,income", "1,2")), "header looks misplaced")
  expect_refusal(fit(read("food,Income", "1,2", "3,5")), "Did you mean `Income`")
  expect_refusal(predict(bqr(dist ~ speed, data = cars), data.frame(Speed = 1)), "Did you mean `Speed`")
})

test_that("a blank level, a row of totals and full-width letters are shown, wherever the column is used", {
  skip_if_not_installed("mgcv")
  fits <- alist(
    bqr(y ~ region, data = data, n = 1), bayes_lm(y ~ region, data, n = 1), bqr(y ~ (1 | region), data = data, n = 1),
    bqr(y ~ x, data = data, scale = ~region, n = 1), nlbqr(y ~ a[region] + x, data, list(a = numeric(4)), n = 1),
    bqr(y ~ s(region, bs = "re"), data = data, n = 1, burnin = 1),
    bqr(region ~ x, data = data, family = "ordinal", n = 1)
  )
  last <- c("blank labels .* in the last row" = "", "blank labels" = "\u3000", "\"Total\" in the last row" = "Total",
            "two spellings" = "\uff25\uff41\uff53\uff54")
  for (k in seq_along(last)) {
    data <- transform(rows, region = factor(c(rep(c("East", "North", "West"), 33), last[[k]])))
    for (call in fits) quietly(expect_warning(eval(call), names(last)[k], class = "quantmc_text"))
  }
  expect_warning(warn_of_levels(c("12", "13", "\uff11\uff12"), "ward"), "two spellings")
  expect_silent(warn_of_levels(c("Partial", "Total", "Partial", "Total"), "surgery"))
})
