# The parts of an rq() fit that scripts reach for by their whole names.

rq_part <- function(fit, name) {
  model <- model_of(fit)
  weights <- model.weights(model$design$frame) %||% 1
  # lm() keeps no `x`, so there that name is left to a column.
  if (!inherits(fit, "bqr") && name != "xlevels" || inherits(fit, "nlbqr") && name == "x") return(NULL)
  switch(name,
    x = weights * model.matrix(fit),
    y = setNames(weights * model$response$y, rownames(model$design$frame)),
    xlevels = model$design$xlevels,
    method = model$spec$method,
    rho = if (is_process(fit)) list(tau = process_steps(fit)[1, ], rho = process_steps(fit)[3, ]) else total_loss(fit),
    sol = if (is_process(fit)) process_steps(fit),
    dsol = if (is_process(fit)) {
      abort("A bqr() fit has no dual solution, and so no rank scores. For their tests, use anova(small, large).")
    }
  )
}

total_loss <- function(fit, weights = 1) {
  model <- model_of(fit)
  check_supported(model, "check_loss")
  residuals <- model$response$y - fitted_matrix(fit)
  vapply(seq_along(model$tau), function(k) sum(weights * check_loss(residuals[, k], model$tau[k])), 0)
}

# As rq()'s `sol`: a column holds from its own tau up to the next one's, and the last is repeated at 1.
process_steps <- function(fit) {
  coefficients <- coefficient_matrix(fit)
  steps <- ncol(coefficients)
  weights <- model.weights(model.frame(fit)) %||% 1
  at_mean <- if (terms_of(model_of(fit))$transformed) colMeans(fitted_matrix(fit)) else
    drop(colMeans(model.matrix(fit)) %*% coefficients)
  values <- rbind(Qbar = at_mean, Obj.Fun = total_loss(fit, weights), coefficients)[, c(seq_len(steps), steps)]
  `colnames<-`(rbind(tau = 0:steps / steps, values), NULL)
}
