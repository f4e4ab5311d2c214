#' Set a fit beside quantreg's
#'
#' Fits the same rows and columns with [quantreg::rq()], and shows both sets of estimates and intervals.
#' Those of `rq()` use `se = "nid"`.
#'
#' A censored fit is compared with [quantreg::crq()], which gives estimates only: by Powell's method for
#' fixed limits on one side, and by Portnoy's for a `Surv` response. A quantile autoregression is
#' compared with `rq()` on its lags, with `a0 + Q(tau) / gamma` as its intercept. quantreg has no
#' counterpart for a binary response, or one censored on both sides.
#'
#' @param fit (`bqr` or `qar` fit) The model.
#' @param tau (numeric vector or `NULL`) The quantiles, for a `qar` fit; by default from 0.05 to 0.95.
#' @param plot (logical) Whether to draw the comparison as well.
#' @param x (`quantmc_comparison`) From `compare_rq()`.
#' @param ... For `plot()`, graphical settings. Otherwise not used.
#' @inheritParams summary.bqr
#' @return A data frame of class `quantmc_comparison`, with `term` and `tau`; our `estimate`, `se`,
#'   `lower` and `upper`; and quantreg's `rq`, `rq_se`, `rq_lower` and `rq_upper`, `NA` where it has none.
#' @references Koenker (2005). *Quantile Regression*. Cambridge University Press.
#' @examplesIf requireNamespace("quantreg")
#' data(engel, package = "quantreg")
#' compare_rq(bqr(foodexp ~ income, tau = c(0.1, 0.5, 0.9), data = engel, seed = 1))
#' @export
compare_rq <- function(fit, tau = NULL, level = 0.95, se = NULL, cluster = NULL, plot = TRUE, ...) {
  check_call()
  model <- model_of(fit, c("bqr", "qar"), "bqr(), qar_exp() or qar()")
  level <- check_level(level)
  plot <- check_flag(plot, "plot")
  need_package("quantreg", "compare_rq()")
  if (inherits(fit, "qar")) {
    if (!is.null(se) || !is.null(cluster)) abort("`se` and `cluster` apply only to a fit from bqr().")
    tau <- sort(unique(check_tau(tau %||% c(0.05, 0.25, 0.5, 0.75, 0.95))))
    if (!is_linear(model)) abort("rq() has no varying scale or threshold to compare with. See backtest().")
    terms <- model$columns[seq_len(ncol(model$spec$x))]
    lines <- matrix(quantile_lines(fit, tau), ncol = length(terms) * length(tau))
    ours <- cbind(moments(lines), column_quantiles(lines, tails(level)))
  } else {
    if (!is.null(tau)) abort("`tau` applies only to a quantile autoregression: a bqr() fit has its own.")
    tau <- model$tau
    terms <- model$coefficients
    ours <- coefficient_tests(fit, se, cluster, level)[, 1:4, drop = FALSE]
  }
  model <- model_of(with_columns(fit))
  peer <- peer_for(model)
  theirs <- do.call(rbind, lapply(tau, ask_peer, peer, length(terms)))
  df <- max(nrow(model$spec$x) - length(terms), 1)
  numbers <- unname(cbind(ours, theirs, theirs[, 1] + outer(theirs[, 2], qt(tails(level), df))))
  colnames(numbers) <- c("estimate", "se", "lower", "upper", "rq", "rq_se", "rq_lower", "rq_upper")
  table <- data.frame(term = terms, tau = rep(tau, each = length(terms)), numbers)
  class(table) <- c("quantmc_comparison", "data.frame")
  if (plot) plot.quantmc_comparison(table)
  table
}

# quantreg's failure at one quantile should not cost the rest of the table.
ask_peer <- function(tau, peer, size) {
  # crq() prints the errors that it recovers from.
  old <- options(try.outFile = nullfile())
  on.exit(options(old), add = TRUE)
  tryCatch(peer(tau), error = function(error) {
    if (is_time_limit(error)) stop(error)
    warn("quantreg", "quantreg has no estimate at `tau` = ", tau, ": ", conditionMessage(error))
    matrix(NA_real_, size, 2)
  })
}

# A function of tau that gives quantreg's estimates and standard errors.
peer_for <- function(model) {
  spec <- model$spec
  check_supported(model, "compare_rq")
  root <- spec$root %||% triangle(spec$x, spec$y)
  if (length(least_squares(root)$aliased) > 0) abort("quantreg cannot fit aliased columns.")
  if (any(model$response$censored)) return(censored_peer(model))
  data <- list(y = spec[["y"]] %||% spec$lower, x = unname(spec$x), w = spec$weights %||% rep(1, nrow(spec$x)))
  function(tau) {
    method <- if (nrow(data$x) > 5000) "fn" else "br"
    fit <- suppressWarnings(quantreg::rq(y ~ 0 + x, tau, data, weights = data$w, method = method))
    se <- on_trial(summary(fit, se = "nid")$coefficients[, 2]) %||% NA
    cbind(coef(fit), se)
  }
}

censored_peer <- function(model) {
  spec <- model$spec
  bounds <- latent_bounds(spec)
  censored <- bounds$lower != bounds$upper
  side <- c("left", "right")[c(any(bounds$lower == -Inf), any(bounds$upper == Inf))]
  if (length(side) != 1 || any(censored & is.finite(bounds$upper - bounds$lower))) {
    abort("quantreg::crq() handles censoring on one side only, so there is nothing to compare with.")
  }
  y <- if (side == "left") bounds$upper else bounds$lower
  limits <- fitted_rows(model$response[[side]], model$design)
  if (is.null(limits)) return(portnoy_peer(spec, y, !censored, side, model$design))
  function(tau) {
    fit <- suppressWarnings(quantreg::crq.fit.pow(spec$x, y, limits, tau, spec$weights, left = side == "left"))
    cbind(fit$coefficients, NA)
  }
}

portnoy_peer <- function(spec, y, seen, side, design) {
  if (attr(design$terms, "intercept") == 0) abort("quantreg::crq() needs a model with an intercept.")
  data <- list(y = survival::Surv(y, seen, type = side), x = spec$x[, -1, drop = FALSE], w = spec$weights)
  formula <- if (ncol(data$x) > 0) y ~ x else y ~ 1
  environment(formula) <- environment()
  process <- explain_errors(
    suppressWarnings(quantreg::crq(formula, data = data, weights = data$w, method = "Portnoy")),
    "quantreg cannot fit this model"
  )
  function(tau) cbind(as.vector(coef(process, taus = tau)), NA)
}

#' @rdname compare_rq
#' @export
plot.quantmc_comparison <- function(x, ...) {
  terms <- unique(x$term)
  user <- list(...)
  colours <- own_colours(user, 2)
  in_panels(length(terms), function(k) {
    rows <- x[x$term == terms[k], ]
    ours <- as.matrix(rows[c("estimate", "lower", "upper")])
    theirs <- as.matrix(rows[c("rq", "rq_lower", "rq_upper")])
    new_panel(0:1, c(ours, theirs), user, xlab = "tau", ylab = terms[k])
    draw_estimates(rows$tau, theirs, colours[2], user, shift = 0.015)
    draw_estimates(rows$tau, ours, colours[1], user, shift = -0.015)
    top_legend(c("quantmc", "quantreg"), colours, pch = 16)
  })
  invisible(x)
}
