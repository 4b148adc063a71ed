"""Each rule against TrackEval's own readers, a peer library or a scene small enough to count."""

import shutil
import zipfile

import cv2
import numpy as np
import pytest
import shapely
import trackeval
from shapely import affinity

from benchmarks.scoreboard import point_rules
from benchmarks.scoreboard.bags import sensor_poses
from benchmarks.scoreboard.box_rules import Boxes, Masks, kitti_cars, mot17
from benchmarks.scoreboard.point_rules import Count, Footprints, Points, Sector
from benchmarks.scoreboard.tables import read_columns

FRAMES = 40


def write(path, rows, header=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, rows, "%.12g", ",", header=header, comments="")


def scene(seed):
    """The true boxes of 12 objects, and tracks on them and on 4 more, as MOTChallenge rows."""
    rng = np.random.default_rng(seed)
    boxes = np.hstack([rng.uniform(0, 150, (16, 2)), rng.uniform(18, 60, (16, 2))])
    ids, truth, tracks = np.arange(1, 17), [], []
    for frame in range(1, FRAMES + 1):
        boxes[:, :2] += rng.normal(0, 2, (16, 2))
        ids += 16 * (rng.random(16) < 0.05)
        truth += [(frame, number, *box) for number, box in enumerate(boxes[:12], start=1)]
        tracks += [(frame, ids[k], *rng.normal(boxes[k], 2)) for k in rng.permutation(16)[:13]]
    return np.round(truth, 2), np.round(tracks, 2)


def assert_as_trackeval(tally, dataset, kind):
    data = dataset.get_preprocessed_seq_data(dataset.get_raw_seq_data("ours", "0000"), kind)
    figures = tally.figures()
    assert figures["matched"] + figures["missed"] == data["num_gt_dets"]
    assert figures["matched"] + figures["false"] == data["num_tracker_dets"] < 13 * FRAMES
    hota = trackeval.metrics.HOTA().eval_sequence(data)["HOTA"].mean()
    idf1 = trackeval.metrics.Identity().eval_sequence(data)["IDF1"]
    assert (figures["hota"], figures["idf1"]) == pytest.approx((hota, idf1))


@pytest.mark.parametrize("seed", range(3))
def test_mot17_leaves_out_what_trackeval_does(tmp_path, seed):
    truth, tracks = scene(seed)
    classes = np.tile([1, 1, 1, 1, 1, 1, 2, 3, 7, 8, 9, 12], FRAMES)
    scored = (classes == 1) & (truth[:, 1] != 6)
    write(tmp_path / "0000/gt/gt.txt", np.column_stack([truth, scored, classes, scored]))
    write(tmp_path / "mot.txt", np.column_stack([tracks, np.ones((len(tracks), 2))]))
    (tmp_path / "ours/data").mkdir(parents=True)
    shutil.copy(tmp_path / "mot.txt", tmp_path / "ours/data/0000.txt")
    folders = dict.fromkeys(("GT_FOLDER", "TRACKERS_FOLDER"), str(tmp_path))
    options = {"TRACKERS_TO_EVAL": ["ours"], "SKIP_SPLIT_FOL": True, "SEQ_INFO": {"0000": FRAMES}}
    dataset = trackeval.datasets.MotChallenge2DBox(folders | options)
    assert_as_trackeval(mot17(tmp_path / "0000/gt", tmp_path), dataset, "pedestrian")


@pytest.mark.parametrize("seed", range(3))
def test_kitti_leaves_out_what_trackeval_does(tmp_path, seed):
    def lines(rows, labels):
        return "".join(
            f"{frame - 1:.0f} {number:.0f} {label} 0 {x} {y} {x + w} {y + h} 0 0 0 0 0 0 0\n"
            for (frame, number, x, y, w, h), label in zip(rows, labels, strict=True)
        )

    truth, tracks = scene(seed)
    kinds = [*["Car 0 0"] * 5, "Car 0 2", "Car 0 3", "Car 1 0", "Van 0 0", "Truck 0 0"]
    for name in ("gt.txt", "label_02/0000.txt", "ours/data/0000.txt"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        text = lines(truth, [*kinds, "DontCare -1 -1", "DontCare -1 -1"] * FRAMES)
        own = lines(tracks, ["Car 0 0"] * len(tracks))
        (tmp_path / name).write_text(own if "ours" in name else text)
    (tmp_path / "evaluate_tracking.seqmap.training").write_text(f"0000 empty 000000 {FRAMES}\n")
    write(tmp_path / "mot.txt", tracks)
    folders = dict.fromkeys(("GT_FOLDER", "TRACKERS_FOLDER"), str(tmp_path))
    dataset = trackeval.datasets.Kitti2DBox(folders | {"TRACKERS_TO_EVAL": ["ours"]})
    assert_as_trackeval(kitti_cars(tmp_path, tmp_path), dataset, "car")


def counts(tally):
    return tally.matched, tally.missed, tally.false, tally.switches


def test_the_published_scores_of_cem(data, tmp_path):
    folder = data / "detections/TUD-Stadtmitte"
    shutil.copy(folder / "result_cem.txt", tmp_path / "mot.txt")
    figures = Boxes()(folder, tmp_path).figures()
    assert (figures["mota"], figures["idf1"]) == pytest.approx((0.564, 0.645), abs=5e-4)


def test_where_others_are_unlabelled_no_track_is_false_and_a_nearer_one_is_no_switch(tmp_path):
    write(tmp_path / "truth.csv", [(t, 1, 0, 0) for t in range(4)], "t,id,x,y")
    rows = [(t, 5, 0.4, 0) for t in range(4)] + [(2, 6, 0.1, 0), (3, 7, 9, 9)]
    write(tmp_path / "tracks.csv", rows, "t,id,x,y")
    assert counts(Points(0.5)(tmp_path, tmp_path)) == (4, 0, 2, 0)
    tally = Points(0.5, all_labelled=False)(tmp_path, tmp_path)
    assert (counts(tally), tally.figures()["idf1"]) == ((4, 0, 0, 0), 1)


@pytest.fixture
def facing_north(monkeypatch):
    """Three readings of a sensor at (10, 0)."""
    pose = np.array([[0, -1, 0, 10], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1.0]])
    monkeypatch.setattr(point_rules, "sensor_poses", lambda _: (np.arange(3.0), [pose] * 3))


@pytest.mark.usefixtures("facing_north")
def test_a_sector_scores_its_scans_and_bearings_even_if_no_one_is_there(tmp_path):
    write(tmp_path / "truth.csv", [(1, 1, 12, 2)], "t,id,x,y")
    rows = [(t, *track) for t in range(3) for track in ((1, 12, 2), (2, 8, 2))]
    write(tmp_path / "tracks.csv", rows, "t,id,x,y")
    rule = Sector(0.75, "bag", range(1, 3), (-80, 12))
    assert counts(rule(tmp_path, tmp_path)) == (1, 0, 1, 0)


@pytest.mark.usefixtures("facing_north")
def test_only_a_track_in_view_and_on_no_box_is_false(tmp_path):
    moving, parked = (1, 10, 10, 6, 2, 0, 50, 1), (2, 10, 20, 4, 2, 0, 50, 0)
    faint, far = (3, 10, 30, 1, 1, 0, 9, 1), (4, 10, 45, 1, 1, 0, 50, 1)
    header = "t,id,x,y,length,width,yaw,points,moving"
    write(tmp_path / "truth.csv", [(0, *box) for box in (moving, parked, faint, far)], header)
    places = (13.9, 10), (10, 21.5), (10, 30), (10, 50), (20, 1), (10, 15)
    write(tmp_path / "tracks.csv", [(0, n, *at) for n, at in enumerate(places)], "t,id,x,y")
    assert counts(Footprints(half_angle=40)(tmp_path, tmp_path)) == (1, 0, 1, 0)
    assert counts(Footprints()(tmp_path, tmp_path)) == (1, 0, 2, 0)


def test_footprint_distances_agree_with_shapely():
    rng = np.random.default_rng(0)
    boxes, points = rng.uniform(0.5, 6, (8, 5)), rng.uniform(-2, 9, (30, 2))
    shapes = [
        affinity.rotate(shapely.box(x - a / 2, y - b / 2, x + a / 2, y + b / 2), np.degrees(yaw))
        for x, y, a, b, yaw in boxes
    ]
    expected = shapely.distance(np.array(shapes)[:, None], shapely.points(points))
    assert point_rules.footprint_distances(boxes, points) == pytest.approx(expected)


def test_the_wheelchairs_labels_span_its_scans_and_start_at_its_first_bearing(data):
    folder = data / "laser/wheelchair"
    stamps, poses = sensor_poses(folder / "general_tracking_moving_1.bag")
    truth = read_columns(folder / "truth.csv")
    scans = np.abs(truth[:, :1] - stamps).argmin(axis=1)
    places = np.column_stack([truth[:, 2:], np.tile([0, 1], (len(truth), 1))])
    ahead, left = np.linalg.solve(poses[scans], places[..., None])[:, :2, 0].T
    assert (scans.min(), scans.max()) == (133, 404)
    assert np.degrees(np.arctan2(left, ahead)).min() == pytest.approx(-80, abs=1)


def test_a_count_leaves_out_tracks_that_stay_in_the_ignored_circle(tmp_path):
    write(tmp_path / "tracks.csv", [(0, 1, 0, 0), (0, 2, 0, 0), (1, 2, 2, 0)], "t,id,x,y")
    assert Count(3)(tmp_path, tmp_path)["count_error"] == 1
    assert Count(0, ignored=(0, 0, 1))(tmp_path, tmp_path)["counted"] == 1


def test_boxes_against_masks(tmp_path):
    mask = np.zeros((100, 100), np.uint8)
    mask[10:30, 10:40] = mask[60:80, 10:30] = mask[5:10, 70:75] = 255
    mask[80:, 60:] = 85
    with zipfile.ZipFile(tmp_path / "masks.zip", "w") as masks:
        masks.writestr("gt000001.png", cv2.imencode(".png", mask)[1].tobytes())
    boxes = (11, 11, 30, 20), (70, 5, 9, 9), (70, 85, 9, 9), (50, 50, 9, 9)
    write(tmp_path / "mot.txt", [(1, n, *box) for n, box in enumerate(boxes)])
    figures = Masks(range(1, 2))(tmp_path, tmp_path)
    assert figures == {"f1": 0.5, "matched": 1, "missed": 1, "false": 1}
