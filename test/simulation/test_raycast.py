import numpy as np
import pytest
from shapely import LineString, MultiLineString, Point

from tracking_core.simulation.raycast import cast, circles, legs, simulate_scan
from tracking_core.simulation.scene import ScannerScene

NOTHING = np.empty(0)
ROOM = np.array([[-4, -4, 4, -4], [4, -4, 4, 4], [4, 4, -4, 4], [-4, 4, -4, -4.0]])


def test_ranges_match_shapely_in_a_random_scene():
    rng = np.random.default_rng(0)
    walls = rng.uniform(-8, 8, (4, 4))
    ellipses = rng.uniform([-6, -6, 0.2, 0.2, 0], [6, 6, 1.5, 1.5, 6], (6, 5))
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 3000))
    lines = list(walls.reshape(-1, 2, 2))
    for x, y, a, b, heading in ellipses:
        ring = x + 1j * y + (a * circle.real + 1j * b * circle.imag) * np.exp(1j * heading)
        lines.append(np.column_stack([ring.real, ring.imag]))
    surfaces, origin, angles = MultiLineString(lines), np.array([0.3, -7]), np.linspace(0, 4, 90)
    expected = []
    for angle in angles:
        ray = LineString([origin, origin + 50 * np.array([np.cos(angle), np.sin(angle)])])
        hits = ray.intersection(surfaces)
        expected.append(np.inf if hits.is_empty else Point(origin).distance(hits))
    assert 20 < np.isfinite(expected).sum() < 90
    assert cast(origin, angles, walls, ellipses) == pytest.approx(expected, abs=1e-3)


def test_corners_do_not_leak_and_an_empty_world_returns_nothing():
    corners = np.pi / 4 + np.pi / 2 * np.arange(4)
    assert cast(np.zeros(2), corners, ROOM, NOTHING) == pytest.approx(4 * np.sqrt(2))
    assert np.isposinf(cast(np.zeros(2), corners, NOTHING, NOTHING)).all()
    assert cast(np.zeros(2), corners, ROOM, circles(np.array([[0, 0, 2.0]]))) == pytest.approx(2.0)


def test_legs_swing_opposite_ways_along_the_heading():
    found = legs(np.array([[1.0, 2.0]]), np.array([np.pi / 2]), np.array([0.25]))
    assert found[:, :2] == pytest.approx(np.array([[0.9, 2.25], [1.1, 1.75]]))


def test_noise_dropouts_and_range_limit_are_as_set():
    scanner = ScannerScene(beams=20_000, noise=0.03, dropout=0.1, max_range=5.0)
    pose = np.array([0.0, 0.0, 0.7])
    scan = simulate_scan(scanner, 1.0, pose, ROOM, NOTHING, np.random.default_rng(0))
    angles = 0.7 + scan.angle_min + scan.angle_increment * np.arange(20_000)
    exact = 4.0 / np.maximum(np.abs(np.cos(angles)), np.abs(np.sin(angles)))
    errors = (scan.ranges - exact)[exact < 4.8]
    assert (np.nanmean(errors), np.nanstd(errors)) == pytest.approx((0.0, 0.03), abs=1e-3)
    assert np.isnan(scan.ranges).mean() == pytest.approx(0.1, abs=0.01)
    assert not np.isfinite(scan.ranges[exact > 5.2]).any()
