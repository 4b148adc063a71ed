"""The simulator among roads and buildings."""

import numpy as np
import pytest
import shapely
from map_builder import ORIGIN, osm, square

from tracking_core.inputs import Boxes, Scan
from tracking_core.pipeline import Pipeline
from tracking_core.simulation.scenario import load_scenario
from tracking_core.simulation.simulator import Simulator


def test_a_scanner_sees_buildings_and_cars(tmp_path):
    ways = [(square(10, -5, 10), {"building": "yes"}), ([(-9, -20), (-9, 20)], {"highway": "road"})]
    (tmp_path / "map.osm").write_text(osm(ways))
    scanner = {"enabled": True, "noise": 0.0, "dropout": 0.0, "field_of_view": 2 * np.pi}
    scene = {"camera.mount": "none", "scanner": scanner, "traffic.count": 1}
    place = {"file": str(tmp_path / "map.osm"), "origin": ORIGIN}
    simulator = Simulator(load_scenario("search", {"scene": scene, "map": place}))
    (scan,) = (message for _, message in simulator.step() if isinstance(message, Scan))
    hit = np.flatnonzero(np.isfinite(scan.ranges))
    points = scan.ranges[hit] * np.exp(1j * (scan.angle_min + scan.angle_increment * hit))
    wall, car = points[points.real > 0.0], points[points.real < 0.0]
    assert wall.real == pytest.approx(10.0, abs=0.02)
    assert np.ptp(wall.imag) == pytest.approx(10.0, abs=0.3)
    assert len(car) > 5
    assert np.abs(car - complex(*simulator.truth()[1][0])).max() < np.hypot(2.2, 0.9) + 0.01


def test_without_a_map_cars_drive_in_the_planners_area():
    changes = {"map.file": "", "planner.area": "1000 0 1300 0 1300 300"}
    simulator = Simulator(load_scenario("search", changes), 1)
    start = simulator.truth()[1]
    for _ in range(100):
        simulator.step()
    area = shapely.Polygon([(1000, 0), (1300, 0), (1300, 300)]).buffer(2.0)
    assert shapely.contains_xy(area, *simulator.truth()[1].T).all()
    assert np.linalg.norm(simulator.truth()[1] - start, axis=1).mean() > 20.0


def test_the_cars_paths_do_not_depend_on_the_commands():
    ends = []
    for rate in (0.0, 0.3):
        simulator = Simulator(load_scenario("search"), 2)
        for _ in range(50):
            simulator.command_velocity(np.zeros(3), rate)
            simulator.step()
        ends.append(simulator.truth()[1])
    np.testing.assert_array_equal(*ends)


@pytest.mark.parametrize(
    ("bias", "shift"),
    [
        ([0, 0, 0], [0, 0]),
        ([0.02, 0, 0], [0, -2.0]),
        ([0, 0.02, 0], [4.08, 0]),
        ([0, 0, 0.02], [0, -2.0]),
    ],
)
def test_an_attitude_bias_shifts_what_is_seen_and_is_not_reported(bias, shift):
    camera = {"mount": "mast", "position": [-100, 0, 100], "yaw": 0, "aim": [0, 0], "bias": bias}
    changes = {
        "map.file": "",
        "planner.mode": "off",
        "scene.camera": camera | {"pointing_noise": 0.0},
        "scene.detector": {
            "false_alarms": 0.0,
            "probability": 1.0,
            "noise": 0.0,
            "size_noise": 0.0,
        },
        "scene.traffic.count": 0,
        "scene.targets": {"routes": [[[0, 0]]], "jitter": 0.0},
    }
    scenario = load_scenario("search", changes)
    pipeline, messages = Pipeline(scenario.settings), Simulator(scenario).step()
    assert isinstance(messages[-1][1], Boxes)
    (frame,) = [
        frame for message in messages for frame in pipeline.feed(*message)
    ] + pipeline.flush()
    assert frame.observation.points.mean(axis=0) == pytest.approx(shift, abs=0.25)
