"""What colcon installs must be whole without the checkout, which the other tests put first."""

import os
import subprocess
import sys
from pathlib import Path

import yaml
from ament_index_python.packages import get_package_prefix, get_package_share_directory

from tracking_core.messages.motion_messages import FLOW_MARKERS
from tracking_core.messages.planner_messages import MAP_TOPICS
from tracking_core.messages.topic_names import FOREGROUND
from tracking_core.simulation import simulator
from tracking_nodes.common import topics

SCRIPT = """
import tracking_nodes.planner.node, tracking_nodes.simulator.node
import tracking_nodes.tracker.node as tracker
from tracking_core.common import resources
from tracking_core.messages.wire.cdr import serialize
from tracking_core.simulation.scenario import load_scenario
load_scenario("demo"), serialize("keepsight/msg/TrackArray", {})
print(tracker.__file__, resources.config_folder(), resources.message_folder(), sep="\\n")
"""


def test_the_installed_nodes_find_their_presets_and_message_definitions(tmp_path):
    prefix = get_package_prefix("keepsight")
    root = Path(__file__).resolve().parents[3]
    path = [each for each in os.environ["PYTHONPATH"].split(os.pathsep) if Path(each) != root]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(path)}
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment)
    found = [Path(line).resolve() for line in output.decode().splitlines()]
    assert [each.is_relative_to(Path(prefix).resolve()) for each in found] == [True] * 3


def test_the_rviz_layout_shows_topics_that_the_nodes_publish():
    layout = Path(get_package_share_directory("keepsight"), "config/rviz/keepsight.rviz")
    manager = yaml.safe_load(layout.read_text())["Visualization Manager"]
    shown = {each["Topic"]["Value"] for each in manager["Displays"] if "Topic" in each}
    published = {topics.MARKERS, FOREGROUND, topics.PLAN, topics.AIM, topics.ODOMETRY}
    published |= {topics.BOUNDARIES, topics.MAP_MARKERS, FLOW_MARKERS, *MAP_TOPICS.values()}
    assert shown == published | {simulator.SCAN_TOPIC, simulator.IMAGE_TOPIC, "debug_image"}
    assert manager["Global Options"]["Fixed Frame"] == simulator.FIXED_FRAME
