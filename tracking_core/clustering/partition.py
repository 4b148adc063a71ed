"""The lower level of the tracker: from weighted points and predicted tracks to clusters.

The variational mixture has the three sets of components of De Laet (2010, equations 5.17 to 5.19):
one for each track, twins, and spares for points that no track explains. Unlike there, a twin is
added only to a cluster that is too large for one target, and not at random to every track.
"""

import numpy as np

from tracking_core.clustering.merging import merged
from tracking_core.clustering.priors import spares
from tracking_core.clustering.sizes import Sizes
from tracking_core.clustering.summary import Points, Summary, summarise
from tracking_core.clustering.variational import (
    VariationalMixture,
    fit,
    normalise,
    squared_distance,
)
from tracking_core.common.arrays import Floats, Ints, indices, kernel
from tracking_core.geometry.neighbours import within

GATE = 3.3
"""A track's component may take points within this many standard deviations."""
DETAIL = 0.15
"""Points closer together than this share of a radius add nothing to each other."""
TOLERANCE, ITERATIONS = 0.01, 30
SPLIT_ROUNDS = 4


def partition(
    points: Points, seeds: VariationalMixture, sizes: Sizes, origin: Floats, dimension: int
) -> tuple[Ints, Summary]:
    """Cluster `points`, which sample curves or areas (`dimension` 1 or 2); labels are (K,).

    Each of `seeds` comes from a track. Each part with points that no seed explains adds a spare
    component. A cluster too large for one target gets a twin.
    """
    xy, seeded = points.positions, len(seeds.means)
    worth, reach = _scales(points, seeds, DETAIL * sizes.radius, dimension)
    of, at = within(xy, seeds.means, reach)
    at, of, resp, means, covariances = _offer(points, at, of, seeds, 0.3 * sizes.smallest)
    prior = seeds.joined(spares(means, covariances)) if len(means) else seeds
    for remaining in range(SPLIT_ROUNDS, -1, -1):
        resp, _ = fit(xy, worth, at, of, resp, prior, TOLERANCE, ITERATIONS)
        labels, sources = _choose(at, of, resp, points.parts, seeded, len(prior.means))
        if dimension == 2:  # A blob's size is too unsure to split it by, but gaps are real.
            labels, sources = _by_blob(labels, sources, points.parts, seeded)
            sizes, remaining = sizes._replace(largest=np.inf), 0
        clusters = summarise(points, labels, len(sources), origin, sizes.leg)
        large = indices(clusters.spans > sizes.largest)
        if not remaining or not len(large):
            break
        at, of, resp, prior = _twin(xy, clusters, large, sources, seeded, at, of, resp, prior)
    relabel = merged(points, clusters, sources < seeded, sizes)
    count = max(relabel.tolist(), default=-1) + 1
    if count < len(sources):
        labels = relabel[labels]
        clusters = summarise(points, labels, count, origin, sizes.leg)
    return labels, clusters


@kernel
def _scales(
    points: Points, seeds: VariationalMixture, detail: float, dimension: int
) -> tuple[Floats, Floats]:
    """What each point is worth, (K,), and how far each seed reaches."""
    worth, reach = np.empty(len(points.weights)), np.empty(len(seeds.means))
    for k in range(len(worth)):
        worth[k] = points.weights[k] * min(points.spacing[k] / detail, 1.0) ** dimension
    for m in range(len(reach)):
        size = seeds.covariances[m, 0, 0] + seeds.covariances[m, 1, 1]
        reach[m] = GATE * np.sqrt(size * (1.0 + 1.0 / seeds.mean_trust[m]))
    return worth, reach


@kernel
def _offer(
    points: Points, near_at: Ints, near_of: Ints, seeds: VariationalMixture, pad: float
) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """Candidate pairs with their responsibilities, and the means and covariances of the spares."""
    xy, count = points.positions, len(points.positions)
    room = len(near_at) + count
    at, of, resp = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    explained = np.zeros(count, np.bool_)
    used = 0
    for e in range(len(near_at)):
        k, m = near_at[e], near_of[e]
        c, widening = seeds.covariances[m], 1.0 + 1.0 / seeds.mean_trust[m]
        dx, dy = xy[k, 0] - seeds.means[m, 0], xy[k, 1] - seeds.means[m, 1]
        square = squared_distance(dx, dy, c[0, 0], c[0, 1], c[1, 1]) / widening
        if square < GATE**2:
            volume = widening * np.sqrt(c[0, 0] * c[1, 1] - c[0, 1] ** 2)
            at[used], of[used] = k, m
            resp[used] = np.log(seeds.concentration[m] / volume) - 0.5 * square
            explained[k] = True
            used += 1

    spare_of, anchors, sums = np.full(count, -1), np.empty(count, np.int64), np.zeros((count, 6))
    spare_count = 0
    for k in range(count):
        if not explained[k]:
            if spare_of[points.parts[k]] < 0:
                spare_of[points.parts[k]], anchors[spare_count] = spare_count, k
                spare_count += 1
            m = spare_of[points.parts[k]]
            dx, dy = xy[k, 0] - xy[anchors[m], 0], xy[k, 1] - xy[anchors[m], 1]
            for i, term in enumerate((1.0, dx, dy, dx * dx, dx * dy, dy * dy)):
                sums[m, i] += term
    means, covariances = np.empty((spare_count, 2)), np.empty((spare_count, 2, 2))
    for m in range(spare_count):
        for i in range(2):
            means[m, i] = xy[anchors[m], i] + sums[m, 1 + i] / sums[m, 0]
            for j in range(2):
                scatter = sums[m, 3 + i + j] - sums[m, 1 + i] * sums[m, 1 + j] / sums[m, 0]
                covariances[m, i, j] = scatter / sums[m, 0]
            covariances[m, i, i] += pad**2 + 0.1 * points.spacing[anchors[m]] ** 2
    for k in range(count):
        m = spare_of[points.parts[k]]
        if m >= 0:
            c = covariances[m]
            dx, dy = xy[k, 0] - means[m, 0], xy[k, 1] - means[m, 1]
            volume = 2.0 * np.sqrt(c[0, 0] * c[1, 1] - c[0, 1] ** 2)
            at[used], of[used] = k, len(seeds.means) + m
            resp[used] = -0.25 * squared_distance(dx, dy, c[0, 0], c[0, 1], c[1, 1])
            resp[used] -= np.log(volume)
            used += 1
    normalise(resp[:used], at[:used], count)
    return at[:used], of[:used], resp[:used], means, covariances


@kernel
def _choose(
    at: Ints, of: Ints, resp: Floats, parts: Ints, seed_count: int, components: int
) -> tuple[Ints, Ints]:
    """Each point's cluster, and each cluster's component. Components with no point drop out.

    A track that reaches over several parts gives up its slice of one that a newcomer shares.
    """
    count = len(parts)
    best, labels = np.full(count, -1.0), np.zeros(count, np.int64)
    for e in range(len(at)):
        if resp[e] > best[at[e]]:
            best[at[e]], labels[at[e]] = resp[e], of[e]
    lead, newcomer = np.zeros(count, np.int64), np.zeros(count, np.int64)
    home, spread = np.full(components, -1), np.zeros(components, np.bool_)
    for k in range(count):
        m, part = labels[k], parts[k]
        lead[part] += 4 if m >= seed_count else -1
        newcomer[part] = max(newcomer[part], m)
        spread[m] = spread[m] or (home[m] >= 0 and home[m] != part)
        home[m] = part
    for k in range(count):
        if labels[k] < seed_count and spread[labels[k]] and lead[parts[k]] >= 0:
            labels[k] = newcomer[parts[k]]
    cluster_of, sources = np.full(components, -1), np.empty(components, np.int64)
    used = 0
    for k in range(count):
        if cluster_of[labels[k]] < 0:
            cluster_of[labels[k]], sources[used] = used, labels[k]
            used += 1
        labels[k] = cluster_of[labels[k]]
    return labels, sources[:used]


def _by_blob(labels: Ints, sources: Ints, parts: Ints, spare: int) -> tuple[Ints, Ints]:
    """Cut clusters where blobs part. The largest piece keeps the component; others get `spare`."""
    pieces, labels, sizes = np.unique(labels * len(parts) + parts, False, True, True)
    clusters = pieces // max(len(parts), 1)
    order = np.argsort(sizes, kind="stable")
    largest = np.empty(len(sources), np.int64)
    largest[clusters[order]] = order
    return labels, np.where(largest[clusters] == np.arange(len(pieces)), sources[clusters], spare)


def _twin(
    xy: Floats,
    clusters: Summary,
    large: Ints,
    sources: Ints,
    seed_count: int,
    at: Ints,
    of: Ints,
    resp: Floats,
    prior: VariationalMixture,
) -> tuple[Ints, Ints, Floats, VariationalMixture]:
    """Cut each `large` cluster in two, and give each half that no track holds a new component."""
    owner = np.full(len(xy), -1)
    means: list[Floats] = []
    covariances: list[Floats] = []
    for m in large:
        own = clusters.members[clusters.starts[m] : clusters.starts[m + 1]]
        (xx, cross), (_, yy) = clusters.scatter[m]
        angle = 0.5 * np.arctan2(2.0 * cross, xx - yy)
        axis = np.array([np.cos(angle), np.sin(angle)])
        along = (xy[own] - clusters.means[m]) @ axis
        if len(own) < 2:
            continue
        order = np.argsort(along)
        own, along = own[order], along[order]
        # The widest gap, with a leaning to the middle that decides when there is none.
        middles = 0.5 * (along[1:] + along[:-1] - along[0] - along[-1])
        place = int(np.argmax(np.diff(along) - 0.25 * np.abs(middles))) + 1
        halves = [own[:place], own[place:]]
        if sources[m] < seed_count:
            halves.pop(int((prior.means[sources[m]] - clusters.means[m]) @ axis > along[place]))
        for half in halves:
            owner[half] = len(prior.means) + len(means)
            means.append(xy[half].mean(axis=0))
            spread = xy[half] - means[-1]
            covariances.append(spread.T @ spread / len(half) + 0.02 * (xx + yy) * np.eye(2))
    if not means:
        return at, of, resp, prior
    moved = indices(owner >= 0)
    resp = np.concatenate([np.where(owner[at] >= 0, 0.0, resp), np.ones(len(moved))])
    at, of = np.concatenate([at, moved]), np.concatenate([of, owner[moved]])
    return at, of, resp, prior.joined(spares(np.array(means), np.array(covariances)))
