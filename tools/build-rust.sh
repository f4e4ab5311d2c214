#!/bin/sh
# Builds src/libquantmc.a. R runs this from src/, with a Rust target as the argument on Windows.
# With --check it only makes sure that Rust is there.
set -eu

# RStudio does not read the shell profile in which rustup sets the path.
PATH="$PATH:${HOME:-}/.cargo/bin"
if ! command -v cargo >/dev/null || ! version=$(rustc --version); then
  echo "quantmc needs Rust 1.85 or later, and found none." >&2
  echo "Install it from https://rustup.rs, restart R or the shell, and try again." >&2
  exit 1
fi
if [ "$(echo "$version" | cut -d. -f2)" -lt 85 ]; then
  echo "quantmc needs Rust 1.85 or later, and found $version. Run: rustup update" >&2
  exit 1
fi
[ "${1:-}" != --check ] || exit 0
echo "Using $(cargo --version)"
echo "Using $version"

scratch="$PWD/.cargo"
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$scratch"
# Developers keep their build cache by naming a folder of their own.
output="${QUANTMC_TARGET_DIR:-$scratch/target}"
target="${1:-}"
set -- --release --lib --locked -j 2 --manifest-path rust/Cargo.toml --target-dir "$output"

# A release tarball carries its crates: no network, and nothing written to the home folder.
if [ -f rust/vendor.tar.xz ]; then
  tar -xJf rust/vendor.tar.xz -C .cargo
  printf '[source.crates-io]\nreplace-with = "vendored"\n[source.vendored]\ndirectory = ".cargo/vendor"\n' \
    >"$scratch/config.toml"
  export CARGO_HOME="$scratch"
  set -- "$@" --offline
fi

if [ -n "$target" ]; then
  # Rtools has no libgcc_eh, which rustc asks the linker for without needing it.
  ar crs "$scratch/libgcc_eh.a"
  export LIBRARY_PATH="${LIBRARY_PATH:-};$scratch"
  set -- "$@" --target "$target"
fi

cargo build "$@"
cp "$output/$target/release/libquantmc.a" .
