#' Group effects
#'
#' Rows that share a subject, a school or a site can share an effect: `bqr(y ~ x + (1 | g))`. The notation is lme4's,
#' but lme4 is not needed. Each group gets quantiles of its own, which are drawn towards those of the others as far as
#' its rows leave them in doubt.
#'
#' * `(1 | g)` gives each group its own level, and `(1 + x | g)` a slope too, which is correlated with it.
#'   `(1 + x || g)` makes the two independent. If `x` is a factor, each of its columns gets an independent effect.
#'   lme4's `us(x | g)` is `(x | g)`, and its `diag(x | g)` is `(x || g)`.
#' * `(1 | a/b)` nests `b` within `a`, and `(1 | a) + (1 | b)` lets them cross.
#' * A group with its own level has its own **spread** and **skew** too. The fit learns how those go with the level:
#'   prices may vary more where they are high, and scores may pile up under their maximum.
#'
#' @section What a coefficient means:
#' **Within a group.** The coefficients give the quantile in a *typical* group, one whose effects are all zero. At
#' `tau = 0.9`, the slope of `x` says how the top tenth of *one school's* pupils changes with `x`. For a predictor that
#' is constant within groups, such as a school's sector, it compares a typical school of one kind with one of the other.
#'
#' **Across groups.** The top tenth of *all* pupils is another thing. It lies further out, as it adds the differences
#' between schools to those within them, and its slope can differ too. `predict(marginal = TRUE)` gives that quantile.
#' For its coefficients, fit `y ~ x` without the group term, and use `summary(fit, cluster = ~ g)`.
#'
#' @section Using a fit:
#' Its columns are the coefficients, and then such as `sd_g__Intercept`, the standard deviation of the groups' medians,
#' and `cor_g__Intercept__x`. `summary()` also shows how much the groups differ in shape. A log spread of 0.5 is a group
#' 1.6 times as wide as the typical one. A positive skew is a group with a longer upper tail, and a shorter lower one.
#'
#' * [fixef(), ranef() and VarCorr()][ranef.bqr] give the three parts, and so does broom's `tidy(effects = )`.
#' * [predict()][predict.bqr] gives the quantile in a known group, in a typical one (`re.form = NA`), or across groups
#'   (`marginal = TRUE`). emmeans describes a typical group.
#' * [simulate()][simulate.bqr] keeps the fitted effects, or draws new groups with `re.form = NA`.
#' * `plot(fit, "effects")` draws the effects with intervals, and `plot(fit, "groups")` each group's quantiles.
#'   [check_quantiles()] finds groups that the model misses.
#'
#' @section Intervals:
#' Real groups differ in more ways than any model has, such as slopes that the formula leaves out. So the coefficients'
#' intervals are **adjusted by group**: they rest on how far the groups disagree, as if each were left out in turn, but
#' with no refits. That needs ten groups or more. Among several factors that have so many, it uses the one with the
#' fewest. With under ten, the intervals are the posterior's, as they are with `se = "posterior"` or a shrinking prior.
#'
#' If the schools lie in districts, `summary(fit, cluster = ~ district)` leaves out each of those in turn. `confint()`
#' and the other methods take `cluster` too. Where some groups span clusters, as crossed ones do, and with smooths, no
#' interval is narrower than the posterior's.
#'
#' A known group's interval is the posterior's, widened if the model fits the groups' own rows worse than chance
#' would explain. Intervals across groups, and those of effects and their standard deviations, are the posterior's.
#'
#' @section Likelihoods:
#' Continuous, censored and count responses get the [joint likelihood][bqr-joint], so a group's quantiles cannot cross,
#' and small groups cause next to no bias. If `scale` is given, only the factors that it names as `(1 | g)` differ in
#' shape. So `scale = ~ x` lets a group only shift all its quantiles alike, which is quicker but seldom true.
#' `scale = ~ x + (x | g)` gives each group a line of its own for the log spread, and no skew. A term that `scale`
#' leaves out has the same coefficient at every quantile.
#'
#' `likelihood = "laplace"` is the model of lqmm and brms, and a binary or ordinal response always has it. Each quantile
#' has effects of its own. With few rows in a group it is **biased away from the median**, however many groups there
#' are, and the heading says so.
#'
#' @section Limits:
#' With two or three groups, a standard deviation is mostly its prior. One group for each row and a response that is
#' constant within groups are refused. So is a factor that is also a fixed effect, unless the [prior][priors] shrinks.
#'
#' [Powell's model][bqr-latent] has no whole distribution, so its groups take the Laplace likelihood and differ in level
#' and slopes alone.
#'
#' Predictions across groups, and new groups in `simulate()`, take the effects as normal and leave out far groups. They
#' can be well off if the groups fall into clusters, or differ tenfold in level or spread. A fit without the group term
#' assumes neither.
#'
#' A quantile across groups takes a search at each of 200 draws, or of 1000 for its interval. From 200 rows on, a few
#' rows get all those searches, and show which few draws will do for the rest. That adds an error of about a hundredth
#' of a posterior standard deviation, which depends on the other rows. So for a small difference between predictions,
#' put both rows in one `newdata`. marginaleffects gets every search.
#'
#' An iteration's time and memory grow in proportion to the rows. Groups that differ greatly in shape beside a sharp
#' bound, a poorly fitting line with slopes by group, and many thousands of small groups all need more iterations. The
#' fit then warns, and [extend()] runs it on.
#'
#' The effects' means use every draw. Each chain keeps only as many of their draws as make a million numbers, but at
#' least 64 if it has them. Intervals of effects, the shapes' part in predictions, and [log_lik()] use those.
#'
#' @section Technical details:
#' **Shapes.** A log spread `s` and a skew `t` multiply the quantile function's slope at each knot by
#' `0.02 + 0.98 exp(s + t c) / N`. Here `c` is the knot's normal score, held to about 2 either way, and `N` keeps the
#' range between those scores as `s` alone makes it. They leave one quantile where the other effects put it. That is the
#' median, unless the groups are clearly most alike at one end of that range or their errors are clearly skewed.
#' `ranef()` gives the effect on the median in either case, which is then that of an average row.
#'
#' **Priors.** Effects are normal. The priors act on a term's columns after they are scaled to a root mean square of 1,
#' and centred if they are correlated with an intercept. Each standard deviation is half-t with 3 degrees of freedom.
#' Its scale is a robust spread of the residuals of a fit with no groups, 1 for a binary response, and 0.5 for a line in
#' the log spread. Correlations are LKJ with shape 2.
#'
#' `s` and `t` are a regression on the other effects, in that unit. For large groups, its slopes have normal priors with
#' standard deviations 0.4 and 0.3. Its residuals have standard deviations of at least 0.12 and 0.22, with half-normal
#' parts of scale 0.3 and 0.16 added in squares. All these shrink for groups of under about 20 rows.
#'
#' A group's effect can move its lowest or highest row onto any edge of the errors' distribution, so the data say little
#' of how sharp an edge is. The joint likelihood's prior therefore keeps each log slope within about 2.5 of the middle
#' one (more as the rows grow). Its steps between knots have 30 degrees of freedom, not 3, and the middle `g_k` a
#' standard deviation of 0.25.
#'
#' **Far groups and ties.** A group that lies 6 standard deviations out, and twice as far as the next, gets a second
#' effect with a standard deviation of its own. It is then fitted where it lies, and is left out of the others' standard
#' deviation and of predictions across groups. A wild response is judged within its own group. Under the joint
#' likelihood, a value that three rows share is taken as rounded if the gap to the next is over a quarter of its group's
#' spread. So are values that pile up at either end or at their group's median. The heading reports all three.
#'
#' **Adjustment.** With `C` the coefficients' posterior covariance and `u` the sum of a group's mean scores, the
#' covariance is `C sum(u u') C`. A joint fit has scores for the location, spread and skew, and its other parameters
#' keep their posterior variance. So does the part of a coefficient that a few groups settle alone. A Laplace fit that
#' is not ordinal is adjusted by group only if all its factors lie within one of ten levels or more. Otherwise it is
#' adjusted by row, and no interval is narrower than the posterior's.
#' @examples
#' fit <- bqr(distance ~ age + Sex + (age | Subject), c(0.1, 0.9), nlme::Orthodont, seed = 1)
#' summary(fit)
#' plot(fit, "groups", groups = c("M01", "M09", "F01", "F10"))
#'
#' child <- data.frame(age = 14, Sex = "Male", Subject = "M01")
#' predict(fit, child)
#' predict(fit, child, re.form = NA)
#' predict(fit, child, marginal = TRUE)
#' @name bqr-groups
NULL

groups_term <- function(inner) {
  # Rows of a typical group have no `groups`, and are the inner term's.
  for_groups <- function(own, other) function(fit, rows, ...) (if (is.null(rows$groups)) other else own)(fit, rows, ...)
  derive(
    inner, sampled_spec = groups_spec, check_size = check_kept_size, draws = group_draws, replicate = replicate_shifts,
    typical = list(re.form = NA), resampled = NULL, uncertainty = group_uncertainty, count = function(model, k) NULL,
    drawn_links = group_drawn_links, predicted_links = group_predicted_links, warn = warn_of_groups,
    tidy = with_effects, labels = function(design) c(inner$labels(design), covariance_labels(design)$column),
    widths = function(spec) {
      c(inner$widths(spec), covariance = length(unlist(lapply(spec$groups$terms, `[[`, "parameters"))))
    },
    columns = function(model, draws) cbind(inner$columns(model, draws), covariance_columns(model, draws)),
    default_se = function(model) {
      if (!likelihood_of(model)$scored) return(sub("jackknife", "adjusted", inner$default_se(model)))
      if (is.null(coarsest_groups(model$spec))) "posterior" else "adjusted"
    },
    mean_draws = function(fit, k) c(inner$mean_draws(fit, k), mean_draw(model_of(fit), k)),
    shifts = function(draws) {
      groups <- sampled_groups(draws$model)
      function(i) effect_shifts(groups, draws, i)
    },
    covariance = function(model, k, draws, uncertainty) {
      scored <- uncertainty$scored && uncertainty$kind != "posterior"
      (if (scored) scored_estimate else inner$covariance)(model, k, draws, uncertainty)
    },
    jackknife = function(model, k, draws, uncertainty) {
      if (!uncertainty$scored) return(group_parts(model, k, draws, uncertainty$cluster))
      scored_parts(draws$coefficients, scores_for(model, k, uncertainty), max(uncertainty$cluster))
    },
    means = for_groups(group_predictions, inner$means), exceedance = for_groups(group_success, inner$exceedance),
    intervals = for_groups(function(fit, rows, uncertainty, level, link) {
      lapply(seq_along(model_of(fit)$tau), function(k) group_intervals(fit, rows, k, level, link, uncertainty))
    }, inner$intervals),
    errors = for_groups(function(fit, rows, type, estimate, uncertainty) {
      list(se = group_intervals(fit, rows, 1, 0.9, type != "probability", uncertainty)[, 3, drop = FALSE])
    }, inner$errors),
    tables = function(fit, level, checks) {
      own <- list(groups = groups_summary(fit, level, as.data.frame(checks)), shapes = shapes_summary(fit, level))
      c(Filter(length, own), inner$tables(fit, level, checks))
    },
    refuses = c(
      groups = NA, compare_rq = "quantreg has no group effects, and its quantile across groups is another quantity."
    )
  )
}
