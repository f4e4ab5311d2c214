# Seeds, and borrowing R's generator without disturbing it.

check_seed <- function(seed) {
  if (!is.null(seed)) return(check_count(seed, "seed", least = -2^53, most = 2^53))
  sum(floor(runif(2) * 2^26) * c(1, 2^26))
}

# Evaluates `code` on another stream, given as a saved .Random.seed or as a seed and a stream number.
with_stream <- function(code, seed = NULL, stream = 0, state = NULL) {
  force(seed)
  saved <- stream_state()
  kind <- RNGkind()
  on.exit(if (is.null(saved)) forget_stream(kind) else set_stream(saved))
  if (is.null(state)) {
    seed_with("Mersenne-Twister", (seed %% 2147483647 + 104729 * stream) %% 2147483647)
  } else {
    set_stream(state)
  }
  code
}

# Seeds a uniform generator, with R's defaults for all the others, however many this R has.
seed_with <- function(kind, seed) {
  others <- grep("[.]kind$", names(formals(set.seed)), value = TRUE)
  do.call(set.seed, c(list(seed, kind), setNames(rep(list("default"), length(others)), others)))
}

# The code that starts .Random.seed when Rust seeds a callback. It names every generator, so R must supply it.
short_state_code <- function() {
  with_stream(seed = 1, {
    seed_with("L'Ecuyer-CMRG", 1)
    as.double(stream_state()[1])
  })
}

# As the `seed` of simulate(): NULL draws from R's stream, and a number leaves it untouched.
with_optional_seed <- function(code, seed) {
  if (is.null(seed)) code else with_stream(code, check_seed(seed))
}

stream_state <- function() get0(".Random.seed", globalenv(), inherits = FALSE)

set_stream <- function(state) assign(".Random.seed", state, envir = globalenv())

forget_stream <- function(kind) {
  suppressWarnings(do.call(RNGkind, as.list(kind)))
  rm(".Random.seed", envir = globalenv())
}
