# A factor of many levels, kept as codes. R/level-*.R have its parts.

levels_term <- function(inner) {
  derive(
    inner, spec = level_spec, covariance = level_factor, near = near_levels, follows_noise = TRUE,
    least_squares = function(model) model$spec$levels$ordinary, prior_pull = level_prior_pull
  )
}
