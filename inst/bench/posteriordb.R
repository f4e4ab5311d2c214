# Posteriors written as plain R functions: beside posteriordb's reference means, mcmc::metrop() and rstan.
# QUANTMC_POSTERIORDB names posteriordb's folder. Stan's compiled models are kept in QUANTMC_STAN_CACHE, or else in the
# user's cache for quantmc.

root <- Sys.getenv("QUANTMC_POSTERIORDB")
if (!dir.exists(file.path(root, "posteriors"))) {
  message(
    "Skipping posteriordb. Clone https://github.com/stan-dev/posteriordb, and set QUANTMC_POSTERIORDB to its folder ",
    "posterior_database."
  )
  quit(save = "no")
}

read_json <- function(folder, name) jsonlite::fromJSON(file.path(root, folder, paste0(name, ".json")))

with_inputs <- function(model, name) {
  about <- read_json("posteriors", name)
  zip <- file.path(root, "data/data", paste0(about$data_name, ".json.zip"))
  model$stan_data <- jsonlite::fromJSON(unzip(zip, exdir = tempdir())[1])
  data <- c(model$stan_data, if (!is.null(model$prepare)) model$prepare(model$stan_data))
  model$data <- data[setdiff(names(formals(model$target)), names(model$x0))]
  model$reference <- read_json("reference_posteriors/summary_statistics/mean_value/mean_value", name)
  model$name <- about$model_name
  model
}

run_nuts <- function(model, seed) {
  do.call(nuts, c(model[intersect(c("target", "x0", "data", "lower", "upper"), names(model))], seed = seed))
}

# The draws of what the reference has.
reported <- function(fit, model) {
  draws <- as.matrix(fit)
  if (is.null(model$reference)) return(draws)
  cbind(draws, if (!is.null(model$derived)) model$derived(draws, model$data))[, model$reference$names]
}

with_mean <- function(table, columns) {
  last <- replace(table[1, ], TRUE, "")
  last[[1]] <- "geometric mean"
  last[columns] <- lapply(table[columns], function(ratios) figure(exp(mean(log(ratios)))))
  table[] <- lapply(table, function(column) if (is.numeric(column)) figure(column) else column)
  rbind(table, last)
}

models <- c(early_models, later_models)
models <- c(Map(with_inputs, models, names(models)), list(pima = c(pima_model, name = "Pima, logistic")))
runs <- lapply(models, function(model) timed(function() run_nuts(model, 1), budget = 1, most = 3))

publish("posteriordb", table_of(function(model, run, early) {
  fit <- run$value
  point <- as.matrix(fit)[1, , drop = FALSE]
  compiled <- any(startsWith(capture.output(suppressWarnings(print(fit))), "Compiled"))
  compiling <- if (compiled) timed(function() {
    quantmc:::program_values(quantmc:::compile_callback(attr(fit, "quantmc")$spec$target), point)
  }, most = 5)
  draws <- reported(fit, model)
  errors <- sqrt(apply(draws, 2, posterior::mcse_mean)^2 + model$reference$mcse_mean^2)
  z <- (colMeans(draws) - model$reference$mean_value) / errors
  row_of(
    model = model$name, early = if (early) "yes" else "no", parameters = ncol(point),
    compiled = if (compiled) "yes" else "no", "compiling, ms" = if (compiled) figure(1000 * compiling$seconds) else "",
    "nuts(), s" = run$seconds, "largest z" = if (length(z) > 0) sprintf("%.1f", max(abs(z))) else "",
    ESS = smallest_ess(cbind(as.matrix(fit), draws)), divergences = sum(divergences(fit))
  )
}, models, runs, names(models) %in% names(early_models)))

# The model as one would write it for metrop(): a function of one vector, which tests the bounds, unpacks the blocks and
# goes on with the target's own body. The data are its globals.
of_one_vector <- function(model) {
  blocks <- names(model$x0)
  places <- split(seq_along(unlist(model$x0)), factor(rep(blocks, lengths(model$x0)), blocks))
  unpack <- Map(function(block, at) bquote(.(as.name(block)) <- par[.(at)]), blocks, places)
  beyond <- function(bounds, sign) {
    Map(function(block, bound) {
      test <- call(sign, as.name(block), bound)
      if (length(places[[block]]) > 1) call("any", test) else test
    }, names(bounds), unname(bounds))
  }
  tests <- c(beyond(model$lower, "<="), beyond(model$upper, ">="))
  guard <- if (length(tests) > 0) bquote(if (.(Reduce(function(a, b) call("||", a, b), tests))) return(-Inf))
  code <- as.call(c(as.name("{"), unname(unpack), guard, body(model$target)))
  compiler::cmpfun(as.function(c(formals(function(par) NULL), code), list2env(model$data, parent = globalenv())))
}

if (requireNamespace("mcmc", quietly = TRUE)) {
  publish("posteriordb-metrop", with_mean(table_of(function(model, run) {
    target <- of_one_vector(model)
    draws <- unname(as.matrix(run$value))
    start <- draws[nrow(draws), ]
    step <- 2.38^2 / ncol(draws) * cov(draws)
    ours <- function(n) n / timed(function() rw_metropolis(target, step, start, n, seed = 1), 1, 5)$seconds
    # metrop() begins by collecting garbage, which would swamp a short run. Its own clock leaves that out.
    peer <- function(n) n / max(mcmc::metrop(target, start, n, scale = t(chol(step)))$time[["elapsed"]], 0.001)
    short <- ours(1e4)
    theirs <- peer(min(1e5, ceiling(1.5 * peer(200))))
    long <- ours(1e5)
    row_of(
      model = model$name, "our steps/s" = long, "metrop's steps/s" = theirs, ratio = long / theirs,
      "ratio at 10,000 steps" = short / theirs
    )
  }, models, runs), c("ratio", "ratio at 10,000 steps")))
}

stan_model_of <- function(name) {
  cache <- Sys.getenv("QUANTMC_STAN_CACHE", tools::R_user_dir("quantmc", "cache"))
  file <- file.path(cache, paste0(name, "-", packageVersion("rstan"), ".rds"))
  if (file.exists(file)) return(readRDS(file))
  code <- paste(readLines(file.path(root, "models/stan", paste0(name, ".stan")), warn = FALSE), collapse = "\n")
  # Our functions generate no quantities, so Stan is spared them too.
  code <- sub("generated quantities.*", "", code)
  # An older Stan has `real y[N]` for `array[N] real y`.
  if (packageVersion("rstan") < "2.26") {
    code <- gsub("array\\[([^]]*)\\] +(\\w+(<[^>]*>)?(\\[[^]]*\\])?) +(\\w+)", "\\2 \\5[\\1]", code)
  }
  # Debian's BH package leaves Boost's headers to the system.
  if (!nzchar(system.file("include", "boost", package = "BH"))) rstan::rstan_options(boost_lib = "/usr/include")
  compiled <- rstan::stan_model(model_code = code, model_name = name)
  dir.create(cache, showWarnings = FALSE, recursive = TRUE)
  saveRDS(compiled, file)
  compiled
}

if (requireNamespace("rstan", quietly = TRUE)) {
  raced <- c("eight_schools_noncentered", "garch11", "arK", "low_dim_gauss_mix", "kidscore_momiq", "hmm_example")
  publish("posteriordb-stan", with_mean(table_of(function(model) {
    stan <- stan_model_of(model$name)
    rates <- vapply(1:3, function(seed) {
      ours <- timed(function() run_nuts(model, seed), budget = 1, most = 3)
      peer <- suppressWarnings(
        rstan::sampling(stan, model$stan_data, chains = 1, warmup = 1000, iter = 5000, seed = seed, refresh = 0)
      )
      ess <- c(smallest_ess(reported(ours$value, model)), smallest_ess(as.matrix(peer)[, model$reference$names]))
      c(ess, ess / c(ours$seconds, sum(rstan::get_elapsed_time(peer))))
    }, numeric(4))
    middle <- apply(rates, 1, median)
    row_of(
      model = model$name, "our ESS" = middle[1], "Stan's ESS" = middle[2], "our ESS/s" = middle[3],
      "Stan's ESS/s" = middle[4], ratio = middle[3] / middle[4]
    )
  }, Filter(function(model) model$name %in% raced, models)), "ratio"))
}
