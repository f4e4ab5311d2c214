# shellcheck shell=sh
# Finds a Rust that can build for R, and puts it first on the PATH. Sourced by build-rust.sh.
# Sets `platform` (R's), `host` (Rust's) and `target`, which is empty if the host will do.

fail() {
  printf '%s\n' "$@" >&2
  exit 1
}

# The Rust target for R's platform, given Rust's own. Linux distributions name their hosts freely.
target_for() {
  arch=${1%%-*}
  [ "$arch" != arm64 ] || arch=aarch64
  case "$arch:$1" in
    aarch64:*mingw*) wanted=aarch64-pc-windows-gnullvm ;;
    *mingw*) wanted=$arch-pc-windows-gnu ;;
    *darwin*) wanted=$arch-apple-darwin ;;
    x86_64:*linux-gnu | aarch64:*linux-gnu) [ "${2%%-*}" = "$arch" ] && wanted=$2 || wanted=$arch-unknown-linux-gnu ;;
    *) wanted=$2 ;;
  esac
  [ "$wanted" = "$2" ] || echo "$wanted"
}

# RStudio does not read the shell profile in which rustup sets the path, and on Windows R's HOME is Documents.
cargo_folders() {
  printf '%s\n' "$PATH" | tr : '\n'
  printf '%s\n' "${CARGO_HOME:+$CARGO_HOME/bin}" "${HOME:+$HOME/.cargo/bin}" "${USERPROFILE:+$USERPROFILE/.cargo/bin}"
}

ask_rustc() { "$folder/rustc" "$@" 2>/dev/null </dev/null | tr -d '\r'; }

find_rust() {
  old='' lacking=''
  while IFS= read -r folder; do
    if [ -z "$folder" ] || [ ! -x "$folder/cargo" ]; then continue; fi
    about=$(ask_rustc -vV)
    version=$(echo "$about" | sed -n 's/^release: //p')
    host=$(echo "$about" | sed -n 's/^host: //p')
    [ -n "$version" ] || continue
    if [ "${version%%.*}" -eq 1 ] && [ "$(echo "$version" | cut -d. -f2)" -lt 85 ]; then
      old=${old:-"$version in $folder"}
      continue
    fi
    target=$(target_for "$platform" "$host")
    if [ -n "$target" ] && [ ! -d "$(ask_rustc --print target-libdir --target "$target")" ]; then
      lacking=$target
      continue
    fi
    # This also turns C:\Users into a form that can go on the PATH.
    PATH="$(cd "$folder" && pwd):$PATH"
    return
  done <<EOF
$(cargo_folders)
EOF
  [ -z "$lacking" ] || fail "This R ($platform) needs Rust's $lacking target. In a terminal, run:" \
    "    rustup target add $lacking"
  [ -z "$old" ] || fail "quantmc needs Rust 1.85 or later, and found $old." \
    "Run: rustup update. If there is no rustup, install it from https://rustup.rs."
  fail "quantmc needs Rust 1.85 or later, and found none." \
    "Install it from https://rustup.rs, restart R or the shell, and try again."
}

# Before R is installed there is nothing to match.
platform=''
if [ -n "${R_HOME:-}" ]; then
  platform=$("$R_HOME/bin${R_ARCH_BIN:-}/Rscript" --vanilla -e 'cat(R.version$platform)')
fi
find_rust
