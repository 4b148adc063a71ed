# Source this after `make ros`: it puts keepsight, its messages and its nodes in reach of the shell.
_root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
_venv=$_root/.venv${ROS_DISTRO:+-$ROS_DISTRO}
. "$_venv/bin/activate"
[ -n "${ROS_DISTRO:-}" ] || AMENT_PREFIX_PATH=$_venv

# Set here because colcon's own setup script fails on a path that holds a space.
_built=$_venv/colcon/install
_modules=$(find "$_built" -type d -name tracking_nodes -printf %h -quit)
export AMENT_PREFIX_PATH=$_built${AMENT_PREFIX_PATH:+:$AMENT_PREFIX_PATH}
export CMAKE_PREFIX_PATH=$_built${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}
export LD_LIBRARY_PATH=$_built/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
# The checkout comes before the installed copy: edits count at once, and kernels compile once.
export PYTHONPATH=$_root:$_modules${PYTHONPATH:+:$PYTHONPATH}
unset _root _venv _built _modules
