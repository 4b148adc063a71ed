"""What the models add to a run folder."""

import csv
import json

import numpy as np
import pytest

from benchmarks.models.environment_scenes import current, drifters
from tracking_core.cli.main import main
from tracking_core.motion.field.storage import load_field
from tracking_core.recordings.bags.reader import Bag


def track(folder, frames, *settings, preset="points", step=1.0):
    lines = [f"{k * step},{x},{y}" for k, places in enumerate(frames) for x, y in places]
    (folder / "in.csv").write_text("\n".join(["t,x,y", *lines]))
    words = [word for setting in settings for word in ("--set", setting)]
    out = folder / "run"
    assert (
        main(["track", str(folder / "in.csv"), "--out", str(out), "--config", preset, *words]) == 0
    )
    with Bag(out / "run.mcap") as bag:
        return out, {topic.name for topic in bag.topics}


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_modes_switches_and_smoothed_tracks_are_written_and_then_replaced(tmp_path):
    t = np.arange(120) / 10.0
    truth = np.column_stack([1.2 * np.maximum(t - 6.0, 0.0), 0.0 * t])
    frames = np.random.default_rng(0).normal(truth, 0.1)[:, None]
    settings = "motion.model=jump", "tracker.lag=1"
    out, topics = track(tmp_path, frames, *settings, preset="people", step=0.1)
    assert {"/smoothed_tracks", "/mode_switches"} <= topics
    rows, later, switch = (
        table(out / "tracks.csv"),
        table(out / "smoothed.csv"),
        table(out / "switches.csv")[-1],
    )
    assert (switch["before"], switch["after"]) == ("still", "moving")
    assert 6.0 < float(switch["t"]) < 6.8
    assert float(rows[40]["p_still"]) > 0.8 < float(rows[-1]["p_moving"])
    assert [row["t"] for row in later] == [row["t"] for row in rows]
    errors = [
        np.mean([abs(float(row["x"]) - 1.2 * max(float(row["t"]) - 6.0, 0.0)) for row in each[60:]])
        for each in (rows, later)
    ]
    assert errors[1] < errors[0]

    track(tmp_path, frames, preset="people", step=0.1)
    assert json.loads((out / "summary.json").read_text())["files"] == sorted(
        p.name for p in out.iterdir()
    )
    assert not (out / "smoothed.csv").exists()


def test_a_field_is_saved_and_a_later_run_starts_from_it(tmp_path):
    rng = np.random.default_rng(0)
    truth, settings = drifters(30, 40, 0.1, rng), ["motion.model=field", "field.length=50"]
    out, topics = track(tmp_path, rng.normal(truth, 1.0), *settings, "field.own_share=0.1")
    assert "/flow_map" in topics
    learned = load_field(out / "field.npz").at(truth[20])[0]
    assert learned == pytest.approx(current(truth[20]), abs=1.5)

    for more in (settings, []):  # A run that learns none keeps it too.
        track(tmp_path, truth[:5, :1], *more, f"field.file={out / 'field.npz'}")
        assert load_field(out / "field.npz").at(truth[20])[0] == pytest.approx(learned, abs=0.3)
