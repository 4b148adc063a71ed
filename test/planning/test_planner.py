from dataclasses import replace

import numpy as np
import pytest

from tracking_core.datatypes import Tracks
from tracking_core.errors import SettingsError
from tracking_core.geometry.angles import wrap
from tracking_core.geometry.transforms import gimbal_pose, pose_matrix
from tracking_core.inputs import CameraInfo, GimbalState, VehicleState
from tracking_core.planning.planner import Planner
from tracking_core.settings import load_settings

INFO = CameraInfo(0.0, "camera", 320, 240, np.array([[400, 0, 159.5], [0, 400, 119.5], [0, 0, 1]]))
MAST = pose_matrix(1.0, 2.0, 8.0, yaw=0.4, pitch=0.1)


def make(**groups):
    settings = load_settings(overrides=groups)
    return Planner(settings.planner, settings.gimbal, settings.vehicle)


def tracks_at(stamp, positions, variances=1.0, seen=True):
    count = len(positions)
    states = np.column_stack([np.reshape(positions, (-1, 2)), np.zeros((count, 2))])
    covariances = np.multiply.outer(np.broadcast_to(variances, count), np.eye(4))
    radii, flags = np.zeros((count, 0)), np.broadcast_to(seen, count)
    ids, last_seen = np.arange(1, count + 1), np.full(count, stamp)
    return Tracks(stamp, ids, np.ones(count), states, covariances, radii, radii, flags, last_seen)


def uav(stamp):
    return VehicleState(stamp, "odom", np.array([0.0, 0.0, 20.0]), 0.0, np.zeros(3))


def on_a_mast(planner, seconds, tracks):
    """Commands to a gimbal that obeys at once; `tracks` maps a stamp to Tracks."""
    commands, angles = [], (0.0, -0.3)
    for stamp in np.arange(0.0, seconds, 0.1):
        gimbal = GimbalState(stamp, *angles)
        commands.append(planner.plan(stamp, tracks(stamp), None, gimbal, INFO, MAST))
        angles = commands[-1].pan, commands[-1].tilt
    return commands


def test_a_tilted_mast_ends_up_facing_the_track_and_never_flies():
    commands = on_a_mast(make(), 2.0, lambda stamp: tracks_at(stamp, [[-3.0, 12.0]]))
    last, offset = commands[-1], np.array([-3.0, 12.0, 0.85]) - MAST[:3, 3]
    ahead = (MAST @ gimbal_pose(last.pan, last.tilt))[:3, 0]
    assert ahead == pytest.approx(offset / np.linalg.norm(offset))
    assert (last.mode, last.target, commands[0].pan) == ("track", 1, pytest.approx(0.15))
    assert not any(command.velocity.any() or command.yaw_rate for command in commands)


def swapping(stamp, seen=True):
    variances = [1.0, 0.01] if stamp < 0.5 else [0.01, 1.0]
    return tracks_at(stamp, [[10.0, 0.0], [10.0, 5.0]], variances, seen)


def test_it_stays_for_a_dwell_and_then_serves_the_less_certain_track():
    served = [command.target for command in on_a_mast(make(), 3.0, swapping)]
    assert served == [1] * 20 + [2] * 10


@pytest.mark.parametrize(("seen", "last"), [(True, 1), (False, 2)])
def test_localize_keeps_its_track_while_it_is_seen(seen, last):
    planner = make(planner={"mode": "localize"})
    assert on_a_mast(planner, 5.0, lambda stamp: swapping(stamp, seen))[-1].target == last


def test_without_tracks_it_steps_and_stares_from_stop_to_stop():
    commands = on_a_mast(make(gimbal={"pan_min": -1.0, "pan_max": 1.0}), 25.0, Tracks.empty)
    pans = np.array([command.pan for command in commands])
    stares = np.unique(pans[1:][np.diff(pans) == 0.0])
    assert (stares[0], stares[-1]) == (-1.0, 1.0)
    assert np.diff(stares).max() < 2 * np.arctan(160 / 400)
    assert np.mean(np.diff(pans) == 0.0) > 0.75
    assert (commands[-1].mode, commands[-1].tilt) == ("search", -0.5)


def test_localize_flies_to_the_ground_in_view_but_not_to_the_horizon():
    for tilt, speed in [(-np.pi / 4, 5.0), (-0.01, 0.0), (0.0, 0.0)]:
        planner = make(planner={"mode": "localize"}, vehicle={"speed": 5.0})
        command = planner.plan(0.0, Tracks.empty(0.0), uav(0.0), GimbalState(0, 0, tilt), INFO)
        assert np.linalg.norm(command.velocity) == pytest.approx(speed)
        assert command.aim is None or command.aim[:2] == pytest.approx([20.0, 0.0])


@pytest.mark.parametrize(
    "fault",
    [
        {"tracks": tracks_at(9.0, [[5.0, 30.0]])},
        {"vehicle": None},
        {"vehicle": uav(9.0)},
        {"vehicle": uav(11.0)},
        {"vehicle": replace(uav(10.1), yaw=np.nan)},
        {"gimbal": None},
        {"gimbal": GimbalState(9.0, 0.0, -0.5)},
        {"gimbal": GimbalState(10.1, np.inf, -0.5)},
        {"base": np.full((4, 4), np.nan)},
    ],
)
def test_a_bad_input_gives_a_hold_and_a_good_one_ends_it(fault):
    planner = make(vehicle={"speed": 5.0})
    good = {"tracks": tracks_at(10.0, [[5.0, 30.0]]), "vehicle": uav(10.0), "camera": INFO}
    good["gimbal"] = GimbalState(10.0, 0.0, -0.5)
    before = planner.plan(10.0, **good)
    held = planner.plan(10.1, **{**good, **fault})
    assert (held.mode, held.pan, held.tilt, held.yaw_rate) == ("hold", before.pan, before.tilt, 0)
    assert not held.velocity.any()
    assert np.linalg.norm(planner.plan(10.2, **good).velocity) == pytest.approx(5.0)


def test_what_cannot_hover_circles_on_when_odometry_stops():
    planner = make(vehicle={"speed": 12.0, "min_speed": 8.0})
    inputs = Tracks.empty(0.0), uav(0.0), GimbalState(0.0, 0.0, -0.5), INFO
    commands = [planner.plan(stamp, *inputs) for stamp in np.arange(0.0, 4 * np.pi, 0.1)]
    velocities = np.array([command.velocity for command in commands[6:]])
    assert np.linalg.norm(velocities, axis=1) == pytest.approx(8.0)
    assert np.diff(np.unwrap(np.arctan2(velocities[:, 1], velocities[:, 0]))) == pytest.approx(0.05)


def test_nothing_is_sent_when_off_or_before_the_gimbal_reports():
    tracks, gimbal = tracks_at(0.0, [[5.0, 0.0]]), GimbalState(0.0, 0.0, -0.5)
    assert make(planner={"mode": "off"}).plan(0.0, tracks, uav(0.0), gimbal, INFO) is None
    assert make().plan(0.0, tracks, uav(0.0), None, INFO) is None


def test_a_jump_back_in_time_starts_afresh():
    def one_track(stamp):
        return tracks_at(stamp, [[-3.0, 12.0]])

    planner = make()
    first, second = (on_a_mast(planner, 1.0, one_track) for _ in range(2))
    assert [command.pan for command in first] == [command.pan for command in second]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mode", ["search_track", "localize"])
@pytest.mark.parametrize("endless", [False, True])
def test_no_input_takes_a_command_out_of_its_limits(mode, endless):
    rng = np.random.default_rng(0)
    oddities = [np.nan, np.inf, -np.inf, 0.0, 1e300, -9e7, 9e7, 1e-300]

    def draw(scale, *shape, odd=0.02):
        values = rng.normal(0.0, scale, shape)
        return np.where(rng.random(shape) < odd, rng.choice(oddities, shape), values)

    planner = make(
        planner={"mode": mode, "dwell": 0.2},
        gimbal={"pan_min": -1.0, "pan_max": 2.0, "endless_pan": endless, "max_zoom": 3.0},
        vehicle={"speed": 9.0, "min_speed": 4.0 * endless},
    )
    last, modes = planner.plan(0.0, Tracks.empty(0), uav(0), GimbalState(0, 0, 0), INFO), set()
    for stamp in 0.1 * np.arange(1, 200):
        count = rng.integers(4)
        tracks = tracks_at(stamp, np.zeros((count, 2)))
        tracks = replace(
            tracks, states=draw(50, count, 4), covariances=draw(9, count, 4, 4, odd=0.1)
        )
        vehicle = VehicleState(stamp, "odom", draw(40, 3), float(draw(3)), draw(5, 3))
        gimbal = GimbalState(stamp, *draw(3, 3))
        info = replace(INFO, matrix=INFO.matrix + draw(100, 3, 3))
        command = planner.plan(stamp, tracks, vehicle, gimbal, info)
        assert abs(command.pan) <= np.pi if endless else -1.0 <= command.pan <= 2.0
        assert -np.pi / 2 <= command.tilt <= 0.0
        assert 1.0 <= command.zoom <= 3.0
        assert max(abs(wrap(command.pan - last.pan)), abs(command.tilt - last.tilt)) < 0.15 + 1e-9
        assert 4.0 * endless - 1e-9 <= np.linalg.norm(command.velocity) <= 9.0 + 1e-9
        assert abs(command.yaw_rate) <= 0.5
        assert np.isfinite(command.path).all()
        last = command
        modes.add(command.mode)
    assert len(modes) == 3


@pytest.mark.parametrize(
    "values", [{"gimbal.pan_min": 4.0}, {"gimbal.tilt_min": 0.1}, {"vehicle.min_speed": 1.0}]
)
def test_limits_in_the_wrong_order_are_refused(values):
    with pytest.raises(SettingsError, match="is above"):
        load_settings(overrides=values)
