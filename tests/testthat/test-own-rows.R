# predict() at any of a fit's own rows gives fitted() there, however the formula treats its variables.

own_rows_data <- function(size = 240) {
  data <- data.frame(
    x = rnorm(size), z = runif(size), e = runif(size, 1, 3), g = factor(sample(c("b", "a", "c"), size, TRUE)),
    h = sample(c("u", "v"), size, TRUE), dose = sample(c(1, 2, 5), size, TRUE), id = sample(rep_len(1:12, size)),
    many = factor(sample(rep_len(1:110, size))), day = as.Date("2020-01-01") + sample(400, size, TRUE),
    shift = as.POSIXct("2020-01-01", tz = "Asia/Tokyo") + 3600 * 6 * sample(0:9, size, TRUE), w = sample(3, size, TRUE)
  )
  data$y <- data$x + data$z + data$id / 6 + rnorm(size)
  data
}

standardise <- function(x) (x - mean(x)) / sd(x)

# What differs between the `wanted` values and predict() at the `picked` rows of `data`, or NULL.
own_rows_fault <- function(fit, data, wanted, picked) {
  found <- tryCatch(predict(fit, droplevels(data[picked, , drop = FALSE])), error = identity)
  if (inherits(found, "error")) return(conditionMessage(found))
  same <- all.equal(as.vector(as_numbers(found, model_of(fit))), as.vector(wanted[picked, ]))
  if (!isTRUE(same)) same
}

own_rows_faults <- function(fit, data, label) {
  wanted <- as.matrix(as_numbers(fitted(fit), model_of(fit)))
  rows <- rownames(wanted)[complete.cases(wanted)]
  subsets <- c(lapply(c(1, 2, 3, length(rows) %/% 2, length(rows)), sample, x = rows), list(rep(sample(rows, 3), 2)))
  faults <- lapply(subsets, own_rows_fault, fit = fit, data = data, wanted = wanted)
  sprintf("%s: %s", label, unique(unlist(faults)))
}

test_that("every sampler's example predicts its own rows", {
  skip_if_not_installed("mgcv")
  set.seed(1)
  regressions <- Filter(function(call) is_call_to(call, c("bqr", "nlbqr", "bayes_lm")), sampler_calls)
  faults <- unlist(Map(function(call, label) {
    fit <- sample_with(call, n = 20, burnin = 20, seed = 1)
    own_rows_faults(fit, as.data.frame(model_of(fit)$design$data), label)
  }, regressions, names(regressions)))
  expect(length(faults) == 0, paste(faults, collapse = "\n"))
})

test_that("so does a fit of any kind to a random formula", {
  skip_if_not_installed("mgcv")
  skip_if_not_installed("splines")
  of_x <- c(
    "scale(x)", "I((x - mean(x))^2)", "I(x / sd(x))", "standardise(x)", "rank(x)", "I(x - ave(x, g))", "ecdf(x)(x)",
    "c(scale(x, TRUE, FALSE))", "base::scale(x)", "pmin(x, quantile(x, 0.9))", "poly(x, 2)[, 2]", "I(x * as.numeric(g))"
  )
  of_z <- c(
    "z", "poly(scale(z), 2)", "splines::ns(z - median(z), 3)", "cut(z, 3)", "I(z > median(z))",
    "cut(z, quantile(z), include.lowest = TRUE)", "I(cumsum(z) %% 1)", "z:h", "day", "as.numeric(day - min(day))",
    "poly(z, e, degree = 1)"
  )
  others <- c(
    "g", "relevel(factor(h), 'v')", "factor(dose, labels = c('low', 'mid', 'high'))", "as.numeric(factor(h))",
    "interaction(g, h)", "ordered(dose)", "offset(log(e / mean(e)))", "offset(e)", "I(tapply(e, g, mean)[g])"
  )
  groups <- c("(1 | id)", "(0 + %s | id)", "(1 | shift)", "(1 | id:h)", "(1 | cut(e, 5))")
  smooths <- c(
    "s(%s, k = 4)", "I(id > 6) + s(%s, by = id > 6, k = 4)", "te(%s, e, k = 3)", "%s + s(factor(id), bs = 're')"
  )
  kinds <- alist(
    bqr(y ~ .), bqr(y ~ ., 1:2 / 3), bayes_lm(y ~ .), bqr(y ~ ., likelihood = "joint"), bqr(y ~ . + many),
    bqr(y ~ ., likelihood = "calibrated", scale = ~ scale(e)), bqr(y > 1 ~ ., family = "binary"),
    bqr(pmax(y, 0) ~ ., family = "tobit"), bqr(round(abs(y)) ~ ., family = "count"),
    bqr(cut(y, c(-Inf, 1, 2, Inf)) ~ ., family = "ordinal"), bqr(y ~ ., prior = prior_lasso()), nlbqr(y ~ .)
  )
  faults <- character()
  for (case in seq_len(as.numeric(Sys.getenv("QUANTMC_OWN_ROWS", 60)))) {
    set.seed(case)
    data <- own_rows_data()
    call <- kinds[[case %% length(kinds) + 1]]
    plain <- !is_call_to(call, "bqr") || !is.null(call$prior) || "many" %in% all.vars(call)
    wrapper <- sample(c("%s", if (!plain) c(sample(smooths, 1), if (is.null(call$scale)) sample(groups, 1))), 1)
    right <- paste(c(sub("%s", sample(of_x, 1), wrapper), sample(of_z, 1), sample(others, 1)), collapse = " + ")
    if (is_call_to(call, "nlbqr")) {
      right <- paste("a[g] + b *", sample(of_x, 1), "+ exp(rate * (z - mean(z)))")
      call$start <- list(a = numeric(3), b = 1, rate = 1)
    }
    call[[2]][[3]] <- do.call(substitute, list(call[[2]][[3]], list(. = str2lang(right))))
    call[c("data", "n", "burnin", "seed")] <- list(quote(data), 20, 20, 1)
    data$y[sample(240, 3)] <- NA
    data$w[sample(which(duplicated(data$many)), 3)] <- 0
    if (runif(1) < 0.5) call$na.action <- quote(na.exclude)
    if (runif(1) < 0.3) call$subset <- quote(e < 2.9)
    if (runif(1) < 0.5 && !is_call_to(call, "bayes_lm")) call$weights <- quote(w)
    fit <- tryCatch(quietly(eval(call)), error = conditionMessage)
    label <- paste("case", case, deparse1(call[[2]]))
    faults <- c(faults, if (is.character(fit)) paste(label, fit) else own_rows_faults(fit, data, label))
  }
  expect(length(faults) == 0, paste(faults, collapse = "\n"))
})

test_that("at new rows a term keeps what it learned from the fitted ones", {
  skip_if_not_installed("mgcv")
  set.seed(1)
  data <- own_rows_data(100)
  new <- data.frame(x = c(-0.3, 0.1), h = "v", id = 3)
  fixed <- function(rows) {
    transform(rows, u = (x - mean(data$x)) / sd(data$x), v = (x - mean(data$x))^2, n = 1 + (h == "v"))
  }
  pairs <- list(
    alist(bqr(y ~ s(scale(x), k = 4)), bqr(y ~ s(u, k = 4))),
    alist(bayes_lm(y ~ I((x - mean(x))^2) + as.numeric(factor(h))), bayes_lm(y ~ v + n)),
    alist(bqr(y ~ (0 + I((x - mean(x))^2) | id)), bqr(y ~ (0 + v | id))),
    alist(nlbqr(y ~ a + b * scale(x), start = c(a = 0, b = 1)), nlbqr(y ~ a + b * u, start = c(a = 0, b = 1)))
  )
  for (pair in pairs) {
    fits <- lapply(pair, sample_with, data = fixed(data), n = 20, burnin = 20, seed = 1)
    expect_equal(predict(fits[[1]], new), predict(fits[[2]], fixed(new)), tolerance = 1e-6)
  }
})

test_that("a term that new rows would change is refused there, but a lag reads them as a series", {
  set.seed(1)
  data <- own_rows_data(100)
  new <- data.frame(x = c(-0.3, 0.1, 0.2), g = "a")
  for (term in c("standardise(x)", "rank(x)", "I(x - ave(x, g))", "cumsum(x)")) {
    expect_refusal(predict(bayes_lm(reformulate(term, "y"), data, n = 20), new), "depends on the other rows")
  }
  hidden <- function(x, a, b) {
    centred <- x - mean(x)
    a + b * centred
  }
  fit <- quietly(nlbqr(y ~ hidden(x, a, b), data, c(a = 0, b = 0), n = 20, burnin = 20))
  expect_refusal(predict(fit, data[1:3, ]), "depends on the other rows")
  expect_equal(predict(fit, data), fitted(fit))
  for (term in c("lagged(x)", "c(NA, head(x, -1))")) {
    fit <- bayes_lm(reformulate(term, "y"), data, n = 20)
    expect_equal(unname(predict(fit, new)), coef(fit)[[1]] + coef(fit)[[2]] * c(NA, -0.3, 0.1))
  }
})

test_that("a group of zero weight is predicted, and a term without new values is plotted by row", {
  set.seed(1)
  data <- own_rows_data(100)
  fit <- quietly(bqr(y ~ x + (1 | id), data = data, weights = as.numeric(id > 1), n = 20, burnin = 20))
  expect_equal(predict(fit, data), fitted(fit))
  fit <- bayes_lm(y ~ rank(x), data, n = 20)
  expect_equal(quantile_curves(fit, NULL)$values[, 1], fitted(fit))
})

test_that("dates, times and durations are read in the class that was fitted", {
  skip_if_not_installed("mgcv")
  set.seed(1)
  data <- transform(own_rows_data(100), wait = as.difftime(e, units = "days"))
  own <- data[1:4, ]
  calls <- alist(
    bqr(y ~ day), bqr(y ~ s(day, k = 4)), bayes_lm(y ~ poly(as.numeric(day), 2)), bqr(y ~ (0 + as.numeric(day) | id)),
    nlbqr(y ~ a + b * (as.numeric(day) - 18400), start = c(a = 0, b = 0))
  )
  for (call in calls) {
    fit <- sample_with(call, data = data, n = 20, burnin = 20, seed = 1)
    for (day in list(as.POSIXct(format(own$day), tz = "Asia/Tokyo"), format(own$day))) {
      expect_equal(predict(fit, replace(own, "day", list(day))), fitted(fit)[1:4])
    }
    expect_refusal(predict(fit, transform(own, day = "01/02/2020")), "class Date in the fit, but is text")
  }
  fit <- bayes_lm(y ~ shift + factor(format(shift, "%H")) + wait, data, n = 20)
  midnight <- data[format(data$shift, "%H") == "00", ]
  expect_equal(predict(fit, transform(midnight, shift = as.Date(format(shift)))), fitted(fit)[rownames(midnight)])
  attr(own$shift, "tzone") <- "UTC"
  units(own$wait) <- "hours"
  expect_equal(predict(fit, own), fitted(fit)[1:4])
  fit <- quietly(bqr(y ~ s(x, k = 4), data = data, n = 20, burnin = 20))
  expect_refusal(predict(fit, data.frame(x = data$shift)), "numeric, as it was in the fit")
})
