"""The differential entropy of a particle belief, and its gradient by a plan's controls.

Targets move by x' = x + drift + N(0, sigma² I). With old particles o_i of weights v_i, and new ones
x_j of posterior weights w_j (P. Skoglar's thesis, Linköping, 2012, paper E, equations 46 to 48):

    H = ln sum_i v_i p(y | x_i) - sum_j w_j (ln p(y | x_j) + ln sum_i v_i p(x_j | o_i))

sigma must be about the distance between particles: as it shrinks, H falls without limit.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.common.resampling import resample

Likelihood = Callable[[int, Floats], Floats]
"""From a step and particles (K or 1, N, D) to ln p(y | x) (K, N), for the measurements that K
plans would make of one simulated target."""
TINY = 1e-300


@dataclass(frozen=True)
class ParticleBelief:
    """N equally likely particles: `positions` (N, D), and the `drifts` (N, D) of one step."""

    positions: Floats
    drifts: Floats
    sigma: float

    def draw_path(self, steps: int, rng: np.random.Generator) -> Floats:
        """Where one target from this belief is after each step, (steps, D)."""
        chosen = rng.integers(len(self.positions))
        noise = rng.normal(0.0, self.sigma, (steps, self.positions.shape[1]))
        return np.asarray(self.positions[chosen] + np.cumsum(self.drifts[chosen] + noise, axis=0))


def entropy(
    centres: Floats, weights: Floats, particles: Floats, log_likelihoods: Floats, sigma: float
) -> float:
    """Entropy, in nats, of the posterior after one step and before any resampling.

    Particle j of `particles` (N, D) was drawn about `centres[j]`, the old particle moved without
    noise, which had `weights[j]`. `log_likelihoods` (N,) is ln p(y | particle).
    """
    relative = log_likelihoods - log_likelihoods.max()
    posterior = weights * np.exp(relative)
    evidence = max(float(posterior.sum()), TINY)
    predicted = np.log(_transition(particles, centres, sigma) @ weights + TINY)
    return float(np.log(evidence) - posterior @ (relative + predicted) / evidence)


def final_entropies(
    cloud: ParticleBelief, likelihood: Likelihood, plans: int, steps: int, rng: np.random.Generator
) -> Floats:
    """Entropy (plans,) after `steps`, from one bootstrap filter per plan, all on the same noise."""
    count = len(cloud.positions)
    particles = np.tile(cloud.positions, (plans, 1, 1))
    drifts = np.tile(cloud.drifts, (plans, 1, 1))
    rows = np.arange(plans)[:, None]
    for step in range(steps):
        centres = particles + drifts
        particles = centres + rng.normal(0.0, cloud.sigma, cloud.positions.shape)
        logs = likelihood(step, particles)
        if step < steps - 1:
            offset = rng.random()
            kept = np.array([resample(row, count, offset) for row in _normalised(logs)])
            particles, drifts = particles[rows, kept], drifts[rows, kept]
    equal = np.full(count, 1.0 / count)
    return np.array(
        [entropy(centres[k], equal, particles[k], logs[k], cloud.sigma) for k in range(plans)]
    )


def entropy_changes(
    cloud: ParticleBelief, likelihood: Likelihood, plans: int, steps: int, rng: np.random.Generator
) -> Floats:
    """How much more entropy (plans - 1,) each later plan leaves than plan 0.

    One marginal particle filter carries a set of weights for each plan on shared particles, so the
    result is smooth in the controls. Divided by the plans' difference, it is a stochastic gradient.
    The thesis draws for plan 0 alone and keeps only the first order in the weights. That fails when
    one plan detects what another misses, so here the particles and the entropy serve each plan.
    """
    count = len(cloud.positions)
    particles, drifts = cloud.positions, cloud.drifts
    weights = np.full((plans, count), 1.0 / count)
    for step in range(steps):
        centres = particles + drifts
        ancestry = _normalised(np.log(weights + TINY) + likelihood(step, centres[None])).mean(
            axis=0
        )
        ancestors = resample(ancestry, count, rng.random())
        particles = centres[ancestors] + rng.normal(0.0, cloud.sigma, centres.shape)
        drifts = drifts[ancestors]
        transition = _transition(particles, centres, cloud.sigma)
        predicted, proposal = weights @ transition.T + TINY, transition @ ancestry + TINY
        weights = _normalised(likelihood(step, particles[None]) + np.log(predicted / proposal))
    entropies = -(weights * np.log(count * weights * proposal + TINY)).sum(axis=1)
    return np.asarray(entropies[1:] - entropies[0])


def _transition(particles: Floats, centres: Floats, sigma: float) -> Floats:
    """p(particle j | centre i), (N, N)."""
    squares = sum(
        np.square(new[:, None] - old) for new, old in zip(particles.T, centres.T, strict=True)
    )
    scale = (2.0 * np.pi * sigma**2) ** (particles.shape[1] / 2.0)
    # The floor keeps exp away from subnormal numbers, which are slow.
    return np.asarray(np.exp(np.maximum(-0.5 / sigma**2 * squares, -200.0)) / scale)


def _normalised(logs: Floats) -> Floats:
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))
