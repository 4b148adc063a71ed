"""Bayesian weighted spatial reclustering of a mixture of particles.

De Laet, Rigorously Bayesian Multitarget Tracking and Localization (KU Leuven, 2010), algorithm 6.2.
"""

import numpy as np

from tracking_core.clustering.priors import spares
from tracking_core.clustering.variational import fit
from tracking_core.common.arrays import Floats, Ints, fresh

COUNT = 30.0
"""Points that a component of weight 1 is worth. With 1, the prior would swamp the particles."""
TOLERANCE, ITERATIONS = 1e-3, 100


def recluster(places: Floats, masses: Floats, seeds: Ints, size: float) -> Ints:
    """New labels (K,) from 0, for particles at `places` (K, 2) that start with the labels `seeds`.

    `masses` (K,) is each one's weight times its component's. One target's particles are expected
    to have the standard deviation `size`. Components that are not needed lose all their particles.
    """
    names, seeds = np.unique(seeds, return_inverse=True)
    held = seeds[:, None] == np.arange(len(names))
    weights = held * (masses[:, None] + 1e-300)
    means = weights.T @ places / weights.sum(axis=0)[:, None]
    prior = spares(means, np.tile(size**2 * np.eye(2), (len(names), 1, 1)))
    at, of = (each.ravel() for each in np.indices(held.shape))
    start = fresh(held.ravel())
    responsibilities, _ = fit(
        fresh(places), COUNT * masses, at, of, start, prior, TOLERANCE, ITERATIONS
    )
    return np.unique(responsibilities.reshape(held.shape).argmax(axis=1), return_inverse=True)[1]


def reweighed(masses: Floats, labels: Ints) -> tuple[Floats, Floats]:
    """The weights of the new components and of their particles, by equation 6.25."""
    totals = np.bincount(labels, masses).astype(float)
    return totals, masses / np.maximum(totals[labels], 1e-300)
