"""Gazebo's yard, its bridge, the tracker and the planner in a closed loop."""

import os
import re
import subprocess
from pathlib import Path

from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, ExecuteProcess, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchDescription
from tracking_core.errors import SettingsError
from tracking_core.simulation.gazebo import BRIDGE, PARAMETERS, WORLD
from tracking_nodes.bringup.launching import BOOLEAN, Arguments, describe, is_true, node

HARMONIC = 8
"""gz-sim's major version."""


def has_gazebo() -> bool:
    """Gazebo Classic and other Gazebo libraries have a `gz` too, but no `gz sim`."""
    try:
        answer = subprocess.run(["gz", "sim", "--versions"], capture_output=True, text=True)
    except OSError:
        return False
    majors = re.findall(r"^(\d+)\.\d", answer.stdout, re.MULTILINE)
    return any(int(major) >= HARMONIC for major in majors)


def check_installation(headless: bool) -> None:
    """launch would find these faults only after starting the nodes."""
    missing = [] if has_gazebo() else ["Gazebo Harmonic (gz sim)"]
    missing += [] if "ros_gz_bridge" in get_packages_with_prefixes() else ["ros_gz_bridge"]
    if missing:
        raise SettingsError(
            f"Not installed: {' and '.join(missing)}. Install ros-jazzy-ros-gz and source ROS "
            "again, or use sim.launch.py, which needs no Gazebo."
        )
    if not (headless or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise SettingsError("There is no display for Gazebo's window. Set headless:=true.")


def actions(arguments: Arguments) -> list[Action]:
    headless = is_true(arguments["headless"])
    check_installation(headless)
    folder = Path(get_package_share_directory("keepsight"), "config", "gazebo")
    options = ["-s", "--headless-rendering"] if headless else []
    gazebo = ExecuteProcess(
        cmd=["gz", "sim", "-r", *options, str(folder / WORLD)],
        output="screen",
        on_exit=Shutdown(reason="Gazebo ended"),
    )
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        name="bridge",
        namespace=arguments["namespace"],
        parameters=[{"config_file": ParameterValue(str(folder / BRIDGE), value_type=str)}],
        output="screen",
        on_exit=Shutdown(reason="the bridge ended"),
    )
    nodes = [node(name, arguments, folder / PARAMETERS) for name in ("tracker", "planner")]
    return [gazebo, bridge, *nodes]


def generate_launch_description() -> LaunchDescription:
    headless = DeclareLaunchArgument(
        "headless", default_value="false", description="Open no Gazebo window.", choices=BOOLEAN
    )
    return describe(actions, use_sim_time=True, own=[headless])
