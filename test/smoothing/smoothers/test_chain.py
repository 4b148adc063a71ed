import numpy as np
import pytest
from numpy.testing import assert_allclose
from smoothing_cases import blocks, coast, conditioned, measured, walk

from tracking_core.motion.constant_velocity import transition
from tracking_core.smoothing.smoothers.chain import Measured, smoothed, steady_chain
from tracking_core.smoothing.smoothers.trajectory import SmoothedPath

STEPS = [1.0, 0.3, 2.0, 0.0, 0.7, 1.0]
VALUES = [0.8, None, 3.9, 3.1, None, 5.0]
SEEN = [(k, z, 1.0) for k, z in enumerate(VALUES) if z is not None]


def history():
    return SmoothedPath(*smoothed(coast(STEPS), measured(VALUES))[:3])


def assert_is(found, chain, observations):
    means, joint, _ = conditioned(chain, observations)
    size = means.shape[1]
    assert_allclose(np.reshape(found.means, means.shape), means, atol=1e-9)
    assert_allclose(np.reshape(found.covariances, (-1, size, size)), blocks(joint, size), atol=1e-9)
    assert_allclose(np.reshape(found.crosses, (-1, size, size)), blocks(joint, size, 1), atol=1e-9)


def test_the_worked_random_walk():
    result = smoothed(walk(3), measured([1, 2, 3]))
    assert_allclose(result.means.ravel(), [1.142857, 1.857143, 2.428571], atol=1e-6)
    assert_allclose(result.covariances.ravel(), [0.476190, 0.476190, 0.619048], atol=1e-6)
    assert result.log_likelihood == pytest.approx(-5.207648)


def test_uneven_steps_and_misses_agree_with_the_joint_gaussian():
    result = smoothed(coast(STEPS), measured(VALUES))
    assert_is(result, coast(STEPS), SEEN)
    assert result.log_likelihood == pytest.approx(conditioned(coast(STEPS), SEEN)[2])


def test_the_plane_with_slanted_noise():
    rng, stamps = np.random.default_rng(0), np.array([3.0, 3.5, 5.0, 5.1])
    chain = steady_chain(stamps, np.array([1.0, 2.0]), np.full(4, 9.0), np.full((4, 2), 0.25))
    assert_allclose([chain.transitions[2], chain.process_noises[2]], transition(1.5, 0.5))
    values, roots = rng.normal(size=(4, 2)), rng.normal(size=(4, 2, 2))
    noise = roots @ roots.swapaxes(1, 2)
    result = smoothed(chain, Measured(np.ones(4, bool), values, noise))
    assert_is(result, chain, list(zip(range(4), values, noise, strict=True)))


@pytest.mark.parametrize("step", range(len(STEPS)))
def test_one_pass_adds_a_measurement_and_takes_it_back(step):
    path, value, noise = history(), np.array([2.0]), np.array([[0.3]])
    path.update(step, value, noise)
    assert_is(path, coast(STEPS), [*SEEN, (step, 2.0, 0.3)])
    path.update(step, value, noise, remove=True)
    assert_is(path, coast(STEPS), SEEN)
