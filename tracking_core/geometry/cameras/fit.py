"""Fit a homography and a lens to pixels whose places on the ground are known.

A normalised linear fit starts least squares on the pixel error (Hartley and Zisserman, ch. 4).
The Bayesian information criterion, corrected for few points, chooses among the lenses. With n
coordinates, k unknowns and the mean squared error s², it is ln s² + k ln n / (n - k + 1).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from tracking_core.common.arrays import Floats
from tracking_core.geometry.cameras.camera import on_plane
from tracking_core.geometry.cameras.homography import intrinsics, likely_focal
from tracking_core.geometry.cameras.lens import Lens

LEAST_SIGMA = 0.02
"""Pixels. A fit that is closer than this is no better."""
BENDS = (0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1, 2.4, 2.7, 3.0, 3.5, 4.0, 5.0)
"""Starting values of a fisheye's term: the angle across the image, were it equidistant."""
MAX_SHIFT = 0.15
"""Of the lens's centre from the image's, in lengths of the image's longer side."""


class Model(NamedTuple):
    """A kind of lens, how many distortion terms it has, and whether its centre is fitted."""

    kind: str
    terms: int = 0
    shifted: bool = False

    @property
    def unknowns(self) -> int:
        """With the homography's eight."""
        return 8 + self.terms + 2 * self.shifted

    @property
    def least_points(self) -> int:
        """A lens needs readings to spare, or it would fit their noise."""
        return (self.unknowns + 4) // 2 if self.terms else 4


MODELS = (
    Model("none"),
    Model("radial", 1),
    Model("radial", 1, True),
    Model("radial", 2, True),
    Model("fisheye", 1),
    Model("fisheye", 1, True),
)


@dataclass(frozen=True, eq=False)
class CameraFit:
    """`matrix` (3, 3) takes the ground to z = 1 of `lens`, whose focal length is nominal."""

    model: Model
    lens: Lens
    matrix: Floats

    def residuals(self, points: Floats) -> Floats:
        """Pixel errors (N, 2) of `points` (N, 4): u, v, x, y. Huge for one that is out of sight."""
        local = points[:, 2:] @ self.matrix[:, :2].T + self.matrix[:, 2]
        errors = self.lens.to_pixels(on_plane(local)) - points[:, :2]
        return np.where(np.isnan(errors), 10.0 * (self.lens.width + self.lens.height), errors)

    def squares(self, points: Floats) -> Floats:
        """Squared pixel error (N,) of each point."""
        return np.asarray(np.square(self.residuals(points)).sum(axis=1))

    def steepest(self, pixels: Floats) -> Floats:
        """The one of `pixels` (N, 2) that is furthest below the horizon."""
        return np.asarray(
            pixels[np.argmax(_rays(self.lens, pixels) @ np.linalg.inv(self.matrix)[2])]
        )

    def calibration(self) -> tuple[Lens, Floats]:
        """The lens with its likely focal length, and the homography from its undistorted pixels."""
        lens, nominal = self.lens, self.lens.focal[0]
        to_ground = np.linalg.inv(intrinsics(lens.focal, lens.centre) @ self.matrix)
        usual = min(nominal, max(lens.width, lens.height))
        focal = likely_focal(to_ground, lens.centre, usual)
        scale = focal / nominal
        name, terms = "plumb_bob", [lens.distortion[0] * scale**2, lens.distortion[1] * scale**4]
        if self.model.kind == "fisheye":
            # The fov model is the equidistant one with its plane rescaled.
            name, terms = "fov", [2.0 * float(np.arctan(0.5 * scale)), 0.0]
            focal = nominal * terms[0]
        lens = Lens(
            lens.width, lens.height, (focal, focal), lens.centre, (*terms, *[0.0] * 6), name
        )
        to_pixels = intrinsics((focal / scale, focal / scale), lens.centre) @ self.matrix
        return lens, np.linalg.inv(to_pixels)


def best_fit(points: Floats, size: tuple[int, int], kind: str = "auto") -> CameraFit:
    """The fit to `points` (N, 4) that they support best, among the lenses of this `kind`."""
    count = 2 * len(points)

    def criterion(fit: CameraFit) -> float:
        variance = max(fit.squares(points).sum() / count, LEAST_SIGMA**2)
        # So corrected, noise passes for one more term in about 4% of cases, however few points.
        spare = count - fit.model.unknowns + 1
        return float(np.log(variance) + fit.model.unknowns * np.log(count) / spare)

    models = [m for m in MODELS if kind in ("auto", m.kind) and len(points) >= m.least_points]
    return min((_refine(points, size, model) for model in models), key=criterion)


def linear_fits(points: Floats, size: tuple[int, int], kind: str) -> list[CameraFit]:
    """Rough fits through a pinhole, or for the `kind` fisheye through lenses of many strengths."""
    if kind != "fisheye":
        return [_linear(points, size, Model("none"), np.zeros(0))]
    return [_linear(points, size, Model(kind, 1), np.array([bend])) for bend in BENDS]


def _lens(size: tuple[int, int], model: Model, values: Floats) -> Lens:
    """`values` are the model's terms, and then its centre's shift."""
    side = float(max(size))
    x, y = 0.5 * (np.array(size) - 1.0) + (side * values[-2:] if model.shifted else 0.0)
    centre = float(x), float(y)
    if model.kind == "fisheye":
        return Lens(*size, (side / float(values[0]),) * 2, centre, model="equidistant")
    return Lens(*size, (side, side), centre, (*values[: model.terms].tolist(), *[0.0] * 8)[:8])


def _normaliser(points: Floats) -> Floats:
    """The similarity (3, 3) that centres points (N, 2) and gives them a spread of about one."""
    middle = points.mean(axis=0)
    scale = 1.0 / max(float(np.abs(points - middle).mean()), 1e-12)
    return intrinsics((scale, scale), tuple(-scale * middle))


def _rays(lens: Lens, pixels: Floats) -> Floats:
    """Unit rays (N, 3) in the optical frame; zero for a pixel that has none."""
    rays = np.column_stack([lens.to_plane(pixels), np.ones(len(pixels))])
    return np.asarray(np.nan_to_num(rays / np.linalg.norm(rays, axis=1, keepdims=True)))


def _linear(points: Floats, size: tuple[int, int], model: Model, values: Floats) -> CameraFit:
    lens, normaliser = _lens(size, model, values), _normaliser(points[:, 2:])
    rays = _rays(lens, points[:, :2])  # Unlike z = 1, they stay well scaled at a fisheye's rim.
    ground = np.column_stack([points[:, 2:], np.ones(len(points))]) @ normaliser.T
    rows = np.einsum("nij,nk->nijk", np.cross(rays[:, None], np.eye(3)), ground).reshape(-1, 9)
    matrix = np.linalg.svd(rows, full_matrices=False)[2][-1].reshape(3, 3)
    return CameraFit(model, lens, matrix / (matrix[2, 2] or 1.0) @ normaliser)


def _refine(points: Floats, size: tuple[int, int], model: Model) -> CameraFit:
    normaliser = _normaliser(points[:, 2:])

    def fit(values: Floats) -> CameraFit:
        matrix = np.append(values[:8], 1.0).reshape(3, 3) @ normaliser
        return CameraFit(model, _lens(size, model, values[8:]), matrix)

    rough = min(linear_fits(points, size, model.kind), key=lambda fit: fit.squares(points).sum())
    start, high = np.zeros(model.unknowns), np.full(model.unknowns, np.inf)
    start[:8] = (rough.matrix @ np.linalg.inv(normaliser)).ravel()[:8]
    high[8 + model.terms :] = MAX_SHIFT
    low = -high
    if model.kind == "fisheye":
        start[8], low[8] = max(size) / rough.lens.focal[0], 0.05
    solution = least_squares(
        lambda values: fit(values).residuals(points).ravel(),
        start,
        bounds=(low, high),
        ftol=1e-6,
        max_nfev=60,
    )
    return fit(solution.x)
