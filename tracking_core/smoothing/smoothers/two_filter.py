"""Two-filter smoothing of one target in clutter, with no division of densities.

    p(x_k | z_1:K) is proportional to p(x_k | z_1:k) p(z_k+1:K | x_k)

The first factor is the mixture filter's. The second is a sum of CanonicalTerms, filtered backwards.
After Rahmathullah, Data association algorithms and metric design for trajectory estimation
(Chalmers, 2016), paper II. Centre the coordinates near the target: levels are quadratic in them.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from tracking_core.common.arrays import Floats, Ints
from tracking_core.geometry.gaussians import applied, carried, transposed
from tracking_core.smoothing.smoothers.chain import Chain
from tracking_core.smoothing.smoothers.mixtures import (
    MISS,
    CanonicalTerms,
    GatedMeasurements,
    GaussianMixture,
    MixtureReduction,
    SmoothedMixture,
    joined,
    mixture_filter,
    reduced,
)

NEGLIGIBLE = 1e-9
"""A precision below this, in units of the smoothed standard deviations, is none."""


def two_filter(
    chain: Chain,
    scans: Sequence[GatedMeasurements],
    limits: MixtureReduction,
    back: MixtureReduction | None = None,
) -> tuple[list[SmoothedMixture], CanonicalTerms]:
    """Each step smoothed, and the likelihood of all scans as a function of the prior's state.

    `back` limits the backward filter, if not as the forward one.
    """
    steps, back, size = mixture_filter(chain, scans, limits, True), back or limits, len(chain.mean)
    future, result = CanonicalTerms(np.zeros(1), np.zeros((1, size)), np.zeros((1, size, size))), []
    for k in range(len(steps) - 1, -1, -1):
        count = len(future.levels)
        past, own = np.divmod(np.arange(len(steps[k].choices) * count), count)
        both = steps[k].children.terms().take(past).times(future.take(own)).mixture()
        result.append(SmoothedMixture(both, steps[k].choices[past]))

        # Only the smoothed weights say which terms matter. The survivors keep their own levels.
        weights = np.bincount(own, both.weights(), count)
        future = future.take(np.flatnonzero(weights >= min(back.least, weights.max())))
        if len(future.levels) > back.most:
            future = _merged(future, np.sqrt(both.moments()[1].diagonal()), back.most)
        gated = np.setdiff1d(steps[k].choices, MISS)  # What the forward filter found plausible.
        values, noise, odds, miss = scans[k]
        scan = GatedMeasurements(values[gated], noise[gated], odds[gated], miss)
        future = _retrodicted(_updated(future, scan), chain.transitions[k], chain.process_noises[k])
    return result[::-1], future


def _merged(terms: CanonicalTerms, units: Floats, most: int) -> CanonicalTerms:
    """Terms that constrain the same directions are Gaussians in those, and merge as such."""
    values, axes = np.linalg.eigh(terms.precisions * units[:, None] * units)
    axes = axes * (values > NEGLIGIBLE * np.maximum(values[:, -1:], 1.0))[:, None, :]
    projectors = np.round(axes @ transposed(axes), 6).reshape(len(values), -1) + 0.0
    kinds = np.unique(projectors, axis=0, return_inverse=True)[1].ravel()
    parts = []
    for kind in range(kinds.max() + 1):
        members: Ints = np.flatnonzero(kinds == kind)
        own, basis = terms.take(members), axes[members[0]][:, axes[members[0]].any(axis=0)]
        if not basis.size:
            parts.append(own.take(members[:1] * 0)._replace(levels=logsumexp(own.levels)[None]))
            continue
        inward, outward = basis.T * units, basis / units[:, None]
        inner = CanonicalTerms(own.levels, own.slopes @ inward.T, carried(own.precisions, inward))
        inner = reduced(inner.mixture(), most)[0].terms()
        parts.append(
            CanonicalTerms(
                inner.levels, inner.slopes @ outward.T, carried(inner.precisions, outward)
            )
        )
    return CanonicalTerms(*joined(parts))


def _updated(terms: CanonicalTerms, scan: GatedMeasurements) -> CanonicalTerms:
    parts = [terms._replace(levels=terms.levels + np.log(scan.miss))]
    seen = GaussianMixture(np.log(scan.odds), scan.values, scan.noise).terms()
    picks = np.eye(terms.slopes.shape[1], scan.values.shape[1])
    for level, slope, precision in zip(*seen, strict=True):
        parts.append(terms.times(CanonicalTerms(level, picks @ slope, carried(precision, picks))))
    return CanonicalTerms(*joined(parts))


def _retrodicted(
    terms: CanonicalTerms, transition: Floats, process_noise: Floats
) -> CanonicalTerms:
    damping = np.linalg.inv(np.eye(len(transition)) + terms.precisions @ process_noise)
    slopes = applied(damping, terms.slopes)
    gained = np.linalg.slogdet(damping)[1] + (terms.slopes * (slopes @ process_noise)).sum(axis=1)
    precisions = carried(damping @ terms.precisions, transition.T)
    return CanonicalTerms(terms.levels + 0.5 * gained, slopes @ transition, precisions)
