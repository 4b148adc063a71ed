import csv
import json

import numpy as np
import pytest
from keepsight.msg import TrackArray
from ros_probe import DEADLINE, LATCHED
from sensor_msgs.msg import PointCloud2
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray


def test_three_nodes_search_a_town_and_find_a_car(probe, tmp_path):
    tracks, links = probe.collect("tracks", TrackArray), probe.collect("/tf", TFMessage)
    maps = probe.collect("search_map", PointCloud2, LATCHED)
    shared = {"scenario": "search", "scene__traffic__count": 40, "duration": 12.0}
    out, aligned = tmp_path / "run", {"road__attitude_bias": True, "road__attitude_sigma": 0.002}
    tracker = probe.start("tracker", use_sim_time=True, out=str(out), **aligned, **shared)
    probe.start("planner", use_sim_time=True, **shared)
    simulator = probe.start("simulator", **shared)
    probe.until(lambda: simulator.poll() == 0)
    town = probe.collect("map_markers", MarkerArray, LATCHED)
    assert {"roads", "buildings"} <= {each.ns for each in probe.until(lambda: town)[0].markers}
    probe.settle()
    tracker.terminate()
    assert tracker.wait(DEADLINE) == 0

    car = tracks[-1].tracks[0]
    assert list(tracks[-1].mode_names) == ["on_road", "off_road"]
    assert sum(car.particle_weights) == pytest.approx(1.0, abs=1e-3)
    assert "gimbal_base_aligned" in {t.child_frame_id for each in links for t in each.transforms}
    # Only the views that came from the tracker can have emptied streets of the planner's map.
    unfound = np.frombuffer(maps[-1].data, "<f4").reshape(-1, 4)[:, 3]
    assert unfound.min() < 0.5 * np.median(unfound)

    summary = json.loads((out / "summary.json").read_text())
    assert summary["dropped"] == 0
    assert summary["score"]["mean_error"] < 8.0
    with (out / "commands.csv").open() as table:
        commands = list(csv.DictReader(table))
    # Whether it turns to a track this soon depends on which images each plan has waited for.
    assert any(row["reason"].startswith("Searching") for row in commands)
    assert all(f"track {row['target']}" in row["reason"] for row in commands if row["target"])
