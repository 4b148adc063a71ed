"""The convolution particle filter of one outline (Aftab, Sheffield, 2020, chapter 5).

Points inside a particle's outline are uniform over its area A, and the others over the `scene`'s
area S. Nothing more is assumed of how they lie. With n points inside, a particle's weight is

    w ∝ (S / A)^(n t),

where the tempering exponent t ≤ 1 keeps the effective sample size up. A particle is a state of the
`gp` outline model.
"""

import numpy as np

from tracking_core.common.arrays import Floats, Ints, fresh, kernel
from tracking_core.extent.outline import OutlineModel, basis
from tracking_core.geometry.gaussians import drawn
from tracking_core.motion.constant_velocity import KINEMATIC, transition

SECTORS = 96
"""In which a radius is looked up. Even steps along a diamond need no arctangent."""
EFFECTIVE = 0.05
"""Least effective sample size, per particle. Untempered, hundreds of points would leave one."""
LEAST_RADIUS = 0.1
"""As a fraction of the mean radius."""


def _sector_angles(steps: Floats) -> Floats:
    quadrants, fractions = np.divmod(4.0 * steps / SECTORS, 1.0)
    return np.asarray(0.5 * np.pi * quadrants + np.arctan2(fractions, 1.0 - fractions))


MIDDLES = _sector_angles(np.arange(SECTORS) + 0.5)
WIDTHS = np.diff(_sector_angles(np.arange(SECTORS + 1.0)))


@kernel
def count_inside(points: Floats, centres: Floats, squares: Floats) -> Ints:
    """How many of `points` (K, 2) lie in each outline of squared radii `squares` (P, SECTORS)."""
    counts = np.zeros(len(centres), np.int64)
    for p in range(len(centres)):
        for k in range(len(points)):
            x, y = points[k, 0] - centres[p, 0], points[k, 1] - centres[p, 1]
            pseudo_angle = x / (abs(x) + abs(y) + 1e-300)
            pseudo_angle = 1.0 - pseudo_angle if y >= 0.0 else 3.0 + pseudo_angle
            sector = int(pseudo_angle * (SECTORS / 4)) if 0.0 < pseudo_angle < 4.0 else 0
            counts[p] += x * x + y * y < squares[p, min(sector, SECTORS - 1)]
    return counts


def log_likelihoods(points: Floats, centres: Floats, radii: Floats, scene: float) -> Floats:
    """Of outlines with `radii` (P, SECTORS), against all points being clutter over `scene`."""
    squares = radii * radii
    inside = count_inside(fresh(points), fresh(centres), squares)
    return np.asarray(inside * np.log(scene / (0.5 * squares @ WIDTHS)))


def tempered(logs: Floats) -> Floats:
    """Weights (P,) from the greatest power of the likelihoods, up to 1, that leaves EFFECTIVE."""
    logs, low, high = logs - logs.max(), -20.0, 0.0
    for trial in range(12):
        exponent = 0.5 * (low + high) if trial else 0.0
        weights = np.exp(np.exp(exponent) * logs)
        enough = weights.sum() ** 2 > EFFECTIVE * len(logs) * (weights @ weights)
        if enough and not trial:
            break
        low, high = (exponent, high) if enough else (low, exponent)
    return np.asarray(weights / weights.sum())


def residual_resample(weights: Floats, random: np.random.Generator) -> Ints:
    """How many copies (P,) each particle gets."""
    copies, rest = np.divmod(len(weights) * weights, 1.0)
    lacking = len(weights) - int(copies.sum())
    extra = random.multinomial(lacking, rest / rest.sum()) if lacking else 0
    return np.asarray(copies + extra, np.int64)


class OutlineCloud:
    """`count` equally likely states (P, D), drawn at first from a Gaussian."""

    def __init__(
        self,
        model: OutlineModel,
        mean: Floats,
        covariance: Floats,
        count: int,
        random: np.random.Generator,
    ) -> None:
        self._model, self._random = model, random
        self._basis = basis(MIDDLES, model.terms // 2).T
        self.states: Floats = mean + drawn(covariance, count, self._random)

    def advance(self, dt: float, noise: float) -> None:
        """Let `dt` seconds pass, with the process `noise` of motion.noise."""
        states, (transition_matrix, process_noise) = self.states, transition(dt, noise)
        states[:, :KINEMATIC] = states[:, :KINEMATIC] @ transition_matrix.T + drawn(
            process_noise, len(states), self._random
        )
        decay, variances = self._model.transition(dt)
        shapes = states[:, KINEMATIC:]
        radii = shapes[:, :1].copy()
        shapes *= decay
        shapes += radii * np.sqrt(variances) * self._random.standard_normal(shapes.shape)
        shapes[:, :1] = np.maximum(shapes[:, :1], 0.5 * radii)

    def weigh(self, points: Floats, shared: Floats | None, scene: float, ago: float) -> None:
        """Take in `points` (K, 2) of `ago` seconds before, with a `shared` covariance (2, 2)."""
        states = self.states
        centres = states[:, :2] - ago * states[:, 2:KINEMATIC]
        shapes = states[:, KINEMATIC:]
        radii = np.maximum(shapes @ self._basis, LEAST_RADIUS * np.abs(shapes[:, :1]) + 1e-9)
        if shared is None or not len(points) or shared.trace() < shapes[:, 0].mean() ** 2:
            if shared is not None:
                centres += drawn(shared, len(states), self._random)
            self.states = self._resampled(states, log_likelihoods(points, centres, radii, scene))
            return
        # One draw of an error larger than the outline would choose particles by luck. The
        # points' mean then gives the place, and their pattern about it the outline.
        centroid = points.mean(axis=0)
        innovations = centres - centroid
        covariance = shared + (0.5 * shapes[:, 0].mean()) ** 2 * np.eye(2)
        near = -0.5 * (innovations @ np.linalg.inv(covariance) * innovations).sum(axis=1)
        fits = log_likelihoods(points - centroid, np.zeros_like(centres), radii, scene)
        places = self._resampled(states[:, :KINEMATIC], near)
        self.states = np.hstack([places, self._resampled(shapes, fits)])

    def _resampled(self, rows: Floats, logs: Floats) -> Floats:
        return rows.repeat(residual_resample(tempered(logs), self._random), axis=0)

    def moments(self) -> tuple[Floats, Floats]:
        """Mean (D,) and covariance (D, D)."""
        mean = self.states.mean(axis=0)
        offsets = self.states - mean
        return mean, offsets.T @ offsets / len(offsets)
