"""Finds the small shift, turn and change of scale between two images that nearly coincide."""

import cv2
import numpy as np

from tracking_core.arrays import Bools, Floats, Pixels
from tracking_core.sensing.image_blobs import grow

WINDOW = 16
"""Side of the patches that are followed, in pixels."""
PATCHES = 48
MIN_PATCHES = 8
MIN_AGREEMENT = 0.4
"""Share of the patches that must move as one; the rest may lie on targets or walls."""
PYRAMID_LEVELS = 3


def register(reference: Pixels, image: Pixels, shared: Bools) -> Floats:
    """The similarity (3, 3) that takes a pixel of `reference` to the same ground in `image`.

    Both are grey (H, W) and are compared where `shared`. Patches are followed by pyramidal
    Lucas-Kanade flow and fitted by RANSAC. Without enough texture the result is the identity.
    """
    correction = np.eye(3)
    usable = ~grow(~shared, WINDOW // 2)
    step = max(int((np.count_nonzero(usable) / PATCHES) ** 0.5), WINDOW // 2)
    starts = np.argwhere(usable[step // 2 :: step, step // 2 :: step])[:, ::-1] * step + step // 2
    if len(starts) < MIN_PATCHES:
        return correction
    starts = np.ascontiguousarray(starts, np.float32)
    # Flow assumes equal brightness, and the edge of the shared part must not look like texture.
    mask = shared.view(np.uint8)
    pair = [_centred(grey, mask) for grey in (reference, image)]
    ends, found, _ = cv2.calcOpticalFlowPyrLK(  # type: ignore[call-overload]
        *pair,
        starts,
        None,
        winSize=(WINDOW, WINDOW),
        maxLevel=PYRAMID_LEVELS - 1,
        criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03),
    )
    found = found[:, 0] > 0
    if found.sum() >= MIN_PATCHES:
        fit, agree = cv2.estimateAffinePartial2D(
            starts[found], ends[found], ransacReprojThreshold=1.5, maxIters=100
        )
        if fit is not None and agree.sum() >= max(MIN_PATCHES, MIN_AGREEMENT * found.sum()):
            correction[:2] = fit if abs(np.linalg.det(fit[:, :2]) - 1.0) < 0.5 else correction[:2]
    return correction


def _centred(grey: Pixels, mask: Pixels) -> Pixels:
    """`grey` with its mean under `mask` moved to mid-grey, and mid-grey everywhere else."""
    shifted = cv2.addWeighted(grey, 1.0, grey, 0.0, 128.0 - cv2.mean(grey, mask)[0])
    return np.asarray(cv2.copyTo(shifted, mask, np.full_like(grey, 128)))
