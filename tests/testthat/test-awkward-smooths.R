# Slips in writing a smooth, and smooths of awkward data.

skip_if_not_installed("mgcv")

set.seed(1)
rows <- data.frame(x = runif(120), month = 1:12, g = gl(3, 40, labels = letters[1:3]), id = rep(1:20, each = 6))
rows$y <- sin(2 * pi * rows$month / 12) + rows$x + rnorm(120, 0, 0.1)

design_of <- function(formula, data = rows, ...) {
  build_design(quote(bqr()), formula, data, NULL, NULL, environment(), special = TRUE, ...)
}

short_fit <- function(...) quietly(bqr(..., n = 100, burnin = 100, seed = 1))

test_that("a cycle whose ends would be joined asks for knots, and those that it names are right", {
  for (term in c("s(month, bs = 'cc')", "s(month, bs = 'cp')", "te(x, month, bs = c('cr', 'cc'))")) {
    expect_warning(design_of(reformulate(term, "y")), "knots = list(month = c(0.5, 12.5))", fixed = TRUE)
  }
  expect_warning(design_of(y ~ x, scale = ~ s(I(month / 12), bs = "cc")), "knots", class = "quantmc_smooth")
  expect_silent(design_of(y ~ s(x, bs = "cc")))
  expect_silent(design_of(y ~ s(month, bs = "cc"), knots = list(month = c(0.5, 12.5))))
  fit <- short_fit(y ~ x + s(month, bs = "cc"), data = rows, knots = list(month = c(0.5, 12.5)))
  expect_lt(abs(diff(predict(fit, data.frame(x = 0, month = c(12, 1)))) - 0.5), 0.1)
})

test_that("curves by a factor need its own term, and group effects need a factor", {
  expect_warning(design_of(y ~ s(x, by = g)), "Write `g + s(x, by = g)`", fixed = TRUE, class = "quantmc_smooth")
  expect_warning(design_of(y ~ te(x, month, by = g) + id), "Write `g +", fixed = TRUE)
  expect_warning(design_of(y ~ s(x) + s(x, by = ordered(g))), "differ in height")
  expect_warning(design_of(y ~ g, scale = ~ s(x, by = g)), "differ in height")
  sound <- c(
    y ~ g + s(x, by = g), y ~ 0 + g + s(x, by = g), y ~ s(x, by = g) + (1 | g), y ~ s(x, by = g) + s(g, bs = "re"),
    y ~ g + s(x, by = ordered(g)), y ~ s(x, by = month), y ~ s(factor(id), bs = "re"), y ~ s(month, g, bs = "re")
  )
  for (formula in sound) expect_silent(design_of(formula))
  expect_warning(design_of(y ~ s(id, bs = "re")), "write factor(id)", fixed = TRUE, class = "quantmc_smooth")
  expect_warning(design_of(y ~ s(x, id, bs = "fs")), "write factor(id)", fixed = TRUE)
  for (formula in c(y ~ s(g), y ~ s(x):g)) expect_refusal(design_of(formula), "g \\+ s\\(x, by = g\\)")
})

test_that("a column does not hide a smooth's setting", {
  k <- 15
  fit <- short_fit(y ~ s(x, k = k), data = cbind(rows, k = rows$x))
  expect_identical(unname(coef(fit)), unname(coef(short_fit(y ~ s(x, k = 15), data = rows))))
  expect_equal(predict(fit, rows[1:2, "x", drop = FALSE]), fitted(fit)[1:2])
  expect_identical(ncol(design_of(y ~ s(month, k = max(month) - 5))$x), 7L)
  skip_if_not_installed("emmeans")
  fit <- short_fit(y ~ s(x, k = k), data = rows)
  grid <- emmeans::ref_grid(fit, at = list(x = rows$x[1]))
  expect_equal(unname(grid@linfct[1, ]), unname(model.matrix(fit)[1, ]))
})

test_that("rows of zero weight shape no basis", {
  extra <- rbind(rows, transform(rows[1:6, ], x = 50 + x, id = 21))
  extra$w <- rep(1:0, c(120, 6))
  for (formula in c(y ~ s(x), y ~ x + te(x, month), y ~ s(x, bs = "cr") + s(factor(id), bs = "re"))) {
    kept <- quietly(bqr(formula, 0.5, extra, weights = w, scale = ~ s(x, k = 4), n = 50, burnin = 50, seed = 1))
    dropped <- quietly(update(kept, data = extra[1:120, ]))
    expect_equal(as.matrix(kept), as.matrix(dropped))
    expect_equal(quietly(predict(kept, extra[121:126, ])), fitted(kept)[121:126])
  }
})

test_that("knots and bases that cannot serve are named", {
  expect_refusal(bqr(y ~ x, data = rows, knots = list(x = 1:3 / 4)), "`knots` is for smooths")
  expect_warning(design_of(y ~ s(x), knots = list(X = 1:10 / 10)), "`X` are ignored", class = "quantmc_smooth")
  expect_refusal(design_of(y ~ s(x), knots = list(x = letters)), "`knots` must be")
  for (formula in c(y ~ s(x, bs = "xyz"), y ~ te(x, month, bs = c("cr", "xyz")))) {
    expect_refusal(design_of(formula), "no such basis as `bs = \"xyz\"`")
  }
  expect_refusal(design_of(y ~ s(day), transform(rows, day = format(as.Date("2020-01-01") + month))), "as.Date")
  expect_refusal(design_of(y ~ s(x), transform(rows, x = sub(".", ",", x, fixed = TRUE))), "`dec`")
})

test_that("a field's knots add regions that have no data, as in gam()", {
  neighbours <- list(a = 2, b = c(1, 4), c = 4, d = 2:3)
  knots <- list(g = factor(letters[1:4]))
  formula <- y ~ s(g, bs = "mrf", xt = list(nb = neighbours))
  design <- design_of(formula, knots = knots)
  x <- design_rows(design, data.frame(g = letters[1:4]))$x
  peer <- mgcv::smoothCon(eval(formula[[3]], list(s = mgcv::s)), rows, knots, absorb.cons = TRUE)[[1]]
  # Both give the differences between regions the same prior, up to a factor.
  ours <- tcrossprod(x[, -1])
  columns <- mgcv::PredictMat(peer, as.data.frame(knots))
  theirs <- columns %*% solve(peer$S[[1]], t(columns))
  expect_equal(unname(ours / ours[1]), unname(theirs / theirs[1]))
  expect_length(predict(short_fit(formula, data = rows, knots = knots), data.frame(g = "d")), 1)
  expect_refusal(design_of(formula, knots = list(g = c("a", "b", "d"))), "region \"c\"")
})
