"""Finds how the ground has moved between two images."""

import cv2
import numpy as np

from tracking_core.common.arrays import Bools, Floats, Pixels
from tracking_core.geometry.transforms import mapped
from tracking_core.sensing.camera.detection.blobs import grow

WINDOW = 16
"""Side of the patches that are followed, in pixels."""
PATCHES, FREE_PATCHES = 48, 300
MIN_PATCHES = 8
MIN_AGREEMENT = 0.35
"""Share of the patches that must move as one; the rest may lie on targets, walls or trees."""
LEAST_MOTION = 1.0
"""Pixels."""
TILES = 8, 8
MIN_SPREAD = 0.25
"""Share of the tiles in which a camera's motion must show."""
SMALL = 400
"""Pixels. `follow` halves images until their longer side is under twice this."""


def register(reference: Pixels, image: Pixels, shared: Bools, free: bool = False) -> Floats | None:
    """The map (3, 3) that takes a pixel of `reference` to the same ground in `image`.

    Both are grey (H, W) and are compared where `shared`. Patches are followed by pyramidal
    Lucas-Kanade flow and fitted by RANSAC: to a similarity, or if `free` to a homography. Without
    enough common texture the result is None.
    """
    # Flow assumes equal brightness, and the edge of the shared part must not look like texture.
    pair = [_centred(grey, shared.view(np.uint8)) for grey in (reference, image)]
    return _fit(pair, ~grow(~shared, WINDOW // 2), 2, free)


def follow(before: Pixels, image: Pixels) -> Floats | None:
    """As a free `register`, for whole images that may be a quarter of their size apart."""
    zoom = np.eye(3)
    while max(image.shape) >= 2 * SMALL:
        before, image = (np.asarray(cv2.pyrDown(grey), np.uint8) for grey in (before, image))
        zoom[:2] *= 2.0
    everywhere = np.ones(image.shape, bool)
    pair = [_centred(grey, everywhere.view(np.uint8)) for grey in (before, image)]
    step = _fit(pair, everywhere, 4, True)
    return None if step is None else zoom @ step @ np.linalg.inv(zoom)


def moved_as_one(before: Pixels, image: Pixels, step: Floats | None, corners: Floats) -> bool:
    """Whether `step` (3, 3), found between grey images with `corners` (4, 2), is the camera's."""
    if step is None or not np.abs(mapped(step, corners) - corners).mean() > LEAST_MOTION:
        return False
    # Warping averages noise away, which must not pass for a better fit.
    before, image = (cv2.blur(one, (3, 3)).view(np.uint8) for one in (before, image))
    moved = image.copy()
    cv2.warpPerspective(before, step, image.shape[::-1], moved, borderMode=cv2.BORDER_TRANSPARENT)
    unlike = ((cv2.absdiff(one, image) > 8).astype(np.float32) for one in (before, moved))
    still, followed = (cv2.resize(one, TILES, interpolation=cv2.INTER_AREA) for one in unlike)
    # A lorry moves as one too, but leaves the rest of the image in place. So does an animal on
    # a blank floor, where nothing else tells: there, only a few tiles fit better.
    better = followed < 0.7 * still - 1e-3  # A stray pixel does not make a blank tile better.
    return bool(followed.sum() < 0.7 * still.sum() and better.mean() > MIN_SPREAD)


def _fit(pair: list[Pixels], usable: Bools, levels: int, free: bool) -> Floats | None:
    area = np.count_nonzero(usable) / (FREE_PATCHES if free else PATCHES)
    step = max(int(area**0.5), WINDOW // 2)
    starts = np.argwhere(usable[step // 2 :: step, step // 2 :: step])[:, ::-1] * step + step // 2
    if len(starts) < MIN_PATCHES:
        return None
    starts = np.ascontiguousarray(starts, np.float32)
    ends, found, _ = cv2.calcOpticalFlowPyrLK(  # type: ignore[call-overload]
        *pair,
        starts,
        None,
        winSize=(WINDOW, WINDOW),
        maxLevel=levels,
        criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03),
    )
    # On a plain ground only targets have texture, and their motion is not the camera's.
    if (found := found[:, 0] > 0).sum() < max(MIN_PATCHES, 0.2 * len(starts)):
        return None
    starts, ends = starts[found], ends[found]
    if free:
        fit, agree = cv2.findHomography(starts, ends, cv2.RANSAC, 0.8, maxIters=500)
    else:
        fit, agree = cv2.estimateAffinePartial2D(
            starts, ends, ransacReprojThreshold=1.5, maxIters=100
        )
    if fit is None or agree.sum() < max(MIN_PATCHES, MIN_AGREEMENT * len(starts)):
        return None
    fit = fit if free else np.vstack([fit, [0.0, 0.0, 1.0]])
    plausible = abs(np.linalg.det(fit[:2, :2]) - 1.0) < 0.5
    return fit if plausible and np.abs(fit[2, :2]).max() * max(usable.shape) < 0.3 else None


def _centred(grey: Pixels, mask: Pixels) -> Pixels:
    """`grey` with its mean under `mask` moved to mid-grey, and mid-grey everywhere else."""
    shifted = cv2.addWeighted(grey, 1.0, grey, 0.0, 128.0 - cv2.mean(grey, mask)[0])
    return np.asarray(cv2.copyTo(shifted, mask, np.full_like(grey, 128)))
