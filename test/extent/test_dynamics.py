import numpy as np
import pytest
from motion_scene import slopes
from sklearn.gaussian_process.kernels import Matern

from tracking_core.extent.dynamics import ChangingOutline, matern
from tracking_core.extent.outline import ANGLES, basis
from tracking_core.geometry.gaussians import discretised


def shape_of(model, seed=0):
    shape = np.random.default_rng(seed).normal(0.0, 0.2, model.size)
    shape[0] = 2.0
    return shape


@pytest.mark.parametrize("dt", [1e-3, 0.5, 7.0])
def test_the_three_states_have_the_matern_kernel_and_keep_their_variance(dt):
    drift, density, steady = matern(2.0)
    motion, spread = discretised(drift, density, dt)
    assert (motion @ steady)[0, 0] == pytest.approx(Matern(2.0, nu=2.5)([[0.0]], [[dt]])[0, 0])
    np.testing.assert_allclose(motion @ steady @ motion.T + spread, steady, atol=1e-10)
    assert np.linalg.eigvalsh(spread).min() > 0.0


@pytest.mark.parametrize(
    ("rates", "turning"), [(True, None), (False, (0.3, 4.0)), (True, (0.3, 4.0))]
)
def test_the_steps_derivative_matches_differences(rates, turning):
    model = ChangingOutline(3, 2.0, 0.5, False, rates, turning)
    _, motion, spread = model.step(shape_of(model)[None], 0.4)
    expected = slopes(lambda shape: model.step(shape[None], 0.4)[0][0], shape_of(model))
    np.testing.assert_allclose(motion[0], expected, atol=1e-7)
    assert np.linalg.eigvalsh(spread[0]).min() > -1e-12


def test_a_rigid_outline_turns_with_its_heading():
    model = ChangingOutline(4, 1e12, 0.5, False, False, (0.3, 1e12))
    shape = shape_of(model)
    shape[-2:] = 0.1, 0.5
    moved = model.step(shape[None], 1.4)[0]
    np.testing.assert_allclose(model.radii(moved)[0], basis(ANGLES - 0.7, 4) @ shape[:9])
    assert model.headings(moved, 0.01 * np.eye(model.size)[None])[0] == pytest.approx([0.8, 0.1])


def test_an_unwatched_outline_rounds_off_and_does_not_shrink():
    model = ChangingOutline(4, 2.0, 0.5, False, True, None)
    shape = shape_of(model)
    shape[model.terms :] = 0.0
    assert model.radii(model.step(shape[None], 100.0)[0]) == pytest.approx(2.0)
