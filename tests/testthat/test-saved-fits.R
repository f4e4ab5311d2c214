# Each file holds a fit of every class, as a release saved it, with what that release made of it.
# tools/save-fixtures.R adds to them, and never remakes a fit.

chains_of <- function(fit, rows = TRUE) {
  lapply(coda::as.mcmc.list(fit), function(chain) as.matrix(chain)[rows, , drop = FALSE])
}

with_states <- function(fit, change) {
  attr(fit, "quantmc")$jobs <- lapply(attr(fit, "quantmc")$jobs, function(job) {
    replace(job, "state", list(change(job$state)))
  })
  fit
}

# Chains from the posterior of a saved `fit` that owe nothing to its state. A fresh run is best, as it also shows a
# saved model that is misread. But the set-up of groups and of the horseshoe has changed since those were saved, so
# they begin again on the saved model.
fresh_runs <- new.env()
reference_for <- function(fit, name) {
  if (grepl("groups|horseshoe", name)) {
    attr(fit, "quantmc")$run$burnin <- 300
    return(chains_of(quietly(extend(with_states(fit, function(state) NULL), 1000)), -(1:40)))
  }
  call <- sampler_calls[[name]]
  # Format 1 had no other likelihood.
  if (attr(fit, "quantmc")$format == 1 && inherits(fit, "bqr")) call$likelihood <- "laplace"
  key <- deparse1(call)
  if (is.null(fresh_runs[[key]])) {
    fresh_runs[[key]] <- chains_of(sample_with(call, n = 1500, chains = 2, seed = 2, burnin = max(start(fit) - 1, 300)))
  }
  fresh_runs[[key]]
}

# The mean and Monte Carlo error of each column's rank among the `pool`, and of its distance from the middle rank.
# They measure place and spread, however long the tails are.
rank_moments <- function(chains, pool) {
  scores <- coda::mcmc.list(lapply(chains, function(draws) {
    ranks <- vapply(seq_len(ncol(pool)), function(j) ecdf(pool[, j])(draws[, j]), numeric(nrow(draws)))
    coda::mcmc(cbind(ranks, abs(ranks - 0.5)))
  }))
  errors <- diagnostics(scores)$mcse
  list(mean = colMeans(as.matrix(scores)), error = replace(errors, is.na(errors), 0))
}

# The ways in which the draws that extend() adds to a `fit` of 40 fail to carry it on, given `reference` chains.
extension_faults <- function(fit, reference) {
  longer <- quietly(extend(fit, 750))
  old <- chains_of(fit)
  new <- chains_of(longer, -(1:40))
  pool <- do.call(rbind, reference)
  steps <- function(chains) abs(do.call(rbind, lapply(chains, diff)))
  moving <- function(chains) colMeans(steps(chains) > 0)
  joins <- steps(chains_of(longer, 40:41))
  # A rejection repeats the last draw, but none before it may come again, unless the states are few.
  replays <- function(old, new) any(old[, 1] %% 1 != 0) && any(new[, 1] %in% setdiff(old[, 1], old[40, 1]))
  found <- rank_moments(new, pool)
  wanted <- rank_moments(reference, pool)
  # A chain that wanders cannot plead its own large error. Of the 3,000 comparisons, none should reach 5 by chance.
  errors <- sqrt(pmin(found$error, 4 * wanted$error)^2 + wanted$error^2)
  names(which(c(
    rewritten = !identical(chains_of(longer, 1:40), old),
    jumps = any(t(joins) > 1.5 * apply(steps(reference), 2, max)),
    stuck = any(vapply(new, function(draws) any(moving(list(draws)) < moving(reference) / 4), NA)),
    replays = any(mapply(replays, old, new)),
    strays = !isTRUE(all(abs(found$mean - wanted$mean) <= 5 * errors))
  )))
}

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
      # It resamples its old proposals with the new.
      if (inherits(fit, "importance_sampler")) {
        return(expect_identical(proposals(quietly(extend(fit, 5)))[1:40, ], proposals(fit)[1:40, ]))
      }
      expect_identical(as.matrix(quietly(extend(fit, 5)))[1:40, ], as.matrix(fit)[1:40, ])
      skip_on_cran()
      expect_identical(extension_faults(fit, reference_for(fit, name)), character())
    })
  }
}

test_that("a corrupted state or a misread model shows in the new draws", {
  skip_on_cran()
  saved <- readRDS(test_path("fixtures", "format-4.rds"))
  faults <- function(name, spoil) {
    fit <- saved[[name]]$fit
    extension_faults(spoil(fit), reference_for(fit, name))
  }
  # Whole numbers are counts, flags and the 32 bytes of the generator, which come first.
  scaled <- function(factor) {
    function(fit) with_states(fit, function(state) ifelse(state %% 1 == 0, state, factor * state))
  }
  for (name in c("rw_learned", "bqr", "bqr_joint", "bqr_groups_laplace", "bqr_ordinal", "nlbqr_in_r", "qar")) {
    expect_gt(length(faults(name, scaled(10))), 0, label = name)
  }
  moved <- function(fit) with_states(fit, function(state) replace(state, 33, state[33] + 20))
  expect_true("jumps" %in% faults("ar1_chain", moved))
  expect_true("stuck" %in% faults("rw_learned", scaled(100)))
  rewound <- function(fit) {
    early <- sample_with(sampler_calls$bayes_lm, n = 1, chains = 2, seed = 1)
    attr(fit, "quantmc")$jobs <- attr(early, "quantmc")$jobs
    fit
  }
  expect_identical(faults("bayes_lm", rewound), "replays")
  shifted <- function(fit) {
    attr(fit, "quantmc")$spec$lower <- attr(fit, "quantmc")$spec$lower + 2
    fit
  }
  expect_true("strays" %in% faults("bqr", shifted))
})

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
