"""Targets that turn along the walls of a polygon: Veibäck's constrained motion (Linköping, 2018).

A target with the velocity v makes a coordinated turn at the rate

    w = s sum over walls i of (`avoid` |v| - `align` v · n_i) W_i,

where n_i is the wall's inward normal, W_i the integral of 1 / distance² along it, and s = ±1 the
sense in which the target goes round.
"""

import math

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.areas import Area
from tracking_core.geometry.gaussians import applied, carried
from tracking_core.motion.constant_velocity import transition
from tracking_core.motion.model import MotionModel
from tracking_core.motion.turning import turn_matrices

STEP_ANGLE = 0.2
"""Radians that a target may turn in one step, and the fraction of its way to the wall."""
MAX_STEPS = 32
LEEWAY = 0.5
"""Seconds of travel by which a target may be off the model's path after turning by a radian. The
linearised model alone would narrow every track to one lane."""


class Walls:
    """The sides of `area`, anticlockwise. Distances count as at least about `clearance`."""

    def __init__(self, area: Area, clearance: float) -> None:
        self.area, self._clearance = area, clearance
        corners = area.corners @ np.array([1.0, 1j])
        inner = corners - corners[0]
        self._starts = corners[:: 1 if (inner.conj() * np.roll(inner, -1)).imag.sum() > 0 else -1]
        sides = np.roll(self._starts, -1) - self._starts
        self._lengths, self.tangents = np.abs(sides), sides / np.abs(sides)

    def nearness(self, places: Floats) -> tuple[Floats, np.ndarray]:
        """W: each side's integral of 1 / (distance² + clearance²) from `places` (N, 2), as (N, E).

        Also its gradient by the place, as complex numbers.
        """
        local = self._local(places)
        height = np.hypot(local.imag, self._clearance)
        first, last = -local.real, self._lengths - local.real
        near, far = 1.0 / (height**2 + first**2), 1.0 / (height**2 + last**2)
        weights = np.arctan2(self._lengths * height, height**2 + first * last) / height
        across = (first * near - last * far - weights) * local.imag / height**2
        return weights, (near - far + 1j * across) * self.tangents

    def confine(self, states: Floats) -> None:
        """Put `states` (N, 4) that lie outside on the nearest wall, moving along it. In place."""
        rows = (~self.area.contains(states[:, :2])).nonzero()[0]
        local = self._local(states[rows, :2])
        feet = local.real.clip(0.0, self._lengths)
        sides = np.abs(local - feet).argmin(axis=1)
        tangents = self.tangents[sides]
        places = self._starts[sides] + feet[np.arange(len(rows)), sides] * tangents
        course = states[rows, 2:] @ np.array([1.0, 1j]) / tangents
        course = (course.real + 1j * np.maximum(course.imag, 0.0)) * tangents
        states[rows] = np.column_stack([places.real, places.imag, course.real, course.imag])

    def _local(self, places: Floats) -> np.ndarray:
        """(N, E), complex: along each side, and inwards from it."""
        return np.asarray(((places @ np.array([1.0, 1j]))[:, None] - self._starts) / self.tangents)


def turn_rates(states: Floats, walls: Walls, avoid: float, align: float) -> tuple[Floats, Floats]:
    """w of `states` (N, 4), in rad/s, and their derivatives (N, 4) by the state.

    Both terms are per unit of speed, so a target takes the same path however fast it goes.
    """
    weights, gradients = walls.nearness(states[:, :2])
    velocities = states[:, 2:] @ np.array([1.0, 1j])
    speeds = np.maximum(np.abs(velocities), 1e-9)
    local = velocities[:, None] / walls.tangents
    sense = np.sign((local.real * weights).sum(axis=1))
    pulls = avoid * speeds[:, None] - align * local.imag
    by_place = (pulls * gradients).sum(axis=1)
    by_velocity = avoid * velocities / speeds * weights.sum(axis=1)
    by_velocity -= align * 1j * (weights * walls.tangents).sum(axis=1)
    by_state = np.column_stack([by_place.real, by_place.imag, by_velocity.real, by_velocity.imag])
    return sense * (pulls * weights).sum(axis=1), sense[:, None] * by_state


class Bounded(MotionModel):
    """An extended Kalman filter. Targets that are well outside the walls move freely."""

    knows_the_way = True

    def __init__(self, noise: float, walls: Walls, avoid: float, align: float) -> None:
        self._noise, self._walls, self._avoid, self._align = noise, walls, avoid, align
        self.clear()

    def predict(self, dt: float, scales: Floats) -> None:
        means, covariances, walls = self._own["means"], self._own["covariances"], self._walls
        gate = 3.0 * np.sqrt(covariances[:, 0, 0] + covariances[:, 1, 1])
        inside = walls.area.signed_distance(means[:, :2]) > -gate
        closeness = np.hypot(means[:, 2], means[:, 3]) * walls.nearness(means[:, :2])[0].max(axis=1)
        angle = dt * float((closeness * inside).max(initial=0.0)) / np.pi
        steps = max(math.ceil(min(angle / STEP_ANGLE, MAX_STEPS)), 1)
        process_noise = scales[:, None, None] ** 2 * transition(dt / steps, self._noise)[1]
        for _ in range(steps):
            rates, gradients = turn_rates(means, walls, self._avoid, self._align)
            free = inside & (np.abs(rates) * dt / steps < 1.0)  # Else the step tells nothing.
            turn, derivative = turn_matrices(rates * free, dt / steps)
            by_rate = applied(derivative, means)
            jacobian = turn + by_rate[:, :, None] * (gradients * free[:, None])[:, None]
            means = applied(turn, means)
            covariances = carried(covariances, jacobian) + process_noise
            variances = (
                LEEWAY**2 * np.square(means[:, 2:]).sum(axis=1) * np.abs(rates * free) * dt / steps
            )
            covariances += variances[:, None, None] * np.diag([1.0, 1.0, 0.0, 0.0])
            held = means[inside]
            walls.confine(held)
            means[inside] = held
        self._own = {"means": means, "covariances": covariances}
