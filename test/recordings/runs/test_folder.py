import csv
import errno
import json
import os
import signal
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from frame_builder import make_frame
from rosbags.highlevel import AnyReader

from tracking_core.datatypes import Command
from tracking_core.errors import OutputError
from tracking_core.inputs import Transform
from tracking_core.recordings.runs.folder import RunFolder
from tracking_core.settings import Settings, load_settings


def write(path, stamps=(1.0,), simulated=False, report=False, **options):
    with RunFolder(path, Settings(), report, **options) as run:
        for stamp in stamps:
            run.add_frame(make_frame(stamp), 2.0)
        if simulated:
            run.add_truth(stamps[0], np.array([1]), np.array([[stamps[0], 0.25]]))
            for child in ("a", "b"):
                run.add_message("tf_static", Transform(0.0, "odom", child, np.eye(4), True))
    return run


def contents(folder):
    return {p.relative_to(folder): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def messages(path):
    with AnyReader([path]) as reader:
        return [
            (connection.topic, time, reader.deserialize(data, connection.msgtype))
            for connection, time, data in reader.messages()
        ]


def test_tracks_and_summary(tmp_path):
    with RunFolder(tmp_path / "a/b", Settings()) as run:
        for stamp, ms in ((1700000000.123456, 1.0), (1700000001.0, 3.0)):
            run.add_frame(make_frame(stamp), ms)
        run.set_dropped({"/rear": 3}, {"/rear": "No mount."})
    lines = (tmp_path / "a/b/tracks.csv").read_text().splitlines()
    assert lines[0] == "t,id,x,y,vx,vy,existence,seen,var_x,cov_xy,var_y,radius,frame"
    assert lines[2] == (
        "1700000000.123456,8,1700000001.1235,2.0000,1.0000,0.0000,0.8750,0,0.04,0.03,0.09,2.0000,1"
    )
    summary = json.loads((tmp_path / "a/b/summary.json").read_text())
    assert summary == run.summary
    names = ("format_version", "frames", "tracks", "frame", "dropped", "ms_per_frame")
    assert [summary[name] for name in names] == [1, 2, 2, "odom", 3, {"median": 2, "p99": 2.98}]
    assert summary["sources"]["/rear"] == {"frames": 0, "dropped": 3}
    assert load_settings(overrides=summary["settings"]) == Settings()
    assert summary["files"] == sorted(os.listdir(tmp_path / "a/b"))
    assert summary["files"] == ["report.html", "run.mcap", "summary.json", "tracks.csv"]
    assert os.listdir(tmp_path) == ["a"]


def test_run_mcap_describes_itself_and_keeps_its_order_through_a_restart(tmp_path):
    stamps = [10.0, 10.1, 10.2, 3.0, 3.1]
    write(tmp_path / "run", stamps)
    found = messages(tmp_path / "run/run.mcap")
    tracks = [(time, message) for topic, time, message in found if topic == "/tracks"]
    assert [message.tracks[0].position.x for _, message in tracks] == stamps
    assert [round(time / 1e8) for time, _ in tracks] == [100, 101, 102, 102, 103]
    assert tracks[0][1].tracks[0].radii.tolist() == [3, 2, 1, 2]
    topics = [topic for topic, _, _ in found]
    assert [topics.count(name) for name in ("/foreground", "/clusters", "/markers")] == [5, 5, 3]


def boxed(stamp, source, fixed_frame="odom"):
    """Track 7 covers the image's first 4 columns and rows 10 to 15. Track 8 is out of sight."""
    boxes = np.array([[-0.5, 9.5, 3.5, 15.5], [np.nan] * 4])
    return replace(make_frame(stamp, source=source), boxes=boxes, fixed_frame=fixed_frame)


def test_mot_boxes_count_frames_and_pixels_from_one(tmp_path):
    with RunFolder(tmp_path / "run", Settings(), False, fps=7.0) as run:
        run.add_frame(boxed(14.0, "clip", "pixels"), 1.0)
        run.add_frame(replace(make_frame(15.0, 0, source="clip"), boxes=np.empty((0, 4))), 1.0)
    assert (tmp_path / "run/mot.txt").read_text() == "99,7,1.00,11.00,4.00,6.00,0.8750,-1,-1,-1\n"


def test_each_camera_has_its_boxes_with_ground_positions_until_the_run_is_replaced(tmp_path):
    with RunFolder(tmp_path, Settings(), False) as run:
        run.add_frame(make_frame(0.5), 1.0)
        for stamp, source in enumerate(["/rear", "../front", "/rear"]):
            run.add_frame(boxed(float(stamp), source), 1.0)
    assert run.summary["mot_files"] == {"/rear": "mot.txt", "../front": "mot_2.txt"}
    line = "%d,7,1.00,11.00,4.00,6.00,0.8750,%d.0000,0.0000,0\n"
    assert (tmp_path / "mot.txt").read_text() == line % (1, 0) + line % (2, 2)
    assert (tmp_path / "mot_2.txt").read_text() == line % (1, 1)
    (tmp_path / "mot_3.txt").write_text("mine")
    write(tmp_path)
    assert [path.name for path in tmp_path.glob("mot*")] == ["mot_3.txt"]


def test_simulated_run_has_truth_a_score_and_latched_mounts(tmp_path):
    run = write(tmp_path / "run", simulated=True, cutoff=0.5)
    assert (tmp_path / "run/truth.csv").read_text() == "t,id,x,y\n1.0,1,1.0000,0.2500\n"
    assert [run.summary["score"][name] for name in ("matched", "false", "mean_error")] == [
        1,
        1,
        0.25,
    ]
    assert load_settings(tmp_path / "run/bag/keepsight.yaml") == Settings()
    last = messages(tmp_path / "run/bag")[-1][2]
    assert [link.child_frame_id for link in last.transforms] == ["a", "b"]


def test_commands(tmp_path):
    with RunFolder(tmp_path / "run", Settings(), False) as run:
        run.add_command(Command(1.0, 0.1, 0.2, 3.0, np.arange(3.0), 0.5, "hold"))
        run.add_command(Command(2.0, 0.1, 0.2, 3.0, np.zeros(3), 0.5, "track", 7, np.arange(3.0)))
    hold, track = table(tmp_path / "run/commands.csv")
    assert (hold["mode"], hold["target"], hold["aim_z"], hold["vz"]) == ("hold", "", "", "2.00000")
    assert (track["target"], track["aim_z"], track["tilt"]) == ("7", "2.0000", "0.20000")


def test_a_new_run_replaces_all_of_the_old_and_none_of_the_users_files(tmp_path):
    write(tmp_path, simulated=True, report=True)
    mine = ["bag/notes.txt", "mot.txt", "plots/a.png"]
    for name in mine:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("mine")
    run = write(tmp_path, [5.0])
    files = {str(name) for name, data in contents(tmp_path).items() if data}
    assert files == {*mine, *run.summary["files"]}
    assert table(tmp_path / "tracks.csv")[0]["t"] == "5.0"


@pytest.mark.parametrize("name", ["truth.csv", "report.html", "bag", "bag/metadata.yaml"])
def test_a_users_file_with_one_of_our_names_is_not_replaced(tmp_path, name):
    write(tmp_path / "run")
    (tmp_path / "run" / name).parent.mkdir(exist_ok=True)
    (tmp_path / "run" / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(OutputError, match=f"{name} is not from the run"):
        write(tmp_path / "run", simulated=True, report=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("tracks.csv", "mine", "not a run folder"),
        ("summary.json", "[", "not a run folder"),
        ("summary.json", '["keepsight"]', "not a run folder"),
        ("summary.json", '{"format_version": 1, "files": []}', "not a run folder"),
        ("summary.json", '{"keepsight": "9", "format_version": 2, "files": []}', "later keepsight"),
    ],
)
def test_other_folders_are_refused(tmp_path, name, text, fault):
    (tmp_path / name).write_text(text)
    with pytest.raises(OutputError, match=fault):
        write(tmp_path)
    assert contents(tmp_path) == {Path(name): text.encode()}


def test_an_edited_summary_cannot_claim_other_files(tmp_path):
    summary = write(tmp_path / "run").summary
    summary["files"] += ["../outside.txt", "notes.txt", ["mot.txt"]]
    (tmp_path / "run/summary.json").write_text(json.dumps(summary))
    paths = [tmp_path / "outside.txt", tmp_path / "run/notes.txt"]
    for path in paths:
        path.write_text("mine")
    write(tmp_path / "run")
    assert [path.read_text() for path in paths] == ["mine", "mine"]


@pytest.mark.parametrize(("out", "fault"), [("file", "not a folder"), ("file/run", "Cannot write")])
def test_a_file_in_the_way_is_refused_at_the_start(tmp_path, out, fault):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(OutputError, match=fault):
        RunFolder(tmp_path / out, Settings()).__enter__()


@pytest.mark.parametrize("source", ["bag", "bag/bag.mcap", "truth.csv"])
def test_a_run_does_not_replace_its_own_input(tmp_path, source):
    write(tmp_path, simulated=True)
    with pytest.raises(OutputError, match="replace its input"):
        write(tmp_path, source=tmp_path / source)


def test_a_link_to_a_run_folder_stays_a_link(tmp_path):
    write(tmp_path / "run")
    (tmp_path / "latest").symlink_to("run")
    write(tmp_path / "latest", [5.0])
    assert (tmp_path / "latest").is_symlink()
    assert table(tmp_path / "run/tracks.csv")[0]["t"] == "5.0"


@pytest.mark.parametrize("out", ["run", "new/run"])
@pytest.mark.parametrize("failure", [KeyboardInterrupt, ZeroDivisionError])
def test_failure_midway_changes_nothing(tmp_path, out, failure):
    def fail_midway():
        with RunFolder(tmp_path / out, Settings()) as run:
            run.add_frame(make_frame(9.0), 1.0)
            raise failure

    write(tmp_path / "run")
    before = contents(tmp_path)
    with pytest.raises(failure):
        fail_midway()
    assert contents(tmp_path) == before


@pytest.mark.parametrize("limit", [0, 200, 3000, 20_000])
def test_a_full_disk_changes_nothing(tmp_path, limit):
    resource = pytest.importorskip("resource")
    write(tmp_path / "run")
    before, usual = contents(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, usual[1]))
    try:
        with pytest.raises(OutputError, match="Free some space"):
            write(tmp_path / "run", np.arange(100.0), report=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert contents(tmp_path) == before


def test_a_disk_that_was_full_for_a_while_changes_nothing(tmp_path):
    """A node goes on after any error, and by its end there may be room again."""
    resource = pytest.importorskip("resource")
    write(tmp_path / "run")
    before, usual = contents(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    run = RunFolder(tmp_path / "run", Settings(), False).__enter__()
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, usual[1]))
    try:
        for stamp in range(300):
            with suppress(OutputError):
                run.add_frame(make_frame(stamp), 1.0)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    with pytest.raises(OutputError, match="Free some space"):
        run.__exit__(None)
    assert contents(tmp_path) == before


def at_rename(monkeypatch, number, act):
    """Call `act` before rename number `number`. The swap starts with number 2."""
    rename, calls = Path.rename, iter(range(1000))

    def counted(source, target):
        if next(calls) == number:
            act()
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", counted)


@pytest.mark.parametrize("number", range(1, 8))
def test_an_error_at_any_step_of_the_swap_restores_the_old_run(tmp_path, monkeypatch, number):
    def fail():
        raise OSError(errno.EIO, "Input/output error")

    write(tmp_path / "run")
    before = contents(tmp_path)
    at_rename(monkeypatch, number, fail)
    with pytest.raises(OutputError, match="Input/output error"):
        write(tmp_path / "run", [5.0])
    assert contents(tmp_path) == before


def test_a_folder_that_is_a_mount_point_is_staged_inside(tmp_path, monkeypatch):
    def cross_devices():
        raise OSError(errno.EXDEV, "Invalid cross-device link")

    write(tmp_path / "run")
    at_rename(monkeypatch, 0, cross_devices)
    run = write(tmp_path / "run", [5.0])
    assert sorted(os.listdir(tmp_path / "run")) == run.summary["files"]
    assert table(tmp_path / "run/tracks.csv")[0]["t"] == "5.0"


def test_ctrl_c_during_the_swap_waits_for_its_end(tmp_path, monkeypatch):
    write(tmp_path / "run")
    at_rename(monkeypatch, 3, lambda: signal.raise_signal(signal.SIGINT))
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write(tmp_path / "run", [5.0, 6.0])
    finally:
        signal.signal(signal.SIGINT, usual)
    assert json.loads((tmp_path / "run/summary.json").read_text())["frames"] == 2
    assert len(table(tmp_path / "run/tracks.csv")) == 4
    assert os.listdir(tmp_path) == ["run"]
