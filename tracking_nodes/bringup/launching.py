"""What the launch files share."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription
from tracking_core.errors import SettingsError

Arguments = Mapping[str, str]
BOOLEAN = ["true", "false", "True", "False"]


def describe(
    actions: Callable[[Arguments], list[Action]],
    use_sim_time: bool,
    own: Sequence[DeclareLaunchArgument] = (),
) -> LaunchDescription:
    """A launch file with the usual arguments and its `own`, which starts `actions` and RViz."""

    def start(context: LaunchContext) -> list[Action]:
        arguments = context.launch_configurations
        file = arguments["params_file"]
        if file and not Path(file).expanduser().is_file():  # launch_ros would only warn.
            raise SettingsError(f"There is no file {file}. Correct params_file.")
        return actions(arguments) + ([_rviz(arguments)] if is_true(arguments["rviz"]) else [])

    usual = [
        DeclareLaunchArgument("namespace", default_value="", description="Namespace of the nodes."),
        DeclareLaunchArgument(
            "use_sim_time",
            default_value=str(use_sim_time).lower(),
            description="Take the time from /clock.",
            choices=BOOLEAN,
        ),
        DeclareLaunchArgument("params_file", default_value="", description="ROS parameter file."),
        DeclareLaunchArgument(
            "rviz", default_value="false", description="Show the tracks in RViz.", choices=BOOLEAN
        ),
    ]
    return LaunchDescription([*usual, *own, OpaqueFunction(function=start)])


def node(
    executable: str,
    arguments: Arguments,
    defaults: Arguments | Path | None = None,
    name: str = "",
    remappings: Sequence[tuple[str, str]] = (),
    fixed: Mapping[str, list[str]] | None = None,
) -> Node:
    """One of keepsight's nodes. Its end ends the launch.

    `params_file` overrides `defaults`, and the lists in `fixed` override that.
    """
    name = name or executable
    file = arguments["params_file"]
    texts = defaults if isinstance(defaults, Path) else _as_text(defaults or {})
    clock = {"use_sim_time": is_true(arguments["use_sim_time"])}
    return Node(
        package="keepsight",
        executable=executable,
        remappings=list(remappings),
        name=name,
        namespace=arguments["namespace"],
        parameters=[
            each for each in (texts, file and Path(file).expanduser(), clock, fixed) if each
        ],
        output="screen",
        on_exit=Shutdown(reason=f"the {name} ended"),
        sigterm_timeout="60",  # The tracker may have a run folder to finish.
    )


def _as_text(values: Arguments) -> dict[str, ParameterValue]:
    return {key: ParameterValue(text, value_type=str) for key, text in values.items()}


def _rviz(arguments: Arguments) -> Node:
    # launch would find this out after starting the other nodes, and leave them running.
    if "rviz2" not in get_packages_with_prefixes():
        raise SettingsError("RViz is not installed. Install the package rviz2, or set rviz:=false.")
    layout = Path(get_package_share_directory("keepsight"), "config", "rviz", "keepsight.rviz")
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=arguments["namespace"],
        arguments=["--display-config", str(layout)],
        parameters=[{"use_sim_time": is_true(arguments["use_sim_time"])}],
    )


def is_true(text: str) -> bool:
    """For an argument whose choices are BOOLEAN."""
    return text.lower() == "true"
