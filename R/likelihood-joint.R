#' One model for all quantiles
#'
#' `bqr(likelihood = "joint")` models the response's whole conditional distribution, through its quantile function.
#' That is a true likelihood, so the posterior's intervals need no adjusting, and censored rows cause no bias. The
#' quantiles cannot cross, and each borrows from the others, so they have less error than separate fits. The price is
#' an assumption: *every* quantile is linear in the predictors.
#'
#' @section Using a fit:
#' It has the usual columns for each `tau`, but no `sigma`, unless `"auto"` chose it for a
#' [censored response][bqr-latent]. With no new run:
#'
#' * `coef()`, `confint()` and `predict()` take any other `tau`, and `plot(fit, "coefficients")` draws smooth curves.
#' * `predict(fit, newdata, type, at = )` gives the predictive `"density"`, `"cdf"` or `"survival"` of the latent
#'   response, from up to 1000 draws. It is a matrix with a row for each of `newdata` and a column for each of `at`.
#'   With `interval = "confidence"` it is a list of three such, `fit`, `lwr` and `upr`.
#'   `plot(fit, "predictive")`, `"cdf"` and `"survival"` draw them.
#' * [simulate()][simulate.bqr], `pp_check()`, [log_lik()] and `loo()` use the model's own density. `logLik()` counts
#'   the effective number of parameters.
#' * [anova()][anova.bqr] and `vcov(joint = TRUE)` come from the draws. `cluster` gives jackknife intervals.
#'
#' @section Model:
#' Let `z` be the `tau` quantile of Student's t with 4 degrees of freedom. The conditional quantile is `x'b` plus the
#' integral, from 0 to `z`, of a slope that is linear between knots and constant past the last. At knot `k` the slope is
#' `s(x) exp(a_k) h(1 + v'g_k)`.
#'
#' * `s(x)` is a rough scale from the [pilot][bqr-likelihood], which is linear in `x`. `v` holds the terms of `scale`,
#'   divided by it and made orthonormal. They must be terms of the model too.
#' * `h(u)` is `u` above 0.2, and `0.1 + 0.01 / (0.3 - u)` below. Where it is `u`, the quantile is linear with the
#'   coefficients that the fit reports. Elsewhere, as far outside the data, `predict()` bends so that quantiles never
#'   cross. emmeans, and jackknife intervals, use the straight lines.
#' * There are 7 knots for up to 400 rows, from `tau` 0.01 to 0.99, and up to 17 as the rows grow or `tau` goes
#'   further out. Past the last one the tail is that of the t.
#' * A wild response, over 10 scales out and 3 times as far as the next, is censored at that next one. Only its side
#'   then counts, and the heading says so.
#' * `weights` multiply the rows' log likelihoods. They are scaled to sum to Kish's effective number of rows.
#'
#' @section Priors:
#' The prior on the coefficients is that of [bqr()]. It applies at `tau` if that is one quantile, and otherwise at the
#' median. The `a_k` are normal: a level, a tilt and a bend in the knots' normal scores, with standard deviations 3, 1.5
#' and 1, plus a random walk with steps of 0.25. For each term, the middle `g_k` is normal with standard deviation 0.5,
#' and the steps between knots are multivariate t with 3 degrees of freedom and scale 0.08. That draws the fit towards a
#' location-scale model. With `q` terms, over three, both are multiplied by `sqrt(3 / q)`. Closer knots get smaller
#' steps.
#'
#' @section Sampler and limits:
#' The sampler is the no-U-turn one, in coordinates learned from the rows' scores and then during burn-in. It is far
#' slower than a fit at one quantile. From 8000 rows on, its paths may follow a cheap approximation, and one pass over
#' all the rows then accepts or rejects each draw, so the posterior is still exact. That needs 20 rows for each
#' parameter, no group effects and no shrinking prior. Otherwise it reads every row at every step.
#'
#' It mixes slowly where many terms move the spread and some of them change the shape a lot, as with several smooths
#' beside a factor. The fit then warns: name fewer terms in `scale`.
#'
#' The fit warns if the share of rows under a fitted quantile is wrong, overall or along a predictor. A slope that
#' changes abruptly with `tau` is smoothed over, and is then covered less often than the level says. A response with
#' many ties has no density: give it as intervals, as the warning explains.
#' @references Hoffman and Gelman (2014). The No-U-Turn Sampler: adaptively setting path lengths in Hamiltonian Monte
#'   Carlo. *Journal of Machine Learning Research* 15, 1593-1623.
#' @examples
#' fit <- bqr(dist ~ speed, tau = c(0.1, 0.5, 0.9), data = cars, likelihood = "joint", seed = 1)
#' summary(fit)
#' coef(fit, tau = 0.75)
#' plot(fit)
#'
#' # The chance of needing over 60 feet
#' predict(fit, data.frame(speed = c(15, 20)), type = "survival", at = 60)
#' plot(fit, "predictive", newdata = data.frame(speed = c(10, 20)))
#' @name bqr-joint
NULL

joint_likelihood <- function() {
  derive(
    laplace_likelihood(), working = FALSE, apart = FALSE, scored = TRUE, grouped_spec = joint_groups,
    spec = function(design, data, settings, prior_at) {
      prior <- standard_priors(design, data, settings, prior_at)[[1]]
      joint <- joint_spec(design, data, prior, settings$tau, !is.null(settings$prior))
      likelihood <- list(name = "joint", wild = joint$wild, reason = settings$reason)
      list(spec = c(data$spec, list(joint = joint)), likelihood = likelihood)
    },
    default_se = function(spec) "posterior", labels = function(spec, response) NULL,
    width = function(model, joint = model$spec$joint) {
      length(model$coefficients) + ncol(joint$nesting) * length(joint$knots)
    },
    columns = function(model, draws, more, chain) cbind(joint_coefficients(model, draws, model$tau), more),
    draws = function(fit, k, model) NULL, at = at_quantiles,
    at_prior = function(fit) at_quantiles(fit, signif(pt(model_of(fit)$spec$joint$prior_at, 4), 14)),
    means = function(fit, rows) {
      model <- model_of(fit)
      values <- `colnames<-`(joint_quantiles(model, rows, model$tau), tau_labels(model$tau))
      if (is.null(model[["moved"]])) values else values + rows$x %*% model$moved
    },
    intervals = joint_intervals, quantiles = joint_within, across = joint_across, log_lik = joint_log_lik,
    sampler = function(draws) {
      rows <- design_rows(draws$model$design)
      function(draw, shifts) {
        at <- runif(nrow(rows$x))
        shapes <- function(i) lapply(shifts, `[`, i)
        as.vector(joint_quantiles(draws$model, rows, at, draws$inner[draw, , drop = FALSE], TRUE, shapes))
      }
    },
    jackknife = function(model, k, draws, cluster) jackknife_parts(joint_influence(model, draws$coefficients), cluster),
    directions = joint_directions, prior_pulls = function(model, found) list(joint_prior_pull(model)),
    misfit = function(model) {
      # Groups and censoring are where "auto" may take it too.
      apart <- is.null(model$design$groups) && model$family != "tobit"
      paste0(" The joint model needs every quantile to fit, so all of them may be biased.",
             if (apart) " `likelihood = \"auto\"` fits each alone.")
    },
    refuses = c(
      other_tau = NA, density = NA,
      stacking = "A joint fit has all quantiles: give it every `tau`, and test that one fit.",
      sigma = "A joint fit has no one scale. For a spread, take the gap between two quantiles."
    )
  )
}

# A joint fit that "auto" put in place of separate ones reports as they would.
stand_in_likelihood <- function() {
  laplace <- laplace_likelihood()
  derive(
    joint_likelihood(), apart = TRUE, draws = laplace$draws, log_lik = laplace$log_lik, columns = with_sigma_columns,
    refuses = c(stacking = NA, sigma = NA)
  )
}
