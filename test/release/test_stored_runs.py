"""A release's run folders and bags open whole, and today's have all that those had."""

import csv
import json
import shutil
from collections import Counter

import numpy as np
import pytest
from releases import ROOT
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from tools.release.settings import dotted
from tracking_core.cli.main import main
from tracking_core.metrics.scoring import score
from tracking_core.recordings.bag_reader import Bag

RUNS = ("simulated", "refined", "flow", "modes", "pixels")


def keepsight(*words, out):
    assert main([*map(str, words), "--out", str(out), "--no-report"]) == 0
    return out


def summary(run):
    return json.loads((run / "summary.json").read_text("utf-8"))


def table(path, *columns):
    with path.open(encoding="utf-8") as stream:
        return np.array([[float(row[name]) for name in columns] for row in csv.DictReader(stream)])


def positions(path):
    return table(path, "t", "id", "x", "y")


def assert_has_the_settings(run, old):
    new, old = dotted(summary(run)["settings"]), dotted(summary(old)["settings"])
    assert {name: new[name] for name in old} == old


def test_a_run_gets_the_score_that_it_got(stored, capsys):
    run, old = stored / "simulated", summary(stored / "simulated")["score"]
    assert main(["score", str(run / "truth.csv"), str(run), "--cutoff", "0.8", "--json"]) == 0
    new = json.loads(capsys.readouterr().out)
    assert {key: new[key] for key in old} == pytest.approx(old, abs=1e-3)


def test_stored_boxes_are_scored(stored, capsys):
    boxes = stored / "pixels" / "mot.txt"
    assert main(["score", str(boxes), str(boxes), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["mota"], result["matched"]) == (1.0, len(boxes.read_text().splitlines()))


@pytest.mark.parametrize("name", RUNS)
def test_a_run_is_refined_whole(stored, tmp_path, name):
    old = stored / name
    new = keepsight("refine", old, "--method", "rts", out=tmp_path / "run")
    for key in ("frames", "tracks", "frame", "sources", "mot_files"):
        assert summary(new)[key] == summary(old)[key]
    assert_has_the_settings(new, old)
    # Hindsight moves a track by a share of its target's size, and may start it earlier.
    near = {"pixels": 10.0, "flow": 3.0, "modes": 3.0}.get(name, 0.3)
    result = score(positions(old / "tracks.csv"), positions(new / "tracks.csv"), near)
    assert (result.missed, result.switches) == (0, 0)


def test_refining_gives_what_it_gave_and_keeps_the_truth(stored, tmp_path):
    old = stored / "refined"
    new = keepsight("refine", stored / "simulated", "--method", "rts", out=tmp_path / "run")
    assert score(positions(old / "tracks.csv"), positions(new / "tracks.csv"), 0.1).missed == 0
    assert positions(new / "truth.csv") == pytest.approx(positions(old / "truth.csv"))


@pytest.mark.parametrize("name", RUNS)
def test_run_mcap_holds_the_tracks_by_todays_definitions(stored, name):
    store = get_typestore(Stores.ROS2_JAZZY)
    definitions = {}
    for path in ROOT.glob("msg/*.msg"):
        definitions |= get_types_from_msg(path.read_text("utf-8"), f"keepsight/msg/{path.stem}")
    store.register(definitions)
    rows, counts = [], Counter()
    with AnyReader([stored / name / "run.mcap"]) as reader:
        for connection, _, data in reader.messages():
            message = store.deserialize_cdr(data, connection.msgtype)
            counts[connection.topic] += 1
            if connection.topic == "/tracks":
                t = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
                rows += [[t, each.id, each.position.x, each.position.y] for each in message.tracks]
    assert np.array(rows) == pytest.approx(positions(stored / name / "tracks.csv"), abs=1e-4)
    with Bag(stored / name / "run.mcap") as bag:
        assert {topic.name: topic.size for topic in bag.topics} == counts


def test_a_simulated_bag_is_tracked_whole_with_its_own_settings(stored, tmp_path):
    old = stored / "simulated"
    new = keepsight("track", old / "bag", out=tmp_path / "run")
    sources = {source.lstrip("/"): counts for source, counts in summary(new)["sources"].items()}
    assert (sources, summary(new)["dropped"]) == (summary(old)["sources"], 0)
    assert_has_the_settings(new, old)
    result = score(positions(old / "truth.csv"), positions(new / "tracks.csv"), 0.8)
    assert result.mota >= summary(old)["score"]["mota"] - 0.1
    assert result.mean_error <= summary(old)["score"]["mean_error"] + 0.05


def assert_has_all_of(new, old):
    """Within a version, files, keys, columns and topics may only be added."""
    assert set(dotted(summary(old))) <= set(dotted(summary(new)))
    assert set(summary(old)["files"]) <= set(summary(new)["files"])
    for path in old.glob("*.csv"):
        before, now = (each.read_text().partition("\n")[0] for each in (path, new / path.name))
        assert set(before.split(",")) <= set(now.split(","))
    for path in old.rglob("*.mcap"):
        with Bag(path) as before, Bag(new / path.relative_to(old)) as now:
            assert {topic[:2] for topic in before.topics} <= {topic[:2] for topic in now.topics}


def test_a_scenario_gives_the_scene_that_it_gave_in_a_run_that_has_all_that_it_had(
    stored, tmp_path
):
    old = stored / "simulated"
    new = keepsight("simulate", stored / "scenario.yaml", "--seed", 3, out=tmp_path / "run")
    assert positions(new / "truth.csv") == pytest.approx(positions(old / "truth.csv"), abs=1e-3)
    assert summary(new)["sources"] == summary(old)["sources"]
    assert summary(new)["score"]["cutoff"] == 0.8
    assert_has_the_settings(new, old)
    assert_has_all_of(new, old)


@pytest.mark.parametrize(
    ("name", "changes"),
    [("flow", "--set motion.model=field --set tracker.lag=2"), ("modes", "--set motion.model=imm")],
)
def test_the_optional_files_of_a_run_have_all_that_they_had(stored, tmp_path, name, changes):
    words = "track", stored / "points.csv", "--config", "points", *changes.split()
    assert_has_all_of(keepsight(*words, out=tmp_path / "run"), stored / name)


def test_a_new_run_replaces_a_stored_one_and_leaves_the_users_files(stored, tmp_path):
    run = shutil.copytree(stored / "simulated", tmp_path / "run")
    (run / "notes.txt").write_text("mine")
    keepsight("track", stored / "points.csv", "--config", "points", out=run)
    left = {path.relative_to(run).as_posix() for path in run.rglob("*") if path.is_file()}
    assert left == {*summary(run)["files"], "notes.txt"}
