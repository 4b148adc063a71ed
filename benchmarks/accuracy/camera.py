"""Tracks the public videos and detections causally, and times the camera path beside MOG2.

Name parts to run only those, as in `python -m benchmarks.accuracy.camera pets speed`.
KEEPSIGHT_DATA names the folder of recordings.
"""

import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any
from unittest.mock import patch

import cv2
import numpy as np

from benchmarks.accuracy.camera_data import (
    by_centre,
    by_overlap,
    frames_of,
    line,
    on_ground,
    run,
    scores,
    truth_of,
)
from benchmarks.accuracy.laser_data import DATA
from tracking_core.datatypes import Observation
from tracking_core.inputs import Image
from tracking_core.pipeline import Pipeline
from tracking_core.recordings.sources import open_recording
from tracking_core.sensing.camera.sensor import CameraSensor
from tracking_core.settings import load_settings

PETS = DATA / "video/pets09"
CALIBRATED = {"calibration": str(PETS / "View_001.xml")}
FIRST_SCORED = 470
MOVING, SHADOW = 255, 50
"""Labels of changedetection.net. Those between them are not scored."""
SEQUENCES = {"PETS09-S2L1": 7.0, "TUD-Stadtmitte": 25.0, "TUD-Campus": 25.0}


def pets() -> None:
    truth = truth_of("video/pets09")
    rows = run("video/pets09/video.avi", fps=7.0, **CALIBRATED).rows
    print(line("pets09, calibrated", scores(truth, rows)))
    print(line("pets09, on the ground within 1 m", scores(truth, rows, on_ground)))
    print(line("pets09, uncalibrated", scores(truth, run("video/pets09/video.avi", fps=7.0).rows)))


def highway() -> None:
    folder, counts = DATA / "video/highway", np.zeros(3)
    frames = frames_of(folder / "video.mp4", "vehicles", None, {}, keep=True)
    with zipfile.ZipFile(folder / "masks.zip") as masks:
        for number, (frame, _) in enumerate(frames, start=1):
            if number >= FIRST_SCORED:
                encoded = np.frombuffer(masks.read(f"gt{number:06}.png"), np.uint8)
                truth = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_GRAYSCALE))
                found, moving = frame.picture.foreground, truth == MOVING
                counts += [(found & moving).sum(), (found & (truth <= SHADOW)).sum(), moving.sum()]
    hits, false, total = counts
    figures = {"F": 2 * hits / (hits + false + total), "precision": hits / (hits + false)}
    print(line("highway, pixels", {**figures, "recall": hits / total}))


def zebrafish() -> None:
    truth, rows = truth_of("video/zebrafish"), run("video/zebrafish/video.mp4", "animals").rows
    print(line("zebrafish, centres within 10 px", scores(truth, rows, by_centre(10.0))))
    print(line("zebrafish, IoU 0.5", scores(truth, rows)))


def flies() -> None:
    truth, rows = truth_of("video/flies"), run("video/flies/video.mp4", "animals").rows
    figures = {"tracks": len(np.unique(rows[:, 1])), **scores(truth, rows, by_centre(30.0))}
    print(line("flies, centres within 30 px", figures))


def drone() -> None:
    truth, result = truth_of("video/drone_person"), run("video/drone_person/video.mp4")
    rows = result.rows[np.isfinite(result.rows[:, 2])]
    on_person = np.concatenate(
        [
            np.isfinite(by_overlap(truth[truth[:, 0] == number], rows[rows[:, 0] == number])).any(0)
            for number in np.unique(rows[:, 0])
        ]
    )
    theirs = np.unique(rows[on_person, 1])
    others = rows[~np.isin(rows[:, 1], theirs)]
    figures = {
        "share of frames tracked": len(np.unique(rows[on_person, 0])) / len(truth),
        "ids on the person": len(theirs),
        "other tracks": len(np.unique(others[:, 1])),
        "their boxes": len(others),
        "ms per image": result.milliseconds,
    }
    print(line("drone_person", figures))


def detections() -> None:
    for name, fps in SEQUENCES.items():
        rows = run(f"detections/{name}/det.txt", fps=fps).rows
        print(line(name, scores(truth_of(f"detections/{name}"), rows)))


@contextmanager
def sensing_times() -> Iterator[list[float]]:
    """Collects the seconds from each image to its Observation."""
    times, observe = [], CameraSensor.observe

    def timed(*arguments: Any) -> Observation:
        start = perf_counter()
        observation = observe(*arguments)
        times.append(perf_counter() - start)
        return observation

    with patch.object(CameraSensor, "observe", timed):
        yield times


def speed() -> None:
    """Wall time, since OpenCV may use threads. Each image goes to both in turn."""
    for threads in (1, 2):
        cv2.setNumThreads(threads)
        for title, camera in (("calibrated", CALIBRATED), ("uncalibrated", {})):
            pipeline = Pipeline(load_settings("people", {"camera": camera}))
            pipeline.warm_up()
            mog2, times = cv2.createBackgroundSubtractorMOG2(), []
            video = open_recording(PETS / "video.avi", pipeline.settings, 7.0)
            with video as recording, sensing_times() as sensing:
                for source, image in recording.items:
                    assert isinstance(image, Image)
                    start = perf_counter()
                    pipeline.feed(source, image)
                    middle = perf_counter()
                    mog2.apply(image.pixels)
                    times.append((middle - start, perf_counter() - middle))
            ours, theirs = 1e3 * np.mean(times, axis=0)
            print(
                f"pets09, {title}, {threads} thread(s): image to measurements "
                f"{1e3 * np.mean(sensing):.1f} ms, to tracks {ours:.1f} ms, "
                f"MOG2's mask alone {theirs:.1f} ms"
            )


def main(names: list[str]) -> None:
    if not PETS.is_dir():
        print(f"Cameras: skipped, since {PETS} is absent. Set KEEPSIGHT_DATA.")
        return
    for part in (pets, highway, zebrafish, flies, drone, detections, speed):
        if not names or part.__name__ in names:
            cv2.setNumThreads(1)
            part()


if __name__ == "__main__":
    main(sys.argv[1:])
