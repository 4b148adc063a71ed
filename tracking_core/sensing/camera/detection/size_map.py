"""Learns from an uncalibrated camera's blobs how large a target is, in each row of its image.

Over flat ground a target's size grows in proportion to its distance below the horizon (Hoiem,
Efros and Hebert, 2006). That line is found by voting, since specks and groups outnumber targets.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from tracking_core.common.arrays import Floats, Ints, kernel
from tracking_core.sensing.camera.detection.blobs import Blobs

HISTORY = 1500
"""Blobs that vote."""
SURE = 100
"""Votes that must agree before the images are shrunk to suit the targets."""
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
TRUNK = 0.4
"""Share of the fullest column that the others of a trunk hold."""
SLENDER = 0.26
"""Width over height of an upright target's trunk."""


class SizeMap:
    """For images of `shape` (H, W). Targets are taken to be `slender` until blobs say otherwise.

    A size is half the height of an upright target, or the radius of a disc of another's area.
    """

    def __init__(self, shape: tuple[int, ...], slender: bool) -> None:
        self.shape, self._slender = shape, slender
        self._blobs: Floats = np.empty((0, 4))
        self._unfitted = self._agreed = 0
        self.upright = slender
        self.girth = SLENDER if slender else 1.0
        """Width over length of a typical silhouette."""
        self.size, self._row, self._slope = min(shape) / 20.0, 0.0, 0.0
        self.sigma = 0.3
        """Standard deviation of a target's log size about the map."""

    def at(self, rows: Floats) -> Floats:
        """The size (N,) of a target whose centre is in each of `rows` (N,)."""
        return self.size * np.maximum(1.0 + self._slope * (rows - self._row), LEAST_SHARE)

    def learn(self, blobs: Blobs) -> bool:
        """Let the largest blobs that the edge does not cut vote. True if the map changed."""
        boxes, far = blobs.boxes, (self.shape[1] - 1, self.shape[0] - 1)
        inside = np.flatnonzero((boxes[:, :2] > 0).all(axis=1) & (boxes[:, 2:] < far).all(axis=1))
        chosen = inside[np.argsort(-blobs.areas[inside])[:PER_IMAGE]]
        new = _trunks(blobs, chosen)
        self._blobs = np.concatenate([self._blobs, new])[-HISTORY:]
        self._unfitted += len(new)
        due = self._unfitted > 0.1 * len(self._blobs)
        if due:
            self._unfitted = 0
            self._fit()
        return due

    @property
    def width(self) -> float:
        """Of a typical target, once enough blobs agree; until then 0."""
        return 2.0 * self.girth * self.size * (self._agreed >= SURE)

    def resize(self, shape: tuple[int, ...]) -> None:
        """Go on with images of another size."""
        zoom, self.shape = shape[0] / self.shape[0], shape
        self._blobs, self.size = self._blobs * (zoom, zoom, zoom, zoom**2), self.size * zoom
        if len(self._blobs):
            self._fit()

    def _fit(self) -> None:
        rows, widths, heights, areas = self._blobs.T
        tall = (heights > 2.0 * widths) & (heights < 8.0 * widths)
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
        self._slope, self._agreed = float(slopes[best]), int(near.sum())
        girths = widths[tall][near] / heights[tall][near] if self.upright else 1.0
        self.girth = float(np.median(girths))
        self.sigma = float(max(1.5 * np.median(np.abs(errors[far])), 0.07, 0.3 / far.sum() ** 0.5))


@kernel
def _trunks(blobs: Blobs, chosen: Ints) -> Floats:
    """For each `chosen` blob, (C, 4): the middle row, width and height of its trunk, and its area.

    The trunk is the run of well-filled columns round the fullest, which leaves out arms and a
    shadow that falls to one side.
    """
    trunks = np.empty((len(chosen), 4))
    for c, b in enumerate(chosen):
        left, count = blobs.boxes[b, 0], blobs.boxes[b, 2] - blobs.boxes[b, 0] + 1
        filled, tops, bottoms = np.zeros(count), np.full(count, np.inf), np.zeros(count)
        pixels = blobs.pixels[blobs.starts[b] : blobs.starts[b + 1]]
        for k in range(len(pixels)):
            x, y = pixels[k, 0] - left, pixels[k, 1]
            filled[x], tops[x], bottoms[x] = filled[x] + 1.0, min(tops[x], y), max(bottoms[x], y)
        first = last = filled.argmax()
        least = TRUNK * filled[first]
        while first > 0 and filled[first - 1] > least:
            first -= 1
        while last < count - 1 and filled[last + 1] > least:
            last += 1
        top, bottom = tops[first : last + 1].min(), bottoms[first : last + 1].max()
        trunks[c, 0], trunks[c, 1] = 0.5 * (top + bottom), last - first + 1
        trunks[c, 2], trunks[c, 3] = bottom - top + 1.0, len(pixels)
    return trunks
