"""Finds targets of any shape in a foreground. The tracks say which blobs to join and to split."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking_core.clustering.blob_split import describe, split
from tracking_core.clustering.colours import count_colours
from tracking_core.clustering.upright import ForegroundImage
from tracking_core.common.arrays import Floats, Ints
from tracking_core.geometry.cameras.silhouettes import LENGTH, WIDTH, axes, bounds, turned
from tracking_core.sensing.camera.detection.blobs import Blobs
from tracking_core.sensing.camera.detection.detections import Expected, ImageDetections
from tracking_core.sensing.camera.perspective import Perspective

MAX_BLOBS = 500
"""Only the largest are kept, so that a noisy image costs bounded time."""
SPECK = 0.1
"""Share of a typical target's area below which a blob is no target by itself."""
LOOSE = 0.5
"""Likewise, above which it is no loose part of another."""
LIMB = 2.5
"""Half lengths from a track within which a small blob is a wing or a tail, and no new target."""
GATE = 12.0
"""Cost, in log likelihood, past which a track does not claim a blob."""
MAX_SHARERS = 5
SPARE = 0.2
"""Share of a target's area that a blob needs to spare for one more to be in it."""
PAIR = 1.65
"""Among targets of one size, a blob of this many times their area holds more than one."""


def find_in_blobs(
    scene: ForegroundImage, blobs: Blobs, expected: Expected, perspective: Perspective
) -> ImageDetections:
    """One Detection for each target that a blob holds."""
    silhouettes, _ = describe(blobs.starts, blobs.pixels)
    typical = perspective.sized_at(silhouettes)
    sizes = blobs.areas / (np.pi * typical[:, LENGTH] * typical[:, WIDTH])
    usable = np.flatnonzero(sizes > 0.2 * SPECK)
    usable = usable[np.argsort(-sizes[usable])][:MAX_BLOBS]
    claims = _claims(silhouettes[usable], blobs.areas[usable], sizes[usable], expected)
    hosts = _hosts(silhouettes[usable], blobs.areas[usable], expected, claims)
    hosts[sizes[usable] > LOOSE] = -1
    bodies = expected.silhouettes[claims >= 0]
    near = (
        np.linalg.norm(silhouettes[usable, None, :2] - bodies[:, :2], axis=2)
        < LIMB * bodies[:, LENGTH]
    )
    least = np.where(near.any(axis=1), LOOSE, SPECK)

    parts: list[Ints] = []
    ids: list[int] = []
    fitted: dict[int, Floats] = {}
    for k, b in enumerate(usable.tolist()):
        rows = np.flatnonzero(claims == k)
        if hosts[k] >= 0 or not (len(rows) or sizes[b] > least[k]):
            continue
        pixels = np.concatenate([blobs.of(b), *map(blobs.of, usable[hosts == k])])
        starts, names = expected.silhouettes[rows], expected.ids[rows].tolist() or [0]
        count = int(min(sizes[b] + 2.0 - PAIR, MAX_SHARERS)) if perspective.size_sigma < 0.15 else 1
        if count > len(names) and not expected.familiar[rows].any():
            starts, names = _abreast(silhouettes[b], count), [*names, *[0] * count][:count]
        if len(names) == 1:
            parts.append(pixels)
            ids += names
            continue
        shapes, owners = split(pixels, starts)
        for n, name in enumerate(names):
            if np.count_nonzero(owners == n) > 2:
                fitted[len(parts)] = shapes[n]
                parts.append(pixels[owners == n])
                ids.append(name)
    return _detections(scene, parts, np.array(ids, int), fitted, perspective)


def _claims(silhouettes: Floats, areas: Ints, sizes: Floats, expected: Expected) -> Ints:
    """The blob (N,) that each track lies in, or -1. `sizes` are areas over the typical one."""
    own = expected.silhouettes
    size = np.pi * own[:, LENGTH] * own[:, WIDTH]
    # In a blob longer than itself, a target may lie anywhere along the spare length.
    slack = np.maximum(silhouettes[:, LENGTH] ** 2 - own[:, None, LENGTH] ** 2, 0.0) / 3.0
    spread = (
        expected.spreads[:, (0, 1), (0, 1)].mean(axis=1) + 0.04 * own[:, LENGTH] ** 2 + size / 8
    )
    variances = spread[:, None] + slack
    squares = np.square(silhouettes[:, :2] - own[:, None, :2]).sum(axis=2) / variances
    ratios = np.log(areas / size[:, None])
    costs = 3.0 * np.log1p(squares / 4.0) + 0.1 * squares + 2.0 * np.minimum(ratios, 0.0) ** 2
    costs += np.log(variances / spread[:, None])
    rows, columns = np.nonzero(costs < GATE / 2)
    blobs = np.unique(columns)
    table = np.full((len(own), MAX_SHARERS, len(blobs)), GATE)
    for others in range(MAX_SHARERS):
        room = ratios[:, blobs] > np.log(1.0 + (others - 1) * 0.5 + SPARE) if others else True
        room &= (sizes[blobs] > 1.0) | (others == 0)
        table[:, others] = np.where(room, costs[:, blobs] + 2.0 * bool(others), GATE)
    table = np.minimum(table.reshape(len(own), MAX_SHARERS * len(blobs)), GATE / 2 + 2.0)
    rows, columns = linear_sum_assignment(table)
    good = table[rows, columns] < GATE / 2 + 2.0
    claims = np.full(len(own), -1)
    claims[rows[good]] = blobs[columns[good] % max(len(blobs), 1)]
    return claims


def _hosts(silhouettes: Floats, areas: Ints, expected: Expected, claims: Ints) -> Ints:
    """For each blob (B,) that is a loose part of a track, the blob of that track; else -1."""
    hosts, rows = np.full(len(silhouettes), -1), np.flatnonzero(claims >= 0)
    if len(rows):
        own = expected.silhouettes[rows]
        offsets, along = silhouettes[:, None, :2] - own[:, :2], axes(own)
        inside = np.hypot(
            (offsets * along).sum(axis=2) / own[:, LENGTH],
            (offsets * along[:, ::-1] * (-1.0, 1.0)).sum(axis=2) / own[:, WIDTH],
        )
        nearest = inside.argmin(axis=1)
        total = areas + areas[claims[rows]][nearest]
        fits = total < 1.4 * np.pi * own[nearest, LENGTH] * own[nearest, WIDTH]
        hosts = np.where((inside.min(axis=1) < 1.2) & fits, claims[rows][nearest], -1)
        hosts[claims[rows]] = -1
    return hosts


def _abreast(silhouette: Floats, count: int) -> Floats:
    """First guesses (count, 5) for targets that share the blob with this silhouette (5,)."""
    starts = np.tile(silhouette, (count, 1))
    steps = (np.arange(count) + 0.5) * 2.0 / count - 1.0
    starts[:, :2] += steps[:, None] * silhouette[LENGTH] * axes(silhouette[None])
    starts[:, LENGTH] = max(silhouette[LENGTH] / count, silhouette[WIDTH])
    return starts


def _detections(
    scene: ForegroundImage,
    parts: list[Ints],
    ids: Ints,
    fitted: dict[int, Floats],
    perspective: Perspective,
) -> ImageDetections:
    starts = np.cumsum([0, *map(len, parts)])
    pixels = np.concatenate([np.empty((0, 2), np.int64), *parts])
    silhouettes, boxes = describe(starts, pixels)
    height, width = scene.weights.shape
    cut = (boxes[:, :2] < 0.0).any(axis=1) | (boxes[:, 2:] > (width - 1, height - 1)).any(axis=1)
    shared = np.zeros(len(parts), bool)
    for m, silhouette in fitted.items():
        silhouettes[m], shared[m] = silhouette, True
    if perspective.flat:  # A thin tail or leg would sway the bounds of the pixels.
        boxes = bounds(silhouettes)
    error = np.where(shared | cut, 0.25, 0.08)
    noise = turned(
        silhouettes, 0.5 + error * silhouettes[:, LENGTH], 0.5 + error * silhouettes[:, WIDTH]
    )
    typical = perspective.sized_at(silhouettes)
    small = np.log(np.diff(starts) / (np.pi * typical[:, LENGTH] * typical[:, WIDTH]))
    small = np.minimum(0.5 * small / max(perspective.size_sigma, 0.15), 0.0)
    odds = np.exp(5.0 - np.where(cut, 0.2, 0.5) * small**2)
    colours = count_colours(scene.pixels, starts, pixels)
    blobs = Blobs(starts, pixels, np.rint(boxes + np.array([0.5, 0.5, -0.5, -0.5])).astype(int))
    return ImageDetections(silhouettes, noise, boxes, odds, ids, ~(shared | cut), colours, blobs)
