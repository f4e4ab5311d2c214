#!/bin/sh
# Installs Debian packages, through sudo unless this is root.
set -eu

if ! command -v apt-get >/dev/null; then
  echo "Please install these, or their equivalents on your system, and try again: $*" >&2
  exit 1
fi
[ "$(id -u)" -eq 0 ] && sudo= || sudo=sudo
$sudo apt-get update -qq
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
