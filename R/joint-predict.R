# Predictive densities, distribution functions and survival curves of a joint fit, and their plots.

curve_types <- c("density", "cdf", "survival")

# A matrix with a row for each of `newdata` and a column for each of `at`; with a `level`, a list of three.
predict_curves <- function(fit, newdata, type, at, level = NULL, choice = NULL) {
  model <- model_of(fit)
  check_supported(model, "density", joint_advice(model))
  rows <- design_rows(model$design, newdata)
  rows$groups <- group_rows(model, newdata, choice)
  at <- unname(check_numbers(at %||% curve_grid(fit, rows), "at", infinite = TRUE))
  check_size(6 * length(at) * nrow(rows$x), "The curves", "Give fewer rows of `newdata`, or fewer values `at`.")
  draws <- inner_draws(model, most = 1000)
  row <- rep(seq_len(nrow(rows$x)), length(at))
  latent <- function(at) pmin(pmax(rep(at, each = nrow(rows$x)) - rows$offset, -1e300), 1e300)
  ends <- family_of(model)$interval(at)
  lower <- if (!is.null(ends$lower) && type == "density") latent(ends$lower)
  if (!is.null(lower)) type <- "cdf"
  y <- latent(ends$upper)
  chances_at <- function(y, i) joint_chances(model, rows, type, y, i, draws)
  if (!is.null(choice)) chances_at <- group_chances(fit, rows, type)
  gaps <- rowSums(rows$x) + (group_gaps(rows$groups) %||% 0)
  values <- over_complete(as.matrix(gaps[row] + y), nrow(draws) * if (is.null(choice)) 1 else 5, function(i) {
    chances <- chances_at(y[i], row[i])
    if (!is.null(lower)) chances <- chances - chances_at(lower[i], row[i])
    # An infinite `at` is taken as a far one, which leaves a trace.
    chances[chances < 1e-100 & rep(abs(y[i]) == 1e300, each = nrow(chances))] <- 0
    cbind(colMeans(chances), if (!is.null(level)) column_intervals(chances, level))
  })
  part <- function(j) {
    curves <- matrix(values[, j], nrow(rows$x), length(at), dimnames = list(rownames(rows$x), signif(at, 7)))
    if (is.null(newdata)) napredict(attr(model$design$frame, "na.action"), curves) else curves
  }
  if (is.null(level)) part(1) else lapply(c(fit = 1, lwr = 2, upr = 3), part)
}

joint_chances <- function(model, rows, type, y, i, draws, shifts = NULL) {
  ends <- switch(type, density = list(y, NULL), cdf = list(-Inf, y), survival = list(y, Inf))
  exp(joint_log_chances(model, rows$x[i, , drop = FALSE], ends[[1]], ends[[2]], draws, shifts = shifts))
}

curve_grid <- function(fit, rows) {
  model <- model_of(fit)
  tau <- c(0.002, 0.998)
  ends <- if (is.null(rows$groups)) joint_quantiles(model, rows, tau, inner_draws(model, most = 50)) else
    group_predictions(at_quantiles(fit, tau), rows)
  if (all(is.na(ends))) 0 else family_of(model)$grid(range(ends, na.rm = TRUE), model)
}

# Up to three fitted rows, whose medians are low, middle and high, and all different.
typical_rows <- function(model) {
  medians <- signif(c(joint_quantiles(model, design_rows(model$design), 0.5, inner_draws(model, most = 20))), 13)
  deciles <- function(values) unique(sort(values)[ceiling(c(0.1, 0.5, 0.9) * length(values))])
  picked <- deciles(medians)
  if (length(picked) < 3) picked <- deciles(unique(medians))
  raw_variables(model$design, all.vars(model$design$terms))[match(picked, medians), , drop = FALSE]
}

plot_distributions <- function(fit, type, newdata, level, user) {
  model <- model_of(fit)
  check_supported(model, "density", joint_advice(model))
  newdata <- newdata %||% typical_rows(model)
  choice <- group_choice(model, if (!names_groups(model, newdata)) NA)
  rows <- c(design_rows(model$design, newdata), list(groups = group_rows(model, newdata, choice)))
  at <- if (is.null(user[["xlim"]])) curve_grid(fit, rows) else
    seq(min(check_numbers(user$xlim, "xlim")), max(user$xlim), length.out = 200)
  curves <- predict_curves(fit, newdata, type, at, check_level(level), choice)
  colours <- own_colours(user, nrow(curves$fit))
  ylab <- c(density = "Predictive density", cdf = "Distribution function", survival = "Survival")[[type]]
  new_panel(at, c(0, curves$upr), user, xlab = response_name(model$design), ylab = ylab)
  for (k in seq_along(colours)) band(at, curves$lwr[k, ], curves$upr[k, ], colours[k])
  styled(matlines, user, at, t(curves$fit), lty = 1, lwd = 2, col = colours)
  top_legend(row_labels(model$design, newdata, rownames(curves$fit)), colours, lwd = 2)
}

# Rows by the values of their predictors, where those are few.
row_labels <- function(design, newdata, names) {
  shown <- as.data.frame(newdata)
  shown <- Filter(function(x) is.null(dim(x)), shown[intersect(all.vars(delete.response(design$terms)), names(shown))])
  if (!length(shown) %in% 1:2) return(paste("Row", names))
  do.call(paste, c(unname(Map(function(name, x) paste(name, format(x, digits = 4, trim = TRUE)), names(shown), shown)),
                   sep = ", "))
}
