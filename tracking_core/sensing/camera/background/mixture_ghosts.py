"""Tells a target from its ghost: the ground that it leaves after being learned as background."""

import numpy as np

from tracking_core.common.arrays import Bools, Ints, Pixels, kernel
from tracking_core.sensing.camera.background.single_image import STARK
from tracking_core.sensing.camera.detection.blobs import Blobs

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


@kernel
def find_ghosts(
    blobs: Blobs, mask: Bools, pixels: Pixels, scenery: Pixels, ages: Ints, known: Bools
) -> Bools:
    """The pixels (H, W) of `blobs` that show plain ground where the `scenery` holds a target.

    `mask` (H, W) holds the blobs, and `ages` the frames that each pixel has been watched for.
    """
    ghosts = np.zeros(known.shape, np.bool_)
    for b in range(len(blobs.boxes)):
        own = blobs.pixels[blobs.starts[b] : blobs.starts[b + 1]]
        if _is_ghost(own, mask, pixels, scenery, known):
            for k in range(len(own)):
                x, y = own[k, 0], own[k, 1]
                ghosts[y, x] = True
            continue
        rim = _rim(blobs.boxes[b], pixels, known)
        if 2 * len(rim) >= RIM_SAMPLES:
            gaps = np.empty((2, len(rim)), np.float32)
            for k in range(len(own)):
                x, y = own[k, 0], own[k, 1]
                if ages[y, x] < YOUNG:
                    ghosts[y, x] = _is_trail(pixels[y, x], scenery[y, x], rim, gaps)
    return ghosts


def find_bared(blobs: Blobs, pixels: Pixels, scenery: Pixels, plain: Pixels) -> Bools:
    """The pixels (H, W) of `blobs` that are far more like the `plain` ground than `scenery` is.

    In a smooth scene this finds a ghost even where a wall gives it no outline of its own.
    """
    x, y = blobs.pixels.T
    now, before = (
        np.abs(image[y, x] - plain[y, x].astype(np.int16)).sum(axis=1)
        for image in (pixels, scenery)
    )
    bared = np.zeros(pixels.shape[:2], bool)
    bared[y, x] = before > np.maximum(COLOUR_RATIO * now, 3 * STARK)
    return bared


@kernel
def _is_ghost(own: Ints, mask: Bools, pixels: Pixels, scenery: Pixels, known: Bools) -> bool:
    """Whether the blob has its edge in the background, not in the image."""
    height, width = known.shape
    now = before = 0.0
    for k in range(len(own)):
        x, y = own[k, 0], own[k, 1]
        if not (2 <= x < width - 2 and 2 <= y < height - 2):
            continue
        for across in range(2):
            dx, dy = across, 1 - across
            if mask[y - dy, x - dx] and mask[y + dy, x + dx]:
                continue
            left, right, top, bottom = x - 2 * dx, x + 2 * dx, y - 2 * dy, y + 2 * dy
            if known[top, left] and known[bottom, right]:
                for c in range(3):
                    now += abs(float(pixels[top, left, c]) - float(pixels[bottom, right, c]))
                    before += abs(float(scenery[top, left, c]) - float(scenery[bottom, right, c]))
    return before > SHARPNESS_RATIO * now


@kernel
def _rim(box: Ints, pixels: Pixels, known: Bools) -> np.ndarray:
    """Colours (R, 3) on a circle round `box`, wide enough that its target is a small part."""
    height, width = known.shape
    radius = max(1.25 * max(box[2] - box[0], box[3] - box[1]), 0.1 * min(height, width), 12.0)
    rim, count = np.empty((RIM_SAMPLES, 3), np.float32), 0
    for k in range(RIM_SAMPLES):
        angle = 2.0 * np.pi * k / RIM_SAMPLES
        x = int(0.5 * (box[0] + box[2]) + radius * np.cos(angle))
        y = int(0.5 * (box[1] + box[3]) + radius * np.sin(angle))
        if 0 <= x < width and 0 <= y < height and known[y, x]:
            for c in range(3):
                rim[count, c] = pixels[y, x, c]
            count += 1
    return rim[:count]


@kernel
def _is_trail(value: Pixels, ground: Pixels, rim: np.ndarray, gaps: np.ndarray) -> bool:
    """Whether a pixel's `value` is like the `rim` (R, 3), and its background is not.

    A ghost that still touches its target shares an outline with it, so colour must part them.
    """
    alike = 0
    for r in range(len(rim)):
        now = before = 0.0
        for c in range(3):
            now += (value[c] - rim[r, c]) ** 2
            before += (ground[c] - rim[r, c]) ** 2
        gaps[0, r], gaps[1, r] = max(COLOUR_RATIO**2 * now, MIN_GAP), before
        alike += before <= MIN_GAP
    if alike > RARE * len(rim):
        return False
    # Is there a distance within which the value is common and the background rare?
    for r in range(len(rim)):
        near_now = near_before = 0
        for other in range(len(rim)):
            near_now += gaps[0, other] <= gaps[0, r]
            near_before += gaps[1, other] <= gaps[0, r]
        if near_now >= COMMON * len(rim) and near_before <= RARE * len(rim):
            return True
    return False
