from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.transforms import gimbal_pose, pose_matrix
from tracking_core.inputs import VehicleState
from tracking_core.planning.common.information import bearing_information, bearing_sigma
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.explore.gaze import SOFT_EDGE, schedule
from tracking_core.planning.explore.gaze_descent import GazeDescent
from tracking_core.planning.explore.information_map import GroundPoints
from tracking_core.planning.explore.path_gain import path_gains
from tracking_core.planning.explore.sensor_model import ExpectedViews
from tracking_core.planning.settings import GimbalSettings

LENS = Lens(320, 240, (907.0, 907.0), (159.5, 119.5))
SIGMA, RATE = bearing_sigma(0.004, LENS), 5.0
MOUNT = pose_matrix(0.3, 0.0, -0.2, 0.2, 0.1, -0.05)
PATH = np.array([[2.0 * k, 0.0, 80.0, 0.05 * k] for k in range(4)])
CRITERIA = ["trace", "determinant"]


def optics_with(buildings=None, **gimbal):
    rig = Rig(
        GimbalSettings(**gimbal), LENS, pose_matrix(0, 0, 80) @ MOUNT, 0, -0.8, 1.0, buildings
    )
    return ExpectedViews(
        rig, VehicleState(0, "odom", np.array([0, 0, 80.0]), 0, np.zeros(3)), 0.004, RATE
    )


def ground_of(points, criterion="determinant", accuracy=1e-6):
    """Each point has been seen once, from somewhere."""
    rng, count = np.random.default_rng(1), len(points)
    earlier = bearing_information(rng.normal(0.0, 99.0, (count, 3)), 0.02, np.ones(count))
    weights = rng.uniform(0.5, 1.0, count)
    return GroundPoints(
        points, np.eye(3) / 100.0 + earlier, weights, np.ones(count), criterion, accuracy
    )


def scattered(criterion, middle=(65.0, 15.0), spread=25.0):
    return ground_of(np.random.default_rng(0).normal(middle, spread, (150, 2)), criterion)


def change(ground, added):
    """Of the cost, by numpy's inverse."""
    covariances = np.linalg.inv([ground.information, ground.information + added])
    traces, determinants = np.einsum("kgii->kg", covariances), np.linalg.det(covariances)
    before, after = (
        traces if ground.criterion == "trace" else np.log(determinants)
    ) @ ground.weights
    return after - before


def looks(optics, ground, path=PATH, time=0.2):
    return optics.viewpoints(path[None], np.array([time]), ground.points)


def test_the_rates_are_those_of_a_view_aimed_at_each_point():
    block = Buildings([[(30, -20), (50, -20), (50, 60), (30, 60)]], [60.0])
    optics, points = optics_with(block), np.random.default_rng(0).uniform(-1200, 1200, (60, 2))
    rig, expected = optics.rig, []
    for point in points:
        pan, tilt = rig.facing(rig.offsets(np.append(point, 0.0)))
        expected.extend(replace(rig, pan=pan, tilt=tilt).view().detection_probability(point[None]))
    assert 10 < np.count_nonzero(expected) < 55
    rates = optics.rates(rig.position[None], points)[0]
    assert rates * SIGMA**2 / RATE == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_cost_of_looks_and_its_gradient_match_numpy_and_finite_differences(criterion):
    optics, ground = optics_with(), scattered(criterion)
    angles, added = np.array([[0.0, -0.8], [0.1, -0.7], [-0.2, -0.75], [0.05, -0.9]]), 0.0
    for pose, look in zip(PATH, angles, strict=True):
        head = pose_matrix(*pose) @ MOUNT @ gimbal_pose(*look)
        offsets = np.insert(ground.points, 2, 0.0, axis=1) - head[:3, 3]
        local = offsets @ head[:3, :3]
        outwards = np.abs(local[:, 1:] / local[:, :1]) / optics.rig.half_field
        inside = np.clip((1.0 + SOFT_EDGE - outwards) / (2.0 * SOFT_EDGE), 0.0, 1.0)
        shares = (3.0 * inside**2 - 2.0 * inside**3).prod(axis=1)
        added = added + bearing_information(offsets, SIGMA, 0.9 * shares)
    descent = GazeDescent(ground, looks(optics, ground), optics.rig, angles)
    cost, gradient = descent.evaluate(angles)
    assert cost == pytest.approx(change(ground, added))
    for step in 1e-6 * np.eye(8).reshape(8, 4, 2):
        rise = descent.evaluate(angles + step)[0] - descent.evaluate(angles - step)[0]
        assert np.sum(gradient * step) == pytest.approx(rise / 2.0, rel=1e-4)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_two_looks_gain_nearly_as_much_as_the_best_of_a_grid(criterion):
    optics, ground = optics_with(), scattered(criterion)
    viewpoints = looks(optics, ground, PATH[:2])
    descent = GazeDescent(ground, viewpoints, optics.rig, schedule(ground, viewpoints, optics.rig))
    after = [descent.cost]
    for _ in range(4):
        descent.step()
        after.append(descent.cost)
    turns = np.reshape(list(product(np.linspace(-0.3, 0.3, 7), repeat=4)), (-1, 2, 2))
    best = min(descent.evaluate(a)[0] for a in np.cumsum(turns, axis=1) + np.array([0.0, -0.8]))
    assert (np.diff(after) <= 0.0).all()
    assert after[-1] < min(after[0], 0.9 * best) < 0.0


@pytest.mark.parametrize(("endless", "last"), [(True, -1.2), (False, -0.7)])
def test_looks_head_for_far_ground_within_the_slew_and_the_stops(endless, last):
    optics = optics_with(endless_pan=endless, pan_min=-0.7, pan_max=1.0, tilt_min=-0.85)
    ground = scattered("determinant", (0.0, -90.0), 45.0 - 42.0 * endless)
    viewpoints = looks(optics, ground)
    descent = GazeDescent(ground, viewpoints, optics.rig, schedule(ground, viewpoints, optics.rig))
    descent.step()
    assert np.abs(np.diff(descent.angles, axis=0, prepend=[[0.0, -0.8]])).max() <= 0.3 + 1e-9
    assert descent.angles[:, 1].min() >= -0.85
    assert last - 1e-9 <= descent.angles[:, 0].min() < last + 0.1


@pytest.mark.parametrize("criterion", CRITERIA)
def test_a_survey_of_one_point_gains_what_staring_at_it_would(criterion):
    optics, ground = optics_with(), ground_of(np.array([[40.0, 30.0]]), criterion)
    viewpoints = looks(optics, ground, PATH * [20, 1, 1, 1], 4.0)
    offsets = np.array([40.0, 30.0, 0.0]) - viewpoints.origins[0]
    added = np.cumsum(bearing_information(offsets, SIGMA, np.full(4, 0.9 * RATE * 4.0)), axis=0)
    gains = path_gains(ground, viewpoints, optics.rig, RATE, False)[0]
    assert np.cumsum(gains) == pytest.approx([-change(ground, each) for each in added])


def test_a_survey_shares_the_images_and_counts_only_ground_within_the_stops():
    ground = ground_of(np.array([[60.0, 20.0], [-60.0, -20.0]]))
    offsets = np.insert(ground.points, 2, 0.0, axis=1) - optics_with().rig.position
    for stop, yaws, shares in [(3.1, False, [0.5, 0.5]), (1, False, [1, 0]), (1, True, [0.5, 0.5])]:
        optics = optics_with(pan_min=-stop, pan_max=stop)
        gain = path_gains(ground, looks(optics, ground, PATH[:1], 4.0), optics.rig, RATE, yaws)[
            0, 0
        ]
        added = bearing_information(offsets, SIGMA, 0.9 * RATE * 4.0 * np.array(shares))
        assert gain == pytest.approx(-change(ground, added))
