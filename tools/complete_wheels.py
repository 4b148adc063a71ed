"""Make the ROS 2 wheels in this Python's environment able to build keepsight."""

import re
import sys
import sysconfig
from pathlib import Path

import numpy
from rosbags.typesys import Stores, get_typestore

TF2_MANIFEST = """\
<package format="3">
  <name>tf2_msgs</name>
  <version>0.0.0</version>
  <description>The message of /tf, which the ROS 2 wheels lack.</description>
  <maintainer email="keepsight@example.invalid">keepsight</maintainer>
  <license>BSD-3-Clause</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <depend>geometry_msgs</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""
TF2_BUILD = """\
cmake_minimum_required(VERSION 3.16)
project(tf2_msgs)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
"""


def correct_include_folders(share: Path) -> None:
    """The wheels' CMake files name the header folders of the machine that built them."""
    for path in share.rglob("*.cmake"):
        text = path.read_text(encoding="utf-8")
        corrected = re.sub(r'/opt/python/[^";]*/numpy/_?core/include', numpy.get_include(), text)
        corrected = re.sub(
            r"/opt/python/cp[^/]*/include/python[\d.]+", sysconfig.get_path("include"), corrected
        )
        if corrected != text:
            path.write_text(corrected, encoding="utf-8")


def allow_any_letters(share: Path) -> None:
    """rosidl reads its list of generated files as ASCII, which cuts a path at an accent."""
    path = share / "rosidl_adapter" / "cmake" / "rosidl_adapt_interfaces.cmake"
    text, call = path.read_text(encoding="utf-8"), 'file(STRINGS "${idl_output}" idl_tuples'
    if f"{call})" in text:
        path.write_text(text.replace(f"{call})", f"{call} ENCODING UTF-8)"), encoding="utf-8")


def write_tf2_msgs(folder: Path) -> None:
    """Write the source of a tf2_msgs package that holds TFMessage alone."""
    store = get_typestore(Stores.ROS2_JAZZY)
    definition, _ = store.generate_msgdef("tf2_msgs/msg/TFMessage", ros_version=2)
    (folder / "msg").mkdir(parents=True, exist_ok=True)
    (folder / "msg" / "TFMessage.msg").write_text(definition.partition("=" * 80)[0])
    (folder / "package.xml").write_text(TF2_MANIFEST)
    (folder / "CMakeLists.txt").write_text(TF2_BUILD)


if __name__ == "__main__":
    correct_include_folders(Path(sys.prefix, "share"))
    allow_any_letters(Path(sys.prefix, "share"))
    write_tf2_msgs(Path(sys.prefix, "colcon", "src", "tf2_msgs"))
