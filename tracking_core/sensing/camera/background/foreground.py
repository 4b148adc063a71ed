"""What every background model makes of an image, and the steps that they share."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, Pixels, kernel
from tracking_core.sensing.camera.detection.blobs import Blobs

POLARITIES = {"any": 0, "brighter": 1, "darker": -1}
SHADED = 0.25
"""Weight of a pixel that was taken for a shadow."""
TINT = 0.1
"""Change of hue in a shadow, as a share of the lit brightness."""
FAINT = 0.7
"""Brightness, as a share of the lit ground's, above which a shadow is soft."""
SOFT, HARD, SOLID = 1, 2, 4
SOLID_SHARE = 0.2
"""A blob with fewer pixels than this that are unlike a shadow may be a grey target."""


@dataclass(frozen=True)
class Foreground:
    """All arrays are (H, W)."""

    weights: Floats
    """Probability, at least 1/2, that a pixel of a blob is foreground. SHADED in shadows, and 0
    elsewhere."""
    unknown: Bools
    """No background has been learned here, or it was learned under a track."""
    stark: bool = False
    """Whether the scene is so plain that one image proves a target."""

    @property
    def mask(self) -> Bools:
        """The foreground."""
        return self.weights >= 0.5


class Background(Protocol):
    """Tells targets from the rest of an image."""

    def apply(self, pixels: Pixels, elapsed: float, tracked: Bools) -> Foreground:
        """Classify `pixels` (H, W, 3), taken `elapsed` seconds after the last, then learn them.

        `tracked` (H, W) marks the predicted tracks.
        """


@kernel
def weigh(
    blobs: Blobs,
    distances: Floats,
    gate: float,
    pixels: Pixels,
    scenery: Pixels,
    darkest: float,
    polarity: int,
    rim: float,
) -> Floats:
    """The weights (H, W) of `blobs`, from their pixels' squared `distances` (H, W).

    A shadow keeps the hue of the `scenery` (H, W, 3), at down to `darkest` of its brightness
    (Horprasert, Harwood and Davis, 1999). Grey parts of a target do too, so a pixel counts as
    shadow only if the rest of its blob lies round it in neither its row nor its column. For a soft
    one the row does not count, since it often lies between two targets.

    Pixels with less than the share `rim` of their blob's greatest contrast are left out.
    """
    weights, kinds = np.zeros(distances.shape, np.float32), np.zeros(distances.shape, np.uint8)
    for b in range(len(blobs.boxes)):
        own, peak = blobs.pixels[blobs.starts[b] : blobs.starts[b + 1]], 0.0
        for k in range(len(own)):
            peak = max(peak, distances[own[k, 1], own[k, 0]])
        for k in range(len(own)):
            x, y = own[k, 0], own[k, 1]
            both = lit = now = change = 0.0
            for c in range(3):
                value, ground = float(pixels[y, x, c]), scenery[y, x, c] + 1.0
                both, lit, now = both + value * ground, lit + ground * ground, now + value * value
                change += value - ground + 1.0
            if change * polarity < 0.0 or distances[y, x] < rim * rim * peak:
                continue
            # The odds of a flat foreground density against the Gaussian, even at the gate.
            excess = min(max(distances[y, x] - gate, 0.0), 30.0)
            weights[y, x] = 1.0 / (1.0 + np.exp(-0.5 * excess)) if excess < 30.0 else 1.0
            shaded = darkest * lit < both < lit and now - both * both / lit < TINT**2 * lit
            soft = excess == 0.0 or (shaded and both > FAINT * lit)
            kinds[y, x] = SOFT if soft else HARD if shaded else SOLID
        if darkest < 1.0:
            _shade(own, blobs.boxes[b], kinds, weights)
    return weights


@kernel
def _shade(own: Ints, box: Ints, kinds: Pixels, weights: Floats) -> None:
    """Weigh as SHADED those pixels of one blob that look it, and that its solid part leaves out."""
    left, top, right, bottom = box
    rows, columns = np.empty((bottom - top + 1, 2)), np.empty((right - left + 1, 2))
    rows[:, 0], rows[:, 1], columns[:, 0], columns[:, 1] = np.inf, -1.0, np.inf, -1.0
    solid = 0
    for k in range(len(own)):
        x, y = own[k, 0], own[k, 1]
        solid += kinds[y, x] == SOLID
        # Single pixels of a shadow pass for solid where the ground has texture.
        if x > left and y > top and kinds[y, x] & kinds[y - 1, x] & kinds[y, x - 1] & SOLID:
            for i in range(2):
                row, column = y - top - i, x - left - i
                rows[row, 0], rows[row, 1] = min(rows[row, 0], x - 1), max(rows[row, 1], x)
                columns[column, 0] = min(columns[column, 0], y - 1)
                columns[column, 1] = max(columns[column, 1], y)
    for k in range(len(own) if solid > SOLID_SHARE * len(own) else 0):
        x, y = own[k, 0], own[k, 1]
        in_row = rows[y - top, 0] <= x <= rows[y - top, 1] and kinds[y, x] == HARD
        in_column = columns[x - left, 0] <= y <= columns[x - left, 1]
        if kinds[y, x] in (SOFT, HARD) and not (in_row or in_column):
            weights[y, x] = SHADED
