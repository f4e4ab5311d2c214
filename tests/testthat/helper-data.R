engel_data <- function() {
  testthat::skip_if_not_installed("quantreg")
  found <- new.env()
  utils::data("engel", package = "quantreg", envir = found)
  found$engel
}

line_data <- function(rows = 100, seed = 1) {
  set.seed(seed)
  x <- rnorm(rows)
  data.frame(x = x, z = rnorm(rows), g = gl(3, 1, rows, c("a", "b", "c")), y = 1 + x + rnorm(rows))
}

energy <- c(91, 504, 557, 609, 693, 727, 764, 803, 857, 929, 970, 1043, 1089, 1195, 1384, 1713)
three_states <- rbind(c(0.3, 0.2, 0.5), c(0.4, 0.2, 0.4), c(0.4, 0.3, 0.3))
three_rows <- rbind(c(4, 5), c(3, 3), c(4, 2))

expect_refusal <- function(code, pattern) testthat::expect_error(code, pattern, class = "quantmc_error")

quietly <- function(code) suppressWarnings(code, classes = "quantmc_warning")

drawing <- function(code) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  force(code)
  length(grDevices::recordPlot()[[1]])
}

# The arguments of each call to one of the graphics routines.
drawn_by <- function(code, routine) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  force(code)
  calls <- lapply(grDevices::recordPlot()[[1]], function(entry) as.list(entry[[2]]))
  lapply(Filter(function(call) is.list(call[[1]]) && identical(call[[1]]$name, routine), calls), `[`, -1)
}

# One short call of every sampler, to which the shared arguments are added.
sampler_calls <- alist(
  rw_metropolis = rw_metropolis(target_t(4), 2, 0),
  rw_learned = rw_metropolis(function(x) -sum(x^2) / 2, x0 = c(a = 1, b = 2), burnin = 300),
  metropolis_hastings = metropolis_hastings(target_t(4), proposal_custom(function(x) rnorm(1, x)), 0),
  rw_called = rw_metropolis(function(x) -sort(x^2)[2], 1, c(0, 1)),
  nuts = nuts(function(mu, s) sum(dnorm(1:4, mu, s, log = TRUE)) - s, list(mu = 0, s = 1), lower = c(s = 0),
              burnin = 100),
  hmc = hmc(target_normal(c(0, 0)), 0.3, 5, c(1, 1), record = TRUE),
  slice_sampler = slice_sampler(function(x) -sum(abs(x)), c(1, 1), burnin = 50),
  tempering = tempering(target_mixture(c(-4, 4)), 4, burnin = 200),
  rejection_sampler = rejection_sampler(
    target_beta(2, 3), proposal_independent(function() runif(1), function(to) 0), 2
  ),
  importance_sampler = importance_sampler(
    function(x) -x^2, proposal_independent(function() rnorm(1), function(to) -to^2 / 2)
  ),
  discrete_metropolis = discrete_metropolis(c(1:6, 5:1), states = 2:12),
  markov_chain = markov_chain(three_states),
  ar1_chain = ar1_chain(0.9),
  gibbs_binorm = gibbs_binorm(rho = 0.7),
  gibbs_normal = gibbs_normal(energy, 870, 10, 0.1, 0.1),
  gibbs_mvnorm = gibbs_mvnorm(three_rows, 1, 0, 2, 1),
  mh_mvnorm = mh_mvnorm(three_rows, 0, 1, 2, 1, burnin = 300),
  gibbs = gibbs(
    list(a = function(s) rnorm(1, s$b / 2), b = mh_step(function(s) -(s$b - s$a / 2)^2 / 2)),
    list(a = 0, b = 0), burnin = 100
  ),
  bayes_lm = bayes_lm(dist ~ speed, cars),
  bqr = bqr(dist ~ speed, c(0.25, 0.5), cars),
  bqr_gibbs = bqr(dist ~ speed, 0.5, cars, method = "gibbs", family = "tobit", left = 2),
  bqr_metropolis = bqr(dist ~ speed, 0.5, cars, method = "metropolis"),
  bqr_calibrated = bqr(dist ~ speed, c(0.25, 0.5), cars, likelihood = "calibrated", scale = ~speed),
  bqr_binary = bqr(am ~ wt, 0.5, mtcars, family = "binary"),
  bqr_powell = bqr(pmax(mpg, 15) ~ wt, 0.5, mtcars, family = "tobit", left = 15, censoring = "powell"),
  bqr_censored_joint = bqr(pmax(1 + x + e, 0) ~ x, 0.1, family = "tobit", burnin = 50,
                           data = data.frame(x = qnorm(ppoints(200)), e = qnorm((1:200 * 0.618034) %% 1))),
  bqr_selection = bqr(mpg ~ wt + qsec + drat, 0.5, mtcars, prior = prior_spike_slab()),
  bqr_lasso = bqr(mpg ~ wt + qsec, 0.5, mtcars, prior = prior_lasso()),
  bqr_screened = bqr(mag ~ depth + stations, 0.5, quakes, prior = prior_spike_slab(), burnin = 50),
  bqr_levels = bqr(circumference ~ age + tree, 0.5, data.frame(Orange[rep(1:35, 9), ], tree = gl(105, 3)), burnin = 50),
  bqr_count_levels = bqr(stations ~ mag + place, 0.25, data.frame(quakes[1:400, ], place = gl(100, 4)),
                         family = "count", burnin = 50),
  bqr_ordinal_levels = bqr(cut(mag, c(0, 4.3, 4.7, 9)) ~ stations + place, 0.25, family = "ordinal",
                           data = data.frame(quakes[1:400, ], place = gl(100, 4)), burnin = 50),
  bqr_joint = bqr(dist ~ speed, c(0.25, 0.5), cars, likelihood = "joint", burnin = 100),
  bqr_groups = bqr(uptake ~ log(conc) + (1 | Plant), c(0.25, 0.5), CO2, scale = ~ (1 | Plant), burnin = 100),
  bqr_groups_shapes = bqr(uptake + 500 * (Plant == "Qn1") ~ log(conc) + (1 | Plant), c(0.25, 0.5), CO2, burnin = 100),
  bqr_groups_laplace = bqr(uptake ~ (log(conc) | Plant), c(0.25, 0.5), CO2, likelihood = "laplace", burnin = 100),
  bqr_powell_lasso = bqr(pmax(mpg, 15) ~ wt, 0.5, mtcars, family = "tobit", left = 15, censoring = "powell",
                         prior = prior_lasso()),
  bqr_smooth = bqr(mpg ~ te(wt, hp, k = 3) + s(qsec, k = 4), c(0.25, 0.5), mtcars, burnin = 50),
  bqr_smooth_joint = bqr(dist ~ s(speed, k = 4), 0.5, cars, likelihood = "joint", burnin = 50),
  bqr_smooth_groups = bqr(uptake ~ s(conc, k = 4) + (1 | Plant), 0.5, CO2, likelihood = "laplace", burnin = 50),
  bqr_count = bqr(breaks ~ tension, c(0.25, 0.5), warpbreaks, family = "count", burnin = 100),
  bqr_count_groups = bqr(count ~ (1 | spray), 0.5, InsectSprays, family = "count", burnin = 50),
  bqr_ordinal = bqr(factor(cyl) ~ qsec, c(0.25, 0.5), mtcars, family = "ordinal", burnin = 100),
  bqr_ordinal_groups = bqr(cut(uptake, 3) ~ log(conc) + (1 | Plant), 0.5, CO2, family = "ordinal", burnin = 50),
  bqr_horseshoe = bqr(mpg ~ wt + qsec + drat, 0.5, mtcars, prior = prior_horseshoe(), burnin = 100),
  bqr_horseshoe_smooth = bqr(mpg ~ s(wt, k = 4) + qsec + drat, 0.5, mtcars, prior = prior_horseshoe(), burnin = 50),
  bqr_lasso_joint = bqr(mpg ~ s(wt, k = 4) + qsec, 0.5, mtcars, likelihood = "joint", prior = prior_lasso(),
                        burnin = 50),
  bqr_selection_groups = bqr(uptake ~ log(conc) + Type + (1 | Plant), 0.5, CO2, prior = prior_spike_slab(),
                             burnin = 50),
  bqr_selection_ordinal = bqr(factor(cyl) ~ qsec + am, 0.5, mtcars, family = "ordinal", prior = prior_spike_slab(),
                              burnin = 50),
  bqr_powell_groups = bqr(pmax(uptake, 15) ~ log(conc) + (1 | Plant), 0.5, CO2, family = "tobit", left = 15,
                          censoring = "powell", burnin = 50),
  bqr_boxcox = bqr(Volume ~ Girth, c(0.25, 0.5), trees, transform = "boxcox"),
  nlbqr = nlbqr(dist ~ a * speed^b, cars, list(a = 1, b = 1), c(0.25, 0.5)),
  nlbqr_in_r = nlbqr(dist ~ a * pnorm(speed, 20, b), cars, list(a = 100, b = 10), burnin = 50),
  lpbqr = lpbqr(cars$speed, cars$dist, m = 4),
  qar_exp = qar_exp(lh, 1),
  qar = qar(lh, 1, "weibull", burnin = 200),
  qar_garch = qar(diff(Nile), 1, "gld", scale = "garch", burnin = 50),
  qar_threshold = qar(log10(lynx), 1, threshold = 2, burnin = 50),
  qar_durations = qar(lh, 0, "exponential", scale = "arch", xreg = 1:48, burnin = 50),
  qvar = qvar(cbind(mdeaths, fdeaths), 1, burnin = 50),
  caviar = caviar(diff(Nile), 0.25, burnin = 100),
  qar_custom = qar(lh, 1, qar_family(function(tau) -log(-log(tau))), burnin = 50)
)

sample_with <- function(call, ...) {
  settings <- list(...)
  call[names(settings)] <- settings
  data <- list(energy = energy, three_states = three_states, three_rows = three_rows)
  quietly(eval(call, data, globalenv()))
}

engine_of <- function(fit) unique(model_of(fit)$spec$engine)

is_joint <- function(fit) identical(model_of(fit)$spec$likelihood, "joint")
