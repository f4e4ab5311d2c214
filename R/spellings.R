# Levels of a text column that are one category typed in two ways.

# Text without the differences that typing makes: accents, however encoded, spacing, and punctuation
# at either end. Signs stay, so that the grades A, A+ and A- remain three.
plain_spelling <- function(text) {
  codes <- lapply(text, function(one) {
    code <- utf8ToInt(one)
    # Combining accents, and marks of no width.
    code <- code[!code %in% c(0x300:0x36f, 0x64b:0x655, 0xad, 0x200b:0x200f, 0xfeff)]
    base <- base_letters[as.character(code)]
    ifelse(is.na(base), code, base)
  })
  text <- vapply(codes, function(code) intToUtf8(as.integer(code)), "")
  gsub("^[ .,;:'\"]+|[ .,;:'\"]+$", "", gsub("[[:space:]_]+", " ", text))
}

# By code point: accented Latin letters, the no-break space, and Arabic letters with a Persian twin.
base_letters <- local({
  latin <- utf8ToInt(paste0(
    "AAAAAA-CEEEEIIII-NOOOOO--UUUUY--aaaaaa-ceeeeiiii-nooooo--uuuuy-yAaAaAaCcCcCcCcDd--EeEeEeEeEeGgGg",
    "GgGgHh--IiIiIiIiI---JjKk-LlLlLl----NnNnNn---OoOoOo--RrRrRrSsSsSsSsTtTt--UuUuUuUuUuUuWwYyYZzZzZz-"
  ))
  codes <- c(seq(0xc0, length.out = length(latin)), 0xa0, 0x64a, 0x649, 0x643, 0x622, 0x623)
  bases <- c(latin, 0x20, 0x6cc, 0x6cc, 0x6a9, 0x627, 0x627)
  setNames(bases, codes)[bases != utf8ToInt("-")]
})

warn_if_misspelt <- function(x, name) {
  text <- distinct_text(x)
  if (length(text) > 5000) return(invisible())
  plain <- plain_spelling(text)
  # Numbers keep their points, and short codes their case: the genotypes AA, Aa and aa are three.
  plain <- ifelse(grepl("[0-9]", plain) & !grepl("[[:alpha:]]", plain), trimws(text), plain)
  counts <- tabulate(if (is.factor(x)) x else match(x, unique(x)), length(text))
  folded <- tolower(plain)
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
