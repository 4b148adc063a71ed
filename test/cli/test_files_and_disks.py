"""Every command that writes: odd names, a full disk and Ctrl-C."""

import json
import os
import resource
import shutil
import signal
from contextlib import contextmanager
from pathlib import Path

import bag_builder as bags
import cv2
import numpy as np
import pytest

from tracking_core.cli.main import main

NAMES = ["séance d'été (2) 100%d 日本", os.fsdecode(b"caf\xe9 Latin-1")]
SHORT = ["--set", "duration=0.5", "--set", "scene.camera.mount=none"]
COMMANDS = {
    "track": ["track", "walk"],
    "simulate": ["simulate", "courtyard", *SHORT],
    "runs": ["simulate", "courtyard", *SHORT, "--runs", "1", "--jobs", "1"],
    "laser": ["calibrate", "laser", "walk"],
    "camera": ["calibrate", "camera", "points.csv", "--size", "640x480"],
}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    bags.write_bag(folder / "walk", list(bags.walk())[:35])
    ground = [(x, y) for x in (-2, 0, 2) for y in (6, 8, 11, 15)]
    rows = [f"{320 + 500 * x / y},{240 + 500 * 2 / y},{x},{y}\n" for x, y in ground]
    (folder / "points.csv").write_text("u,v,x,y\n" + "".join(rows))
    return folder


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@contextmanager
def room_for(size):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_full_disk_or_ctrl_c_leaves_the_earlier_result(
    inputs, tmp_path, monkeypatch, capsys, command
):
    monkeypatch.chdir(inputs)
    words = [*COMMANDS[command], "--out", str(tmp_path / NAMES[0])]
    assert main(words) == 0
    before = contents(tmp_path)
    sizes = [len(data) for data in before.values() if data]
    for room in {min(sizes) // 2, max(sizes) * 9 // 10}:
        capsys.readouterr()
        with room_for(room):
            assert main(words) == 2
        assert "File too large" in capsys.readouterr().err
        assert contents(tmp_path) == before

    # The last moment before the new files take the old ones' place.
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGTERM))
    usual = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        assert main(words) == 128 + signal.SIGTERM
    finally:
        signal.signal(signal.SIGTERM, usual)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", NAMES, ids=["utf8", "latin1"])
@pytest.mark.parametrize("kind", ["mcap", "db3", "ros1", "video", "images", "table"])
def test_paths_with_spaces_and_accents(tmp_path, capsys, name, kind):
    plain, options = tmp_path / "plain", []
    pictures = [np.full((48, 64, 3), 40 * k, np.uint8) for k in range(3)]
    if kind == "video":
        plain = tmp_path / "plain.avi"
        writer = cv2.VideoWriter(str(plain), cv2.VideoWriter_fourcc(*"MJPG"), 10, (64, 48))
        for picture in pictures:
            writer.write(picture)
        writer.release()
    elif kind == "images":
        plain.mkdir()
        options = ["--fps", "10"]
        for number, picture in enumerate(pictures):
            (plain / f"{name} {number}.png").write_bytes(cv2.imencode(".png", picture)[1])
    elif kind == "table":
        plain.write_text("t,x,y\n0,0,0\n1,1,0\n2,2,0\n")
    else:
        bags.write_bag(plain, [("/scan", bags.scan(k / 10)) for k in range(3)], kind)
    (folder := tmp_path / name).mkdir()
    source = shutil.move(plain, folder / (name + plain.suffix))
    assert main(["track", str(source), "--out", str(folder / "out" / name), *options]) == 0
    summary = json.loads(Path(folder, "out", name, "summary.json").read_text())
    assert (summary["frames"], summary["dropped"]) == (3, 0)
    assert name in summary["input"]
    assert "damaged" not in capsys.readouterr().err
