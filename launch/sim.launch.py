"""The simulator, the tracker and the planner in a closed loop, until the scenario ends."""

from launch.actions import DeclareLaunchArgument

from launch import Action, LaunchDescription
from tracking_nodes.bringup.launching import Arguments, describe, node


def actions(arguments: Arguments) -> list[Action]:
    shared = {"scenario": arguments["scenario"]}
    return [node(name, arguments, shared) for name in ("tracker", "planner", "simulator")]


def generate_launch_description() -> LaunchDescription:
    scenario = DeclareLaunchArgument(
        "scenario", default_value="demo", description="Name or file of the scenario."
    )
    return describe(actions, use_sim_time=True, own=[scenario])
