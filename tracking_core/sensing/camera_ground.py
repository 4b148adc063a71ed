"""From the blobs of a placed camera to the patches of ground that their targets stand on.

Cast onto the ground, an upright target's silhouette starts at its feet and stretches away from
the camera. So only its near edge and its width are measured. Where that stretch is slight (a flat
target, or one seen from above) the whole silhouette is.
"""

from dataclasses import dataclass

import numpy as np

from tracking_core.arrays import Floats, Ints
from tracking_core.geometry.camera import Camera
from tracking_core.geometry.camera_lens import determinant_2x2
from tracking_core.sensing.image_blobs import SAMPLES, Blob
from tracking_core.sensing.mixture import Foreground

MAX_PIXELS = 1500
"""A larger blob is measured on every n-th pixel."""
MIN_SHARE = 0.15
"""Share of a typical target's silhouette that a blob must fill."""
TALLEST = 1.25
"""Greatest height of a target, over the typical one."""
SHORTEST = 0.9
"""A blob below this share of the typical height may be only part of its target."""
OCCLUDER_CONTRAST = 15
"""Grey levels. A short blob that ends on such an edge of the scenery is hidden behind it."""
PIXEL_SIGMA = 0.6
"""Error in the place of a blob's edge, in pixels."""
DEPTH_SIGMA = 0.4
"""Error, in radii, of the step from an upright target's near edge to its centre."""


@dataclass(frozen=True)
class Patch:
    """Samples of one target, or of several that touch, in metres or in pixels."""

    points: Floats
    """(K, 2)."""
    weights: Floats
    """(K,)."""
    noise: float
    spacing: float
    covariance: Floats
    """(2, 2): of the points' mean."""


@dataclass
class _Silhouette:
    """A blob cast onto the ground: `offsets` (N, 2) from the point below the camera."""

    blob: Blob
    offsets: Floats
    weights: Floats
    area: int
    """In pixels, with that of the blob's loose parts."""
    foot: Floats
    """(2,): the nearest of `offsets`."""
    pixel_width: float
    """Of a pixel at the foot, across the line of sight, in metres."""
    pixel_area: float
    """Ground that a pixel covers at the foot, in square metres."""


class GroundMeter:
    """Measures targets of this typical `radius` and `height` (m) in the image of `camera`."""

    def __init__(self, camera: Camera, radius: float, height: float, pointing_sigma: float) -> None:
        self._camera = camera
        self._radius, self._height, self._pointing_sigma = radius, height, pointing_sigma
        self._altitude = float(camera.position[2])
        # A ray is low enough to meet a target from this share of its way to the ground on.
        self._entry = max(1.0 - TALLEST * height / self._altitude, 0.0)

    def measure(self, blobs: list[Blob], found: Foreground) -> tuple[list[Patch], list[Floats]]:
        """A Patch for each target whose feet are in sight, and a segment for each of the others.

        A segment (2, 2) is the line of ground somewhere on which that target stands.
        """
        silhouettes = [self._cast(blob, found.weights) for blob in blobs]
        bodies: list[_Silhouette] = []
        for part in sorted(silhouettes, key=lambda part: float(np.hypot(*part.foot))):
            if not np.isfinite(part.offsets).all():
                continue
            owner = self._owner(part, bodies)
            if owner is None:
                bodies.append(part)
            else:
                owner.area += part.area
                owner.offsets = np.concatenate([owner.offsets, part.offsets])
                owner.weights = np.concatenate([owner.weights, part.weights])
        patches, hidden = [], []
        for body in filter(self._is_large, bodies):
            patch = self._patch(body, found)
            if patch is None:
                hidden.append(self._camera.position[:2] + np.outer([self._entry, 1.0], body.foot))
            else:
                patches.append(patch)
        return patches, hidden

    def _offsets(self, pixels: Floats | Ints) -> Floats:
        """Ground offsets (N, 2). Rays at or above the horizon land very far away instead."""
        rays = self._camera.rays(np.asarray(pixels, float))
        return np.asarray(self._altitude * rays[:, :2] / np.maximum(-rays[:, 2:], 1e-6))

    def _cast(self, blob: Blob, weights: Floats) -> _Silhouette:
        some = _spread(len(blob))
        offsets = self._offsets(blob.pixels[some])
        foot = offsets[np.square(offsets).sum(axis=1).argmin()]
        distance = float(np.hypot(np.hypot(*foot), self._altitude))
        slope = self._camera.project_jacobian(self._camera.position[:2] + foot[None])
        density = abs(float(determinant_2x2(slope)[0]))
        sizes = distance / self._camera.lens.focal[0], 1.0 / max(density, 1e-12)
        weights = weights[blob.rows[some], blob.columns[some]]
        return _Silhouette(blob, offsets, weights, len(blob), foot, *sizes)

    def _closest(self, offsets: Floats, place: Floats) -> tuple[Floats, Floats]:
        """Where rays come nearest to targets at `place`: (N, 2) offsets, and (N,) heights.

        One of the arguments is (N, 2) and the other (2,).
        """
        squares = np.maximum(np.square(offsets).sum(axis=-1), 1e-12)
        share = np.clip((offsets * place).sum(axis=-1) / squares, self._entry, 1.0)
        return offsets * share[:, None], self._altitude * (1.0 - share)

    def _owner(self, part: _Silhouette, bodies: list[_Silhouette]) -> _Silhouette | None:
        """The body at whose foot a target would cover `part`, which may be its head."""

        def gaps(offsets: Floats, place: Floats) -> Floats:
            return np.asarray(np.hypot(*(self._closest(offsets, place)[0] - place).T))

        feet = np.array([body.foot for body in bodies]).reshape(-1, 2)
        for index in np.flatnonzero(gaps(part.foot, feet) < 3.0 * self._radius):
            if np.mean(gaps(part.offsets, feet[index]) < 2.0 * self._radius) > 0.9:
                return bodies[int(index)]
        return None

    def _lean(self, body: _Silhouette) -> float:
        """How far the silhouette of a typical target stretches beyond its feet there."""
        return float(np.hypot(*body.foot)) * self._height / self._altitude

    def _is_large(self, body: _Silhouette) -> bool:
        typical = np.pi * self._radius**2 + 2.0 * self._radius * self._lean(body)
        # Towards the horizon a pixel is wider than a target, and any speck would seem large.
        resolved = body.pixel_width < 2.0 * self._radius
        return resolved and body.area * body.pixel_area >= MIN_SHARE * typical

    def _patch(self, body: _Silhouette, found: Foreground) -> Patch | None:
        foot, below = body.foot, self._camera.position[:2]
        pixel, pixel_area = body.pixel_width, body.pixel_area
        if self._lean(body) < 0.5 * self._radius:
            points, weights, area = self._whole(body, pixel_area)
            doubt: Floats = np.zeros((2, 2))
        else:
            sigma = self._range_sigma(body, found, pixel_area / pixel)
            if sigma is None:
                return None
            points, weights, area = self._feet(body, pixel, pixel_area / pixel)
            doubt = sigma**2 * np.outer(foot, foot) / (foot @ foot)
        centre = below + points.mean(axis=0, keepdims=True)
        covariance = self._camera.ground_covariance(centre, PIXEL_SIGMA, self._pointing_sigma)[0]
        if not np.isfinite(covariance).all():
            return None
        spacing = (area / len(points)) ** 0.5
        return Patch(below + points, weights, pixel / 12**0.5, spacing, covariance + doubt)

    def _range_sigma(
        self, body: _Silhouette, found: Foreground, pixel_depth: float
    ) -> float | None:
        """Error in taking the near edge for the feet, or None if those are out of sight."""
        ranges = np.hypot(*self._offsets(body.blob.outline).T)
        near, far = float(ranges.min()), float(np.hypot(*body.offsets.T).max())
        lowest, cut = ranges < near + 1.5 * pixel_depth, body.blob.cut_outline(found.unknown)
        if (cut & lowest).any():
            return None
        # A blob that is too short may have lost its legs, and then stands where its head says.
        by_head = (far + 2.0 * pixel_depth) * (1.0 - SHORTEST * self._height / self._altitude)
        shortfall = min(max(near - by_head, 0.0), 0.5 * near) if by_head > 0.0 else 0.0
        if shortfall and np.median(body.blob.contrast(found.scenery)[lowest]) > OCCLUDER_CONTRAST:
            return None
        if cut[ranges.argmax()]:  # The head is out of view, so the height says nothing.
            shortfall = 0.0
        return float(np.hypot(DEPTH_SIGMA * self._radius, shortfall))

    def _whole(self, body: _Silhouette, pixel_area: float) -> tuple[Floats, Floats, float]:
        """Samples of the silhouette, taken to lie at half the target's height, and its area."""
        shrink = max(1.0 - 0.5 * self._height / self._altitude, 0.5)
        area = body.area * pixel_area * shrink**2
        count = SAMPLES * min(max(round(area / (np.pi * self._radius**2)), 1), 3)
        some = _spread(len(body.offsets), count)
        points = body.offsets[some] - body.offsets[some].mean(axis=0) + body.offsets.mean(axis=0)
        return shrink * points, body.weights[some], area

    def _feet(
        self, body: _Silhouette, pixel: float, pixel_depth: float
    ) -> tuple[Floats, Floats, float]:
        """Samples of an ellipse behind the silhouette's near edge, and its area."""
        foot = body.foot
        ahead = foot / np.hypot(*foot)
        axes = np.array([ahead, [-ahead[1], ahead[0]]])
        near = float(np.hypot(*foot)) - 0.25 * pixel_depth
        passes, heights = self._closest(body.offsets, (near + self._radius) * ahead)
        # Higher up, the blob may hold someone who stands further back.
        across = passes[heights <= max(0.6 * self._height, float(heights.min()))] @ axes[1]
        half_width = 0.5 * float(np.ptp(across) + pixel)
        far = float((body.offsets @ ahead).max())
        half_depth = min(half_width, 1.5 * self._radius, 0.5 * (far - near + pixel_depth))
        if (1.0 - self._entry) * near < 3.0 * self._radius:
            # Only a steep view tells a long target from a tall one, or from two in a row.
            half_depth = max(half_depth, 0.5 * (self._entry * far - near))
        count = SAMPLES * min(max(round(half_width * half_depth / self._radius**2 / 1.5), 1), 3)
        local = _disc(count) * (half_depth, half_width) + (near + half_depth, across.mean())
        weights = np.resize(body.weights[_spread(len(body.weights), count)], count)
        return local @ axes, weights, np.pi * half_depth * half_width


def _spread(total: int, count: int = MAX_PIXELS) -> Ints:
    """At most `count` indices below `total`, evenly spread but in step with no row length."""
    if total <= count:
        return np.arange(total)
    jitter = np.arange(count) * 0.6180339887 % 1.0
    return ((np.arange(count) + jitter) * total / count).astype(int)


def _disc(count: int) -> Floats:
    """Points (count, 2) that fill the unit disc evenly, with their mean at its centre."""
    turns = np.arange(count) * np.pi * (3.0 - 5.0**0.5)
    radii = np.sqrt((np.arange(count) + 0.5) / count)
    points = radii[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    return np.asarray(points - points.mean(axis=0))
