# A quantile that is not linear in its parameters. See ?nlbqr, and R/curve-*.R for its parts.

curve_term <- function(inner) {
  linear <- function(what, remedy) paste(what, "needs a quantile that is linear in its coefficients.", remedy)
  derive(
    inner, means = curve_predictions, least_squares = function(model) NULL,
    remedy = "Simplify the curve, or choose a `prior` with prior_normal().",
    spec = function(design, data, settings) {
      start <- settings$start
      rows <- prior_spec(settings$prior, list(names = names(start), plain = seq_along(start)), settings)$prior
      curve_spec(design, data, settings, start, rows, rep(is.null(settings$prior), length(start)))
    },
    # Those that its program takes.
    parameters = function(fit, k, model) list(curve = pooled(fit, coefficient_positions(model, k))),
    mean_draws = function(fit, k) c(inner$mean_draws(fit, k), list(averaged = quantile_draws(fit, k)$curve)),
    predictor = function(model, rows) {
      program <- curve_program(design_at(model$design, rows))
      function(draws) {
        t(if (is.null(draws$averaged)) curve_at(program, draws$curve) else curve_at(program, draws$averaged, "mean"))
      }
    },
    rows = function(model, draws) linearised_rows(model$spec, draws),
    intervals = function(fit, rows, uncertainty, level, link) {
      lapply(estimates(fit, uncertainty), curve_intervals, uncertainty, level, rows, model_of(fit)$design)
    },
    errors = function(fit, rows, type, estimate, uncertainty) {
      found <- curve_intervals(estimate, uncertainty, 0.9, rows, model_of(fit)$design)
      list(se = `rownames<-`(found[, 3, drop = FALSE], rownames(rows$x)), df = found[, 4])
    },
    drawn_links = function(fit, case, tau) {
      predictor <- terms_of(model_of(fit))$predictor(model_of(fit), case$rows)
      list(quantile = function(k) t(predictor(posterior_draws(fit, match(tau[k], model_of(fit)$tau), some_draws))))
    },
    warn = function(fit, found, ties) {
      inner$warn(fit, found, ties)
      warn_if_unsettled(found, model_of(fit), terms_of(model_of(fit))$remedy)
    },
    refuses = c(
      anova = linear("anova()", "Compare fits with loo(), or test parameters with car::linearHypothesis()."),
      compare_rq = linear("compare_rq()", "See quantreg::nlrq()."), emmeans = linear("emmeans", "Use predict().")
    )
  )
}
