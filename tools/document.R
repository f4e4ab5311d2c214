# Rewrites man/ and NAMESPACE from the roxygen comments. The sources are read without compiling.

read_sources <- function(path) {
  sources <- new.env()
  for (file in list.files(file.path(path, "R"), full.names = TRUE)) sys.source(file, sources)
  methods::setPackageName("quantmc", sources)
  sources
}
library(coda)
roxygen2::roxygenise(load_code = read_sources)
