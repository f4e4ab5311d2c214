# A row's fitted quantiles as a function: of tau, or as a distribution function or a density.

predict_functions <- function(fit, newdata, type, rearrange, bandwidth, ...) {
  tau <- model_of(fit)$tau
  if (length(tau) < 2) abort("A function of the quantiles needs several of them: fit `tau = 1:19 / 20` or `tau = -1`.")
  if (!is.null(bandwidth)) bandwidth <- check_number(bandwidth, "h", positive = TRUE)
  kind <- if (is_one_of(type, c("Qhat", "Fhat", "fhat"))) type else "Qhat"
  link <- is_one_of(type, "link")
  if (family_of(model_of(fit))$predicts[1] == "probability" && !link) {
    abort("A binary fit's quantiles are latent: use `type = \"link\"` with `stepfun`, or `combine = TRUE`.")
  }
  values <- predict(fit, newdata, if (link) "link" else "response", rearrange = rearrange, ...)
  if (anyNA(values)) abort("A row with missing values has no quantiles: use `na.action = na.omit`.")
  # A grid's values hold from their own tau, and those of `tau = -1` over the steps whose middles they are.
  from <- if (is_process(fit)) tau - tau[1] else tau
  make <- switch(kind,
    Qhat = function(q) stepfun(from, c(q[1], q)),
    Fhat = function(q) stepfun(sort(q), if (is_process(fit)) c(from, 1) else c(tau[1], tau)),
    fhat = function(q) quantile_density(sort(q), tau, bandwidth)
  )
  functions <- lapply(setNames(seq_len(nrow(values)), rownames(values)), function(i) make(unname(values[i, ])))
  if (length(functions) == 1) functions[[1]] else functions
}

# Silverman's adaptive kernel estimate, in which each quantile stands for the values of tau nearest to it. The default
# `bandwidth` is his rule of thumb.
quantile_density <- function(q, tau, bandwidth) {
  mass <- tau_masses(tau)
  spread <- sqrt(sum(mass * (q - sum(mass * q))^2))
  if (spread == 0) abort("A row's quantiles are all equal, so it has no density.")
  quartiles <- diff(approx(tau, q, c(0.25, 0.75), rule = 2)$y) / 1.34
  bandwidth <- bandwidth %||% (0.9 * min(spread, quartiles[quartiles > 0]) / length(q)^0.2)
  smooth <- function(at, widths) colSums(mass * matrix(dnorm(rep(at, each = length(q)), q, widths), length(q)))
  pilot <- log(smooth(q, bandwidth))
  widths <- bandwidth * exp((sum(mass * pilot) - pilot) / 2)
  reach <- max(10 * spread, 5 * widths)
  grid <- seq(min(q) - reach, max(q) + reach, length.out = 600)
  approxfun(grid, smooth(grid, widths), yleft = 0, yright = 0)
}
