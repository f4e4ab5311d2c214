# Odd arguments and degenerate data, at every export: a sound result or a quantmc_error, and nothing else.

odd_values <- list(
  NULL, NA, NaN, Inf, -Inf, -1, 0, 0.5, 1, 2L, 1e-300, 1e-90, 1e90, 1e300, TRUE, "a", "", NA_character_, 1i,
  numeric(), c(1, NA), c(a = 1, a = 2), 1:3, list(), list(1, "a"), factor(c("u", "v")), matrix(1), matrix(0, 2, 2),
  matrix(numeric(), 0, 0), array(1, c(1, 1, 1)), data.frame(), data.frame(x = 1:2), identity, y ~ x, as.raw(1),
  as.Date("2020-01-01"), globalenv()
)

is_sound <- function(value) {
  if (inherits(value, "quantmc_fit")) return(all(is.finite(as.matrix(value))))
  if (is.list(value)) all(vapply(unclass(value), is_sound, NA)) else !is.double(value) || !any(is.nan(value))
}

# Nothing if `code` behaves, and otherwise what went wrong.
fault_in <- function(code) {
  tryCatch(
    if (!is_sound(quietly(code))) "an unsound result",
    quantmc_error = function(error) grep("Internal error|damaged", conditionMessage(error), value = TRUE),
    error = conditionMessage, warning = function(warning) paste("warning:", conditionMessage(warning))
  )
}

rows <- line_data(40)
plain <- quietly(bqr(y ~ x, c(0.4, 0.6), rows, n = 50, seed = 1))
binary <- quietly(bqr(y > 1 ~ x + z, 0.5, rows, family = "binary", prior = prior_spike_slab(), n = 50, seed = 1))
whole <- quietly(bqr(y ~ x, c(0.4, 0.6), rows, likelihood = "joint", n = 50, burnin = 50, seed = 1))
grouped <- quietly(bqr(y ~ x + (x | g), 0.5, rows, n = 20, burnin = 50, seed = 1))
smooth <- quietly(bqr(y ~ s(x, k = 4), 0.5, rows, n = 20, burnin = 50, seed = 1))
curved <- quietly(nlbqr(y ~ a + exp(b * x), rows, c(a = 0, b = 1), n = 50, seed = 1))
kernel <- quietly(lpbqr(rows$x, rows$y, m = 4, n = 50, seed = 1))
linear <- bayes_lm(y ~ x, rows, n = 50, seed = 1)
series <- quietly(qar(lh, 1, "weibull", n = 50, seed = 1))
returns <- as.vector(diff(Nile))
regimes <- quietly(qar(returns, 1, scale = "garch", threshold = 1, xreg = 1:99, n = 20, burnin = 50, seed = 1))
several <- quietly(qvar(cbind(mdeaths, fdeaths), n = 20, burnin = 50, seed = 1))
risk <- quietly(caviar(returns, 0.25, n = 20, seed = 1))
counts <- quietly(bqr(round(abs(y)) ~ x, 0.5, rows, family = "count", n = 50, seed = 1))
ranked <- quietly(bqr(g ~ x, c(0.4, 0.6), rows, family = "ordinal", n = 50, burnin = 50, seed = 1))
walk <- rw_metropolis(target_normal(c(0, 0)), 1, n = 50, record = TRUE, seed = 1)
paths <- quietly(nuts(function(x) -sum(x^2), c(0, 0), 100, burnin = 100, seed = 1))
short <- function(call) `[<-`(call, c("n", "burnin"), list(20, 20))

calls <- c(lapply(sampler_calls, short), alist(
  qar_select(lh, 1:2, n = 20, burnin = 20), qar_simulate(10, c(0, 0.5), 1, "weibull"), lagged(lh, 1),
  qar_family(function(tau, k) tau^k[1], c(k = 1)), predictive_density(series, 2), extend(walk, 5), diagnostics(walk),
  acceptance_rate(walk), proposals(walk), calibrate(plain), compare_rq(plain, plot = FALSE), inclusion_probs(binary),
  compare_rq(series, plot = FALSE), top_models(binary), log_lik(binary), dald(1), pald(1), qald(0.5), rald(2),
  stationary(three_states), distribution_after(three_states, 1, 2), metropolis_matrix(1:3), mh_step(identity),
  proposal_custom(identity), proposal_independent(function() 1, identity), prior_normal(0, 1), prior_lasso(),
  prior_spike_slab(), target_t(1), target_beta(1, 2), target_gamma(1), target_normal(), target_mixture(1:2),
  summary.bqr(plain), confint.bqr(plain), vcov.bqr(plain), predict.bqr(plain, interval = "confidence"),
  predict.bqr(binary), simulate.bqr(binary), predict.bayes_lm(linear, interval = "confidence"),
  summary.quantmc_fit(walk), confint.quantmc_fit(walk), predict.qar(series, 2, paths = 50), fitted.qar(series),
  simulate.qar(series), plot.quantmc_fit(walk, "path"), plot.bqr(plain), plot.bqr(plain, "fit"),
  plot.qar(series, "forecast"), plot.qar(series, "quantile_function"), plot.bayes_lm(linear, "fit"),
  target_density(dnorm), extend(walk, 50, ess = 20), anova.bqr(plain), plot.summary.bqr(summary(plain)),
  predict.bqr(plain, type = "fhat"), vcov.bqr(plain, joint = TRUE), coef.bqr(whole), confint.bqr(whole),
  predict.bqr(whole, interval = "confidence"), predict.bqr(whole, type = "cdf", at = 1), plot.bqr(whole, "survival"),
  simulate.bqr(whole), predict.bqr(grouped, rows[1:2, ], interval = "confidence"), simulate.bqr(grouped),
  predict.bqr(grouped, rows[1, ], marginal = TRUE), fixef.bqr(grouped), ranef.bqr(grouped), VarCorr.bqr(grouped),
  plot.bqr(grouped, "groups"), plot.bqr(grouped, "effects"), plot.bqr(smooth), plot.bqr(smooth, "centiles"),
  predict.bqr(smooth, interval = "confidence"), predict.bqr(curved, interval = "confidence"), summary.bqr(curved),
  summary.lpbqr(kernel), confint.lpbqr(kernel), predict.lpbqr(kernel, interval = "confidence"), plot.lpbqr(kernel),
  prior_horseshoe(), predict.bqr(counts, interval = "confidence"), predict.bqr(ranked, type = "probability"),
  summary.bqr(ranked), qvar_select(cbind(mdeaths, fdeaths), 0:1, n = 20, burnin = 20),
  predict.qar(regimes, 1, paths = 50, newxreg = 1), fitted.qar(regimes, newdata = 1, newxreg = 1),
  fitted.qvar(several), predict.qvar(several, paths = 50), simulate.qvar(several), plot.qvar(several, "forecast"),
  fitted.caviar(risk), predict.caviar(risk, interval = "confidence"), confint.caviar(risk), vcov.caviar(risk),
  summary.caviar(risk), simulate.caviar(risk), plot.caviar(risk, "impact"), backtest(risk, simulate = FALSE),
  check_quantiles(plain), check_quantiles(risk), divergences(paths), marginal_likelihood(paths),
  bayes_factor(paths, paths), plot.quantmc_fit(paths, "rank")
))

test_that("every export is covered, but for nlme's generics", {
  expect_setequal(setdiff(getNamespaceExports("quantmc"), vapply(calls, function(call) deparse(call[[1]]), "")),
                  c("fixef", "ranef", "VarCorr"))
})

test_that("any odd argument gives a sound result or a quantmc_error", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  set.seed(1)
  tries <- as.numeric(Sys.getenv("QUANTMC_ODD_VALUES", 8))
  faults <- character()
  for (call in calls) {
    fun <- eval(call[[1]])
    call <- match.call(fun, call)
    # A method is only ever reached with its own class first.
    arguments <- setdiff(names(formals(fun)),
                         c("...", if (grepl(".", deparse(call[[1]]), fixed = TRUE)) c("object", "x")))
    for (name in arguments) {
      for (value in sample(odd_values, min(tries, length(odd_values)))) {
        if (is.function(value) && name %in% c("target", "quantile")) next
        fault <- fault_in(eval(`[<-`(call, name, list(value))))
        faults <- c(faults, sprintf("%s(%s = %s): %s", deparse(call[[1]]), name, deparse1(value), fault))
      }
    }
  }
  expect(length(faults) == 0, paste(unique(faults), collapse = "\n"))
})

degenerate_column <- function(size) {
  switch(sample(9, 1),
    rnorm(size), rnorm(size), rep(1, size), rbinom(size, 1, 0.1), rt(size, 0.3), round(rnorm(size)),
    rnorm(size) * 10^sample(c(-90, -20, 20, 90), 1), seq_len(size), 1e9 + rnorm(size)
  )
}

use_fully <- function(fit) list(fit, summary(fit)[-1], predict(fit), extend(fit, 2))

test_that("any degenerate data give a sound result or a quantmc_error", {
  pick <- function(...) sample(list(...), 1)[[1]]
  faults <- character()
  for (case in seq_len(as.numeric(Sys.getenv("QUANTMC_ODD_DATA", 400)))) {
    set.seed(case)
    size <- pick(1, 2, 3, 5, 12, 60, 60, 3000)
    data <- as.data.frame(replicate(3, degenerate_column(size), simplify = FALSE), col.names = c("y", "x", "z"))
    family <- pick("continuous", "continuous", "binary", "tobit")
    data$response <- switch(family, binary = data$y > data$y[1], tobit = pmax(data$y, 0), data$y)
    attempts <- list(
      bqr = fault_in(use_fully(bqr(
        pick(response ~ x, response ~ x * z, response ~ 0 + x, response ~ 1), pick(0.5, 0.1, 1e-4, 0.999), data,
        family = family, censoring = if (family == "tobit") pick("latent", "powell") else "latent",
        prior = pick(NULL, NULL, prior_normal(0, 1), prior_lasso(), prior_spike_slab(), prior_horseshoe()),
        method = pick("auto", "auto", "gibbs", "metropolis"), n = 20, burnin = 60
      ))),
      joint = if (size < 100) fault_in(use_fully(bqr(
        pick(response ~ x, response ~ x * z, response ~ 0 + x, response ~ 1), pick(0.5, 1e-4, 1:2 / 3), data,
        family = family, prior = pick(NULL, prior_normal(0, 1)), likelihood = "joint", n = 100, burnin = 30
      ))),
      groups = if (size < 100) fault_in(use_fully(bqr(
        pick(response ~ x + (1 | z), response ~ (x | g), response ~ 0 + x + (z || g), response ~ (1 | g / z)),
        pick(0.5, 1e-4, 1:2 / 3), cbind(data, g = sample(4, size, TRUE)), family = family, n = 100, burnin = 30,
        prior = pick(NULL, prior_normal(0, 1)), likelihood = pick("auto", "laplace"),
        scale = pick(NULL, NULL, ~ (1 | g))
      ))),
      bayes_lm = fault_in(use_fully(bayes_lm(y ~ x + z, data, pick("direct", "independence"), n = 20))),
      qar = fault_in(use_fully(qar(
        utils::head(data$y, 200), pick(0, 1, 3), pick("exponential", "weibull", "logistic", "gld"),
        prior_sd = pick(10, Inf), n = 20, burnin = 20
      ))),
      discrete = if (size < 100) fault_in(use_fully(bqr(
        pick(round(abs(y)) ~ x, rank(y) %/% 15 ~ x * z, rank(y) %/% 15 ~ 0 + x, rank(y) %/% 15 ~ x + (1 | g)),
        pick(0.5, 1e-4, 1:2 / 3), cbind(data, g = sample(4, size, TRUE)), family = pick("count", "ordinal"),
        prior = pick(NULL, prior_normal(0, 1), prior_horseshoe()), n = 100, burnin = 30
      ))),
      levels = if (size == 3000) fault_in(use_fully(bqr(
        pick(y ~ g, y ~ x + g, y ~ 0 + g + z), pick(0.5, 1e-4),
        cbind(data, g = factor(sample(pick(110, 2000), size, TRUE))),
        n = 20, burnin = 20
      ))),
      dynamics = fault_in(use_fully(qar(
        utils::head(data$y, 200), pick(0, 1), pick("exponential", "logistic", "gld"), n = 20, burnin = 20,
        scale = pick("constant", "arch", "garch"), threshold = pick(NULL, 1)
      ))),
      qvar = fault_in(use_fully(qvar(utils::head(data[1:2], 200), pick(0, 1), n = 20, burnin = 20))),
      caviar = fault_in(use_fully(caviar(
        utils::head(data$y, 200), pick(0.05, 0.5, 0.999), pick("sav", "asymmetric", "igarch"), n = 20, burnin = 60
      ))),
      gibbs_normal = fault_in(gibbs_normal(data$y, 0, 1, 1, 1, 20)),
      gibbs_mvnorm = fault_in(gibbs_mvnorm(data[1:3], 1, 0, 1, 1, 20)),
      mh_mvnorm = fault_in(mh_mvnorm(data[1:2], 0, 1, 3, 1, 20, burnin = 60))
    )
    faults <- c(faults, if (length(unlist(attempts))) paste("case", case, names(unlist(attempts)), unlist(attempts)))
  }
  expect(length(faults) == 0, paste(faults, collapse = "\n"))
})
