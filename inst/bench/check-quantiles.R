# How often check_quantiles() flags sound fits of each kind and wrong ones, and what it adds to summary().
# QUANTMC_SETS and QUANTMC_SEED vary the study, and QUANTMC_DESIGNS picks designs by a regular expression.

three <- c(0.1, 0.5, 0.9)

# y = x + z + (1 + growth x) e + bend (x - 1.5)^2, with a factor `g` of no effect.
line_rows <- function(rows = 500, growth = 0.5, error = rnorm, bend = 0) {
  data <- data.frame(x = runif(rows, 0, 3), z = rnorm(rows), g = gl(4, 1, rows))
  cbind(data, y = data$x + data$z + (1 + growth * data$x) * error(rows) + bend * (data$x - 1.5)^2)
}
wide_rows <- function(rows, columns) {
  x <- matrix(rnorm(rows * columns), rows)
  data.frame(x, y = x[, 1] + rnorm(rows))
}
censor <- function(data, limit = rnorm(nrow(data), 3, 2)) {
  replace(data, "y", list(survival::Surv(pmin(data$y, limit), data$y < limit)))
}
autoregression <- function(size = 500, shocks = rlogis) as.vector(filter(shocks(size), 0.5, "recursive"))
returns <- function(size = 600) simulate_returns(size, c(0.1, 0.15, 0.75), function(count) rlogis(count) / 1.8)

short <- function(sampler, ...) suppressWarnings(sampler(..., n = 300, burnin = 150))
checked <- function(...) check_quantiles(short(...))

sound <- alist(
  "line, 60 rows" = checked(bqr, y ~ x + z + g, 0.5, line_rows(60)),
  "line, 3 quantiles" = checked(bqr, y ~ x + z + g, three, line_rows()),
  "line, 5000 rows, 0.01 and 0.99" = checked(bqr, y ~ x + z, c(0.01, 0.99), line_rows(5000)),
  "Cauchy errors" = checked(bqr, y ~ x + z, three, line_rows(error = rcauchy)),
  "40 predictors" = checked(bqr, y ~ ., 0.1, wide_rows(400, 40)),
  "lasso" = checked(bqr, y ~ ., 0.5, wide_rows(200, 20), prior = prior_lasso()),
  "lognormal weights" = with(line_rows(), check_quantiles(bqr(y ~ x + z, three, weights = rlnorm(500), n = 300))),
  "rounded to whole numbers" = checked(bqr, round(y) ~ x + g, three, line_rows(2000, 0)),
  "40% zeros" = checked(bqr, pmax(z + 0.25, 0) ~ x + g, three, line_rows(1000)),
  "200 levels of 3 rows" = checked(bqr, y ~ x + g, 0.25, transform(simulate_groups(200, 3), g = factor(g))),
  "smooth" = checked(bqr, y ~ s(x) + z, 0.9, line_rows(bend = 2)),
  "Box-Cox" = checked(bqr, exp(y / 3) ~ x + z, 0.5, line_rows(), transform = "boxcox"),
  "nlbqr()" = checked(nlbqr, y ~ a * x^b + z, line_rows(), list(a = 1, b = 1)),
  "lpbqr()" = with(line_rows(bend = 2), check_quantiles(lpbqr(x, y, m = 15, n = 200))),
  "bayes_lm()" = checked(bayes_lm, y ~ x + z + g, line_rows(growth = 0)),
  "joint" = checked(bqr, y ~ x + z, three, line_rows(), likelihood = "joint"),
  "joint, censored" = checked(bqr, y ~ x + z, 0.5, censor(line_rows(300)), likelihood = "joint"),
  "censored" = checked(bqr, y ~ x + z, 0.5, censor(line_rows()), likelihood = "laplace"),
  "joint, censored at one time" = checked(bqr, y ~ x + z, 0.5, censor(line_rows(1000, 2), 3), likelihood = "joint"),
  "Powell" = checked(bqr, pmax(y, 0) ~ x + z, 0.5, line_rows(), family = "tobit", censoring = "powell"),
  "binary" = checked(bqr, y > 1.5 ~ x + z, 0.5, line_rows(), family = "binary"),
  "in intervals" = checked(bqr, survival::Surv(floor(y), floor(y) + 1, type = "interval2") ~ x + z, 0.75, line_rows()),
  "ordinal" = checked(bqr, findInterval(y, 0:3) ~ x + z, 0.5, line_rows(), family = "ordinal"),
  "count" = checked(bqr, floor(exp(y / 2)) ~ x + z, 0.75, line_rows(), family = "count"),
  "100 groups of 3" = checked(bqr, y ~ x + v + (1 | g), 0.1, simulate_groups(100, 3)),
  "20 groups of 20, Laplace" = checked(bqr, y ~ x + (1 | g), 0.9, simulate_groups(20, 20), likelihood = "laplace"),
  "50 clusters of 20, declared" =
    check_quantiles(short(bqr, y ~ x + v, three, simulate_groups(50, 20, growth = 0)), cluster = ~g),
  "new rows" = check_quantiles(short(bqr, y ~ x + z + g, three, line_rows(200)), line_rows(1000)),
  "qar_exp()" = checked(qar_exp, autoregression(shocks = rexp)),
  "qar(), GARCH" = checked(qar, returns(), 0, scale = "garch"),
  "qvar()" = checked(qvar, cbind(a = autoregression(200), b = autoregression(200))),
  "caviar()" = checked(caviar, returns(), 0.05, "igarch")
)
wrong <- alist(
  "a bend, 200 rows" = checked(bqr, y ~ x + z, 0.5, line_rows(200, 0, bend = 1)),
  "half that bend, 200 rows" = checked(bqr, y ~ x + z, 0.5, line_rows(200, 0, bend = 0.5)),
  "half that bend, 1000 rows" = checked(bqr, y ~ x + z, 0.5, line_rows(1000, 0, bend = 0.5)),
  "that bend, censored, 500 rows" = checked(bqr, y ~ x + z, 0.5, censor(line_rows(500, 0, bend = 1)),
                                            likelihood = "laplace"),
  "count exposure, 600 rows" = {
    e <- exp(runif(600, 0, 6))
    checked(bqr, rpois(600, e / 2) ~ offset(log(e)), c(0.1, 0.9), family = "count")
  },
  "bayes_lm(), growing spread" = checked(bayes_lm, y ~ x + z, line_rows(growth = 2)),
  "qar() with one scale, on GARCH" = checked(qar, returns(2000), 0, "logistic"),
  "50 clusters of 20, not declared" = checked(bqr, y ~ x + v, three, simulate_groups(50, 20, growth = 0))
)

cells <- row_of(model = rep(c("sound", "wrong"), c(length(sound), length(wrong))), design = names(c(sound, wrong)))
cells <- cells[grepl(Sys.getenv("QUANTMC_DESIGNS"), cells$design), ]
rates <- study(cells, function(model, design) any(suppressWarnings(eval(c(sound, wrong)[[design]]))$flagged), 2300, 300)
publish("check-quantiles", cbind(cells, "flagged, %" = vapply(rates, share, "")))

milliseconds <- function(run) {
  run()
  began <- proc.time()
  count <- 0
  while ((spent <- sum((proc.time() - began)[1:2])) < 0.5) count <- count + length(list(run()))
  1000 * spent / count
}
data(engel, package = "quantreg")
fits <- alist(
  "engel" = bqr(foodexp ~ income, 0.5, engel),
  "engel, 3 quantiles" = bqr(foodexp ~ income, three, engel),
  "2,000 x 2" = bqr(y ~ ., 0.5, simulate_rows(2000, 2)),
  "10,000 x 10" = bqr(y ~ ., 0.5, simulate_rows(1e4, 10)),
  "1,000,000 x 5" = bqr(y ~ ., 0.5, simulate_rows(1e6, 5)),
  "engel, joint" = bqr(foodexp ~ income, three, engel, likelihood = "joint"),
  "a smooth, mcycle" = bqr(accel ~ s(times), 0.5, MASS::mcycle),
  "50 groups of 20" = bqr(y ~ x + (1 | g), 0.5, simulate_groups(50, 20)),
  "GARCH, 2,000 values" = qar(returns(2000), 0, scale = "garch")
)
publish("check-quantiles-time", table_of(function(name, code) {
  seconds <- sum(system.time(fit <- suppressWarnings(eval(code)))[1:2])
  own <- milliseconds(function() quantmc:::misfit_note(fit))
  rest <- milliseconds(function() summary(fit)) - own
  whole <- milliseconds(function() check_quantiles(fit))
  row_of(fit = name, "fitting, ms" = 1000 * seconds, "summary() without it, ms" = rest, "its check, ms" = own,
         added = sprintf("%.0f%%", 100 * own / rest), "check_quantiles(), ms" = whole)
}, names(fits), fits))
