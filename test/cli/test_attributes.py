"""Classes, boxes and frame numbers, from a file to the run folder and on through `refine`."""

import csv
import json

import laser_scene
import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from tracking_core.cli.main import main
from tracking_core.inputs import Detections
from tracking_core.messages.encode import header
from tracking_core.messages.wire import type_names as names
from tracking_core.pipeline import Pipeline
from tracking_core.recordings.bags.writer import BagWriter
from tracking_core.recordings.runs.folder import RunFolder
from tracking_core.recordings.runs.reader import StoredRun
from tracking_core.settings import load_settings

RELEASED = "t,id,x,y,vx,vy,existence,seen,var_x,cov_xy,var_y,radius"
POINTS = "--config", "points", "--set", "detections.sigma=0.2"
FORMULA = '=HYPERLINK("a",1);=1+1'


def keepsight(*words, out):
    assert main([*map(str, words), "--out", str(out), "--no-report"]) == 0
    return out


def table(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def detections(path, columns, cells, steps=40):
    """Two targets at y = 0 and y = 50, with the further `cells(step, target)`."""
    with path.open("w", newline="", encoding="utf-8") as stream:
        rows = [[k / 10, k / 5, 50 * n, *cells(k, n)] for k in range(steps) for n in (0, 1)]
        csv.writer(stream).writerows([["t", "x", "y", *columns], *rows])
    return path


def traffic(path):
    boxes = ["car", 0.25, 1.5, 4.2, 1.8, 0.1], ["Fußgänger", -1, 1.7, 0.6, 0.5, 3]
    columns = "class", "z", "height", "length", "width", "yaw"
    return detections(path, columns, lambda _, n: boxes[n])


def messages(run, topic):
    with AnyReader([run / "run.mcap"]) as reader:
        chosen = [each for each in reader.connections if each.topic == topic]
        return [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages(chosen)]


def ends(rows):
    return {tuple(row.values())[13:] for row in rows}


TRAFFIC = {
    ("car", "0.2500", "1.5000", "4.2000", "1.8000"),
    ("Fußgänger", "-1.0000", "1.7000", "0.6000", "0.5000"),
}


def test_new_columns_follow_the_released_ones_and_leave_them_alone(tmp_path):
    plain = detections(tmp_path / "plain.csv", (), lambda *_: ())
    plain = keepsight("track", plain, *POINTS, out=tmp_path / "plain")
    run = keepsight("track", traffic(tmp_path / "in.csv"), *POINTS, out=tmp_path / "run")
    before, after = ((each / "tracks.csv").read_text("utf-8").splitlines() for each in (plain, run))
    assert before[0] == f"{RELEASED},frame"
    assert after[0] == f"{RELEASED},frame,class,z,height,length,width"
    assert [line.rsplit(",", 5)[0] for line in after] == before
    rows = table(run / "tracks.csv")
    assert ends(rows) == TRAFFIC
    assert all(int(row["frame"]) == round(10 * float(row["t"])) + 1 for row in rows)
    assert json.loads((run / "summary.json").read_text())["format_revision"] == 1


def test_columns_that_become_known_late_take_their_places(tmp_path):
    def cells(k, n):
        return ["bus" if k >= 30 and n else "", 2.5 if k >= 20 else ""]

    source = detections(tmp_path / "in.csv", ("class", "height"), cells)
    run = keepsight("track", source, *POINTS, out=tmp_path / "run")
    rows = table(run / "tracks.csv")
    assert list(rows[0])[12:] == ["frame", "class", "height"]
    assert ends(row for row in rows if row["frame"] == "20") == {("", "nan")}
    assert ends(row for row in rows if row["frame"] == "31") == {("", "2.5000"), ("bus", "2.5000")}
    assert sorted(path.name for path in run.iterdir()) == ["run.mcap", "summary.json", "tracks.csv"]


def test_a_label_is_text_in_a_spreadsheet_and_whole_in_the_messages(tmp_path):
    source = detections(tmp_path / "in.csv", ["class"], lambda _, n: [(FORMULA, "-a\r\n@b")[n]])
    run = keepsight("track", source, *POINTS, out=tmp_path / "run")
    assert ends(table(run / "tracks.csv")) == {("'=HYPERLINK('a'; 1); =1+1",), ("'-a @b",)}
    assert messages(run, "/objects")[-1].labels == [FORMULA, "-a @b"]
    drawn = messages(run, "/markers")[-1].markers
    assert [each.text for each in drawn if each.ns == "class"] == [FORMULA, "-a @b"]


def test_run_mcap_has_the_objects_and_draws_their_boxes(tmp_path):
    run = keepsight("track", traffic(tmp_path / "in.csv"), *POINTS, out=tmp_path / "run")
    last = messages(run, "/objects")[-1]
    car = last.objects[last.labels.index("car")]
    assert [car.ground_z, car.height, car.length, car.width] == pytest.approx([0.25, 1.5, 4.2, 1.8])
    assert [car.box_x, car.box_y, car.yaw] == pytest.approx([7.8, 0, 0.1], abs=0.05)
    assert car.track.position.x == car.box_x
    assert car.class_probabilities[last.class_names.index("car")] > 0.95
    (edges,) = (each for each in messages(run, "/markers")[-1].markers if each.ns == "box")
    ends = np.array([(p.x, p.y, p.z) for p in edges.points if p.y < 25]).reshape(12, 2, 3)
    lengths = np.sort(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1))
    assert lengths == pytest.approx(np.repeat([1.5, 1.8, 4.2], 4))
    assert ends[..., 2].min() == pytest.approx(0.25)


def test_smoothed_and_refined_tracks_keep_all_and_score_by_their_stamps(tmp_path, capsys):
    lag = "--set", "tracker.lag=1"
    run = keepsight("track", traffic(tmp_path / "in.csv"), *POINTS, *lag, out=tmp_path / "run")
    refined = keepsight("refine", run, out=tmp_path / "refined")
    again = keepsight("refine", refined, out=tmp_path / "again")
    for path in (run / "smoothed.csv", refined / "tracks.csv", again / "tracks.csv"):
        rows = table(path)
        assert ends(rows) == TRAFFIC
        assert all(int(row["frame"]) == round(10 * float(row["t"])) + 1 for row in rows)
    assert len(table(refined / "tracks.csv")) == 80
    capsys.readouterr()
    assert main(["score", str(refined / "tracks.csv"), str(run), "--cutoff", "1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["matched"] == len(table(run / "tracks.csv"))


def test_refine_gives_a_track_its_class_from_its_first_row(tmp_path):
    source = detections(tmp_path / "in.csv", ["class"], lambda k, _: ["van" if k < 12 else "car"])
    run = keepsight("track", source, *POINTS, out=tmp_path / "run")
    assert ends(table(run / "tracks.csv")) == {("van",), ("car",)}
    assert ends(table(keepsight("refine", run, out=tmp_path / "new") / "tracks.csv")) == {("car",)}


@pytest.mark.parametrize("scored", [False, True])
def test_a_stored_run_gives_back_its_attributes(tmp_path, scored):
    pipeline, frames = Pipeline(load_settings("points", {"detections.sigma": 0.2})), []
    random = np.random.default_rng(0)
    with RunFolder(tmp_path / "run", pipeline.settings, report=False) as folder:
        for k in range(15):
            places = np.array([[k / 5, 0.0], [np.nan, 0.0], [k / 5, 50.0]])
            more = ["a", "b", "c"], random.normal(size=(3, 4)), random.uniform(1, 2, (3, 3))
            scores = np.full(3, 0.9) if scored else None
            frames += pipeline.feed("d", Detections(k / 10, "odom", places, scores, None, *more))
        for frame in frames:
            folder.add_frame(frame, 1.0)
    old, new = frames[-1], list(StoredRun.open(tmp_path / "run").frames())[-1]
    assert new.tracks.labels() == old.tracks.labels() == ["a", "c"]
    for name in ("class_probabilities", "features", "heights", "oriented_boxes"):
        np.testing.assert_allclose(getattr(new.tracks, name), getattr(old.tracks, name), 1e-6)
    for name in ("class_scores", "features", "boxes"):
        pair = (getattr(each.observation.attributes, name) for each in (new, old))
        np.testing.assert_allclose(*pair, 1e-6)


def test_a_run_without_a_detector_stores_no_objects_and_gives_back_the_outlines_boxes(tmp_path):
    walker = laser_scene.path((1.0, -3.0, 2.0), (6.0, 3.0, 2.0))
    frames = laser_scene.track(laser_scene.Scene((walker,), 3.0).messages())
    with RunFolder(tmp_path / "run", load_settings(), report=False) as folder:
        for frame in frames:
            folder.add_frame(frame, 1.0)
    with AnyReader([tmp_path / "run/run.mcap"]) as reader:
        assert "/objects" not in reader.topics
    stored = list(StoredRun.open(tmp_path / "run").frames())
    boxes = frames[-1].tracks.oriented_boxes
    assert stored[-1].tracks.oriented_boxes == pytest.approx(boxes, abs=1e-5)
    last = table(tmp_path / "run/tracks.csv")[-1]
    assert [float(last["length"]), float(last["width"])] == pytest.approx(boxes[0, 2:4], abs=1e-4)


def test_frames_are_numbered_as_in_det_txt_and_mot_txt(tmp_path):
    numbers = [*range(11, 40), *range(43, 60)]
    lines = [f"{k},-1,{100 + 2 * k},100,40,100,0.9\n" for k in numbers]
    (tmp_path / "det.txt").write_text("".join(lines))
    run = keepsight("track", tmp_path / "det.txt", "--fps", 29.97, out=tmp_path / "run")
    for folder in (run, keepsight("refine", run, out=tmp_path / "refined")):
        boxes = {int(row[0]): row[2] for row in np.loadtxt(folder / "mot.txt", delimiter=",")}
        rows = {int(row["frame"]): float(row["x"]) for row in table(folder / "tracks.csv")}
        for number in (30, 59):
            assert boxes[number] == pytest.approx(100 + 2 * number, abs=0.9)
            assert rows[number] == pytest.approx(118.5 + 2 * number, abs=0.9)


def test_a_bag_of_3d_detections_gives_classes_and_boxes(tmp_path):
    def reading(k):
        turn = {"z": np.sin(0.25), "w": np.cos(0.25)}
        centre = {"position": {"x": k / 5, "z": 1.0}, "orientation": turn}
        labels = {"car": 0.3, "truck": 0.7}
        results = [{"hypothesis": {"class_id": c, "score": p}} for c, p in labels.items()]
        box = {"center": centre, "size": {"x": 6.0, "y": 2.4, "z": 3.0}}
        return {"header": header(k / 10, "odom"), "detections": [{"results": results, "bbox": box}]}

    writer = BagWriter(tmp_path / "bag", 1)
    for k in range(20):
        writer.write("/objects", names.DETECTIONS_3D, k / 10, reading(k))
    writer.close()
    run = keepsight("track", tmp_path / "bag", *POINTS, out=tmp_path / "run")
    assert ends(table(run / "tracks.csv")) == {("truck", "-0.5000", "3.0000", "6.0000", "2.4000")}
    assert messages(run, "/objects")[-1].objects[0].yaw == pytest.approx(0.5)
