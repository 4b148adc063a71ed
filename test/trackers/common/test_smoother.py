import numpy as np
import pytest
from scipy.linalg import block_diag

from tracking_core.datatypes import Tracks
from tracking_core.extent.dynamics import matern
from tracking_core.geometry.gaussians import discretised, updated
from tracking_core.trackers.common.smoother import FixedLagSmoother

DRIFT, DENSITY, STEADY = (np.kron(each, np.eye(2)) for each in matern(2.0))
LIVES = {3: range(0, 30), 5: range(4, 12), 8: range(10, 30)}


def step(means, dt):
    motion, spread = discretised(DRIFT, DENSITY, dt)
    return means @ motion.T, *(np.tile(each, (len(means), 1, 1)) for each in (motion, spread))


def regression(times, values, at):
    """Batch regression with the Matérn kernel: the mean (2,) and the variance at one time."""

    def kernel(a, b):
        reach = np.sqrt(5.0) / 2.0 * np.abs(np.subtract.outer(a, b))
        return (1.0 + reach + reach**2 / 3.0) * np.exp(-reach)

    gains = np.linalg.solve(
        kernel(times, times) + block_diag(*[0.1] * len(times)), kernel(times, at)
    )
    return gains @ values, 1.0 - gains @ kernel(times, at)


@pytest.mark.parametrize("lag", [0.0, 0.3, 1.7, 100.0])
def test_each_frame_comes_once_as_batch_regression_on_all_up_to_the_lag(lag):
    rng, smoother, states, stamps = np.random.default_rng(0), FixedLagSmoother(step), {}, []
    times, values = rng.uniform(0.05, 0.4, 30).cumsum(), rng.normal(size=(9, 30, 2))
    for k, t in enumerate(times):
        serials = np.array([serial for serial, life in LIVES.items() if k in life])
        motion, spread = discretised(DRIFT, DENSITY, t - times[max(k - 1, 0)])
        for serial in serials:
            mean, covariance = states.get(serial, (np.zeros(6), STEADY))
            predicted = motion @ mean, motion @ covariance @ motion.T + spread
            states[serial] = updated(*predicted, values[serial, k], 0.1 * np.eye(2))[:2]
        moments = (np.array([states[serial][part] for serial in serials]) for part in range(2))
        smoother.add(Tracks.empty(t), np.arange(len(serials)), serials, *moments)
        for tracks, means, covariances in smoother.due(lag if k < 29 else 0.0):
            stamps.append(tracks.stamp)
            assert t - tracks.stamp >= lag or k == 29
            alive = [serial for serial, life in LIVES.items() if len(stamps) - 1 in life]
            for serial, mean, covariance in zip(alive, means, covariances, strict=True):
                known = [j for j in LIVES[serial] if j <= k]
                expected, variance = regression(times[known], values[serial, known], tracks.stamp)
                np.testing.assert_allclose(
                    [*mean[:2], covariance[0, 0]], [*expected, variance], atol=1e-6
                )
    assert stamps == times.tolist()
