import pickle

import numpy as np
import pytest

from tracking_core.geometry.transforms import TransformBuffer, gimbal_pose
from tracking_core.inputs import GimbalState, Image, Scan, Transform
from tracking_core.simulation.raycast import cast
from tracking_core.simulation.scenario import load_scenario
from tracking_core.simulation.simulator import Simulator

TINY = {"scene.camera.width": 32, "scene.camera.height": 32, "scene.scanner.beams": 8}


def run(simulator):
    messages = []
    while not simulator.finished:
        messages += [message for _, message in simulator.step()]
    return messages


def test_a_seed_repeats_exactly_and_another_differs():
    scenario = load_scenario("demo", {"duration": 0.5})
    first, again, other = (pickle.dumps(run(Simulator(scenario, seed))) for seed in (1, 1, 2))
    assert first == again != other


def test_people_walk_the_same_paths_whatever_is_commanded():
    scenario = load_scenario("demo", {**TINY, "duration": 2})
    idle, flown, other = (Simulator(scenario, seed) for seed in (1, 1, 2))
    flown.command_velocity(np.array([3.0, 0.0, 0.0]), 0.2)
    flown.command_gimbal(1.0, -1.0)
    for simulator in (idle, flown, other):
        run(simulator)
    assert flown.uav.position[0] > idle.uav.position[0] + 2.0
    assert flown.gimbal.pan == pytest.approx(1.0)
    assert np.array_equal(idle.truth()[1], flown.truth()[1])
    assert not np.allclose(idle.truth()[1], other.truth()[1], atol=0.05)


@pytest.mark.parametrize(("scans", "images"), [(10, 10), (40, 5), (3, 7), (15, 10)])
def test_sensors_keep_their_rates_and_never_share_a_stamp(scans, images):
    rates = {"scene.scanner.rate": scans, "scene.camera.rate": images}
    messages = run(Simulator(load_scenario("demo", {**TINY, **rates, "duration": 2})))
    stamps = [[m.stamp for m in messages if isinstance(m, kind)] for kind in (Scan, Image)]
    assert [len(each) for each in stamps] == [2 * scans, 2 * images]
    assert not set(stamps[0]) & set(stamps[1])


@pytest.mark.parametrize("name", ["courtyard", "demo"])
def test_tf_and_gimbal_angles_lead_to_the_true_camera_and_to_the_people(name):
    overrides = {"scene.camera.pointing_noise": 0, "scene.scanner.route": [[0, -6], [5, -6]]}
    scenario = load_scenario(name, {**overrides, "scene.scanner.sees": "legs", "duration": 1})
    simulator, tf, hits = Simulator(scenario, 0), TransformBuffer(), 0
    simulator.command_velocity(np.array([2.0, 1.0, 0.5]), 0.3)
    simulator.command_gimbal(0.5, -0.9)
    while not simulator.finished:
        for _, message in simulator.step():
            if isinstance(message, GimbalState):
                head = gimbal_pose(message.pan, message.tilt)
                tf.add(Transform(message.stamp, "gimbal_base", "gimbal_head", head))
            elif isinstance(message, Transform):
                tf.add(message)
            elif isinstance(message, Image):
                pose = tf.lookup("odom", message.frame, message.stamp)
                assert pose == pytest.approx(simulator.camera_pose())
            elif isinstance(message, Scan):
                pose = tf.lookup("odom", message.frame, message.stamp)
                angles = message.angle_min + message.angle_increment * np.arange(720)
                angles += np.arctan2(pose[1, 0], pose[0, 0])
                pillars = [[x, y, r, r, 0] for x, y, r in scenario.scene.pillars]
                empty = cast(pose[:2, 3], angles, scenario.scene.walls, pillars)
                points = pose[:2, 3] + (message.ranges * [np.cos(angles), np.sin(angles)]).T
                points = points[message.ranges < empty - 0.1]
                gaps = np.linalg.norm(points[:, None] - simulator.truth()[1], axis=2).min(axis=1)
                assert (gaps < 0.4).all()
                hits += len(points)
    assert hits > 50


@pytest.mark.parametrize("name", ["courtyard", "demo"])
@pytest.mark.parametrize("seed", range(3))
def test_people_keep_walking_and_pass_through_nothing(name, seed):
    scenario = load_scenario(name)
    walkers, path = Simulator(scenario, seed).walkers, []
    for _ in range(scenario.steps):
        walkers.advance(0.05, np.empty((0, 3)))
        path.append(walkers.positions)
    path, pillars = np.array(path), np.array(scenario.scene.pillars)
    first, second = np.triu_indices(path.shape[1], 1)
    assert np.linalg.norm(path[:, first] - path[:, second], axis=2).min() > 0.4
    assert (np.linalg.norm(path[:, :, None] - pillars[:, :2], axis=3) - pillars[:, 2]).min() > 0.24
    assert np.linalg.norm(np.diff(path, axis=0), axis=2).mean(axis=0).min() > 0.8 * 0.05
