"""What one camera remembers of each track: its size, its box and its colours."""

from dataclasses import dataclass

import numpy as np

from tracking_core.clustering.colours import BANDS, BINS, shares
from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import Tracks
from tracking_core.geometry.cameras.silhouettes import ANGLE, LENGTH, WIDTH, bounds
from tracking_core.sensing.camera.detection.detections import Expected, ImageDetections
from tracking_core.sensing.camera.perspective import Perspective

COLOUR_MEMORY = 20
"""Detections over which colours are averaged."""
RELAX = 0.05
"""Share by which an upright target's size returns to the typical while it is not measured."""
SAME = 30.0
"""How many times likelier a detection is for the track by whose shape it was found."""
ALIKE = 0.7
"""Bhattacharyya coefficient of colours that says nothing either way."""
COLOUR_WORTH = 12.0
ODD_SIZES = 0.01
"""Share of detections whose size is far from their target's."""


@dataclass
class _AppearanceModel:
    sides: Floats
    """(2,): half length and half width, over the typical half length at its place."""
    angle: float
    box: Floats
    """(4,): about the typical silhouette's centre, in the same unit."""
    colours: Floats
    measured: int = 0
    stamp: float = 0.0


class AppearanceModels:
    """Kept for `patience` seconds after a track's last detection."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._known: dict[int, _AppearanceModel] = {}

    def clear(self) -> None:
        """Forget all, as when sizes come to be measured in another way."""
        self._known = {}

    def expect(
        self, tracks: Tracks, perspective: Perspective, shape: tuple[int, ...], rigid: bool
    ) -> Expected:
        """The `tracks` that reach into an image of `shape`. `rigid` ones cannot turn in it."""
        silhouettes, slopes = perspective.appear(tracks.states[:, :2])
        spreads = slopes @ tracks.covariances[:, :2, :2] @ slopes.transpose(0, 2, 1)
        colours, familiar = np.zeros((len(tracks), BANDS, BINS)), np.zeros(len(tracks), bool)
        for n, number in enumerate(tracks.ids.tolist()):
            if (known := self._known.get(number)) is not None:
                silhouettes[n, LENGTH:ANGLE] = silhouettes[n, LENGTH] * known.sides
                silhouettes[n, ANGLE] = silhouettes[n, ANGLE] if rigid else known.angle
                colours[n], familiar[n] = known.colours, known.measured > 2
        boxes = bounds(silhouettes)
        shown = (boxes[:, 2:] > 0).all(axis=1) & (boxes[:, :2] < (shape[1], shape[0])).all(axis=1)
        shown &= (silhouettes[:, WIDTH] > 0.3) & (silhouettes[:, LENGTH] < 4 * max(shape))
        return Expected(
            tracks.ids[shown],
            silhouettes[shown],
            spreads[shown],
            shares(colours[shown]),
            familiar[shown],
        )

    def affinity(
        self, detections: ImageDetections, typical: Floats, size_sigma: float
    ) -> tuple[Ints, Floats]:
        """Rising ids (I,), and how many times likelier (I, M) each makes each detection's looks.

        `typical` (M, 5) holds the typical silhouettes at the detections' places.
        """
        ids = np.array(sorted({*self._known, *detections.ids.tolist()} - {0}), np.int64)
        ratios = np.where(ids[:, None] == detections.ids, SAME, 1.0)
        rows = [n for n, number in enumerate(ids.tolist()) if number in self._known]
        known = [self._known[number] for number in ids[rows].tolist()]
        if known and len(detections.ids):
            lengths = np.array([one.sides[0] for one in known])[:, None] * typical[:, LENGTH]
            errors = np.log(detections.silhouettes[:, LENGTH] / lengths) / size_sigma
            ratios[rows] *= ODD_SIZES + 2.0 * np.exp(-0.5 * errors**2)
            if detections.colours is not None:
                before = np.sqrt(shares(np.array([one.colours for one in known])))
                now = np.sqrt(shares(detections.colours))
                bands = before.any(axis=2).astype(float) @ now.any(axis=2).T
                overlap = before.reshape(len(known), -1) @ now.reshape(len(now), -1).T
                worth = COLOUR_WORTH * (overlap - ALIKE * bands) / BANDS
                ratios[rows] *= np.exp(np.clip(worth, -3.0, 2.5))
        return ids, ratios

    def learn(
        self, stamp: float, detections: ImageDetections, typical: Floats, owners: Ints, rate: float
    ) -> None:
        """Learn from the detections that tracks took: `owners` (M,) holds their ids, or 0.

        Sizes follow at this `rate` per detection.
        """
        units = typical[:, LENGTH, None]
        sides = detections.silhouettes[:, LENGTH:ANGLE] / units
        boxes = (detections.boxes - np.tile(typical[:, :2], 2)) / units
        for m in np.flatnonzero(owners).tolist():
            first = _AppearanceModel(sides[m], 0.0, boxes[m], np.zeros((BANDS, BINS)))
            known = self._known.setdefault(int(owners[m]), first)
            known.stamp, known.angle = stamp, detections.silhouettes[m, ANGLE]
            known.measured += int(detections.whole[m])
            if detections.whole[m] or not known.measured:
                step = max(rate, 1.0 / (known.measured + 0.5) if known.measured else 0.5)
                known.sides = known.sides + step * (sides[m] - known.sides)
                known.box = known.box + step * (boxes[m] - known.box)
            elif detections.blobs is None:  # Or a wrong size would never let it be measured again.
                known.sides = known.sides + RELAX * (
                    typical[m, LENGTH:ANGLE] / units[m] - known.sides
                )
                known.box = known.box + RELAX * (boxes[m] - known.box)
            if detections.colours is not None:
                weight = 1.0 if detections.whole[m] else 0.2
                known.colours *= 1.0 - weight / COLOUR_MEMORY
                known.colours += weight * detections.colours[m]
        self._known = {
            number: one
            for number, one in self._known.items()
            if stamp - one.stamp <= self._patience
        }

    def boxes(self, ids: Ints, silhouettes: Floats) -> Floats:
        """The box (N, 4) round each track, given the typical `silhouettes` (N, 5) there."""
        boxes = bounds(silhouettes)
        for n, number in enumerate(ids.tolist()):
            if (known := self._known.get(number)) is not None:
                boxes[n] = silhouettes[n, LENGTH] * known.box + silhouettes[n, (0, 1, 0, 1)]
        return boxes
