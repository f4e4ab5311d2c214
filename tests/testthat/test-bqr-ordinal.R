ordinal_data <- function(rows, tau = 0.3, spread = 0) {
  set.seed(1)
  data <- data.frame(x = rnorm(rows), g = gl(rows / 10, 10), w = runif(rows, 0.5, 2))
  data$u <- rnorm(rows / 10, 0, spread)[data$g]
  latent <- 1 + 2 * data$x + data$u + rald(rows, tau = tau)
  cbind(data, y = cut(latent, c(-Inf, 0, 3, Inf), c("low", "mid", "high")))
}

# The log prior of ?"bqr-ordinal" for the threshold of three categories.
log_gap_prior <- function(cut, tau) {
  dlnorm(cut, log(2 * sqrt(1 - 2 * tau + 2 * tau^2) / (tau * (1 - tau)) / 3), 1.5, log = TRUE)
}

test_that("an ordinal posterior matches quadrature, with weights and an offset", {
  data <- ordinal_data(40)
  fit <- bqr(y ~ x + offset(w), 0.3, data, weights = w, family = "ordinal", prior = prior_normal(0, 4), n = 20000,
             seed = 1)
  expect_identical(colnames(fit), c("(Intercept)", "x", "mid|high"))
  row <- function(at) {
    ends <- cbind(-Inf, 0, pmax(at[, 3], 1e-9), Inf)
    function(i, fitted) {
      chance <- function(k) laplace_cdf(ends[, as.integer(data$y[i]) + k] - fitted - data$w[i], 0.3)
      data$w[i] / mean(data$w) * log(pmax(chance(1) - chance(0), 1e-300))
    }
  }
  expect_posterior(fit, columns = 1:3, points = 41, function(at) {
    sum_rows(cbind(1, data$x), at, row(at)) - rowSums(at[, 1:2]^2) / 32 + log_gap_prior(pmax(at[, 3], 1e-9), 0.3)
  })
  draws <- as.matrix(fit)
  expect_equal(log_lik(fit)[, 7], row(draws)(7, draws[, 1] + draws[, 2] * data$x[7]))
})

test_that("with group effects it matches quadrature too", {
  data <- ordinal_data(40, 0.5, 2)
  fit <- bqr(y ~ 1 + (1 | g), 0.5, data, family = "ordinal", prior = prior_normal(0, 4), n = 30000, seed = 1)
  counts <- table(data$g, data$y)
  nodes <- qnorm(ppoints(150))
  expect_posterior(fit, columns = 1:3, points = 31, function(at) {
    cut <- pmax(at[, 2], 1e-9)
    latent <- at[, 1] + outer(abs(at[, 3]), nodes)
    below <- list(laplace_cdf(-latent, 0.5), laplace_cdf(cut - latent, 0.5))
    group <- function(n) log(rowMeans(below[[1]]^n[1] * (below[[2]] - below[[1]])^n[2] * (1 - below[[2]])^n[3]))
    rowSums(apply(counts, 1, group)) - at[, 1]^2 / 32 + log_gap_prior(cut, 0.5) +
      ifelse(at[, 3] > 0, dt(at[, 3] / sqrt(8), 3, log = TRUE), -Inf)
  })
})

test_that("two categories are a binary response", {
  fit <- function(family) bqr(am ~ wt, 0.7, mtcars, family = family, n = 10000, seed = 1) |> quietly()
  binary <- fit("binary")
  expect_means(fit("ordinal"), coef(binary), slack = diagnostics(binary)$mcse)
})

test_that("predictions are categories and their chances", {
  data <- ordinal_data(600)
  fit <- bqr(y ~ x, 0.3, data, family = "ordinal", n = 2000, seed = 1)
  draws <- as.matrix(fit)
  new <- data.frame(x = c(-2, 0, 2, NA))
  expect_identical(unname(predict(fit, new)), ordered(c("low", "mid", "high", NA), levels(data$y)))
  chances <- predict(fit, new, type = "probability")
  expect_equal(chances[2, ], diff(c(0, low = mean(laplace_cdf(-draws[, 1], 0.3)),
                                    mid = mean(laplace_cdf(draws[, 3] - draws[, 1], 0.3)), high = 1)))
  expect_identical(as.integer(predict(fit, new, type = "class")), max.col(chances))
  expect_identical(unname(residuals(fit)), as.numeric(data$y) - as.numeric(fitted(fit)))
  expect_lt(max(abs(prop.table(table(unlist(simulate(fit, 50, seed = 1)))) - prop.table(table(data$y)))), 0.03)
  expect_lt(max(abs(log(diag(vcov(fit)) / diag(vcov(fit, "posterior"))))), 0.35)
  expect_output(print(summary(fit)), "mid\\|high")
})

test_that("smooths and groups combine, and awkward categories get a cause", {
  data <- ordinal_data(600, 0.5, 2)
  data$y <- findInterval(1 + 4 * sin(2 * data$x) + data$u + rald(600), c(0, 2, 4))
  fit <- bqr(y ~ s(x) + (1 | g), data = data, family = "ordinal", n = 500, seed = 1)
  expect_gt(cor(predict(fit, type = "link"), 4 * sin(2 * data$x) + data$u), 0.9)
  expect_equal(unname(rowSums(predict(fit, data[1:3, ], type = "probability", marginal = TRUE))), rep(1, 3))
  expect_refusal(bqr(as.character(y) ~ x, data = data, family = "ordinal"), "no order")
  expect_refusal(bqr(u ~ x, data = data, family = "ordinal"), "60 categories")
  expect_refusal(bqr(ordered(y) ~ x, data = data), "family = \"ordinal\"")
  expect_warning(bqr(findInterval(x, 0:1) ~ x, data = data, family = "ordinal", seed = 1), "separate")
})

test_that("a plot of the fit names the categories", {
  fit <- quietly(bqr(y ~ x, 0.3, ordinal_data(100), family = "ordinal", n = 200, seed = 1))
  labels <- lapply(drawn_by(plot(fit, "fit"), "C_axis"), `[[`, 3)
  expect_identical(unlist(labels), c("low", "mid", "high"))
})

test_that("replicates have the response's own values and class", {
  data <- line_data(120)
  step <- findInterval(data$y, c(0.5, 1.5)) + 1
  sorts <- list(
    ordinal = list(c(0, 5, 10), factor(c("low", "mid", "high"), c("low", "mid", "high")), ordered(3:1, 3:1)),
    binary = list(c(1L, 2L), c(FALSE, TRUE), c("no", "yes"), factor(c("well", "ill"), c("well", "ill")))
  )
  for (family in names(sorts)) {
    codes <- pmin(step, length(sorts[[family]][[1]]))
    fit_to <- function(response) quietly(bqr(response ~ x, 0.5, data, family = family, n = 50, burnin = 50, seed = 1))
    numbered <- fit_to(as.double(codes))
    for (values in sorts[[family]]) {
      fit <- fit_to(values[codes])
      expect_identical(simulate(fit, seed = 1)$sim_1, values[simulate(numbered, seed = 1)$sim_1])
      both <- fit_pp_check(fit, function(y, yrep) rbind(y, yrep, deparse.level = 0), 1, seed = 1)
      expect_equal(both + (family == "binary"), rbind(codes, simulate(numbered, seed = 1)$sim_1, deparse.level = 0))
    }
  }
})
