# Every route by which a log density of the user's is called, as a function of that density.
routes <- list(
  walk = function(f, n = 200) rw_metropolis(f, 1, 0.5, n, seed = 1),
  hastings = function(f, n = 200) metropolis_hastings(f, proposal_custom(function(x) rnorm(1, x)), 0.5, n, seed = 1),
  block = function(f, n = 200) gibbs(list(x = mh_step(function(s) f(s$x), 1)), list(x = 0.5), n, seed = 1)
)
beyond_start <- function(value) function(x) if (x == 0.5) 0 else value

for (name in names(routes)) {
  run <- routes[[name]]
  reference <- as.matrix(run(function(x) -x^2 / 2))

  test_that(paste(name, "rejects -Inf, NaN and NA, and refuses them at the start"), {
    expect_silent(stuck <- run(beyond_start(-Inf)))
    expect_true(all(stuck == 0.5))
    expect_true(all(is.na(diagnostics(stuck)[-1])))
    expect_gt(drawing(plot(stuck)), 3)
    expect_output(print(summary(stuck)), "NA")
    for (value in list(NaN, NA, NA_integer_)) {
      warnings <- capture_warnings(fit <- run(beyond_start(value)))
      expect_length(warnings, 1)
      expect_match(warnings, "199 proposals.*for example")
      expect_true(all(fit == 0.5))
    }
    for (value in list(-Inf, NaN, NA)) expect_refusal(run(function(x) value), "not finite.*0.5")
  })

  test_that(paste(name, "refuses what is not a log density, showing the state"), {
    for (value in list(Inf, "a", 1:2, NULL, list(1), quote(x), factor(1), TRUE)) {
      expect_refusal(run(function(x) value), "returned.*0.5")
    }
    expect_identical(as.matrix(run(function(x) matrix(-x^2 / 2))), reference)
    expect_equal(unname(acceptance_rate(run(function(x) 1L))), 1)
  })

  test_that(paste(name, "passes on the user's own conditions"), {
    own <- errorCondition("100%s of %d", class = "own")
    expect_identical(tryCatch(run(function(x) if (x == 0.5) 0 else stop(own)), own = identity), own)
    warner <- function(x) {
      warning("careful")
      -x^2 / 2
    }
    expect_identical(tryCatch(run(warner), warning = conditionMessage), "careful")
    expect_identical(as.matrix(suppressWarnings(run(warner))), reference)
    expect_identical(withRestarts(run(function(x) invokeRestart("out", 7)), out = identity), 7)
  })

  test_that(paste(name, "is not disturbed by a density that uses R's generator or another sampler"), {
    meddlers <- list(
      function() rnorm(3), function() set.seed(1), function() rw_metropolis(function(y) -y^2, 1, 0, 3),
      function() try(rw_metropolis(function(y) stop("inner"), 1, 0, 3), silent = TRUE)
    )
    set.seed(2)
    before <- .Random.seed
    for (meddle in meddlers) {
      meddling <- function(x) {
        meddle()
        -x^2 / 2
      }
      expect_identical(as.matrix(run(meddling)), reference)
    }
    expect_identical(.Random.seed, before)
  })

  test_that(paste(name, "never changes an argument that was kept"), {
    kept <- list()
    copies <- numeric()
    run(function(x) {
      kept[[length(kept) + 1]] <<- x
      copies <<- c(copies, x + 0)
      -x^2 / 2
    })
    expect_identical(unlist(kept), copies)
    expect_gt(length(unique(copies)), 100)
  })
}

test_that("a noisy density has a stream that extend() takes up", {
  noisy <- function(x) -x^2 / 2 + rnorm(1)
  expect_identical(as.matrix(extend(routes$walk(noisy, 20), 30)), as.matrix(routes$walk(noisy, 50)))
})

test_that("a draw of the wrong kind is refused by name", {
  expect_refusal(gibbs(list(a = function(s) c(1, 2)), list(a = 0)), "block `a` returned 2 values")
  expect_refusal(gibbs(list(a = function(s) NaN), list(a = 0)), "block `a` returned NaN")
  expect_refusal(metropolis_hastings(target_t(4), proposal_custom(function(x) "a"), 0), "`draw` returned")
  mismatched <- proposal_independent(function() -1, function(to) dexp(to, log = TRUE))
  expect_refusal(metropolis_hastings(target_t(4), mismatched, 0), "different distributions")
})

test_that("callbacks survive a garbage collection at every allocation", {
  skip_on_cran()
  # A collection is quick only in a process that has loaded few packages.
  child <- start_child(bquote({
    # Torture starts inside the first callback, since R's own argument checks would take minutes.
    torturing <- function(f, calls) {
      function(x) {
        calls <<- calls - 1
        gctorture(calls > 0)
        f(x)
      }
    }
    compiler::enableJIT(0)
    report("found", lapply(.(routes), function(run) {
      same <- vapply(list(function(x) -x^2 / 2, function(x) if (x > 0.5) 1L else -1L), function(f) {
        identical(as.matrix(run(torturing(f, 4), 8)), as.matrix(run(f, 8)))
      }, NA)
      failed <- tryCatch(run(torturing(function(x) if (x == 0.5) 0 else stop("own"), 9)), error = function(error) {
        gctorture(FALSE)
        conditionMessage(error)
      })
      list(same, failed)
    }))
  }))
  expect_identical(await(child, "found", 600), lapply(routes, function(run) list(c(TRUE, TRUE), "own")))
})
