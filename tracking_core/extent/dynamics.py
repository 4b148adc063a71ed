"""Outlines that turn, and outlines whose rates of change are tracked too.

The latter is Aftab's spatio-temporal process (Sheffield, 2020, chapter 7), with a Matérn 5/2 kernel
in time. The coefficients stay in the fixed frame, and turning moves each harmonic's phase. A body
frame would leave the heading and those phases free to trade off.
"""

from functools import lru_cache

import numpy as np

from tracking_core.common.arrays import Bools, Floats
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.rows import update_row
from tracking_core.geometry.angles import wrap
from tracking_core.geometry.gaussians import applied, discretised, transposed
from tracking_core.motion.constant_velocity import KINEMATIC

SWELLING = 0.15
"""Change of the mean radius within extent.memory, as a share of it, for `stgp`."""
SCALING = 0.02
"""Random change of the outline's scale over one second. It lets a first guess be put right."""
SUDDEN = 2.0
"""A correction of the turn rate, times this, is added to its standard deviation."""
HEADING, TURN = -2, -1
"""Their places in the state."""
SLIP, SLIP_TIME = 0.2, 0.5
"""Radians by which a body that travels may point off its course, and for how many seconds."""
SKID = 0.05
"""Random walk of the heading that the outline does not share, in radians over one second."""


def matern(memory: float) -> tuple[Floats, Floats, Floats]:
    """Drift, noise density and steady covariance, each (3, 3), of a value and its two rates."""
    rate = np.sqrt(5.0) / memory
    drift = np.array([[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [-(rate**3), -3 * rate**2, -3 * rate]])
    third = rate**2 / 3.0
    steady = np.array([[1.0, 0.0, -third], [0.0, third, 0.0], [-third, 0.0, rate**4]])
    return drift, np.diag([0.0, 0.0, 16.0 / 3.0 * rate**5]), steady


@lru_cache(maxsize=16)
def _steps(memory: float, dt: float) -> tuple[Floats, Floats, Floats, Floats]:
    """F and Q of a harmonic, and of the mean radius, which nothing pulls back to zero."""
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
        self._spin = np.kron(np.eye(self._levels), quarter)
        """The derivative of the coefficients by the angle through which the outline turns."""
        self._orders = np.abs(self._spin).sum(axis=1)

    def prior(self, radii: Floats, doubt: float) -> tuple[Floats, Floats]:
        shapes, variances = super().prior(radii, doubt)
        if self._levels == 3:
            own = radii[:, None] ** 2 * np.append(SWELLING**2, self.variances[1:])
            steady = matern(self._memory)[2].diagonal()
            variances[:, self.terms : self._shape] = np.kron(steady[1:], own)
        if self._turning:
            variances[:, HEADING], variances[:, TURN] = np.pi**2, self._turning[0] ** 2
        return shapes, variances

    def step(self, shapes: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        count, end = len(shapes), self._shape
        moved, (motion, spread) = np.empty_like(shapes), np.zeros((2, count, self.size, self.size))
        deforming, noise = self._deform(dt)
        moved[:, :end], motion[:, :end, :end] = shapes[:, :end] @ deforming.T, deforming
        spread[:, :end, :end] = shapes[:, :1, None] ** 2 * noise
        spread[:, :end, :end] += (
            SCALING**2 * min(dt, 10.0) * shapes[:, :end, None] * shapes[:, None, :end]
        )
        if self._levels == 3:
            _swell(shapes, moved, motion, self.terms)
        if self._turning:
            self._turn(shapes, moved, motion, spread, dt)
        return moved, motion, spread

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
        covariances[:, TURN, TURN] += SUDDEN**2 * changes
        squares = np.square(means[:, 2:KINEMATIC]).sum(axis=1)
        travelling = seen & (squares > 9.0 * (covariances[:, 2, 2] + covariances[:, 3, 3]))
        variance, row = (
            SLIP**2 * max(SLIP_TIME / max(interval, 1e-6), 1.0),
            np.zeros(means.shape[1]),
        )
        for n in travelling.nonzero()[0]:
            mean, covariance, (vx, vy) = means[n], covariances[n], means[n, 2:KINEMATIC]
            residual = np.arctan2(vy, vx) - mean[HEADING]
            known = covariance[HEADING, HEADING] < 1.0
            residual = (residual + np.pi / 2.0) % np.pi - np.pi / 2.0 if known else residual
            if not known:  # Too far off for a linear update.
                mean[HEADING], residual = mean[HEADING] + residual, 0.0
                covariance[HEADING], covariance[:, HEADING] = 0.0, 0.0
                covariance[HEADING, HEADING] = 1.0
            row[2], row[3], row[HEADING] = vy / squares[n], -vx / squares[n], 1.0
            update_row(mean, covariance, row, residual, variance, 1.0)

    def _deform(self, dt: float) -> tuple[Floats, Floats]:
        """F, and Q over the squared mean radius."""
        if self._levels == 1:
            kept, added = self.transition(dt)
            return np.diag(kept), np.diag(added)
        motion, spread, drifting, growth = _steps(self._memory, round(dt, 9))
        first = np.diag(np.eye(self.terms)[0])
        growth = SWELLING**2 * growth + np.diag([self._growth * dt, 0.0, 0.0])
        growth *= min(10.0 * self._memory / max(dt, 1e-9), 1.0)
        return (
            np.kron(motion, np.eye(self.terms) - first) + np.kron(drifting, first),
            np.kron(spread, np.diag(self.variances)) + np.kron(growth, first),
        )

    def _turn(
        self, shapes: Floats, moved: Floats, motion: Floats, spread: Floats, dt: float
    ) -> None:
        assert self._turning
        (rate, time), end = self._turning, self._shape
        drift, density = np.array([[0, 1], [0, -1 / time]]), np.diag([SKID**2, 2 * rate**2 / time])
        swing, jolt = discretised(drift, density, dt)
        phases = swing[0, 1] * shapes[:, TURN, None, None] * self._orders[:, None]
        rotation = np.cos(phases) * np.eye(end) + np.sin(phases) * np.sign(self._spin)
        moved[:, :end], moved[:, end:] = (
            applied(rotation, moved[:, :end]),
            shapes[:, end:] @ swing.T,
        )
        motion[:, :end, :end], motion[:, end:, end:] = rotation @ motion[:, :end, :end], swing
        slopes = np.zeros((len(shapes), self.size, 2))
        slopes[:, :end, 0], slopes[:, end:] = moved[:, :end] @ self._spin.T, np.eye(2)
        motion[:, :end, TURN] = swing[0, 1] * slopes[:, :end, 0]
        skid = np.diag([SKID**2 * dt, 0.0])
        # Past a radian of phase, the linear spread would exceed the harmonic itself.
        slopes[:, :end, 0] /= np.maximum(self._orders * np.sqrt(jolt[0, 0]), 1.0)
        spread += slopes @ (jolt - skid) @ transposed(slopes)
        spread[:, end:, end:] += skid


def _swell(shapes: Floats, moved: Floats, motion: Floats, terms: int) -> None:
    """An outline that grows keeps its form, and never shrinks by more than half in one step."""
    moved[:, 0] = np.maximum(moved[:, 0], 0.5 * shapes[:, 0])
    ratios = moved[:, :1] / shapes[:, :1]
    slopes = motion[:, 0] / shapes[:, :1]
    slopes[:, :1] -= ratios / shapes[:, :1]
    motion[:, 1:terms] *= ratios[:, :, None]
    motion[:, 1:terms] += moved[:, 1:terms, None] * slopes[:, None]
    moved[:, 1:terms] *= ratios
