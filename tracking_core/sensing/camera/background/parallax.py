"""Tells what moves by itself from scenery, under a camera that flies and reports no pose.

Once the ground is in register, whatever stands on it still shifts, along lines through one point
of the image and all in one sense (plane plus parallax: Irani and Anandan, 1998). That point is
found from the broad areas of dense optical flow, which are trees and buildings.
"""

from collections import deque

import cv2
import numpy as np

from tracking_core.common.arrays import Bools, Floats, Pixels
from tracking_core.sensing.camera.detection.blobs import grow

BASELINE = 0.15
"""Seconds between the images that are compared, so that a walker has moved far enough."""
MOVED = 0.8
"""Pixels."""
AGREEMENT = 0.85
"""Cosine of the angle within which a shift is parallax."""
BROAD = 10
"""Scenery is at least the image's shorter side over this wide, and targets are narrower."""
CHANGED = 12
"""Grey levels. Flow where nothing changed is a guess."""
REACH = 8
"""Pixels round a motion that may belong to the same target."""
MEMORY = 10
"""Images for which the sense of the parallax is kept while no broad area shows it."""


class Parallax:
    """Follows one camera's images."""

    def __init__(self) -> None:
        self._past: deque[tuple[Pixels, Floats, float]] = deque(maxlen=30)
        self._flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        self._flow.setFinestScale(1)
        self._epipole: Floats | None = None
        self._age = 0

    def judge(self, grey: Pixels, step: Floats, elapsed: float) -> tuple[Bools, Bools]:
        """Which pixels (H, W) are near something that moves by itself, and which show parallax.

        `step` (3, 3) takes the ground from the last image, `elapsed` seconds ago, to `grey`.
        """
        past = [(image, step @ warp, age + elapsed) for image, warp, age in self._past]
        while len(past) > 1 and past[1][2] >= BASELINE:
            del past[0]
        self._past.clear()
        self._past.extend([*past, (grey, np.eye(3), 0.0)])
        if not past or min(grey.shape) < 48:
            return np.ones(grey.shape, bool), np.zeros(grey.shape, bool)
        image, warp, _ = past[0]
        before = grey.copy()
        cv2.warpPerspective(
            image, warp, grey.shape[::-1], before, borderMode=cv2.BORDER_TRANSPARENT
        )
        flow = self._flow.calc(grey, before, None)  # type: ignore[call-overload]
        u, v = cv2.split(flow)
        lengths = cv2.magnitude(u, v)
        moved = lengths > MOVED
        self._find_epipole(flow, moved)
        shifted = broad = np.zeros(grey.shape, bool)
        if self._epipole is not None:
            x, y = (np.arange(n, dtype=np.float32) / max(grey.shape) for n in grey.shape[::-1])
            ex, ey, w = self._epipole.astype(np.float32)
            dx, dy = ex - w * x, (ey - w * y)[:, None]
            shifted = (u * dx + v * dy > AGREEMENT * lengths * np.hypot(dx, dy)) & (
                lengths > MOVED / 2
            )
            # Leaves and edges scatter the flow, so each pixel goes with its neighbourhood.
            side = (2 * (min(grey.shape) // (2 * BROAD)) + 1,) * 2
            shifted = cv2.blur(shifted.view(np.uint8) * np.uint8(255), side) > 100
            square = np.ones(side, np.uint8)
            broad = cv2.morphologyEx(shifted.view(np.uint8), cv2.MORPH_OPEN, square).view(bool)
        changed = cv2.blur(cv2.absdiff(grey, before), (3, 3)) > CHANGED
        return grow(moved & changed & ~grow(shifted, REACH), REACH), broad

    def _find_epipole(self, flow: Floats, moved: Bools) -> None:
        """The epipole e, in image sizes, is such that parallax at x runs along e[:2] - e[2] x."""
        self._age += 1
        if self._age > MEMORY:
            self._epipole = None
        side = min(moved.shape) // BROAD
        broad = cv2.erode(moved.view(np.uint8), np.ones((side, side), np.uint8))
        rows, columns = 4 * np.array(np.nonzero(broad[::4, ::4]))
        if len(rows) < 30:
            return
        u, v = flow[rows, columns].T / np.hypot(*flow[rows, columns].T)
        x, y = columns / max(moved.shape), rows / max(moved.shape)
        lines, weights = np.column_stack([v, -u, u * y - v * x]), np.ones(len(x))
        for _ in range(4):
            # One small patch cannot place the point along its flow, so a far one is preferred.
            scatter = (lines.T * weights) @ lines / weights.sum() + np.diag([0.0, 0.0, 0.003])
            epipole = np.linalg.eigh(scatter)[1][:, 0]
            dx, dy = epipole[0] - epipole[2] * x, epipole[1] - epipole[2] * y
            cosines = (u * dx + v * dy) / (np.hypot(dx, dy) + 1e-9)
            weights = 1.0 / (1.02 - cosines**2)
        sense = np.sign(cosines.sum())
        if np.mean(sense * cosines > AGREEMENT) > 0.5:
            self._epipole, self._age = sense * epipole, 0
