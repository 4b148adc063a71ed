#!/usr/bin/env bash
# Make the virtual environment $1, holding keepsight and, unless one is sourced, ROS 2 from wheels.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=$1
python=${PYTHON:-python3}

holds() { "$python" -c "$1" 2>/dev/null; }
refuse() { echo "$*" >&2; exit 2; }

if [ -n "${ROS_DISTRO:-}" ]; then
  # rclpy loads only into the Python that it was built for, which pyenv or conda may hide.
  holds "import rclpy.node" || python=/usr/bin/python3
  holds "import rclpy.node" ||
    refuse "ROS $ROS_DISTRO is sourced but rclpy does not import. Run make with PYTHON set to" \
      "that ROS's Python, or in a shell with no ROS sourced."
else
  holds "import sys; assert (3, 10) <= sys.version_info[:2] <= (3, 13)" ||
    refuse "The ROS 2 wheels need Python 3.10 to 3.13. Run make with PYTHON=python3.12, say," \
      "or source a ROS 2 installation."
fi

version=$("$python" -c "import sysconfig; print(sysconfig.get_python_version())")
headers=$("$python" -c "import sysconfig; print(sysconfig.get_path('include'))")
missing=()
holds "import ensurepip" || missing+=("python$version-venv")
[ -f "$headers/Python.h" ] || missing+=("python$version-dev")
for tool in g++ cmake git; do command -v $tool >/dev/null || missing+=("$tool"); done
[ ${#missing[@]} = 0 ] || tools/apt_install.bash "${missing[@]}"

echo "Installing keepsight's dependencies into $venv"
[ -x "$venv/bin/pip" ] || "$python" -m venv ${ROS_DISTRO:+--system-site-packages} "$venv"
: >"$venv/constraints.txt"
if [ -n "${ROS_DISTRO:-}" ]; then
  # That ROS's messages were compiled against its own major version of numpy.
  "$python" -c "import numpy; print(f'numpy=={numpy.__version__[0]}.*')" >"$venv/constraints.txt"
  ros=(colcon-bash colcon-cmake colcon-library-path colcon-output colcon-ros)
else
  ros=(--requirement tools/ros-wheels.txt)
fi
"$venv/bin/python" -m pip install -qq --no-compile --constraint "$venv/constraints.txt" \
  "${ros[@]}" --editable .
[ -n "${ROS_DISTRO:-}" ] || "$venv/bin/python" tools/complete_wheels.py
