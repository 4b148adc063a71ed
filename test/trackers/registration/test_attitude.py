from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.models.road_scene import MOUNT, ROAD, TOWN, drive, errors, flight, follow, tracker
from tracking_core.errors import InputError
from tracking_core.geometry.maps.roads import Road, RoadNetwork
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import Detections
from tracking_core.trackers.registration.attitude import AttitudeBias, AttitudeFilter, on_ground

BIAS = 0.04, -0.03, 0.02
TURN = pose_matrix(0, 0, 0, *BIAS)[:3, :3]
LEARN = {"road.attitude_bias": True}


def known(rotation):
    return {MOUNT: AttitudeBias(0.0, MOUNT, rotation, np.zeros((3, 3)))}


def apart(first, second):
    return Rotation.from_matrix(first.T @ second).magnitude()


@pytest.fixture(scope="module")
def poses():
    return drive(TOWN, 0, 60.0)


def test_the_slopes_on_the_ground_are_the_finite_differences():
    origin, rays = np.array([5.0, -3.0, 80.0]), np.array([[0.5, 0.2, -0.6], [-1.0, 2.0, -0.4]])
    places, slopes = on_ground(origin, rays)
    np.testing.assert_allclose(places[1], [-195.0, 397.0])
    for axis, turn in enumerate(Rotation.from_rotvec(1e-7 * np.eye(3))):
        moved = on_ground(origin, turn.apply(rays))[0]
        np.testing.assert_allclose(slopes[:, :, axis], (moved - places) / 1e-7, rtol=1e-4)
    assert np.isnan(on_ground(origin, -rays)[0]).all()


def ring(lobes, bias, laps=1.0):
    """The bias that is learned from a target on a wavy ring road, 100 m below the camera."""
    angles = np.linspace(0.0, 2.0 * np.pi, 361)
    points = (100.0 + 20.0 * np.sin(2 * lobes * angles)) * np.exp(1j * angles)
    network = RoadNetwork([Road(np.column_stack([points.real, points.imag]), 3.0, one_way=True)])
    learner, rng = AttitudeFilter("camera", network, 0.05, np.eye(3)), np.random.default_rng(0)
    turn, pose = Rotation.from_rotvec(bias), pose_matrix(0, 0, 100)
    for step, along in enumerate(np.arange(0.0, laps * network.lengths[0], 5.0)):
        place, heading = network.locate(0, along % network.lengths[0])
        ray = turn.inv().apply([*rng.normal(place, 1.0), -100.0])
        course = np.array([np.cos(heading), np.sin(heading)])
        assert learner.learn(0.5 * step, 1, pose, ray, np.eye(2), course)
    found = learner.estimate(0.0)
    return Rotation.from_matrix(found.rotation).as_rotvec(), np.sqrt(np.diag(found.covariance))


def test_a_round_road_tells_a_tilt_but_not_a_turn_about_its_middle():
    found, sigmas = ring(0, [0.05, -0.03, 0.08])
    np.testing.assert_allclose(found[:2], [0.05, -0.03], atol=0.005)
    assert sigmas[2] > 0.025 > 5.0 * sigmas[:2].max()


def test_a_road_with_more_bends_tells_that_turn_sooner():
    (gentle, vague), (winding, sharp) = (ring(lobes, [0, 0, 0.08], 0.5) for lobes in (2, 4))
    assert (gentle[2], winding[2]) == pytest.approx((0.08, 0.08), abs=0.01)
    assert sharp[2] < vague[2] < 0.01


def test_a_known_bias_gives_the_tracks_of_a_true_camera(poses):
    true = follow(tracker(**TOWN), flight(TOWN, poses[:50], 0))
    ignored = follow(tracker(**TOWN), flight(TOWN, poses[:50], 0, bias=BIAS))
    pipeline = tracker(**TOWN)
    pipeline.attitude_bias = known(TURN)
    corrected = follow(pipeline, flight(TOWN, poses[:50], 0, bias=BIAS))
    np.testing.assert_allclose(corrected[-1].states, true[-1].states, atol=0.15)
    assert np.hypot(*(ignored[-1].states - true[-1].states)[0, :2]) > 3.0
    np.testing.assert_array_equal(pipeline.attitude_bias[MOUNT].rotation, TURN)


@pytest.mark.parametrize("choice", [{}, ROAD], ids=["cv", "road"])
def test_a_bias_is_learned_in_flight_and_the_track_survives_it(poses, choice):
    pipeline = tracker(**TOWN, **choice, **LEARN)
    tracks = follow(pipeline, flight(TOWN, poses, 0, bias=BIAS))
    bias = pipeline.attitude_bias[MOUNT]
    assert apart(bias.rotation, TURN) < min(0.012, 3.0 * np.sqrt(np.trace(bias.covariance)))
    assert errors(tracks, poses[:, 0])[-75:].mean() < 1.0
    assert tracks[-1].ids.tolist() == [1]


@pytest.mark.parametrize("bias", [(0, 0, 0), BIAS], ids=["none", "given"])
def test_learning_starts_from_what_is_given_and_stays_near_it_if_it_is_right(poses, bias):
    pipeline, turn = tracker(**TOWN, **ROAD, **LEARN), pose_matrix(0, 0, 0, *bias)[:3, :3]
    pipeline.attitude_bias = known(turn)
    tracks = follow(pipeline, flight(TOWN, poses[:100], 0, bias=bias))
    assert errors(tracks, poses[:100, 0])[10:].mean() < 1.0
    assert 0.0 < apart(pipeline.attitude_bias[MOUNT].rotation, turn) < 0.015


def test_the_aim_allows_for_the_bias(poses):
    pans = []
    for yaw in (0.0, 0.1):
        pipeline = tracker(**TOWN, **{"planner.mode": "localize", "gimbal.max_rate": 20.0})
        pipeline.attitude_bias = known(pose_matrix(0, 0, 0, yaw)[:3, :3])
        last = follow(pipeline, flight(TOWN, poses[:20], 0, bias=(yaw, 0, 0)))[-1]
        pans.append(pipeline.plan(last.stamp).pan)
    assert pans[1] - pans[0] == pytest.approx(-0.1, abs=0.01)


@pytest.mark.parametrize("matrix", [np.eye(2), 2 * np.eye(3), -np.eye(3), np.full((3, 3), np.nan)])
def test_a_bias_that_is_no_rotation_is_refused_and_the_old_one_kept(matrix):
    pipeline = tracker()
    pipeline.attitude_bias = known(TURN)
    with pytest.raises(InputError, match="rotation matrix"):
        pipeline.attitude_bias = known(matrix)
    np.testing.assert_array_equal(pipeline.attitude_bias[MOUNT].rotation, TURN)


def test_a_source_that_cannot_be_aligned_is_named_once():
    pipeline = tracker(**TOWN, **LEARN)
    follow(pipeline, [[Detections(stamp, "odom", np.zeros((1, 2)))] for stamp in range(3)])
    assert sum("leaves Detections as it is" in notice for notice in pipeline.notices()) == 1


def test_a_jump_back_in_time_forgets_what_was_learned_but_not_what_was_given(poses):
    pipeline, steps = tracker(**TOWN, **LEARN), list(flight(TOWN, poses[:100], 0))
    pipeline.attitude_bias = known(TURN)
    follow(pipeline, steps)
    assert apart(pipeline.attitude_bias[MOUNT].rotation, TURN) > 0.01
    for stamp in (0.0, 0.2):
        pipeline.feed(
            "Boxes", replace(steps[0][-1], stamp=stamp, boxes=np.empty((0, 4)), scores=None)
        )
    assert apart(pipeline.attitude_bias[MOUNT].rotation, TURN) < 1e-9
