"""Finds upright targets in a foreground: the tracks first, then new ones in what is left."""

import numpy as np

from tracking_core.clustering import upright
from tracking_core.clustering.colours import BANDS, BINS
from tracking_core.clustering.upright import ForegroundImage
from tracking_core.common.arrays import Floats, Ints
from tracking_core.geometry.cameras import silhouettes as fig
from tracking_core.geometry.cameras.silhouettes import ANGLE, LENGTH, WIDTH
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
    figures, colours = expected.figures.copy(), _log_ratios(expected.colours)
    spreads = expected.spreads + fig.turned(
        figures, 0.06 * figures[:, LENGTH], 0.4 * figures[:, WIDTH]
    )
    sigmas = np.zeros((len(figures), 2))
    # The surest go first, so that a lost track does not take the place of one that is in sight.
    order = np.argsort(spreads[:, 0, 0] / figures[:, WIDTH] ** 2).tolist()
    gaps = np.abs(figures[:, None, :2] - figures[:, :2]) / (fig.reaches(figures) + 1e-9)
    close = (gaps < 4.0).all(axis=2).sum(axis=1) > 1
    for n in order + [n for n in order if close[n]]:
        start = expected.figures[n, :2]
        sigmas[n] = upright.slide(scene, figures, n, start, spreads[n], colours)[1:]
    ids = expected.ids
    while True:
        facts, counts = upright.inspect(scene, figures, colours, 0)
        support = _support(figures, facts)
        if support.min(initial=1.0) > KEPT:
            break
        # One at a time, since two tracks on one target leave each other nothing.
        kept = np.arange(len(ids)) != support.argmin()
        ids, sigmas, figures, colours = ids[kept], sigmas[kept], figures[kept], colours[kept]
    tracked = figures

    figures, colours = _add_new(scene, blobs, tracked, colours, perspective)
    if len(figures) > len(tracked):
        facts, counts = upright.inspect(scene, figures, colours, 0)
    new = figures[len(tracked) :, LENGTH:ANGLE]
    ids, sigmas = np.append(ids, np.zeros(len(new), int)), np.vstack([sigmas, UNGUIDED * new])
    return _sightings(figures, facts, counts, ids, sigmas, perspective.size_doubt)


def _support(figures: Floats, facts: Floats) -> Floats:
    """The evidence (N,) for each figure that the others leave, as a share of its silhouette."""
    shared, own, emptied, unseen = facts.T[:4]
    support = (own - (GAPS + SHARED_GAPS * shared) * emptied) / np.maximum(1.0 - unseen, LEAST_SEEN)
    return np.asarray(support - JOSTLE * fig.intrusions(figures))


def _log_ratios(colours: Floats) -> Floats:
    anyone = (colours.sum(axis=0) + 1.0 / BINS) / (colours.sum(axis=(0, 2))[:, None] + 1.0)
    known = colours.sum(axis=2, keepdims=True)
    return np.asarray(known * np.log(COMMON_COLOURS + (1.0 - COMMON_COLOURS) * colours / anyone))


def _add_new(
    scene: ForegroundImage, blobs: Blobs, figures: Floats, colours: Floats, perspective: Perspective
) -> tuple[Floats, Floats]:
    """`figures` and `colours` with a row added for each new target."""
    boxes, limit = blobs.boxes, len(figures) + MAX_NEW
    typical = perspective.standing_at(np.column_stack([boxes[:, ::2].mean(axis=1), boxes[:, 3]]))
    needed = SEED * 3.2 * typical[:, LENGTH] * typical[:, WIDTH]
    hopeful = (blobs.areas > needed) & (typical[:, WIDTH] > LEAST_WIDTH)
    angles = np.nan_to_num(typical[:, ANGLE])
    for _ in range(ROUNDS):
        left = upright.unexplained(blobs.starts, blobs.pixels, figures, angles)
        hopeful &= left[:, 0] > needed
        chosen = np.flatnonzero(hopeful)
        if not len(chosen):
            break
        chosen = chosen[np.argsort(-left[chosen, 0])][:MAX_NEW]
        for b, seed in zip(chosen, perspective.standing_at(left[chosen, 1:]), strict=True):
            hopeful[b] = False
            if seed[WIDTH] > LEAST_WIDTH and len(figures) < limit:
                more = np.vstack([figures, seed])
                tints = np.concatenate([colours, np.zeros((1, BANDS, BINS))])
                if _settle(scene, more, tints, perspective.size_doubt):
                    figures, colours, hopeful[b] = more, tints, True
    return figures, colours


def _settle(scene: ForegroundImage, figures: Floats, colours: Floats, size_doubt: float) -> bool:
    """Give the last figure its best place and size, and say whether a target is there."""
    n, seed, best, fitted = len(figures) - 1, figures[-1].copy(), -np.inf, figures[-1].copy()
    spread = fig.turned(seed[None], 0.5 * seed[None, LENGTH], 3.0 * seed[None, WIDTH])[0]
    for step in (-1.5, 0.0, 1.5) if size_doubt > 0.1 else (0.0,):
        size = np.exp(step * size_doubt)
        figures[n, LENGTH:ANGLE] = size * seed[LENGTH:ANGLE]
        score = size * upright.slide(scene, figures, n, seed[:2], spread, colours)[0] - 2 * step**2
        if score > best:
            best, fitted = score, figures[n].copy()
    figures[n] = fitted
    return bool(_support(figures, upright.inspect(scene, figures, colours, n)[0])[n] > NEW)


def _sightings(
    figures: Floats, facts: Floats, counts: Floats, ids: Ints, sigmas: Floats, size_doubt: float
) -> ImageDetections:
    """A target that stands alone is measured by its own edges, and the others by their fit."""
    _, own, emptied, unseen, top, bottom, left, right, middle, crowded = facts.T
    stature = 0.5 * (bottom - top)
    alone = (crowded < 0.03) & (unseen < 0.1)
    whole = alone & (np.abs(stature - 1.0) < 0.1 + 1.5 * size_doubt)
    along, length, width = fig.axes(figures), figures[:, LENGTH], figures[:, WIDTH]
    across = along[:, ::-1] * (-1.0, 1.0)
    figures, outer = figures.copy(), figures.copy()
    figures[:, :2] += (whole * 0.5 * (top + bottom) * length)[:, None] * along
    figures[:, :2] += (alone * middle * width)[:, None] * across
    figures[:, LENGTH] *= np.where(whole, stature, 1.0)
    figures[:, WIDTH] *= np.where(whole, stature, 1.0)
    outer[:, :4] = figures[:, :4]
    outer[:, WIDTH] = width * np.where(whole, np.clip(0.5 * (right - left), BOX, 2.0), BOX)

    doubt = np.where(whole, 1.0, 1.0 / np.clip(own, 0.15, 0.7))
    noise = fig.turned(
        figures,
        np.hypot(np.hypot(0.035 * length * doubt, sigmas[:, 0] * ~whole), 0.5),
        np.hypot(np.hypot(0.15 * width * doubt, sigmas[:, 1] * ~whole), 0.4),
    )
    evidence = 14.0 * (own - 0.4) - 4.0 * np.maximum(emptied - 0.3, 0.0)
    return ImageDetections(
        figures, noise, fig.bounds(outer), np.exp(np.minimum(evidence, 6.0)), ids, whole, counts
    )
