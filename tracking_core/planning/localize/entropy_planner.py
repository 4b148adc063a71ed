"""Path planning by the expected entropy of a particle belief (P. Skoglar's thesis, 2012, paper E).

Each round simulates a few targets with their detections, misses and bearings. The first compares
distinct plans, since the entropy has many optima; the others follow its stochastic gradient g,
by u' = u - FIRST_STEP g / (sqrt(round) (|g| + its standard error)) for the plan u.
"""

from collections.abc import Callable

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.localize.belief import Belief
from tracking_core.planning.localize.entropy import (
    Likelihood,
    ParticleBelief,
    entropy_changes,
    final_entropies,
)
from tracking_core.planning.localize.flight import FlightPlanner, FlightProblem
from tracking_core.planning.strategy import Budget
from tracking_core.sensing.camera.view import detection_probability

STRIDE = 4
"""Poses of a path for each simulated measurement."""
START_SAMPLES = 16
CANDIDATES = 4
"""Plans, each with another first turn, that are compared."""
DRAWS = 6
"""Targets that one round simulates."""
STANDARD_ERRORS = 1.0
"""Standard errors by which another plan must beat the plan that the samples favour."""
PERTURBATION, FIRST_STEP = 0.1, 0.2
"""Fractions of the turn limit: for the differences, and for the first step along the gradient."""
SPREAD, RESOLUTION = 2.0, 1.5
"""The particles' noise over their spacing, and the finest measurement over that noise. The entropy
cannot be estimated for sharper ones, so bearings are blurred to this. Their geometry stays."""
MAX_DETECTION = 0.95

Estimator = Callable[[ParticleBelief, Likelihood, int, int, np.random.Generator], Floats]


class EntropyPlanner:
    """Improves on `flight`'s plan for samples, for as long as the budget allows."""

    def __init__(self, flight: FlightPlanner, particles: int) -> None:
        self._flight, self._particles = flight, particles
        self._rng = np.random.default_rng(0)

    def plan(self, problem: FlightProblem, belief: Belief, budget: Budget) -> Floats:
        """A plan (3,), as FlightPlanner's."""
        flight = self._flight
        ranked = flight.ranked(problem, belief.samples(START_SAMPLES))
        if not (flight.turns and budget.allows()):
            return np.asarray(ranked[0])
        cloud = self.cloud(belief)
        candidates = ranked[np.sort(np.unique(ranked[:, 0], return_index=True)[1])[:CANDIDATES]]
        entropies = self.simulate(final_entropies, candidates, problem, cloud, DRAWS)
        excess = entropies - entropies[:, :1]
        best = candidates[
            (excess.mean(axis=0) + STANDARD_ERRORS * _standard_error(excess)).argmin()
        ]
        rounds = 0
        while budget.allows():
            rounds += 1
            plans = best + PERTURBATION * np.eye(4, 3, -1)
            changes = self.simulate(entropy_changes, plans, problem, cloud, DRAWS)
            slope = changes.mean(axis=0)
            # A slope that is mostly noise gives a short step.
            length = (
                np.linalg.norm(slope)
                + STANDARD_ERRORS * np.linalg.norm(_standard_error(changes))
                + 1e-12
            )
            moved = np.clip(best - FIRST_STEP / rounds**0.5 * slope / length, -1.0, 1.0)
            if len(flight.permitted(problem, moved[None])):
                best = moved
        return np.asarray(best)

    def cloud(self, belief: Belief) -> ParticleBelief:
        """The belief as equally likely particles, whose noise is matched to their spacing."""
        states = belief.samples(self._particles).states
        places = np.unique(states[:, :2], axis=0)
        gaps = np.linalg.norm(places[:, None] - places, axis=-1)
        spacing = np.median(np.partition(gaps, 1, axis=1)[:, 1]) if len(places) > 1 else 0.0
        drifts = STRIDE * self._flight.step * states[:, 2:]
        return ParticleBelief(states[:, :2], drifts, max(SPREAD * float(spacing), 1e-3))

    def simulate(
        self,
        estimator: Estimator,
        plans: Floats,
        problem: FlightProblem,
        cloud: ParticleBelief,
        draws: int,
    ) -> Floats:
        """What `estimator` gives for `plans` (K, 3), with a row for each simulated target."""
        flight, rng = self._flight, self._rng
        origins = flight.paths(problem.vehicle, plans)[:, STRIDE - 1 :: STRIDE, :3]
        distances = np.linalg.norm(_offsets(cloud.positions, problem.rig.position), axis=1)
        sharpest = problem.sigma / (STRIDE * flight.views_per_step) ** 0.5
        sigma = max(sharpest, RESOLUTION * cloud.sigma / max(float(np.median(distances)), 1e-3))
        rows, steps = [], origins.shape[1]
        for _ in range(draws):
            likelihood = _measured(cloud.draw_path(steps, rng), origins, problem.rig, sigma, rng)
            rows.append(estimator(cloud, likelihood, len(plans), steps, rng))
        return np.array(rows)


def _measured(
    truth: Floats, origins: Floats, rig: Rig, sigma: float, rng: np.random.Generator
) -> Likelihood:
    """The likelihood of what K plans, at `origins` (K, S, 3), see of a target at `truth` (S, 2).

    All plans share the noise, so that they differ by their geometry alone.
    """
    lines, probabilities = _sight(truth, origins, rig)
    found = rng.random(len(truth)) < probabilities
    bearings = lines + sigma * rng.normal(size=(len(truth), 3))
    bearings /= np.linalg.norm(bearings, axis=-1, keepdims=True)

    def likelihood(step: int, particles: Floats) -> Floats:
        lines, probabilities = _sight(particles, origins[:, step, None], rig)
        misses = np.square(lines - bearings[:, step, None]).sum(axis=-1) / (2.0 * sigma**2)
        return np.where(
            found[:, step, None], np.log(probabilities) - misses, np.log1p(-probabilities)
        )

    return likelihood


def _sight(ground: Floats, origins: Floats, rig: Rig) -> tuple[Floats, Floats]:
    """Unit lines of sight (..., 3), and probabilities of detection (...) when aiming along them."""
    offsets = _offsets(ground, origins)
    distances = np.maximum(np.linalg.norm(offsets, axis=-1, keepdims=True), 1e-6)
    probabilities = detection_probability(rig.lens, distances * [0.0, 0.0, 1.0], rig.target_radius)
    probabilities = np.clip(
        probabilities * rig.clear(origins, ground), 1.0 - MAX_DETECTION, MAX_DETECTION
    )
    return offsets / distances, probabilities


def _offsets(ground: Floats, origins: Floats) -> Floats:
    return np.asarray(np.concatenate([ground, np.zeros((*ground.shape[:-1], 1))], -1) - origins)


def _standard_error(samples: Floats) -> Floats:
    """Standard error of the mean of each column."""
    return np.asarray(samples.std(axis=0, ddof=1) / len(samples) ** 0.5)
