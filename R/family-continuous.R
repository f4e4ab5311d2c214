# A response that is seen as it is. The other families are derived from this one, so it says what each part is for.

continuous_family <- function() {
  list(
    # Whether the quantile is that of an unseen response, whose flat prior could be improper; whether the response says
    # anything of its own scale; and whether it has a density, so that ties matter.
    latent = FALSE, scaled = TRUE, measured = TRUE,
    # The likelihood of one quantile, the arguments of bqr() that only this family takes, and predict()'s types. The
    # first of those is what "response" means.
    likelihood = "laplace", takes = NULL, predicts = c("response", "link"),
    # Returns `y` as observed, and the bounds `lower` and `upper` on the latent value, with `upper` NULL if no row is
    # censored. Where the latent value has another scale, `middle` stands in for it.
    read = function(design, settings) {
      if (is.ordered(design$frame[[1]])) {
        abort("`", response_name(design), "` is an ordered factor: use `family = \"ordinal\"`.")
      }
      y <- numeric_response(design, "For two categories, use `family = \"binary\"`.")
      list(y = y, lower = y)
    },
    # The latent response's unit, given its `sd`; and the weak prior's sd, given its `range`: a round choice.
    unit = function(tau, sd) sd, weak_sd = function(tau, range) 10 * range,
    # May put another model in the place of the one that was planned.
    revise = function(model, design, response, data, settings) model,
    # `found` holds each quantile's sampled_draws(), and `rows(k)` gives its rows.
    warn = function(found, model, rows) NULL,
    # A function from latent quantiles to the response's scale. They are the `k`th's, or a column for each.
    observer = function(fit, own_rows) function(values, k) values,
    # From those numbers to the response's own values, and back.
    labelled = function(values, model) values, numbers = function(values, model) values,
    # A function from the latent values of one of the `draws` to a response.
    simulated = function(fit, draws) function(latent, draw) family_of(draws$model)$observer(fit, TRUE)(latent, 1),
    # For check_quantiles(): the bounds of `y` at the fitted `rows`, or at new ones if NULL; and quantiles on their
    # scale.
    bounds = function(y, model, rows) list(lower = as.double(y)), checked = function(fit, links, tau) links,
    # The latent values that give a response of `at`, and the grid of a predictive density between latent `ends`.
    interval = function(at) list(upper = at), grid = function(ends, model) seq(ends[1], ends[2], length.out = 200),
    # How emmeans gets from the latent scale to that of predict(), and how a plot shows that scale.
    emmeans = function(model, estimate, tau, rows) list(), axis = function(model, name) list(label = name)
  )
}

# `cause` is when the data say little of a coefficient.
latent_family <- function(cause, ...) {
  warn <- function(found, model, rows) warn_if_default_prior_pulls(found, model, TRUE, cause)
  derive(derive(continuous_family(), latent = TRUE, measured = FALSE, warn = warn), ...)
}
