"""The camera's foreground against a video's pixel truth, and its speed beside MOG2.

Name parts to run only those, as in `python -m benchmarks.accuracy.camera speed`.
KEEPSIGHT_DATA names the folder of recordings.
"""

import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter
from typing import Any
from unittest.mock import patch

import cv2
import numpy as np

from benchmarks.accuracy.laser_data import DATA
from tracking_core.common.arrays import Bools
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


def foregrounds(video: Path, preset: str) -> Iterator[Bools]:
    """Of each image in turn."""
    pipeline = Pipeline(load_settings(preset))
    pipeline.keep_pictures = True
    with open_recording(video, pipeline.settings) as recording:
        for source, image in recording.items:
            yield from (frame.picture.foreground for frame in pipeline.feed(source, image))
    yield from (frame.picture.foreground for frame in pipeline.flush())


def highway() -> None:
    folder, counts = DATA / "video/highway", np.zeros(3)
    with zipfile.ZipFile(folder / "masks.zip") as masks:
        for number, found in enumerate(foregrounds(folder / "video.mp4", "vehicles"), start=1):
            if number >= FIRST_SCORED:
                encoded = np.frombuffer(masks.read(f"gt{number:06}.png"), np.uint8)
                truth = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_GRAYSCALE))
                moving = truth == MOVING
                counts += [(found & moving).sum(), (found & (truth <= SHADOW)).sum(), moving.sum()]
    hits, false, total = counts
    print(
        f"highway, pixels: F {2 * hits / (hits + false + total):.3f}, "
        f"precision {hits / (hits + false):.3f}, recall {hits / total:.3f}"
    )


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
    for part in (highway, speed):
        if not names or part.__name__ in names:
            cv2.setNumThreads(1)
            part()


if __name__ == "__main__":
    main(sys.argv[1:])
