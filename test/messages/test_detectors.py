import sqlite3
import struct
from contextlib import closing

import bag_builder as bags
import numpy as np
import pytest

from tracking_core.errors import InputError
from tracking_core.inputs import Boxes
from tracking_core.messages import encode
from tracking_core.messages.decode import PartlyUsableError, decode
from tracking_core.messages.wire import type_names as names
from tracking_core.messages.wire.cdr import serialize
from tracking_core.messages.wire.definitions import typestore
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import Settings


class Wire:
    """Detections packed field by field, so that they owe nothing to our definitions."""

    def __init__(self, release):
        self.release, self.ros1, self.data = release, release == "ros1", b""

    def put(self, code, *values):
        self.data += bytes(0 if self.ros1 else -len(self.data) % struct.calcsize(code))
        self.data += struct.pack(f"<{len(values)}{code}", *values)

    def text(self, text):
        encoded = text.encode() + (b"" if self.ros1 else b"\0")
        self.put("I", len(encoded))
        self.data += encoded

    def header(self, stamp, frame):
        self.put("I", *[0] * self.ros1, stamp, 0)
        self.text(frame)

    def source(self, cloud):
        """An empty Image or PointCloud2."""
        self.header(0, "")
        self.put("I", 0, 0)
        self.put("I", 0) if cloud else self.text("")
        self.put("B", 0)
        self.put("I", *[0] * (2 + cloud))
        self.put("B", *[0] * cloud)

    def message(self, type_name, frame, detections):
        self.header(7, frame)
        self.put("I", len(detections))
        for box, scores in detections:
            self.header(7, frame)
            self.put("I", len(scores))
            for score in scores:
                self.put("q", 3) if self.ros1 else self.text("person")
                self.put("d", score, 8, 9, *[0] * 41)
            self.put("d", *box)
            if self.release != "current":
                self.source(type_name == names.DETECTIONS_3D)
            self.put("B", *[1] * (self.release == "foxy"))
            if not self.ros1:
                self.text("id")
        return type_name, (b"" if self.ros1 else b"\0\1\0\0") + self.data


def boxes(*detections, frame="optical", release="current"):
    """Each is (x, y, theta, width, height) and the scores of its hypotheses."""
    return Wire(release).message(names.DETECTIONS_2D, frame, detections)


def cuboids(*detections, frame="lidar", release="current"):
    """Each is (x, y, z) and the scores of its hypotheses."""
    rows = [((*centre, 0, 0, 0, 1, 1, 1, 2), scores) for centre, scores in detections]
    return Wire(release).message(names.DETECTIONS_3D, frame, rows)


def decoded(pair):
    return decode(pair[0], typestore().deserialize_cdr(pair[1], pair[0]), Settings())[0]


def read(path):
    with open_recording(path, Settings()) as recording:
        return dict(recording.items), " ".join(recording.notes)


@pytest.mark.parametrize(
    ("release", "kind"),
    [("current", "mcap"), ("current", "db3"), ("foxy", "db3"), ("ros1", "ros1")],
)
@pytest.mark.parametrize("count", [0, 1, 3])
def test_every_release_is_read_from_a_bag_without_its_definitions(tmp_path, release, kind, count):
    messages = [
        ("/boxes", boxes(*[((50, 40, 0, 20, 60), [0.25, 0.75])] * count, release=release)),
        ("/objects", cuboids(*[((1, 2, 3), [0.5])] * count, release=release)),
        ("/camera_info", bags.camera_info(0)),
    ]
    path = bags.write_bag(tmp_path / "b", messages, kind)
    for file in tmp_path.glob("b/*.db3"):
        with closing(sqlite3.connect(file)) as database:
            database.executescript("DROP TABLE message_definitions; DROP TABLE schema;")
    items, _ = read(path)
    flat, solid = items["/boxes"], items["/objects"]
    assert (flat.stamp, flat.frame, flat.boxes.shape) == (7, "optical", (count, 4))
    assert flat.boxes.tolist() == [[40, 10, 60, 70]] * count
    assert (solid.frame, solid.points.tolist()) == ("lidar", [[1, 2]] * count)
    if count:
        assert (flat.scores.tolist(), solid.scores.tolist()) == ([0.75] * count, [0.5] * count)
        label = "3" if release == "ros1" else "person"
        assert (flat.classes, solid.classes) == ([{label: 0.75}] * count, [{label: 0.5}] * count)
        assert (solid.sizes[0].tolist(), solid.orientations[0, 3]) == ([1, 1, 2], 1)


@pytest.mark.parametrize("theta", [0.3, np.pi / 2, -2.0])
def test_a_turned_box_gives_the_bounds_of_its_corners(theta):
    corners = 50 + 40j + np.exp(1j * theta) * np.array([10 + 30j, 10 - 30j, -10 + 30j, -10 - 30j])
    expected = [corners.real.min(), corners.imag.min(), corners.real.max(), corners.imag.max()]
    assert decoded(boxes(((50, 40, theta, 20, 60), []))).boxes[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([[], []], None),
        ([[0], [0, 0]], None),
        ([[85], [0.5]], None),
        ([[0], [1.0000001]], [0, 1]),
        ([[0.25], [], [0.75]], [0.25, 0.5, 0.75]),
    ],
)
def test_scores(given, expected):
    scores = decoded(boxes(*[((5, 5, 0, 2, 2), each) for each in given])).scores
    assert (None if scores is None else scores.tolist()) == expected


def test_a_bad_box_does_not_lose_the_others():
    rows = [((5, 5, 0, 0, 2), [0.1]), ((5, 5, 0, 2, 2), [0.2]), ((5, 5, np.inf, 2, 2), [0.3])]
    with pytest.raises(PartlyUsableError, match="no size") as caught:
        decoded(boxes(*rows))
    (found,) = caught.value.usable
    assert (found.boxes.tolist(), found.scores.tolist()) == ([[4, 4, 6, 6]], [0.2])
    assert found.classes == [{"person": 0.2}]
    with pytest.raises(InputError, match="holds NaN"):
        decoded(cuboids(((np.nan, 0, 0), [])))


def test_a_hypothesis_places_a_detection_whose_box_is_unset():
    assert decoded(cuboids(((0, 0, 0), [0.5]))).points.tolist() == [[8, 9]]


def test_boxes_survive_encoding():
    sent = Boxes(3.5, "optical", np.array([[-0.5, 2, 7, 9]]), np.array([0.25]))
    type_name, fields = encode.encode(sent, Settings())
    found = decoded((type_name, serialize(type_name, fields)))
    assert (found.stamp, found.boxes.tolist(), found.scores) == (3.5, [[-0.5, 2, 7, 9]], [0.25])


@pytest.mark.parametrize(
    ("scores", "classes", "expected"),
    [
        (None, ["cat", ""], ["cat", ""]),
        (None, [{"cat": 85.0, "dog": 95.0}, {}], ["dog", ""]),
        (
            np.array([0.5, 0.25]),
            ["cat", {"a": 0.1, "b": 0.2}],
            [{"cat": 0.5}, {"a": 0.1, "b": 0.2}],
        ),
        (np.array([0.5, 0.25]), None, None),
    ],
)
def test_labels_count_by_their_scores_where_those_are_from_0_to_1(scores, classes, expected):
    sent = Boxes(0.0, "optical", np.array([[0, 0, 7, 9.0]] * 2), scores, classes)
    type_name, fields = encode.encode(sent, Settings())
    assert decoded((type_name, serialize(type_name, fields))).classes == expected


TOPICS = {
    "/scan": bags.scan(0),
    "/image": bags.image(0),
    "/camera_info": bags.camera_info(0),
    "/boxes": boxes(),
    "/boxes_tracked": boxes(),
    "/webcam/boxes": boxes(frame="webcam"),
    "/objects": cuboids(),
    "/stereo": cuboids(frame="optical"),
}


@pytest.mark.parametrize(
    ("held", "chosen", "note"),
    [
        ("/image /boxes", "/boxes", "on /boxes in place of /image"),
        ("/scan /image /boxes /camera_info", "/scan /boxes /camera_info", "in place of /image"),
        ("/boxes_tracked /boxes /camera_info", "/boxes /camera_info", "out /boxes_tracked"),
        ("/image /camera_info /webcam/boxes", "/image /camera_info", "out /webcam/boxes"),
        ("/scan /objects", "/scan /objects", ""),
        ("/image /boxes /stereo /camera_info", "/stereo", "on /stereo in place of /boxes"),
    ],
)
def test_a_detector_is_a_sensor_and_stands_in_for_its_input(tmp_path, held, chosen, note):
    items, notes = read(bags.write_bag(tmp_path / "b", [(t, TOPICS[t]) for t in held.split()]))
    assert set(items) == set(chosen.split())
    assert note in notes
