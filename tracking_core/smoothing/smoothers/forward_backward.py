"""Forward-backward smoothing of one target in clutter.

After Rahmathullah, Data association algorithms and metric design for trajectory estimation
(Chalmers, 2016), paper I. Each smoothed component s takes an RTS step through its filtered node M.
If the filter merged M from several components i, s splits into (w_i N_i) (w_s N_s) / (w_M N_M).
"""

from collections.abc import Sequence

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.gaussians import applied, carried, transposed
from tracking_core.smoothing.smoothers.chain import Chain
from tracking_core.smoothing.smoothers.mixtures import (
    GatedMeasurements,
    GaussianMixture,
    MixtureReduction,
    SmoothedMixture,
    joined,
    mixture_filter,
    reduced,
    significant,
)


def forward_backward(
    chain: Chain,
    scans: Sequence[GatedMeasurements],
    limits: MixtureReduction,
    merge: bool = True,
    back: MixtureReduction | None = None,
) -> list[SmoothedMixture]:
    """Smooth back through the filter's merges. `back` limits that pass, if not as the filter.

    Without `merge` the filter only prunes, so early steps end with a single, overconfident history.
    """
    steps, back = mixture_filter(chain, scans, limits, merge), back or limits
    later, ties = steps[-1].children, np.arange(len(steps[-1].parents))
    result = [SmoothedMixture(later, steps[-1].choices)]
    for k in range(len(steps) - 2, -1, -1):
        step, nodes = steps[k], steps[k + 1].parents[ties]
        earlier = _step_back(step.nodes.take(nodes), later, *(each[k + 1] for each in chain[2:]))
        earlier, groups = reduced(earlier, back.most, nodes)
        nodes = nodes[np.unique(groups, return_index=True)[1]]

        own, ties = np.nonzero(nodes[:, None] == step.groups)
        whole = np.bincount(step.groups)[nodes[own]] == 1
        parts = [earlier.take(own[whole])]
        if not whole.all():
            split = own[~whole]
            node = step.nodes.take(nodes[split])
            future = _capped(earlier.take(split), node).terms().times(node.terms(), -1.0)
            parts.append(step.children.take(ties[~whole]).terms().times(future).mixture())
        later, ties = GaussianMixture(*joined(parts)), np.concatenate([ties[whole], ties[~whole]])
        kept = significant(later, back.least)
        later, ties = later.take(kept), ties[kept]
        result.append(SmoothedMixture(later, step.choices[ties]))
    return result[::-1]


def _step_back(
    nodes: GaussianMixture, later: GaussianMixture, transition: Floats, noise: Floats
) -> GaussianMixture:
    predicted = carried(nodes.covariances, transition) + noise
    gains = transposed(np.linalg.solve(predicted, transition @ nodes.covariances))
    means = nodes.means + applied(gains, later.means - nodes.means @ transition.T)
    covariances = nodes.covariances + carried(later.covariances - predicted, gains)
    return GaussianMixture(later.logs, means, covariances)


def _capped(smoothed: GaussianMixture, nodes: GaussianMixture) -> GaussianMixture:
    """Merging may leave a component wider than its node, and their quotient would then explode."""
    roots = np.linalg.cholesky(nodes.covariances)
    values, axes = np.linalg.eigh(carried(smoothed.covariances, np.linalg.inv(roots)))
    axes = roots @ axes
    narrowed = (axes * np.minimum(values, 1.0)[:, None, :]) @ transposed(axes)
    return smoothed._replace(covariances=narrowed)
