# The default fit with group effects, judged on real data. QUANTMC_SETS, QUANTMC_SEED and QUANTMC_PARTS vary the study,
# and QUANTMC_TUNED keeps it to the sets that may be used for tuning.

parts <- strsplit(Sys.getenv("QUANTMC_PARTS", "placebos families effects hold-out"), " ")[[1]]
tau <- c(0.1, 0.5, 0.9)
members_of <- function(set) split(seq_len(nrow(set$data)), set$data$cluster)
some <- function(rows, most) rows[sample.int(length(rows), min(length(rows), most))]

# Groups are drawn with replacement, each with up to 30 of its rows, and half are marked as treated. That has no effect,
# nor has a mark that is shuffled over the rows. For each of them at each quantile: whether a 10% test rejects.
placebo_trial <- function(set, groups, family = "continuous") {
  members <- lapply(sample(members_of(set), groups, replace = TRUE), some, 30)
  values <- eval(set$model[[2]], set$data)
  data <- data.frame(y = values[unlist(members)], g = rep(seq_len(groups), lengths(members)))
  data <- cbind(data, treated = data$g %% 2, shuffled = sample(data$g %% 2))
  limits <- if (family == "tobit") list(left = -Inf, right = quantile(values, 0.7, names = FALSE))
  data$y <- pmin(data$y, c(limits$right, Inf)[1])
  arguments <- list(y ~ treated + shuffled + (1 | g), tau, data, family = family, n = 600, burnin = 300)
  ends <- ninety(suppressWarnings(do.call(bqr, c(arguments, limits))))
  matrix(!covers(ends, 0), ncol = 3, byrow = TRUE)[, 2:3]
}

# `sets` are so many draws of 24 and of 100 groups. Returns the table, and publishes every rate in a grid.
placebo_study <- function(name, cells, trial, first_seed, sets) {
  rates <- Map(function(groups, sets) study(cbind(cells, groups), trial, first_seed + groups, sets), c(24, 100), sets)
  publish_grid(name, table_of(function(groups, rates) {
    table_of(function(k, rate) {
      row_of(cells[k, , drop = FALSE], groups, tau, treated = round(rate[, 1], 3), shuffled = round(rate[, 2], 3),
             row.names = NULL)
    }, seq_along(rates), rates)
  }, c(24, 100), rates))
  table_of(function(few, many) {
    row_of(
      "24 groups, by group" = whole_percent(few[, 1]), "by row" = whole_percent(few[, 2]),
      "100 groups, by group" = whole_percent(many[, 1]), "by row" = whole_percent(many[, 2])
    )
  }, rates[[1]], rates[[2]])
}
if ("placebos" %in% parts) {
  cells <- data.frame(data = names(grouped))
  trial <- function(name, groups) placebo_trial(grouped[[name]], groups)
  table <- placebo_study("groups-placebos", cells, trial, 2500, c(200, 80))
  publish("groups-placebos", cbind(cells, tuned = seen(grouped, cells$data), table))
}
if ("families" %in% parts) {
  cells <- data.frame(family = rep(names(grouped_families), lengths(grouped_families)),
                      data = unlist(lapply(grouped_families, names), use.names = FALSE))
  trial <- function(family, name, groups) placebo_trial(grouped_families[[family]][[name]], groups, family)
  publish("groups-families", cbind(cells, placebo_study("groups-families", cells, trial, 2700, c(100, 50))))
}

# Thirty rows are drawn with replacement from each of 30 groups, whose own quantiles are the truth. `groups()` gives the
# quantile function of each. For each quantile: the slope of the fitted values on the true ones, and the share covered.
effects_trial <- function(groups) {
  groups <- groups()
  data <- data.frame(y = unlist(lapply(groups, function(own) own(runif(30)))), g = rep(1:30, each = 30))
  truth <- t(vapply(groups, function(own) own(tau), tau))
  fit <- suppressWarnings(bqr(y ~ (1 | g), tau, data, n = 1500))
  found <- predict(fit, data.frame(g = 1:30), interval = "confidence", level = 0.9)
  t(vapply(seq_along(tau), function(k) {
    c(cov(found[[k]][, 1], truth[, k]) / var(truth[, k]), mean(covers(found[[k]][, 2:3], truth[, k])))
  }, c(0, 0)))
}
simulated_groups <- function(quantile) function() lapply(rnorm(30), function(u) function(p) quantile(u, qnorm(p)))
real_groups <- function(set) {
  values <- Filter(function(y) length(y) >= 40, split(eval(set$model[[2]], set$data), set$data$cluster))
  if (length(values) < 15) return(NULL)
  function() {
    lapply(sample(values, 30, replace = TRUE), function(y) function(p) quantile(y, p, names = FALSE, type = 1))
  }
}
if ("effects" %in% parts) {
  sources <- c(
    "100 plogis(1.2 u + 1.7 e)" = simulated_groups(function(u, e) 100 * plogis(1.2 * u + 1.7 * e)),
    "exp(0.7 u + 0.6 e)" = simulated_groups(function(u, e) exp(0.7 * u + 0.6 * e)),
    Filter(length, lapply(grouped, real_groups))
  )
  cells <- data.frame(data = names(sources))
  publish("groups-effects", cbind(cells, table_of(function(mean) {
    row_of(slopes = toString(sprintf("%.2f", mean[, 1])), covered = toString(round(100 * mean[, 2])))
  }, study(cells, function(name) effects_trial(sources[[name]]), 2900, 30))))
}

# Two thirds of the rows of up to 50 groups are fitted, but at most 30 of each, and the others scored. The mean check
# losses at the three quantiles are added up, by default, under "laplace", and for lmer() with its residuals' quantiles.
hold_out_trial <- function(name) {
  set <- grouped[[name]]
  members <- some(Filter(function(rows) length(rows) >= 3, members_of(set)), 50)
  fitted <- unlist(lapply(members, function(rows) some(rows, min(30, round(2 * length(rows) / 3)))))
  data <- set$data[fitted, ]
  unseen <- set$data[setdiff(unlist(members), fitted), ]
  model <- update(set$model, . ~ . + (1 | cluster))
  ours <- function(...) predict(suppressWarnings(bqr(model, tau, data, n = 800, burnin = 400, ...)), unseen)
  normal <- suppressWarnings(suppressMessages(lme4::lmer(model, data)))
  normal <- outer(predict(normal, unseen), quantile(resid(normal), tau), "+")
  vapply(list(ours(), ours(likelihood = "laplace"), normal), function(values) {
    residuals <- t(eval(set$model[[2]], unseen) - values)
    sum(rowMeans(residuals * (tau - (residuals < 0))))
  }, 0)
}
if ("hold-out" %in% parts) {
  cells <- data.frame(data = names(grouped))
  publish("groups-hold-out", cbind(cells, table_of(function(mean) {
    ratios <- sprintf("%.3f", mean[1] / mean[2:3])
    row_of("over \"laplace\"'s" = ratios[1], "over lmer()'s" = ratios[2])
  }, study(cells, hold_out_trial, 3000, 12))))
}
