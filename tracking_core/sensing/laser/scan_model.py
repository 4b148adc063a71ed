"""The likelihood of a whole scan when the scanner's pose is unsure, and a test for bumps.

The sample-based full scan model of De Laet, Rigorously Bayesian Multitarget Tracking and
Localization (KU Leuven, 2010), equations 3.105 to 3.109. Beams are independent only given the
exact pose, so for L poses drawn from a neighbourhood of size d,

    P(scan) = (1 / L) sum_l prod_b P(z_b | z*_lb),

where P is the beam model with the error sigma (1 + SMOOTHING sqrt(d)).
"""

import numpy as np
from scipy.special import logsumexp

from tracking_core.common.arrays import Floats, indices, kernel, lean_kernel
from tracking_core.sensing.laser.beam_background import BeamBackground
from tracking_core.sensing.laser.beam_model import BeamModel, causes
from tracking_core.sensing.laser.sweep import Sweep, beam_directions

SMOOTHING = 4.0
BUMPS = np.array([[0.01, 0.01], [0.04, 0.04], [0.15, 0.15], [0.4, 0.5]])
"""Standard deviations, in metres and radians, of the neighbourhoods that a bump may reach."""
POSES, BEAMS = 60, 120
CHANGED = 0.1
"""Share of a scan that may differ from the background for other reasons than a bump."""
BUMP_ODDS = 1e-5
"""Prior odds of a bump at any one scan."""


def scan_log_likelihood(
    points: Floats, outline: Floats, first: float, step: float, poses: Floats, model: BeamModel
) -> float:
    """Log of the likelihood of the returns `points` (B, 2), averaged over `poses` (L, 3).

    The scene is the `outline` (A,) of ranges at the angles `first` + `step` a from the origin.
    A pose is x, y and yaw there. Each return is compared with the outline along the ray from the
    origin, which is its own ray but for the small displacement.
    """
    logs = _log_likelihoods(points, outline, first, step, poses, model)
    return float(logsumexp(logs) - np.log(len(poses)))


@kernel
def _log_likelihoods(
    points: Floats, outline: Floats, first: float, step: float, poses: Floats, model: BeamModel
) -> Floats:
    logs = np.zeros(len(poses))
    for pose in range(len(poses)):
        cosine, sine = np.cos(poses[pose, 2]), np.sin(poses[pose, 2])
        for b in range(len(points)):
            x = poses[pose, 0] + cosine * points[b, 0] - sine * points[b, 1]
            y = poses[pose, 1] + sine * points[b, 0] + cosine * points[b, 1]
            a = int((np.arctan2(y, x) - first + 0.5 * step) % (2.0 * np.pi) / step) % len(outline)
            reading = np.sqrt(x * x + y * y)
            hit, blocked, spurious = causes(reading, outline[a], model)
            logs[pose] += np.log(hit + blocked + spurious)
    return logs


@lean_kernel
def tally(ranges: Floats, expected: Floats, tolerance: float) -> tuple[int, int, int]:
    """How many `ranges` (B,) are returns, and how many of those meet `expected` and lie beyond."""
    returns = met = beyond = 0
    for b in range(len(ranges)):
        returned = (ranges[b] > 0.0) & (ranges[b] < np.inf)
        returns += returned
        met += returned & (abs(ranges[b] - expected[b]) < tolerance)
        beyond += returned & (ranges[b] > expected[b] + tolerance)
    return returns, met, beyond


class BumpDetector:
    """Notices that a scanner no longer stands where its background was learned."""

    def __init__(self) -> None:
        draws = np.random.default_rng(0).standard_normal((len(BUMPS), POSES, 3))
        self._poses = draws * BUMPS[:, None, [0, 0, 1]]
        self._usual = 0.0

    def bumped(
        self,
        sweep: Sweep,
        known: BeamBackground,
        outline: Floats,
        counts: tuple[int, int, int],
        model: BeamModel,
    ) -> bool:
        """Whether `sweep` fits the `outline` of `known` better from elsewhere.

        People only shorten ranges, so it is tested only if `tally` `counts` many beyond that.
        """
        (returns, _, beyond), first, step = counts, known.first, known.step
        usual, self._usual = self._usual, 0.8 * self._usual + 0.2 * beyond
        if beyond < min(1.5 * usual, 0.1 * returns) + 0.01 * returns + 4.0:
            return False
        beams = indices(np.isfinite(sweep.points[:, 0]))[:: returns // BEAMS + 1]
        rays = beam_directions(sweep.first, sweep.step, len(sweep.ranges))
        points = sweep.ranges[beams, None] * rays[beams]
        model, here = model._replace(random=CHANGED), np.zeros((1, 3))
        still = scan_log_likelihood(points, outline, first, step, here, model)
        moved = -np.inf
        for poses, (distance, _) in zip(self._poses, BUMPS, strict=True):
            wide = model._replace(sigma=model.sigma * (1.0 + SMOOTHING * np.sqrt(distance)))
            # A crowd that shuffles fits the wider error too, but without any displacement.
            still = max(still, scan_log_likelihood(points, outline, first, step, here, wide))
            moved = max(moved, scan_log_likelihood(points, outline, first, step, poses, wide))
        return bool(moved + np.log(BUMP_ODDS) > still)
