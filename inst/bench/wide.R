# Selection and shrinkage on 200 rows and 1000 columns, of which five matter: default calls on one core.

priors <- list("spike and slab" = prior_spike_slab(), lasso = prior_lasso(), horseshoe = prior_horseshoe())
sets <- replicate(2, simplify = FALSE, {
  data <- simulate_rows(200, 1001)
  transform(data, y = y - rowSums(data[-(1:6)]))
})
publish("wide", table_of(function(name, prior) {
  found <- vapply(sets, function(data) {
    run <- timed(function() bqr(y ~ ., data = data, prior = prior))
    checks <- diagnostics(run$value)
    error <- sqrt(sum((coef(run$value) - rep(1:0, c(6, 995)))^2))
    c(run$seconds, min(checks$ess_bulk, na.rm = TRUE), max(checks$rhat, na.rm = TRUE), error)
  }, numeric(4))
  row_of(prior = name, seconds = max(found[1, ]), ESS = min(found[2, ]), "R-hat" = sprintf("%.3f", max(found[3, ])),
         error = mean(found[4, ]))
}, names(priors), priors))
