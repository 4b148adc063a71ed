"""The tracker and the planner, on a robot whose drivers already run."""

from launch import Action, LaunchDescription
from tracking_nodes.bringup.launching import Arguments, describe, node


def actions(arguments: Arguments) -> list[Action]:
    return [node("tracker", arguments), node("planner", arguments)]


def generate_launch_description() -> LaunchDescription:
    return describe(actions, use_sim_time=False)
