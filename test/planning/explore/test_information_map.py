import numpy as np
import pytest
from planning_scene import make

from tracking_core.errors import InputError, SettingsError
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.geometry.maps.world import World
from tracking_core.geometry.transforms import OPTICAL, gimbal_pose, pose_matrix
from tracking_core.planning.common.information import bearing_information, ground_costs
from tracking_core.planning.common.platform import aim_angles
from tracking_core.planning.explore.information_map import InformationMap
from tracking_core.planning.explore.points import ground_points
from tracking_core.planning.explore.settings import ExploreSettings
from tracking_core.sensing.camera.view import CameraView

LENS, SIGMA = Lens(320, 240, (400.0, 400.0), (159.5, 119.5)), 0.004
GRID = np.reshape(np.mgrid[-100:100:4.0, -100:100:4.0].T, (-1, 2))
BLOCK = Buildings([[(10, 10), (30, 10), (30, 30), (10, 30)]], [25.0])
ROADS = RoadNetwork.of([[(0.0, 0.0), (300.0, 0.0)], [(0.0, 0.0), (0.0, 300.0)]])
SQUARE = "-50 -50 50 -50 50 50 -50 50"


def looking(x, y, z=50.0, lens=LENS, buildings=None):
    """A view of the origin."""
    angles = aim_angles(-np.array([x, y, z]))
    pose = pose_matrix(x, y, z) @ gimbal_pose(*angles) @ OPTICAL
    return CameraView(lens, pose, 1.0, buildings=buildings)


def seen_from(*places, points=GRID, moves=True, **settings):
    known = InformationMap(points, 4.0, ExploreSettings(**settings), moves)
    for place in places:
        known.update(looking(*place), SIGMA)
    return known


@pytest.mark.parametrize("distortion", [0.0, -0.25, 0.3])
@pytest.mark.parametrize("place", [(60, 50, 50), (0, 0.1, 90), (-90, 0, 12)])
def test_an_image_adds_to_exactly_the_points_that_it_shows(place, distortion):
    lens = Lens(320, 240, (300.0, 300.0), (159.5, 119.5), (distortion, *(0.0,) * 7))
    known, view = seen_from(), looking(*place, lens, BLOCK)
    known.update(view, SIGMA)
    offsets, chances = np.insert(GRID, 2, 0.0, axis=1) - place, view.detection_probability(GRID)
    expected = np.eye(3) / 100.0 + bearing_information(offsets, SIGMA, chances)
    assert 100 < np.count_nonzero(chances) < 2000
    assert known.information == pytest.approx(expected)
    assert known.errors**2 == pytest.approx(np.trace(np.linalg.inv(expected), axis1=1, axis2=2))


def test_one_point_on_known_ground_is_the_localising_planners_target():
    places = np.array([(60.0, 0.0, 50.0), (10.0, 70.0, 40.0)])
    known = seen_from(*places, points=np.zeros((1, 2)), prior_height=1e-3)
    views = bearing_information(-places, SIGMA, np.full(2, 0.9), axes=2)
    expected = ground_costs(100.0 * np.eye(2), views, "trace")
    assert known.errors[0] ** 2 == pytest.approx(expected, rel=1e-3)


def test_views_at_right_angles_fix_a_point_and_two_from_one_place_do_not():
    crossed, same = (
        seen_from((50, 0, 50), (x, 0, 50), points=np.zeros((1, 2)), ageing=0.0) for x in (-50, 50)
    )
    one = 0.9 / (SIGMA**2 * 5000.0)
    assert np.linalg.det(crossed.information[0]) == pytest.approx(
        (0.01 + one) ** 2 * (0.01 + 2.0 * one)
    )
    assert np.linalg.det(same.information[0]) == pytest.approx(0.01 * (0.01 + 2.0 * one) ** 2)
    assert crossed.errors[0] < 0.5 < 10.0 < same.errors[0]


def test_without_ageing_no_point_ever_loses_information():
    known, rng = seen_from(ageing=0.0), np.random.default_rng(0)
    for place in rng.uniform([-90, -90, 20], [90, 90, 80], (8, 3)):
        before = known.information.copy()
        known.update(looking(*place), SIGMA)
        known.age(10.0)
        assert np.linalg.eigvalsh(known.information - before).min() > -1e-9
    assert np.mean(known.errors < 1.0) > 0.2


def test_ageing_adds_to_the_covariance_and_a_memory_scales_what_was_seen():
    aged, faded = (seen_from((60, 0), (0, 60), **s) for s in ({"ageing": 0.1}, {"memory": 20.0}))
    before, prior = aged.information.copy(), np.eye(3) / 100.0
    for known in (aged, faded):
        known.age(2.0)
        known.age(3.0)
    assert np.linalg.inv(aged.information) == pytest.approx(np.linalg.inv(before) + 0.5 * np.eye(3))
    assert faded.information == pytest.approx(prior + np.exp(-0.25) * (before - prior))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("prior", [1.0, 1e3])
def test_a_camera_that_touches_the_ground_leaves_the_map_sound(prior):
    """As before take-off. Such a view is so sharp that the prior would drown in rounding."""
    known = seen_from(points=np.zeros((1, 2)), prior=prior)
    for _ in range(5):
        known.update(looking(0.003, 0.004, 0.005), 1e-4)
        known.age(1.0)
        assert 0.9 * prior < known.errors[0] < 1.1 * prior + 0.01


def test_a_sample_stands_for_the_whole_map():
    known, rng = seen_from((60, 0), (0, 60)), np.random.default_rng(0)
    appeal = (GRID[:, 0] > -60.0) / (30.0 + np.linalg.norm(GRID, axis=1)) ** 2
    samples = [known.sample(appeal, 200, rng) for _ in range(100)]
    assert all(195 <= len(s.points) <= 201 and s.points[:, 0].min() > -60.0 for s in samples)
    expected = (known.needs() * (appeal > 0.0)) @ np.abs(GRID)
    assert np.mean([s.weights @ np.abs(s.points) for s in samples], 0) == pytest.approx(
        expected, rel=0.01
    )


def points_of(world=None, area="", vehicle=None, **explore):
    planner = {"mode": "off", "area": area}
    return ground_points(
        make(world, planner=planner, explore=explore, vehicle=vehicle or {}).mission
    )


def test_the_area_comes_first_then_the_roads_then_the_geofence():
    world, fenced = World(ROADS, BLOCK), {"speed": 5.0, "geofence": "0 0 90 0 90 90 0 90"}
    points, spacing = points_of(world, SQUARE, fenced)
    assert (spacing, len(points)) == (pytest.approx(5.0), 400 - 16)
    assert not ((points > 10.0) & (points < 30.0)).all(axis=1).any()
    points, spacing = points_of(world, "", fenced)
    assert np.abs(points).min(axis=1) == pytest.approx(0.0)
    assert len(points) * spacing == pytest.approx(600.0, rel=0.01)
    assert points_of(None, "", fenced)[0].mean(axis=0) == pytest.approx([45.0, 45.0])
    assert points_of() is None


def test_roads_are_cut_to_the_area_and_a_huge_area_is_thinned():
    points, spacing = points_of(World(ROADS), SQUARE, ground="roads")
    assert len(points) * spacing == pytest.approx(100.0, rel=0.03)
    assert 9_500 < len(points_of(area="0 0 1e5 0 0 1e5")[0]) <= 10_000


def test_what_cannot_be_mapped_is_refused():
    with pytest.raises(InputError, match=r"Set map\.file"):
        points_of(ground="roads")
    with pytest.raises(SettingsError, match="already have this accuracy"):
        points_of(accuracy=20.0)
