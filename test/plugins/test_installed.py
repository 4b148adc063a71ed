"""Plug-ins of every kind, installed by pip, through Pipeline and the command line."""

import csv
import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

from tracking_core.cli.main import main
from tracking_core.datatypes import Command
from tracking_core.errors import SettingsError
from tracking_core.inputs import Detections
from tracking_core.pipeline import Pipeline
from tracking_core.plugins import choose_motion
from tracking_core.settings import load_settings
from tracking_nodes.adapters.choice import choose, device_defaults, is_feedback
from tracking_nodes.adapters.interfaces import Setpoint

pytestmark = pytest.mark.usefixtures("plugins")
ROOT = Path(__file__).parents[2]
STAMPS = 0.5 * np.arange(20)


def tracked(overrides, offsets=((0.0, 0.0),)):
    """The last tracks of points at `offsets` from a target that goes along x at 2 m/s."""
    pipeline = Pipeline(load_settings("points", {"detections.sigma": 0.1} | overrides))
    for t in STAMPS:
        pipeline.feed("radar", Detections(t, "odom", np.add(offsets, (2.0 * t, 5.0))))
    pipeline.flush()
    return pipeline.tracks


def keepsight(*arguments, **environment):
    command = [sys.executable, "-m", "tracking_core.cli", *map(str, arguments)]
    options = {"cwd": ROOT, "env": os.environ | environment}
    return subprocess.run(command, capture_output=True, text=True, **options)


def sets(overrides):
    return [f"--set={name}={value}" for name, value in overrides.items()]


def summary(run):
    return json.loads((run / "summary.json").read_text())


def last_row(run):
    with (run / "tracks.csv").open() as file:
        return list(csv.DictReader(file))[-1]


@pytest.fixture
def walk(tmp_path):
    (tmp_path / "walk.csv").write_text("t,x,y\n" + "".join(f"{t},{2 * t},5\n" for t in STAMPS))
    return str(tmp_path / "walk.csv")


def test_the_manuals_model_predicts_as_an_ornstein_uhlenbeck_velocity():
    chosen = {"motion.model": "damped", "motion.noise": 0.5, "damped.time": 4.0}
    model = choose_motion(load_settings("points", chosen), print)
    model.start(np.array([[0.0, 0.0, 3.0, 0.0]]), np.zeros((1, 4, 4)))
    model.predict(2.0, np.ones(1))
    (mean,), (covariance,) = model.moments()
    left = np.exp(-0.5)
    assert mean == pytest.approx([12.0 * (1.0 - left), 0.0, 3.0 * left, 0.0])
    assert covariance[2, 2] == pytest.approx(0.5 * (1.0 - left**2))


def test_the_listing_is_as_the_manual_shows_it():
    listing = keepsight("plugins").stdout
    manual = (ROOT / "docs/plugins.md").read_text("utf-8")
    shown = manual.split("`keepsight plugins` prints:\n\n")[1].split("\n\n")[0]
    assert textwrap.dedent(shown) in listing
    assert "unfinished of the package keepsight-sampler 2.0 is broken" in listing


@pytest.mark.parametrize("late_lag", [0.0, 1.0])
@pytest.mark.parametrize("kind", ["two_level", "lmb", "mht", "pda", "lone"])
def test_each_gaussian_tracker_follows_a_plugins_motion_model(kind, late_lag):
    tracker = {"tracker.kind": kind, "tracker.late_lag": late_lag}
    riding = tracked(tracker | {"motion.model": "conveyor", "conveyor.speed": 1.75})
    assert riding.states[:, 2:] == pytest.approx(np.array([[1.75, 0.0]]), abs=1e-6)
    assert riding.states[0, :2] == pytest.approx([19.0, 5.0], abs=0.1)
    quick, slow = (
        tracked(tracker | {"motion.model": "damped", "damped.time": time}).states[0, 2]
        for time in (2.0, 3600.0)
    )
    assert quick < 1.95 < slow < 2.01


def test_a_plugins_extent_model_gives_the_outline():
    chosen = {"extent.model": "oblong", "oblong.stretch": 0.5, "extent.radius": 1.0}
    cloud = np.random.default_rng(0).uniform(-0.5, 0.5, (30, 2))
    (radii,) = tracked(chosen | {"detections.kind": "interior"}, cloud).radii
    angles = np.linspace(0.0, 2.0 * np.pi, len(radii), endpoint=False)
    assert radii == pytest.approx(1.0 + 0.5 * np.cos(2.0 * angles), abs=1e-3)


def test_a_plugins_tracker_gives_the_tracks():
    tracks = tracked({"tracker.kind": "lone", "lone.label": 77}, [(0.0, -40.0), (0.0, 40.0)])
    assert tracks.ids.tolist() == [77]
    assert tracks.states[0] == pytest.approx([19.0, 5.0, 2.0, 0.0], abs=0.01)


def test_a_plugins_sensor_gives_the_observations():
    tracks = tracked({"input.sensors": "biased", "biased.bias": 3.0})
    assert tracks.states[:, 1] == pytest.approx([2.0])


def test_a_plugins_devices_convert_by_their_settings():
    chosen = {"gimbal.driver": "geared", "vehicle.autopilot": "winch"}
    settings = load_settings("people", chosen | {"geared.ratio": 10, "winch.drum": 0.5})
    gimbal, autopilot = choose(settings)
    (goal,) = gimbal.write(Command(0.0, 0.5, -0.25, 1.0, np.zeros(3), 0.0, "track")).values()
    assert goal == {"x": 5.0, "y": -2.5}
    (state,) = gimbal.read(gimbal.feedback[0], SimpleNamespace(**goal), 1.0)
    assert (state.pan, state.tilt) == (0.5, -0.25)
    (rate,) = autopilot.write(Setpoint(0.0, np.array([3.0, 0.0, 0.0]), 0.0)).values()
    assert rate == {"data": 6.0}
    assert device_defaults(settings) == {"gimbal.feedback_period": 0.5}
    assert is_feedback("/uav/winch/angle", "std_msgs/msg/Float64")


def test_a_broken_one_is_named_before_anything_is_written(walk, tmp_path, capsys):
    out = tmp_path / "run"
    assert main(["track", walk, "--set", "motion.model=unfinished", "--out", str(out)]) == 2
    assert "the package keepsight-sampler 2.0 is broken" in capsys.readouterr().err
    assert not out.exists()


def test_a_tracker_that_cannot_take_it_says_so():
    with pytest.raises(SettingsError, match=r"cannot follow motion\.model=damped"):
        tracked({"tracker.kind": "particle_gnn", "motion.model": "damped"})


def test_a_run_keeps_its_plugins_and_refine_needs_them(walk, tmp_path):
    chosen = {"motion.model": "conveyor", "conveyor.speed": 1.75, "extent.model": "oblong"}
    chosen |= {
        "tracker.kind": "lone",
        "lone.label": 77,
        "input.sensors": "biased",
        "biased.bias": 3,
    }
    run, refined = tmp_path / "run", tmp_path / "refined"
    result = keepsight("track", walk, "--config=points", *sets(chosen), "--out", run)
    assert result.returncode == 0, result.stderr
    assert (last_row(run)["id"], float(last_row(run)["vx"])) == ("77", 1.75)
    kept = {(each["name"], each["package"], each["version"]) for each in summary(run)["plugins"]}
    names = "biased", "lone", "oblong", "conveyor"
    assert kept == {(name, "keepsight-sampler", "2.0") for name in names}
    assert float(last_row(run)["y"]) == pytest.approx(2.0)
    assert "Speed of the belt along x." in (run / "report.html").read_text("utf-8")

    assert main(["refine", str(run), "--set=oblong.stretch=0.5", "--out", str(refined)]) == 0
    settings = summary(refined)["settings"]
    assert (settings["conveyor"], settings["oblong"]) == ({"speed": 1.75}, {"stretch": 0.5})
    assert float(last_row(refined)["x"]) == pytest.approx(19.0, abs=0.5)

    without = {"PYTHONPATH": os.environ["PYTHONPATH"].partition(os.pathsep)[2]}
    result = keepsight("refine", run, "--out", refined, **without)
    assert result.returncode == 2
    assert "is not installed. Install keepsight-sampler" in result.stderr
    ours = {"motion.model": "cv", "extent.model": "point", "tracker.kind": "two_level"}
    ours["input.sensors"] = []
    assert keepsight("refine", run, *sets(ours), "--out", refined, **without).returncode == 0
    assert "plugins" not in summary(refined)


def test_a_simulation_hands_them_to_its_bag_and_to_other_processes(tmp_path):
    short = {"duration": 1, "scene.camera.mount": "none"}
    options = ["courtyard", *sets(short | {"motion.model": "damped", "damped.time": 9})]
    assert main(["simulate", *options, "--no-report", "--out", str(tmp_path / "one")]) == 0
    saved = tmp_path / "one/bag/keepsight.yaml"
    assert yaml.safe_load(saved.read_text())["damped"] == {"time": 9.0}
    assert load_settings(saved).damped.time == 9.0
    assert main(["simulate", *options, "--runs=2", "--jobs=2", f"--out={tmp_path / 'many'}"]) == 0
    assert [run["seed"] for run in summary(tmp_path / "many")["runs"]] == [0, 1]
