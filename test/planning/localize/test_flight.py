from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import VehicleState
from tracking_core.planning.common.platform import aim_angles, reachable_pan, slew
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.localize.belief import Belief, StateSamples
from tracking_core.planning.localize.entropy import entropy_changes, final_entropies
from tracking_core.planning.localize.entropy_planner import PERTURBATION, EntropyPlanner
from tracking_core.planning.localize.flight import USABLE_FIELD, FlightPlanner, FlightProblem
from tracking_core.planning.settings import GimbalSettings, PlannerSettings, VehicleSettings
from tracking_core.planning.strategy import Budget, Target

LENS = Lens(320, 240, (907.0, 907.0), (159.5, 119.5))
SIGMA = 0.004
BELIEF = Belief(Target(np.zeros(2), np.zeros(2), 25.0 * np.eye(2)), 1.0)
ESTIMATE = BELIEF.estimate()
STRAIGHT = np.zeros((1, 3))


def planner(criterion="trace"):
    return FlightPlanner(PlannerSettings(), VehicleSettings(speed=10.0), criterion)


def flying(x, y, yaw, mount=None, buildings=None, **gimbal):
    """A vehicle at 50 m, and its camera facing the origin."""
    base = pose_matrix(x, y, 50.0, yaw) @ (np.eye(4) if mount is None else mount)
    limits = GimbalSettings(**{"endless_pan": True, **gimbal})
    rig = Rig(limits, LENS, base, 0.0, 0.0, 0.2, buildings)
    pan, tilt = rig.facing(rig.offsets(np.zeros(3)))
    vehicle = VehicleState(0.0, "odom", np.array([x, y, 50.0]), yaw, np.zeros(3))
    return FlightProblem(vehicle, replace(rig, pan=float(pan), tilt=float(tilt)), SIGMA)


def costs(plans, outlook, hypotheses=ESTIMATE, criterion="trace"):
    flight = planner(criterion)
    return flight.costs(flight.paths(outlook.vehicle, np.atleast_2d(plans)), outlook, hypotheses)


def test_roll_outs_use_the_view_that_the_tracker_uses():
    rng = np.random.default_rng(0)
    rig = flying(-90.0, 40.0, 0.7, mount=pose_matrix(0.2, 0, -0.1, 0.3, 0.2, -0.1)).rig
    ground = rng.uniform(-60, 60, (500, 2))
    offsets = rig.offsets(np.column_stack([ground, np.zeros(500)]))
    expected = rig.view().detection_probability(ground)
    assert 50 < np.count_nonzero(expected) < 450
    assert rig.detection_probability(offsets, rig.pan, rig.tilt) == pytest.approx(expected)


def test_the_cost_matches_the_cameras_own_covariances_summed_pose_by_pose():
    mount, velocity = pose_matrix(0.0, 0.0, 0.0, 1.0, 0.1), np.array([1.0, -0.5])
    outlook, plan = flying(-120.0, -60.0, 0.2, mount), np.array([0.8, 0.2, -0.4])
    information = np.linalg.inv(ESTIMATE.covariance)
    for step, pose in enumerate(planner().paths(outlook.vehicle, plan), 1):
        ground = (0.5 * step * velocity)[None]
        moved = replace(outlook.rig, base=pose_matrix(*pose) @ mount)
        pan, tilt = moved.facing(moved.offsets(np.append(ground, 0.0)))
        view = replace(moved, pan=pan, tilt=tilt).view()
        noise = view.camera.pointing_covariance(ground, SIGMA)[0]
        information += 5 * view.detection_probability(ground)[0] * np.linalg.inv(noise)
    walker = replace(ESTIMATE, states=np.array([[0.0, 0.0, *velocity]]))
    assert costs(plan, outlook, walker)[0] == pytest.approx(np.trace(np.linalg.inv(information)))


@pytest.mark.parametrize("stops", [{}, {"endless_pan": False, "pan_min": -2.0, "tilt_min": -1.2}])
def test_sightings_are_those_of_a_gimbal_that_is_slewed_step_by_step(stops):
    mount, flight = pose_matrix(0.3, -0.2, -0.1, 0.5, 0.1, -0.1), planner()
    block = Buildings([[(-9, 4), (9, 4), (9, 8), (-9, 8)]], [30.0])
    outlook = flying(-30.0, 6.0, 0.1, mount, block, max_rate=0.4, **stops)
    rng = np.random.default_rng(0)
    paths = flight.paths(outlook.vehicle, rng.uniform(-1.0, 1.0, (5, 3)))
    ground = StateSamples(rng.normal(0.0, [8, 8, 1, 1], (4, 4)), np.eye(2)).ground(flight.times)
    expected = np.zeros((5, 4, 12))
    for c, n in product(range(5), range(4)):
        rig = outlook.rig.cropped(USABLE_FIELD)
        for s, pose in enumerate(paths[c]):
            rig = replace(rig, base=pose_matrix(*pose) @ mount)
            pan, tilt = aim_angles(rig.offsets(np.append(ground[n, s], 0.0)))
            goal = reachable_pan(rig.limits, rig.pan, pan), tilt
            pan, tilt = slew(rig.limits, (rig.pan, rig.tilt), goal, flight.step)
            rig = replace(rig, pan=float(pan), tilt=float(tilt))
            chance = replace(rig, buildings=None).view().detection_probability(ground[n, s : s + 1])
            expected[c, n, s] = chance[0] * block.clear(pose[:3], [*ground[n, s], 0.0])
    assert 0.1 < np.mean(expected > 0.0) < 0.9
    assert flight.predicted_detections(paths, outlook, ground)[1] == pytest.approx(expected)


@pytest.mark.parametrize("criterion", ["trace", "determinant", "mutual_information"])
@pytest.mark.parametrize("start", [(-100, -100, 0.0), (-60, 0, 0.0), (20, 5, 1.0), (40, 0, 0.1)])
def test_the_plan_is_nearly_the_best_of_a_dense_grid(start, criterion):
    outlook, grid = flying(*start), list(product(np.linspace(-1.0, 1.0, 17), repeat=3))
    plan = planner(criterion).plan(outlook, ESTIMATE, Budget(4))
    dense = costs(grid, outlook, criterion=criterion)
    assert costs(plan, outlook, criterion=criterion)[0] < np.percentile(dense, 0.1) + 1e-9


def test_the_plan_for_samples_is_nearly_the_best_of_a_dense_grid():
    samples = Belief(replace(BELIEF.target, covariance=np.diag([900.0, 50.0]))).samples(24)
    outlook, grid = flying(-70.0, -40.0, 0.0), list(product(np.linspace(-1, 1, 9), repeat=3))
    plan = planner().plan(outlook, samples, Budget(4))
    assert costs(plan, outlook, samples)[0] < 1.02 * costs(grid, outlook, samples).min()


def test_one_sample_gives_the_plan_for_the_estimate():
    outlook = flying(-100.0, -100.0, 0.0)
    one, mean = (planner().plan(outlook, h, Budget(4)) for h in (BELIEF.samples(1), ESTIMATE))
    assert one.tolist() == mean.tolist()


def test_the_cost_of_samples_is_the_mean_of_their_own():
    outlook, samples = flying(-60.0, -30.0, 0.0), BELIEF.samples(5)
    own = [costs(STRAIGHT, outlook, replace(samples, states=s[None])) for s in samples.states]
    assert costs(STRAIGHT, outlook, samples)[0] == pytest.approx(np.mean(own))


def test_each_round_keeps_or_betters_the_plan_and_none_runs_once_time_is_up():
    outlook = flying(-60.0, -25.0, 1.0)
    plans = [planner().plan(outlook, ESTIMATE, Budget(rounds)) for rounds in range(5)]
    after = costs(plans, outlook)
    assert (np.diff(after) <= 0.0).all()
    assert after[-1] < after[0]
    assert planner().plan(outlook, ESTIMATE, Budget(99, lambda: True)).tolist() == plans[0].tolist()


@pytest.mark.parametrize("distance", [100.0, 2000.0])
@pytest.mark.parametrize("side", [1.0, -1.0])
def test_it_turns_towards_the_target_even_out_of_the_cameras_range(distance, side):
    assert side * planner().plan(flying(0.0, -side * distance, 0.0), ESTIMATE, Budget(4))[0] > 0.0


def test_a_pass_overhead_is_worth_less_to_a_slow_gimbal():
    slow, fast = (costs(STRAIGHT, flying(-15, 0.5, 0.0, max_rate=rate))[0] for rate in (0.5, 50.0))
    assert slow > 1.5 * fast


@pytest.mark.parametrize("side", [1.0, -1.0])
def test_it_flies_round_the_nearer_end_of_a_wall(side):
    wall = Buildings([np.array([(-15, -60), (-10, -60), (-10, 4), (-15, 4)]) * [1, side]], [45.0])
    outlook = flying(-70.0, 0.0, 0.0, buildings=wall)
    path = planner().paths(outlook.vehicle, planner().plan(outlook, ESTIMATE, Budget(4)))
    assert side * path[-1, 1] > 5.0
    assert wall.clear(path[-1, :3], [0.0, 0.0, 0.0])


def two_places(share):
    """A belief with that `share` of its particles to the left of a UAV at the origin."""
    states = np.random.default_rng(0).normal(0.0, [4.0, 4.0, 0.0, 0.0], (200, 4))
    states[:, 1] += np.where(np.arange(200) < 200 * share, 170.0, -170.0)
    target = Target(states[:, :2].mean(axis=0), np.zeros(2), np.cov(states[:, :2].T))
    return Belief(target, 0.0, states, np.full(200, 1 / 200))


def test_the_entropy_falls_most_for_the_flight_that_the_closed_form_favours():
    outlook, flight = flying(0.0, -70.0, 0.0), planner("determinant")
    slow, plans = EntropyPlanner(flight, 120), np.array([[1.0, 0.4, 0], [0, 0, 0], [-1.0, -0.4, 0]])
    entropies = slow.simulate(final_entropies, plans, outlook, slow.cloud(BELIEF), 30).mean(axis=0)
    assert (np.diff(entropies) > 0.05).all()
    assert (np.diff(costs(plans, outlook, criterion="determinant")) > 0.0).all()


def test_the_stochastic_gradient_by_a_turn_matches_differences_of_the_entropy():
    """At the edge of the camera's range, so that a turn also changes what is detected."""
    outlook, slow = flying(0.0, -70.0, 0.0), EntropyPlanner(planner("determinant"), 80)
    cloud, turns = slow.cloud(BELIEF), np.array([[0.0, 0, 0], [1, 0, 0], [-1, 0, 0]])
    left, right = slow.simulate(entropy_changes, PERTURBATION * turns, outlook, cloud, 300).mean(
        axis=0
    )
    ends = slow.simulate(final_entropies, 0.3 * turns[1:], outlook, cloud, 200).mean(axis=0)
    slope = (ends[0] - ends[1]) / 0.6
    assert slope < -0.3
    assert (left / PERTURBATION, -right / PERTURBATION) == pytest.approx((slope, slope), abs=0.1)


@pytest.mark.parametrize(("share", "side"), [(0.8, 1.0), (0.2, -1.0)])
def test_samples_and_entropy_turn_to_the_likelier_of_two_places(share, side):
    outlook, belief = flying(0.0, 0.0, 0.0, max_rate=50.0), two_places(share)
    assert side * planner("determinant").plan(outlook, belief.samples(24), Budget(4))[0] > 0.3
    assert (
        side * EntropyPlanner(planner("determinant"), 60).plan(outlook, belief, Budget(3))[0] > 0.3
    )
