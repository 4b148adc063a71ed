"""The Kalman filter and the smoother of Rauch, Tung and Striebel (1965), over one whole path.

    predict  m- = F m,  P- = F P F' + Q
    update   S = H P- H' + R,  K = P- H' inverse(S),  m = m- + K (z - H m-)
    smooth   G = P F' inverse(P-),  ms = m + G (ms' - m-),  Ps = P + G (Ps' - P-) G'

ms' and Ps' are the smoothed next step. z and R are a Measured's `values` and `noise`, and H takes
the first d of a state's D entries.
"""

from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Bools, Floats, fresh, kernel, lean_kernel

TINY = 1e-300


class Chain(NamedTuple):
    """Linear Gaussian dynamics over K steps. The prior holds one step before the first."""

    mean: Floats
    covariance: Floats
    transitions: Floats
    """(K, D, D): F, into each step."""
    process_noises: Floats
    """(K, D, D): Q."""


class Measured(NamedTuple):
    """At most one measurement in each of K steps."""

    seen: Bools
    values: Floats
    """(K, d)."""
    noise: Floats
    """(K, d, d)."""


class Filtered(NamedTuple):
    """Each step in the light of itself and those before."""

    means: Floats
    covariances: Floats
    logs: Floats
    """(K,): log density of each measurement, given the earlier ones. 0 if there is none."""


class Smoothed(NamedTuple):
    """Each step in the light of all."""

    means: Floats
    covariances: Floats
    crosses: Floats
    """(K - 1, D, D): the covariance of each state with the next."""
    log_likelihood: float


def steady_chain(stamps: Floats, start: Floats, variances: Floats, densities: Floats) -> Chain:
    """Constant velocity in (x, y, vx, vy), at rest at `start` (2,) with these `variances` (4,).

    `densities` (K, 2) is the variance that each velocity gains per second, up to each stamp.
    """
    steps = np.diff(stamps, prepend=stamps[0])[:, None]
    transitions, process_noises = np.zeros((2, len(stamps), 4, 4))
    places, speeds = np.array([0, 1]), np.array([2, 3])
    transitions[:, places, places] = transitions[:, speeds, speeds] = 1.0
    transitions[:, places, speeds] = steps
    process_noises[:, places, places] = densities * steps**3 / 3.0
    process_noises[:, places, speeds] = densities * steps**2 / 2.0
    process_noises[:, speeds, places] = process_noises[:, places, speeds]
    process_noises[:, speeds, speeds] = densities * steps
    return Chain(
        np.concatenate([start, [0.0, 0.0]]), np.diag(variances), transitions, process_noises
    )


def filtered(chain: Chain, measured: Measured) -> Filtered:
    """The Kalman filter."""
    mean, covariance, transitions, noises = (np.ascontiguousarray(each, float) for each in chain)
    seen, values, noise = np.array(measured.seen), fresh(measured.values), fresh(measured.noise)
    return Filtered(*_forward(mean, covariance, transitions, noises, seen, values, noise))


def smoothed(chain: Chain, measured: Measured) -> Smoothed:
    """The filter, and the pass back."""
    means, covariances, logs = filtered(chain, measured)
    transitions, process_noises = (np.ascontiguousarray(each, float) for each in chain[2:])
    crosses = _backward(means, covariances, transitions, process_noises)
    return Smoothed(means, covariances, crosses, float(logs.sum()))


@lean_kernel
def solve(matrix: Floats, columns: Floats) -> float:
    """Replace `columns` (D, C) by the inverse of `matrix` (D, D) times them, and spoil `matrix`.

    It must be positive semidefinite. Returns its log determinant.
    """
    size, width = columns.shape
    log = 0.0
    for i in range(size):
        if not matrix[i, i] > TINY:  # This entry is certain, so nothing is learned of it.
            matrix[i, i] = np.inf
            continue
        log += np.log(matrix[i, i])
        for j in range(i + 1, size):
            factor = matrix[j, i] / matrix[i, i]
            for k in range(i + 1, size):
                matrix[j, k] -= factor * matrix[i, k]
            for c in range(width):
                columns[j, c] -= factor * columns[i, c]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            for c in range(width):
                columns[i, c] -= matrix[i, j] * columns[j, c]
        for c in range(width):
            columns[i, c] /= matrix[i, i]
    return log


@lean_kernel
def sandwich(
    transition: Floats, covariance: Floats, added: Floats, half: Floats, out: Floats
) -> None:
    """`half` becomes F P, and `out` F P F' + `added`. `out` may be P or `added` itself."""
    size, inner = transition.shape
    for i in range(size):
        for j in range(inner):
            half[i, j] = 0.0
        for k in range(inner):
            if transition[i, k] != 0.0:
                for j in range(inner):
                    half[i, j] += transition[i, k] * covariance[k, j]
    for i in range(size):
        for j in range(i + 1):
            total = added[i, j]
            for k in range(inner):
                total += half[i, k] * transition[j, k]
            out[i, j] = out[j, i] = total


@kernel
def _forward(
    mean: Floats,
    covariance: Floats,
    transitions: Floats,
    process_noises: Floats,
    seen: Bools,
    values: Floats,
    noise: Floats,
) -> tuple[Floats, Floats, Floats]:
    count, size, width = len(seen), len(mean), values.shape[1]
    means, covariances, logs = np.zeros((count, size)), np.empty(transitions.shape), np.zeros(count)
    half, kept, added = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    total, solved = np.empty((width, width)), np.empty((width, size + 1))
    gains, innovations, nothing = np.empty((size, width)), np.empty(width), np.zeros((size, size))
    for k in range(count):
        for i in range(size):
            for j in range(size):
                means[k, i] += transitions[k, i, j] * mean[j]
        sandwich(transitions[k], covariance, process_noises[k], half, covariances[k])
        mean, covariance = means[k], covariances[k]
        if not seen[k]:
            continue
        for i in range(width):
            solved[i, size] = innovations[i] = values[k, i] - mean[i]
            for j in range(size):
                solved[i, j] = covariance[i, j]
            for j in range(width):
                total[i, j] = covariance[i, j] + noise[k, i, j]
        logs[k] = -0.5 * (solve(total, solved) + width * np.log(2.0 * np.pi))
        for i in range(size):
            for j in range(size):
                kept[i, j] = (i == j) - (solved[j, i] if j < width else 0.0)
        for j in range(width):
            logs[k] -= 0.5 * innovations[j] * solved[j, size]
            for i in range(size):
                gains[i, j] = solved[j, i]
                mean[i] += gains[i, j] * innovations[j]
        sandwich(gains, noise[k], nothing, half, added)  # Joseph's form, for a very vague prior.
        sandwich(kept, covariance, added, half, covariance)
    return means, covariances, logs


@kernel
def step_back(
    mean: Floats,
    covariance: Floats,
    moved: Floats,
    transition: Floats,
    process_noise: Floats,
    later_mean: Floats,
    later_covariance: Floats,
    work: Floats,
) -> None:
    """Smooth a filtered state in place, given its prediction `moved` and the smoothed next one.

    `work` (4, D, D) is scratch. Its first matrix is left holding the gain.
    """
    size = len(mean)
    gain, half, predicted, change = work[0], work[1], work[2], work[3]
    sandwich(transition, covariance, process_noise, half, predicted)
    for i in range(size):
        for j in range(size):
            change[i, j] = later_covariance[i, j] - predicted[i, j]
        predicted[i, i] *= 1.0 + 1e-13
    solve(predicted, half)
    for i in range(size):
        for j in range(size):
            gain[i, j] = half[j, i]
            mean[i] += half[j, i] * (later_mean[j] - moved[j])
    sandwich(gain, change, covariance, half, covariance)


@kernel
def _backward(
    means: Floats, covariances: Floats, transitions: Floats, process_noises: Floats
) -> Floats:
    count, size = means.shape
    crosses, work = np.zeros((max(count - 1, 0), size, size)), np.empty((4, size, size))
    moved = np.empty(size)
    for k in range(count - 2, -1, -1):
        transition, later = transitions[k + 1], covariances[k + 1]
        for i in range(size):
            moved[i] = 0.0
            for j in range(size):
                moved[i] += transition[i, j] * means[k, j]
        step_back(
            means[k],
            covariances[k],
            moved,
            transition,
            process_noises[k + 1],
            means[k + 1],
            later,
            work,
        )
        for i in range(size):
            for m in range(size):
                for j in range(size):
                    crosses[k, i, j] += work[0, i, m] * later[m, j]
    return crosses
