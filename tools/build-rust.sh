#!/bin/sh
# Builds src/libquantmc.a. R runs this from src/. With --check it only makes sure that Rust is there.
set -eu

. "$(dirname "$0")/find-rust.sh"
[ "${1:-}" != --check ] || exit 0
# `make dist` has just built these sources, and lends the result to the install that runs its vignettes.
[ -z "${QUANTMC_BUILT:-}" ] || exec cp "$QUANTMC_BUILT" libquantmc.a
echo "Using $(cargo --version)"
echo "Using $(rustc --version)"

scratch="$PWD/.cargo"
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$scratch"
# Developers keep their build cache by naming a folder of their own.
output="${QUANTMC_TARGET_DIR:-$scratch/target}"
set -- --release --lib --locked -j 2 --manifest-path rust/Cargo.toml --target-dir "$output"

# A release tarball carries its crates: no network, and nothing written to the home folder.
if [ -f rust/vendor.tar.xz ]; then
  tar -xJf rust/vendor.tar.xz -C .cargo
  printf '[source.crates-io]\nreplace-with = "vendored"\n[source.vendored]\ndirectory = ".cargo/vendor"\n' \
    >"$scratch/config.toml"
  export CARGO_HOME="$scratch"
  set -- "$@" --offline
fi

case "$platform" in *mingw*)
  # Rtools has no libgcc_eh, which rustc asks the linker for without needing it.
  ar crs "$scratch/libgcc_eh.a"
  export LIBRARY_PATH="${LIBRARY_PATH:-};$scratch"
esac
[ -z "$target" ] || set -- "$@" --target "$target"

if ! cargo build "$@"; then
  # Cargo links its helper programs for the host, whatever the target.
  case "$host" in x86_64-pc-windows-msvc)
    fail "If link.exe is named above, this Rust needs Visual Studio. To do without, run in a terminal:" \
      "    rustup default stable-x86_64-pc-windows-gnu"
  esac
  exit 1
fi
cp "$output/$target/release/libquantmc.a" .
