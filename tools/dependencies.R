# Installs whichever of the named R packages are missing: from Debian where apt is there, and
# otherwise from the user's CRAN mirror. The word "suggested" stands for all those in DESCRIPTION.

wanted <- commandArgs(trailingOnly = TRUE)
if ("suggested" %in% wanted) {
  fields <- read.dcf("DESCRIPTION", c("Imports", "Suggests"))
  wanted <- c(setdiff(wanted, "suggested"), sub("\\s*\\(.*", "", trimws(unlist(strsplit(fields, ",")))))
}
absent <- function() wanted[!nzchar(vapply(wanted, function(name) system.file(package = name), ""))]

if (length(absent()) > 0 && nzchar(Sys.which("apt-get"))) {
  system2("sh", c("tools/apt-install.sh", paste0("r-cran-", tolower(absent()))))
}
if (length(absent()) > 0) {
  mirror <- getOption("repos")
  mirror[mirror == "@CRAN@"] <- "https://cloud.r-project.org"
  install.packages(absent(), repos = mirror)
}
if (length(absent()) > 0) stop("These R packages could not be installed: ", toString(absent()), call. = FALSE)
