"""The launch files under the real `ros2 launch`, which is not among the ROS 2 wheels."""

import json
import os
import shutil
import signal
import subprocess
from contextlib import contextmanager

import pytest
import yaml
from ament_index_python.packages import get_packages_with_prefixes
from ros_probe import DEADLINE

from tracking_core.cli.main import main
from tracking_core.common.resources import config_folder
from tracking_nodes.common.topics import READY

pytest.importorskip("launch_ros")


@contextmanager
def launched(probe, folder, file, **arguments):
    words = [
        f"{key}:={value}" for key, value in {"namespace": probe.namespace, **arguments}.items()
    ]
    with (folder / "launch.log").open("w") as log:
        process = subprocess.Popen(
            ["ros2", "launch", "keepsight", f"{file}.launch.py", *words],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env={**os.environ, "PYTHONUNBUFFERED": "1"},
        )
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(DEADLINE)


def parameter_file(folder, values):
    path = folder / "my parameters.yaml"
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    return path


def test_sim_runs_a_scenario_with_a_parameter_file_and_ends(probe, tmp_path):
    file = parameter_file(tmp_path, {"duration": 5.0, "out": str(tmp_path / "run")})
    scenario = shutil.copy(
        config_folder() / "scenarios/courtyard.yaml", tmp_path / "a: [b] #c.yaml"
    )
    with launched(probe, tmp_path, "sim", scenario=scenario, params_file=file) as process:
        assert process.wait(DEADLINE) == 0
    assert probe.log("launch").count("process has finished cleanly") == 3, probe.log("launch")
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert summary["score"]["matched"] > 0
    assert f"{probe.namespace}/scan" in summary["sources"]


def test_robot_starts_both_nodes_in_the_namespace_and_stops_on_ctrl_c(probe, tmp_path):
    expected = {("tracker", probe.namespace), ("planner", probe.namespace)}
    with launched(probe, tmp_path, "robot"):
        probe.until(lambda: probe.log("launch").count(READY) == 2)
        probe.until(lambda: expected <= set(probe.node.get_node_names_and_namespaces()))
    assert probe.log("launch").count("process has finished cleanly") == 2


def test_foreground_gets_a_node_and_a_topic_named_after_its_sensor(probe, tmp_path):
    with launched(probe, tmp_path, "foreground", sensor="mast/scan"):
        topic = f"{probe.namespace}/foreground_mast_scan/observations"
        probe.until(lambda: probe.node.count_publishers(topic))
        probe.until(lambda: probe.node.count_subscribers(f"{probe.namespace}/brief_tracks"))
    assert "process has finished cleanly" in probe.log("launch")


def test_replay_starts_the_player_once_the_tracker_is_ready_and_no_planner(probe, tmp_path):
    run = tmp_path / "run"
    assert main(["simulate", "demo", "--set", "duration=1", "--out", str(run), "--no-report"]) == 0
    with launched(probe, tmp_path, "replay", bag=run / "bag") as process:
        process.wait(DEADLINE)
    log = probe.log("launch")
    assert log.index(READY) < log.index("[ros2-2]: process started")
    assert "planner" not in log
    with launched(probe, tmp_path, "replay", bag=run / "bag", planner="true") as process:
        process.wait(DEADLINE)
    assert "[planner-2]: process started" in probe.log("launch")


@pytest.mark.parametrize(
    ("file", "arguments", "advice"),
    [
        ("robot", {"params_file": "absent.yaml"}, "Correct params_file"),
        ("replay", {"bag": "absent"}, "There is no bag"),
        ("sim", {"scenario": "absent"}, "neither a file nor a scenario"),
    ],
)
def test_a_wrong_argument_ends_the_launch_with_advice(probe, tmp_path, file, arguments, advice):
    with launched(probe, tmp_path, file, **arguments) as process:
        process.wait(DEADLINE)
    assert advice in probe.log("launch")
    assert "Traceback" not in probe.log("launch")


@pytest.mark.skipif("rviz2" in get_packages_with_prefixes(), reason="launch_ros would find rviz2")
def test_without_rviz_installed_asking_for_it_starts_nothing(probe, tmp_path):
    with launched(probe, tmp_path, "robot", rviz="true") as process:
        process.wait(DEADLINE)
    assert "Install the package rviz2" in probe.log("launch")
    assert "process started" not in probe.log("launch")


def test_without_gazebo_its_launch_starts_nothing_and_says_what_to_install(probe, tmp_path):
    if shutil.which("gz"):
        pytest.skip("launch_ros would start Gazebo")
    with launched(probe, tmp_path, "gazebo", headless="true") as process:
        assert process.wait(DEADLINE) == 1
    assert "Not installed: Gazebo Harmonic" in probe.log("launch")
    assert "process started" not in probe.log("launch")
    assert "Traceback" not in probe.log("launch")
