"""A Gaussian process over a target's radius as a function of direction.

The model is that of Wahlström and Özkan (IEEE TSP 63(16), 2015), with the periodic kernel
exp((cos d - 1) / l^2). It is held in that kernel's eigenbasis, the Fourier series

    r(a) = c[0] + sum over n of c[2n - 1] cos(n a) + c[2n] sin(n a),

in which the prior is diagonal. Directions are measured in the fixed frame. Over a step T, each
harmonic is multiplied by f = exp(-T / `memory`) and gains 1 - f² of its prior variance.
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
"""The kernel's standard deviation, as a fraction of the mean radius."""
ELONGATION = 0.4
"""The same for an angular outline's second harmonic. Higher ones fall as 1 / n², as at a corner."""
FIRST_HARMONIC = 0.02
"""Factor on the first harmonic's variance. That harmonic looks like a shift of the centre."""
GROWTH = 0.03
"""Random change of the mean radius over one second, as a fraction of it."""
GROWTH_MEMORY = 1.5
"""Seconds. With a longer extent.memory an outline is more rigid, so the variance that GROWTH adds
is multiplied by GROWTH_MEMORY / extent.memory."""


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
        self._basis_rows, self._memory = fresh(self.basis.T), memory
        self._growth = GROWTH**2 * min(GROWTH_MEMORY / memory, 1.0)
        orders = (np.arange(self.size) + 1) // 2
        factors = np.select(
            [orders == 0, orders == 1, orders % 2 == 1], [0, FIRST_HARMONIC, 1.0 - symmetry], 1
        )
        # At this length scale the harmonics that are left out hold a twentieth of the variance.
        length = 2.0 / max(harmonics, 1)
        self.variances: Floats = VARIATION**2 * factors * spectrum(length, harmonics)
        """Prior variance of each harmonic, over the squared mean radius."""
        if angular:
            self.variances[3:] = factors[3:] * (ELONGATION * (2.0 / orders[3:]) ** 2) ** 2

    def prior(self, radii: Floats, doubt: float) -> tuple[Floats, Floats]:
        """Shapes and their variances, for mean `radii` (N,) of relative sigma `doubt`."""
        shapes, variances = np.zeros((len(radii), self.size)), np.zeros((len(radii), self.size))
        variances[:, : self.terms] = radii[:, None] ** 2 * self.variances
        shapes[:, 0], variances[:, 0] = radii, (doubt * radii) ** 2
        return shapes, variances

    def transition(self, dt: float) -> tuple[Floats, Floats]:
        """The diagonals of the transition matrix, and of the process noise per squared radius.

        Harmonics fade to their prior. The mean radius does not, so a hidden side never shrinks.
        """
        factor = math.exp(-dt / self._memory)
        decay, process_noise = np.array([factor] * self.terms), (1.0 - factor**2) * self.variances
        decay[0], process_noise[0] = 1.0, self._growth * min(dt, 10.0)
        return decay, process_noise

    def step(self, shapes: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        """`shapes` (N, size) after `dt`, with the Jacobian and process noise (N, size, size)."""
        decay, process_noise = self.transition(dt)
        jacobian = np.diag(decay)[None].repeat(len(shapes), axis=0)
        return shapes * decay, jacobian, shapes[:, :1, None] ** 2 * np.diag(process_noise)

    def steer(
        self, means: Floats, covariances: Floats, before: Floats, seen: Bools, interval: float
    ) -> None:
        """Finish the update of the `seen` tracks. `before` (N,) is the prior of the last entry."""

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
        return _radii(fresh(shapes), self._basis_rows)

    def sigmas(self, shapes: Floats, covariances: Floats) -> Floats:
        """Standard deviations of those radii."""
        return _sigmas(fresh(covariances[:, : self.terms, : self.terms]), self._basis_rows)


@kernel
def _radii(coefficients: Floats, basis_rows: Floats) -> Floats:
    radii = np.zeros((len(coefficients), VERTICES))
    for n in range(len(radii)):
        for i in range(len(basis_rows)):
            for v in range(VERTICES):
                radii[n, v] += coefficients[n, i] * basis_rows[i, v]
        for v in range(VERTICES):
            radii[n, v] = max(radii[n, v], 0.1 * coefficients[n, 0])
    return radii


@kernel
def _sigmas(covariances: Floats, basis_rows: Floats) -> Floats:
    sigmas = np.zeros((len(covariances), VERTICES))
    for n in range(len(sigmas)):
        for i in range(len(basis_rows)):
            for j in range(i + 1):
                term = covariances[n, i, j] * (1.0 if i == j else 2.0)
                for v in range(VERTICES):
                    sigmas[n, v] += term * basis_rows[i, v] * basis_rows[j, v]
        for v in range(VERTICES):
            sigmas[n, v] = np.sqrt(max(sigmas[n, v], 0.0))
    return sigmas
