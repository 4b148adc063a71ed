import numpy as np
import pytest

from tracking_core.geometry.angles import wrap
from tracking_core.planning.settings import GimbalSettings, VehicleSettings
from tracking_core.simulation.devices import Robot, SimulatedGimbal, Uav
from tracking_core.simulation.scene import CameraScene, ScannerScene


def test_the_gimbal_moves_at_its_rate_and_rests_at_its_stops():
    gimbal = SimulatedGimbal(GimbalSettings(pan_max=1.0, max_rate=0.5, max_zoom=3.0), 0.0, -0.2)
    gimbal.command(9.0, -0.3, 50.0)
    gimbal.command(np.nan, 0.0, 1.0)
    gimbal.advance(1.0)
    assert (gimbal.pan, gimbal.tilt, gimbal.zoom) == pytest.approx((0.5, -0.3, 2.0))
    gimbal.advance(5.0)
    assert (gimbal.pan, gimbal.tilt, gimbal.zoom) == pytest.approx((1.0, -0.3, 3.0))


@pytest.mark.parametrize("min_speed", [0.0, 4.0])
def test_the_uav_keeps_its_limits_whatever_it_is_told(min_speed):
    uav = Uav(VehicleSettings(speed=5.0, min_speed=min_speed), CameraScene(acceleration=3.0))
    rng = np.random.default_rng(0)
    for step in range(400):
        if step % 15 == 0:
            uav.command(rng.choice([0.0, 3.0, -80.0, 1e300, np.nan], 3), rng.normal(0.0, 3.0))
        velocity, yaw = uav.velocity, uav.yaw
        uav.advance(0.05)
        assert np.linalg.norm(uav.velocity) <= 5.0 + 1e-9
        assert np.linalg.norm(uav.velocity - velocity) <= 3.0 * 0.05 + 1e-9
        assert abs(wrap(uav.yaw - yaw)) <= 0.5 * 0.05 + 1e-9
        assert uav.position[2] > 0.0


def test_the_uav_stops_when_its_setpoints_do():
    uav = Uav(VehicleSettings(speed=5.0), CameraScene())
    uav.command(np.array([0.0, 2.0, 0.0]), 0.0)
    for _ in range(300):
        uav.advance(0.01)
    assert not uav.velocity.any()
    assert uav.position == pytest.approx([0.0, 2.0, 6.0], abs=0.03)


@pytest.mark.parametrize("drift", [0.0, 0.02])
def test_the_robot_visits_its_waypoints_and_only_its_odometry_drifts(drift):
    route = [[0, 0], [3, 0], [3, 2]]
    robot = Robot(ScannerScene(route=route, drift=drift), np.random.default_rng(0))
    path = []
    for _ in range(300):
        robot.advance(0.1)
        path.append(robot.pose[:2])
    assert np.linalg.norm(np.array(path)[20:, None] - route, axis=2).min(axis=0).max() < 0.31
    error = np.linalg.norm(robot.odometry[:2, 3] - robot.pose[:2])
    assert 0.01 < error < 1.0 if drift else error < 1e-9


def test_the_gimbal_obeys_each_command_after_its_delay():
    gimbal, pans = SimulatedGimbal(GimbalSettings(max_rate=1.0, delay=0.25), 0.0, -0.2), []
    for step in range(8):
        gimbal.command(1.0 if step < 3 else -1.0, -0.2, 1.0)
        gimbal.advance(0.1)
        pans.append(gimbal.pan)
    assert pans == pytest.approx([0.0, 0.0, 0.05, 0.15, 0.25, 0.25, 0.15, 0.05])


@pytest.mark.parametrize("acceleration", [1.0, 20.0])
def test_a_fixed_wing_flies_a_circle_of_speed_over_turn_rate(acceleration):
    limits = VehicleSettings(speed=30.0, min_speed=30.0, max_turn_rate=0.4)
    uav = Uav(limits, CameraScene(acceleration=acceleration))
    for _ in range(200):
        uav.command(np.zeros(3), 9.0)
        uav.advance(0.1)
        assert np.linalg.norm(uav.velocity) == pytest.approx(30.0)
        assert np.hypot(*uav.position[:2] - (0.0, 75.0)) == pytest.approx(75.0, abs=0.05)
