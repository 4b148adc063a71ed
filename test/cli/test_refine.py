import json
import shutil
from dataclasses import replace
from pathlib import Path

import laser_scene as scenes
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tracking_core.cli.main import main
from tracking_core.metrics.scoring import score
from tracking_core.recordings.runs.folder import RunFolder
from tracking_core.recordings.runs.reader import StoredRun
from tracking_core.recordings.tables.table import read_tracks
from tracking_core.settings import load_settings

SCENE = scenes.Scene((scenes.path((1, -5, 2), (4, -1, 3), (8, 3, 1)),))


@pytest.fixture
def keepsight(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, checks its status, and gives what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line, *paths, status=0):
        found, printed = main([*line.split(), *map(str, paths)]), "".join(capsys.readouterr())
        assert found == status, printed
        return printed

    return run


def tracks(folder):
    return read_tracks(Path(folder, "tracks.csv"))


def save(name, rows, header="t,x,y"):
    np.savetxt(name, rows, "%.17g", ",", header=header, comments="")


def write_run(folder, frames):
    with RunFolder(Path(folder), load_settings(), False) as run:
        for frame in frames:
            run.add_frame(frame, 1.0)


def track_line(keepsight, start=0.0, offset=0.0):
    stamps = start + np.arange(40) / 7
    truth = np.column_stack([stamps, offset + np.arange(40.0), np.full(40, offset)])
    save("in.csv", truth + np.random.default_rng(0).normal(size=(40, 3)) * [0, 0.3, 0.3])
    keepsight("track in.csv --out run --config points --set detections.sigma=0.3 --no-report")
    return truth


@pytest.mark.parametrize(("start", "offset"), [(0.0, 0.0), (-3.0, 0.0), (5e9, 5.4e6)])
def test_it_writes_a_run_folder_at_the_same_stamps(keepsight, start, offset):
    truth = track_line(keepsight, start, offset)
    before = {path: path.read_bytes() for path in Path("run").iterdir()}
    assert "Joined 0" in keepsight("refine run --out", "finé run")
    assert before == {path: path.read_bytes() for path in Path("run").iterdir()}
    summary = json.loads(Path("finé run/summary.json").read_text())
    assert summary["files"] == ["report.html", "run.mcap", "summary.json", "tracks.csv"]
    assert (summary["refined"], summary["settings"]["detections"]["sigma"]) == ("auto", 0.3)
    assert (tracks("finé run")[:, 0] == truth[:, 0]).all()
    assert_allclose(tracks("finé run")[:, 2:], truth[:, 1:], atol=0.25, rtol=0)
    keepsight("refine --out again --method tfs --no-report", "finé run")
    assert_allclose(tracks("again"), tracks("finé run"), atol=0.02, rtol=0)


def test_a_stored_run_gives_back_its_frames_and_one_without_cuts_still_refines(keepsight):
    frames = scenes.track(SCENE.messages())
    write_run("run", frames)
    stored = list(StoredRun.open(Path("run")).frames())
    for name in ("points", "weights", "noise", "spacing", "cut"):
        assert_allclose(*(getattr(own[50].observation, name) for own in (stored, frames)), 1e-6)
    assert_allclose(scenes.rows(stored), scenes.rows(frames))
    places = np.random.default_rng(0).uniform(-8, 8, (2000, 2))
    views = [
        own[50].observation.view.detection_probability(places, 0.2) for own in (stored, frames)
    ]
    assert np.mean(np.abs(np.subtract(*views)) < 0.3) > 0.9

    write_run("old", [replace(f, observation=replace(f.observation, cut=None)) for f in frames])
    for name in ("run", "old"):
        keepsight(f"refine {name} --out fine --no-report")
        result = score(SCENE.truth(), tracks("fine"), 0.5)
        assert result.mota == 1.0
        assert result.mean_error < SCENE.score(frames).mean_error


def test_each_stretch_between_jumps_of_the_clock_keeps_its_own_tracks(keepsight):
    write_run("run", scenes.track(2 * SCENE.messages()))
    keepsight("refine run --out fine --no-report")
    first, second = (tracks("fine")[tracks("fine")[:, 1] == number] for number in (1, 2))
    assert len(first) + len(second) == len(tracks("fine"))
    assert_allclose(first[:, [0, 2, 3]], second[:, [0, 2, 3]], atol=0.03, rtol=0)


def test_a_run_with_no_tracks_gives_none(keepsight):
    write_run("run", scenes.track(scenes.Scene(duration=1.0).messages()))
    for method in ("auto", "em_lbp"):
        assert "0 tracks in 10 frames" in keepsight(f"refine run --out fine --method {method}")


def test_a_simulated_run_is_scored_again(keepsight):
    keepsight("simulate courtyard --out run --set duration=8 --no-report")
    keepsight("refine run --out fine")
    before, after = (json.loads(Path(name, "summary.json").read_text()) for name in ("run", "fine"))
    assert after["score"]["gospa"] < before["score"]["gospa"]
    assert after["mot_files"] == before["mot_files"] != {}


def test_boxes_keep_their_frame_numbers_and_fill_a_gap(keepsight):
    numbers = np.setdiff1d(np.arange(5, 60), [30, 31, 32])
    boxes = [(k, -1, 50 + 4 * k, 100, 40, 100, 0.9) for k in numbers]
    np.savetxt("det.txt", boxes, "%g", ",")
    keepsight("track det.txt --fps 10 --out run --no-report")
    keepsight("refine run --out fine --no-report")
    rows = np.loadtxt("fine/mot.txt", delimiter=",")
    assert list(rows[:, 0]) == list(range(5, 60))
    assert_allclose(rows[:, 2:6], [(50 + 4 * k, 100, 40, 100) for k in range(5, 60)], atol=1.5)

    Path("run/mot.txt").write_text("7,99,1,1,5,5,1,-1,-1,-1\n")
    assert "is not of the tracks" in keepsight("refine run --out fine", status=2)


@pytest.mark.parametrize("estimator", ["mmse", "map", "jmap", "gibbs"])
def test_a_sighting_bends_a_gap_and_gets_a_time(keepsight, estimator):
    stamps = np.r_[0:15, 35:50].astype(float)
    save("in.csv", np.column_stack([stamps, 2 * stamps, 0 * stamps]))
    save("seen.csv", [(50, 6, 10, 40, 0.2), (900, 900, 0, 9, 0.2)], "x,y,t_min,t_max,sigma")
    keepsight("track in.csv --out run --config points --no-report")
    line = f"refine run --out fine --sightings seen.csv --estimator {estimator} --no-report"
    assert "that in line 3" in keepsight(f"{line} --set motion.noise=0.3")
    rows = tracks("fine")
    assert np.hypot(*(rows[:, 2:] - (50, 6)).T).min() < 1.2
    assert np.abs(rows[rows[:, 0] < 5, 3]).max() < 0.1
    timing = np.loadtxt("fine/sighting_times.csv", delimiter=",", skiprows=1)
    assert_allclose(timing[:3], [2, 1, 25], atol=2.0)


def test_mistakes_are_explained(keepsight):
    track_line(keepsight)
    save("seen.csv", [(30, 0, 4, 5, 1), (5, 0, 0, 1, 1)], "x,y,t_min,t_max,id")
    for line, advice in {
        "refine . --out fine": "is not a run folder",
        "refine run --out run": "would replace its input",
        "refine run --out fine --method best": "em_assign",
        "refine run --out fine --ordered": "Give --sightings",
        "refine run --out fine --sightings seen.csv --ordered": "line 3 cannot have come after",
    }.items():
        assert advice in keepsight(line, status=2)
    shutil.copytree("run", "cut")
    Path("cut/run.mcap").write_bytes(Path("run/run.mcap").read_bytes()[:3000])
    assert "damaged" in keepsight("refine cut --out fine", status=2)
    Path("run/summary.json").write_text('{"format_version": 2}')
    assert "later keepsight" in keepsight("refine run --out fine", status=2)
    assert not Path("fine").exists()


@pytest.mark.parametrize("scene", ["crowd", "legs"])
def test_the_public_scenes_gain_a_fifth_and_lose_their_switches(keepsight, data, scene):
    keepsight("track --out run --no-report", data / "synthetic" / scene / "bag")
    keepsight("refine run --out fine --no-report")
    truth = read_tracks(data / "synthetic" / scene / "truth.csv")
    before, after = (score(truth, tracks(name), 0.5) for name in ("run", "fine"))
    assert after.mean_error < 0.8 * before.mean_error
    assert after.switches <= before.switches / 2
    assert after.mota > before.mota
    assert after.idf1 > before.idf1
