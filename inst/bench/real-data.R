# The defaults, judged on real data in three ways that give a known truth. QUANTMC_SETS, QUANTMC_SEED and QUANTMC_PARTS
# vary the study, and QUANTMC_TUNED keeps it to the sets that may be used for tuning.

parts <- strsplit(Sys.getenv("QUANTMC_PARTS", "populations clusters censored placebos hold-out"), " ")[[1]]
tau <- c(0.1, 0.5, 0.9)

# The 90% intervals of rq(), or NA where it gives none.
nid_intervals <- function(fit) {
  table <- tryCatch(suppressWarnings(coef(summary(fit, se = "nid"))), error = function(error) NULL)
  if (is.null(table)) matrix(NA, length(coef(fit)), 2) else table[, 1] + outer(table[, 2], qnorm(c(0.05, 0.95)))
}

# A large data set is the population, and the truth is rq() on all of it. For each coefficient at each quantile: whether
# the intervals cover it, whether summary() cautions by its name, and the distance from the sample's rq().
population_trial <- function(set, size, truth) {
  data <- draw_sample(set, size)
  fit <- suppressWarnings(bqr(set$model, tau, data, n = 1000))
  ours <- suppressWarnings(summary(fit, level = 0.9, cluster = data$cluster))
  theirs <- lapply(tau, classical, model = set$model, data = data)
  gap <- (coef(ours)[, 1] - unlist(lapply(theirs, coef))) / coef(ours)[, 2]
  cbind(
    ours = covers(coef(ours)[, 3:4], truth),
    nid = covers(do.call(rbind, lapply(theirs, nid_intervals)), truth) %in% TRUE,
    cautioned = rownames(coef(ours)) %in% names(ours$thin), gap = gap, far = abs(gap) > 0.5
  )
}

# Coefficients that are cautioned in most samples are shown apart.
population_study <- function(name, sets, sizes, unit, first_seed) {
  truths <- lapply(sets, function(set) as.vector(coef(classical(set$model, tau, set$data))))
  cells <- grid_of(data = names(sets), size = sizes)
  # A sample that nears its population in size sees the single rows, which have no density.
  cells <- cells[3 * cells$size < vapply(sets[cells$data], function(set) nrow(set$data), 0), ]
  means <- study(cells, function(name, size) population_trial(sets[[name]], size, truths[[name]]), first_seed, 300)
  names(cells)[2] <- unit
  publish_grid(name, table_of(function(k, mean) {
    row_of(cells[k, ], coefficient = rownames(mean), round(mean, 3), row.names = NULL)
  }, seq_along(means), means))
  table <- cbind(cells, tuned = seen(sets, cells$data), table_of(function(mean) {
    thin <- mean[, "cautioned"] > 0.5
    row_of(
      ours = whole_percent(mean[!thin, "ours"]), "ours, cautioned" = whole_percent(mean[thin, "ours"]),
      "rq, nid" = whole_percent(mean[, "nid"]), "mean gap" = sprintf("%.2f", max(abs(mean[, "gap"]))),
      "gaps over 0.5" = whole_percent(mean(mean[, "far"]))
    )
  }, means))
  publish(name, table)
  all <- do.call(rbind, means)
  trusted <- all[all[, "cautioned"] <= 0.5, ]
  publish(paste0(name, "-summary"), table_of(function(interval, covered) {
    row_of(interval, mean = sprintf("%.1f", 100 * mean(covered)), range = whole_percent(covered),
           "within 86-94%" = paste(sum(round(covered, 6) >= 0.86 & round(covered, 6) <= 0.94), "of", length(covered)))
  }, c("ours", "rq, nid, for the same coefficients", "ours, cautioned"),
  list(trusted[, "ours"], trusted[, "nid"], all[all[, "cautioned"] > 0.5, "ours"])))
}
if ("populations" %in% parts) population_study("real-populations", populations, c(300, 3000), "rows", 2000)
if ("clusters" %in% parts) population_study("real-clusters", clustered, c(10, 40), "clusters", 2100)

# A population's responses are censored on the right, at limits that are drawn from its upper three fifths. That hides
# three in ten. The truth is still rq() on all the rows, uncensored.
censored_trial <- function(name, tau, truth) {
  set <- populations[[name]]
  values <- eval(set$model[[2]], set$data)
  data <- draw_sample(set, 500)
  y <- eval(set$model[[2]], data)
  limit <- sample(values[values >= quantile(values, 0.4)], 500, replace = TRUE)
  data$seen <- survival::Surv(pmin(y, limit), y <= limit)
  fits <- lapply(c("auto", "laplace"), function(likelihood) {
    watched(bqr(update(set$model, seen ~ .), tau, data, n = 500, burnin = 200, likelihood = likelihood))
  })
  cbind(
    vapply(fits, function(one) covers(ninety(one$fit), truth), truth == 0),
    joint = any(grepl("\"joint\"", summary(fits[[1]]$fit)$heading)), warned = fits[[1]]$warned
  )
}
if ("censored" %in% parts) {
  large <- Filter(function(set) nrow(set$data) > 10000, populations)
  cells <- grid_of(data = names(large)[!duplicated(sub(",.*", "", names(large)))], tau = c(0.5, 0.8))
  truths <- Map(function(set, tau) coef(classical(set$model, tau, set$data)), large[cells$data], cells$tau)
  means <- study(data.frame(k = seq_along(truths)), function(k) {
    censored_trial(cells$data[k], cells$tau[k], truths[[k]])
  }, 2400, 60)
  publish("real-censored", cbind(cells, table_of(function(mean) {
    row_of(
      default = whole_percent(mean[, 1]), "\"laplace\"" = whole_percent(mean[, 2]),
      "took \"joint\"" = whole_percent(mean[1, "joint"]), warned = whole_percent(mean[1, "warned"])
    )
  }, means)))
}

# Half of 24 groups, of up to 30 rows each, are marked as treated. Its true effect is zero, and so is that of a mark
# that is shuffled over the rows.
placebo_trial <- function(name) {
  set <- clustered[[name]]
  members <- split(seq_len(nrow(set$data)), set$data$cluster)
  members <- lapply(sample(members, 24), function(rows) rows[sample.int(length(rows), min(length(rows), 30))])
  data <- data.frame(y = eval(set$model[[2]], set$data)[unlist(members)], g = rep(1:24, lengths(members)))
  data <- cbind(data, treated = data$g %% 2, shuffled = sample(data$g %% 2))
  rejects <- function(model, term, ...) {
    !covers(ninety(suppressWarnings(bqr(model, tau, data, n = 500, burnin = 200)), term, ...), 0)
  }
  cbind(rejects(y ~ shuffled, "shuffled"), rejects(y ~ treated, "treated", cluster = ~g))
}
if ("placebos" %in% parts) {
  cells <- data.frame(data = names(clustered))
  publish("real-placebos", cbind(cells, tuned = seen(clustered, cells$data), table_of(function(mean) {
    row_of(rows = whole_percent(mean[, 1]), "groups, with `cluster`" = whole_percent(mean[, 2]))
  }, study(cells, placebo_trial, 2200, 400))))
}

# The mean check loss at rows that the fit did not see, by default and at one scale. A series is fitted to its past.
hold_out_tau <- c(0.05, 0.5, 0.95)
hold_out_trial <- function(name) {
  set <- curved[[name]]
  count <- nrow(set$data)
  fitted <- if (set$series) seq_len(round(runif(1, 0.55, 0.85) * count)) else sample.int(count, min(500, 0.7 * count))
  unseen <- utils::head(set$data[-fitted, ], 5000)
  score <- function(...) {
    fit <- suppressWarnings(bqr(set$model, hold_out_tau, set$data[fitted, ], n = 400, burnin = 200, ...))
    residuals <- eval(set$model[[2]], unseen) - suppressWarnings(predict(fit, unseen))
    cbind(loss = rowMeans(t(residuals) * (hold_out_tau - t(residuals < 0))), under = colMeans(residuals < 0))
  }
  cbind(score(), score(scale = ~1))
}
if ("hold-out" %in% parts) {
  cells <- data.frame(data = names(curved))
  publish("real-hold-out", cbind(cells, tuned = seen(curved, cells$data), table_of(function(mean) {
    row_of(
      t(setNames(sprintf("%.3f", mean[, 1] / mean[, 3]), paste("tau", hold_out_tau))),
      "rows under each" = toString(sprintf("%.1f", 100 * mean[, 2]))
    )
  }, study(cells, hold_out_trial, 2300, 20))))
}
