"""Tells a target from its ghost: the ground that it leaves after being learned as background."""

import numpy as np

from tracking_core.arrays import Bools, Floats, Ints, Pixels, kernel
from tracking_core.sensing.image_blobs import Blob
from tracking_core.sensing.mixture_kernels import MEAN

SHARPNESS_RATIO = 1.5
"""A blob whose outline is this much sharper in the background than in the image is a ghost."""
YOUNG = 50
"""Frames. An older background has outlasted whoever stood there at first."""
RIM_SAMPLES = 20
COMMON, RARE = 0.4, 0.15
"""Shares of the surroundings that are like a ghost pixel's value, and like its background."""
MIN_GAP = 3 * 20.0**2
"""Squared distance within which two colours are always alike."""
COLOUR_RATIO = 2.0
_ANGLES = np.arange(RIM_SAMPLES) * 2.0 * np.pi / RIM_SAMPLES
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


@kernel
def is_ghost(outline: Ints, pixels: Pixels, model: Floats, known: Bools) -> bool:
    """Whether the blob with this `outline` (V, 2) has its edge in the background, not the image.

    The other arguments are as in mixture_kernels.
    """
    height, width = known.shape
    now = before = 0.0
    for i in range(len(outline)):
        for across in (0, 2):
            x, y, down = outline[i, 0], outline[i, 1], 2 - across
            left, right = max(x - across, 0), min(x + across, width - 1)
            top, bottom = max(y - down, 0), min(y + down, height - 1)
            if known[top, left] and known[bottom, right]:
                for c in range(3):
                    now += abs(float(pixels[top, left, c]) - float(pixels[bottom, right, c]))
                    before += abs(model[top, left, MEAN + c] - model[bottom, right, MEAN + c])
    return before > SHARPNESS_RATIO * now


@kernel
def mark_trail(
    rows: Ints, columns: Ints, rim: Pixels, pixels: Pixels, model: Floats, ghosts: Bools
) -> None:
    """Set `ghosts` (H, W) at those pixels that are like the `rim` (R, 3), unlike their background.

    A ghost that still touches its target shares an outline with it, so colour must part them.
    """
    gaps = np.empty((2, len(rim)), np.float32)
    for i in range(len(rows)):
        y, x = rows[i], columns[i]
        for r in range(len(rim)):
            now = before = 0.0
            for c in range(3):
                now += (float(pixels[y, x, c]) - float(rim[r, c])) ** 2
                before += (model[y, x, MEAN + c] - float(rim[r, c])) ** 2
            gaps[0, r], gaps[1, r] = max(COLOUR_RATIO**2 * now, MIN_GAP), before
        # Is there a distance within which the value is common and the background rare?
        for r in range(len(rim)):
            near_now = near_before = 0
            for other in range(len(rim)):
                near_now += gaps[0, other] <= gaps[0, r]
                near_before += gaps[1, other] <= gaps[0, r]
            if near_now >= COMMON * len(rim) and near_before <= RARE * len(rim):
                ghosts[y, x] = True
                break


def find_ghosts(
    blobs: list[Blob], pixels: Pixels, model: Floats, ages: Ints, known: Bools, changed: Bools
) -> Bools:
    """The pixels (H, W) of `blobs` that show plain ground where the background holds a target."""
    ghosts = np.zeros_like(known)
    for blob in blobs:
        if is_ghost(blob.outline, pixels, model, known):
            ghosts[blob.rows, blob.columns] = True
            continue
        young = (ages[blob.rows, blob.columns] < YOUNG) & changed[blob.rows, blob.columns]
        if young.any():
            rim = _rim(blob, pixels, known)
            if 2 * len(rim) >= RIM_SAMPLES:
                mark_trail(blob.rows[young], blob.columns[young], rim, pixels, model, ghosts)
    return ghosts


def _rim(blob: Blob, pixels: Pixels, known: Bools) -> Pixels:
    """Colours (R, 3) on a circle round `blob`, wide enough that its target is a small part."""
    low, high = blob.outline.min(axis=0), blob.outline.max(axis=0)
    radius = max(1.25 * float((high - low).max()), 0.1 * min(known.shape), 12.0)
    places = (0.5 * (low + high) + radius * _CIRCLE).astype(int)
    x, y = places[((places >= 0) & (places < known.shape[::-1])).all(axis=1)].T
    return np.asarray(pixels[y, x][known[y, x]])
