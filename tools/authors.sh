#!/bin/sh
# Prints inst/AUTHORS: the credits for the Rust crates that a release tarball carries.
set -eu

echo "The release tarball includes these Rust crates. Each keeps its own licence and copyright."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cargo vendor --quiet --locked --versioned-dirs --manifest-path src/rust/Cargo.toml "$scratch" >/dev/null
for manifest in $(LC_ALL=C ls "$scratch"/*/Cargo.toml); do
  authors=$(awk '/^authors = /, /\]$/' "$manifest" | sed 's/ *<[^>]*>//g' | grep -o '"[^"]*"' | tr -d '"' | paste -sd, -)
  home=$(sed -n 's/^repository = "\(.*\)"/\1/p' "$manifest")
  printf '\n%s (%s)\n  %s\n' "$(basename "$(dirname "$manifest")")" \
    "$(sed -n 's/^license = "\(.*\)"/\1/p' "$manifest")" "$(echo "${authors:-The contributors to $home}" | sed 's/,/, /g')"
done
