from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tracking_core.geometry.camera_lens import Lens
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import VehicleState
from tracking_core.planning.flight import LEG_STEPS, FlightPlanner, Target
from tracking_core.planning.platform import fly
from tracking_core.planning.rig import Rig
from tracking_core.planning.settings import GimbalSettings, PlannerSettings, VehicleSettings

LENS = Lens(320, 240, (907.0, 907.0), (159.5, 119.5))
SIGMA = 0.004
PLANNER = FlightPlanner(PlannerSettings(), VehicleSettings(speed=10.0))
TARGET = Target(np.zeros(2), np.zeros(2), 25.0 * np.eye(2))


def flying(x, y, yaw, mount=None, max_rate=1.5):
    """A vehicle at 50 m, and its camera facing the origin."""
    base = pose_matrix(x, y, 50.0, yaw) @ (np.eye(4) if mount is None else mount)
    rig = Rig(GimbalSettings(endless_pan=True, max_rate=max_rate), LENS, base, 0.0, 0.0, 0.2)
    pan, tilt = rig.facing(rig.offsets(np.zeros(3)))
    vehicle = VehicleState(0.0, "odom", np.array([x, y, 50.0]), yaw, np.zeros(3))
    return vehicle, replace(rig, pan=float(pan), tilt=float(tilt))


def test_roll_outs_use_the_view_that_the_tracker_uses():
    rng = np.random.default_rng(0)
    _, rig = flying(-90.0, 40.0, 0.7, mount=pose_matrix(0.2, 0, -0.1, 0.3, 0.2, -0.1))
    ground = rng.uniform(-60, 60, (500, 2))
    offsets = rig.offsets(np.column_stack([ground, np.zeros(500)]))
    expected = rig.view().detection_probability(ground)
    assert 50 < np.count_nonzero(expected) < 450
    assert rig.detection_probability(offsets, rig.pan, rig.tilt) == pytest.approx(expected)


def test_the_cost_matches_the_cameras_own_covariances_summed_pose_by_pose():
    mount = pose_matrix(0.0, 0.0, 0.0, 1.0, 0.1)
    vehicle, rig = flying(-120.0, -60.0, 0.2, mount)
    target, rates = replace(TARGET, velocity=np.array([1.0, -0.5])), np.linspace(0.4, -0.2, 12)
    information = np.linalg.inv(target.covariance)
    for step, pose in enumerate(fly(vehicle.position, vehicle.yaw, 10.0, rates, 0.5), 1):
        ground = (0.5 * step * target.velocity)[None]
        moved = replace(rig, base=pose_matrix(*pose) @ mount)
        pan, tilt = moved.facing(moved.offsets(np.append(ground, 0.0)))
        view = replace(moved, pan=pan, tilt=tilt).view()
        noise = view.camera.ground_covariance(ground, 0.0, SIGMA)[0]
        information += 5 * view.detection_probability(ground)[0] * np.linalg.inv(noise)
    cost = PLANNER.costs(rates[None], vehicle, rig, target, SIGMA)[0]
    assert cost == pytest.approx(np.trace(np.linalg.inv(information)))


@pytest.mark.parametrize("start", [(-100, -100, 0.0), (-60, 0, 0.0), (20, 5, 1.0), (40, 0, 0.1)])
def test_the_plan_is_nearly_the_best_of_a_dense_grid(start):
    vehicle, rig = flying(*start)
    grid = np.repeat(list(product(np.linspace(-0.5, 0.5, 17), repeat=3)), LEG_STEPS, axis=1)
    rate, path = PLANNER.plan(vehicle, rig, TARGET, SIGMA)
    rates = np.diff(path[:, 3], prepend=vehicle.yaw) / PLANNER.step
    assert rates[0] == pytest.approx(rate)
    best = PLANNER.costs(grid, vehicle, rig, TARGET, SIGMA).min()
    assert PLANNER.costs(rates[None], vehicle, rig, TARGET, SIGMA)[0] < 1.05 * best


@pytest.mark.parametrize("distance", [100.0, 2000.0])
@pytest.mark.parametrize("side", [1.0, -1.0])
def test_it_turns_towards_the_target_even_out_of_the_cameras_range(distance, side):
    assert side * PLANNER.plan(*flying(0.0, -side * distance, 0.0), TARGET, SIGMA)[0] > 0.0


def test_a_pass_overhead_is_worth_less_to_a_slow_gimbal():
    slow, fast = (
        PLANNER.costs(np.zeros((1, 12)), *flying(-15, 0.5, 0.0, max_rate=rate), TARGET, SIGMA)[0]
        for rate in (0.5, 50.0)
    )
    assert slow > 1.5 * fast
