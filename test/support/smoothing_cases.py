"""Small smoothing problems, and their answers by enumeration and by one joint Gaussian."""

from itertools import product

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from tracking_core.smoothing.smoothers.chain import Chain, Measured
from tracking_core.smoothing.smoothers.mixtures import GatedMeasurements

DETECTION, CLUTTER = 0.9, 0.1
WALK_SCANS = [[1, -2], [2, -2.5], [3]]
COAST_SCANS = [[1, -1], [2.5, 0], [], [4, 1], [5.5, 2]]


def walk(count, start=0.0):
    ones = np.ones((count, 1, 1))
    return Chain(np.array([start]), np.eye(1), ones, ones)


def coasting(dt):
    return np.array([[1, dt], [0, 1.0]]), 0.1 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])


def coast(steps):
    return Chain(
        np.array([0.0, 1.0]), np.eye(2), *map(np.array, zip(*map(coasting, steps), strict=True))
    )


def scans_of(lists):
    return [
        GatedMeasurements(np.reshape(z, (-1, 1)).astype(float), np.ones((len(z), 1, 1)),
             np.full(len(z), DETECTION / CLUTTER), 1 - DETECTION)
        for z in lists
    ]  # fmt: skip


def measured(values, noise=1.0):
    """None is a miss."""
    column = np.array([[z or 0.0] for z in values], float)
    seen = np.array([z is not None for z in values])
    return Measured(seen, column, np.full((len(values), 1, 1), noise))


def conditioned(chain, observations):
    """Means (K, D), their joint covariance, and the log likelihood of (step, z, R) triples."""
    count, size = chain.transitions.shape[:2]
    mixing, last = [], np.eye(size, (count + 1) * size)
    for k, motion in enumerate(chain.transitions):
        last = motion @ last + np.eye(size, (count + 1) * size, (k + 1) * size)
        mixing.append(last)
    mixing = np.vstack(mixing)
    mean = mixing[:, :size] @ chain.mean
    joint = mixing @ block_diag(chain.covariance, *chain.process_noises) @ mixing.T
    if not observations:
        return mean.reshape(count, size), joint, 0.0
    rows = np.concatenate([k * size + np.arange(np.size(z)) for k, z, _ in observations])
    values = np.concatenate([np.ravel(z) for _, z, _ in observations])
    spread = joint[np.ix_(rows, rows)] + block_diag(*(noise for *_, noise in observations))
    gain = joint[:, rows] @ np.linalg.inv(spread)
    log = multivariate_normal.logpdf(values, mean[rows], spread)
    mean = mean + gain @ (values - mean[rows])
    return mean.reshape(count, size), joint - gain @ joint[rows], log


def blocks(joint, size, offset=0):
    starts = range(0, len(joint) - offset * size, size)
    return np.array([joint[k : k + size, k + offset * size :][:, :size] for k in starts])


def mixed(cases):
    """The moments and the log total of (means, joint covariance, log weight) triples."""
    logs, means = np.array([case[2] for case in cases]), np.array([case[0] for case in cases])
    weights = np.exp(logs - logsumexp(logs))
    mean = np.tensordot(weights, means, 1)
    process_noises = np.array([blocks(case[1], means.shape[2]) for case in cases])
    process_noises += (means - mean)[..., None] * (means - mean)[..., None, :]
    return mean, np.tensordot(weights, process_noises, 1), logsumexp(logs)


def weighed(chain, values):
    """As `conditioned`, with the log weights of the hits and of the misses, None, added."""
    hits = [(k, z, 1.0) for k, z in enumerate(values) if z is not None]
    means, joint, log = conditioned(chain, hits)
    log += len(hits) * np.log(DETECTION / CLUTTER)
    return means, joint, log + (len(values) - len(hits)) * np.log(1 - DETECTION)


def enumerated(chain, lists):
    return mixed([weighed(chain, values) for values in product(*([None, *z] for z in lists))])
