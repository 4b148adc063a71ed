# Source this after `make ros`: it puts keepsight, its messages and its nodes in reach of the shell.
_root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
_venv=$_root/.venv${ROS_DISTRO:+-$ROS_DISTRO}
. "$_venv/bin/activate"
[ -n "${ROS_DISTRO:-}" ] || export AMENT_PREFIX_PATH=$_venv
. "$_venv/colcon/install/local_setup.bash"
# The checkout comes before the installed copy: edits count at once, and kernels compile once.
export PYTHONPATH=$_root${PYTHONPATH:+:$PYTHONPATH}
unset _root _venv
