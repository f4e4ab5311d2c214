#!/bin/sh
# Runs R CMD check --as-cran on the release tarball, and fails on any error or warning.
set -eu

cd .build
# The tarball has to build from its own crates. The checks that ask CRAN or a time server are off,
# so that the result does not depend on the network, and the manual is skipped, as it needs LaTeX.
unset QUANTMC_TARGET_DIR
export CARGO_NET_OFFLINE=true _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false
R CMD check --as-cran --no-manual ${CHECK_FLAGS:-} quantmc_*.tar.gz
if grep -E '^Status:.*(ERROR|WARNING)' quantmc.Rcheck/00check.log; then exit 1; fi
