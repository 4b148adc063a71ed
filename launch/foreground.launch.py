"""A foreground node, on the host of a sensor whose tracker runs elsewhere."""

from launch.actions import DeclareLaunchArgument

from launch import Action, LaunchDescription
from tracking_nodes.bringup.launching import Arguments, describe, node
from tracking_nodes.common import topics


def actions(arguments: Arguments) -> list[Action]:
    sensor = arguments["sensor"].rstrip("/")
    remappings = [(topics.TRACKS, topics.BRIEF_TRACKS)]
    if not sensor:
        return [node("foreground", arguments, remappings=remappings)]
    # Each sensor's node and topic get their own names, so that diagnostics tell them apart.
    name = "foreground_" + sensor.lstrip("/").replace("/", "_")
    remappings.append((topics.OBSERVATIONS, f"{name}/{topics.OBSERVATIONS}"))
    fixed = {"input.topics": [sensor]}
    return [node("foreground", arguments, name=name, remappings=remappings, fixed=fixed)]


def generate_launch_description() -> LaunchDescription:
    sensor = DeclareLaunchArgument(
        "sensor", default_value="", description="Topic to read. Empty: the only one there is."
    )
    return describe(actions, use_sim_time=False, own=[sensor])
