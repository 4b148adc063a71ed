"""From the targets in a camera's image to an Observation, and from tracks back to the image."""

from collections.abc import Callable

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.datatypes import Cues, DetectionAttributes, Observation, PointKind, Tracks
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.sensing.camera.appearance import AppearanceModels
from tracking_core.sensing.camera.detection.detections import ImageDetections
from tracking_core.sensing.camera.perspective import SAMPLES, Perspective
from tracking_core.sensing.camera.view import CameraView, PixelView, Sight

RIGID_RATE, FREE_RATE = 0.25, 0.5
"""Share by which a track's size follows each detection, for upright targets and for others."""
RIGID_SIGMA, FREE_SIGMA = 0.15, 0.3
"""Change in log length from one detection to the next, likewise."""
TURNED_SIGMA = 0.5
"""The same for the box round a long target on the ground, which may have turned meanwhile."""
VAGUE = 0.35
"""An unseen track has no box once its place is uncertain by this share of the box's side."""


class Observer:
    """One camera's memory of the tracks. `radius` (m) is that of a typical target."""

    def __init__(self, radius: float, patience: float, buildings: Buildings | None) -> None:
        self.appearances = AppearanceModels(patience)
        self._radius, self._buildings = radius, buildings

    def observe(
        self,
        stamp: float,
        detections: ImageDetections,
        perspective: Perspective,
        blind: Bools,
        steered: bool,
        warp: Floats | None = None,
        attributes: DetectionAttributes | None = None,
    ) -> Observation:
        """The `detections` in the tracks' frame.

        `blind` (H, W) marks where the image shows no targets, and `steered` says that the camera
        may turn to follow one that leaves it.
        """
        patches = perspective.place(detections)
        typical = perspective.appear(patches.places)[0]
        placed = np.isfinite(patches.covariances).all(axis=(1, 2)) & np.isfinite(typical[:, 0])
        self._latest = stamp, detections, perspective, typical, placed, blind.shape
        rigid = detections.blobs is None
        sigma = RIGID_SIGMA if rigid else FREE_SIGMA
        sigma = TURNED_SIGMA if perspective.shows_heading else sigma
        ids, affinity = self.appearances.affinity(detections, typical, sigma)
        fronts = detections.silhouettes[:0] if perspective.flat else detections.silhouettes
        sight = Sight(perspective, blind, fronts, steered)
        view: CameraView | PixelView
        if (camera := perspective.camera) is not None:
            view = CameraView(camera.lens, camera.pose, self._radius, sight, self._buildings)
        else:
            view = PixelView(perspective.size, sight)
        offsets, count = patches.offsets[placed], int(placed.sum())
        spacing = np.sqrt(2.0 * np.pi * np.square(offsets).sum(axis=(1, 2))) / SAMPLES
        odds = detections.odds[placed]
        labels, coloured = np.arange(count).repeat(SAMPLES), detections.colours is not None
        cues = Cues(labels, odds, patches.scales[placed], ids, affinity[:, placed], coloured)
        return Observation(
            stamp,
            PointKind.INTERIOR,
            points=(patches.places[placed, None] + offsets).reshape(-1, 2),
            weights=np.maximum(odds / (1.0 + odds), 0.5).repeat(SAMPLES),
            noise=(0.3 * spacing).repeat(SAMPLES),
            spacing=spacing.repeat(SAMPLES),
            view=view,
            shared_noise=patches.covariances[placed].repeat(SAMPLES, axis=0),
            scale=perspective.scale,
            cues=cues,
            warp=warp,
            attributes=attributes and attributes.take(placed),
        )

    def appearance_update(self) -> Callable[[Ints], None]:
        """What learns, now or some images later, which track took each of the latest clusters."""
        stamp, detections, _, typical, placed, _ = self._latest

        def learn(owners: Ints) -> None:
            ids = np.zeros(len(placed), int)
            ids[placed] = owners
            rate = RIGID_RATE if detections.blobs is None else FREE_RATE
            self.appearances.learn(stamp, detections, typical, ids, rate)

        return learn

    def boxes(self, owners: Ints, tracks: Tracks) -> Floats:
        """Box the `tracks`, given the `owners` of the latest Observation's clusters, if known.

        Returns (N, 4) in the pixels of the detections, with NaN for tracks outside the image, or
        too vague to draw.
        """
        stamp, detections, perspective, _, placed, (height, width) = self._latest
        ids = np.zeros(len(placed), int)
        ids[placed] = owners if len(owners) else 0
        rigid = detections.blobs is None
        places = tracks.states[:, :2] + (stamp - tracks.stamp) * tracks.states[:, 2:]
        silhouettes, slopes = perspective.appear(places)
        boxes = self.appearances.boxes(tracks.ids, silhouettes)
        if not rigid:  # What bends and turns is boxed by its own pixels.
            rows, columns = np.nonzero(tracks.ids[:, None] == ids)
            boxes[rows] = detections.boxes[columns]
        centres = 0.5 * (boxes[:, :2] + boxes[:, 2:])
        inside = ((centres > -0.5) & (centres < (width - 0.5, height - 0.5))).all(axis=1)
        variances = ((slopes @ tracks.covariances[:, :2, :2]) * slopes).sum(axis=2)
        sharp = (variances < (VAGUE * (boxes[:, 2:] - boxes[:, :2])) ** 2).all(axis=1)
        inside &= sharp | (tracks.ids[:, None] == ids).any(axis=1)
        return np.where(inside[:, None], boxes, np.nan)
