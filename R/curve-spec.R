# A nonlinear quantile regression as Rust takes it. Its pilot is that of the regression on the curve's slopes. Tuned
# numbers are round choices.

# Lowers the check loss from `theta` by Gauss-Newton steps, with the rows of `prior` as a penalty. Returns the new
# `theta`, the `fitted` values and their `slopes`, and whether it has `settled`.
descend <- function(program, y, weights, tau, theta, prior) {
  at <- function(theta) {
    fitted <- drop(curve_at(program, theta))
    list(theta = theta, fitted = fitted, gaps = drop(prior$target - prior$root %*% theta))
  }
  now <- at(theta)
  for (pass in 1:200) {
    slopes <- curve_at(program, now$theta, "slopes")
    residuals <- weights * (y - now$fitted)
    unit <- typical_loss(residuals, tau)
    rows <- rbind(weights * slopes, unit * prior$root, -unit * prior$root)
    # Far rows are drawn in, as they could otherwise swamp the rest. Only their side counts.
    far <- 1e6 * max(unit, mean(abs(weights * now$fitted)))
    residuals <- pmin(pmax(residuals, -far), far)
    step <- if (unit > 0) quantile_fit(rows, c(residuals, unit * now$gaps, -unit * now$gaps), tau)$coefficients else 0
    gain <- function(new) {
      change <- check_loss(residuals - weights * (new$fitted - now$fitted), tau) - check_loss(residuals, tau)
      sum(abs(now$gaps) - abs(new$gaps)) - sum(change) / unit
    }
    for (halvings in 0:30) {
      new <- at(now$theta + step / 2^halvings)
      if (isTRUE(gain(new) > 0) || unit == 0) break
    }
    if (!isTRUE(gain(new) > if (halvings == 0) 0.02 else 1e-3)) return(c(now, list(slopes = slopes, settled = TRUE)))
    now <- new
  }
  c(now, list(slopes = curve_at(program, now$theta, "slopes"), settled = FALSE))
}

# The mean check loss, less what outliers add to it.
typical_loss <- function(residuals, tau) {
  limit <- wild_size(residuals)
  mean(check_loss(pmin(pmax(residuals, -limit), limit), tau))
}

# The fit of the median, from the user's `start`.
first_fit <- function(program, rows, start, prior, design) {
  y <- rows$lower
  name <- response_name(design)
  broken <- which(!is.finite(curve_at(program, start)))
  if (length(broken) > 0) {
    row <- rownames(design$frame)[weighted_rows(design)][broken[1]]
    labels <- names(Filter(is_text, design$frame))
    abort(
      "At the `start` the curve is not finite in ", counted(length(broken), "row"), ", such as row ", row, ".",
      if (length(labels) > 0) paste0(" A factor can index a vector with a value for each level: a[", labels[1], "].")
    )
  }
  fit <- descend(program, y, rows$weights, 0.5, start, prior)
  residuals <- y - fit$fitted
  if (max(abs(residuals)) <= 1e-9 * diff(range(y))) {
    abort("The curve passes through every value of `", name, "`, so there is no error distribution to estimate.")
  }
  if (terms_of(design = design)$transformed) return(fit)
  reached <- paste0("From the `start` the search reached ", show_state(fit$theta), ", where ")
  remedy <- " Plot the data, and choose a `start` whose curve lies near them."
  idle <- aliased_columns(triangle(rbind(fit$slopes, prior$root * max(abs(residuals)))))
  if (length(idle) > 0) {
    abort(reached, "the data say nothing of ", listing(names(start)[idle]), " given the other parameters. Either the ",
          "`formula` has one too many, or the start is bad.", remedy)
  }
  if (!fit$settled) abort(reached, "it was still moving: the start is bad, or the data need another curve.", remedy)
  excess <- typical_loss(residuals, 0.5) / typical_loss(y - order_statistic(y, 0.5), 0.5)
  if (excess > 2 && is.finite(excess)) abort(reached, "the curve fits far worse than a constant.", remedy)
  if (excess > 1.05) warn("start", reached, "the curve fits worse than a constant.", remedy)
  fit
}

# As a term's `spec`. `data` is from bqr_data(). `prior` holds normal rows, and the parameters that are `free` of
# them get a weak prior about their first fit.
curve_spec <- function(design, data, settings, start, prior, free) {
  rows <- data$spec
  y <- rows$lower
  refuse_constant(y, response_name(design))
  if (length(y) <= length(start)) {
    abort("A curve with ", counted(length(start), "parameter"), " needs more than ", counted(length(y), "row"), ".")
  }
  program <- curve_program(design, kept = weighted_rows(design))
  median <- first_fit(program, rows, start, prior, design)
  if (terms_of(design = design)$transformed) check_box_cox_fit(median)
  linear <- list(x = median$slopes, lower = y - median$fitted + drop(median$slopes %*% median$theta))
  linear <- c(linear, list(weights = rows$weights, root = triangle(linear$x, linear$lower, rows$weights)))
  design$spread <- design$spread %||% curve_spread(design, median$theta)
  asked <- if (is.null(settings$sigma)) settings$likelihood else "laplace"
  stand_in <- list(spec = linear, stand_in = linear$lower)
  likelihood <- choose_likelihood(asked, design, stand_in, settings$prior, settings$tau)
  sharpness <- likelihood$sharpness %||% 1
  weights <- rows$weights * sharpness
  quantiles <- lapply(seq_along(settings$tau), function(k) {
    tau <- settings$tau[k]
    plain <- tau == 0.5 && length(sharpness) == 1
    fit <- if (plain) median else descend(program, y, weights, tau, median$theta, prior)
    own <- list(tau = tau, scale = likelihood$scale[k], prior = prior)
    c(own, list(start = curve_start(fit, y, weights, tau, own$scale %||% settings$sigma, prior, free)))
  })
  if (!is.null(program$callback)) program$steps <- 1e-3 * sqrt(rowSums(quantiles[[1]]$start$factor^2))
  spec <- c(without(rows, "x"), list(curve = program, sharpness = unname(sharpness), quantiles = quantiles))
  spec$bent <- any(vapply(quantiles, is_bent, NA, spec = spec))
  list(
    spec = spec, likelihood = likelihood, names = names(start), kind = "nonlinear", label = "weak normal",
    notes = if (!is.null(program$callback)) "The formula is evaluated by R, which is slow: see ?nlbqr",
    advice = " A curve's parameters mix best when each has a clear role of its own."
  )
}

# The spread may follow the curve's own height, or its variables.
curve_spread <- function(design, theta) {
  height <- drop(curve_at(curve_program(design), theta))
  height[!is.finite(height)] <- 0
  own <- design$assign > 0
  assign <- c(design$assign[own], max(design$assign) + 1)
  list(x = cbind(design$x[, own, drop = FALSE], height), assign = assign, given = FALSE)
}

# The whole `prior`, and the `centre` and `factor` of a normal approximation to the posterior.
curve_start <- function(fit, y, weights, tau, scale, prior, free) {
  residuals <- weights * (y - fit$fitted)
  loss <- typical_loss(residuals, tau)
  scale <- scale %||% mean(check_loss(residuals, tau))
  width <- sparsity(residuals, tau, length(fit$theta))
  root <- triangle(weights * fit$slopes) / sqrt(scale * if (width > 0) width else loss / (tau * (1 - tau)))
  factor_with <- function(rows) backsolve(triangle(rbind(root, rows)), diag(ncol(root)))
  ridge <- diag(1e-9 * pmax(sqrt(colSums(root^2)), 1e-100), ncol(root))
  errors <- sqrt(rowSums(factor_with(rbind(prior$root, ridge))^2))
  weak <- normal_rows(fit$theta, ifelse(free, 5 * pmax(abs(fit$theta), sqrt(length(y)) * errors), Inf))
  prior <- list(root = rbind(prior$root, weak$root), target = c(prior$target, weak$target))
  list(prior = prior, centre = unname(fit$theta), factor = factor_with(prior$root))
}

# Whether, two standard deviations along some axis, the curve has left its tangent by more than one.
is_bent <- function(own, spec) {
  axes <- 2 * own$start$factor
  centre <- own$start$centre
  values <- curve_at(spec$curve, t(cbind(centre, centre + axes, centre - axes)))
  moves <- spec$weights * spec$sharpness * (values[, -1, drop = FALSE] - values[, 1])
  up <- moves[, seq_along(centre), drop = FALSE]
  down <- moves[, -seq_along(centre), drop = FALSE]
  !isTRUE(all(colSums((up + down)^2) < 0.25 * colSums((up - down)^2)))
}
