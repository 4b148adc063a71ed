"""The public videos and detections, run and scored as on the scoreboard."""

import pytest

from benchmarks.scoreboard.places import ROOT
from benchmarks.scoreboard.results import score_runs
from benchmarks.scoreboard.rows import choose
from benchmarks.scoreboard.runs import Keepsight


@pytest.fixture
def scored(data, tmp_path):
    def entry(name):
        (row,), run = choose([name]), tmp_path / "run"
        outcome = Keepsight(ROOT, [], timeout=1800).track(row, run)
        assert outcome.status == "ok", outcome.message
        return score_runs([(row, run, outcome)])[name]

    return entry


@pytest.mark.parametrize(
    ("name", "mota", "idf1"),
    [
        ("pets09", 0.75, 0.70),
        ("zebrafish", 0.85, 0.85),
        ("PETS09-S2L1", 0.597, 0.422),
        ("TUD-Stadtmitte", 0.673, 0.709),
        ("TUD-Campus", 0.515, 0.565),
    ],
)
def test_least_scores(scored, name, mota, idf1):
    figures = scored(name)["figures"]
    assert figures["mota"] > mota
    assert figures["idf1"] > idf1


def test_two_flies_that_rest_and_touch(scored):
    entry = scored("flies_centres")
    assert (entry["ids"], entry["figures"]["switches"]) == (2, 0)
    assert entry["figures"]["mota"] > 0.98
