import json
from pathlib import Path

import bag_builder as bags
import numpy as np
import pytest
import room_scene as room

from tracking_core.cli.main import main
from tracking_core.settings import load_settings


@pytest.fixture
def calibrate(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder; gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(["calibrate", "laser", *map(str, words)]), *capsys.readouterr())


def empty_room(topic, noise, spurious=0.0):
    rng = np.random.default_rng(0)
    for step in range(60):
        ranges = rng.normal(6.0, noise, 361)
        ranges = np.where(rng.random(361) < spurious, rng.uniform(0.1, 20.0, 361), ranges)
        yield topic, bags.scan(step / 10, ranges, topic)


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    messages = [*empty_room("/a", 0.03, spurious=0.01), *empty_room("/b", 0.0)]
    return bags.write_bag(tmp_path_factory.mktemp("bags") / "empty", messages)


@pytest.mark.parametrize("method", ["ml", "vb"])
def test_the_fit_of_an_empty_room_still_tracks_people(calibrate, bag, method):
    status, out, err = calibrate(bag, "--method", method)
    assert status == 0
    assert "Leaving out /b" in err
    assert "else people would count as spurious" in out
    laser = load_settings("laser.yaml").laser
    assert laser.sigma == pytest.approx(0.03, rel=0.03)
    assert laser.random == pytest.approx(0.01, rel=0.25)
    walk = bags.write_bag(Path("walk"), bags.walk())
    assert main(["track", str(walk), "--out", "run", "--no-report", "--config", "laser.yaml"]) == 0
    assert json.loads(Path("run/summary.json").read_text())["tracks"] == 1


def test_a_perfect_scanner_gives_settings_within_their_ranges(calibrate, bag):
    assert calibrate(bag, "--topic", "b", "--out", "new/b.yaml")[0] == 0
    laser = load_settings("new/b.yaml").laser
    assert (laser.sigma, laser.occlusion, laser.random) == (0.015, 0.001, 1e-6)
    assert "format_version: 1\n" in Path("new/b.yaml").read_text()


def test_only_an_earlier_calibration_is_replaced(calibrate, bag):
    path = Path("laser.yaml")
    assert calibrate(bag, "--topic", "/b")[0] == calibrate(bag)[0] == 0
    assert load_settings(path).laser.sigma > 0.02
    for text in (path.read_text() + "preset: vehicles\n", "laser:\n  sigma: 0.1\n"):
        path.write_text(text)
        status, _, err = calibrate(bag)
        assert (status, path.read_text()) == (2, text)
        assert "--out" in err
    assert calibrate(bag, "--out", bag)[0] == calibrate(bag, "--out", "laser.yaml/x")[0] == 2


def test_wrong_input_is_explained_and_writes_nothing(calibrate, bag):
    Path("notes.txt").write_text("t,x,y\n")
    for words, reason in (
        (["absent"], "does not exist"),
        (["notes.txt"], "is not a bag"),
        ([bag, "--topic", "/c"], "one of /a (LaserScan), /b"),
        ([bag, "--method", "em"], "invalid choice"),
        ([bags.write_bag(Path("drive"), room.drive())], "scanner moves"),
        ([bags.write_bag(Path("map"), [("/map", room.room_map())])], "with LaserScan"),
        ([bags.write_bag(Path("bad"), [("/s", bags.scan(1, range_max=0))])], "range_max"),
    ):
        status, _, err = calibrate(*words)
        assert status == 2
        assert reason in err
        assert not Path("laser.yaml").exists()


def test_real_bags(calibrate, data):
    assert calibrate(data / "laser/office/test.bag")[0] == 0
    busy = load_settings("laser.yaml").laser
    assert calibrate(data / "laser/office/neg.bag")[0] == 0
    quiet = load_settings("laser.yaml").laser
    assert busy.occlusion > 5 * quiet.occlusion
    assert busy.random == pytest.approx(quiet.random, rel=0.2)  # It is the same scanner.
    assert "scanner moves" in calibrate(data / "laser/model_cars/overtakes.bag")[2]
