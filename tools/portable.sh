#!/bin/sh
# Runs the core's tests on the oldest Rust that we support, natively and as arm64 under emulation.
# It needs Debian 12 on x86-64. That Rust is unpacked in .build/, so the machine keeps its own.
set -eu

version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' src/rust/Cargo.toml)
home="$PWD/.build/portable"
root="$home/rust-$version"

# Lists of our own let apt see arm64 without adding it to the system.
own_apt() {
  tool=$1
  shift
  "$tool" -qq -o Dir::State::lists="$home/lists" -o Dir::Cache="$home/cache" -o APT::Sandbox::User="$(id -un)" \
    -o APT::Architectures::=amd64 -o APT::Architectures::=arm64 "$@"
}

unpack_rust() {
  rm -rf "$home/debs"
  mkdir -p "$home/lists/partial" "$home/cache" "$home/debs"
  own_apt apt-get update
  release=$(own_apt apt-cache madison rustc-web | awk -v wanted="$version." 'index($3, wanted) == 1 { print $3; exit }')
  [ -n "$release" ] || { echo "Debian's rustc-web is not available in version $version." >&2; exit 1; }
  cd "$home/debs"
  for package in rustc-web cargo-web libstd-rust-web-dev "libstd-rust-web-$version" libstd-rust-web-dev:arm64; do
    own_apt apt-get download "$package=$release"
  done
  for deb in *.deb; do dpkg-deb -x "$deb" unpacked; done
  mv unpacked "$root"
}

[ -d "$root" ] || (unpack_rust)
libraries=$(for deb in "$home"/debs/*_amd64.deb; do dpkg-deb -f "$deb" Depends; done |
  tr , '\n' | awk '$1 ~ /^lib/ && $1 !~ /rust|-dev/ { print $1 }' | sort -u)
# shellcheck disable=SC2086
sh tools/apt-install.sh gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user $libraries

export PATH="$root/usr/bin:$PATH" LD_LIBRARY_PATH="$root/usr/lib/x86_64-linux-gnu:$root/usr/lib"
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu"
rustc --version | grep -F "rustc $version."
set -- --manifest-path src/rust/Cargo.toml --locked --target-dir "$home/target"
cargo check "$@" --workspace
cargo test "$@" -p quantmc-core --lib
cargo test "$@" -p quantmc-core --lib --target aarch64-unknown-linux-gnu
