#' Continue a run
#'
#' Adds draws to a fit. The result is the same as if the longer run had been asked for at first.
#'
#' With `ess`, it runs on in stages until every bulk and tail effective sample size reaches `ess` and every R-hat
#' is below 1.01. A fit that is there already comes back as it is. If the cap on `n` comes first, the longer fit comes
#' back with a warning. No draws are dropped, so a far start is better cured by a longer `burnin`.
#'
#' @param fit (quantmc fit) From any sampler.
#' @param n (whole number) Further draws to keep, per chain. With `ess` it is the most to add: by default 100
#'   times those of `fit` and at least 100,000, within the [size limit][quantmc-arguments].
#' @param ess (number or `NULL`) The effective sample size to reach.
#' @inheritParams quantmc-arguments
#' @return A fit of the same class, with the old draws and then the new.
#' @examples
#' fit <- rw_metropolis(target_t(4), sigma = 2, x0 = 0, n = 100, seed = 1)
#' longer <- rw_metropolis(target_t(4), sigma = 2, x0 = 0, n = 300, seed = 1)
#' identical(as.matrix(extend(fit, 200)), as.matrix(longer))
#' diagnostics(extend(fit, ess = 1000))
#' @export
extend <- function(fit, n = coda::niter(fit), cores = getOption("mc.cores", 1L), cl = NULL,
                   progress = interactive(), ..., ess = NULL) {
  check_call()
  run <- c(model_of(fit)$run, resources(cores, cl, progress))
  if (is.null(ess)) return(add_to_fit(fit, check_count(n, "n"), run))
  ess <- check_number(ess, "ess", positive = TRUE)
  cap <- if (missing(n)) max(100 * coda::niter(fit), 1e5) else check_count(n, "n")
  width <- fit_width(fit)
  # A recorded proposal takes more room than a draw.
  each <- run$chains * if (run$record) run$thin * (2 * width + 3) else width
  room <- min(floor(limit_in_gb() / 8e-9 / each) - 1 - run$record * run$burnin, .Machine$integer.max)
  once_each(run_until(fit, ess, min(coda::niter(fit) + cap, room), run))
}

fit_width <- function(fit) coda::nvar(fit) + inner_width(model_of(fit)) * length(job_quantiles(model_of(fit)))

add_to_fit <- function(fit, n, run) {
  check_run_size(c(run, n = n + coda::niter(fit)), fit_width(fit))
  model <- model_of(fit)
  chains <- chain_matrices(fit)
  model$jobs <- lapply(model$jobs, function(job) if (is.null(job$state)) restarted(job, model, chains) else job)
  advance(model, c(run, n = n), own_classes(fit), chains)
}

# A chain with no saved state has its burn-in again, from its last draw.
restarted <- function(job, model, chains) {
  draws <- chains[[job$chain]]
  columns <- (match(job$tau, model$tau, 1) - 1) * length(model$columns) + seq_along(model$columns)
  replace(job, c("start", "earlier"), list(unname(draws[nrow(draws), columns]), as.double(nrow(draws))))
}

# A column that never moves, such as a term that is never selected, has no diagnostics and is passed over.
run_until <- function(fit, ess, most, run) {
  repeat {
    found <- diagnostics(fit, run$cores)
    sizes <- c(found$ess_bulk, found$ess_tail)
    least <- if (all(is.na(sizes))) 0 else min(sizes, na.rm = TRUE)
    rhat <- max(found$rhat, 1, na.rm = TRUE)
    if (least >= ess && rhat < 1.01) return(fit)
    size <- coda::niter(fit)
    if (size >= most) break
    more <- min(ceiling(size * min(max(1.1 * ess / least - 1, 0.25), 3)), most - size)
    fit <- suppressWarnings(add_to_fit(fit, more, run), classes = "quantmc_convergence")
  }
  warn(
    "convergence", "At the cap of ", counted(size, "draw"), " per chain the fit has not converged ",
    sprintf("(R-hat up to %.3f, effective sample size down to %.0f). ", rhat, least),
    "Give extend() a larger `n`, or start again with a better step, a longer `burnin` or more `thin`."
  )
  fit
}
