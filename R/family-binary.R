# A success or a failure: the sign of a latent response. See ?"bqr-latent".

binary_family <- function() {
  derive(
    categories_family(), read = binary_response, predicts = c("probability", "link", "class"), emmeans = success_link,
    chances = function(fit, rows, request, finish) {
      values <- finish(success(fit, rows, request$combine))
      if (request$type == "class") as_categories(1 + (values > 0.5), model_of(fit)) else values
    },
    axis = function(model, name) list(label = paste("Probability that", name, "is", model$response$levels[2])),
    refuses = c(compare_rq = "quantreg has no fit for a binary response to compare with.")
  )
}

# What binary and ordinal responses share. The errors have a scale of 1, and the first threshold is 0. The weak prior's
# width is a round choice.
categories_family <- function() {
  latent_family(
    "predictors nearly separate the outcomes", scaled = FALSE,
    unit = function(tau, sd) ald_sd(tau), weak_sd = function(tau, range) 5 * ald_sd(tau),
    simulated = function(fit, draws) {
      y <- draws$model$design$frame[[1]]
      oldClass(y) <- setdiff(oldClass(y), "AsIs")
      values <- unname(y[match(draws$model$response$levels, as.vector(y))])
      function(latent, draw) values[1 + findInterval(latent, draws$cuts[draw, ] %||% 0)]
    },
    bounds = function(y, model, rows) {
      codes <- match(as.vector(y), model$response$levels)
      if (anyNA(codes)) abort("`newdata` has a response that the fit has not seen: ", format(y[is.na(codes)][1]), ".")
      ends <- c(-Inf, seq_len(length(model$response$levels) - 1), Inf)
      list(lower = ends[codes], upper = ends[codes + 1], discrete = TRUE)
    },
    # A latent value's place among the thresholds, which are numbered from 1.
    checked = function(fit, links, tau) {
      cuts <- mean_cuts(fit, match(tau, model_of(fit)$tau))
      ends <- c(-1, cuts, max(cuts) + 1)
      replace(links, TRUE, approx(ends, seq_along(ends) - 1, links, rule = 2, ties = "ordered")$y)
    },
    refuses = c(
      centiles = "Categories have no centiles: use `plot(fit, \"fit\")`.",
      check_loss = "Categories have no check loss: compare fits with logLik() or loo().",
      equal_slopes = "A binary or ordinal fit's slopes have another unit at each `tau`, so they cannot be equal."
    )
  )
}

mean_cuts <- function(fit, k) colMeans(quantile_draws(fit, k)$cuts %||% matrix(0))

binary_response <- function(design, settings) {
  y <- design$frame[[1]]
  name <- response_name(design)
  if (NCOL(y) != 1 || anyNA(y) || is.complex(y)) refuse(name, "one column with two values, none missing", y)
  values <- if (is.factor(y)) levels(y) else sort(unique(as.vector(y)))
  if (length(values) != 2) {
    abort("A binary response has two values, but `", name, "` has ", length(values), ": ", listing(values, ""), ".")
  }
  success <- as.vector(y) == values[2]
  list(
    y = as.double(success), lower = ifelse(success, 0, -Inf), upper = ifelse(success, Inf, 0), middle = 0,
    levels = values,
    note = paste0("Success is ", name, " = ", values[2], " (", counted(sum(success), "row"), ")")
  )
}

success_probability <- function(link, tau) {
  tail <- exp(-check_loss(-link, tau))
  ifelse(link > 0, 1 - tau * tail, (1 - tau) * tail)
}

success_slope <- function(link, tau) tau * (1 - tau) * exp(-check_loss(-link, tau))

# The share of all quantiles that is nearest to each of `tau`.
tau_masses <- function(tau) diff(c(0, (tau[-1] + tau[-length(tau)]) / 2, 1))

success <- function(fit, rows, combine) {
  tau <- model_of(fit)$tau
  each <- lapply(seq_along(tau), function(k) terms_of(model_of(fit))$exceedance(fit, rows, k, combine))
  values <- matrix(unlist(each), nrow(rows$x), length(tau), dimnames = list(rownames(rows$x), tau_labels(tau)))
  if (combine) values %*% tau_masses(tau) else values
}

# predict() averages a row's probability over the draws. Any other value, such as an interval's end, is plugged in.
success_link <- function(model, estimate, tau, rows) {
  at <- drop(rows$x %*% estimate$mean) + rows$offset
  averaged <- over_draws(rows, estimate$coefficients, function(link) colMeans(success_probability(link, tau)))
  inverse <- function(eta) {
    row <- vapply(eta, function(value) which(abs(at - value) < 1e-10 * (1 + abs(value)))[1], 0L)
    replace(success_probability(eta, tau), !is.na(row), averaged[row[!is.na(row)]])
  }
  latent_link(function(mu) -qald(1 - mu, tau = tau), inverse, function(eta) success_slope(eta, tau), "prob")
}

# Categories' numbers as the response's own values, in a data frame if they have several columns.
as_categories <- function(codes, model, ordered = FALSE) {
  levels <- model$response$levels
  if (is.character(levels)) levels <- factor(levels, levels, ordered = ordered)
  if (!is.matrix(codes)) return(setNames(levels[codes], names(codes)))
  table <- as.data.frame(codes)
  table[] <- lapply(table, function(column) levels[column])
  table
}
