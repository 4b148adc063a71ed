#!/usr/bin/env bash
# Install the named Debian or Ubuntu packages.
set -euo pipefail

as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)
echo "Installing system packages: $*"
if ! { "${as_root[@]}" apt-get update -qq &&
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --no-install-recommends "$@" >/dev/null; }; then
  echo "Could not install $*. Install them with your package manager, then try again." >&2
  exit 2
fi
