walk <- rw_metropolis(target_t(4), 2, 25, n = 2000, record = TRUE, seed = 1)
pair <- gibbs_binorm(500, rho = 0.7, seed = 1)

test_that("a density given for its log is warned of, wherever a log density goes", {
  flat <- proposal_independent(function() runif(1), function(to) 0)
  rayleigh <- function(x, s) (x / s^2) * exp(-x^2 / (2 * s^2))
  slips <- alist(
    rw_metropolis(dnorm, sigma = 1, x0 = 0, n = 5),
    rw_metropolis(dt, 1, 25, 5, df = 1),
    rw_metropolis(function(x) exp(-x^2 / 2), 1, 25, 5),
    rw_metropolis(function(x) exp(-sum(x^2)), 1, c(1, 2), 5),
    rw_metropolis(rayleigh, 1, 1, 5, data = list(s = 4)),
    rw_metropolis(function(x) x^2 * exp(-x), 1, 1, 5, lower = 0),
    rw_metropolis(function(x) dbeta(x, 2.7, 6.3), 1, 0.5, 5, lower = 0, upper = 1),
    rw_metropolis(function(mu) prod(dnorm(energy, mu)), 1, 0, 5),
    metropolis_hastings(function(x) if (x < 0 || x > 1) 0 else x * (1 - x)^4, flat, 0.5, 5),
    metropolis_hastings(target_beta(2, 2), proposal_independent(function() rbeta(1, 2.7, 6.3), function(x) {
      dbeta(x, 2.7, 6.3)
    }), 0.5, 5),
    metropolis_hastings(target_gamma(3), proposal_custom(function(x) rchisq(1, x), function(y, x) dchisq(y, x)), 1, 5),
    gibbs(list(a = function(s) rnorm(1), b = mh_step(function(s) exp(-(s$b - s$a)^2), 1)), list(a = 0, b = 0), 5)
  )
  for (call in slips) expect_warning(eval(call), "target_density", class = "quantmc_density", label = deparse1(call))
})

test_that("a true log density sets off no warning, however positive", {
  flat <- proposal_independent(function() runif(1), function(to) 0)
  sound <- alist(
    rw_metropolis(dnorm, 1, 0, 5, sd = 0.01, log = TRUE),
    rw_metropolis(function(x) dnorm(x, 0, 0.01, TRUE), 1, 0, 5),
    rw_metropolis(function(x) 1e9 - x^2, 1, 0, 5),
    rw_metropolis(function(x) -x^2 / 1e20, 1, 0, 5),
    rw_metropolis(function(x) 50 - log1p(x^2), 1, 0, 5),
    rw_metropolis(function(x) if (abs(x) < 1) 0 else -Inf, 1, 0, 5),
    rw_metropolis(function(x) 0, 1, 0.5, 5, lower = 0, upper = 1),
    rw_metropolis(function(x) sin(pi * x), 1, 0.5, 5, lower = 0, upper = 1),
    rw_metropolis(function(x) dbeta(x, 2, 2, 0, TRUE), 1, 0.5, 5, lower = 0.4, upper = 0.6),
    rw_metropolis(function(x) 2 * log(dnorm(x, 0, 0.1)), 1, 0, 5),
    metropolis_hastings(function(x) 3 * x, flat, 0.5, 5),
    metropolis_hastings(function(x) if (x > 0 && x < 1) dbeta(x, 3, 3, log = TRUE) else 0, flat, 0.5, 5),
    gibbs(list(a = function(s) rnorm(1), b = mh_step(function(s) 9 - s$b^2, 1)), list(a = 0, b = 0), 5)
  )
  for (call in sound) expect_warning(eval(call), NA, label = deparse1(call))
})

test_that("target_density() samples the density, as a target, a proposal or a block", {
  expect_moments(expect_silent(rw_metropolis(target_density(dnorm), 4, 0, 20000, sd = 2, seed = 1)), 0, 2)
  proposal <- proposal_independent(function() rexp(1, 0.3), target_density(function(to) dexp(to, 0.3)))
  gamma <- target_density(function(x) x^2 * exp(-x))
  expect_moments(expect_silent(metropolis_hastings(gamma, proposal, 1, seed = 1)), 3, sqrt(3))
  block <- mh_step(target_density(function(value, state) dnorm(value, 5)), 2)
  expect_moments(gibbs(list(a = block), list(a = 5), seed = 1), 5, 1)
  expect_refusal(rw_metropolis(target_density(function(x) -x^2), 1, 1), "leave out target_density")
  expect_refusal(rw_metropolis(target_density(dnorm), 1, 100), "underflows")
  expect_refusal(rw_metropolis(target_density(dnorm), 1, 0, men = 1), "Did you mean `mean`")
  expect_refusal(rw_metropolis(target_density(function(x) "a"), 1, 0), "must return one number")
})

test_that("an independent proposal that is too narrow is warned of", {
  normal <- function(sd) proposal_independent(function() rnorm(1, 0, sd), function(to) dnorm(to, 0, sd, log = TRUE))
  run <- function(proposal, seed = 1, target = target_normal()) {
    metropolis_hastings(target, proposal, 0, 100, seed = seed)
  }
  for (seed in 1:5) {
    for (sd in c(0.1, 0.3)) expect_warning(run(normal(sd), seed), "too uneven", class = "quantmc_weights")
    for (sd in c(0.9, 1, 3, 30)) expect_silent(run(normal(sd), seed))
  }
  expect_warning(run(normal(0.1), target = function(x) -x^2 / 2), class = "quantmc_weights")
  expect_warning(run(proposal_independent(function() runif(1, -0.4, 0.4), function(to) 0)), "no proposal lands")
  expect_silent(run(proposal_independent(function() sample(0:3, 1), function(to) 0), target = function(x) -x))
})

test_that("a window is a coda object that plots, and has its own acceptance rate", {
  late <- window(walk, start = 501)
  expect_true(coda::is.mcmc(late))
  expect_identical(summary(late), summary(window(coda::as.mcmc(walk), start = 501)))
  expect_identical(capture.output(head(late)), capture.output(head(coda::as.mcmc(late))))
  expect_equal(acceptance_rate(late), with(proposals(walk), mean(accepted[iteration > 501])))
  expect_equal(acceptance_rate(window(late, end = 600)), with(proposals(walk), mean(accepted[iteration %in% 502:600])))
  expect_identical(drawing(plot(late, "histogram")), drawing(plot(walk, "histogram")))
  expect_null(attr(late * 2, "quantmc"))
  for (call in sampler_calls) {
    for (chains in 1:2) {
      fit <- sample_with(call, n = 40, chains = chains, seed = 1)
      part <- window(fit, start = start(fit) + 10, thin = 2)
      expect_identical(acceptance_rate(part) >= 0, acceptance_rate(fit) >= 0)
      for (type in setdiff(draw_types(), if (coda::nvar(fit) < 2) "path")) expect_gt(drawing(plot(part, type)), 3)
    }
  }
})

test_that("the chain, its rejections and any column have names", {
  expect_identical(walk$x, as.vector(walk))
  expect_equal(walk$k, sum(!proposals(walk)$accepted))
  two <- update(walk, chains = 2)
  expect_length(two$x, 4000)
  expect_equal(two$k, as.vector(with(proposals(two), tapply(!accepted, chain, sum))))
  expect_identical(dim(quietly(gibbs_mvnorm(three_rows, 1, 0, 2, 1, n = 5))$mu), c(5L, 2L))
  fit <- bqr(dist ~ speed, data = cars, seed = 1)
  expect_identical(cbind(speed = fit$speed, sigma = fit$sigma), as.matrix(fit)[, -1])
  expect_identical(fit$coef, coef(fit))
  expect_identical(colnames(update(fit, tau = 1:2 / 3)$sigma), paste0("sigma[", tau_text(1:2 / 3), "]"))
  expect_refusal(walk$y, "no part `y`")
})

last_points <- function(code) unname(rev(drawn_by(code, "C_plotXY"))[[1]][[1]][1:2])

test_that("base graphics draw the draws", {
  for (g in list(pair, update(pair, chains = 2))) {
    columns <- unname(as.list(as.data.frame(as.matrix(g))))
    expect_identical(last_points(plot(g[, 1], g[, 2])), columns)
    expect_identical(last_points(plot(g[, 1], g[, 2], type = "l")), columns)
    drawing(pairs(g, upper.panel = NULL, lower.panel = function(x, y) expect_identical(list(x, y), columns)))
  }
  late <- window(walk, start = 501)
  expect_equal(last_points(list(plot(0), lines(late))), list(501:2000, walk$x[501:2000]))
  expect_equal(last_points(list(plot(0), points(walk))), list(1:2000, walk$x))
  expect_equal(last_points(plot(walk, type = "l")), list(1:2000, walk$x))
  expect_equal(last_points(plot(walk, walk)), list(walk$x, walk$x))
  expect_refusal(plot(pair, pair), "one column")
})

test_that("pooling several parameters is warned of, and pooling chains is not", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  two <- update(walk, chains = 2)
  for (f in list(mean, sd, quantile, median, function(x) hist(x)$counts, function(x) density(x)$y)) {
    expect_warning(found <- f(pair), "For each parameter", class = "quantmc_pooled")
    expect_identical(found, f(as.vector(pair)))
    expect_warning(f(window(pair, start = 10)), class = "quantmc_pooled")
    expect_identical(expect_silent(f(two)), f(two$x))
    expect_silent(f(pair[, 1]))
  }
  expect_identical(hist(walk)$xname, "walk")
  expect_silent(as.numeric(pair))
})

test_that("graphical settings reach the data, and a line can be added to the default plot", {
  regression <- bqr(dist ~ speed, 1:6 / 7, cars, seed = 1)
  series <- qar_exp(lh, 1, n = 2000, seed = 1)
  plots <- alist(
    plot(walk), plot(walk, "trace"), plot(walk, "density"), plot(walk, "acf"), plot(walk, "running_mean"),
    plot(pair, "path"), plot(regression), plot(regression, "fit"), plot(bayes_lm(dist ~ speed, cars), "fit"),
    plot(series, "quantiles"), plot(series, "quantile_function"), plot(series, "qq"), plot(series, "predictive"),
    plot(series, "forecast")
  )
  for (call in plots) {
    call$col <- "red"
    layers <- Filter(function(layer) layer[[2]] != "n", drawn_by(eval(call), "C_plotXY"))
    expect_true("red" %in% unlist(lapply(layers, `[[`, 5)), label = deparse1(call))
  }
  bars <- drawn_by(plot(walk, "histogram", breaks = c(-50, 0, 50), col = "red"), "C_rect")[[1]]
  expect_identical(list(bars[[1]], bars$col), list(c(-50, 0), "red"))
  expect_length(last_points(plot(walk, "acf", lag.max = 7))[[1]], 8)
  drawing({
    plot(walk, "trace")
    trace <- par("plt", "usr")
    plot(walk)
    expect_identical(c(par("plt"), par("usr")[3:4]), c(trace$plt, trace$usr[3:4]))
  })
  expect_length(rev(drawn_by(plot(regression, "fit"), "C_text"))[[1]][[2]], 6)
})

test_that("the plots of a fitted line and of a quantile function show the fit's own numbers", {
  linear <- bayes_lm(dist ~ speed, cars, seed = 1)
  line <- last_points(plot(linear, "fit"))
  expect_equal(line[[2]], coef(linear)[[1]] + coef(linear)[[2]] * line[[1]])
  series <- qar_exp(LakeHuron, 3, seed = 1)
  curve <- drawn_by(plot(series, "quantile_function", times = 1900), "C_plotXY")[[2]][[1]]
  expect_equal(curve$y, as.vector(window(fitted(series, curve$x), 1900, 1900)))
  expect_refusal(plot(series, "quantile_function", times = 20), "between 1878 and 1972")
  labels <- unlist(drawn_by(plot(bqr(am ~ wt, data = mtcars, family = "binary", seed = 1), "fit"), "C_title"))
  expect_true("Probability that am is 1" %in% labels)
})

test_that("every fit can be updated, and a model has a sigma", {
  for (call in sampler_calls) {
    expect_identical(as.matrix(quietly(update(sample_with(call, n = 5, seed = 1), n = 9))),
                     as.matrix(sample_with(call, n = 9, seed = 1)))
  }
  series <- update(qar_exp(lh, 1, seed = 1), order = 2)
  expect_named(coef(series), c("a0", "a1", "a2", "gamma"))
  expect_equal(sigma(series), mean(1 / series$gamma))
  fit <- bqr(dist ~ speed, c(0.3, 0.6), cars, seed = 1)
  expect_equal(unname(sigma(fit)), summary(fit)$sigma)
  linear <- bayes_lm(dist ~ speed, cars, seed = 1)
  expect_equal(sigma(linear), mean(sqrt(linear$sigma2)))
  expect_refusal(sigma(walk), "needs a column")
})

test_that("callbacks draw with this R's default generators", {
  kinds <- NULL
  note <- function(s) {
    kinds <<- RNGkind()
    rbinom(1, 100, 0.5)
  }
  model <- model_of(gibbs(list(a = note), list(a = 0), n = 2))
  expect_identical(kinds[-1], with_stream(list(RNGversion(as.character(getRversion())), RNGkind())[[2]][-1], 1))
  # An R with other defaults would supply another code, and Rust must pass that on.
  armed <- arm_callbacks(model$spec)
  armed$blocks$a$callback$generators <- short_state_code() - 300
  run <- list(n = 2, burnin = 0, thin = 1, seed = 1, cores = 1, record = FALSE)
  with_stream(native("sample", list(model = armed, jobs = list(list(chain = 1, tau = 0, start = 0)), run = run)), 1)
  expect_identical(kinds[2], "Ahrens-Dieter")
})

test_that("extend() runs on to an effective sample size, or says that it hit the cap", {
  expect_warning(fit <- bqr(dist ~ speed, 0.5, cars, method = "metropolis", n = 100, chains = 2, seed = 1), "ess = ")
  longer <- expect_silent(extend(fit, ess = 1000))
  found <- diagnostics(longer)
  expect_gte(min(found$ess_bulk, found$ess_tail), 1000)
  expect_lt(max(found$rhat), 1.01)
  expect_identical(as.matrix(longer), as.matrix(update(fit, n = coda::niter(longer))))
  expect_identical(extend(longer, ess = 1000), longer)
  expect_warning(capped <- extend(fit, 50, ess = 1000), "cap of 150 draws", class = "quantmc_convergence")
  expect_equal(coda::niter(capped), 150)
  old <- options(quantmc.max_gb = 1e-4)
  on.exit(options(old))
  expect_warning(extend(rw_metropolis(function(x) if (x == 0) 0 else -Inf, 1, 0, 10), ess = 10), "cap of 12,")
})
