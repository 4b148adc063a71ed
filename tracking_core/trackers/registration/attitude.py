"""The error in a camera's attitude, learned from targets that keep to mapped roads.

P. Skoglar's thesis (Linköping, 2012), paper C, draws the bias together with one target's place.
Here the tracker follows the targets, and a bank of Kalman filters explains how far beside the
roads they seem to be. The filters start apart, since a large bias leaves open which road.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from tracking_core.common.arrays import Floats
from tracking_core.geometry.maps.roads import RoadNetwork

FILTERS, SLOTS = 49, 8
"""Hypotheses, and the targets whose own offsets each of them holds."""
SIDE = 3
"""After the bias come the offset to the left that all traffic keeps, and each target's own."""
SIDE_SIGMA, OWN_SIGMA, WEAVE = 0.25, 0.15, 0.05
"""Standard deviations, in road widths, of these and of what changes between two detections."""
OWN_MEMORY = 10.0
"""Seconds for which a target's own offset lasts. It includes the map's error there."""
DRIFT = 1e-4
"""Of the bias, rad/√s."""
INTERVAL = 0.35
"""Least seconds between two uses of one target."""
NEWS = 3.0
"""Seconds of one target that weigh the filters as much as one independent detection."""
ALIGNED = 0.3
"""Standard deviation of the angle between a target's course and its road, rad."""
ASTRAY = 0.003
"""Density per metre of the offset of a target that follows no road."""
TRUSTED, TRUSTED_SIGMA = 0.3, 0.1
"""Chance that the attitude is about as given, and the share of its sigma that then remains."""
HOPELESS = -30.0
"""Log weight, against the best, at which a filter starts afresh."""


@dataclass(frozen=True)
class AttitudeBias:
    """How far the orientation of `frame` is from what tf says."""

    stamp: float
    frame: str
    rotation: Floats
    """(3, 3): the true orientation is tf's times this."""
    covariance: Floats
    """(3, 3), in rad² about the frame's x, y and z."""


def on_ground(origin: Floats, rays: Floats) -> tuple[Floats, Floats]:
    """Where `rays` (N, 3) from `origin` (3,) meet z = 0, (N, 2), or NaN.

    Also the derivative (N, 2, 3) by a small turn of the ray about the fixed frame's axes.
    """
    height = origin[2]
    x, y = (rays[:, :2] / np.where(rays[:, 2:] < 0.0, -rays[:, 2:], np.nan)).T
    slopes = np.array([[x * y, -1.0 - x * x, -y], [1.0 + y * y, -x * y, x]])
    return origin[:2] + height * np.column_stack([x, y]), height * slopes.transpose(2, 0, 1)


class AttitudeFilter:
    """The bias of `frame`, which may be `sigma` (rad) about each axis from the rotation `given`."""

    def __init__(self, frame: str, network: RoadNetwork, sigma: float, given: Floats) -> None:
        self._frame, self._network, self._sigma, self._given = frame, network, sigma, given
        self._random = np.random.default_rng(0)
        size = SIDE + 1 + SLOTS
        self._prior = np.diag([0.25 * sigma**2] * 3 + [SIDE_SIGMA**2] + [OWN_SIGMA**2] * SLOTS)
        self._means = np.zeros((FILTERS, size))
        half = self._starts(FILTERS // 2)
        self._means[1:, :3] = np.vstack([half, -half])
        self._covariances = np.tile(self._prior, (FILTERS, 1, 1))
        self._log_weights = np.zeros(FILTERS)
        # One filter keeps a well mounted camera from being turned by the first few detections.
        self._covariances[0, :3, :3] = (TRUSTED_SIGMA * sigma) ** 2 * np.eye(3)
        self._log_weights[0] = np.log((FILTERS - 1) * TRUSTED / (1.0 - TRUSTED))
        self._ids, self._used = np.zeros(SLOTS, np.int64), np.full(SLOTS, -np.inf)
        self._stamp: float | None = None

    def estimate(self, stamp: float) -> AttitudeBias:
        """The mean and the covariance over all filters."""
        weights = np.exp(self._log_weights)
        weights /= weights.sum()
        mean = weights @ self._means[:, :3]
        apart = self._means[:, :3] - mean
        covariance = np.tensordot(weights, self._covariances[:, :3, :3], 1)
        covariance += (weights * apart.T) @ apart
        rotation = self._given @ Rotation.from_rotvec(mean).as_matrix()
        return AttitudeBias(stamp, self._frame, rotation, covariance)

    def learn(
        self, stamp: float, target: int, pose: Floats, ray: Floats, noise: Floats, course: Floats
    ) -> bool:
        """Take in a detection of the track `target`, unless it is too soon. Says whether it did.

        `pose` (4, 4) holds the frame's orientation according to tf, and the camera's position.
        `ray` (3,) is the line of sight in that frame, `noise` (2, 2) the covariance of its place
        on the ground, and `course` (2,) the target's velocity.
        """
        known = target in self._ids
        slot = int((self._ids == target).argmax() if known else self._used.argmin())
        since = stamp - self._used[slot]
        if since < (INTERVAL if known else NEWS):
            return False
        self._predict(stamp, SIDE + 1 + slot, since if known else np.inf)
        self._ids[slot], self._used[slot] = target, stamp

        means, covariances, network = self._means, self._covariances, self._network
        orientation = pose[:3, :3] @ self._given
        rays = Rotation.from_rotvec(means[:, :3]).apply(ray) @ orientation.T
        places, slopes = on_ground(pose[:3, 3], rays)
        roads, along, across = network.nearest(places)
        headings = network.locate(roads, along)[1]
        angles = headings - np.arctan2(course[1], course[0])
        senses, widths = np.sign(np.cos(angles)), network.widths[roads]
        lefts = np.column_stack([-np.sin(headings), np.cos(headings)])
        rows = np.zeros_like(means)  # Of the distance from its lane, which should be 0.
        rows[:, :3] = np.einsum("fi,fij->fj", lefts, np.nan_to_num(slopes)) @ orientation
        rows[:, SIDE] = -senses * widths * ~(network.one_way | network.footpath)[roads]
        rows[:, SIDE + 1 + slot] = -senses * widths
        errors = -np.clip(across, -1e6, 1e6) - (rows[:, SIDE:] * means[:, SIDE:]).sum(axis=1)

        columns = np.einsum("fij,fj->fi", covariances, rows)
        variances = (rows * columns).sum(axis=1) + ((lefts @ noise) * lefts).sum(axis=1)
        variances += (WEAVE * widths) ** 2
        squares = errors**2 / variances + (np.sin(angles) / ALIGNED) ** 2
        densities = np.exp(-0.5 * squares) / np.sqrt(2.0 * np.pi * variances)
        # While a filter is vague, a fit is no surer for being possible.
        gains = columns * ((densities > ASTRAY) & (squares < 9.0) | (squares < 4.0))[:, None]
        gains /= variances[:, None]
        means += gains * errors[:, None]
        covariances -= gains[:, :, None] * columns[:, None, :]
        self._weigh(min(since / NEWS, 1.0) * np.log(densities + ASTRAY))
        return True

    def _starts(self, count: int) -> Floats:
        return self._random.normal(0.0, 0.75**0.5 * self._sigma, (count, 3))

    def _predict(self, stamp: float, own: int, since: float) -> None:
        """Let the bias drift, and the offset in column `own` change for `since` seconds."""
        covariances, kept = self._covariances, np.exp(-since / OWN_MEMORY)
        elapsed = 0.0 if self._stamp is None else max(stamp - self._stamp, 0.0)
        covariances[:, range(3), range(3)] += min(DRIFT**2 * elapsed, self._sigma**2)
        self._stamp = stamp
        self._means[:, own] *= kept
        covariances[:, own] *= kept
        covariances[:, :, own] *= kept
        covariances[:, own, own] += (1.0 - kept * kept) * OWN_SIGMA**2

    def _weigh(self, log_densities: Floats) -> None:
        weights = self._log_weights + log_densities
        weights -= weights.max()
        lost = np.flatnonzero(weights < HOPELESS - 3.0)
        self._means[lost], self._covariances[lost], weights[lost] = 0.0, self._prior, HOPELESS
        self._means[lost, :3] = self._starts(len(lost))
        self._log_weights = weights
