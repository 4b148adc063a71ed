"""Finds upright targets in a foreground: the tracks first, then new ones in what is left."""

import numpy as np

from tracking_core.clustering import upright
from tracking_core.clustering.colours import BANDS, BINS
from tracking_core.clustering.upright import ForegroundImage
from tracking_core.common.arrays import Floats, Ints
from tracking_core.geometry.cameras.silhouettes import (
    ANGLE,
    LENGTH,
    WIDTH,
    axes,
    bounds,
    intrusions,
    reaches,
    turned,
)
from tracking_core.sensing.camera.detection.blobs import Blobs
from tracking_core.sensing.camera.detection.detections import Expected, ImageDetections
from tracking_core.sensing.camera.perspective import Perspective

KEPT = 0.1
"""Share of a track's silhouette that must be its own foreground."""
BOX = 1.35
"""Least width of a box over that of its silhouette, which leaves out a swinging arm or leg."""
GAPS, SHARED_GAPS = 0.3, 1.0
"""What background inside a silhouette costs it, and how much more if it is wholly shared."""
JOSTLE = 0.4
"""What standing on another target's spot costs."""
LEAST_SEEN = 0.5
"""A silhouette is judged by the part of it in sight, but by no less than this share."""
SEED, NEW = 0.15, 0.2
"""Shares of a silhouette that are worth a search, and that a new target must fill alone."""
UNGUIDED = 0.15
"""Error, in half sides, of a fit that no track guides. It cannot tell which part is hidden."""
ROUNDS, MAX_NEW = 6, 40
"""Bounds on the search for new targets, per blob and per image."""
LEAST_WIDTH = 0.7
"""Pixels, from the axis."""
COMMON_COLOURS = 0.3
"""Share of a target's pixels that may have anyone's colours."""


def find_upright(
    scene: ForegroundImage, blobs: Blobs, expected: Expected, perspective: Perspective
) -> ImageDetections:
    """The ImageDetections of the `expected` targets that show, and of any others."""
    silhouettes, colours = expected.silhouettes.copy(), _log_ratios(expected.colours)
    spreads = expected.spreads + turned(
        silhouettes, 0.06 * silhouettes[:, LENGTH], 0.4 * silhouettes[:, WIDTH]
    )
    sigmas = np.zeros((len(silhouettes), 2))
    # The surest go first, so that a lost track does not take the place of one that is in sight.
    order = np.argsort(spreads[:, 0, 0] / silhouettes[:, WIDTH] ** 2).tolist()
    gaps = np.abs(silhouettes[:, None, :2] - silhouettes[:, :2]) / (reaches(silhouettes) + 1e-9)
    close = (gaps < 4.0).all(axis=2).sum(axis=1) > 1
    for n in order + [n for n in order if close[n]]:
        start = expected.silhouettes[n, :2]
        sigmas[n] = upright.slide(scene, silhouettes, n, start, spreads[n], colours)[1:]
    ids = expected.ids
    while True:
        facts, counts = upright.inspect(scene, silhouettes, colours, 0)
        support = _support(silhouettes, facts)
        if support.min(initial=1.0) > KEPT:
            break
        # One at a time, since two tracks on one target leave each other nothing.
        kept = np.arange(len(ids)) != support.argmin()
        ids, sigmas, silhouettes, colours = (
            ids[kept],
            sigmas[kept],
            silhouettes[kept],
            colours[kept],
        )
    tracked = silhouettes

    silhouettes, colours = _add_new(scene, blobs, tracked, colours, perspective)
    if len(silhouettes) > len(tracked):
        facts, counts = upright.inspect(scene, silhouettes, colours, 0)
    new = silhouettes[len(tracked) :, LENGTH:ANGLE]
    ids, sigmas = np.append(ids, np.zeros(len(new), int)), np.vstack([sigmas, UNGUIDED * new])
    return _detections(silhouettes, facts, counts, ids, sigmas, perspective.size_sigma)


def _support(silhouettes: Floats, facts: Floats) -> Floats:
    """The evidence (N,) for each silhouette that the others leave, as a share of its silhouette."""
    shared, own, emptied, unseen = facts.T[:4]
    support = (own - (GAPS + SHARED_GAPS * shared) * emptied) / np.maximum(1.0 - unseen, LEAST_SEEN)
    return np.asarray(support - JOSTLE * intrusions(silhouettes))


def _log_ratios(colours: Floats) -> Floats:
    anyone = (colours.sum(axis=0) + 1.0 / BINS) / (colours.sum(axis=(0, 2))[:, None] + 1.0)
    known = colours.sum(axis=2, keepdims=True)
    return np.asarray(known * np.log(COMMON_COLOURS + (1.0 - COMMON_COLOURS) * colours / anyone))


def _add_new(
    scene: ForegroundImage,
    blobs: Blobs,
    silhouettes: Floats,
    colours: Floats,
    perspective: Perspective,
) -> tuple[Floats, Floats]:
    """`silhouettes` and `colours` with a row added for each new target."""
    boxes, limit = blobs.boxes, len(silhouettes) + MAX_NEW
    typical = perspective.standing_at(np.column_stack([boxes[:, ::2].mean(axis=1), boxes[:, 3]]))
    needed = SEED * 3.2 * typical[:, LENGTH] * typical[:, WIDTH]
    hopeful = (blobs.areas > needed) & (typical[:, WIDTH] > LEAST_WIDTH)
    angles = np.nan_to_num(typical[:, ANGLE])
    for _ in range(ROUNDS):
        left = upright.unexplained(blobs.starts, blobs.pixels, silhouettes, angles)
        hopeful &= left[:, 0] > needed
        chosen = np.flatnonzero(hopeful)
        if not len(chosen):
            break
        chosen = chosen[np.argsort(-left[chosen, 0])][:MAX_NEW]
        for b, seed in zip(chosen, perspective.standing_at(left[chosen, 1:]), strict=True):
            hopeful[b] = False
            if seed[WIDTH] > LEAST_WIDTH and len(silhouettes) < limit:
                more = np.vstack([silhouettes, seed])
                tints = np.concatenate([colours, np.zeros((1, BANDS, BINS))])
                if _settle(scene, more, tints, perspective.size_sigma):
                    silhouettes, colours, hopeful[b] = more, tints, True
    return silhouettes, colours


def _settle(
    scene: ForegroundImage, silhouettes: Floats, colours: Floats, size_sigma: float
) -> bool:
    """Give the last silhouette its best place and size, and say whether a target is there."""
    n, seed, best, fitted = (
        len(silhouettes) - 1,
        silhouettes[-1].copy(),
        -np.inf,
        silhouettes[-1].copy(),
    )
    spread = turned(seed[None], 0.5 * seed[None, LENGTH], 3.0 * seed[None, WIDTH])[0]
    for step in (-1.5, 0.0, 1.5) if size_sigma > 0.1 else (0.0,):
        size = np.exp(step * size_sigma)
        silhouettes[n, LENGTH:ANGLE] = size * seed[LENGTH:ANGLE]
        score = (
            size * upright.slide(scene, silhouettes, n, seed[:2], spread, colours)[0] - 2 * step**2
        )
        if score > best:
            best, fitted = score, silhouettes[n].copy()
    silhouettes[n] = fitted
    return bool(_support(silhouettes, upright.inspect(scene, silhouettes, colours, n)[0])[n] > NEW)


def _detections(
    silhouettes: Floats, facts: Floats, counts: Floats, ids: Ints, sigmas: Floats, size_sigma: float
) -> ImageDetections:
    """A target that stands alone is measured by its own edges, and the others by their fit."""
    _, own, emptied, unseen, top, bottom, left, right, middle, crowded = facts.T
    stature = 0.5 * (bottom - top)
    alone = (crowded < 0.03) & (unseen < 0.1)
    whole = alone & (np.abs(stature - 1.0) < 0.1 + 1.5 * size_sigma)
    along, length, width = axes(silhouettes), silhouettes[:, LENGTH], silhouettes[:, WIDTH]
    across = along[:, ::-1] * (-1.0, 1.0)
    silhouettes, outer = silhouettes.copy(), silhouettes.copy()
    silhouettes[:, :2] += (whole * 0.5 * (top + bottom) * length)[:, None] * along
    silhouettes[:, :2] += (alone * middle * width)[:, None] * across
    silhouettes[:, LENGTH] *= np.where(whole, stature, 1.0)
    silhouettes[:, WIDTH] *= np.where(whole, stature, 1.0)
    outer[:, :4] = silhouettes[:, :4]
    outer[:, WIDTH] = width * np.where(whole, np.clip(0.5 * (right - left), BOX, 2.0), BOX)

    inflation = np.where(whole, 1.0, 1.0 / np.clip(own, 0.15, 0.7))
    noise = turned(
        silhouettes,
        np.hypot(np.hypot(0.035 * length * inflation, sigmas[:, 0] * ~whole), 0.5),
        np.hypot(np.hypot(0.15 * width * inflation, sigmas[:, 1] * ~whole), 0.4),
    )
    evidence = 14.0 * (own - 0.4) - 4.0 * np.maximum(emptied - 0.3, 0.0)
    return ImageDetections(
        silhouettes, noise, bounds(outer), np.exp(np.minimum(evidence, 6.0)), ids, whole, counts
    )
