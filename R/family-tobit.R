#' Binary and censored responses
#'
#' A latent response follows the model of [bqr()]. With `family = "binary"` we see whether it is positive,
#' and `sigma` is 1. Success is the second of the two sorted values, or a factor's second level. With
#' `family = "tobit"` we see it clamped to `left` and `right`, or as a [survival::Surv()] response that
#' is censored on the right, on the left or to an interval. A [quantreg::Curv()] response holds each row's
#' limit, and gets Powell's model.
#'
#' @section The likelihood of a censored response:
#' A censored row may lie on either side of the quantile, and the Laplace likelihood guesses which from its own shape.
#' With many such rows it is **biased unless the errors are Laplace**, however large the sample. So the default,
#' `likelihood = "auto"`, checks that shape first. Where it would bias any `tau`, the fit takes the
#' [joint likelihood][bqr-joint], which learns the shape, and its heading says so. That is tens to hundreds of times
#' slower, and assumes that every quantile is linear. Where they are not, it has a bias of its own: see
#' [check_quantiles()]. The choice holds for every `tau` of a call, so a quantile that needs no help is safest
#' when fitted alone.
#'
#' Such a fit has the same columns as any other. `sigma` is still the Laplace scale, given each draw of the
#' coefficients. [log_lik()] and `AIC()` use it, so they can compare default fits whichever likelihood each took.
#' Intervals, predictions and `simulate()` come from the joint model, in which the spread may depend on every term,
#' whatever `scale` says.
#'
#' The fit keeps the Laplace shape, and warns of the bias, if:
#'
#' * you chose the `likelihood`, or a setting that [does not go with][bqr-combinations] the joint one;
#' * a [spike and slab][priors] is to select terms at several `tau`;
#' * one value makes up 15% of the uncensored responses, as tied values have no density;
#' * the joint model would miss the data, by the test of [check_quantiles()];
#' * the joint likelihood would clearly move the estimates at another `tau` that needs no help. Then fit each alone.
#'
#' @section Powell's model:
#' `censoring = "powell"` compares the response with the clamped quantile, and assumes nothing about the errors or the
#' other quantiles. It needs every row's limit, and a fair number of rows whose quantile is not censored.
#'
#' Every censored fit warns of a quantile that lies beyond follow-up, past the limits of the rows that should fix it.
#' The estimate there is an extrapolation, which no likelihood can make safe.
#'
#' @section Prior:
#' A flat prior can be improper for a binary or censored response. So the default is a weak one:
#' with the predictors standardised, the coefficients are independent normals whose standard deviation
#' is 5 times that of the latent error (binary) or 10 times the range of the response (tobit).
#'
#' @section Technical details:
#' The check uses short runs with a seed of their own, so the choice depends on the data alone. It finds a bias when the
#' Kaplan-Meier curve of the residuals rejects the Laplace shape, and either implies a bias of over 0.75 standard
#' errors, or rows whose side of the quantile is guessed count for more than those whose side is seen. A move at another
#' `tau` is clear if it is over 0.75 standard errors and Hausman's test rejects at the 1% level. `sigma` is drawn from a
#' gamma approximation to the posterior of its inverse.
#' @references Powell (1986). Censored regression quantiles. *Journal of Econometrics* 32, 143-155.
#' @examplesIf requireNamespace("MASS") && requireNamespace("survival")
#' bqr(type ~ glu + bmi + age, data = MASS::Pima.tr, family = "binary", seed = 1)
#' bqr(durable ~ age + quant, tau = 0.75, data = survival::tobin, family = "tobit", seed = 1)
#' bqr(survival::Surv(log(time), status) ~ age, data = survival::stanford2, seed = 1)
#' @name bqr-latent
NULL

tobit_family <- function() {
  latent_family(
    measured = TRUE, takes = c("left", "right", "censoring"), read = read_censored, revise = censored_model,
    warn = warn_of_censoring, bounds = censored_bounds,
    observer = function(fit, own_rows) clamper(model_of(fit), own_rows),
    # The data say nothing of the tails beyond follow-up, where the fitted quantiles can be enormous.
    grid = function(ends, model) {
      seen <- if (any(model$response$censored)) range(model$response$y[weighted_rows(model$design)]) else ends
      shared <- c(max(ends[1], seen[1]), min(ends[2], seen[2]))
      continuous_family()$grid(if (shared[1] < shared[2]) shared else seen)
    },
    emmeans = function(model, estimate, tau, rows) {
      clamp <- clamper(model, FALSE)
      if (all(is.infinite(clamp(c(-Inf, Inf))))) return(list())
      latent_link(identity, clamp, function(eta) as.double(clamp(eta) == eta), "response")
    }
  )
}

# The response also has its `left` and `right` limits, unless it is a Surv.
read_censored <- function(design, settings) {
  y <- design$frame[[1]]
  if (!inherits(y, "Surv")) {
    y <- continuous_family()$read(design)$y
    return(tobit_response(y, design, settings$left, settings$right, settings$censoring))
  }
  limits <- intersect(settings$given, c("left", "right"))
  if (length(limits) > 0) abort("`", limits[1], "` does not apply to a Surv response, which holds its own limits.")
  if (has_own_limits(y)) return(curv_response(y, design, settings$censoring))
  if (settings$censoring == "powell") {
    abort(
      "Powell's model needs every row's limit, and a Surv response holds only those of censored rows. ",
      "Use `censoring = \"latent\"`, or give each row's limit with quantreg::Curv(), `left` or `right`."
    )
  }
  surv_response(y, design)
}

tobit_response <- function(y, design, left, right, censoring) {
  limit <- function(x, name) {
    x <- unname(check_numbers(x, name, infinite = TRUE))
    if (length(x) == 1) x else align_rows(x, name, design)
  }
  left <- limit(left, "left")
  right <- limit(right, "right")
  if (any(left >= right)) abort("`left` must be below `right`. For no left limit, set `left = -Inf`.")
  outside <- which(y < left | y > right)
  if (length(outside) > 0) {
    abort(
      "`", response_name(design), "` is ", format(y[outside[1]]), " in row ", rownames(design$frame)[outside[1]],
      ", beyond `left` or `right`. A censored value must equal its limit, and `left` is 0 unless you set it."
    )
  }
  bounds <- list(lower = ifelse(y == left, -Inf, y), upper = ifelse(y == right, Inf, y))
  note <- censoring_note(bounds, censoring)
  if (censoring == "powell") bounds <- list(lower = y)
  c(bounds, list(y = y, left = left, right = right, censored = y == left | y == right, note = note))
}

# quantreg's Curv(y, limit) has the class of a Surv, but its second column holds limits.
has_own_limits <- function(y) inherits(y, "Surv") && identical(colnames(unclass(y)), c("time", "ctime"))

curv_response <- function(y, design, censoring) {
  side <- attr(y, "type")
  y <- unname(unclass(y))
  check_finite(y[, 1], response_name(design), rownames(design$frame))
  limits <- list(left = -Inf, right = Inf)
  limits[[side]] <- if (length(unique(y[, 2])) == 1) y[1, 2] else y[, 2]
  tobit_response(as.double(y[, 1]), design, limits$left, limits$right, censoring)
}

surv_response <- function(y, design) {
  type <- attr(y, "type")
  if (!type %in% c("right", "left", "interval")) abort("A Surv response of type \"", type, "\" is not supported.")
  y <- unclass(y)
  check_finite(y, response_name(design), rownames(design$frame))
  time <- as.double(y[, 1])
  # As in an interval Surv: 0 is censored on the right, 1 seen, 2 censored on the left, 3 in between.
  status <- if (type == "left") 2 - y[, 2] else y[, ncol(y)]
  upper <- ifelse(status == 0, Inf, ifelse(status == 3, y[, 2], time))
  bounds <- lapply(list(lower = ifelse(status == 2, -Inf, time), upper = upper), unname)
  censored <- bounds$lower != bounds$upper
  middle <- unname(ifelse(status == 3, (time + upper) / 2, time))
  c(bounds, list(y = middle, censored = censored, note = censoring_note(bounds, "latent")))
}

censoring_note <- function(bounds, censoring) {
  between <- sum(is.finite(bounds$lower) & is.finite(bounds$upper) & bounds$lower < bounds$upper)
  paste0(
    "Censored rows: ", sum(bounds$lower == -Inf), " left, ", sum(bounds$upper == Inf), " right",
    if (between > 0) paste0(", ", between, " in an interval"),
    if (censoring == "powell") " (Powell's model)" else " (latent model)"
  )
}

# Limits that differ between rows are known only for the fitted rows.
clamper <- function(model, own_rows) {
  known <- function(limit, none) if (length(limit) == 1 || own_rows) limit %||% none else none
  function(values, k) pmin(pmax(values, known(model$response$left, -Inf)), known(model$response$right, Inf))
}

censored_bounds <- function(y, model, rows) {
  limits <- model$response[c("left", "right")]
  if (has_own_limits(y)) {
    limits[[attr(y, "type")]] <- unclass(y)[, 2]
    y <- unclass(y)[, 1]
  } else if (inherits(y, "Surv")) {
    bounds <- surv_response(y, model$design)[c("lower", "upper")]
    return(c(bounds, list(censored = if (attr(y, "type") != "interval") attr(y, "type"))))
  } else if (any(lengths(limits) > 1)) {
    if (is.null(rows)) abort("`newdata` lacks its rows' own limits. Fit them as part of a quantreg::Curv() response.")
    limits <- lapply(limits, function(limit) if (length(limit) > 1) limit[rows] else limit)
  }
  y <- as.double(y)
  list(lower = replace(y, y <= limits$left, -Inf), upper = replace(y, y >= limits$right, Inf))
}

warn_of_censoring <- function(found, model, rows) {
  kept <- rep(TRUE, length(found))
  if (any(model$response$censored)) {
    kept <- !warn_if_beyond_reach(found, rows, model$tau)
    judged <- !likelihood_of(model)$working || !is.null(model[["shape_judged"]])
    tau <- model$tau[kept]
    biased <- if (!judged) is_biased(found[kept], rows(1), tau)
    advice <- paste("The joint likelihood learns the shape.", joint_advice(model))
    if (any(biased)) warn_of_shape(tau[biased], rows(1), advice)
  }
  warn_if_default_prior_pulls(found, model, kept, "few rows are uncensored")
}
