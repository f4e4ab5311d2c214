# The build script, run on stand-ins for R, cargo and rustc.

script <- Filter(file.exists, test_path("../..", c(".", "00_pkg_src/quantmc"), "tools/build-rust.sh"))

stand_in <- function(path, ...) {
  dir.create(dirname(path), recursive = TRUE, showWarnings = FALSE)
  writeLines(c("#!/bin/sh", ...), path)
  Sys.chmod(path, "755")
}

rust <- function(version = "1.85.0", host = "x86_64-unknown-linux-gnu", targets = NULL, builds = TRUE) {
  function(folder) {
    for (target in targets) dir.create(file.path(folder, "lib", target), recursive = TRUE)
    stand_in(
      file.path(folder, "rustc"),
      sprintf("[ \"$1\" != --print ] || { printf '%%s\\r\\n' \"%s/lib/$4\"; exit; }", folder),
      sprintf("printf 'release: %s\\r\\nhost: %s\\r\\n'", version, host)
    )
    stand_in(
      file.path(folder, "cargo"), "[ \"$1\" = build ] || exit 0", if (!builds) "exit 101", "target=none folder=",
      "while [ $# -gt 0 ]; do case $1 in --target) target=$2 folder=$2;; --target-dir) out=$2;; esac; shift; done",
      "mkdir -p \"$out/$folder/release\"", sprintf("echo %s $target >\"$out/$folder/release/libquantmc.a\"", version)
    )
  }
}

# The version and target that built the library, or else what the script printed. `...` puts a Rust in each place.
build <- function(platform, ...) {
  skip_on_os("windows")
  skip_if(length(script) == 0, "The sources are not here")
  root <- file.path(tempfile(), "A Student")
  at <- function(...) file.path(root, ...)
  places <- c(first = "first", second = "second", home = "Documents/.cargo/bin", profile = ".cargo/bin",
              cargo_home = "cargo/bin")
  Map(function(install, place) install(at(places[[place]])), list(...), names(list(...)))
  stand_in(at("R/bin/Rscript"), paste("printf", platform))
  stand_in(at("tools/ar"), ": >\"$2\"")
  file.symlink(Sys.which(c("tr", "sed", "cut", "dirname", "mkdir", "rm", "cp")), at("tools"))
  variables <- c(PATH = paste(at(c("first", "second", "tools")), collapse = ":"), R_HOME = at("R"), R_ARCH_BIN = "",
                 HOME = at("Documents"), USERPROFILE = root, CARGO_HOME = at("cargo"), QUANTMC_TARGET_DIR = "")
  command <- c("cd", shQuote(root), "&&", paste0(names(variables), "=", shQuote(variables)), "/bin/sh",
               shQuote(normalizePath(script[1])), "2>&1")
  output <- suppressWarnings(system(paste(command, collapse = " "), intern = TRUE))
  if (is.null(attr(output, "status"))) readLines(at("libquantmc.a")) else paste(output, collapse = "\n")
}

linux <- "x86_64-pc-linux-gnu"
windows <- "x86_64-w64-mingw32"
msvc <- "x86_64-pc-windows-msvc"

test_that("the Rust target follows R's platform, and a missing one is named with its command", {
  cases <- rbind(
    c(windows, msvc, "x86_64-pc-windows-gnu"),
    c("aarch64-w64-mingw32", "aarch64-pc-windows-msvc", "aarch64-pc-windows-gnullvm"),
    c(windows, "aarch64-pc-windows-msvc", "x86_64-pc-windows-gnu"),
    c("x86_64-apple-darwin20", "aarch64-apple-darwin", "x86_64-apple-darwin"),
    c("aarch64-apple-darwin20", "x86_64-apple-darwin", "aarch64-apple-darwin"),
    c("aarch64-unknown-linux-gnu", "x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu")
  )
  for (case in asplit(cases, 1)) {
    expect_identical(build(case[1], first = rust(host = case[2], targets = case[3])), paste("1.85.0", case[3]))
    expect_match(build(case[1], first = rust(host = case[2])), paste0("rustup target add ", case[3], "$"))
  }
})

test_that("a Rust whose host suits R needs no target", {
  hosts <- c("x86_64-pc-windows-gnu", "aarch64-apple-darwin", "x86_64-unknown-linux-gnu", "x86_64-alpine-linux-musl")
  platforms <- c(windows, "aarch64-apple-darwin23.4.0", linux, "x86_64-pc-linux-musl")
  for (k in seq_along(hosts)) expect_identical(build(platforms[k], first = rust(host = hosts[k])), "1.85.0 none")
})

test_that("cargo is found off the PATH, and one that will do beats an earlier one that will not", {
  old <- rust("1.63.0")
  expect_identical(build(linux, profile = rust()), "1.85.0 none")
  expect_identical(build(linux, first = old, home = rust("1.100.0")), "1.100.0 none")
  expect_identical(build(linux, first = old, cargo_home = rust("1.90.0-nightly")), "1.90.0-nightly none")
  expect_identical(build(linux, first = old, second = rust("1.86.0"), home = rust("1.90.0")), "1.86.0 none")
  expect_identical(
    build(windows, first = rust(host = msvc), profile = rust("1.90.0", "x86_64-pc-windows-gnu")), "1.90.0 none"
  )
})

test_that("no Rust, an old one and a missing linker are each explained", {
  expect_match(build(linux), "found none.*rustup.rs")
  expect_match(build(linux, first = rust("1.84.1")), "found 1.84.1.*rustup update")
  broken <- rust(host = msvc, targets = "x86_64-pc-windows-gnu", builds = FALSE)
  expect_match(build(windows, first = broken), "rustup default stable-x86_64-pc-windows-gnu")
})
