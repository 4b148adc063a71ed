from types import SimpleNamespace

import numpy as np
import pytest
from planning_scene import BAY, FIXED_WING, MULTIROTOR, flown, make, places, tracks_at

from benchmarks.planning.triangulation import Triangulation, scatter_marks
from tracking_core.datatypes import Tracks
from tracking_core.geometry.areas import Area
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.geometry.maps.world import World
from tracking_core.geometry.transforms import OPTICAL, gimbal_pose, pose_matrix
from tracking_core.inputs import CameraInfo, GimbalState, VehicleState
from tracking_core.planning.common.information import bearing_information
from tracking_core.planning.common.platform import aim_angles
from tracking_core.planning.explore.routes import Routes
from tracking_core.sensing.camera.view import CameraView
from tracking_core.simulation.scenario import load_scenario

SQUARE = "-60 -60 60 -60 60 60 -60 60"
START = [-70.0, -70.0, 50.0]
SCENE = load_scenario("explore", {"map.file": ""}).scene
EXACT = SimpleNamespace(normal=lambda values, _: values, random=np.zeros)


def exploring(world=None, area=SQUARE, vehicle=MULTIROTOR, mode="explore", gimbal=None, **own):
    return make(
        world,
        1.2,
        planner={"mode": mode, "area": area, "rate": 4.0, "rounds": 2},
        gimbal={"endless_pan": True, **(gimbal or {})},
        vehicle=vehicle,
        explore=own,
    )


def lens(focal):
    return np.array([[focal, 0, 159.5], [0, focal, 119.5], [0, 0, 1]])


def fixed_share(moments, world=None, area=SQUARE, flat=False):
    """Of marks that the planner does not know, by triangulation with 4 mrad of pointing noise."""
    rng, world = np.random.default_rng(0), world or World()
    marks = scatter_marks(world, Area.parse(area) if area else None, 200, rng)
    scorer = Triangulation(marks, world, SCENE, rng)
    for camera in (moment.view.camera for moment in moments):
        reported = camera.pose @ pose_matrix(0, 0, 0, *rng.normal(0.0, 0.004, 3))
        scorer.sight(camera.pose, reported, lens(camera.lens.focal[0]))
    return np.mean(scorer.errors(flat) < 1.0)


def sighted(origins, rng, count=1):
    scorer = Triangulation(np.zeros((count, 3)), World(), SCENE, rng)
    for origin in origins:
        pose = pose_matrix(*origin) @ gimbal_pose(*aim_angles(-origin)) @ OPTICAL
        scorer.sight(pose, pose, lens(900.0))
    return scorer


def test_the_scorer_needs_two_places_unless_the_ground_is_flat():
    origins = np.array([[50.0, 0.0, 60.0], [50.0, 0.0, 60.0], [0.0, 70.0, 60.0]])
    assert sighted(origins[:2], EXACT).errors()[0] == np.inf
    assert sighted(origins[:2], EXACT).errors(flat=True)[0] < 1e-9
    assert sighted(origins, EXACT).errors()[0] < 1e-9


def test_the_scorers_errors_are_those_that_the_information_predicts():
    origins = np.repeat([[50.0, 0.0, 60.0], [0.0, 70.0, 60.0], [30.0, 30.0, 90.0]], 10, axis=0)
    errors = sighted(origins, np.random.default_rng(0), 1000).errors()
    chances = np.full(30, SCENE.detector.probability)
    covariance = np.linalg.inv(bearing_information(-origins, 1 / 900, chances).sum(axis=0))
    assert np.mean(errors**2) == pytest.approx(np.trace(covariance), rel=0.1)


@pytest.mark.parametrize(
    ("vehicle", "criterion"), [(MULTIROTOR, "determinant"), (FIXED_WING, "trace")]
)
def test_it_fixes_an_area_round_a_tower_far_sooner_than_the_lawnmower(vehicle, criterion):
    world = World(None, Buildings([[(-15, -15), (15, -15), (15, 15), (-15, 15)]], [25.0]))
    planned = flown(exploring(world, vehicle=vehicle, criterion=criterion), 30.0, START)
    mown = flown(exploring(world, vehicle=vehicle, mode="lawnmower"), 45.0, START)
    assert fixed_share(planned, world) > 0.9 > fixed_share(mown, world) > 0.4
    shown = planned[-1].command.ground_map
    assert shown.kind == "information"
    assert np.mean(shown.values < 1.0) > 0.85
    assert planned[0].command.ground_map.values.max() == pytest.approx(10.0 * 3**0.5)


def test_it_flies_to_roads_that_are_out_of_range_and_fixes_them():
    world = World(RoadNetwork.of([[(800.0, 0.0), (900.0, 0.0)], [(850.0, 0.0), (850.0, 80.0)]]))
    moments = flown(exploring(world, "", {"speed": 25.0}), 50.0, START, yaw=3.0)
    assert "None of it can be seen from here" in moments[4].command.reason
    assert fixed_share(moments, world, "") > 0.9


def test_a_mast_zooms_in_to_fix_ground_that_is_too_far_for_the_wide_lens():
    area = "250 -40 330 -40 330 40 250 40"
    fixed, zoomed = (
        flown(
            exploring(None, area, {}, gimbal={"max_zoom": zoom}),
            15.0,
            [0.0, 0.0, 150.0],
            0.0,
            focal=150.0,
        )
        for zoom in (1.0, 8.0)
    )
    assert not any(moment.command.velocity.any() for moment in zoomed)
    assert fixed_share(zoomed, area=area, flat=True) > 0.8
    assert fixed_share(fixed, area=area, flat=True) < 0.1


@pytest.mark.parametrize("vehicle", [MULTIROTOR, FIXED_WING])
def test_it_goes_round_a_geofences_bay_and_a_person_to_reach_the_area(vehicle):
    """The person blocks the shortest way, and the camera cannot see across the bay."""
    limits = {**vehicle, "speed": 18.0, "max_turn_rate": 1.0, "geofence": BAY, "stand_off": 20.0}
    planner, person = exploring(None, "300 150 340 150 340 190 300 190", limits), [200.0, 95.0]
    moments = flown(planner, 36.0, [70, 150, 20], -1.0, lambda t: tracks_at(t, [person]), 50.0)
    assert Area.parse(BAY).contains(places(moments)).all()
    assert np.linalg.norm(places(moments) - person, axis=1).min() >= 20.0
    assert np.median(moments[-1].command.ground_map.values) < 1.5


@pytest.mark.parametrize("vehicle", [MULTIROTOR, FIXED_WING])
def test_the_path_that_it_expects_is_the_one_that_the_vehicle_flies(vehicle):
    moments = flown(exploring(vehicle=vehicle, replan=60.0), 20.0, START)
    expected = moments[1].command.path[:18, :2]
    gaps = np.linalg.norm(expected[:, None] - places(moments), axis=-1).min(axis=1)
    assert np.linalg.norm(expected[-1] - expected[0]) > 30.0
    assert gaps.max() < 8.0


def test_a_path_earns_nothing_in_a_bay_but_counts_again_beyond_it():
    routes = Routes(exploring(vehicle={**MULTIROTOR, "geofence": BAY}).mission)
    vehicle = VehicleState(0.0, "odom", np.array([20.0, 200.0, 50.0]), 0.0, np.array([12.0, 0, 0]))
    paths = routes.paths(vehicle, np.tile([380.0, 200.0], (1, 3, 1)), 5.0)[0]
    kept = routes.kept(vehicle, paths, np.empty((0, 2)))[0, :, 0]
    assert kept == pytest.approx([*range(30, 131, 10), *[130] * 13, *range(270, 381, 10)])


def test_only_images_add_to_the_map_and_it_says_when_none_come():
    planner = exploring(ageing=0.0)
    for stamp in np.arange(0.0, 5.0, 0.25):
        vehicle = VehicleState(stamp, "odom", np.array(START), 0.0, np.zeros(3))
        command = planner.plan(stamp, Tracks.empty(stamp), vehicle, GimbalState(stamp, 0, -1), None)
    assert command.ground_map.values == pytest.approx(10.0 * 3**0.5)
    assert command.reason.startswith("0% of the ground is fixed to 1 m. No images")


def test_with_no_area_it_maps_round_its_start_and_under_a_roof_it_holds():
    points = flown(exploring(area=""), 0.5, START)[-1].command.ground_map.points
    assert [*points.min(axis=0), *points.max(axis=0)] == pytest.approx([-170, -170, 30, 30], abs=6)
    roof = World(None, Buildings([[(-99, -99), (99, -99), (99, 99), (-99, 99)]], [5.0]))
    command = flown(exploring(roof), 0.5, START)[-1].command
    assert (command.mode, command.reason[-16:]) == ("hold", "Change the area.")


def test_on_a_robot_that_starts_on_the_ground_the_square_is_laid_out_at_height():
    planner = exploring(area="")
    for stamp, height in enumerate([0.0, 0.1, 5.0, 20.0, 50.0, 50.0]):
        vehicle = VehicleState(stamp, "odom", np.array([0.0, 0.0, height]), 0.0, np.zeros(3))
        command = planner.plan(stamp, Tracks.empty(stamp), vehicle, GimbalState(stamp, 0, -1), None)
    assert np.abs(command.ground_map.points).max() > 50.0


def test_runs_repeat_and_a_plan_is_there_when_time_is_up_at_once():
    first, second = (flown(exploring(), 3.0, START) for _ in range(2))
    assert places(first).tolist() == places(second).tolist()
    vehicle = VehicleState(0.0, "odom", np.array(START), 0.0, np.zeros(3))
    command = exploring().plan(
        0.0, Tracks.empty(0.0), vehicle, GimbalState(0.0, 0.0, -1.0), None, expired=lambda: True
    )
    assert command.velocity @ [1.0, 1.0, 0.0] > 0.0
    assert np.abs(command.aim).max() < 100.0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("vehicle", [MULTIROTOR, FIXED_WING, {}])
def test_odd_places_and_lenses_leave_the_map_and_the_command_finite(vehicle):
    rng = np.random.default_rng(0)
    for area in ["", SQUARE] * 3:
        planner = exploring(None, area, vehicle, gimbal={"max_zoom": 3.0}, replan=0.5)
        for stamp in np.arange(0.0, 3.0, 0.25):
            place = rng.choice([0.0, 1e-3, -5.0, 40.0, 9e7], 3)
            info = CameraInfo(stamp, "camera", 320, 240, lens(rng.choice([1.0, 400.0, 1e6])))
            pose = pose_matrix(*place) @ gimbal_pose(0.0, -1.0) @ OPTICAL
            planner.observe(stamp, CameraView(info, pose, 1.2))
            state = VehicleState(stamp, "odom", place, 0.0, rng.choice([0.0, 9e7], 3))
            angles = GimbalState(stamp, 0.0, -1.0)
            command = planner.plan(stamp, Tracks.empty(stamp), state, angles, info)
            assert np.isfinite([command.pan, command.tilt, command.zoom, *command.velocity]).all()
            assert command.mode == "hold" or (command.ground_map.values > 0.0).all()
        assert command.mode == "explore"
