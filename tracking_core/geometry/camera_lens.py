"""A camera's intrinsics: between pixels and the plane z = 1 of its optical frame.

Distortion is the Brown-Conrady model and its rational form, with coefficients in CameraInfo's
order k1, k2, p1, p2, k3, k4, k5, k6. Whole pixel coordinates are pixel centres.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.errors import InputError
from tracking_core.inputs import CameraInfo

MODELS = ("plumb_bob", "rational_polynomial")
NEWTON_STEPS = 20
NEWTON_TOLERANCE = 1e-9


def is_calibrated(info: CameraInfo) -> bool:
    """False for the zeroed K that drivers publish before calibration."""
    return bool(np.any(np.ravel(info.matrix)[:1]))


@dataclass(frozen=True)
class Lens:
    """Image size, focal lengths and principal point in pixels, and eight distortion terms."""

    width: int
    height: int
    focal: tuple[float, float]
    centre: tuple[float, float]
    distortion: tuple[float, ...] = (0.0,) * 8

    @classmethod
    def from_info(cls, info: CameraInfo, size: tuple[int, int] | None = None) -> "Lens":
        """The lens for images of `size` (width, height), which may be resized from `info`'s."""
        name = f"The CameraInfo of '{info.frame}'"
        matrix, terms = np.ravel(info.matrix), np.ravel(info.distortion)
        usable = matrix.size == 9 and np.isfinite(matrix).all() and np.isfinite(terms).all()
        if not usable or matrix[0] <= 0.0 or matrix[4] <= 0.0:
            raise InputError(
                f"{name} needs finite values and positive focal lengths. Calibrate the camera."
            )
        if info.distortion_model not in (*MODELS, "") or terms[8:].any():
            raise InputError(
                f"{name} has the distortion model {info.distortion_model!r} with {terms.size} "
                f"terms. Calibrate it as {' or '.join(MODELS)}, or use rectified images."
            )
        width, height = size or (info.width, info.height)
        if min(width, height, info.width, info.height) <= 0:
            raise InputError(f"{name} has no image size. Set its width and height.")
        stretch = np.array([width / info.width, height / info.height])
        # A resize rounds each side to whole pixels; any greater change of shape is a crop.
        if abs(stretch[0] / stretch[1] - 1.0) > 1.0 / width + 1.0 / height:
            raise InputError(
                f"{name} is for {info.width}x{info.height} images, but they are {width}x{height}, "
                "another shape. Calibrate the camera at the size that it runs at."
            )
        focal = matrix[[0, 4]] * stretch
        centre = (matrix[[2, 5]] + 0.5) * stretch - 0.5
        distortion = (*terms.tolist(), *(0.0,) * 8)[:8]
        return cls(width, height, tuple(focal.tolist()), tuple(centre.tolist()), distortion)

    def to_pixels(self, plane: Floats) -> Floats:
        """Pixels (N, 2) of points (N, 2) on z = 1; NaN past the radius where the model folds."""
        if any(self.distortion):
            inside = np.square(plane).sum(axis=1) < self._fold
            plane = self._distort(np.where(inside[:, None], plane, np.nan))[0]
        return np.asarray(plane * self.focal + self.centre)

    def to_plane(self, pixels: Floats) -> Floats:
        """Points (N, 2) on z = 1 that `pixels` (N, 2) show; NaN where the model has none."""
        goal = (np.asarray(pixels, float) - self.centre) / self.focal
        if not any(self.distortion):
            return np.asarray(goal)
        plane = goal.copy()
        with np.errstate(all="ignore"):
            for _ in range(NEWTON_STEPS):
                reached, slope = self._distort(plane)
                error = goal - reached
                if not (np.abs(error) > NEWTON_TOLERANCE).any():
                    break
                plane += np.einsum("nij,nj->ni", invert_2x2(slope), error)
            solved = (np.abs(error) <= NEWTON_TOLERANCE).all(axis=1)
            solved &= np.square(plane).sum(axis=1) < self._fold
        return np.where(solved[:, None], plane, np.nan)

    def jacobian(self, plane: Floats) -> Floats:
        """Derivative (N, 2, 2) of `to_pixels`."""
        if not any(self.distortion):
            return np.broadcast_to(np.diag(self.focal), (len(plane), 2, 2))
        return np.asarray(self._distort(plane)[1] * np.array(self.focal)[:, None])

    def border(self, per_side: int) -> Floats:
        """Points (4 per_side, 2) round the image's edge, in order, in pixels."""
        corners = np.array([[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]]) * (self.width, self.height)
        share = np.arange(per_side)[:, None] / per_side
        sides = corners[:-1, None] + share * np.diff(corners, axis=0)[:, None]
        return np.asarray(sides.reshape(-1, 2) - 0.5)

    def _radial(self, square: Floats) -> tuple[Floats, Floats]:
        """Radial gain at each squared radius, and its derivative by that square."""
        k1, k2, _, _, k3, k4, k5, k6 = self.distortion
        below = 1.0 + square * (k4 + square * (k5 + square * k6))
        gain = (1.0 + square * (k1 + square * (k2 + square * k3))) / below
        above_slope = k1 + square * (2.0 * k2 + 3.0 * k3 * square)
        below_slope = k4 + square * (2.0 * k5 + 3.0 * k6 * square)
        return gain, (above_slope - gain * below_slope) / below

    def _distort(self, plane: Floats) -> tuple[Floats, Floats]:
        p1, p2 = self.distortion[2:4]
        x, y = plane.T
        square = x * x + y * y
        gain, slope = self._radial(square)
        moved_x = x * gain + 2.0 * p1 * x * y + p2 * (square + 2.0 * x * x)
        moved_y = y * gain + 2.0 * p2 * x * y + p1 * (square + 2.0 * y * y)
        cross = 2.0 * (x * y * slope + p1 * x + p2 * y)
        by_x = gain + 2.0 * x * x * slope + 2.0 * p1 * y + 6.0 * p2 * x
        by_y = gain + 2.0 * y * y * slope + 2.0 * p2 * x + 6.0 * p1 * y
        jacobian = np.column_stack([by_x, cross, cross, by_y]).reshape(-1, 2, 2)
        return np.column_stack([moved_x, moved_y]), jacobian

    @cached_property
    def _fold(self) -> float:
        """Squared radius past which the polynomial would bring outside points into the image."""
        square = np.tan(np.radians(np.arange(0.25, 89.0, 0.25))) ** 2
        with np.errstate(all="ignore"):
            gain, slope = self._radial(square)
        folded = ~((gain > 0.0) & (gain + 2.0 * square * slope > 0.0))
        return float(square[max(int(folded.argmax()) - 1, 0)] if folded.any() else square[-1])


def determinant_2x2(matrices: Floats) -> Floats:
    """Determinants (N,) of (N, 2, 2). Unlike numpy's, it passes NaN through in silence."""
    return np.asarray(matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0])


def invert_2x2(matrices: Floats) -> Floats:
    """Inverses of (N, 2, 2)."""
    adjugate = matrices[:, ::-1, ::-1].transpose(0, 2, 1) * [[1.0, -1.0], [-1.0, 1.0]]
    return np.asarray(adjugate / determinant_2x2(matrices)[:, None, None])
