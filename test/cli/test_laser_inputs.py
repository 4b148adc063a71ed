"""Clouds, maps and saved backgrounds, from a bag to tracks.csv."""

import json

import bag_builder as bags
import numpy as np
import pytest
import room_scene as room

from tracking_core.cli.main import main


def track(bag, out, *settings):
    """Rows t, id, x, y, and the summary."""
    options = [word for setting in settings for word in ("--set", setting)]
    assert main(["track", str(bag), "--out", str(out), "--no-report", *options]) == 0
    lines = (out / "tracks.csv").read_text().splitlines()[1:]
    rows = np.array([line.split(",")[:4] for line in lines], float).reshape(-1, 4)
    return rows, json.loads((out / "summary.json").read_text())


def test_a_multi_ring_cloud_gives_the_walker_and_neither_floor_nor_ceiling(tmp_path):
    messages = [("/tf_static", room.lidar_mount()), *room.cloud_walk()]
    messages.insert(20, ("/points", room.cloud(102.85, room.xyz(np.ones((2, 2, 3))), width=9)))
    rows, summary = track(bags.write_bag(tmp_path / "bag", messages), tmp_path / "run")
    assert (summary["tracks"], summary["frames"], summary["dropped"]) == (1, 50, 1)
    assert "48 bytes" in summary["problems"]["/points"]
    assert len(rows) >= 30
    assert rows[:, 2:] == pytest.approx(np.array([bags.walker(t) for t in rows[:, 0]]), abs=0.15)


def test_a_map_recorded_last_shows_who_stands_from_the_first_scan(tmp_path):
    bag = bags.write_bag(tmp_path / "bag", [*room.drive(), ("/map", room.room_map())])
    rows, summary = track(bag, tmp_path / "run")
    assert (summary["tracks"], summary["frame"], summary["dropped"]) == (1, "odom", 0)
    assert rows[0, 0] < 101.0
    assert rows[-1, 0] == pytest.approx(102.9)
    assert np.abs(rows[:, 2:] - room.STANDING).max() < 0.15
    assert "background.npz" not in summary["files"]
    assert track(bag, tmp_path / "run", "laser.background=grid")[1]["tracks"] == 0


def test_a_run_starts_from_the_background_of_the_run_that_it_replaces(tmp_path):
    walk = list(bags.walk())
    empty = bags.write_bag(tmp_path / "empty", walk[:20])
    still = [("/scan", bags.scan(k / 10, walk[45][1][1]["ranges"])) for k in range(30)]
    occupied, run = bags.write_bag(tmp_path / "occupied", still), tmp_path / "run"
    assert track(occupied, run)[1]["tracks"] == 0

    track(empty, run)
    saved = f"laser.background_file={run / 'background.npz'}"
    for _ in range(2):
        rows, summary = track(occupied, run, saved)
        assert summary["tracks"] == 1
        assert rows[-1, 2:] == pytest.approx(bags.walker(104.5), abs=0.1)

    before = (run / "background.npz").read_bytes()
    assert "background.npz" in track(occupied, run, saved, "laser.background=none")[1]["files"]
    assert (run / "background.npz").read_bytes() == before
    track(occupied, run, "laser.background=none")
    assert not (run / "background.npz").exists()
