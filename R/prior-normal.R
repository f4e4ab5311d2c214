# Independent normal coefficients, in the data's units.

#' @rdname priors
#' @export
prior_normal <- function(mean = 0, sd) {
  check_call()
  sd <- check_numbers(sd, "sd", positive = TRUE, infinite = TRUE)
  new_prior("normal", "normal", mean = check_numbers(mean, "mean"), sd = sd)
}

normal_prior <- function() derive(default_prior(), spec = normal_spec)

normal_spec <- function(prior, shape, unit, scale) {
  each <- function(name, rest) {
    replace(rep(rest, length(shape$names)), shape$plain, one_each(prior[[name]], name, shape$names[shape$plain]))
  }
  list(columns = shape$plain, prior = normal_rows(sd = each("sd", Inf), mean = each("mean", 0)))
}
