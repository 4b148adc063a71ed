"""A Gaussian process over a target's radius as a function of direction.

The model is that of Wahlström and Özkan (IEEE TSP 63(16), 2015), with the periodic kernel
exp((cos d - 1) / l^2). It is held in that kernel's eigenbasis, the Fourier series

    r(a) = c[0] + sum over n of c[2n - 1] cos(n a) + c[2n] sin(n a),

in which the prior is diagonal. Directions are measured in the fixed frame.
"""

import math

import numpy as np
from scipy.special import ive

from tracking_core.common.arrays import Bools, Floats, fresh, kernel

VERTICES = 32
"""Directions in which outlines are searched and reported."""
ANGLES = np.linspace(0.0, 2.0 * np.pi, VERTICES, endpoint=False)
DIRECTIONS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])

VARIATION = 0.33
"""The kernel's standard deviation, as a share of the mean radius."""
LENGTHINESS = 0.4
"""The same for an angular outline's second harmonic. Higher ones fall as a corner's do."""
SHIFT_SHARE = 0.02
"""Variance left to the first harmonic, which looks the same as a shift of the centre."""
GROWTH = 0.03
"""Random change of the mean radius over one second, as a share of it."""
SUPPLE = 1.5
"""Seconds of memory beyond which that is less."""


def spectrum(length: float, harmonics: int) -> Floats:
    """Variance, (2 H + 1,), of each Fourier coefficient under the kernel of length scale l."""
    orders = (np.arange(2 * harmonics + 1) + 1) // 2
    return np.asarray(np.where(orders == 0, 1.0, 2.0) * ive(orders, length**-2.0))


def basis(angles: Floats, harmonics: int) -> Floats:
    """The matrix, (A, 2 H + 1), that turns coefficients into radii at `angles`."""
    phases = np.outer(angles, np.arange(1, harmonics + 1))
    rows = np.ones((len(angles), 2 * harmonics + 1))
    rows[:, 1::2], rows[:, 2::2] = np.cos(phases), np.sin(phases)
    return rows


class OutlineModel:
    """Prior and dynamics of the coefficients. With no harmonics, an outline is a disc.

    A `shape` is the `size` entries of a state after its kinematics. The first is the mean radius,
    and the first `terms` are Fourier coefficients. `symmetry` damps the odd harmonics, which lets
    the seen side stand for the unseen one.
    """

    diagonal = True
    """Whether `transition` says all that `step` does."""
    random_matrix = False
    """Whether it is learned from the scatter of points, by `learn`, and not by a Kalman filter."""

    def __init__(
        self, harmonics: int, memory: float, symmetry: float = 0.9, angular: bool = False
    ) -> None:
        self.size = self.terms = 2 * harmonics + 1
        self.basis = basis(ANGLES, harmonics)
        self._waves, self._memory = fresh(self.basis.T), memory
        self._growth = GROWTH**2 * min(SUPPLE / memory, 1.0)
        orders = (np.arange(self.size) + 1) // 2
        shares = np.select(
            [orders == 0, orders == 1, orders % 2 == 1], [0, SHIFT_SHARE, 1.0 - symmetry], 1
        )
        # At this length scale the harmonics that are left out hold a twentieth of the variance.
        length = 2.0 / max(harmonics, 1)
        self.variances: Floats = VARIATION**2 * shares * spectrum(length, harmonics)
        """Prior variance of each harmonic, over the squared mean radius."""
        if angular:
            self.variances[3:] = shares[3:] * (LENGTHINESS * (2.0 / orders[3:]) ** 2) ** 2

    def prior(self, radii: Floats, doubt: float) -> tuple[Floats, Floats]:
        """Shapes and their variances, for mean `radii` (N,) that are known to the share `doubt`."""
        shapes, variances = np.zeros((len(radii), self.size)), np.zeros((len(radii), self.size))
        variances[:, : self.terms] = radii[:, None] ** 2 * self.variances
        shapes[:, 0], variances[:, 0] = radii, (doubt * radii) ** 2
        return shapes, variances

    def transition(self, dt: float) -> tuple[Floats, Floats]:
        """What is kept of each coefficient over `dt`, and the variance added per squared radius.

        Harmonics fade to their prior. The mean radius does not, so a hidden side never shrinks.
        """
        fading = math.exp(-dt / self._memory)
        kept, added = np.array([fading] * self.terms), (1.0 - fading**2) * self.variances
        kept[0], added[0] = 1.0, self._growth * min(dt, 10.0)
        return kept, added

    def step(self, shapes: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        """`shapes` (N, size) after `dt` seconds, with F and Q, both (N, size, size)."""
        kept, added = self.transition(dt)
        motion = np.diag(kept)[None].repeat(len(shapes), axis=0)
        return shapes * kept, motion, shapes[:, :1, None] ** 2 * np.diag(added)

    def steer(
        self, means: Floats, covariances: Floats, before: Floats, seen: Bools, interval: float
    ) -> None:
        """Finish a frame's update of the `seen` tracks, whose states ended in `before` (N,)."""

    def learn(
        self, shapes: Floats, expected: Floats, seen: Floats, counts: Floats, spans: Floats
    ) -> Floats:
        """A `random_matrix`'s new shapes, given the scatter that was `expected` and `seen`."""
        return shapes

    def filled_by(self, scatter: Floats) -> Floats:
        """A `random_matrix`'s shapes that points with this `scatter` (N, 2, 2) fill evenly."""
        return self.prior(2.0 * np.linalg.det(scatter) ** 0.25, 0.0)[0]

    def headings(self, shapes: Floats, covariances: Floats) -> Floats | None:
        """(N, 2): each one's heading and its standard deviation, if the model has them."""
        return None

    def radii(self, shapes: Floats) -> Floats:
        """Radii in DIRECTIONS, (N, VERTICES), kept positive."""
        return _radii(fresh(shapes), self._waves)

    def sigmas(self, shapes: Floats, covariances: Floats) -> Floats:
        """Standard deviations of those radii."""
        return _sigmas(fresh(covariances[:, : self.terms, : self.terms]), self._waves)


@kernel
def _radii(coefficients: Floats, waves: Floats) -> Floats:
    radii = np.zeros((len(coefficients), VERTICES))
    for n in range(len(radii)):
        for i in range(len(waves)):
            for v in range(VERTICES):
                radii[n, v] += coefficients[n, i] * waves[i, v]
        for v in range(VERTICES):
            radii[n, v] = max(radii[n, v], 0.1 * coefficients[n, 0])
    return radii


@kernel
def _sigmas(covariances: Floats, waves: Floats) -> Floats:
    sigmas = np.zeros((len(covariances), VERTICES))
    for n in range(len(sigmas)):
        for i in range(len(waves)):
            for j in range(i + 1):
                term = covariances[n, i, j] * (1.0 if i == j else 2.0)
                for v in range(VERTICES):
                    sigmas[n, v] += term * waves[i, v] * waves[j, v]
        for v in range(VERTICES):
            sigmas[n, v] = np.sqrt(max(sigmas[n, v], 0.0))
    return sigmas
