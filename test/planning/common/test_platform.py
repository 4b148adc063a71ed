import numpy as np
import pytest

from tracking_core.geometry.angles import wrap
from tracking_core.geometry.transforms import gimbal_pose
from tracking_core.planning.common.platform import aim_angles, fly, reachable_pan, slew
from tracking_core.planning.settings import GimbalSettings


@pytest.mark.parametrize("rate", [0.5, -0.2])
def test_a_constant_turn_is_a_circle_of_radius_speed_over_rate(rate):
    path = fly(np.array([3.0, 4.0, 50.0]), 0.0, 10.0, np.full(9, rate), 1.3)
    radius = 10.0 / rate
    assert np.hypot(path[:, 0] - 3.0, path[:, 1] - 4.0 - radius) == pytest.approx(abs(radius))
    assert path[:, 2] == pytest.approx(50.0)


def test_arcs_match_fine_euler_steps():
    rates = np.array([0.4, 0.0, -0.5, 0.1])
    yaws = 1.0 + np.cumsum(np.repeat(rates, 20_000)) * 1e-4
    end = 7.0 * 1e-4 * np.array([np.cos(yaws).sum(), np.sin(yaws).sum()])
    assert fly(np.zeros(3), 1.0, 7.0, rates, 2.0)[-1] == pytest.approx([*end, 0, 1.0], abs=2e-3)


def test_aim_angles_turn_the_head_along_the_offset():
    for offset in np.random.default_rng(0).normal(size=(20, 3)):
        ahead = gimbal_pose(*aim_angles(offset))[:3, 0]
        assert ahead == pytest.approx(offset / np.linalg.norm(offset))


@pytest.mark.parametrize("stops", [(-1.0, 1.0), (-np.pi, np.pi), (0.5, 5.0), (-6.0, 6.0)])
def test_reachable_pan_matches_a_search_over_the_joint(stops):
    limits = GimbalSettings(pan_min=stops[0], pan_max=stops[1])
    grid, rng = np.linspace(*stops, 20_001), np.random.default_rng(1)
    for pan, direction in zip(rng.uniform(*stops, 50), rng.uniform(-3.1, 3.1, 50), strict=True):
        cost = np.abs(wrap(grid - direction)) + 1e-3 * np.abs(grid - pan)
        assert reachable_pan(limits, pan, direction) == pytest.approx(grid[cost.argmin()], abs=1e-3)


def test_only_an_endless_pan_takes_the_short_way_past_the_back():
    assert slew(GimbalSettings(), (3.1, -1.0), (-3.0, 1.0), 0.1) == pytest.approx((2.95, -0.85))
    pan, _ = slew(GimbalSettings(endless_pan=True), (3.1, -1.0), (-3.0, -1.0), 0.1)
    assert pan == pytest.approx(3.25 - 2 * np.pi)
