"""Places a detector's boxes round low, wide targets such as cars, from any angle.

Each edge of a box is a plane through the camera that touches the target. For a prism of height h
at (x, y), which reaches r to either side, a plane with the inward normal n gives

    n . ((x, y, h / 2) - camera) = |n_z| h / 2 + |n_xy| r.

That is linear. The four edges, and what is typical of h and of r along each image axis, give the
place and its covariance by least squares. From above, the place is the box's middle; from the
side, its lower edge decides. An edge at the image's border says next to nothing.
"""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.cameras.camera import MIN_SLOPE
from tracking_core.sensing.camera.detection.detections import ImageDetections
from tracking_core.sensing.camera.perspective import DISC, GroundPerspective, Patches

HEIGHT_SIGMA, REACH_SIGMA = 0.25, 0.5
"""As shares of the expected values."""
TURNING = 2.0
"""Factor by which a target can look larger or smaller than is typical, by its heading alone."""
BORDER = 1.5
"""Pixels from the image's border within which an edge counts as cut off."""
CUT_SIGMA = 3.0
"""How far the target may go on beyond such an edge, in reaches."""
AXES = np.array([0, 1, 0, 1])
"""The image axis that the left, top, right and bottom edge lie across."""
ALONG = np.array([[0.0, -0.5], [0.5, 0.0], [0.0, 0.5], [-0.5, 0.0]])
"""Half a pixel along each, clockwise."""


class BoxPerspective(GroundPerspective):
    """A GroundPerspective for detections of which only the boxes are known."""

    shows_heading = True

    def place(self, detections: ImageDetections) -> Patches:
        """See Perspective."""
        boxes = detections.boxes
        places, covariances = np.full((len(boxes), 2), np.nan), np.full((len(boxes), 2, 2), np.nan)
        reaches = np.zeros(len(boxes))
        if len(boxes):
            normals, distances = self._planes(boxes)
            ok = np.isfinite(normals).all(axis=(1, 2)) & np.isfinite(distances)
            # The mean of two edges has half the variance of one.
            noise = np.sqrt(2.0 * detections.noise[ok][:, AXES, AXES])
            places[ok], covariances[ok], reaches[ok] = self._fit(
                boxes[ok], noise, normals[ok], distances[ok]
            )
            covariances += self.camera.pointing_covariance(places, self._pointing)
        return Patches(places, covariances, reaches[:, None, None] * DISC, np.ones_like(places))

    def _planes(self, boxes: Floats) -> tuple[Floats, Floats]:
        """Inward normals (M, 4, 3) of the edges, and distances (M,) to the nearest one's ground."""
        middles = np.repeat(0.5 * (boxes[:, None, :2] + boxes[:, None, 2:]), 4, axis=1)
        middles[:, range(4), AXES] = boxes
        pixels = np.stack([middles - ALONG, middles + ALONG]).reshape(-1, 2)
        before, after = self.camera.rays(pixels).reshape(2, -1, 4, 3)
        normals = np.cross(before, after) * np.linalg.det(self.camera.pose[:3, :3])
        slopes = -before[:, :, 2].min(axis=1)
        distances = self.camera.position[2] / np.where(slopes > MIN_SLOPE, slopes, np.nan)
        return normals / np.linalg.norm(normals, axis=2, keepdims=True), distances

    def _fit(
        self, boxes: Floats, noise: Floats, normals: Floats, distances: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Places (M, 2), their covariances and mean reaches (M,). `noise` (M, 4) is in pixels."""
        lens, position = self.camera.lens, self.camera.position
        pixel = distances[:, None] / np.take(lens.focal, AXES)
        size = 0.5 * ((boxes[:, 2:] - boxes[:, :2]) * pixel[:, :2]).max(axis=1)
        scale = size / np.clip(size, self._radius / TURNING, self._radius * TURNING)
        height, reach = scale * self._height, np.maximum(scale * self._radius, size)
        cut = np.abs(boxes + 0.5 - (0.0, 0.0, lens.width, lens.height)) < BORDER
        sigmas = np.hypot(noise * pixel, CUT_SIGMA * reach[:, None] * cut)
        # The unknowns: x and y from the camera, then h and each r in deviations from the expected.
        by_height = np.minimum(normals[:, :, 2], 0.0) * height[:, None]
        by_reach = -np.hypot(normals[:, :, 0], normals[:, :, 1]) * reach[:, None]
        reach_rows = REACH_SIGMA * by_reach[:, :, None] * np.eye(2)[AXES]
        rows = np.dstack([normals[:, :, :2], HEIGHT_SIGMA * by_height, reach_rows])
        rows /= sigmas[:, :, None]
        wanted = (normals[:, :, 2] * position[2] - by_height - by_reach) / sigmas
        prior = np.diag([1e-12, 1e-12, 1.0, 1.0, 1.0])
        covariances = np.linalg.inv(rows.transpose(0, 2, 1) @ rows + prior)
        fit = np.einsum("mij,mkj,mk->mi", covariances, rows, wanted)
        reach = reach * np.maximum(1.0 + REACH_SIGMA * fit[:, 3:].mean(axis=1), 0.1)
        return position[:2] + fit[:, :2], covariances[:, :2, :2], reach
