# Checks on columns of data, with the faults that read.csv() leaves.

# Whether each text could be meant as a number, with any decimal mark, grouping or unit sign.
looks_numeric <- function(text) {
  !is.na(suppressWarnings(as.numeric(gsub("[[:space:],%$']", "", text, useBytes = TRUE))))
}

# The value most likely to have made a column text.
offending_value <- function(text) {
  text <- text[!is.na(text)]
  unreadable <- text[is.na(suppressWarnings(as.numeric(text)))]
  show_values(c(unreadable, grep("[[:space:]]", text, value = TRUE, useBytes = TRUE), text)[1])
}

is_text <- function(x) is.character(x) || is.factor(x)

is_categorical <- function(x) is_text(x) || is.logical(x)

distinct_text <- function(x) valid_text(if (is.factor(x)) levels(x) else unique(as.vector(x)))

valid_text <- function(x) iconv(enc2utf8(x), "UTF-8", "UTF-8", sub = "byte")

has_integer64 <- function(x) {
  inherits(x, "integer64") || is.list(x) && any(vapply(unclass(x), inherits, NA, "integer64"))
}

# An integer64, as fread() and databases give, keeps its bits in a double that means something else.
# This reads them, in a vector or the columns of a table, whether or not bit64 is installed.
plain_numbers <- function(x) {
  if (!has_integer64(x)) return(x)
  if (is.list(x)) return(`attributes<-`(lapply(unclass(x), plain_numbers), attributes(x)))
  bits <- writeBin(as.vector(unclass(x)), raw(), endian = "little")
  words <- matrix(readBin(bits, "integer", 4 * length(bits), size = 2, signed = FALSE, endian = "little"), 4)
  top <- words[4, ] - 65536 * (words[4, ] >= 32768)
  values <- (top * 65536 + words[3, ]) * 2^32 + (words[2, ] * 65536 + words[1, ])
  values[top == -32768 & colSums(words) == 32768] <- NA
  `attributes<-`(values, attributes(unclass(x)))
}

refuse_text <- function(x, name, hint = NULL) {
  abort(
    "`", name, "` must be numeric, but holds text such as ", offending_value(distinct_text(x)), ". ",
    hint %||% "Convert it, or read the file again with `dec` and `na.strings` set."
  )
}

# Warns of a predictor that will be taken as categories though it seems to hold numbers. A factor
# is suspect only if it has many levels, of which some do not read as numbers. The cut-offs are round choices.
warn_if_numbers_as_text <- function(x, name) {
  if (!is_text(x) || is.ordered(x) || grepl("^(as\\.)?(factor|character)\\(", name)) return(invisible())
  text <- distinct_text(x)
  deliberate <- is.factor(x) && (length(text) < 6 || all(grepl("^-?[0-9.]+$", text)))
  if (!deliberate && mean(looks_numeric(text)) > 0.5) {
    warn(
      "text", "`", name, "` looks like numbers read as text (see ", offending_value(text), "), and is taken as ",
      length(text), " categories. Convert it to numbers, or wrap it in factor() if that is meant."
    )
  }
}

# Refuses values that are missing, infinite or of a size that cannot be squared.
check_finite <- function(x, name, rows = seq_len(NROW(x))) {
  x <- unclass(x)
  size <- max(-min(x), max(x))
  if (!is.finite(size)) {
    first <- which(!is.finite(x))[1]
    abort(
      "`", name, "` is ", x[first], " in row ", rows[(first - 1) %% NROW(x) + 1],
      ". Remove or replace the values that are missing or infinite."
    )
  }
  if (size > largest_magnitude || size > 0 && size < 1 / largest_magnitude) {
    abort("`", name, "` has values of size ", format(size, digits = 3), ": change its units.")
  }
}

# Complete numeric data, from a vector, matrix or data frame, as a matrix.
check_table <- function(x, name, columns = NULL) {
  x <- plain_numbers(x)
  if (is.data.frame(x)) {
    for (j in which(vapply(x, is_text, NA))) refuse_text(x[[j]], paste0(name, "$", names(x)[j]))
    x <- as.matrix(x)
  }
  if (is_text(x)) refuse_text(x, name)
  if (!is.numeric(x) || length(x) == 0 || length(dim(x)) > 2) refuse(name, "numeric data with some rows", x)
  if (!is.null(columns) && NCOL(x) != columns) {
    abort("`", name, "` has ", counted(NCOL(x), "column"), ", but must have ", columns, ": pick one.")
  }
  check_finite(x, name)
  matrix(as.double(x), NROW(x))
}
