"""The cameras' images as small JPEGs, within a fixed budget. assets/video.js shows them."""

import base64
from collections.abc import Container
from typing import Any

import cv2
import numpy as np

from tracking_core.common.arrays import Pixels
from tracking_core.report.thinning import Record, Thinned

MAX_PICTURES = 8000
MAX_BYTES = 20_000_000
"""Of all the JPEGs. As text in the page they take a third more."""
MAX_SIDE = 640
AIMED_BYTES = 24_000
"""Of one JPEG, so that 800 fit. The quality falls in a scene that would take more."""
LEAST_QUALITY, BEST_QUALITY, QUALITY_STEP = 25, 60, 5


class Pictures:
    """Every `stride`-th image of each camera, and the run's last."""

    def __init__(self) -> None:
        self._kept = Thinned(MAX_PICTURES, MAX_BYTES)
        self._qualities: dict[int, int] = {}
        self._last: tuple[int, int, Pixels] | None = None

    @property
    def stride(self) -> int:
        """A power of two, as that of the frames, so that the two series keep frames in common."""
        return self._kept.stride

    def add(self, serial: int, source: int, pixels: Pixels | None) -> None:
        """Take the image (H, W, 3), if any, of the run's frame `serial`. Call it for each frame."""
        turn = self._kept.offer(source)
        if pixels is not None:
            self._last = serial, source, pixels
            if turn is not None:
                self._kept.keep(turn, self._record(serial, source, pixels))

    def pack(self, serials: Container[int]) -> list[dict[str, Any]]:
        """Those of the frames `serials`, each with the size at which its camera sent it."""
        records = self._kept.records()
        if self._last and not (records and records[-1]["head"][0] == self._last[0]):
            records.append(self._record(*self._last))
        return [
            dict(zip(("serial", "height", "width"), record["head"].tolist(), strict=True))
            | {"jpeg": base64.b64encode(record["jpeg"].tobytes()).decode("ascii")}
            for record in records
            if record["head"][0] in serials
        ]

    def _record(self, serial: int, source: int, pixels: Pixels) -> Record:
        quality = self._qualities.get(source, BEST_QUALITY)
        jpeg = cv2.imencode(".jpg", _shrunk(pixels), [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
        if jpeg.size > AIMED_BYTES:
            quality = max(quality - QUALITY_STEP, LEAST_QUALITY)
        elif jpeg.size < 0.85 * AIMED_BYTES:
            quality = min(quality + QUALITY_STEP, BEST_QUALITY)
        self._qualities[source] = quality
        return {"head": np.array([serial, *pixels.shape[:2]]), "jpeg": jpeg}


def _shrunk(pixels: Pixels) -> Any:
    """At most MAX_SIDE across. OpenCV averages areas quickly only at a whole ratio."""
    height, width = pixels.shape[:2]
    ratio = max(height, width) / MAX_SIDE
    if ratio <= 1.0:
        return pixels
    width, height = max(1, round(width / ratio)), max(1, round(height / ratio))
    if ratio <= 2.0:
        return cv2.resize(pixels, (width, height))
    double = cv2.resize(pixels, (2 * width, 2 * height))
    return cv2.resize(double, (width, height), interpolation=cv2.INTER_AREA)
