"""What every background model makes of an image, and the steps that they share."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tracking_core.arrays import Bools, Floats, Pixels, kernel
from tracking_core.sensing.image_blobs import Blobs

POLARITIES = {"any": 0, "brighter": 1, "darker": -1}
SHADED = 0.25
"""Weight of a pixel that was taken for a shadow."""
TINT = 0.06
"""Change of hue in a shadow, as a share of the lit brightness."""
SOLID_SHARE = 0.25
"""A blob with fewer pixels than this that are unlike a shadow may be a grey target."""


@dataclass(frozen=True)
class Foreground:
    """All arrays are (H, W)."""

    weights: Floats
    """Probability, at least 1/2, that a pixel of a blob is foreground. SHADED in shadows, and 0
    elsewhere."""
    unknown: Bools
    """No background has been learned here, or it was learned under a track."""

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
) -> Floats:
    """The weights (H, W) of `blobs`, from their pixels' squared `distances` (H, W).

    A shadow keeps the hue of the `scenery` (H, W, 3), at down to `darkest` of its brightness
    (Horprasert, Harwood and Davis, 1999). Grey parts of a target do too, so a pixel counts as
    shadow only outside the rows or the columns that the rest of its blob spans there.
    """
    height, width = distances.shape
    weights = np.zeros((height, width), np.float32)
    across, down = np.empty((height, 2), np.int64), np.empty((width, 2), np.int64)
    for b in range(len(blobs.boxes)):
        own = blobs.pixels[blobs.starts[b] : blobs.starts[b + 1]]
        for x, y in own:
            across[y, 0], across[y, 1], down[x, 0], down[x, 1] = width, -1, height, -1
        solid = 0
        for x, y in own:
            both = lit = now = change = 0.0
            for c in range(3):
                value, ground = float(pixels[y, x, c]), scenery[y, x, c] + 1.0
                both, lit, now = both + value * ground, lit + ground * ground, now + value * value
                change += value - ground + 1.0
            if change * polarity < 0.0:
                continue
            # The odds of a flat foreground density against the Gaussian, even at the gate.
            excess = min(max(distances[y, x] - gate, 0.0), 30.0)
            weights[y, x] = 1.0 / (1.0 + np.exp(-0.5 * excess)) if excess < 30.0 else 1.0
            shaded = darkest * lit < both < lit and now - both * both / lit < TINT**2 * lit
            if excess > 0.0 and not shaded:
                solid += 1
                across[y, 0], across[y, 1] = min(across[y, 0], x), max(across[y, 1], x)
                down[x, 0], down[x, 1] = min(down[x, 0], y), max(down[x, 1], y)
        if darkest < 1.0 and solid > SOLID_SHARE * len(own):
            for x, y in own:
                between = across[y, 0] <= x <= across[y, 1] or down[x, 0] <= y <= down[x, 1]
                if not between and weights[y, x]:
                    weights[y, x] = SHADED
    return weights
