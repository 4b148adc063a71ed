"""`keepsight simulate` on maps, and with --runs."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from map_builder import geojson, square

from tracking_core.cli import simulate_runs
from tracking_core.cli.interrupts import Interrupt
from tracking_core.cli.main import main

BUSY = "--set duration=12 --set scene.traffic.count=60"
QUICK = "simulate search --set duration=0.4 --out run --jobs 1"


@pytest.fixture
def keepsight(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda words: (main(words.split()), *capsys.readouterr())


def summary(folder="run"):
    return json.loads(Path(folder, "summary.json").read_text())


def test_a_search_on_a_map_file_replays_to_the_same_tracks_from_any_folder(keepsight, monkeypatch):
    streets = [(square(-290, -290, 120), {"highway": "residential"})]
    Path("block.json").write_text(
        geojson([*streets, (square(-250, -250, 30), {"building": "yes"})])
    )
    words = "--set map.file=block.json --set map.origin=45,10 --set duration=12"
    status, _, err = keepsight(f"simulate search {words} --out run")
    assert status == 0
    assert "0.5 km of roads and 1 building" in err
    assert {"commands.csv", "report.html", "run.mcap", "truth.csv"} <= set(summary()["files"])
    assert summary()["score"]["matched"] > 30
    monkeypatch.chdir("run")
    assert keepsight("track bag --out again --no-report")[0] == 0
    assert Path("again/tracks.csv").read_text() == Path("tracks.csv").read_text()


@pytest.mark.parametrize("words", ["search --set map.file=", "explore"])
def test_other_scenes_write_whole_run_folders(keepsight, words):
    assert keepsight(f"simulate {words} --set duration=3 --out run")[0] == 0
    assert (summary()["frames"], summary()["dropped"]) == (15, 0)
    assert {"bag/bag.mcap", "commands.csv", "report.html", "truth.csv"} <= set(summary()["files"])


def test_runs_score_each_seed_as_a_single_run_does(keepsight):
    status, out, _ = keepsight(f"simulate search {BUSY} --seed 4 --runs 2 --jobs 2 --out run")
    assert (status, os.listdir("run")) == (0, ["summary.json"])
    assert "2 runs of search" in out
    runs, held = summary()["runs"], summary()["figures"]["held"]
    assert [run["seed"] for run in runs] == [4, 5]
    assert held["mean"] == pytest.approx(np.mean([run["held"] for run in runs]))
    assert held["standard_error"] == pytest.approx(abs(runs[0]["held"] - runs[1]["held"]) / 2)
    assert keepsight(f"simulate search {BUSY} --seed 5 --out run --no-report")[0] == 0
    score = summary()["score"]
    assert runs[1]["held"] == score["matched"] / score["times"] > 0.0
    assert runs[1]["gospa"] == pytest.approx(score["gospa"], abs=1e-3)


def stop_at(monkeypatch, bad_seed, error):
    usual = simulate_runs.run_outcome

    def run_outcome(scenario, seed):
        if seed == bad_seed:
            raise error
        return usual(scenario, seed)

    monkeypatch.setattr(simulate_runs, "run_outcome", run_outcome)


def test_a_failed_run_is_named_and_the_others_are_kept(keepsight, monkeypatch):
    stop_at(monkeypatch, 1, ZeroDivisionError("odd"))
    status, _, err = keepsight(f"{QUICK} --runs 3")
    assert status == 2
    assert "1 of 3 runs failed. Seed 1: ZeroDivisionError: odd. To repeat it" in err
    assert [run["seed"] for run in summary()["runs"]] == [0, 2]
    assert [run["seed"] for run in summary()["failed"]] == [1]


def test_an_interrupt_keeps_what_has_ended_but_never_in_place_of_an_earlier_run(
    keepsight, monkeypatch
):
    stop_at(monkeypatch, 2, Interrupt(2))
    assert keepsight(f"{QUICK} --runs 4")[0] == 130
    assert (len(summary()["runs"]), summary()["unfinished"]) == (2, [2, 3])
    before = summary()
    status, out, _ = keepsight(f"{QUICK} --runs 4 --seed 1")
    assert (status, summary(), os.listdir()) == (130, before, ["run"])
    assert "1 run of search" in out


@pytest.mark.parametrize(
    ("words", "advice"),
    [("--runs 0", "from 1"), ("--runs 2.5", "from 1"), ("--jobs 2", "Add --runs")],
)
def test_bad_options_say_what_to_change(keepsight, words, advice):
    status, _, err = keepsight(f"simulate search --out run {words}")
    assert (status, advice in err, os.listdir()) == (2, True, [])
