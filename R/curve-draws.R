# What follows from the draws of a nonlinear quantile: predictions, intervals and the log likelihood. Tuned numbers are
# round choices.

# The linear model that comes nearest to a curve over the posterior: each row's slopes `x` in the coefficients, and its
# `offset`. Where the posterior bends, the slopes at any one point would make the sandwich far too wide.
linearised <- function(program, draws) {
  shown <- spaced(nrow(draws$curve), max(200, 20 * ncol(draws$curve)))
  coefficients <- draws$coefficients[shown, , drop = FALSE]
  solver <- qr.coef(qr(centred(coefficients), tol = 1e-12), diag(length(shown)))
  solver <- cbind(t(replace(solver, is.na(solver), 0)), 1 / length(shown))
  found <- 0
  for (part in split(seq_along(shown), ceiling(seq_along(shown) * program$rows / 2e6))) {
    found <- found + curve_at(program, draws$curve[shown[part], , drop = FALSE]) %*% solver[part, , drop = FALSE]
  }
  x <- found[, -ncol(found), drop = FALSE]
  list(x = x, offset = found[, ncol(found)] - drop(x %*% colMeans(coefficients)))
}

# As the rows of a linear fit, from which its uncertainty is worked out.
linearised_rows <- function(spec, draws) {
  line <- linearised(spec$curve, draws)
  rows <- list(x = spec$sharpness * line$x, lower = spec$sharpness * (spec$lower - line$offset), weights = spec$weights)
  c(rows, list(root = triangle(rows$x, rows$lower, rows$weights)))
}

# Binds `f(program, rows)` over blocks of the rows of `newdata`, each of which needs `width` numbers.
over_curve <- function(design, newdata, count, width, f) {
  if (count * width <= 4e6) return(f(curve_program(design, newdata), seq_len(count)))
  whole <- curve_program(design, newdata)
  by_blocks(count, width / 4, function(i) {
    f(if (is.null(whole$nodes)) curve_program(design, newdata, i) else program_rows(whole, i), i)
  })
}

program_rows <- function(program, i) {
  cut <- function(values) if (is.matrix(values) || length(values) > 1) take_rows(values, i) else values
  nodes <- lapply(program$nodes, function(node) replace(node, "values", list(cut(node$values))))
  list(rows = as.double(length(i)), nodes = nodes)
}

# The posterior means of the quantiles. `rows` is from design_rows(), with its `newdata`.
curve_predictions <- function(fit, rows) {
  model <- model_of(fit)
  program <- curve_program(model$design, rows$newdata)
  means <- lapply(seq_along(model$tau), function(k) curve_at(program, quantile_draws(fit, k, model)$curve, "mean"))
  means <- matrix(unlist(means), nrow(rows$x), length(means), dimnames = list(rownames(rows$x), tau_labels(model$tau)))
  lost <- sum(rowSums(!is.finite(means)) > 0 & complete.cases(rows$x))
  if (lost > 0) {
    warn("extrapolation", "At ", counted(lost, "row"), " some draws of the curve are not finite, so its mean is NA.")
  }
  replace(means, !is.finite(means), NA)
}

# Each row's interval, standard error and degrees of freedom. Other kinds of uncertainty stretch the posterior's
# interval about its mean.
curve_intervals <- function(estimate, uncertainty, level, rows, design) {
  over_curve(design, rows$newdata, nrow(rows$x), nrow(estimate$curve), function(program, ...) {
    values <- t(curve_at(program, estimate$curve))
    values[, !is.finite(colSums(values))] <- NA
    found <- cbind(column_intervals(values, level), sqrt(colSums(centred(values)^2) / (nrow(values) - 1)))
    if (uncertainty$kind == "posterior") return(cbind(found, estimate$df))
    x <- linearised(program, estimate)$x
    ratio <- fitted_sd(x, estimate$factor) / pmax(fitted_sd(x, t(draws_root(estimate$coefficients))), 1e-300)
    upper <- max(tails(level)[2], 0.5001)
    df <- contrast_df(estimate, x)
    stretch <- ratio * qt(upper, df) / qnorm(upper)
    cbind(colMeans(values) + stretch * (found[, 1:2, drop = FALSE] - colMeans(values)), ratio * found[, 3], df)
  })
}

warn_if_unsettled <- function(found, model, remedy) {
  vague <- Map(function(draws, own) {
    shares <- colSums(tcrossprod(draws_root(draws$curve), own$start$prior$root)^2)
    weak <- own$start$prior$root[shares > 0.05 & seq_along(shares) > length(own$prior$target), , drop = FALSE]
    model$coefficients[colSums(weak != 0) > 0]
  }, found, model$spec$quantiles)
  if (length(unlist(vague)) == 0) return(invisible())
  warn(
    "strong_prior", "The data say little of ", listing(unique(unlist(vague))), ", which the default prior holds in. ",
    remedy
  )
}
