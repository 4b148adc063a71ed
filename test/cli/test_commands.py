import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import bag_builder as bags
import cv2
import numpy as np
import pytest

from tracking_core.cli.main import main
from tracking_core.version import VERSION

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def keepsight(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder; gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main([str(word) for word in words]), *capsys.readouterr())


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    return bags.write_bag(tmp_path_factory.mktemp("bags") / "walk", bags.walk())


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def test_version_and_help_load_no_heavy_library():
    script = (
        "import sys; from tracking_core.cli.main import main;"
        "assert main(['--version']) == main(['track', '--help']) == 0;"
        "print({'numpy', 'numba', 'cv2', 'pydantic', 'rosbags', 'tqdm'} & set(sys.modules))"
    )
    lines = subprocess.check_output(
        [sys.executable, "-c", script], cwd=ROOT, text=True
    ).splitlines()
    assert (lines[0], lines[-1]) == (f"keepsight {VERSION}", "set()")


def test_track_a_bag_with_no_options(keepsight, walk):
    status, out, err = keepsight("track", walk, "--out", "run")
    assert status == 0
    assert "Reading /scan (70 LaserScan)" in err
    assert "frame 'laser'" in err
    assert "1 track in 70 frames" in out
    files = ["background.npz", "report.html", "run.mcap", "summary.json", "tracks.csv"]
    assert sorted(os.listdir("run")) == summary("run")["files"] == files
    tracks = table("run/tracks.csv")
    assert len(tracks) > 35
    errors = np.column_stack([tracks["x"], tracks["y"]]) - [bags.walker(t) for t in tracks["t"]]
    assert np.linalg.norm(errors, axis=1).max() < 0.15


def test_options_reach_the_settings(keepsight, walk):
    Path("mine.yaml").write_text("input:\n  static_tf: ['-10 0 0 0 0 0 map base']\n")
    status, _, _ = keepsight(
        "track", walk, "--out", "run", "--no-report", "--topic", "scan", "--frame", "map",
        "--static-tf", "-1 0 0 0 0 0 base laser", "--config", "mine.yaml",
        "--set", "extent.radius=0.25",
    )  # fmt: skip
    assert status == 0
    assert summary("run")["frame"] == "map"
    assert summary("run")["settings"]["extent"]["radius"] == 0.25
    assert np.median(table("run/tracks.csv")["x"]) == pytest.approx(3 - 11, abs=0.1)
    assert not Path("run/report.html").exists()


def test_bad_messages_are_counted_and_the_rest_is_tracked(keepsight):
    messages = list(bags.walk())
    messages[5:7] = [("/scan", bags.scan(100.5, range_max=0))] * 2
    status, out, _ = keepsight("track", bags.write_bag(Path("b"), messages), "--out", "run")
    assert status == 0
    assert "Dropped 2 from /scan. The scan's range_min" in out
    assert [summary("run")[name] for name in ("frames", "dropped", "tracks")] == [68, 2, 1]


def test_detections_are_tracked_and_scored(keepsight):
    rows = [(t, k, 2.0 * t, 50.0 * k) for t in range(30) for k in (1, 2)]
    np.savetxt("truth.csv", rows, delimiter=",", header="t,id,x,y", fmt="%g")
    assert keepsight("track", "truth.csv", "--out", "run", "--config", "points")[0] == 0
    status, out, _ = keepsight("score", "truth.csv", "run/tracks.csv", "--cutoff", 5, "--json")
    score = json.loads(out)
    assert (status, score["switches"], score["false"]) == (0, 0, 0)
    assert score["mota"] > 0.85


def test_a_folder_of_images_gives_pixels_and_boxes(keepsight):
    rng = np.random.default_rng(0)
    Path("clip").mkdir()
    for index in range(50):
        pixels = rng.normal(60, 2, (90, 160))
        if index >= 15:
            pixels[30:50, 3 * index - 40 : 3 * index - 20] = 220
        cv2.imwrite(f"clip/{index}.png", pixels.astype(np.uint8))
    assert keepsight("track", "clip", "--out", "run", "--fps", 10, "--no-report")[0] == 0
    assert [summary("run")[name] for name in ("frame", "tracks")] == ["pixels", 1]
    last = table("run/tracks.csv")[-1]
    np.testing.assert_allclose([last["t"], last["x"], last["y"]], [4.9, 116.5, 39.5], atol=2)
    box = np.loadtxt("run/mot.txt", delimiter=",")[-1]
    assert box[0] == 50
    np.testing.assert_allclose(box[2:6], [108, 31, 20, 20], atol=5)


def test_a_simulated_bag_replays_to_the_same_tracks(keepsight):
    changes = "--set", "duration=4", "--set", "motion.noise=0.9"
    status, out, _ = keepsight("simulate", "demo", "--seed", 3, "--out", "sim", *changes)
    assert status == 0
    assert "MOTA" in out
    assert len(table("sim/commands.csv")) > 5
    assert len(table("sim/tracks.csv")) > 50
    assert keepsight("track", "sim/bag", "--out", "again", "--no-report")[0] == 0
    assert Path("again/tracks.csv").read_text() == Path("sim/tracks.csv").read_text()
    scored = keepsight(
        "score", "sim", "again", "--cutoff", summary("sim")["score"]["cutoff"], "--json"
    )
    assert json.loads(scored[1]) == summary("sim")["score"]


def test_score_by_hand(keepsight):
    Path("truth.csv").write_text("t,id,x,y\n0,a,0,0\n1,a,1,0\n")
    Path("tracks.csv").write_text("t,id,x,y\n0,1,0,0.3\n1,2,1,0.3\n9,2,0,0\n")
    status, out, err = keepsight("score", "truth.csv", "tracks.csv", "--cutoff", 1)
    assert status == 0
    words = " ".join(out.split())
    assert all(part in words for part in ("GOSPA 0.300", "MOTA 0.500", "IDF1 0.500", "switches 1"))
    assert "Not scored: 1 track row " in err


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("", "required"),
        ("follow", "invalid choice"),
        ("track WALK", "--out"),
        ("track WALK --out=", "path is empty"),
        ("track WALK --out run --no-rep", "unrecognized"),
        ("track missing.bag --out run", "missing.bag does not exist"),
        ("track LONG --out run", "aaaa"),
        ("track WALK --out LONG", "Cannot write"),
        ("track chatter --out run", "no sensor topic"),
        ("track broken --out run", "No reading could be used"),
        ("track WALK --out run --frame map", "No transform links 'laser' to 'map'"),
        ("track WALK --out run --topic /nope", "one of /scan"),
        ("track WALK --out run --set extent.radios=1", "Did you mean extent.radius?"),
        ("track WALK --out run --set extent.radius=-1", "Set it to a number from"),
        ("track WALK --out run --config cars", "vehicles"),
        ("track WALK --out run --static-tf 1", "X Y Z YAW PITCH ROLL PARENT CHILD"),
        ("track WALK --out chatter", "not a run folder"),
        ("track t.csv --out run --topic /scan", "not a bag"),
        ("simulate moon --out run", "courtyard"),
        ("simulate demo --seed -1 --out run", "whole number from 0"),
        ("demo --out t.csv", "not a folder"),
        ("score t.csv missing.csv --cutoff 1", "missing.csv"),
        ("score t.csv t.csv --cutoff 0", "above 0"),
    ],
)
def test_mistakes_get_one_line_and_status_2(keepsight, walk, line, advice):
    bags.write_bag(Path("chatter"), [("/chat\x1b[2J", ("std_msgs/msg/String", {}))])
    bags.write_bag(Path("broken"), [("/scan", bags.scan(1, angle_increment=0))])
    Path("t.csv").write_text("t,id,x,y\n0,1,0,0\n")
    before = sorted(os.listdir())
    words = [{"WALK": walk, "LONG": "a" * 300}.get(word, word) for word in line.split()]
    status, out, err = keepsight(*words)
    assert (status, out) == (2, "")
    assert err.splitlines()[-1].startswith("keepsight: ")
    assert advice in err.splitlines()[-1]
    assert "\x1b" not in err
    assert sorted(os.listdir()) == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_and_leaves_nothing(tmp_path, number):
    rows = "".join(f"{step / 10},{step / 10},0\n" for step in range(100_000))
    (tmp_path / "long.csv").write_text("t,x,y\n" + rows)
    words = ["-m", "tracking_core.cli", "track", tmp_path / "long.csv", "--out", tmp_path / "run"]
    with subprocess.Popen(
        [sys.executable, *words],
        cwd=ROOT,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # Background jobs ignore it.
    ) as process:
        try:
            while process.poll() is None and not list(tmp_path.glob(".*/*/tracks.csv")):
                time.sleep(0.05)
            process.send_signal(number)
            err = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 128 + number
    assert err.endswith("keepsight: interrupted.\n")
    assert "Traceback" not in err
    assert os.listdir(tmp_path) == ["long.csv"]
