"""The public videos and detections, scored as in the benchmark."""

import numpy as np
import pytest

from benchmarks.accuracy.camera_data import by_centre, run, scores, truth_of

pytestmark = pytest.mark.usefixtures("data")


def test_pedestrians_whose_silhouettes_merge(data):
    calibration = str(data / "video/pets09/View_001.xml")
    rows = run("video/pets09/video.avi", fps=7.0, calibration=calibration).rows
    silhouettes = scores(truth_of("video/pets09"), rows)
    assert silhouettes["MOTA"] > 0.75
    assert silhouettes["IDF1"] > 0.70


def test_fish_that_are_there_from_the_start():
    rows = run("video/zebrafish/video.mp4", "animals").rows
    silhouettes = scores(truth_of("video/zebrafish"), rows, by_centre(10.0))
    assert min(silhouettes["MOTA"], silhouettes["IDF1"]) > 0.85


def test_two_flies_that_rest_and_touch():
    rows = run("video/flies/video.mp4", "animals").rows
    silhouettes = scores(truth_of("video/flies"), rows, by_centre(30.0))
    assert (len(np.unique(rows[:, 1])), silhouettes["switches"]) == (2, 0)
    assert silhouettes["MOTA"] > 0.98


@pytest.mark.parametrize(
    ("name", "fps", "norfair"),
    [
        ("PETS09-S2L1", 7.0, (0.597, 0.422)),
        ("TUD-Stadtmitte", 25.0, (0.673, 0.709)),
        ("TUD-Campus", 25.0, (0.515, 0.565)),
    ],
)
def test_a_detectors_boxes(name, fps, norfair):
    silhouettes = scores(
        truth_of(f"detections/{name}"), run(f"detections/{name}/det.txt", fps=fps).rows
    )
    assert silhouettes["MOTA"] > norfair[0]
    assert silhouettes["IDF1"] > norfair[1]
