# One line of progress for a whole call, which stays hidden for its first second. Long work only has to tick().

# While a call is watched: whether its progress is `wanted`, when it `began`, when the line is next `due`, its `width`
# on the screen, the `stage` that it names, and any `step` whose length is known.
watch <- list2env(list(clock = function() proc.time()[["elapsed"]], width = 0))

# Watches until `caller` returns. A call within another decides for itself, but takes over the other's clock.
local_progress <- function(wanted, stage, caller) {
  outer <- list(wanted = watch$wanted, stage = watch$stage, step = watch$step)
  do.call(on.exit, list(as.call(list(end_progress, outer)), add = TRUE), envir = caller)
  if (is.null(outer$wanted)) list2env(list(began = watch$clock(), due = 1), watch)
  if (!wanted) draw_progress("")
  list2env(list(wanted = wanted, stage = stage, step = NULL), watch)
  wanted
}

end_progress <- function(outer) {
  list2env(outer, watch)
  if (!isTRUE(outer$wanted)) draw_progress("")
}

# Whether progress is wanted. A call with no `progress` argument is watched from the first time that this is asked,
# until the outermost function of this package returns.
is_watched <- function() {
  if (!is.null(watch$wanted)) return(watch$wanted)
  if (!isTRUE(getOption("quantmc.progress", interactive()))) return(FALSE)
  own <- function(k) identical(environment(sys.function(k)), environment(is_watched))
  local_progress(TRUE, "Working", sys.frame(Position(own, seq_len(sys.nframe()))))
}

# Shows that the call is alive, at most four times a second.
tick <- function() {
  if (!is_watched()) return(invisible())
  now <- watch$clock()
  if (now - watch$began < watch$due) return(invisible())
  watch$due <- now - watch$began + 0.25
  step <- watch$step
  # Half a second is a round choice for how long a step must have run for its pace to show.
  if (is.null(step) || step$share == 0 || now - step$began < 0.5) {
    return(draw_progress(paste0(watch$stage, ", ", duration(floor(now - watch$began)), " so far")))
  }
  left <- duration((now - step$began) * (1 - step$share) / step$share)
  bar <- strrep("=", round(30 * step$share))
  draw_progress(sprintf("%s [%-30s] %3.0f%% %s left", step$stage, bar, 100 * step$share, left))
}

# A function of how much is `done`, for a step of this `total` length that lasts until `caller` returns. A step within
# another only ticks. Its pace leaves out the time before anything was done.
local_step <- function(total, stage = watch$stage, caller = parent.frame()) {
  if (!is_watched() || !is.null(watch$step)) return(function(done) tick())
  do.call(on.exit, list(call("assign", "step", NULL, watch), add = TRUE), envir = caller)
  watch$step <- list(stage = stage, share = 0, began = watch$clock())
  function(done) {
    if (done == 0) watch$step$began <- watch$clock() else watch$step$share <- min(done / total, 1)
    tick()
  }
}

# As lapply(), as a step.
in_steps <- function(x, f) {
  report <- local_step(length(x))
  lapply(seq_along(x), function(k) {
    report(k - 1)
    f(x[[k]])
  })
}

# Writes over the line. Empty `text` clears it.
draw_progress <- function(text) {
  if (watch$width == 0 && !nzchar(text)) return(invisible())
  padded <- formatC(text, width = -watch$width)
  watch$width <- nchar(text)
  message("\r", padded, if (!nzchar(text)) "\r", appendLF = FALSE)
}

duration <- function(seconds) {
  units <- c(s = 1, min = 60, h = 3600, days = 86400)
  unit <- units[max(1, which(seconds >= 2 * units))]
  paste(format(ceiling(seconds / unit[[1]]), digits = 3), names(unit))
}
