"""Tracks do not depend on the order of points, nor on where the fixed frame's origin lies."""

from dataclasses import replace

import numpy as np
import pytest
from laser_scene import Scene, altered, path, track

from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import Cloud, Detections, Transform

UTM = 512_345.678, 6_712_345.678
MOVES = {"turned": (3.0, -8.0, 2.1), "utm": (*UTM, 0.0), "utm turned": (*UTM, -0.8)}
TURNED = 0.02
"""Metres. An outline's radii, and a grid's cells, lie along the axes of the fixed frame."""
PEOPLE = path((1, -4, 2), (4, 0, 3)), path((1, 3, -3), (4, 3, 1)), path((1.5, -2, -2), (4, 1, -1))


def detections(seed, fill=1):
    """Five targets with misses and clutter. With a `fill`, each gives so many points."""
    rng = np.random.default_rng(seed)
    starts, velocities = rng.uniform(-12, 12, (5, 2)), rng.normal(0, 0.7, (5, 2))
    messages = []
    for t in np.arange(25) / 10:
        seen = np.repeat((starts + t * velocities)[rng.random(5) < 0.9], fill, axis=0)
        points = np.vstack([rng.normal(seen, 0.1), rng.uniform(-12, 12, (2, 2))])
        messages.append(("radar", Detections(t, "sensor", points)))
    return messages


def mounted(messages, x=0.0, y=0.0, yaw=0.0):
    """The same scene, with all that was fixed now at this pose in odom."""
    move = pose_matrix(x, y, 0.0, yaw)
    if isinstance(messages[0][1], Transform):
        return [
            (s, replace(m, matrix=move @ m.matrix) if isinstance(m, Transform) else m)
            for s, m in messages
        ]
    return [("tf", Transform(0.0, "odom", messages[0][1].frame, move, True)), *messages]


def assert_alike(frames, others, move=(0.0, 0.0, 0.0), tolerance=1e-5):
    """Each frame has the same tracks, under one renaming of their ids for the whole run."""
    turn, names = pose_matrix(0.0, 0.0, 0.0, move[2])[:2, :2], set()
    for frame, other in zip(frames, others, strict=True):
        ours, theirs = frame.tracks, other.tracks
        assert len(ours) == len(theirs)
        places = (theirs.states[:, :2] - move[:2]) @ turn
        for row, state in enumerate(ours.states):
            gaps = np.hypot(*(places - state[:2]).T)
            twin = gaps.argmin()
            names.add((ours.ids[row], theirs.ids[twin]))
            assert gaps[twin] < tolerance
            assert np.abs(theirs.states[twin, 2:] @ turn - state[2:]).max() < 10 * tolerance
            spread = turn.T @ theirs.covariances[twin, :2, :2] @ turn
            assert np.abs(spread - ours.covariances[row, :2, :2]).max() < tolerance
    assert len(names) == len(dict(names)) >= 3


MODELS = ["cv", "ca", "turn", "imm", "gp", "recursive_gp"]
DETECTED = [(1, {"motion__model": model}) for model in MODELS]
DETECTED += [(25, {"detections__kind": "interior", "extent__model": m}) for m in ("gp", "ellipse")]


@pytest.mark.parametrize(("fill", "settings"), DETECTED, ids=str)
def test_the_order_of_detections_and_the_origin_change_nothing(fill, settings):
    messages, rng = detections(len(str(settings)), fill), np.random.default_rng(0)
    frames = track(mounted(messages), **settings)
    shuffled = [(s, replace(m, points=rng.permutation(m.points))) for s, m in messages]
    assert_alike(frames, track(mounted(shuffled), **settings))
    assert_alike(frames, track(mounted(messages, *MOVES["utm"]), **settings), MOVES["utm"])


@pytest.mark.parametrize("seed", range(3))
def test_turning_a_scene_of_detections_turns_its_tracks(seed):
    messages, move = detections(seed), MOVES["utm turned"]
    assert_alike(track(mounted(messages)), track(mounted(messages, *move)), move, TURNED)


@pytest.mark.parametrize("kind", ["particle_gnn", "convolution_particle"])
def test_particles_work_as_far_out_as_utm(kind):
    messages = detections(0, 25 if kind == "convolution_particle" else 1)
    near, far = (track(mounted(messages, *m), tracker__kind=kind) for m in ((), MOVES["utm"]))
    assert_alike(near, far, MOVES["utm"], 1e-3)


@pytest.fixture(scope="module")
def scans():
    return Scene(PEOPLE, duration=4.0).messages()


@pytest.mark.parametrize("move", MOVES)
def test_a_rigid_move_of_a_scanner_moves_its_tracks(scans, move):
    moved = track(mounted(scans, *MOVES[move]))
    assert_alike(track(mounted(scans)), moved, MOVES[move], TURNED if MOVES[move][2] else 1e-5)


@pytest.mark.parametrize("move", MOVES)
def test_a_rigid_move_of_a_driving_scanner_moves_its_tracks(move):
    def pose(t):
        return 0.4 * t - 1.0, 0.1 * t, 0.1 * t

    messages = Scene(PEOPLE, duration=4.0, pose=pose, odometry=pose).messages()
    moved = track(mounted(messages, *MOVES[move]))
    assert_alike(track(messages), moved, MOVES[move], TURNED if MOVES[move][2] else 1e-5)


def test_a_scanner_that_sweeps_the_other_way_gives_the_same_tracks(scans):
    def reverse(scan):
        last = scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment
        step = -scan.angle_increment
        return {"ranges": scan.ranges[::-1], "angle_min": last, "angle_increment": step}

    assert_alike(track(mounted(scans)), track(mounted(altered(scans, reverse))))


def test_the_order_of_a_clouds_points_and_the_origin_change_nothing(scans):
    def cloud(scan, order):
        angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        points = scan.ranges * [np.cos(angles), np.sin(angles), 0 * angles]
        return Cloud(scan.stamp, scan.frame, order(points.T))

    clouds = [(s, cloud(m, np.array)) for s, m in scans]
    shuffled = [(s, cloud(m, np.random.default_rng(0).permutation)) for s, m in scans]
    assert_alike(track(mounted(clouds)), track(mounted(shuffled, *MOVES["utm"])), MOVES["utm"])
