"""The path from the boxes of one camera's detector to Observations.

A box with the score s has the likelihood ratio, target against clutter,

    odds = s / (1 - s) * (1 - NESTED n) / CAUTION,

where n is the greatest share of it that lies inside a better box. With half sides l and w, its
centre has the error SIGMA sqrt(l w) (1 + 2.5 / sqrt(1 + odds)), in pixels.
"""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.common.limits import MAX_IMAGE_SIDE
from tracking_core.datatypes import Observation, Tracks
from tracking_core.errors import InputError
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.silhouettes import LENGTH, WIDTH, from_boxes, turned
from tracking_core.inputs import Boxes
from tracking_core.sensing.camera.background.segmenter import watched_pixels
from tracking_core.sensing.camera.detection.detections import ImageDetections
from tracking_core.sensing.camera.detection.size_map import SizeMap
from tracking_core.sensing.camera.optical import OpticalSensor
from tracking_core.sensing.camera.perspective import (
    GroundPerspective,
    Perspective,
    PixelPerspective,
)
from tracking_core.sensing.detections.attributes import attributes_of
from tracking_core.sensing.detections.box_perspective import BoxPerspective
from tracking_core.sensing.detections.points import score_odds
from tracking_core.sensing.detections.thinning import THINNED, thin_boxes
from tracking_core.sensing.sensor import PosedReading

UNSCORED = 30.0
"""Odds of a box that comes without a score."""
CAUTION = 3.0
"""Detectors are about this many times surer, in odds, than they should be."""
NESTED = 0.8
"""Share of its odds that a box loses inside a better one, of whose target it may be a part."""
WHOLE = 2.0
"""Odds from which a box gives its target's size."""
SIGMA = 0.07
"""Error of a good box's centre, as a share of the geometric mean of its half sides."""


class BoxSensor(OpticalSensor[Boxes]):
    """Takes the boxes round the targets from one camera's detector."""

    reads, uses_tracks = Boxes, False

    def relearn(self) -> None:
        super().relearn()
        self._sizes = SizeMap((1, 1), self._targets.slender)
        self._sized = False
        self._watched = watched_pixels(self._settings.mask, (4096, 4096), np.ones(2))

    def observe(self, posed: PosedReading[Boxes], predicted: Tracks) -> Observation:
        found, placer = thin_boxes(posed.reading), self._placer(posed)
        if found is not posed.reading:
            self._context.notices.once(f"{posed.source} {THINNED}")
        camera = None if placer is None else placer(None)
        return self.place(found, camera, posed.pointing_sigma, posed.steered)

    def place(
        self, found: Boxes, camera: Camera | None, sigma: float = 0.0, steered: bool = False
    ) -> Observation:
        """The boxes as interior points: on the ground below `camera`, or else in pixels."""
        boxes = np.asarray(found.boxes, float)
        if boxes.size and boxes.shape[1:] != (4,):
            raise InputError(f"Boxes of shape {boxes.shape}: send rows of four.")
        boxes = boxes.reshape(-1, 4)
        odds = score_odds(found.scores, len(boxes))
        odds = np.full(len(boxes), UNSCORED) if odds is None else odds
        usable = (np.abs(boxes) < MAX_IMAGE_SIDE).all(axis=1)
        usable &= (boxes[:, 2:] > boxes[:, :2]).all(axis=1)
        if self._watched is not None:
            centres = 0.5 * (boxes[usable, :2] + boxes[usable, 2:])
            x, y = np.clip(centres, 0, 4095).astype(int).T
            usable[usable] = self._watched[y, x]
        attributes = attributes_of(found, len(boxes))
        attributes = attributes and attributes.take(usable)
        boxes, odds = boxes[usable], odds[usable]
        odds = odds * (1.0 - NESTED * _inside_better(boxes, odds)) / CAUTION
        silhouettes = from_boxes(boxes)
        sigmas = (
            SIGMA
            * np.sqrt(silhouettes[:, LENGTH] * silhouettes[:, WIDTH])
            * (1.0 + 2.5 / np.sqrt(1.0 + odds))
        )
        noise = turned(silhouettes, 1.3 * sigmas + 0.3, sigmas + 0.3)
        none = np.zeros(len(boxes), int)
        detections = ImageDetections(silhouettes, noise, boxes, odds, none, odds > WHOLE)

        perspective: Perspective
        if camera is None:
            self._fit_image(boxes)
            perspective = PixelPerspective(self._sizes, self._targets, np.ones(2))
            shape = self._sizes.shape
        else:
            pointing = float(np.hypot(self._settings.pointing_sigma, sigma))
            kind = GroundPerspective if self._targets.slender else BoxPerspective
            perspective = kind(camera, self._targets, pointing)
            shape = camera.lens.height, camera.lens.width
        blind = np.broadcast_to(False, shape)
        return self.observer.observe(
            found.stamp, detections, perspective, blind, steered, attributes=attributes
        )

    def _fit_image(self, boxes: Floats) -> None:
        """The image is as large as the boxes show it to be. Each box gives its own scale."""
        if len(boxes):
            far = np.ceil(boxes[:, :1:-1].max(axis=0) + 0.5).astype(int)
            self._sizes.shape = tuple(np.maximum(self._sizes.shape, far).tolist())
            if not self._sized:
                self._sizes.size, self._sized = (
                    0.5 * float(np.median(boxes[:, 3] - boxes[:, 1])),
                    True,
                )


def _inside_better(boxes: Floats, odds: Floats) -> Floats:
    """The greatest share (K,) of each box that lies in one with better odds."""
    sides = np.minimum(boxes[:, None, 2:], boxes[:, 2:]) - np.maximum(
        boxes[:, None, :2], boxes[:, :2]
    )
    shared = np.maximum(sides, 0.0).prod(axis=2) * (odds > odds[:, None])
    return np.asarray(shared.max(axis=1, initial=0.0) / (boxes[:, 2:] - boxes[:, :2]).prod(axis=1))
