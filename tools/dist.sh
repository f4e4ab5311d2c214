#!/bin/sh
# Builds the release tarball in .build/, from the files that git knows and with the crates vendored.
# It follows `make install`.
set -eu

stage="$PWD/.build/stage"
rm -rf "$stage" .build/quantmc_*.tar.gz
mkdir -p "$stage/quantmc"
git ls-files --cached --others --exclude-standard | while read -r file; do
  [ ! -e "$file" ] || echo "$file"
done | tar -cf - -T - | tar -xf - -C "$stage/quantmc"

cargo vendor --quiet --locked --manifest-path src/rust/Cargo.toml "$stage/vendor" >/dev/null
tar -cJf "$stage/quantmc/src/rust/vendor.tar.xz" -C "$stage" vendor
built=$(find "$PWD/.build/target" -path '*/release/libquantmc.a')
(cd .build && QUANTMC_BUILT="$built" R CMD build stage/quantmc)
rm -rf "$stage"

size=$(cat .build/quantmc_*.tar.gz | wc -c)
echo "$(ls .build/quantmc_*.tar.gz): $size bytes"
[ "$size" -lt 10000000 ] || { echo "The tarball must stay under 10 MB." >&2; exit 1; }
