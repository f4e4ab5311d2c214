#' Convergence diagnostics
#'
#' The rank-normalised split R-hat, the bulk and tail effective sample sizes and the Monte Carlo
#' standard error of the mean, as the posterior package defines them. Whatever is undefined, as for a
#' chain that never moved, is `NA`.
#'
#' Model fits and self-tuning samplers warn when an R-hat is above 1.05 or a bulk effective size is
#' below 100. For results to report, aim at 1.01 and 400, with four chains: `extend(fit, ess = 400)` runs on until then.
#'
#' @param fit (quantmc fit, `mcmc` or `mcmc.list`) The draws.
#' @inheritParams quantmc-arguments
#' @return A data frame with a row for each column of the draws: `variable`, `rhat`, `ess_bulk`,
#'   `ess_tail` and `mcse`.
#' @references Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). Rank-normalization, folding,
#'   and localization: an improved R-hat for assessing convergence of MCMC (with discussion). *Bayesian Analysis* 16,
#'   667-718.
#' @examples
#' diagnostics(gibbs_binorm(2000, rho = 0.9, chains = 4, seed = 1))
#' @export
diagnostics <- function(fit, cores = getOption("mc.cores", 1L), ...) {
  check_call()
  chains <- if (inherits(fit, "mcmc.list") || inherits(fit, "mcmc")) chain_list(fit)
  if (inherits(fit, "quantmc_fit") || length(chains) == 0) {
    model_of(fit)
  } else {
    chains <- lapply(chains, function(chain) check_table(unclass(chain), "fit"))
    if (length(unique(lapply(chains, dim))) > 1) abort("The chains in `fit` must have the same size.")
  }
  columns <- seq_len(ncol(chains[[1]]))
  values <- fit_diagnostics(fit, columns, check_cores(cores), chains)
  data.frame(variable = coda::varnames(fit, allow.null = FALSE), values)
}

# Resampled draws are worth no more than the weighted proposals behind them: the two errors add.
fit_diagnostics <- function(fit, columns, cores, chains = chain_list(fit)) {
  values <- diagnose(chains, columns, cores)
  if (!inherits(fit, "importance_sampler")) return(values)
  share <- 1 / (1 + values[, "ess_bulk"] * sum(weights(fit)^2))
  values * cbind(1, share, share, 1 / sqrt(share))
}

diagnose <- function(chains, columns, cores, quick = FALSE) {
  arguments <- list(
    chains = chains, columns = as.double(columns), n = as.double(nrow(chains[[1]])), quick = quick, cores = cores
  )
  names <- if (quick) c("rhat", "ess_bulk") else c("rhat", "ess_bulk", "ess_tail", "mcse")
  values <- if (arguments$n < 4) NA_real_ else native("diagnose", arguments)
  values[is.nan(values)] <- NA
  matrix(values, length(columns), length(names), byrow = TRUE, dimnames = list(NULL, names))
}

# A cheap screen spares healthy fits the sorting that the full diagnostics need.
warn_unconverged <- function(fit, advice, cores) {
  chains <- chain_list(fit)
  quick <- diagnose(chains, seq_len(ncol(chains[[1]])), cores, quick = TRUE)
  healthy <- quick[, "rhat"] < 1.01 & quick[, "ess_bulk"] > 400
  doubtful <- which(is.na(healthy) | !healthy)
  if (length(doubtful) == 0 || nrow(chains[[1]]) < 4) return(invisible())
  found <- diagnose(chains, doubtful, cores)
  rhat <- found[, "rhat"]
  ess <- found[, "ess_bulk"]
  stuck <- length(doubtful) == nrow(quick) && all(is.na(rhat))
  bad <- which(rhat > 1.05 | ess < 100 | stuck)
  if (length(bad) == 0) return(invisible())
  evidence <- if (stuck) "the chain never moved" else sprintf(
    "R-hat up to %.2f, effective sample size down to %.0f",
    max(rhat[bad], 1, na.rm = TRUE), min(ess[bad], nrow(chains[[1]]) * length(chains), na.rm = TRUE)
  )
  warn(
    "convergence", "The draws of ", listing(colnames(chains[[1]])[doubtful[bad]], most = 4),
    " have not converged (", evidence, "). ", advice
  )
}

longer_run <- "Run on until they have with `extend(fit, ess = 400)`, or use a larger `n`, `thin` or `burnin`."

sampler_advice <- function(method) paste0(longer_run, if (method != "auto") " Or use `method = \"auto\"`.")
