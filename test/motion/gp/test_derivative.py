import numpy as np
import pytest
from motion_scene import ONE, fix, run, started, walk
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern

from tracking_core.motion.gp.derivative import RecursiveDerivativeGp
from tracking_core.motion.gp.recursive import RecursiveGp
from tracking_core.motion.settings import GpSettings

WINDOW = 6
KERNELS = {"se": RBF, "matern52": lambda length: Matern(length, nu=2.5)}


def regression(kernel, scales, times, noises, at):
    """scikit-learn's weights of the samples about their mean, and its variance."""
    variance, length = scales
    shape, h = KERNELS[kernel](length), 1e-4 * length
    slope_variance = variance * 2.0 * (1.0 - shape([[0.0]], [[h]])[0, 0]) / h**2
    peer = GaussianProcessRegressor(slope_variance * shape, alpha=noises, optimizer=None)
    peer.fit(times[:, None], np.eye(len(times)) - 1.0 / len(times))
    weights, sigmas = peer.predict([[at]], return_std=True)
    return weights[0] + 1.0 / len(times), sigmas[0, 0] ** 2


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_recursion_equals_conditioning_the_whole_chain_on_all_differences(kernel):
    steps, places = walk(16)
    sigmas = np.linspace(1.5, 3.0, 16)
    settings = GpSettings(kernel=kernel, window=WINDOW)
    model = started(RecursiveDerivativeGp(1.0, settings))
    scales = []
    for dt, place, sigma in zip(steps, places, sigmas, strict=True):
        model.predict(dt, ONE)
        model.update(fix(place, sigma**2))
        scales.append(np.exp(model._own["path"][0, -2:]))
    size = WINDOW - 1
    assert model._own["begun"][0] == len(steps) - size  # It never had to begin again.

    # The track was started at the origin with a variance of 1.
    differences = np.diff(np.vstack([[0.0, 0.0], places]), axis=0) / steps[:, None]
    noises = (sigmas**2 + np.append(1.0, sigmas[:-1] ** 2)) / steps**2
    middles = steps.cumsum() - 0.5 * steps
    chain, driving = np.zeros((16, 16)), noises.copy()
    for k in range(size, 16):
        window = slice(k - size, k)
        chain[k, window], driving[k] = regression(
            kernel, scales[k], middles[window], noises[window], middles[k]
        )
    spread = np.linalg.inv(np.eye(16) - chain)
    mean, prior = spread[:, :size] @ differences[:size], spread * driving @ spread.T
    gain = prior[:, size:] @ np.linalg.inv(prior[size:, size:] + np.diag(noises[size:]))
    mean, posterior = mean + gain @ (differences - mean)[size:], prior - gain @ prior[size:]

    for ago in (0.0, 2.0):
        weights, variance = regression(
            kernel, scales[-1], middles[-size:], noises[-size:], steps.sum() - ago
        )
        (state,), (covariance,) = model.past(ago)[1:] if ago else model.moments()
        variance += weights @ posterior[-size:, -size:] @ weights
        np.testing.assert_allclose(state[2:], weights @ mean[-size:], rtol=1e-4)
        np.testing.assert_allclose(covariance[2:, 2:], variance * np.eye(2), rtol=1e-4, atol=1e-9)


def test_its_positions_are_those_of_the_recursive_gp_and_its_velocities_its_own():
    ours, theirs = (
        run(started(kind(1.0, GpSettings())), *walk(30))[0]
        for kind in (RecursiveDerivativeGp, RecursiveGp)
    )
    assert ours[:2] == pytest.approx(theirs[:2], abs=1e-9)
    assert np.abs(ours[2:] - theirs[2:]).max() > 0.01


def test_a_straight_path_gives_its_velocity_exactly_at_uneven_steps():
    steps, velocity = walk(30)[0], np.array([3.0, -1.0])
    model = started(RecursiveDerivativeGp(1.0, GpSettings()))
    assert run(model, steps, steps.cumsum()[:, None] * velocity)[0][2:] == pytest.approx(velocity)
