import numpy as np
import pytest
from motion_scene import ONE, run, slopes, started, walk
from scipy.integrate import quad

from benchmarks.models.environment_scenes import occlusion
from tracking_core.geometry.areas import Area
from tracking_core.motion.bounded import Bounded, Walls, turn_rates
from tracking_core.motion.model import ConstantVelocity

ELL = np.array([[0, 0], [20, 0], [20, 6], [9, 6], [9, 14], [0, 14.0]])
WALLS = Walls(Area(ELL), 0.2)


@pytest.mark.parametrize(
    "place", [(3.0, 2.0), (4.0, 6.0), (19.9, 5.0)]
)  # One is in line with a side.
def test_nearness_is_the_integral_along_each_side(place):
    for side, (a, b) in enumerate(zip(ELL, np.roll(ELL, -1, axis=0), strict=True)):
        integral = quad(
            lambda s, a=a, b=b: 1.0 / (np.square(a + s * (b - a) - place).sum() + 0.04), 0, 1
        )
        found = WALLS.nearness(np.array([place]))[0][0, side]
        assert found == pytest.approx(integral[0] * np.linalg.norm(b - a))


@pytest.mark.parametrize("state", [(3, 2, 1, -0.4), (4, 6, -1, 2), (18, 5, 0.5, 0.3)])
def test_the_turn_rates_derivative_matches_differences_however_the_corners_run(state):
    state = np.array(state, float)
    rates, derivative = turn_rates(state[None], WALLS, 0.04, 0.3)
    expected = slopes(lambda at: turn_rates(at[None], WALLS, 0.04, 0.3)[0], state)
    np.testing.assert_allclose(derivative, expected, atol=1e-7)
    assert turn_rates(state[None], Walls(Area(ELL[::-1]), 0.2), 0.04, 0.3)[0] == pytest.approx(
        rates
    )


def test_without_steering_it_is_constant_velocity():
    far = Walls(Area(1e3 * (ELL - 3.0)), 0.2)
    found = (
        run(started(model), *walk(9))
        for model in (Bounded(1.0, far, 0.0, 0.0), ConstantVelocity(1.0))
    )
    for ours, plain in zip(*found, strict=True):
        np.testing.assert_allclose(ours, plain, atol=1e-9)


def test_unwatched_targets_stay_inside_and_keep_their_speed_and_those_outside_go_straight():
    rng, model = np.random.default_rng(0), Bounded(0.0, WALLS, 0.04, 0.3)
    courses = 2.0 * np.exp(2j * np.pi * rng.random(40))
    states = np.column_stack([rng.uniform(2, 5, (40, 2)), courses.real, courses.imag])
    model.start(np.vstack([states, (-5.0, 3.0, 0.0, 1.0)]), np.tile(1e-4 * np.eye(4), (41, 1, 1)))
    for _ in range(60):
        model.predict(0.5, ONE.repeat(41))
        assert WALLS.area.signed_distance(model.moments()[0][:40, :2]).min() > -1e-9
    assert np.median(np.hypot(*model.moments()[0][:40, 2:].T)) == pytest.approx(2.0, abs=0.02)
    assert model.moments()[0][40] == pytest.approx([-5.0, 33.0, 0.0, 1.0])


def test_it_keeps_a_swimmer_through_a_hundred_hidden_frames_where_cv_loses_it():
    kept, error = occlusion({"motion.model": "bounded"}, 101)
    lost, astray = occlusion({}, 101)
    assert (kept, lost) == (True, False)
    assert error < 0.5 * astray
