#' Compare models by their marginal likelihoods
#'
#' A model's marginal likelihood is the chance that it gave the data before it saw them: the integral of the likelihood
#' times the prior. The *Bayes factor* is the ratio of two. A value of 20 multiplies the odds on the first model by 20.
#'
#' Sampling needs the log density only up to a constant, but this needs **every constant**. Write the likelihood and
#' each prior with functions such as `dnorm(log = TRUE)`, and give every parameter a proper prior. A prior that `lower`
#' cuts in half, such as a half-Cauchy, needs `+ log(2)`. quantmc cannot check any of that. The answer also depends on
#' how wide the priors are, however many data there are, so a vague prior counts against its model.
#'
#' Fits of [bqr()] and the other built-in models are refused. Their priors are flat or scaled to the data, or their
#' likelihood is only a working one. Compare those with `loo()`.
#'
#' @section Technical details:
#' The method is bridge sampling (Meng and Wong 1996), on a scale without bounds. A normal distribution is fitted to the
#' first half of each chain. Up to 20,000 draws of the second halves are bridged to as many from that normal. The
#' standard error allows for autocorrelation, but not for a mode that the chains missed. A fit from
#' [importance_sampler()] is treated like any other, so its proposal need not integrate to 1.
#'
#' @param fit,fit1,fit2 (quantmc fit) From [nuts()], [rw_metropolis()] or another sampler that takes a `target`. The two
#'   must be for the same data.
#' @param seed (whole number or `NULL`) For the normal draws. `NULL` takes the fit's own, so the result is reproducible.
#' @param x (list) The result.
#' @param ... Not used.
#' @return A list. For `marginal_likelihood()` it has the `log` of the estimate, and that log's standard error `se`.
#'   `bayes_factor()` has the same for the ratio, and the ratio itself as `factor`.
#' @references Meng and Wong (1996). Simulating ratios of normalizing constants via a simple identity: a theoretical
#'   exploration. *Statistica Sinica* 6, 831-860.
#' @examples
#' # Did the two drugs add the same hours of sleep?
#' gain <- diff(t(matrix(sleep$extra, 10)))
#' effect <- function(mu, sigma) {
#'   sum(dnorm(gain, mu, sigma, log = TRUE)) + dnorm(mu, log = TRUE) + dexp(sigma, log = TRUE)
#' }
#' none <- function(sigma) sum(dnorm(gain, 0, sigma, log = TRUE)) + dexp(sigma, log = TRUE)
#' first <- nuts(effect, list(mu = 0, sigma = 1), lower = c(sigma = 0), seed = 1)
#' marginal_likelihood(first)
#' bayes_factor(first, nuts(none, 1, lower = 0, seed = 2))
#' @export
marginal_likelihood <- function(fit, seed = NULL) {
  check_call()
  model <- model_of(fit)
  spec <- model$spec
  if (is.null(spec[["target"]])) {
    abort("A marginal likelihood needs proper priors and a true likelihood, with all their constants, written as a ",
          "`target`. This fit has none (", model$title, "). To compare regressions or series, use loo().")
  }
  size <- length(model$columns)
  bounds <- list(lower = spec$lower %||% rep(-Inf, size), upper = spec$upper %||% rep(Inf, size))
  halves <- split_halves(fit, bounds)
  root <- draws_root(halves$first)
  if (nrow(halves$first) < 10 * size + 10 || length(aliased_columns(root)) > 0) {
    abort("`fit` has too few distinct draws for a marginal likelihood: run on with extend().")
  }
  centre <- colMeans(halves$first)
  count <- nrow(halves$second)
  fresh <- with_stream(matrix(rnorm(count * size), count), check_seed(seed %||% model$run$seed), 1e4 + 2)
  u <- rbind(halves$second, fresh %*% root + rep(centre, each = count))
  normal <- colSums(dnorm(backsolve(root, t(u) - centre, transpose = TRUE), log = TRUE)) - sum(log(abs(diag(root))))
  x <- bounded(u, bounds)
  ratios <- target_values(spec$target, x) + attr(x, "log_jacobian") - normal
  ratios[is.na(ratios)] <- -Inf
  if (!all(is.finite(ratios[seq_len(count)]))) {
    abort("`target` is not finite at the fit's own draws. Has a variable that it uses changed since the run?")
  }
  # Resampled draws look independent, but are worth only their weights.
  extra <- if (is_resampled(model)) 2 * sum(weights(fit)^2) else 0
  structure(bridge(ratios[seq_len(count)], ratios[-seq_len(count)], coda::nchain(fit), extra),
            class = "quantmc_evidence")
}

# The `first` and `second` halves of the chains, without bounds. A start may lie on one, and is left out.
split_halves <- function(fit, bounds) {
  chains <- lapply(chain_matrices(fit), function(x) unbounded(x[-1, , drop = FALSE], bounds))
  middle <- nrow(chains[[1]]) %/% 2
  half <- function(rows) do.call(rbind, lapply(chains, function(u) u[rows, , drop = FALSE]))
  halves <- list(first = half(seq_len(middle)), second = half(middle + spaced(middle, ceiling(20000 / length(chains)))))
  if (!all(is.finite(unlist(halves)))) {
    abort("Some draws lie on `lower` or `upper`, so there is no density to bridge to.")
  }
  halves
}

# As log_target(), by a program where there is one.
target_values <- function(target, points) {
  if (!inherits(target, "quantmc_callback")) return(log_target(target, points))
  check_unchanged(target)
  task <- function(own) list(values = with_stream(log_target(own, points), 1), points = spaced_rows(points, 4))
  with_compiled(target, task)$values
}

# From the log ratios of the target to the normal, at the `own` draws of so many `chains` and at `fresh` normal ones.
# The error is that of Fruhwirth-Schnatter (2004), where `extra` adds to one over the own draws' effective number.
bridge <- function(own, fresh, chains, extra) {
  if (all(fresh == -Inf)) {
    abort("The target is zero at every trial point, so it has no continuous density to integrate.")
  }
  size_of <- function(values) {
    found <- diagnose(lapply(asplit(matrix(values, ncol = chains), 2), as.matrix), 1, 1)[, "mcse"]
    1 / (max(found^2 / var(values), 1 / length(values), na.rm = TRUE) + extra)
  }
  odds <- log(size_of(own) / length(fresh))
  # At the estimate, the two samples are equally often taken for each other.
  mistaken <- function(estimate) list(plogis(estimate - own - odds), plogis(fresh - estimate + odds))
  balance <- function(estimate) exp(odds) * mean(mistaken(estimate)[[1]]) - mean(mistaken(estimate)[[2]])
  estimate <- uniroot(balance, median(own) + c(-1, 1), extendInt = "upX", tol = 1e-10)$root
  parts <- mistaken(estimate)
  relative <- vapply(parts, function(part) var(part) / mean(part)^2, 0)
  se <- sqrt(relative[1] / size_of(parts[[1]]) + relative[2] / length(fresh))
  if (!isTRUE(se < 0.5)) {
    warn("bridge", "The draws and the normal fitted to them hardly overlap, so the estimate is unreliable. ",
         "Run on with extend().")
  }
  list(log = estimate, se = se)
}

#' @rdname marginal_likelihood
#' @export
bayes_factor <- function(fit1, fit2, seed = NULL) {
  check_call()
  first <- marginal_likelihood(fit1, seed)
  second <- marginal_likelihood(fit2, if (!is.null(seed)) check_seed(seed) + 1)
  log <- first$log - second$log
  structure(list(log = log, se = sqrt(first$se^2 + second$se^2), factor = exp(log)), class = "quantmc_evidence")
}

#' @rdname marginal_likelihood
#' @export
print.quantmc_evidence <- function(x, ...) {
  estimate <- sprintf("%.3f (standard error %.2g)", x$log, x$se)
  lead <- if (is.null(x$factor)) "Log marginal likelihood:" else
    paste0("Bayes factor for the first model over the second: ", format(x$factor, digits = 3), "\nIts log:")
  writeLines(paste(lead, estimate))
  invisible(x)
}
