import json
import os
import threading
from pathlib import Path

import numpy as np
import pytest
import yaml
from frame_builder import make_frame
from nav_msgs.msg import Odometry
from ros_probe import Probe
from sensor_msgs.msg import JointState

from tracking_core.common.resources import config_folder
from tracking_core.messages.decode import seconds
from tracking_core.recordings.runs.folder import RunFolder
from tracking_core.settings import Settings
from tracking_core.simulation.scenario import load_scenario
from tracking_nodes.bringup import demo


def processes_in(namespace):
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            found += [path] if f"__ns:={namespace}\0".encode() in path.read_bytes() else []
        except OSError:
            continue
    return found


def earlier_run(out):
    with RunFolder(out, Settings(), report=False) as run:
        run.add_frame(make_frame(0.0), 1.0)
    return {path.name: path.read_bytes() for path in out.iterdir()}


def test_the_closed_loop_moves_gimbal_and_uav_and_ends_by_itself(tmp_path, capsys):
    scenario, out = tmp_path / "short.yaml", tmp_path / 'a "run": é'
    tree = yaml.safe_load((config_folder() / "scenarios" / "demo.yaml").read_text())
    scenario.write_text(yaml.safe_dump(tree | {"duration": 10.0}))
    earlier_run(out)
    with Probe(tmp_path, demo.namespace()) as probe:
        poses, angles = probe.collect("odom", Odometry), probe.collect("gimbal/state", JointState)
        listening = threading.Thread(target=probe.executor.spin)
        listening.start()
        try:
            assert demo.main(["--out", str(out), "--scenario", str(scenario)]) == 0
        finally:
            probe.executor.shutdown()
            listening.join()
    assert not processes_in(demo.namespace())

    printed = capsys.readouterr().out
    assert "MOTA" in printed
    assert str(out / "report.html") in printed
    summary = json.loads((out / "summary.json").read_text())
    assert summary["score"]["mota"] > 0.6
    assert summary["dropped"] == 0
    assert {name.rpartition("/")[2] for name in summary["sources"]} == {"scan", "image"}

    # Without commands both stand still. With them, each does what the planner asked.
    commands = np.genfromtxt(out / "commands.csv", delimiter=",", names=True)
    moved = [poses[-1].pose.pose.position.x, poses[-1].pose.pose.position.y]
    moved -= np.array(load_scenario(scenario).scene.camera.position[:2])
    steps = np.diff(commands["t"], append=10.0)
    assert np.linalg.norm(moved) > 10.0
    assert moved == pytest.approx([commands["vx"] @ steps, commands["vy"] @ steps], abs=3.0)
    stamps = [seconds(each.header.stamp) for each in angles]
    tilts = np.array([each.position[1] for each in angles])
    assert np.ptp(tilts) > 0.1
    assert np.median(np.abs(tilts - np.interp(stamps, commands["t"], commands["tilt"]))) < 0.03


def test_a_node_that_fails_ends_the_demo_and_leaves_nothing(tmp_path, capfd):
    (tmp_path / "tracks.csv").write_text("mine")
    assert demo.main(["--out", str(tmp_path)]) == 2
    assert "The tracker failed" in capfd.readouterr().err
    assert os.listdir(tmp_path) == ["tracks.csv"]
    assert (tmp_path / "tracks.csv").read_text() == "mine"
    assert not processes_in(demo.namespace())


def test_ctrl_c_leaves_the_earlier_run(tmp_path, monkeypatch):
    before = earlier_run(out := tmp_path / "run")

    def interrupted(_, folder):
        with RunFolder(folder, Settings()) as run:  # As the tracker does when it is stopped.
            run.add_frame(make_frame(5.0), 1.0)
        raise KeyboardInterrupt

    monkeypatch.setattr(demo, "run_nodes", interrupted)
    assert demo.main(["--out", str(out)]) == 130
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before
    assert os.listdir(tmp_path) == ["run"]
