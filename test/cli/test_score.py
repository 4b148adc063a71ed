import json
import re
from pathlib import Path
from xml.etree import ElementTree

import motmetrics
import numpy as np
import pytest
import shapely

from tracking_core.cli.main import main
from tracking_core.metrics import trajectory_admm, trajectory_lp

SVG = "{http://www.w3.org/2000/svg}"
TRUTH = "t,id,x,y\n" + "".join(f"{t},a,{t},0\n" for t in range(4))
BROKEN = "t,id,x,y\n" + "".join(f"{t},{t // 2},{t},0.5\n" for t in range(4))
BOXES = "1,1,10,10,20,40,1,-1,-1,-1\n3,1,12,10,20,40,1,-1,-1,-1\n"


@pytest.fixture
def score(capsys, tmp_path, monkeypatch):
    """Runs `keepsight score` beside some small files; gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    for name, text in (("truth.csv", TRUTH), ("broken.csv", BROKEN), ("gt.txt", BOXES)):
        Path(name).write_text(text)
    return lambda *words: (main(["score", *map(str, words)]), *capsys.readouterr())


def figures(score, *words):
    status, out, err = score(*words, "--json")
    assert status == 0, err
    return json.loads(out)


def lines_of(path):
    """For each line of a plot, the heights of its steps in pixels."""
    paths = ElementTree.parse(path).findall(f"{SVG}path[@class='run']")
    return [np.array(re.findall(r" ([\d.]+)H", path.get("d")), float) for path in paths]


@pytest.mark.parametrize(
    ("name", "published"), [("TUD-Stadtmitte", (56.4, 64.5, 7)), ("TUD-Campus", (52.6, 55.8, 7))]
)
def test_the_published_scores(score, data, name, published):
    folder = data / "detections" / name
    found = figures(score, folder / "gt.txt", folder / "result_cem.txt")
    percent = [round(100 * found[key], 1) for key in ("mota", "idf1")]
    assert (*percent, found["switches"]) == published


@pytest.mark.parametrize("seed", range(6))
def test_boxes_agree_with_motmetrics(score, seed):
    rng, events = np.random.default_rng(seed), motmetrics.MOTAccumulator(auto_id=True)
    boxes, ids, files = rng.uniform(30, 70, (4, 4)), np.arange(4), ([], [])
    for frame in range(1, 41):
        boxes[:, :2] += rng.normal(0, 2, (4, 2))
        ids = ids[::-1] if rng.random() < 0.1 else ids + 4 * (rng.random(4) < 0.05)
        true = np.column_stack([range(4), boxes])[rng.random(4) < (0.9 if frame % 10 else 0)]
        found = np.column_stack([ids, rng.normal(boxes, 4)])[rng.random(4) < 0.8]
        a, b = (shapely.box(*s[:, 1:3].T, *(s[:, 1:3] + s[:, 3:]).T) for s in (true, found))
        shared, union = (f(a[:, None], b) for f in (shapely.intersection, shapely.union))
        iou = shapely.area(shared) / shapely.area(union)
        events.update(true[:, 0], found[:, 0], np.where(iou >= 0.5, 1 - iou, np.nan))
        for rows, side in zip(files, (true, found), strict=True):
            rows += [(frame, *row, 1) for row in side]
    for name, rows in zip(("gt.txt", "result.txt"), files, strict=True):
        np.savetxt(name, rng.permutation(rows), "%.12g", ",")
    names = ["mota", "idf1", "num_switches", "num_false_positives", "num_misses", "motp"]
    expected = motmetrics.metrics.create().compute(events, metrics=names).iloc[0]
    found = figures(score, "gt.txt", "result.txt")
    keys = ("mota", "idf1", "switches", "false", "missed", "mean_error")
    assert [found[key] for key in keys] == pytest.approx([expected[name] for name in names])


def test_every_frame_counts_and_truth_without_confidence_does_not(score):
    Path("gt.txt").write_text(BOXES + "1,2,90,90,9,9,0,-1,-1,-1\n")
    Path("run é").mkdir()
    Path("run é/tracks.csv").write_text(TRUTH)
    Path("run é/mot.txt").write_text("".join(f"{n},7,10,10,20,40,0,-1,-1,-1\n" for n in (1, 2, 4)))
    found = figures(score, "gt.txt", "run é")
    assert [found[key] for key in ("times", "matched", "missed", "false")] == [4, 1, 1, 2]
    assert "Counted as false: 1 row " in score("gt.txt", "run é")[2]


def test_boxes_match_by_overlap_or_by_their_centres(score):
    Path("small.txt").write_text("1,5,15,20,10,20\n3,5,20,24,10,20\n")
    assert figures(score, "gt.txt", "small.txt")["matched"] == 0
    assert figures(score, "gt.txt", "small.txt", "--iou", 0.2)["mean_error"] == 0.75
    assert figures(score, "gt.txt", "small.txt", "--cutoff", 6)["mean_error"] == 2.5


def test_an_empty_result_misses_everything(score):
    Path("result.txt").write_text("")
    assert figures(score, "gt.txt", "result.txt")["missed"] == 2


def test_boxes_meet_points_on_the_clock_and_the_pixels_of_a_run(score):
    Path("pixels.csv").write_text("t,id,x,y\n0,1,18.5,28.5\n0.2,1,20.5,28.5\n")
    for files in (("gt.txt", "pixels.csv"), ("pixels.csv", "gt.txt")):
        found = figures(score, *files, "--cutoff", 1, "--fps", 10)
        assert (found["mota"], found["gospa"]) == (1, 0)
    Path("seqinfo.ini").write_text("[Sequence]\nframeRate=10\n")
    assert figures(score, "gt.txt", "pixels.csv", "--cutoff", 1)["mota"] == 1


def test_hota_of_a_track_that_breaks_half_way(score):
    """Its similarity is 1 - 0.5 / 4, which passes 17 of the 19 thresholds."""
    found = figures(score, "truth.csv", "broken.csv", "--cutoff=2")
    expected = np.array([17 * 0.5**0.5, 17, 17 * 0.5, 17 * 0.875 + 2]) / 19
    assert [found[key] for key in ("hota", "deta", "assa", "loca")] == pytest.approx(expected)
    text = score("truth.csv", "broken.csv", "--cutoff=2")[1]
    assert "HOTA        0.633  (DetA 0.895, AssA 0.447, LocA 0.888)" in text


def test_the_order_and_the_switch_cost(score):
    found = figures(score, "truth.csv", "broken.csv", "--cutoff=2", "--order=1", "--switch-cost=1")
    parts = [found[f"trajectory_{part}"] for part in ("localisation", "missed", "false", "switch")]
    assert parts == pytest.approx([0.5, 0, 0, 0.25])
    assert [found[key] for key in ("ospa", "gospa", "trajectory")] == pytest.approx(
        [0.5, 0.5, 0.75]
    )


def test_several_runs_share_a_table(score):
    words = "truth.csv", "broken.csv", "truth.csv", "--cutoff", 1
    header, *rows = (line.split() for line in score(*words)[1].splitlines()[1:])
    assert [row[0] for row in rows] == ["broken.csv", "truth.csv"]
    assert [row[1 + header.index("trajectory")] for row in rows] == ["0.707", "0.000"]
    alone = figures(score, "truth.csv", "broken.csv", "--cutoff", 1)
    assert figures(score, *words)[0] == {"tracks": "broken.csv", **alone}


def test_a_figure_that_is_rough_or_missing_says_so(score, monkeypatch):
    monkeypatch.setattr(trajectory_lp, "MAX_TANGLE", 0)
    monkeypatch.setattr(trajectory_admm, "MAX_WORK", 1)
    monkeypatch.setattr(trajectory_admm, "ROUND", 1)
    words = "truth.csv", "broken.csv", "--cutoff", 1
    assert "may be up to" in score(*words)[1]
    status, out, err = score(*words, "--solver", "lp", "--plot", "p.svg")
    assert (status, len(lines_of("p.svg"))) == (0, 2)
    assert "not solved" in out
    assert "--solver auto" in err


def test_the_plot_shows_each_cost_when_it_falls_and_names_stay_text(score):
    name = "<script>&é\x1b.csv"
    Path(name).write_text(BROKEN.replace("3,1,3,0.5", "3,1,3,9"))
    words = "--cutoff", 1, "--switch-cost", 0.1, "--plot", "new folder/é.svg"
    assert score("truth.csv", name, *words)[0] == 0
    raised = [np.flatnonzero(line < line.max()).tolist() for line in lines_of(words[-1])]
    assert raised == [[3], [3], [0, 1, 2], [3], [3], [2]]
    picture = ElementTree.parse(words[-1])
    assert {each.tag for each in picture.iter()} == {
        SVG + t for t in ("svg", "rect", "text", "path")
    }
    assert any(each.text.startswith("<script>&é\\x1b.csv") for each in picture.iter(SVG + "text"))


@pytest.mark.parametrize("count", [1, 2400])
def test_the_plot_of_any_length_is_small(score, count):
    rows = "".join(f"{1.7e9 + t + 500 * (t > 999)},1,0,0\n" for t in range(count))
    Path("long.csv").write_text("t,id,x,y\n" + rows)
    assert score("long.csv", "long.csv", "long.csv", "--cutoff", 1, "--plot", "p.svg")[0] == 0
    assert [len(line) for line in lines_of("p.svg")] == [min(count, 240)] * 12


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("truth.csv broken.csv", "Give --cutoff"),
        ("gt.txt broken.csv", "broken.csv holds points"),
        ("gt.txt broken.csv --cutoff 1", "Give --fps"),
        ("gt.txt broken.csv --cutoff 1 --fps 0", "--fps cannot be 0"),
        ("gt.txt gt.txt broken.csv --cutoff 1 --fps 1", "cannot share a table"),
        ("gt.txt gt.txt --iou 50", "below 1"),
        ("gt.txt gt.txt --iou 0.5 --cutoff 1", "not allowed with"),
        ("gt.txt gt.txt --order 0.5", "Give 1 to 4"),
        ("gt.txt gt.txt --switch-cost nan", "0 or more"),
        ("gt.txt gt.txt --plot truth.csv", "ends in .svg"),
        ("gt.txt gt.txt --plot truth.csv/p.svg", "Cannot write"),
        ("gt.txt .", "holds no mot.txt or tracks.csv"),
        ("gt.txt 1,-1,1,1,2,2|1,-1,5,5,2,2", "line 2: line 1 has the same frame and id"),
        ("gt.txt 1,1,1,1,2,2||2,1,-1,-1,-1,-1", "line 3: the box has a negative size"),
        ("gt.txt 1,1,1,1,2,2|0.5,1,1,1,2,2", "line 2: a frame number of 0.5"),
        ("1,1,1,1,2,2,0 gt.txt", "truth has no rows"),
    ],
)
def test_mistakes_say_what_to_change(score, line, advice):
    words = line.split()
    for place, word in enumerate(words):
        if "," in word:
            Path("rows.txt").write_text(word.replace("|", "\n"))
            words[place] = "rows.txt"
    status, out, err = score(*words)
    assert (status, out, Path("truth.csv").read_text()) == (2, "", TRUTH)
    assert advice in err
