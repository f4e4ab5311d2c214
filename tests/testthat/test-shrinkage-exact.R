# Priors that shrink, beside smooths, groups, categories and the joint likelihood, against answers found another way.
#
# Each model has two slopes. An oracle holds their likelihood, with all else integrated out, as weighted points:
# * `at` has a row for each point: the slopes, and then the means there of some other columns of the fit.
# * `mass` is each point's weight under a flat prior on the slopes.
# * `spike` has a column for each slope, which integrates as a point mass at zero does.
# * `batch` splits simulated points into runs, whose scatter gives the Monte Carlo error.
# The priors are then written out from their help pages, and none of the package's code for them has a part.

# Correlated predictors with borderline effects, neither centred nor in the same units.
set.seed(1)
rows <- data.frame(x = rnorm(60), t = runif(60), g = gl(10, 6), f = gl(3, 1, 60))
rows <- transform(rows, z = 0.6 * x + 0.8 * rnorm(60), e = rnorm(60), u = rnorm(10, 0, 0.8)[g])
rows <- transform(rows, y = 0.2 * x + 0.2 * z + e, x = 1 + 2 * x, z = z / 2 - 0.3)
rows <- transform(rows, curved = y + sin(5 * t), grouped = y + u, rank = cut(y, c(-Inf, -0.4, 0.6, Inf), 1:3))
slopes <- as.matrix(rows[c("x", "z")])
centred <- scale(slopes, scale = FALSE)

spread_of <- function(x) sqrt(mean((x - mean(x))^2))
latent_sd <- function(tau) sqrt(1 - 2 * tau + 2 * tau^2) / (tau * (1 - tau))

# The slopes whose standardised values are 1.
units_for <- function(response_sd, x = slopes) response_sd / apply(x, 2, spread_of)

# Cells for a standardised slope, which are narrow where the priors peak. These are the middles and edges from zero up.
cell_step <- asinh(100) / 90
cell_middles <- 0.02 * sinh(cell_step * 0:90)
cell_edges <- 0.02 * sinh(cell_step * (0:91 - 0.5))

# Oracles ----

# `integrate(beta)` gives, for slopes in the rows of `beta`, the `nodes` of the other parameters and the `log_mass` of
# each row and node. Their sum is smooth in the slopes, so splines carry it to a grid fine enough for the priors' peaks.
# The first of the `nodes` is the intercept at the predictors' means.
by_quadrature <- function(integrate, units, x = slopes) {
  coarse <- 0.5 * sinh(seq(-1, 1, length.out = 19) * asinh(4))
  fine <- c(-rev(cell_middles[-1]), cell_middles)
  widths <- diff(cell_edges)[abs(-90:90) + 1]
  pairs <- function(values) t(t(as.matrix(expand.grid(values, values))) * units)
  splines <- apply(diag(19), 2, function(one) spline(coarse, one, xout = fine)$y)
  refine <- function(values) c(splines %*% matrix(values, 19) %*% t(splines))
  found <- integrate(pairs(coarse))
  top <- apply(found$log_mass, 1, max)
  mass <- exp(found$log_mass - top)
  beta <- pairs(fine)
  others <- apply(mass %*% as.matrix(found$nodes) / rowSums(mass), 2, refine)
  others[, 1] <- others[, 1] - beta %*% colMeans(x)
  mass <- exp(refine(top + log(rowSums(mass))) - max(top)) * c(outer(widths, widths))
  list(at = cbind(beta, others), mass = mass, spike = t(t(beta == 0) / (units * min(widths))), units = units)
}

# From a run under independent normal priors with these `sd`. The spike is a kernel of the fourth order, which makes
# this the Savage-Dickey ratio. At 0.3 conditional standard deviations wide, its bias is about 0.3% of that ratio.
by_reweighting <- function(fit, columns, sd, units) {
  at <- as.matrix(fit)[, columns]
  width <- 0.3 / sqrt(diag(solve(cov(at[, 1:2]))))
  u <- t(at[, 1:2]) / width
  list(at = at, mass = exp(colSums((t(at[, 1:2]) / sd)^2) / 2), spike = t((3 - u^2) / 2 * dnorm(u) / width),
       units = units, batch = ceiling(50 * seq_len(nrow(at)) / nrow(at)))
}

# Priors ----

# Each gives the `prior` for bqr(), and its `parts` at an oracle's points: for each model, the slopes that are `present`
# and a `density`.
density_prior <- function(prior, density) {
  list(prior = prior, parts = function(oracle) {
    list(list(present = c(1, 1), density = density(t(abs(t(oracle$at[, 1:2])) / oracle$units), oracle$units)))
  })
}

# With its gamma(1, 0.1) rate integrated out, a Laplace prior is a power.
lasso <- density_prior(prior_lasso(), function(size, units) (0.1 + rowSums(size))^-3)
adaptive <- density_prior(prior_lasso(TRUE), function(size, units) ((0.1 + size[, 1]) * (0.1 + size[, 2]))^-2)

fixed_lasso <- function(lambda, sigma) {
  density_prior(prior_lasso(lambda = c(0, lambda)), function(size, units) {
    exp(-drop(size %*% (units * lambda)) / (2 * sigma))
  })
}

# The horseshoe's density has a pole, so this is its mean in each pair of cells, by quadrature over the logs of its
# scales. One of two coefficients is expected, so the shared scale is about 1 / sqrt(N).
horseshoe_cells <- local({
  logs <- seq(-12, 10, 0.4)
  half_cauchy <- 0.4 / (pi * cosh(logs))
  given_shared <- vapply(exp(logs) / sqrt(nrow(rows)), function(shared) {
    below <- pnorm(outer(cell_edges, sqrt((shared * exp(logs))^-2 + 2.5^-2)))
    drop(diff(below) %*% half_cauchy) / diff(cell_edges)
  }, cell_middles)
  given_shared %*% (half_cauchy * t(given_shared))
})
horseshoe <- density_prior(prior_horseshoe(1), function(size, units) {
  horseshoe_cells[matrix(findInterval(size, cell_edges, all.inside = TRUE), ncol = 2)]
})

# The slopes are two terms, or with one `inclusion` the columns of one.
spike_slab <- function(inclusion, slab_sd = NULL) {
  models <- if (length(inclusion) == 1) list(c(0, 0), c(1, 1)) else list(c(0, 0), c(1, 0), c(0, 1), c(1, 1))
  list(prior = prior_spike_slab(inclusion, slab_sd), parts = function(oracle) {
    slab <- t(dnorm(t(oracle$at[, 1:2]), 0, if (is.null(slab_sd)) oracle$units else slab_sd))
    lapply(models, function(present) {
      own <- function(j) if (present[j] == 1) slab[, j] else oracle$spike[, j]
      list(present = present, density = prod(dbinom(present[seq_along(inclusion)], 1, inclusion)) * own(1) * own(2))
    })
  })
}

shrinking <- list(
  "the lasso" = lasso, "the adaptive lasso" = adaptive, "the horseshoe" = horseshoe,
  "the spike and slab" = spike_slab(c(0.5, 0.6), c(0.2, 0.9))
)

# The comparison ----

# All columns, and the slopes' sizes and product. If terms can be left out, also whether each is in, and both.
features <- function(at, selects, present = at[, 1:2] != 0) {
  cbind(at, abs(at[, 1:2]), at[, 1] * at[, 2], if (selects) cbind(present, present[, 1] & present[, 2]))
}

answer_of <- function(oracle, prior) {
  parts <- prior$parts(oracle)
  sums <- Reduce(`+`, lapply(parts, function(part) {
    at <- oracle$at
    at[, which(part$present == 0)] <- 0
    present <- matrix(part$present, nrow(at), 2, byrow = TRUE)
    values <- cbind(1, features(at, length(parts) > 1, present)) * (oracle$mass * part$density)
    if (is.null(oracle$batch)) t(colSums(values)) else rowsum(values, oracle$batch)
  }))
  mean <- colSums(sums)[-1] / sum(sums[, 1])
  misses <- sums[, -1, drop = FALSE] - outer(sums[, 1], mean)
  list(mean = mean, error = sqrt(colSums(misses^2) / max(1 - 1 / nrow(sums), 0.5)) / sum(sums[, 1]),
       selects = length(parts) > 1)
}

expect_answer <- function(fit, answer, columns) {
  expect_means(fit, answer$mean, function(draws) features(draws[, columns], answer$selects), answer$error)
}

# `fit(prior)` runs the model, and `columns` are those of the oracle. It must also reject the fits that are `wrong`,
# which are for the spike and slab.
test_priors <- function(label, fit, oracle, columns, priors = shrinking, wrong = list()) {
  for (name in names(priors)) {
    test_that(paste(name, "is exact", label), {
      found <- fit(priors[[name]]$prior)
      answer <- answer_of(oracle, priors[[name]])
      expect_answer(found, answer, columns)
      if (answer$selects) {
        chances <- tail(answer$mean, 3)[1:2]
        expect_true(all(chances > 0.15 & chances < 0.85))
        shares <- colMeans(as.matrix(found)[, columns[1:2]] != 0)
        expect_equal(rep_len(c(inclusion_probs(found)), 2), shares, ignore_attr = TRUE)
      }
    })
  }
  for (name in names(wrong)) {
    test_that(paste("the oracle", label, "rejects", name), {
      expect_failure(expect_answer(wrong[[name]](), answer_of(oracle, shrinking[["the spike and slab"]]), columns))
    })
  }
}

# A function of the prior, which can also change other arguments.
model <- function(formula, tau, ..., n = 12000) {
  own <- list(formula = formula, tau = tau, data = rows, n = n, seed = 1, ...)
  function(prior, ...) quietly(do.call(bqr, utils::modifyList(own, list(prior = prior, ...))))
}

reweighted <- function(fit, columns, units, n) {
  sd <- 0.6 * units
  by_reweighting(fit(prior_normal(0, unname(c(Inf, sd))), n = n, seed = 2), columns, sd, units)
}

slab <- shrinking[["the spike and slab"]]$prior
wider_slab <- prior_spike_slab(c(0.5, 0.6), 1.4 * c(0.2, 0.9))
plain <- c("x", "z", "(Intercept)")

# Against quadrature ----

# The weak prior of a binary or ordinal response's intercept.
log_intercept_prior <- function(intercept, tau) dnorm(intercept, 0, 5 * latent_sd(tau), log = TRUE)

ordinal_oracle <- function(tau, x = slopes) {
  by_quadrature(x = x, units = units_for(latent_sd(tau), x), function(beta) {
    nodes <- expand.grid(intercept = seq(-2, 4, 0.25), cut = exp(seq(-0.2, 2.2, 0.12)))
    ends <- list(-Inf, 0, rep(nodes$cut, each = nrow(beta)), Inf)
    total <- sum_rows(scale(x, scale = FALSE), beta, function(i, fitted) {
      latent <- outer(fitted, nodes$intercept, "+")
      k <- as.integer(rows$rank[i])
      below <- function(k) if (k == 1) 0 else if (k == 4) 1 else laplace_cdf(ends[[k]] - latent, tau)
      log(below(k + 1) - below(k))
    })
    prior <- log_intercept_prior(nodes$intercept, tau) + dnorm(log(nodes$cut), log(2 * latent_sd(tau) / 3), 1.5, TRUE)
    list(nodes = nodes, log_mass = total + rep(prior, each = nrow(beta)))
  })
}

local({
  fit <- model(rank ~ x + z, 0.35, family = "ordinal")
  more <- list("a fixed lasso" = fixed_lasso(c(8, 3), 1), "the default slab" = spike_slab(c(0.8, 0.75)))
  test_priors("for an ordinal response", fit, ordinal_oracle(0.35), c(plain, "2|3"), c(shrinking, more),
              list("a wider slab" = function() fit(wider_slab)))
  test_priors("for an ordinal response on a factor", model(rank ~ f, 0.35, family = "ordinal"),
              ordinal_oracle(0.35, model.matrix(~f, rows)[, -1]), c("f2", "f3", "(Intercept)", "2|3"),
              list("the spike and slab" = spike_slab(0.6, c(0.8, 1.2))))
})

# `row(i, fitted)` is a row's log likelihood, and `log_prior` is that of the intercept.
grouped_oracle <- function(row, units, sd_unit, centre, reach, log_prior = function(intercept) 0 * intercept) {
  by_quadrature(units = units, function(beta) {
    found <- integrate_groups(function(i, level) row(i, level + drop(beta %*% centred[i, ])), rows$g, nrow(beta),
                              sd_unit, centre, reach)
    found$log_mass <- found$log_mass + rep(log_prior(found$nodes$intercept), each = nrow(beta))
    found
  })
}
with_sd <- c(plain, "sd_g__Intercept")

local({
  fit <- model(grouped ~ x + z + (1 | g), 0.7, likelihood = "laplace", sigma = 0.4)
  oracle <- grouped_oracle(function(i, fitted) -rho(rows$grouped[i] - fitted, 0.7) / 0.4,
                           units_for(spread_of(rows$grouped)), group_sd_unit(fit(slab, n = 1)), 0.5, 2.5)
  test_priors("with Laplace groups", fit, oracle, with_sd,
              c(shrinking, list("a fixed lasso" = fixed_lasso(c(8, 3), 0.4))),
              list("a wider slab" = function() fit(wider_slab), "another tau" = function() fit(slab, tau = 0.68)))
})

local({
  row <- function(i, fitted) log(abs((rows$grouped[i] > 0) - laplace_cdf(-fitted, 0.4)))
  oracle <- grouped_oracle(row, units_for(latent_sd(0.4)), latent_sd(0.4), 0, 10,
                           function(intercept) log_intercept_prior(intercept, 0.4))
  test_priors("with binary groups", model(grouped > 0 ~ x + z + (1 | g), 0.4, family = "binary"), oracle, with_sd)
})

local({
  seen <- pmax(rows$grouped, -0.5)
  fit <- model(pmax(grouped, -0.5) ~ x + z + (1 | g), 0.7, family = "tobit", left = -0.5, censoring = "powell",
               sigma = 0.4)
  oracle <- grouped_oracle(function(i, fitted) -rho(seen[i] - pmax(fitted, -0.5), 0.7) / 0.4,
                           units_for(spread_of(seen)), group_sd_unit(fit(slab, n = 1)), 0.3, 3,
                           function(intercept) dnorm(intercept, mean(seen), 10 * diff(range(seen)), log = TRUE))
  test_priors("with Powell's model and groups", fit, oracle, with_sd, shrinking[c(1, 4)])
})

# Against a reweighted run under a normal prior ----

if (requireNamespace("mgcv", quietly = TRUE)) local({
  units <- units_for(spread_of(rows$curved))
  columns <- c(plain, "s(t).1", "s(t).2")
  fit <- model(curved ~ x + z + s(t, k = 5), 0.3, sigma = 0.4)
  test_priors("with a smooth and a fixed scale", fit, reweighted(fit, columns, units, 60000), columns,
              c(shrinking, list("a fixed lasso" = fixed_lasso(c(8, 3), 0.4))),
              list("a wider slab" = function() fit(wider_slab)))
  fit <- model(curved ~ x + z + s(t, k = 5), 0.5)
  test_priors("with a smooth and a calibrated scale", fit, reweighted(fit, columns, units, 60000), columns,
              shrinking[c(1, 4)])
})

local({
  units <- units_for(spread_of(rows$y))
  fit <- model(y ~ x + z, 0.85, likelihood = "joint", n = 8000)
  oracle <- reweighted(fit, plain, units, 40000)
  test_priors("for a joint fit at tau = 0.85", fit, oracle, plain,
              wrong = list("a wider slab" = function() fit(wider_slab)))

  # With several quantiles the prior acts at the median, and the others follow.
  columns <- c(paste0(plain, "[0.5]"), paste0(plain, "[0.85]"))
  both <- model(y ~ x + z, c(0.5, 0.85), likelihood = "joint", n = 8000)
  test_priors("for a joint fit at the median and beyond", both, reweighted(both, columns, units, 40000), columns)

  test_that("the oracle for a joint fit at tau = 0.85 rejects a prior that acts at the median", {
    expect_failure(expect_answer(both(prior_lasso(), n = 2000), answer_of(oracle, lasso), columns[4:6]))
  })

  test_that("a joint fit at the median alone has the same draws as one with other quantiles", {
    for (one in shrinking) {
      expect_equal(as.matrix(both(one$prior, tau = 0.5, n = 50))[, plain],
                   as.matrix(both(one$prior, n = 50))[, columns[1:3]], ignore_attr = TRUE)
    }
  })
})

# Here the pilot runs under the prior, and so its rough scale differs by up to a third between these fits. That only
# moves the centre of a prior on the log scale whose standard deviation is 3, which is far too little to show.
local({
  units <- units_for(spread_of(rows$grouped))
  fit <- model(grouped ~ x + z + (1 | g), 0.5, n = 8000)
  test_priors("with joint groups at the median", fit, reweighted(fit, with_sd, units, 40000), with_sd)
  fit <- model(grouped ~ x + z + (1 | g), 0.8, n = 8000)
  test_priors("with joint groups at tau = 0.8", fit, reweighted(fit, with_sd, units, 40000), with_sd,
              shrinking[c(1, 4)])
})

if (requireNamespace("mgcv", quietly = TRUE)) local({
  units <- units_for(spread_of(rows$curved))
  columns <- c(plain, "s(t).1")
  # A smooth that also stretches the rows is penalised at another quantile under a normal prior.
  fit <- model(curved ~ x + z + s(t, k = 4), 0.8, likelihood = "joint", scale = ~ x + z, n = 4000)
  test_priors("for a joint fit with a smooth", fit, reweighted(fit, columns, units, 20000), columns, shrinking[c(1, 4)])
  fit <- model(curved ~ x + z + s(t, k = 4) + (1 | g), 0.3, likelihood = "laplace", n = 6000)
  test_priors("with a smooth and Laplace groups", fit, reweighted(fit, columns, units, 30000), columns,
              shrinking[c(1, 4)])
})

# Zeros, and longer runs ----

routes <- list(
  "a smooth" = model(curved ~ x + f + s(t, k = 5), c(0.3, 0.6)),
  "Laplace groups" = model(grouped ~ x + f + (z | g), c(0.3, 0.6), likelihood = "laplace"),
  "binary groups" = model(grouped > 0 ~ x + f + (1 | g), 0.4, family = "binary"),
  "joint groups" = model(grouped ~ x + f + (1 | g), 0.8),
  "the joint likelihood" = model(y ~ x + f, 0.85, likelihood = "joint"),
  "an ordinal response" = model(rank ~ x + f, c(0.3, 0.6), family = "ordinal"),
  "an ordinal smooth" = model(rank ~ x + f + s(t, k = 5), 0.5, family = "ordinal"),
  "ordinal groups" = model(rank ~ x + f + (1 | g), 0.5, family = "ordinal")
)
even_odds <- prior_spike_slab(0.5, 0.3)

# The draws of a coefficient, with a column for each quantile.
draws_of <- function(fit, name) as.matrix(fit)[, sub("\\[.*", "", colnames(fit)) == name, drop = FALSE]

for (name in names(routes)) {
  test_that(paste("with", name, "a term that is out is exactly zero, in all its columns"), {
    if (grepl("smooth", name)) skip_if_not_installed("mgcv")
    fit <- routes[[name]](even_odds, n = 400, burnin = 150)
    expect_identical(unname(draws_of(fit, "f2") == 0), unname(draws_of(fit, "f3") == 0))
    for (column in c("x", "f2")) {
      draws <- draws_of(fit, column)
      expect_true(all(colMeans(draws == 0) > 0.02 & colMeans(draws == 0) < 0.98))
      expect_gt(min(abs(draws[draws != 0])), 1e-7)
    }
  })

  test_that(paste("with", name, "extend() gives the longer run, under every prior that shrinks"), {
    if (grepl("smooth", name)) skip_if_not_installed("mgcv")
    for (prior in list(prior_lasso(), prior_lasso(TRUE), prior_horseshoe(), even_odds)) {
      run <- function(n) routes[[name]](prior, n = n, burnin = 60)
      expect_identical(as.matrix(quietly(extend(run(15), 25))), as.matrix(run(40)))
    }
  })
}

test_that("a joint fit's term is out at every quantile if it cannot move the spread, and else only at the median", {
  for (formula in c(y ~ x + f, grouped ~ x + f + (1 | g))) {
    fit <- model(formula, c(0.1, 0.5, 0.85), likelihood = "joint", n = 400, burnin = 150)
    shifted <- fit(even_odds, scale = ~1)
    stretched <- fit(even_odds)
    for (column in c("x", "f2", "f3")) {
      expect_setequal(rowSums(draws_of(shifted, column) == 0), c(0, 3))
      expect_identical(unname(colSums(draws_of(stretched, column) == 0) > 0), c(FALSE, TRUE, FALSE))
    }
  }
})

test_that("a joint fit selects at the median even if that is not among its quantiles", {
  fit <- model(y ~ x + f, c(0.25, 0.5, 0.85), likelihood = "joint", n = 400, burnin = 150)
  with_median <- as.matrix(fit(even_odds))[, c("x[0.5]", "f2[0.5]")]
  expect_equal(inclusion_probs(fit(even_odds, tau = c(0.25, 0.85))), colMeans(with_median != 0), ignore_attr = TRUE)
})
