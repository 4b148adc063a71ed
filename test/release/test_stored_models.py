"""Backgrounds, fields, calibrations and settings that were written by or for a release."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml

from tools.release import made_up
from tools.release.settings import dotted, values_of
from tracking_core.inputs import Boxes
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings


def assert_same_archive(new, old):
    with np.load(new) as now, np.load(old) as before:
        header, old_header = (json.loads(str(each["header"])) for each in (now, before))
        scanners = old_header.pop("scanners", [])
        pairs = zip(header.pop("scanners", [])[: len(scanners)], scanners, strict=True)
        for entry, old_entry in [(header, old_header), *pairs]:
            assert {key: entry[key] for key in old_entry} == old_entry
        for name in set(before.files) - {"header"}:
            np.testing.assert_array_equal(now[name], before[name], name)


def standing(overrides):
    """The tracks of someone who stands still from the first scan on."""
    pipeline = Pipeline(load_settings("people", {"extent.legs": False, **overrides}))
    for step in range(15):
        pipeline.feed("scan", made_up.room(100.0 + step / 10, (3.0, 1.0)))
    pipeline.flush()
    return pipeline.tracks.states[:, :2]


@pytest.mark.parametrize("kind", ["beam", "grid"])
def test_a_background_shows_someone_who_would_else_be_scenery(stored, kind):
    path = stored / f"{kind}_background.npz"
    found = standing({"laser.background": kind, "laser.background_file": str(path)})
    assert found == pytest.approx(np.array([[3.0, 1.0]]), abs=0.15)
    assert len(standing({"laser.background": kind})) == 0


@pytest.mark.parametrize(
    "name", ["beam_background.npz", "grid_background.npz", "simulated/background.npz"]
)
def test_a_background_is_saved_again_with_nothing_lost(stored, tmp_path, name):
    pipeline = Pipeline(load_settings(overrides={"laser.background": "beam"}))
    pipeline.load_background(stored / name)
    for step in range(15):  # It saves only once it has learned, and this leaves the rest as loaded.
        pipeline.feed("scan", replace(made_up.room(step / 10), frame="another"))
    pipeline.flush()
    pipeline.save_background(tmp_path / "again.npz")
    assert_same_archive(tmp_path / "again.npz", stored / name)


def test_a_field_is_that_of_the_manuals_formula_and_is_saved_again_whole(stored, tmp_path):
    path = stored / "flow" / "field.npz"
    pipeline = Pipeline(load_settings("points", {"motion.model": "field", "field.file": str(path)}))
    flow = pipeline.flow
    with np.load(path) as archive:
        header, nodes = json.loads(str(archive["header"])), archive["nodes"]
        offsets = flow.points[:, None] / header["length"] - nodes
        basis = header["sigma"] * np.sqrt(2.0 / np.pi) * np.exp(-(offsets**2).sum(axis=2))
        assert flow.vectors == pytest.approx(basis @ archive["weights"].reshape(-1, 2), abs=0.02)
    assert flow.vectors[:, 0].max() > 2.0  # The vessels go east, at 3 and 4 m/s.
    pipeline.save_field(tmp_path / "again.npz")
    assert_same_archive(tmp_path / "again.npz", path)


@pytest.mark.parametrize("name", ["camera.yaml", "camera_pose.yaml"])
def test_a_camera_calibration_puts_people_where_they_are(stored, name):
    pipeline = Pipeline(load_settings("people", {"camera.calibration": str(stored / name)}))
    for t in np.arange(31) / 5:
        pipeline.feed("detector", Boxes(t, "camera", made_up.boxes(t)))
    pipeline.flush()
    found = pipeline.tracks.states[:, :2]
    # A box ends at the near side of a body, whose centre may be put a radius further.
    assert found[found[:, 0].argsort()] == pytest.approx(made_up.walkers(6.0), abs=0.3)


@pytest.mark.parametrize("name", ["laser.yaml", "simulated/bag/keepsight.yaml"])
def test_every_value_in_written_settings_is_taken(stored, name):
    written = dotted(yaml.safe_load((stored / name).read_text("utf-8")))
    assert written.pop("format_version") == 1
    values = values_of(load_settings(stored / name))
    assert len(written) >= 3
    assert {key: values[key] for key in written} == written


def test_a_ros_parameter_file_gives_its_settings(stored):
    expected = {
        "extent.radius": 1.5,
        "laser.background": "grid",
        "input.topics": ["front/scan"],
        "input.static_tf": ["0.2 0 0.4 0 0 0 base_link laser"],
        "detections.sigma": 0.25,
        "planner.mode": "off",
    }
    assert load_settings(stored / "parameters.yaml") == load_settings("vehicles", expected)
