"""Boxes of what differs from a video's background: its median, or OpenCV's MOG2."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from benchmarks.scoreboard.tables import Floats

Picture = NDArray[Any]
MEDIAN_SAMPLES = 40


@dataclass(frozen=True)
class Tuning:
    threshold: int
    """Least difference from the median, in grey levels of any channel."""
    variance_threshold: float
    """MOG2's squared Mahalanobis distance."""
    closing: int
    """Diameter of the morphological closing, in pixels."""
    least_share: float
    """A blob is kept if it has this share of the area of the recording's typical blob."""


TUNINGS = {
    "people": Tuning(40, 16.0, 5, 0.3),
    "vehicles": Tuning(40, 16.0, 9, 0.1),
    "animals": Tuning(35, 16.0, 3, 0.15),
}


def pictures(path: Path) -> Iterator[Picture]:
    """8-bit. A folder's pictures are stretched over the range of them all."""
    if path.is_dir():
        files = sorted(path.iterdir(), key=lambda file: int(file.stem))
        stack = np.array([cv2.imread(str(file), cv2.IMREAD_UNCHANGED) for file in files], float)
        yield from (255 * (stack - stack.min()) / np.ptp(stack)).astype(np.uint8)
        return
    video = cv2.VideoCapture(str(path))
    while (picture := video.read()[1]) is not None:
        yield picture


def median_masks(path: Path, tuning: Tuning) -> Iterator[Picture]:
    """The median is that of the whole recording, so this peer sees the future."""
    samples, stride = [], 1
    for index, picture in enumerate(pictures(path)):
        if index % stride == 0:
            samples.append(picture)
        if len(samples) == 2 * MEDIAN_SAMPLES:
            samples, stride = samples[::2], 2 * stride
    background = np.median(samples, axis=0).astype(np.uint8)
    for picture in pictures(path):
        difference = np.maximum.reduce(cv2.split(cv2.absdiff(picture, background)))
        yield (difference > tuning.threshold).astype(np.uint8)


def mog2_masks(path: Path, tuning: Tuning) -> Iterator[Picture]:
    """What MOG2 takes for shadow is background."""
    subtractor = cv2.createBackgroundSubtractorMOG2(varThreshold=tuning.variance_threshold)
    for picture in pictures(path):
        yield (subtractor.apply(picture) == 255).astype(np.uint8)


BACKGROUNDS: dict[str, Callable[[Path, Tuning], Iterator[Picture]]] = {
    "median": median_masks,
    "MOG2": mog2_masks,
}


def components(masks: Iterator[Picture], closing: int) -> list[Floats]:
    """Left, top, width, height and area (N, 5) of each frame's blobs, after opening and closing."""
    small, large = (cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (n, n)) for n in (3, closing))
    frames = []
    for mask in masks:
        opened = cv2.morphologyEx(mask, cv2.MORPH_OPEN, small)
        closed = cv2.morphologyEx(opened, cv2.MORPH_CLOSE, large)
        frames.append(cv2.connectedComponentsWithStats(closed)[2][1:].astype(float))
    return frames


def large_boxes(frames: list[Floats], least_share: float) -> list[Floats]:
    """MOTChallenge's left, top, right, bottom and a score of 1, (N, 5).

    The typical blob is, in the median over the frames, the one that holds their median pixel.
    """
    typical = []
    for areas in (np.sort(blobs[:, 4]) for blobs in frames if len(blobs)):
        typical.append(areas[np.searchsorted(np.cumsum(areas), areas.sum() / 2)])
    least = least_share * np.median(typical or [0.0])
    kept = (blobs[blobs[:, 4] >= least] for blobs in frames)
    return [
        np.column_stack([b[:, :2] + 1, b[:, :2] + b[:, 2:4] + 1, np.ones(len(b))]) for b in kept
    ]
