"""What the worst frame costs when all of it is foreground, or when input is as large as allowed.

Each case has calm frames, then flooded ones, then calm ones again. Times are CPU time.
Name cases on the command line to run only those.
"""

import sys
from collections.abc import Callable
from functools import cache
from time import process_time

import cv2
import numpy as np

from tracking_core.inputs import Boxes, Cloud, Detections, Image, Reading, Scan
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings

CALM, FLOODED, RATE = 20, 10, 10.0
Sensor = Callable[[float, bool, np.random.Generator], Reading]


def scanner(event: str, beams: int = 1080) -> Sensor:
    def scan(stamp: float, flooded: bool, random: np.random.Generator) -> Scan:
        angles = np.linspace(-np.pi, np.pi, beams, endpoint=False)
        turned = angles + 0.6 * (flooded and event == "moved")
        ranges = 1.0 / np.maximum(np.abs(np.cos(turned)) / 9.0, np.abs(np.sin(turned)) / 5.0)
        if flooded and event == "covered":
            ranges = np.full(beams, 0.15)
        elif flooded and event == "snow":
            ranges *= random.uniform(0.05, 0.9, beams)
        ranges += random.normal(0.0, 0.01, beams)
        return Scan(stamp, "laser", -np.pi, 2.0 * np.pi / beams, 0.05, 30.0, ranges)

    return scan


def lidar(count: int) -> Sensor:
    def cloud(stamp: float, flooded: bool, random: np.random.Generator) -> Cloud:
        size = count if flooded else 20_000
        angles = np.linspace(-np.pi, np.pi, size, endpoint=False)
        ranges = 8.0 * random.uniform(0.05, 0.9, size) if flooded else 8.0
        points = [ranges * np.cos(angles), ranges * np.sin(angles), random.uniform(0, 1, size)]
        return Cloud(stamp, "lidar", np.column_stack(points))

    return cloud


@cache
def texture(seed: int) -> np.ndarray:
    coarse = np.random.default_rng(seed).integers(20, 110, (68, 120, 3), np.uint8)
    return cv2.resize(coarse, (1920, 1080))


def camera(event: str) -> Sensor:
    def image(stamp: float, flooded: bool, random: np.random.Generator) -> Image:
        pixels = texture(int(flooded and event == "moved")).copy()
        if flooded and event == "lights":
            pixels = 2 * pixels + 30
        elif flooded and event == "snow":
            flakes = cv2.resize((random.random((135, 240)) < 0.1).astype(np.uint8), (1920, 1080))
            pixels[flakes > 0] = 255
        return Image(stamp, "camera", pixels + random.integers(0, 4, pixels.shape, np.uint8))

    return image


def detector(count: int, side: float) -> Sensor:
    def detect(stamp: float, flooded: bool, random: np.random.Generator) -> Detections:
        points = random.uniform(0.0, side, (count, 2)) if flooded else np.array([[stamp, 0.0]])
        return Detections(stamp, "odom", points)

    return detect


def box_detector(count: int) -> Sensor:
    def detect(stamp: float, flooded: bool, random: np.random.Generator) -> Boxes:
        corners = random.uniform(100.0, 130.0, (count if flooded else 1, 2))
        return Boxes(stamp, "camera", np.hstack([corners, corners + np.array([40.0, 100.0])]))

    return detect


PARTICLES = {"tracker.kind": "particle_gnn"}
CASES: dict[str, tuple[Sensor, str, dict[str, str]]] = {
    "scanner covered": (scanner("covered"), "people", {}),
    "scanner moved": (scanner("moved"), "people", {}),
    "scanner in snow": (scanner("snow"), "people", {}),
    "scanner in snow, particles": (scanner("snow"), "people", PARTICLES),
    "100,000 beams covered": (scanner("covered", 100_000), "people", {}),
    "100,000 beams in snow": (scanner("snow", 100_000), "people", {}),
    "5,000,000 points in snow": (lidar(5_000_000), "people", {}),
    "1080p, lights on": (camera("lights"), "people", {}),
    "1080p, camera moved": (camera("moved"), "people", {}),
    "1080p in snow": (camera("snow"), "people", {}),
    "2,000 boxes in a heap": (box_detector(2000), "people", {}),
    "10,000 detections in 1 m": (detector(10_000, 1.0), "points", {}),
    "10,000 detections in 100 m": (detector(10_000, 100.0), "points", {}),
    "10,000 detections in 100 m, particles": (detector(10_000, 100.0), "points", PARTICLES),
    "100,000 detections in 300 m": (detector(100_000, 300.0), "points", {}),
    "100,000 detections in 1 km": (detector(100_000, 1e3), "points", {}),
    "100,000 detections in 10 km": (detector(100_000, 1e4), "points", {}),
    "100,000 interior points in 1 m": (
        detector(100_000, 1.0), "people", {"detections.kind": "interior"}
    ),
    "100,000 interior points in 100 m": (
        detector(100_000, 100.0), "people", {"detections.kind": "interior"}
    ),
}  # fmt: skip


def measure(name: str) -> None:
    sensor, preset, overrides = CASES[name]
    pipeline, random = Pipeline(load_settings(preset, overrides)), np.random.default_rng(0)
    pipeline.warm_up()
    ms, most = [], 0
    for step in range(3 * CALM + FLOODED):
        reading = sensor(step / RATE, CALM <= step < CALM + FLOODED, random)
        start = process_time()
        pipeline.feed("sensor", reading)
        ms.append(1e3 * (process_time() - start))
        most = max(most, len(pipeline.tracks))
    calm, worst, after = np.median(ms[CALM - 10 : CALM]), max(ms[CALM:]), np.median(ms[-10:])
    dropped = sum(pipeline.dropped.values())
    print(f"{name:40}{calm:8.1f}{worst:9.0f}{after:9.1f}{most:8}{dropped:9}", flush=True)


if __name__ == "__main__":
    print(f"{'ms per frame':40}{'before':>8}{'worst':>9}{'after':>9}{'tracks':>8}{'dropped':>9}")
    for case in sys.argv[1:] or CASES:
        measure(case)
