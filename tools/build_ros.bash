#!/usr/bin/env bash
# Build the ROS package with colcon, inside the virtual environment $1.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=$PWD/$1
space=$venv/colcon

# CMake refuses numpy's headers if they lie under the source folder, so it gets a copy.
rm -rf "$space/src/keepsight"
mkdir -p "$space/src/keepsight"
cp -a CMakeLists.txt package.xml config launch msg srv tracking_core tracking_nodes \
  "$space/src/keepsight"

[ -n "${ROS_DISTRO:-}" ] || export AMENT_PREFIX_PATH=$venv CMAKE_PREFIX_PATH=$venv
export PATH=$venv/bin:$PATH
unset MAKEFLAGS MAKELEVEL # Else colcon would not build in parallel.

echo "Building the ROS package"
if ! python -m colcon --log-base "$space/log" build --paths "$space"/src/* --merge-install \
  --build-base "$space/build" --install-base "$space/install" \
  --cmake-args "-DPython3_EXECUTABLE=$venv/bin/python" -DBUILD_TESTING=OFF \
  >"$space/build.log" 2>&1; then
  cat "$space/build.log" >&2
  if [ -n "${ROS_DISTRO:-}" ] && LC_ALL=C grep -q '[^ -~]' <<<"$PWD"; then
    echo "ROS's message generator may fail outside ASCII. Move $PWD to a path without accents." >&2
  fi
  exit 1
fi
