import json

import numpy as np
import pytest
from motion_scene import slopes

from benchmarks.models.environment_scenes import current, drifters
from tracking_core.errors import InputError, OutputError
from tracking_core.motion.constant_velocity import transition
from tracking_core.motion.field.flow_field import FlowField
from tracking_core.motion.field.flow_motion import FlowMotion
from tracking_core.motion.field.storage import load_field, save_field
from tracking_core.motion.model import Fixes

PLACES = np.random.default_rng(0).uniform(-10.0, 10.0, (12, 2))


def all_of(places, variance, trusted=None):
    noise = np.tile(variance * np.eye(2), (len(places), 1, 1))
    return Fixes(np.arange(len(places)), places, noise, None, trusted)


def taught(kind="velocity"):
    """A field that has been told its values at PLACES, one at a time as it grew."""
    field = FlowField(kind, 10.0, 2.0, 500)
    for place in PLACES[:, None]:
        field.cover(place)
        rows = np.kron(field.basis_functions(place)[0], np.eye(2))
        field.learn(rows, np.sin(place[0] / 8.0) - rows @ field.weights, 0.1 * np.eye(2))
    return field


def test_with_known_places_it_is_gaussian_process_regression():
    def kernel(a, b):
        return 4.0 * np.exp(-0.5 * np.square(a[:, None] - b).sum(axis=2) / 100.0)

    asked = np.random.default_rng(1).uniform(-10.0, 10.0, (20, 2))
    gains = kernel(asked, PLACES) @ np.linalg.inv(kernel(PLACES, PLACES) + 0.1 * np.eye(12))
    vectors, variances = taught().at(asked)
    np.testing.assert_allclose(vectors, gains @ np.sin(PLACES / 8.0), atol=0.1)
    np.testing.assert_allclose(
        variances, 4.0 - (gains * kernel(asked, PLACES)).sum(axis=1), atol=0.15
    )


def test_it_is_one_dense_extended_kalman_filter_of_all_targets_and_the_field():
    field, rng, dt = taught("acceleration"), np.random.default_rng(2), 0.1
    field.cover(np.array([[x, y] for x in (-10.0, 0, 10) for y in (-10.0, 0, 10)]))
    model, states = FlowMotion(field, 0.5, 1.0, 0.0, 1e12), rng.normal(size=(3, 4))
    model.start(states, np.tile(np.eye(4), (3, 1, 1)))
    mean, spread = np.append(states, field.weights), np.eye(12 + field.weights.size)
    spread[12:, 12:], (motion, noise) = field.covariance, transition(dt, 0.5)
    seen = np.eye(len(mean))[[0, 1, 4, 5, 8, 9]]
    for _ in range(5):
        ahead = 0.5 * dt * mean[:12].reshape(3, 4)[:, 2:]

        def step(state, ahead=ahead):
            own = state[:12].reshape(3, 4)
            push = field.basis_functions(own[:, :2] + ahead)[0] @ state[12:].reshape(-1, 2)
            return np.append(
                own @ motion.T + np.hstack([dt * dt / 2 * push, dt * push]), state[12:]
            )

        jacobian, mean = slopes(step, mean), step(mean)
        spread = jacobian @ spread @ jacobian.T
        spread[:12, :12] += np.kron(np.eye(3), noise)
        places = seen @ mean + rng.normal(0.0, 0.3, 6)
        gain = spread @ seen.T @ np.linalg.inv(seen @ spread @ seen.T + 0.1 * np.eye(6))
        mean, spread = mean + gain @ (places - seen @ mean), spread - gain @ seen @ spread
        model.predict(dt, np.ones(3))
        model.update(all_of(places.reshape(3, 2), 0.1))
    means, covariances = model.moments()
    np.testing.assert_allclose(np.append(means, field.weights), mean, atol=1e-6)
    np.testing.assert_allclose(covariances[1], spread[4:8, 4:8], atol=1e-6)
    np.testing.assert_allclose(field.covariance, spread[12:, 12:], atol=1e-6)


@pytest.mark.parametrize("trusted", [True, False])
def test_drifters_teach_their_current_if_they_are_trusted(trusted):
    rng, field = np.random.default_rng(0), FlowField("velocity", 50.0, 4.0, 500)
    truth, model = drifters(40, 30, 0.5, rng), FlowMotion(field, 0.0, 0.0, 0.5, 1e9)
    model.start(np.pad(truth[0], ((0, 0), (0, 2))), np.tile(np.eye(4), (40, 1, 1)))
    for places in truth[1:]:
        model.predict(1.0, np.ones(40))
        model.update(all_of(rng.normal(places, 1.0), 1.0, np.full(40, trusted)))
    assert np.abs(model.moments()[0][:, :2] - truth[-1]).mean() < 2.5
    errors = field.at(truth[20])[0] - current(truth[20])
    assert np.abs(errors).mean() < 0.3 if trusted else not field.weights.any()


def test_a_full_field_adds_no_node_and_knows_nothing_beyond_and_fading_restores_the_prior():
    field = taught()
    field.room, count, far = len(field.nodes), len(field.nodes), np.array([[500.0, 0.0]])
    field.cover(far)
    assert len(field.nodes) == count
    assert field.at(far)[1] == pytest.approx(4.0, rel=0.05)
    field.fade(0.0)
    assert field.at(PLACES)[1] == pytest.approx(4.0, rel=0.05)
    assert not len(field.shown().points)


def test_a_saved_field_comes_back_whole_and_replaces_no_other_file(tmp_path):
    field, path = taught(), tmp_path / "my field.npz"
    for _ in range(2):
        save_field(path, field)
    for ours, theirs in zip(load_field(path).at(PLACES), field.at(PLACES), strict=True):
        np.testing.assert_array_equal(ours, theirs)
    path.write_text("notes")
    with pytest.raises(OutputError, match="is no saved field"):
        save_field(path, field)
    assert path.read_text() == "notes"


HEADER = {
    "format": "keepsight field",
    "format_version": 1,
    "kind": "velocity",
    "length": 2,
    "sigma": 1,
}
ARRAYS = {
    "nodes": np.array([[1, 0]]),
    "weights": np.array([3.0, 4.0]),
    "covariance": 0.1 * np.eye(2),
}


def test_version_1_opens(tmp_path):
    np.savez(tmp_path / "field.npz", header=json.dumps(HEADER), **ARRAYS)
    vectors = load_field(tmp_path / "field.npz").at(np.array([[2.0, 0.0]]))[0]
    assert vectors[0] == pytest.approx(np.sqrt(2.0 / np.pi) * np.array([3.0, 4.0]))


@pytest.mark.parametrize(
    ("header", "arrays", "advice"),
    [
        ({"format_version": 2}, {}, "later release"),
        ({"format": "keepsight background"}, {}, "no saved field"),
        ({"length": 0}, {}, "damaged"),
        ({}, {"weights": np.array([np.nan, 0.0])}, "damaged"),
        ({}, {"covariance": -np.eye(2)}, "damaged"),
        ({}, {"nodes": np.array([None])}, "damaged"),
    ],
)
def test_a_wrong_file_is_refused_with_advice(tmp_path, header, arrays, advice):
    np.savez(tmp_path / "field.npz", header=json.dumps(HEADER | header), **(ARRAYS | arrays))
    with pytest.raises(InputError, match=advice):
        load_field(tmp_path / "field.npz")
