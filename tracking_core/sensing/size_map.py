"""Learns from an uncalibrated camera's blobs how large a target is, in each row of its image.

Over flat ground a target's size grows in proportion to its distance below the horizon (Hoiem,
Efros and Hebert, 2006). That line is found by voting, since specks and groups outnumber targets.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from tracking_core.arrays import Floats
from tracking_core.sensing.image_blobs import Blobs

HISTORY = 1500
"""Blobs that vote."""
PER_IMAGE = 12
SLOPES = np.arange(0.0, 3.01, 0.2)
"""Growth over the image's height, as a share of the size in the voters' mean row."""
LEVEL_BIAS = 0.04
"""Share of the votes that a slope of 1 must gain over a level view."""
STEP = 0.04
"""Width of a bin, in log size."""
EDGES = np.arange(0.0, 8.5, STEP)
LEAST_SHARE = 0.15
"""Of the size in the mean row."""
UPRIGHT_SHARE = 0.3
"""With less of the foreground than this in tall blobs, the targets are not upright after all."""
SLENDER = 0.26
"""Width over height of an upright target's trunk."""


class SizeMap:
    """For images of `shape` (H, W). Targets are taken to be `slender` until blobs say otherwise.

    A size is half the height of an upright target, or the radius of a disc of another's area.
    """

    def __init__(self, shape: tuple[int, ...], slender: bool) -> None:
        self.shape, self._slender = shape, slender
        self._blobs: Floats = np.empty((0, 4))
        self._unfitted = 0
        self.upright = slender
        self.size, self._row, self._slope = min(shape) / 20.0, 0.0, 0.0
        self.doubt = 0.3
        """Standard deviation of a target's log size about the map."""

    def at(self, rows: Floats) -> Floats:
        """The size (N,) of a target whose centre is in each of `rows` (N,)."""
        return self.size * np.maximum(1.0 + self._slope * (rows - self._row), LEAST_SHARE)

    def learn(self, blobs: Blobs) -> None:
        """Let the largest blobs that the image's edge does not cut vote."""
        boxes, far = blobs.boxes, (self.shape[1] - 1, self.shape[0] - 1)
        inside = np.flatnonzero((boxes[:, :2] > 0).all(axis=1) & (boxes[:, 2:] < far).all(axis=1))
        chosen = inside[np.argsort(-blobs.areas[inside])[:PER_IMAGE]]
        sides = boxes[chosen, 2:] - boxes[chosen, :2] + 1.0
        new = np.column_stack([boxes[chosen, 1::2].mean(axis=1), sides, blobs.areas[chosen]])
        self._blobs = np.concatenate([self._blobs, new])[-HISTORY:]
        self._unfitted += len(new)
        if self._unfitted > 0.1 * len(self._blobs):
            self._unfitted = 0
            self._fit()

    def _fit(self) -> None:
        rows, widths, heights, areas = self._blobs.T
        tall = (
            (heights > 1.5 * widths) & (heights < 6.0 * widths) & (areas > 0.3 * widths * heights)
        )
        self.upright = self._slender and bool(areas[tall].sum() > UPRIGHT_SHARE * areas.sum())
        sizes = np.sqrt(areas / np.pi)
        if self.upright:
            rows, sizes = rows[tall], 0.5 * heights[tall]
        # By count alone specks would win, and by area a few groups.
        votes = sizes**1.5
        self._row = float(np.average(rows, weights=votes))
        slopes = SLOPES / self.shape[0]
        logs = np.log(sizes / np.maximum(1.0 + np.outer(slopes, rows - self._row), LEAST_SHARE))
        bins = np.clip(logs / STEP, 0, len(EDGES) - 1).astype(int)
        table = np.array([np.bincount(line, votes, len(EDGES)) for line in bins])
        table = gaussian_filter1d(table, 0.1 / STEP, axis=1) * (1.0 - LEVEL_BIAS * SLOPES[:, None])
        best, peak = np.unravel_index(table.argmax(), table.shape)
        errors = logs[best] - (peak + 0.5) * STEP
        near, far = np.abs(errors) < 0.2, np.abs(errors) < 0.6
        self.size = float(np.exp(np.average(logs[best, near], weights=votes[near])))
        self._slope = float(slopes[best])
        self.doubt = float(max(1.5 * np.median(np.abs(errors[far])), 0.07, 0.3 / far.sum() ** 0.5))
