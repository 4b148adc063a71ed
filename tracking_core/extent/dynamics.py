"""Outlines that turn, and outlines whose rates of change are tracked too.

The latter is Aftab's spatio-temporal process (Sheffield, 2020, chapter 7), with a Matérn 5/2 kernel
in time. With k = √5 / `memory` and white noise w, each Fourier coefficient c obeys

    d³c/dt³ = -k³ c - 3 k² dc/dt - 3 k d²c/dt² + w.

The coefficients stay in the fixed frame. A turn by the angle a rotates the cosine and sine terms of
harmonic n by n a. A body frame would leave the heading and those phases free to trade off.
"""

from functools import lru_cache

import numpy as np

from tracking_core.common.arrays import Bools, Floats
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.rows import update_row
from tracking_core.geometry.angles import wrap
from tracking_core.geometry.gaussians import applied, discretised, transposed
from tracking_core.motion.constant_velocity import KINEMATIC

RADIUS_SIGMA = 0.15
"""Change of the mean radius within extent.memory, as a fraction of it, for `stgp`."""
SCALE_NOISE = 0.02
"""Random change of the outline's scale over one second. It lets a first guess be put right."""
TURN_INFLATION = 2.0
"""A correction of the turn rate, times this, is added to its standard deviation."""
HEADING, TURN = -2, -1
"""Their places in the state."""
SLIP_SIGMA, SLIP_TIME = 0.2, 0.5
"""Radians by which a body that travels may point off its course, and for how many seconds."""
HEADING_NOISE = 0.05
"""Random walk of the heading that the outline does not share, in radians over one second."""


def matern(memory: float) -> tuple[Floats, Floats, Floats]:
    """Drift, spectral density and stationary covariance, each (3, 3), of c and its two rates."""
    rate = np.sqrt(5.0) / memory
    drift = np.array([[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [-(rate**3), -3 * rate**2, -3 * rate]])
    third = rate**2 / 3.0
    stationary = np.array([[1.0, 0.0, -third], [0.0, third, 0.0], [-third, 0.0, rate**4]])
    return drift, np.diag([0.0, 0.0, 16.0 / 3.0 * rate**5]), stationary


@lru_cache(maxsize=16)
def _steps(memory: float, dt: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Transition matrix and process noise of a harmonic, and of the mean radius, which stays."""
    drift, density, _ = matern(memory)
    return *discretised(drift, density, dt), *discretised(drift * (0.0, 1.0, 1.0), density, dt)


class ChangingOutline(OutlineModel):
    """The coefficients; with `rates` their two derivatives; and with `turning` heading and rate.

    `turning` is the typical turn rate in rad/s, and the seconds for which a turn lasts.
    """

    diagonal = False

    def __init__(
        self,
        harmonics: int,
        memory: float,
        symmetry: float,
        angular: bool,
        rates: bool,
        turning: tuple[float, float] | None,
    ) -> None:
        super().__init__(harmonics, memory, symmetry, angular)
        self._levels, self._turning = 3 if rates else 1, turning
        self._shape = self._levels * self.terms
        self.size = self._shape + (2 if turning else 0)
        quarter = np.zeros((self.terms, self.terms))
        for order in range(1, harmonics + 1):
            quarter[2 * order, 2 * order - 1], quarter[2 * order - 1, 2 * order] = order, -order
        self._generator = np.kron(np.eye(self._levels), quarter)
        """The derivative of the coefficients by the angle through which the outline turns."""
        self._orders = np.abs(self._generator).sum(axis=1)

    def prior(self, radii: Floats, doubt: float) -> tuple[Floats, Floats]:
        shapes, variances = super().prior(radii, doubt)
        if self._levels == 3:
            own = radii[:, None] ** 2 * np.append(RADIUS_SIGMA**2, self.variances[1:])
            stationary = matern(self._memory)[2].diagonal()
            variances[:, self.terms : self._shape] = np.kron(stationary[1:], own)
        if self._turning:
            variances[:, HEADING], variances[:, TURN] = np.pi**2, self._turning[0] ** 2
        return shapes, variances

    def step(self, shapes: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        count, end = len(shapes), self._shape
        predicted = np.empty_like(shapes)
        jacobian, process_noise = np.zeros((2, count, self.size, self.size))
        deformation, noise = self._deform(dt)
        predicted[:, :end], jacobian[:, :end, :end] = shapes[:, :end] @ deformation.T, deformation
        process_noise[:, :end, :end] = shapes[:, :1, None] ** 2 * noise
        process_noise[:, :end, :end] += (
            SCALE_NOISE**2 * min(dt, 10.0) * shapes[:, :end, None] * shapes[:, None, :end]
        )
        if self._levels == 3:
            _scale_harmonics(shapes, predicted, jacobian, self.terms)
        if self._turning:
            self._turn(shapes, predicted, jacobian, process_noise, dt)
        return predicted, jacobian, process_noise

    def headings(self, shapes: Floats, covariances: Floats) -> Floats | None:
        if not self._turning:
            return None
        angles = wrap(shapes[:, HEADING])
        sigmas = np.sqrt(np.maximum(covariances[:, HEADING, HEADING], 0.0))
        return np.where(sigmas[:, None] < 1.0, np.column_stack([angles, sigmas]), np.nan)

    def steer(
        self, means: Floats, covariances: Floats, before: Floats, seen: Bools, interval: float
    ) -> None:
        """A body that clearly travels points along its course, forwards or backwards.

        Turns begin suddenly, so a turn rate that had to be corrected is taken to be changing.
        """
        if not self._turning:
            return
        changes = np.minimum((means[:, TURN] - before) ** 2, self._turning[0] ** 2)
        covariances[:, TURN, TURN] += TURN_INFLATION**2 * changes
        squares = np.square(means[:, 2:KINEMATIC]).sum(axis=1)
        travelling = seen & (squares > 9.0 * (covariances[:, 2, 2] + covariances[:, 3, 3]))
        variance = SLIP_SIGMA**2 * max(SLIP_TIME / max(interval, 1e-6), 1.0)
        row = np.zeros(means.shape[1])
        for n in travelling.nonzero()[0]:
            mean, covariance, (vx, vy) = means[n], covariances[n], means[n, 2:KINEMATIC]
            innovation = np.arctan2(vy, vx) - mean[HEADING]
            known = covariance[HEADING, HEADING] < 1.0
            innovation = (innovation + np.pi / 2.0) % np.pi - np.pi / 2.0 if known else innovation
            if not known:  # Too far off for a linear update.
                mean[HEADING], innovation = mean[HEADING] + innovation, 0.0
                covariance[HEADING], covariance[:, HEADING] = 0.0, 0.0
                covariance[HEADING, HEADING] = 1.0
            row[2], row[3], row[HEADING] = vy / squares[n], -vx / squares[n], 1.0
            update_row(mean, covariance, row, innovation, variance, 1.0)

    def _deform(self, dt: float) -> tuple[Floats, Floats]:
        """The transition matrix, and the process noise over the squared mean radius."""
        if self._levels == 1:
            decay, variances = self.transition(dt)
            return np.diag(decay), np.diag(variances)
        harmonic, harmonic_noise, mean_radius, growth = _steps(self._memory, round(dt, 9))
        first = np.diag(np.eye(self.terms)[0])
        growth = RADIUS_SIGMA**2 * growth + np.diag([self._growth * dt, 0.0, 0.0])
        growth *= min(10.0 * self._memory / max(dt, 1e-9), 1.0)
        return (
            np.kron(harmonic, np.eye(self.terms) - first) + np.kron(mean_radius, first),
            np.kron(harmonic_noise, np.diag(self.variances)) + np.kron(growth, first),
        )

    def _turn(
        self, shapes: Floats, predicted: Floats, jacobian: Floats, process_noise: Floats, dt: float
    ) -> None:
        assert self._turning
        (rate, time), end = self._turning, self._shape
        drift = np.array([[0, 1], [0, -1 / time]])
        density = np.diag([HEADING_NOISE**2, 2 * rate**2 / time])
        turn_transition, turn_noise = discretised(drift, density, dt)
        phases = turn_transition[0, 1] * shapes[:, TURN, None, None] * self._orders[:, None]
        rotation = np.cos(phases) * np.eye(end) + np.sin(phases) * np.sign(self._generator)
        predicted[:, :end] = applied(rotation, predicted[:, :end])
        predicted[:, end:] = shapes[:, end:] @ turn_transition.T
        jacobian[:, :end, :end] = rotation @ jacobian[:, :end, :end]
        jacobian[:, end:, end:] = turn_transition
        noise_gain = np.zeros((len(shapes), self.size, 2))
        noise_gain[:, :end, 0] = predicted[:, :end] @ self._generator.T
        noise_gain[:, end:] = np.eye(2)
        jacobian[:, :end, TURN] = turn_transition[0, 1] * noise_gain[:, :end, 0]
        skid = np.diag([HEADING_NOISE**2 * dt, 0.0])
        # Past a radian of phase, the linearised noise would exceed the harmonic itself.
        noise_gain[:, :end, 0] /= np.maximum(self._orders * np.sqrt(turn_noise[0, 0]), 1.0)
        process_noise += noise_gain @ (turn_noise - skid) @ transposed(noise_gain)
        process_noise[:, end:, end:] += skid


def _scale_harmonics(shapes: Floats, predicted: Floats, jacobian: Floats, terms: int) -> None:
    """An outline that grows keeps its form, and never shrinks by more than half in one step."""
    predicted[:, 0] = np.maximum(predicted[:, 0], 0.5 * shapes[:, 0])
    ratios = predicted[:, :1] / shapes[:, :1]
    slopes = jacobian[:, 0] / shapes[:, :1]
    slopes[:, :1] -= ratios / shapes[:, :1]
    jacobian[:, 1:terms] *= ratios[:, :, None]
    jacobian[:, 1:terms] += predicted[:, 1:terms, None] * slopes[:, None]
    predicted[:, 1:terms] *= ratios
