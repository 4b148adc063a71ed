"""The tracker on a ROS 2 bag. No recorded command is played, and no planner runs unless asked."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, ExecuteProcess, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessIO
from launch.events.process import ProcessIO

from launch import Action, LaunchDescription
from tracking_core.errors import InputError
from tracking_core.recordings.bags.reader import Bag
from tracking_nodes.adapters.choice import is_feedback
from tracking_nodes.bringup.launching import BOOLEAN, Arguments, describe, is_true, node
from tracking_nodes.common.topics import READY, safe_to_replay

DISCOVERY_DELAY = "2"
"""Seconds between the player's start and its first message, for the tracker to find its topics."""


def actions(arguments: Arguments) -> list[Action]:
    path = Path(arguments["bag"]).expanduser().absolute()
    if not path.exists():
        raise InputError(f"There is no bag at {path}. Correct the argument bag.")
    with Bag(path) as bag:
        recorded = [(topic.name, topic.type_name) for topic in bag.topics]
    topics = [each[0] for each in recorded if safe_to_replay(*each) or is_feedback(*each)]
    if not topics:
        raise InputError(f"{path} has no sensor topic. Give a bag with scans or images.")
    options = ["--clock", "100", "--delay", DISCOVERY_DELAY, "--disable-keyboard-controls"]
    command = ["ros2", "bag", "play", str(path), *options, "--topics", *topics]
    unstarted: list[Action] = [
        ExecuteProcess(cmd=command, output="screen", on_exit=Shutdown(reason="the bag ended"))
    ]

    def play_when_ready(output: ProcessIO) -> Action | None:
        return unstarted.pop() if unstarted and READY.encode() in output.text else None

    tracker = node("tracker", arguments)
    watch = OnProcessIO(target_action=tracker, on_stdout=play_when_ready, on_stderr=play_when_ready)
    planner = [node("planner", arguments)] if is_true(arguments["planner"]) else []
    return [RegisterEventHandler(watch), tracker, *planner]


def generate_launch_description() -> LaunchDescription:
    bag = DeclareLaunchArgument("bag", description="ROS 2 bag to play.")
    planner = DeclareLaunchArgument(
        "planner",
        default_value="false",
        description="Start the planner too. It commands the gimbal.",
        choices=BOOLEAN,
    )
    return describe(actions, use_sim_time=True, own=[bag, planner])
