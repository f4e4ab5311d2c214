with_cluster <- function(test) {
  skip_on_cran()
  cl <- parallel::makeCluster(2, master = "localhost")
  on.exit(for (node in cl) try(close(node$con), silent = TRUE))
  parallel::clusterCall(cl, eval, call(".libPaths", .libPaths()))
  test(cl)
}

test_that("a socket cluster gives the draws of a local run, for every sampler", {
  with_cluster(function(cl) {
    for (call in sampler_calls) {
      local <- sample_with(call, n = 30, chains = 3, seed = 1)
      remote <- quietly(extend(sample_with(call, n = 10, chains = 3, seed = 1, cl = cl), 20, cl = cl))
      expect_identical(as.matrix(remote), as.matrix(local))
    }
  })
})

test_that("global variables go to the workers, and the user's conditions come back", {
  with_cluster(function(cl) {
    evalq({
      quantmc_centre <- 3
      quantmc_distance <- function(x) x - quantmc_centre
    }, globalenv())
    on.exit(rm("quantmc_centre", "quantmc_distance", envir = globalenv()))
    run <- function(target, ...) {
      environment(target) <- globalenv()
      as.matrix(rw_metropolis(target, 1, 0, 20, chains = 2, seed = 1, ...))
    }
    target <- function(x) -quantmc_distance(x)^2
    expect_identical(run(target, cl = cl), run(target))
    expect_false(parallel::clusterEvalQ(cl, exists("quantmc_centre"))[[1]])
    expect_error(run(function(x) stop(errorCondition("mine", class = "own")), cl = cl), class = "own")
    expect_warning(run(function(x) if (x == 0) 0 else NaN, cl = cl), "38 proposals")
    expect_warning(rw_metropolis(dnorm, 1, 0, 20, chains = 2, cl = cl), class = "quantmc_density")
  })
})

test_that("a worker that dies gives a clear error", {
  with_cluster(function(cl) {
    dying <- `environment<-`(function(x) quit("no"), globalenv())
    expect_refusal(rw_metropolis(dying, 1, 0, chains = 2, cl = cl), "worker of `cl` has died")
  })
})

test_that("replies left by an interrupted call are never taken for draws", {
  with_cluster(function(cl) {
    asNamespace("parallel")$sendCall(cl[[1]], identity, list("left over"))
    expect_refusal(ar1_chain(0.5, chains = 2, cl = cl), "interrupted call")
  })
})
