"""When a hold is given, and where it is."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tracking_core.datatypes import Command
from tracking_core.inputs import VehicleState
from tracking_core.settings import load_settings
from tracking_nodes.planner.pilot import ODOMETRY, PLAN, STREAM_PERIOD, TRACKS, Pilot

EAST = Command(0.0, 0.0, 0.0, 1.0, np.array([4.0, 0.0, 0.0]), 0.0, "track")
WING = {"speed": 20.0, "min_speed": 20.0, "max_turn_rate": 0.25}
CRUISE = replace(EAST, velocity=np.array([20.0, 0.0, 0.0]), loiter_rate=-0.25)


def pilot(rate=10.0, **vehicle):
    return Pilot(
        load_settings("people", {"vehicle": {"speed": 4.0} | vehicle, "planner.rate": rate})
    )


def feed(pilot, now, command=EAST, position=(0, 0, 30), speed=4.0, without=None, turn=0.0):
    if without != PLAN:
        pilot.follow(replace(command, stamp=now), "odom", turn)
    if without != TRACKS:
        pilot.tracked(now)
    if without != ODOMETRY:
        state = VehicleState(now, "odom", np.array(position, float), 0.0, np.array([speed, 0, 0]))
        pilot.locate(state, now)


@pytest.mark.parametrize("silent", [PLAN, ODOMETRY, TRACKS])
@pytest.mark.parametrize("phase", [0.001, 0.025, 0.049])
def test_a_silent_input_gives_a_hold_within_half_a_second_and_is_named(silent, phase):
    flying = pilot()
    feed(flying, 0.0)
    for now in np.arange(phase, 2.0, STREAM_PERIOD):
        feed(flying, now, without=silent)
        if not flying.setpoint(now, True).velocity.any():
            break
    assert 0.35 < now < 0.46
    assert flying.stale(now) == [silent]
    feed(flying, 3.0)
    assert flying.setpoint(3.0, True).velocity.tolist() == [4, 0, 0]


def test_a_jump_back_in_time_is_a_hold_and_a_slow_planner_is_not():
    flying = pilot(rate=1.0)
    feed(flying, 50.0)
    feed(flying, 51.0, without=PLAN)
    assert flying.stale(51.0) == []
    assert flying.fresh_for(51.0) == pytest.approx(0.1, abs=0.005)
    assert flying.setpoint(3.0, True).still


def test_a_command_is_turned_into_the_frame_of_the_odometry():
    flying = pilot()
    feed(flying, 0.0, turn=math.pi / 2)
    setpoint = flying.setpoint(0.0, True)
    assert (*setpoint.velocity, *setpoint.position) == pytest.approx((0, 4, 0, 0, 4, 30))


def test_a_hold_stays_where_the_vehicle_can_stop_and_keeps_its_height():
    flying = pilot(acceleration=2.0)
    feed(flying, 0.0)
    assert flying.setpoint(0.0, True).position.tolist() == [4, 0, 30]
    for now, place in ((1.0, (10, 0, 29)), (2.0, (17, 3, 25))):  # The wind has it.
        feed(flying, now, position=place, without=TRACKS)
        assert flying.setpoint(now, True).position.tolist() == [14, 0, 30]


def test_the_hold_goes_along_until_the_autopilot_obeys():
    """Else it would fly back to where the stream began, on the ground."""
    waiting = pilot()
    for now, place, obeying, held in [
        (0.0, (0, 0, 0), False, [0, 0, 0]),
        (1.0, (5, 5, 40), False, [5, 5, 40]),
        (2.0, (6, 5, 39), True, [5, 5, 40]),
    ]:
        feed(waiting, now, position=place, speed=0.0, without=PLAN)
        assert waiting.setpoint(now, obeying).position.tolist() == held


def test_the_planners_own_hold_may_dodge_while_there_are_no_tracks():
    flying = pilot()
    feed(flying, 0.0, replace(EAST, mode="hold"), without=TRACKS)
    assert flying.setpoint(0.0, True).velocity.tolist() == [4, 0, 0]
    assert not flying.setpoint(0.0, True, hold=True).velocity.any()


def test_a_fixed_wing_is_drawn_by_a_far_waypoint_into_its_turn():
    flying = pilot(**WING)
    feed(flying, 0.0, replace(CRUISE, yaw_rate=0.2), speed=20.0)
    expected = 200 * math.cos(0.2), 200 * math.sin(0.2), 30
    assert flying.setpoint(0.0, True).position == pytest.approx(expected)


def test_a_fixed_wing_that_hears_nothing_more_circles_on_the_side_that_has_room():
    flying, place, places = pilot(**WING), np.zeros(3), []
    assert flying.setpoint(0.0, True) is None
    feed(flying, 0.0, CRUISE, speed=20.0)
    for now in np.arange(0.5, 0.5 + 2 * math.pi / 0.25, STREAM_PERIOD):
        setpoint = flying.setpoint(now, True)
        assert (np.linalg.norm(setpoint.velocity), setpoint.yaw_rate) == pytest.approx((20, -0.25))
        assert setpoint.position == pytest.approx((0, -80, 30))
        places.append(place := place + STREAM_PERIOD * setpoint.velocity)
    assert np.ptp(places, axis=0) == pytest.approx((160, 160, 0), abs=0.5)
    assert np.linalg.norm(place) < 1.5
    assert np.mean(places, axis=0)[1] < -75
