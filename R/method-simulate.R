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
#'   Rows that [na.exclude()] left out are `NA`.
#' @examples
#' simulate(bqr(dist ~ speed, data = cars, seed = 1), nsim = 3, seed = 1)[1:4, ]
#' @export
simulate.bqr <- function(object, nsim = 1, seed = NULL, tau = NULL, ..., re.form = NULL) {
  check_call()
  model <- model_of(object)
  check_supported(model, "likelihood", joint_advice(model))
  k <- if (supports(model, "other_tau")) 1 else which_quantile(model, tau)
  group_choice(model, re.form)
  draws <- posterior_draws(object, k)
  pick <- terms_of(model)$replicate(object, k, re.form)
  latent <- likelihood_of(model)$sampler(draws)
  observe <- family_of(model)$simulated(object, draws)
  replicate_rows(object, nsim, seed, function(draw) {
    own <- pick(draw)
    observe(latent(own$index, without(own$shifts, "location")) + (own$shifts$location %||% 0), own$index)
  })
}

#' @rdname simulate.bqr
#' @export
simulate.bayes_lm <- function(object, nsim = 1, seed = NULL, ...) {
  check_call()
  draws <- pooled(object)
  rows <- design_rows(model_of(object)$design)
  replicate_rows(object, nsim, seed, function(draw) {
    rnorm(nrow(rows$x), drop(rows$x %*% draws[draw, -ncol(draws)]) + rows$offset, sqrt(draws[draw, ncol(draws)]))
  })
}

# `one` turns a draw's number into a replicate.
replicate_rows <- function(fit, nsim, seed, one) {
  frame <- model_of(fit)$design$frame
  rows <- naresid(attr(frame, "na.action"), setNames(seq_len(nrow(frame)), rownames(frame)))
  padded <- function(draw) one(draw)[unname(rows)]
  `row.names<-`(replicates(fit, nsim, seed, length(rows), function(picked) in_steps(picked, padded)), names(rows))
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
