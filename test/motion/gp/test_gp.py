import numpy as np
import pytest
from motion_scene import ONE, fix, run, started, walk
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern, RationalQuadratic

from tracking_core.motion.gp import regression as gp_regression
from tracking_core.motion.gp.derivative import RecursiveDerivativeGp
from tracking_core.motion.gp.recursive import RecursiveGp, extended
from tracking_core.motion.gp.window import WindowedGp
from tracking_core.motion.settings import GpSettings

KERNELS = {
    "se": RBF,
    "rq": lambda length: RationalQuadratic(length, 2.0),
    "matern32": lambda length: Matern(length, nu=1.5),
    "matern52": lambda length: Matern(length, nu=2.5),
}
STEPS, PLACES = walk(10)
TIMES, PRECISIONS = STEPS.cumsum() - STEPS.sum(), np.linspace(0.5, 2.0, 10)
MODELS = pytest.mark.parametrize(
    ("kind", "learning"),
    [
        (WindowedGp, "fit"),
        (RecursiveGp, "online"),
        (RecursiveGp, "fit"),
        (RecursiveDerivativeGp, "online"),
    ],
)


def peer(kernel, variance, length, places=PLACES):
    prior = variance * KERNELS[kernel](length)
    return GaussianProcessRegressor(prior, alpha=1.0 / PRECISIONS, optimizer=None).fit(
        TIMES[:, None], places
    )


@pytest.mark.parametrize("kernel", KERNELS)
def test_value_and_slope_with_their_covariance_are_those_of_scikit_learn(kernel):
    weights, errors = gp_regression.regress(
        kernel, TIMES, PRECISIONS, np.array([50.0, 3.0]), np.array(0.6)
    )
    h = 1e-3
    means, spread = peer(kernel, 50.0, 3.0).predict(
        0.6 + np.array([[-h], [0], [h]]), return_cov=True
    )
    stencil = np.array([[0.0, 1.0, 0.0], [-0.5 / h, 0.0, 0.5 / h]])
    np.testing.assert_allclose(weights @ PLACES, stencil @ means, rtol=1e-5)
    np.testing.assert_allclose(errors, stencil @ spread[..., 0] @ stencil.T, rtol=3e-3)


@pytest.mark.parametrize("kernel", ["se", "matern32"])
def test_the_fit_beats_its_neighbours_by_scikit_learns_likelihood_and_ignores_absent_samples(
    kernel,
):
    offsets = PLACES - PLACES.mean(axis=0)
    padded = (
        np.pad(each, [(2, 0)] + [(0, 0)] * (each.ndim - 1))[None]
        for each in (TIMES, offsets, PRECISIONS)
    )
    ((variance, length),) = gp_regression.fit(kernel, *padded)
    steps = [each[1] / each[0] for each in (gp_regression.SIGNALS, gp_regression.LENGTHS)]

    def worth(i, j):
        fitted = peer(kernel, variance * steps[0] ** i, length * steps[1] ** j, offsets)
        return fitted.log_marginal_likelihood_value_ + gp_regression.SMOOTHNESS * j * np.log(
            steps[1]
        )

    assert all(worth(0, 0) >= worth(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1))


def test_sigma_points_give_the_moments_that_sampling_the_hyperparameters_does():
    rng, size = np.random.default_rng(0), 22
    mean, factor = (
        np.append(PLACES.ravel(), np.log([50.0, 3.0])),
        0.03 * rng.normal(size=(size, size)),
    )
    window = TIMES[None], PRECISIONS[None], np.zeros((1, 1, 2))
    found, spread = extended("se", window, mean[None], (factor @ factor.T)[None], np.array([0.8]))
    draws = mean + rng.normal(size=(20000, size)) @ factor.T
    weights, errors = gp_regression.regress(
        "se", TIMES, PRECISIONS, np.exp(draws[:, -2:]), np.array(0.8)
    )
    states = (weights @ draws[:, :-2].reshape(-1, 10, 2)).reshape(-1, 4)
    expected = np.cov(np.hstack([states, draws]).T)
    expected[:4, :4] += np.kron(errors.mean(axis=0), np.eye(2))
    np.testing.assert_allclose(found[0, :4], states.mean(axis=0), atol=0.05)
    np.testing.assert_allclose(spread[0, :4], expected[:4], atol=0.02, rtol=0.1)


@MODELS
def test_the_track_depends_on_neither_the_origin_nor_how_the_axes_are_turned(kind, learning):
    (steps, places), turn, shift = (
        walk(25),
        np.array([[0.6, -0.8], [0.8, 0.6]]),
        np.array([5e5, 6e6]),
    )
    settings = GpSettings(learning=learning)
    plain = run(started(kind(1.0, settings), (0, 0, 0, 0)), steps, places)[0]
    moved = run(started(kind(1.0, settings), (*shift, 0, 0)), steps, places @ turn.T + shift)[0]
    np.testing.assert_allclose(
        moved, np.kron(np.eye(2), turn) @ plain + [*shift, 0, 0], atol=1e-3, rtol=0
    )
    t = steps.sum()
    assert plain[:2] == pytest.approx([3.0 * t, 9.0 * np.sin(t / 3.0)], abs=2.5)


@MODELS
def test_fast_frames_share_samples_and_a_long_gap_is_crossed_straight(kind, learning):
    rng, model = np.random.default_rng(0), started(kind(0.6, GpSettings(learning=learning)))
    for t in np.arange(1, 241) / 40.0:
        model.predict(0.025, ONE)
        model.update(fix(rng.normal((t, 0.5 * t), 0.02), 4e-4))
    known, states, _ = model.past(1.5)
    assert known.all()
    assert states[0] == pytest.approx([4.5, 2.25, 1.0, 0.5], abs=0.06)
    model.predict(10.0, ONE)
    assert model.moments()[0][0, :2] == pytest.approx([16.0, 8.0], abs=2.5)


@pytest.mark.parametrize("kind", [RecursiveGp, RecursiveDerivativeGp])
def test_the_recursive_filter_follows_a_target_that_sets_off_after_a_long_rest(kind):
    rng, model = np.random.default_rng(0), started(kind(0.1, GpSettings()))
    way = 20.0 * np.maximum(np.arange(-60, 12), 0)[:, None] * np.array([1.0, 0.0])
    state = run(model, np.ones(len(way)), way + rng.normal(size=way.shape))[0]
    assert state == pytest.approx([220.0, 0.0, 20.0, 0.0], abs=3.0)
