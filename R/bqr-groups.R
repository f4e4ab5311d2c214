#' Group effects
#'
#' Rows that share a subject, a school or a site can share an effect: `bqr(y ~ x + (1 | g))`. The notation is lme4's,
#' but lme4 is not needed. The coefficients describe the quantile *within* a typical group, one whose effects are zero.
#'
#' * `(1 | g)` gives each group its own level, and `(1 + x | g)` a slope too, which is correlated with it.
#'   `(1 + x || g)` makes the two independent.
#' * `(1 | a/b)` nests `b` within `a`, and `(1 | a) + (1 | b)` lets them cross.
#' * `scale = ~ (1 | g)` gives each group its own log spread, about its median.
#'
#' @section Likelihoods:
#' Continuous and censored responses get the [joint likelihood][bqr-joint], in which an effect shifts all of a group's
#' quantiles alike. Every interval is then a posterior one.
#'
#' `likelihood = "laplace"` is the model of lqmm and brms, and a binary response always has it. Each quantile has
#' effects of its own. With few rows in a group it is **biased away from the median**, however many groups there are,
#' and the heading says so. The fixed effects' intervals are adjusted by group: with `C` their posterior covariance and
#' `s` a group's mean score, the covariance is `C sum(s s') C`. That needs a factor of ten levels or more, within which
#' all others lie. Failing that, each row is a group, and no interval is narrower than the posterior's.
#'
#' @section Using a fit:
#' Its columns are the coefficients, and then such as `sd_g__Intercept` and `cor_g__Intercept__x`.
#'
#' * [fixef(), ranef() and VarCorr()][ranef.bqr] give the three parts, and so does broom's `tidy(effects = )`.
#' * [predict()][predict.bqr] gives the quantile in a known group, in a typical one (`re.form = NA`), or across groups
#'   (`marginal = TRUE`). Where effects enter, its intervals are posterior ones. emmeans describes a typical group.
#' * [simulate()][simulate.bqr] keeps the fitted effects, or draws new groups with `re.form = NA`.
#' * `plot(fit, "effects")` draws the effects with intervals, and `plot(fit, "groups")` each group's quantiles.
#'
#' The effects' means use every draw. Each chain keeps only as many of their draws as make a million numbers, but at
#' least 64 if it has them. Intervals of effects, and [log_lik()], use those.
#'
#' @section Priors:
#' Effects are normal. The priors act on a term's columns after they are scaled to a root mean square of 1, and centred
#' if they are correlated with an intercept. Each standard deviation is half-t with 3 degrees of freedom. Its scale is a
#' robust spread of the residuals of a fit with no groups, 1 for a binary response, and 0.5 for a log spread.
#' Correlations are LKJ with shape 2.
#'
#' An effect can put its group's nearest row on any edge of the errors' distribution, so the data hardly bound how sharp
#' an edge is. The joint likelihood's prior therefore keeps each log slope within about 2.5 of the middle one (more as
#' the rows grow), and its steps between knots have 30 degrees of freedom, not 3.
#'
#' @section Sampler and limits:
#' The no-U-turn sampler moves all other parameters while the effects follow them, and then each group moves on its own.
#' An iteration's time and memory grow in proportion to the rows. Skewed errors, and tens of thousands of small groups,
#' need more iterations for the same effective sample size.
#'
#' With two or three groups, a standard deviation is mostly its prior. One group for each row, a response that is
#' constant within groups, and a factor that is also a fixed effect are refused.
#' @examples
#' fit <- bqr(weight ~ Time + (Time | Chick), c(0.1, 0.9), ChickWeight, n = 1000, seed = 1)
#' summary(fit)
#' plot(fit, "groups", groups = 1:6)
#'
#' day <- data.frame(Time = 20, Chick = "1")
#' predict(fit, day)
#' predict(fit, day, re.form = NA)
#' predict(fit, day, marginal = TRUE)
#' @name bqr-groups
NULL
