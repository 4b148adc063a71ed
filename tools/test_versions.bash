#!/usr/bin/env bash
# Run the core's tests, without ROS, on the oldest versions that keepsight supports.
# The environments are kept in the folder $1; further arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
mkdir -p "$1"
home=$(cd "$1" && pwd)
shift

# A sourced ROS would lend its own packages to every interpreter.
unset PYTHONPATH AMENT_PREFIX_PATH
export PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 OPENBLAS_NUM_THREADS=1

pins() { # Python 3.12 gets the libraries of ROS 2 Jazzy.
  [ "$1" != 3.12 ] || echo "numpy==1.26.* scipy==1.11.* opencv-python-headless==4.6.* shapely==2.0.*"
}

interpreter() {
  local python installed=()
  ! command -v pyenv >/dev/null || installed=("$(pyenv root)"/versions/"$1".*/bin/python)
  # A name on PATH may be a shim that does not run, or lack Debian's venv package.
  for python in "python$1" "${installed[@]}" "$home/conda-$1/bin/python"; do
    if "$python" -c "import ensurepip" 2>/dev/null; then
      echo "$python"
      return
    fi
  done
  if ! command -v micromamba >/dev/null; then
    echo "Python $1 was not found. Install python$1 with its venv module, run" \
      "'pyenv install $1', or install micromamba, which can fetch it." >&2
    return 2
  fi
  micromamba create --yes --quiet --prefix "$home/conda-$1" --override-channels \
    --channel conda-forge "python=$1" pip >&2 && echo "$home/conda-$1/bin/python"
}

prepare() {
  local venv=$home/$1 wanted python packages
  wanted=$(pins "$1" && cat pyproject.toml tools/judges.txt | cksum)
  [ "$(cat "$venv/installed" 2>/dev/null)" != "$wanted" ] || return 0
  echo "Installing for Python $1 into $venv"
  if [ ! -x "$venv/bin/python" ]; then
    python=$(interpreter "$1")
    "$python" -m venv "$venv"
  fi
  read -ra packages <<<"$(pins "$1")"
  "$venv/bin/python" -m pip install -qq --no-compile "${packages[@]}" --editable '.[dev]'
  "$venv/bin/python" -m pip install -qq --no-compile --no-deps --requirement tools/judges.txt
  echo "$wanted" >"$venv/installed"
}

read -ra versions <<<"${PYTHONS:-3.12 3.10}"
for version in "${versions[@]}"; do prepare "$version"; done

failed=()
for version in "${versions[@]}"; do
  python=$home/$version/bin/python
  "$python" -c "import cv2, numba, numpy, scipy, sys
print('Python', sys.version.split()[0], *(f'{m.__name__} {m.__version__}' for m in (numpy, scipy, numba, cv2)))"
  PYTHONPATH=$PWD "$python" -m pytest -p xdist --ignore test/nodes "$@" || failed+=("$version")
done
[ ${#failed[@]} = 0 ] || { echo "Tests failed on Python ${failed[*]}." >&2; exit 1; }
