# A prior as Rust takes it, for one quantile.

# `shape` describes the design (see design_shape()), and `response` holds the response's `family`,
# `centre`, `range` and `sd`. Returns the normal part as `prior`, and any `shrinkage`.
# A fixed penalty needs the `scale` by which the unweighted check loss is divided.
prior_spec <- function(prior, shape, response, tau, scale = 1) {
  if (!is.null(shape$smooths)) return(prior_beside_smooths(prior, shape, response, tau))
  p <- length(shape$names)
  if (identical(prior$kind, "normal")) {
    sd <- one_each(prior$sd, "sd", shape$names)
    mean <- one_each(prior$mean, "mean", shape$names)
    return(list(prior = normal_rows(mean, sd)))
  }
  if (is.null(prior) && response$family == "continuous") return(list(prior = normal_rows(numeric(p), Inf)))
  binary <- lacks_scale(response$family)
  unit <- if (binary) ald_sd(tau) else response$sd
  # The weak default: independent normals on the coefficients of standardised predictors.
  to_standard <- diag(shape$sd, p)
  if (shape$intercept) to_standard[1, ] <- c(1, shape$mean[-1])
  width <- if (binary) 5 * unit else 10 * response$range
  target <- c(shape$intercept * response$centre, numeric(p - 1))
  rows <- if (is.null(prior)) seq_len(p) else seq_len(shape$intercept && response$family != "continuous")
  normal <- list(root = to_standard[rows, , drop = FALSE] / width, target = target[rows] / width)
  if (is.null(prior)) return(list(prior = normal))
  frame <- list(centre = target, factor = unit * backsolve(to_standard, diag(p)))
  list(prior = normal, shrinkage = c(frame, shrinkage_spec(prior, shape, unit, scale)))
}

ald_sd <- function(tau) sqrt(1 - 2 * tau + 2 * tau^2) / (tau * (1 - tau))

# Independent normals as the rows of a least-squares problem.
normal_rows <- function(mean, sd) {
  rows <- which(is.finite(rep_len(sd, length(mean))))
  list(root = diag(1 / sd, length(mean))[rows, , drop = FALSE], target = (mean / sd)[rows])
}

shrinkage_spec <- function(prior, shape, unit, scale) {
  if (is_horseshoe(prior)) return(horseshoe_spec(prior, shape))
  columns <- which(shape$assign > 0)
  if (length(columns) == 0) abort("A ", prior$label, " `prior` needs a predictor to act on.")
  if (!is.null(prior$lambda)) return(penalty_spec(prior$lambda, shape, unit, scale))
  if (prior$kind == "lasso") {
    return(list(kind = "lasso", columns = as.double(columns), adaptive = prior$adaptive, shape = 1, rate = 0.1))
  }
  plain <- function(labels) gsub("`", "", labels)
  kept <- if (length(prior$keep) > 0) {
    check_selection(plain(prior$keep), "keep", c(plain(shape$terms), "(Intercept)"))
  }
  log_odds <- qlogis(one_each(prior$inclusion %||% default_inclusion(shape), "inclusion", shape$terms))
  group <- function(k) list(columns = as.double(which(shape$assign == k)), log_odds = log_odds[k])
  slab <- if (!is.null(prior$slab_sd)) one_each(prior$slab_sd, "slab_sd", shape$names[columns])
  precisions <- if (is.null(slab)) 1 else (unit / (slab * shape$sd[columns]))^2
  list(
    kind = "spike_slab", groups = lapply(setdiff(shape$assign, c(0, kept)), group),
    precisions = replace(numeric(length(shape$names)), columns, precisions)
  )
}

# With even odds on very many terms, models that pass through every row would outnumber the real one.
default_inclusion <- function(shape) min(0.5, shape$rows / (4 * sum(shape$assign > 0)))

penalty_spec <- function(lambda, shape, unit, scale) {
  if (length(scale) == 0) {
    abort("A fixed `lambda` needs a fixed scale: give `sigma`, or data and a `likelihood` that can be calibrated.")
  }
  lambda <- if (length(lambda) == 1) lambda * (shape$assign > 0) else one_each(lambda, "lambda", shape$names)
  if (any(lambda[shape$assign == 0] > 0)) refuse("lambda", "0 for the intercept, which is never shrunk", lambda)
  columns <- which(lambda > 0)
  list(kind = "lasso", columns = as.double(columns), rates = (lambda * unit / (2 * scale * shape$sd))[columns])
}

# Whether the rows are so many that a `shrinkage` prior moves the coefficients by only a few standard deviations. Its
# sampler then needs no latent variables. `fit` is the least squares of the rows that are sampled.
suits_screen <- function(spec, shrinkage, own, fit, family) {
  p <- ncol(spec$x)
  many <- nrow(spec$x) >= 1000 && rows_beyond(nrow(spec$x), own$tau) >= 10 * p
  if (is.null(shrinkage) || !many || spec$method != "auto" || !is.null(spec$left) || is.null(fit$coefficients)) {
    return(FALSE)
  }
  root <- (spec$rescaled %||% spec)$root[seq_len(p), seq_len(p)] %*% shrinkage$factor
  sd <- (own[["scale"]] %||% own$spread) * sqrt(rowSums(backsolve(root, diag(p))^2) / (own$tau * (1 - own$tau)))
  size <- if (family == "binary") 1 else abs(backsolve(shrinkage$factor, fit$coefficients - shrinkage$centre))
  pull <- c(shrinkage[["rates"]] * sd[shrinkage[["columns"]]], shrinkage[["precisions"]] * size * sd)
  sum(pull^2) < 25
}

# A value for each of `names`, from one for all or one each, in order or by name.
one_each <- function(values, name, names) {
  if (length(values) == 1 && is.null(names(values))) return(rep(values, length(names)))
  if (length(values) != length(names) || !is.null(names(values)) && !setequal(names(values), names)) {
    refuse(name, paste("one unnamed number, or one for each of", listing(names)), values)
  }
  unname(if (is.null(names(values))) values else values[names])
}

# The columns of a design, with the means and spreads that standardise them. With no intercept
# nothing can be centred, and the spread is about zero.
design_shape <- function(design, x, weights, standardise) {
  shape <- list(
    names = make.unique(colnames(x)), assign = design$assign, terms = labels(design$terms),
    intercept = attr(design$terms, "intercept") == 1, smooths = design$smooths, rows = nrow(x)
  )
  if (!standardise) return(shape)
  describe_column <- function(j) {
    column <- x[, j]
    mean <- if (shape$intercept) mean(weights * column) else 0
    sd <- sqrt(mean(weights * (column - mean)^2))
    c(mean, if (sd > 1e-12 * abs(mean)) sd else if (mean != 0) abs(mean) else 1)
  }
  found <- vapply(seq_len(ncol(x)), describe_column, c(0, 0))
  c(shape, list(mean = found[1, ], sd = found[2, ]))
}
