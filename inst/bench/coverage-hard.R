# Coverage of 90% intervals on data that do not come from the model: outliers, unequal spreads, skew,
# many columns, censoring and binary responses. QUANTMC_SETS, QUANTMC_SEED and QUANTMC_PARTS vary the study.

# y = 1 + x + z + spread * error, with x uniform on (0, 3) and `normals` standard normal columns z.
linear <- function(draw = rnorm, quantile = qnorm, spread = c(1, 0), normals = 1, spoil = identity) {
  function(rows, tau) {
    x <- runif(rows, 0, 3)
    z <- matrix(rnorm(rows * normals), rows)
    y <- 1 + x + rowSums(z) + (spread[1] + spread[2] * x) * draw(rows)
    list(data = data.frame(y = spoil(y), x, z), truth = 1 + c(spread * quantile(tau), numeric(normals)))
  }
}
continuous <- list(
  normal = linear(),
  "spread 0.3 + x" = linear(spread = c(0.3, 1)),
  lognormal = linear(rlnorm, qlnorm),
  "one response of 999999" = linear(spoil = function(y) replace(y, 1, 999999)),
  "groups 1000 apart" = function(rows, tau) {
    g <- gl(2, rows / 2)
    list(data = data.frame(y = rnorm(rows, 10) * c(1, 1000)[g], g), truth = qnorm(tau, 10) * c(1, 999))
  },
  "10 rows per coefficient" = function(rows, tau) linear(normals = rows / 10 - 2)(rows, tau)
)

continuous_trial <- function(design, rows, tau) {
  made <- continuous[[design]](rows, tau)
  default <- watched(bqr(y ~ ., tau, made$data, n = 2000))
  calibrated <- suppressWarnings(bqr(y ~ ., tau, made$data, n = 2000, likelihood = "calibrated"))
  peer <- suppressWarnings(quantreg::rq(y ~ ., tau, made$data))
  cbind(
    default = covers(ninety(default$fit), made$truth), raw = covers(ninety(calibrated, se = "posterior"), made$truth),
    jackknife = covers(ninety(default$fit, se = "jackknife"), made$truth), se = sqrt(diag(vcov(default$fit))),
    error = (coef(default$fit) - made$truth)^2, ours = (coef(calibrated) - made$truth)^2,
    theirs = (coef(peer) - made$truth)^2, warned = default$warned,
    left = any(grepl("Likelihood \"calibrated\"", summary(default$fit)$heading))
  )
}

# The latent y is 1 + x + spread * error, with x standard normal.
errors <- list(
  normal = list(draw = function(rows, tau) rnorm(rows), quantile = qnorm),
  Laplace = list(draw = function(rows, tau) rald(rows, 0, 1.4 * tau * (1 - tau), tau), quantile = function(tau) 0),
  "spread 1 + x / 4" = list(draw = function(rows, tau) rnorm(rows), quantile = qnorm, slope = 0.25)
)
at_random <- function(y, mean) {
  limit <- rnorm(length(y), mean, sqrt(2))
  survival::Surv(pmin(y, limit), y < limit)
}
censored <- list(
  "tobit at 0" = function(y, x, tau) bqr(pmax(y, 0) ~ x, tau, family = "tobit", n = 1000),
  "tobit at 0, Powell" = function(y, x, tau) bqr(pmax(y, 0) ~ x, tau, family = "tobit", censoring = "powell", n = 2000),
  "30% at random" = function(y, x, tau) bqr(at_random(y, 2.05) ~ x, tau, n = 1000)
)

censored_trial <- function(design, errors_of, rows, tau) {
  error <- errors[[errors_of]]
  slope <- if (is.null(error$slope)) 0 else error$slope
  x <- rnorm(rows)
  found <- watched(censored[[design]](1 + x + (1 + slope * x) * error$draw(rows, tau), x, tau))
  covered <- covers(ninety(found$fit), 1 + c(1, slope) * error$quantile(tau))
  cbind(default = covered, either = covered | found$warned, warned = found$warned)
}

# A binary response fixes only ratios of coefficients. That of z to x is 0.5, and the draws come
# from calibrate().
binary_trial <- function(errors_of, rows, tau) {
  data <- data.frame(x = rnorm(rows), z = rnorm(rows))
  data$y <- data$x + 0.5 * data$z + switch(errors_of, normal = rnorm(rows), lognormal = rlnorm(rows) - 1) > 0
  found <- watched(bqr(y ~ x + z, tau, data, family = "binary", n = 1000))
  draws <- calibrate(found$fit)
  covered <- covers(t(quantile(draws[, "z"] / draws[, "x"], c(0.05, 0.95))), 0.5)
  cbind(default = covered, either = covered | found$warned, warned = found$warned)
}

# One of 20 normal predictors matters.
selection_trial <- function(tau) {
  data <- data.frame(x = matrix(rnorm(500 * 20), 500))
  data$y <- data$x.1 + rnorm(500)
  vapply(c("auto", "laplace"), function(likelihood) {
    fit <- watched(bqr(y ~ ., tau, data, prior = prior_spike_slab(), n = 500, burnin = 200, likelihood = likelihood))
    included <- inclusion_probs(fit$fit) > 0.5
    c(real = included[[1]], idle = mean(included[-1]))
  }, numeric(2))
}

parts <- strsplit(Sys.getenv("QUANTMC_PARTS", "continuous censored binary selection"), " ")[[1]]

if ("continuous" %in% parts) {
  cells <- grid_of(design = names(continuous), rows = c(100, 400), tau = c(0.5, 0.9))
  cells$rows[cells$design == "10 rows per coefficient" & cells$rows == 400] <- 300
  publish_study("coverage-continuous", cells, table_of(function(mean) {
    row_of(
      default = share(mean[, "default"]), "se over error" = ratio(mean[, "se"], sqrt(mean[, "error"])),
      "left \"laplace\"" = share(mean[1, "left"]), warned = share(mean[1, "warned"]),
      jackknife = share(mean[, "jackknife"]), "calibrated draws" = share(mean[, "raw"]),
      "their error over rq's" = ratio(sqrt(mean[, "ours"]), sqrt(mean[, "theirs"]))
    )
  }, study(cells, continuous_trial, 100)), "design")
}

latent_table <- function(means) {
  table_of(function(mean) {
    row_of(default = share(mean[, "default"]), warned = share(mean[1, "warned"]),
           "covered or warned" = share(mean[, "either"]))
  }, means)
}
if ("censored" %in% parts) {
  cells <- grid_of(censoring = names(censored), errors = names(errors), rows = 500, tau = c(0.1, 0.5, 0.9))
  means <- study(cells, censored_trial, 200, 300)
  publish_study("coverage-censored", cells, latent_table(means), c("censoring", "errors"))
}
if ("binary" %in% parts) {
  cells <- grid_of(errors = c("normal", "lognormal"), rows = c(200, 1000), tau = c(0.1, 0.5, 0.9))
  publish_study("coverage-binary", cells, latent_table(study(cells, binary_trial, 300)), "errors")
}
if ("selection" %in% parts) {
  cells <- data.frame(tau = c(0.03, 0.5, 0.97))
  publish("selection", cbind(cells, table_of(function(mean) {
    row_of("real term found" = share(mean["real", "auto"]), "idle terms included" = share(mean["idle", "auto"]),
           "the same under \"laplace\"" = share(mean["idle", "laplace"]))
  }, study(cells, selection_trial, 400))))
}
