"""The scoreboard's command, on a checkout whose command line is a few lines that copy the truth."""

import json

import pytest

from benchmarks.scoreboard import pages, rows, standings
from benchmarks.scoreboard.__main__ import main
from benchmarks.scoreboard.peers.__main__ import peers_of
from benchmarks.scoreboard.places import ROOT, ScoreboardError

COMMAND_LINE = """
import pathlib, sys, time
out = pathlib.Path(sys.argv[sys.argv.index("--out") + 1])
if "--set=refuse" in sys.argv:
    print("keepsight: No such setting.", file=sys.stderr)
    sys.exit(2)
assert "--set=crash" not in sys.argv, "boom"
time.sleep(600 * ("--set=hang" in sys.argv))
lines = pathlib.Path(sys.argv[2]).with_name("truth.csv").read_text().splitlines()
if "--set=frame" in sys.argv:
    lines = [f"{number or 'frame'},{line}" for number, line in enumerate(lines)]
out.mkdir(exist_ok=True)
(out / "tracks.csv").write_text("\\n".join(lines[: -1 if "--set=drop" in sys.argv else None]))
"""


@pytest.fixture
def scoreboard(tmp_path, monkeypatch, capsys):
    """Runs the row `waist`, and gives the exit status and all that was printed."""
    (tmp_path / "tracking_core").mkdir()
    (tmp_path / "tracking_core/__init__.py").touch()
    (tmp_path / "tracking_core/cli.py").write_text(COMMAND_LINE)
    (tmp_path / "synthetic/waist/bag").mkdir(parents=True)
    truth = "t,id,x,y\n" + "".join(f"{t},1,{t},0\n" for t in range(10))
    (tmp_path / "synthetic/waist/truth.csv").write_text(truth)
    monkeypatch.setattr(rows, "DATA", tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main(["waist", "--checkout=.", "--json=new/results.json", *words])
        return status, "".join(capsys.readouterr())

    assert run("--json=old/results.json")[0] == 0
    return run


@pytest.mark.parametrize(
    ("setting", "status", "words"),
    [
        ("none", 0, ["| identical", "No losses."]),
        ("frame", 0, ["| same in shared columns", "No losses."]),
        ("drop", 1, ["-0.100 -0.053 -0.100", "| differs", "| MOTA IDF1 HOTA", "LOSSES in 1"]),
        ("refuse", 1, ["| refused", "waist: keepsight: No such setting.", "LOSSES in 1"]),
        ("crash", 1, ["| crashed", "waist: AssertionError: boom"]),
    ],
)
def test_changes_against_an_earlier_result(scoreboard, setting, status, words):
    found, printed = scoreboard("--against=old/results.json", "--set", setting)
    assert (found, [word for word in words if word not in printed]) == (status, [])


def test_a_run_that_hangs_is_stopped(scoreboard):
    status, printed = scoreboard("--set=hang", "--timeout=0.2")
    assert (status, "| timed out" in printed) == (1, True)


def test_reuse_scores_the_earlier_runs_without_tracking(scoreboard, tmp_path):
    (tmp_path / "tracking_core/cli.py").unlink()
    assert scoreboard("--reuse=old/results.json")[0] == 0
    entry = json.loads((tmp_path / "new/results.json").read_text())["rows"]["waist"]
    assert (entry["figures"]["mota"], entry["ids"]) == (1, 1)


@pytest.mark.parametrize(
    ("word", "advice"),
    [
        ("nothing", "Give a group"),
        ("crowd", "Set KEEPSIGHT_DATA"),
        ("--against=tracking_core/cli.py", "Give a result file"),
    ],
)
def test_mistakes_say_what_to_change(scoreboard, word, advice):
    status, printed = scoreboard(word)
    assert (status, advice in printed) == (2, True)


def test_rows_are_chosen_by_name_glob_benchmark_and_group():
    chosen = [row.name for row in rows.choose(["crowd", "tud*", "MOT15", "lidar3d"])]
    assert chosen == ["crowd", "street", "factory", "PETS09-S2L1", "TUD-Campus", "TUD-Stadtmitte"]


def test_every_row_has_the_results_of_all_its_peers():
    kept = standings.read_peers()
    for row in rows.ROWS:
        assert set(kept[row.name]) == set(kept[row.pool or row.name]) == set(peers_of(row))


def test_any_peer_that_is_ahead_counts_and_not_only_the_strongest():
    peers = {"a": {"mota": 0.5, "hota": 0.7}, "b": {"mota": 0.9, "hota": 0.6}}
    assert standings.strongest(peers) == "a"
    assert standings.behind({"mota": 0.8, "hota": 0.8}, peers) == ["MOTA"]
    assert standings.behind({}, peers) == ["all"]
    assert standings.behind({"count_error": 2}, {"a": {"count_error": 1}}) == ["count"]


def test_a_table_replaces_only_what_is_between_its_markers(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("a\n<!-- begin x -->\nold\n<!-- end x -->\nb\n")
    pages.fill(page, "x", r"new \1")
    assert page.read_text() == "a\n<!-- begin x -->\n\nnew \\1\n\n<!-- end x -->\nb\n"
    with pytest.raises(ScoreboardError, match="Put them back"):
        pages.fill(page, "y", "new")


def test_the_manual_shows_every_row():
    page = (ROOT / "docs/benchmarks.md").read_text("utf-8")
    assert [row.name for row in rows.ROWS if f"| {row.name} " not in page] == []
