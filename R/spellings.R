# Levels of a text column that may be no category of their own: blanks, a row of totals, and second spellings.

warn_of_levels <- function(x, name) {
  warn_if_blank(x, name)
  warn_if_misspelt(x, name)
}

# Text without accents, however encoded, and with each character in its usual form.
plain_letters <- function(text) {
  wide <- which(nchar(text, "bytes") > nchar(text, "chars"))
  text[wide] <- vapply(text[wide], function(one) {
    code <- utf8ToInt(one)
    # Combining accents, and marks of no width.
    code <- code[!code %in% c(0x300:0x36f, 0x64b:0x655, 0xad, 0x200b:0x200f, 0xfeff)]
    base <- base_letters[as.character(code)]
    intToUtf8(as.integer(ifelse(is.na(base), code, base)))
  }, "")
  text
}

# Text without odd spacing, or punctuation at either end. Signs stay, so that the grades A, A+ and A- remain three.
plain_spelling <- function(text) gsub("^[ .,;:'\"]+|[ .,;:'\"]+$", "", gsub("[[:space:]_]+", " ", text))

# By code point: accented Latin letters, Arabic letters with a Persian twin, the full-width forms of East Asian
# keyboards, and a word processor's spaces, dashes and apostrophes.
base_letters <- local({
  latin <- utf8ToInt(paste0(
    "AAAAAA-CEEEEIIII-NOOOOO--UUUUY--aaaaaa-ceeeeiiii-nooooo--uuuuy-yAaAaAaCcCcCcCcDd--EeEeEeEeEeGgGg",
    "GgGgHh--IiIiIiIiI---JjKk-LlLlLl----NnNnNn---OoOoOo--RrRrRrSsSsSsSsTtTt--UuUuUuUuUuUuWwYyYZzZzZz-"
  ))
  twins <- function(codes, bases) setNames(rep_len(bases, length(codes)), codes)
  c(
    twins(seq(0xc0, length.out = length(latin)), latin)[latin != utf8ToInt("-")],
    twins(c(0x64a, 0x649, 0x643, 0x622, 0x623), c(0x6cc, 0x6cc, 0x6a9, 0x627, 0x627)),
    twins(0xff01:0xff5e, 0x21:0x7e), twins(c(0xa0, 0x2000:0x200a, 0x202f, 0x3000), 0x20),
    twins(c(0x2010:0x2014, 0x2212), 0x2d), twins(0x2018:0x2019, 0x27)
  )
})

# read.csv() leaves an empty cell of text as "", which sorts first and so becomes the baseline. A spreadsheet's last
# row of totals has such a cell, or the word itself.
warn_if_blank <- function(x, name) {
  text <- distinct_text(x)
  plain <- plain_letters(text)
  codes <- function() if (is.factor(x)) as.integer(x) else match(x, unique(as.vector(x)))
  blank <- grep("^[[:space:]]*$", plain)
  if (length(blank) > 0) {
    rows <- which(codes() %in% blank)
    return(warn(
      "text", "`", name, "` has blank labels (", show_values(text[blank[1]]), ") in ",
      if (identical(rows, length(x))) "the last row" else counted(length(rows), "row"), ", fitted as a category of ",
      "their own. Make them NA if they are missing, and remove any row of totals."
    ))
  }
  total <- grep("^ *(grand )?totals?:? *$", plain, ignore.case = TRUE)
  if (length(total) > 0 && identical(which(codes() %in% total), length(x))) {
    warn("text", "`", name, "` is ", show_values(text[total]), " in the last row alone. If that row sums the others, ",
         "remove it.")
  }
}

# Its cut-offs are round choices.
warn_if_misspelt <- function(x, name) {
  text <- distinct_text(x)
  if (length(text) > 5000) return(invisible())
  usual <- plain_letters(text)
  plain <- plain_spelling(usual)
  # Numbers keep their points, and short codes their case: the genotypes AA, Aa and aa are three.
  plain <- ifelse(grepl("[0-9]", plain) & !grepl("[[:alpha:]]", plain), trimws(usual), plain)
  folded <- tolower(plain)
  if (!anyDuplicated(folded)) return(invisible())
  counts <- tabulate(if (is.factor(x)) x else match(x, unique(x)), length(text))
  largest <- ave(counts, folded, FUN = max)
  for (k in which(duplicated(folded))) {
    first <- match(folded[k], folded)
    if (plain[k] == plain[first] || nchar(plain[k]) > 2 || min(counts[c(first, k)]) <= 0.05 * largest[k]) {
      pair <- text[c(first, k)]
      shown <- encodeString(pair, quote = "\"")
      if (plain[k] == plain[first] && anyNA(iconv(pair, "UTF-8", "ASCII"))) {
        shown <- paste0(shown, " (", iconv(pair, "UTF-8", "ASCII", sub = "Unicode"), ")")
      }
      return(warn(
        "text", "`", name, "` has the levels ", shown[1], " and ", shown[2], ", which look like two spellings of one. ",
        "Each is fitted as a category of its own: correct the data unless that is meant."
      ))
    }
  }
}
