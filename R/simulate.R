#' Replicate the response of a regression
#'
#' Draws responses at the fitted rows from the posterior predictive distribution. For [bqr()] that
#' takes the asymmetric Laplace errors at their word, so it checks the working likelihood and not
#' the fitted quantile. A [joint][bqr-joint] fit uses its own distribution.
#'
#' @param object (`bqr` or `bayes_lm` fit) The model.
#' @param nsim (whole number) How many replicates.
#' @param tau (number or `NULL`) Which quantile's model to use, if several were fitted.
#' @param re.form (`NULL`, `NA` or formula) The factors whose fitted [effects][bqr-groups] to keep: all, none, or those
#'   named. The others get new ones in each replicate.
#' @inheritParams quantmc-arguments
#' @return A data frame with a column for each replicate. A binary or ordinal response comes in its own values and
#'   class. A `Surv` response is the latent value, uncensored. The attribute `seed` is as for [simulate()].
#' @examples
#' simulate(bqr(dist ~ speed, data = cars, seed = 1), nsim = 3, seed = 1)[1:4, ]
#' @export
simulate.bqr <- function(object, nsim = 1, seed = NULL, tau = NULL, ..., re.form = NULL) {
  check_call()
  model <- model_of(object)
  refuse_jittered(model, "simulate()")
  k <- if (is_joint(model)) 1 else which_quantile(model, tau)
  group_choice(model, re.form)
  pick <- if (has_groups(model)) replicate_shifts(object, k, re.form) else plain_draw
  if (is_joint(model)) return(replicate_joint(object, nsim, seed, pick))
  draws <- quantile_draws(object, k)
  values <- if (lacks_scale(model$family)) category_values(model)
  observe <- function(latent, draw) {
    if (is_ordinal(model)) return(values[1 + findInterval(latent, draws$cuts[draw, ])])
    if (model$family == "binary") values[1 + (latent > 0)] else clamper(model, TRUE)(latent)
  }
  weights <- model.weights(model$design$frame) %||% 1
  weights <- ifelse(weights > 0, weights / mean(weights[weights > 0]), 1)
  if (model$family != "continuous") weights <- 1
  noise <- function(draw, size) rald(size, 0, draws$sigma[draw] / weights, model$tau[k])
  replicate_rows(object, nsim, seed, draws$curve %||% draws$coefficients, noise, observe, pick)
}

#' @rdname simulate.bqr
#' @export
simulate.bayes_lm <- function(object, nsim = 1, seed = NULL, ...) {
  check_call()
  draws <- pooled(object)
  noise <- function(draw, size) rnorm(size, 0, sqrt(draws[draw, ncol(draws)]))
  replicate_rows(object, nsim, seed, draws[, -ncol(draws), drop = FALSE], noise, function(latent, draw) latent)
}

# One value for each category of a binary or ordinal response, in order and in the response's own class.
category_values <- function(model) {
  y <- model$design$frame[[1]]
  oldClass(y) <- setdiff(oldClass(y), "AsIs")
  unname(y[match(model$response$levels, as.vector(y))])
}

plain_draw <- function(draw) list(index = draw)

# `pick` turns a draw's number into its `index`, and any `shifts` of the rows.
replicate_rows <- function(fit, nsim, seed, coefficients, noise, observe, pick = plain_draw) {
  model <- model_of(fit)
  rows <- design_rows(model$design, compact = TRUE)
  program <- if (is_curved(model)) curve_program(model$design)
  at <- function(values) if (is.null(program)) fitted_draws(rows, t(values)) else curve_at(program, values)
  one <- function(draw) {
    own <- pick(draw)
    fitted <- drop(at(coefficients[own$index, ])) + rows$offset + (own$shifts$location %||% 0)
    observe(fitted + noise(own$index, nrow(rows$x)), own$index)
  }
  result <- replicates(fit, nsim, seed, nrow(rows$x), function(picked) lapply(picked, one))
  `row.names<-`(result, rownames(rows$x))
}

replicate_joint <- function(fit, nsim, seed, pick) {
  model <- model_of(fit)
  rows <- design_rows(model$design)
  draws <- joint_draws(model)
  one <- function(draw) {
    own <- pick(draw)
    shapes <- function(i) lapply(without(own$shifts, "location"), `[`, i)
    latent <- joint_quantiles(model, rows, runif(nrow(rows$x)), draws[own$index, , drop = FALSE], TRUE, shapes)
    latent <- as.vector(latent)
    observer(fit, TRUE)(latent + (own$shifts$location %||% 0), 1)
  }
  `row.names<-`(replicates(fit, nsim, seed, nrow(rows$x), function(picked) lapply(picked, one)), rownames(rows$x))
}

# Picks a posterior draw for each replicate, and frames the list of columns that `make` returns.
replicates <- function(fit, nsim, seed, size, make, frame = list2DF) {
  nsim <- check_count(nsim, "nsim")
  check_size(3 * nsim * size, "The replicates", "Lower `nsim`.")
  count <- coda::niter(fit) * coda::nchain(fit)
  with_optional_seed(seed = seed, {
    if (is.null(stream_state())) runif(1)
    origin <- if (is.null(seed)) stream_state() else structure(seed, kind = as.list(RNGkind()))
    columns <- make(sample.int(count, nsim, replace = nsim > count))
    structure(frame(setNames(columns, paste0("sim_", seq_len(nsim)))), seed = origin)
  })
}

# The position of `tau` among those fitted. It may be left out if there is only one.
which_quantile <- function(model, tau) {
  k <- if (!is.null(tau)) match(check_tau(tau), model$tau) else if (length(model$tau) == 1) 1
  if (length(k) != 1 || is.na(k)) refuse("tau", paste("one of those fitted,", listing(model$tau, "")), tau)
  k
}
