"""A camera's intrinsics: between pixels and the plane z = 1 of its optical frame.

Whole pixel coordinates are pixel centres. With r the radius on z = 1 and d the distorted one:

- plumb_bob: Brown-Conrady and its rational form, in CameraInfo's order k1, k2, p1, p2, k3 ... k6.
- equidistant: d = a (1 + k1 a^2 + k2 a^4 + k3 a^6 + k4 a^8) with a = atan r (Kannala and Brandt).
- fov: d = atan(2 r tan(w / 2)) / w (Devernay and Faugeras).
- tsai: r = d (1 + k d^2), where k is Tsai's kappa1 times the squared focal length.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.errors import InputError
from tracking_core.geometry.cameras import distortion as kernels
from tracking_core.inputs import CameraInfo

MODELS = {
    "plumb_bob": (kernels.BROWN, 8),
    "equidistant": (kernels.EQUIDISTANT, 4),
    "fov": (kernels.FOV, 1),
    "tsai": (kernels.TSAI, 1),
}
"""Each model's kernel, and the most terms that it has."""
SYNONYMS = {"": "plumb_bob", "rational_polynomial": "plumb_bob", "fisheye": "equidistant"}


def is_calibrated(info: CameraInfo) -> bool:
    """False for the zeroed K that drivers publish before calibration."""
    return bool(np.any(np.ravel(info.matrix)[:1]))


@dataclass(frozen=True)
class Lens:
    """Image size, focal lengths and principal point in pixels, and eight terms of `model`."""

    width: int
    height: int
    focal: tuple[float, float]
    centre: tuple[float, float]
    distortion: tuple[float, ...] = (0.0,) * 8
    model: str = "plumb_bob"
    affine: tuple[float, ...] = (1.0, 0.0, 0.0, 1.0, 0.0)
    """(a, b, c, d, e): (x, y) becomes (a x + b y + c, d y + e) before it is distorted. This
    takes up the part of a measured homography that no pose explains."""

    @classmethod
    def from_info(
        cls, info: CameraInfo, size: tuple[int, int] | None = None, name: str = ""
    ) -> "Lens":
        """The lens for images of `size` (width, height), which may be resized from `info`'s.

        `name` stands for `info` in errors.
        """
        name = name or f"The CameraInfo of '{info.frame}'"
        matrix, terms = np.ravel(info.matrix), np.ravel(info.distortion)
        usable = matrix.size == 9 and np.isfinite(matrix).all() and np.isfinite(terms).all()
        if not usable or matrix[0] <= 0.0 or matrix[4] <= 0.0:
            raise InputError(
                f"{name} needs finite values and positive focal lengths. Calibrate the camera."
            )
        model = SYNONYMS.get(info.distortion_model, info.distortion_model)
        if model not in MODELS or terms[MODELS[model][1] :].any():
            raise InputError(
                f"{name} has the distortion model {info.distortion_model[:40]!r} with {terms.size} "
                "terms. Calibrate it as plumb_bob (5), rational_polynomial (8), equidistant (4) "
                "or fov (1), or use rectified images."
            )
        distortion = (*terms.tolist(), *(0.0,) * 8)[:8]
        if model == "fov" and not 0.0 <= distortion[0] < np.pi:
            raise InputError(f"{name} has a fov of {distortion[0]:g}. Give it in radians, 0 to pi.")
        focal, centre = tuple(matrix[[0, 4]].tolist()), tuple(matrix[[2, 5]].tolist())
        lens = cls(info.width, info.height, focal, centre, distortion, model)
        return lens.resized(size or (info.width, info.height), name)

    def resized(self, size: tuple[int, int], name: str) -> "Lens":
        """This lens for images that were resized to (width, height); `name` is for errors."""
        width, height = size
        if min(width, height, self.width, self.height) <= 0:
            raise InputError(f"{name} has no image size. Set its width and height.")
        x, y = width / self.width, height / self.height
        # A resize rounds each side to whole pixels; any greater change of shape is a crop.
        if abs(x / y - 1.0) > 1.0 / width + 1.0 / height:
            raise InputError(
                f"{name} is for {self.width}x{self.height} images, but they are {width}x{height}, "
                "another shape. Calibrate the camera at the size that it runs at."
            )
        focal = self.focal[0] * x, self.focal[1] * y
        centre = (self.centre[0] + 0.5) * x - 0.5, (self.centre[1] + 0.5) * y - 0.5
        return replace(self, width=width, height=height, focal=focal, centre=centre)

    def to_pixels(self, plane: Floats) -> Floats:
        """Pixels (N, 2) of points (N, 2) on z = 1; NaN past the radius where the model folds."""
        points = _copy(plane)
        kernels.to_pixels(self._packed, points)
        return points

    def to_plane(self, pixels: Floats) -> Floats:
        """Points (N, 2) on z = 1 that `pixels` (N, 2) show; NaN where the model has none."""
        points = _copy(pixels)
        kernels.to_plane(self._packed, points)
        return points

    def border(self, per_side: int) -> Floats:
        """Points (4 per_side, 2) round the image's edge, in order, in pixels."""
        corners = np.array([[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]]) * (self.width, self.height)
        fraction = np.arange(per_side)[:, None] / per_side
        sides = corners[:-1, None] + fraction * np.diff(corners, axis=0)[:, None]
        return np.asarray(sides.reshape(-1, 2) - 0.5)

    def rim(self, per_side: int) -> Floats:
        """`border` on z = 1, drawn in to where rays end, as in the dark corners of a fisheye."""
        spokes = self.border(per_side) - self.centre
        plane = self.to_plane(self.centre + spokes)
        dark = np.isnan(plane[:, 0])
        if dark.any():
            spokes, fraction = spokes[dark], np.zeros((dark.sum(), 1))
            for step in 0.5 ** np.arange(1, 12):
                further = self.to_plane(self.centre + (fraction + step) * spokes)
                fraction += step * np.isfinite(further[:, :1])
            plane[dark] = self.to_plane(self.centre + fraction * spokes)
        return plane

    @property
    def is_pinhole(self) -> bool:
        """Whether focal lengths and principal point say it all."""
        return not self._bends and self.affine == Lens.affine

    @property
    def _bends(self) -> bool:
        return any(self.distortion) or self.model == "equidistant"  # With no terms, it still does.

    @cached_property
    def _packed(self) -> Floats:
        kind = MODELS[self.model][0] if self._bends else kernels.PINHOLE
        return kernels.pack(kind, *self.focal, *self.centre, *self.affine, *self.distortion)


def warm_up() -> None:
    """Compile or load the kernels."""
    lens = Lens(8, 8, (8.0, 8.0), (3.5, 3.5), model="equidistant")
    lens.to_plane(lens.to_pixels(np.zeros((1, 2))))


def _copy(points: Floats) -> Floats:
    """A fresh array in the one layout that the kernels take."""
    points = np.array(points, np.float64, order="C")
    if points.shape[1:] != (2,):
        raise ValueError(f"Points must have the shape (N, 2), not {points.shape}.")
    return points
