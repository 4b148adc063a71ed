import numpy as np
import pytest
from motion_scene import ONE, run, slopes, started, walk
from scipy.linalg import expm

from tracking_core.motion.acceleration import SingerModel
from tracking_core.motion.model import ConstantVelocity
from tracking_core.motion.turning import CoordinatedTurn, turn_matrices


def test_constant_acceleration_has_the_textbook_matrices():
    model, t = started(SingerModel(2.0, 1.0, fades=False), covariance=np.zeros((4, 4))), 0.7
    model.predict(t, ONE)
    jerk = 4.0 * np.array([[t**5 / 20, t**4 / 8], [t**4 / 8, t**3 / 3]])
    start = 2.0 * np.outer([t * t / 2, t], [t * t / 2, t])
    np.testing.assert_allclose(model.moments()[1][0], np.kron(jerk + start, np.eye(2)))


def test_singer_strays_as_constant_velocity_over_long_times():
    model = started(SingerModel(2.0, 0.5, fades=True), covariance=np.zeros((4, 4)))
    model.predict(1000.0, ONE)
    assert model.moments()[1][0, 2, 2] == pytest.approx(4.0 * (1000.0 - 0.5))


@pytest.mark.parametrize("rate", [0.0, 1e-5, 0.7, -2.0])
@pytest.mark.parametrize("drag", [0.0, 0.3])
def test_a_turn_is_the_exponential_of_its_drift(rate, drag):
    def exact(rates):
        drift = np.eye(4, k=2)
        drift[2:, 2:] = [[-drag, -rates[0]], [rates[0], -drag]]
        return expm(1.3 * drift)

    motion, slope = turn_matrices(np.array([rate]), 1.3, drag)
    np.testing.assert_allclose(motion[0], exact([rate]), atol=1e-9)
    np.testing.assert_allclose(slope[0], slopes(exact, np.array([rate]))[..., 0], atol=1e-7)


def test_the_turn_filter_is_constant_velocity_without_turns_and_follows_a_circle_with_them():
    for ours, plain in zip(
        *(run(started(m), *walk(9)) for m in (CoordinatedTurn(1, 1e-9, 5), ConstantVelocity(1))),
        strict=True,
    ):
        np.testing.assert_allclose(ours, plain, atol=1e-9)
    circle = (50.0 * np.exp(0.2j * np.arange(1, 41)))[:, None].view(float)
    model = started(CoordinatedTurn(0.1, 0.2, 1000.0), (50.0, 0.0, 0.0, 10.0))
    run(model, np.ones(35), circle[:35])
    model.predict(5.0, ONE)
    assert model.moments()[0][0, :2] == pytest.approx(circle[-1], abs=0.3)
