# Progress, on a clock that the tests set.

# The lines that `code` draws. By default a second passes whenever the `clock` is read.
lines_drawn <- function(code, option = NULL, clock = NULL) {
  now <- 0
  real <- watch$clock
  old <- options(quantmc.progress = option)
  on.exit({
    options(old)
    assign("clock", real, watch)
  })
  assign("clock", clock %||% function() now <<- now + 1, watch)
  trimws(capture_messages(quietly(code)))
}

test_that("a call is silent for a second, then shows its time, then the time left in a step, and clears its line", {
  now <- 0
  at <- function(time, code) {
    now <<- time
    code
  }
  call <- function(progress) {
    check_call()
    at(0.9, tick())
    at(1.5, tick())
    at(1.6, tick())
    report <- local_step(100, "Sampling")
    at(5, report(0))
    at(8, report(25))
    at(11, in_steps(1, identity))
  }
  lines <- lines_drawn(call(TRUE), clock = function() now)
  expect_identical(gsub("\\[.*\\] +", "", lines), c(
    "Setting up, 1 s so far", "Setting up, 5 s so far", "Sampling 25% 9 s left", "Sampling 25% 18 s left", ""
  ))
})

test_that("a sampler shows its set-up and its run if `progress` says so, whatever the option", {
  lines <- lines_drawn(bqr(dist ~ speed, 0.5, cars, n = 50, seed = 1, progress = TRUE), option = FALSE)
  expect_match(lines[1], "^Setting up")
  expect_identical(lines[length(lines)], "")
  expect_length(lines_drawn(bqr(dist ~ speed, 0.5, cars, n = 50, seed = 1, progress = FALSE), option = TRUE), 0)
  expect_length(lines_drawn(qar_select(lh, 1:2, n = 50, seed = 1, progress = FALSE), option = TRUE), 0)
  # Rust reports to R only every so often, so this run waits until it has.
  drawn <- FALSE
  waits <- function(x) {
    if (!drawn && !is.null(watch$step)) Sys.sleep(0.03)
    drawn <<- drawn || isTRUE(watch$step$share > 0)
    -x^2
  }
  lines <- lines_drawn(rw_metropolis(waits, 1, 0, 300, seed = 1, progress = TRUE, compile = FALSE))
  expect_match(lines, "^Sampling \\[.*left$", all = FALSE)
})

test_that("methods follow the option, in blocks of rows too", {
  fit <- bqr(dist ~ speed, 0.5, cars, seed = 1, progress = FALSE)
  smaller <- update(fit, . ~ 1)
  many <- data.frame(speed = 1:1000)
  lines <- lines_drawn(predict(fit, many, interval = "confidence", se = "posterior"), option = TRUE)
  expect_match(lines, "^Working \\[.* 50% .* left$", all = FALSE)
  expect_identical(which(lines == ""), length(lines))
  # This one has no check_call().
  expect_match(lines_drawn(anova(fit, smaller), option = TRUE)[1], "^Working")
  expect_length(lines_drawn(summary(fit), option = FALSE), 0)
  skip_if(interactive())
  expect_length(lines_drawn(summary(fit)), 0)
})

test_that("a call within another decides for itself", {
  run <- function(progress) ar1_chain(0.5, n = 50, seed = 1, progress = progress)
  expect_match(lines_drawn(extend(run(TRUE), progress = FALSE)), "^Setting up", all = FALSE)
  expect_false(any(grepl("Setting up", lines_drawn(diagnostics(run(FALSE)), option = TRUE))))
})

test_that("an error clears the line and ends the watch", {
  lines <- lines_drawn(expect_error(bqr(I(2 * speed) ~ speed, 0.5, cars, progress = TRUE), "exactly linear"))
  expect_identical(which(lines == ""), length(lines))
  expect_gt(length(lines), 1)
  expect_null(watch$wanted)
})
