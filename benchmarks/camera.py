"""The camera path alone, with no tracker: its pixel F on video/highway, and its time per image.

KEEPSIGHT_DATA names the folder of recordings. Times are CPU time on one thread.
"""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from time import thread_time

import cv2
import numpy as np
from laser_data import DATA

from tracking_core.datatypes import Tracks
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import CameraInfo, Image
from tracking_core.planning.platform import aim_angles
from tracking_core.sensing.camera import CameraSensor, warm_up
from tracking_core.settings import load_settings
from tracking_core.simulation.scenario import load_scenario
from tracking_core.simulation.simulator import Simulator

FIRST_SCORED = 470
MOVING, SHADOW = 255, 50
"""Labels of changedetection.net. Those between them are not scored."""


def read_video(path: Path) -> Iterator[Image]:
    """The images of a video, stamped by its frame rate."""
    capture = cv2.VideoCapture(str(path))
    rate, index = capture.get(cv2.CAP_PROP_FPS), 0
    while (frame := capture.read())[0]:
        yield Image(index / rate, "camera", np.asarray(frame[1], np.uint8))
        index += 1


def highway(folder: Path) -> None:
    """Score the foreground, and time OpenCV's MOG2 on the same images for scale."""
    settings = load_settings("vehicles")
    sensor = CameraSensor(settings.camera, settings.extent.radius)
    mog2 = cv2.createBackgroundSubtractorMOG2()
    counts, times = np.zeros(3), []
    with zipfile.ZipFile(folder / "masks.zip") as masks:
        for number, image in enumerate(read_video(folder / "video.mp4"), start=1):
            start = thread_time()
            sensor.observe(image, None, None, Tracks.empty(image.stamp))
            middle = thread_time()
            mog2.apply(image.pixels)
            times.append((middle - start, thread_time() - middle))
            if number >= FIRST_SCORED and sensor.foreground is not None:
                encoded = np.frombuffer(masks.read(f"gt{number:06}.png"), np.uint8)
                truth = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_GRAYSCALE))
                found, moving = sensor.foreground.weights > 0.0, truth == MOVING
                counts += [(found & moving).sum(), (found & (truth <= SHADOW)).sum(), moving.sum()]
    hits, false, total = counts
    ours, theirs = 1e3 * np.median(times, axis=0)
    print(
        f"highway: pixel F {2 * hits / (hits + false + total):.3f}, precision "
        f"{hits / (hits + false):.3f}, recall {hits / total:.3f}; {ours:.1f} ms per image "
        f"(MOG2's mask alone {theirs:.1f} ms)"
    )


def moving(name: str) -> None:
    """Time the first 10 s of a scenario, with the gimbal following the first person."""
    scenario = load_scenario(name, {"duration": 10.0})
    simulator, settings = Simulator(scenario, 0), scenario.settings
    sensor = CameraSensor(settings.camera, settings.extent.radius)
    info, times = None, []
    while not simulator.finished:
        for _, message in simulator.step():
            if isinstance(message, CameraInfo):
                info = message
            elif isinstance(message, Image):
                start = thread_time()
                sensor.observe(message, info, simulator.camera_pose(), Tracks.empty(message.stamp))
                times.append(thread_time() - start)
        offset = np.append(simulator.truth()[1][0], 0.0) - simulator.uav.position
        pan, tilt = aim_angles(offset @ pose_matrix(0, 0, 0, simulator.uav.yaw)[:3, :3])
        simulator.command_gimbal(float(pan), float(tilt))
    print(f"{name}, moving camera: {1e3 * np.median(times):.1f} ms per image")


def main() -> None:
    """Print every figure."""
    cv2.setNumThreads(1)
    warm_up()
    folder = DATA / "video/highway"
    if folder.is_dir():
        highway(folder)
    else:
        print(f"highway: skipped, since {folder} is absent. Set KEEPSIGHT_DATA.")
    for name in ("courtyard", "localize"):
        moving(name)


if __name__ == "__main__":
    main()
