import numpy as np
import pytest
from laser_scene import PILLARS, ROOM, Scene
from scipy.stats import norm

from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import OccupancyMap, Scan
from tracking_core.sensing.laser import map_background
from tracking_core.sensing.laser.beam_model import GATE, BeamModel, causes
from tracking_core.sensing.laser.scan_model import scan_log_likelihood
from tracking_core.sensing.laser.sweep import ClassifiedBeams, standard_sweep
from tracking_core.sensing.laser.view import PEAK, ScanView
from tracking_core.simulation.raycast import cast

MODEL = BeamModel(0.05, 0.3, 0.01, 20.0)


def test_the_gate_leaves_out_one_return_in_two_thousand():
    assert 2 * norm.sf(GATE) == pytest.approx(1 / 2000)


def test_a_known_pose_gives_the_product_of_the_beams():
    angles = np.arange(360) * np.pi / 180
    outline = cast(np.zeros(2), angles, ROOM, PILLARS)
    ranges = outline + np.random.default_rng(0).normal(0, 0.05, 360)
    ranges[40:50] = 2.0
    points = ranges[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    expected = sum(np.log(sum(causes(*pair, MODEL))) for pair in zip(ranges, outline, strict=True))
    found = scan_log_likelihood(points, outline, 0.0, np.pi / 180, np.zeros((3, 3)), MODEL)
    assert found == pytest.approx(expected)


def test_an_unsure_distance_to_a_wall_gives_the_integral_over_it():
    step, model = 2 * np.pi / 60_000, BeamModel(0.05, 1e-9, 1e-9, 20.0)
    angles = step * np.arange(60_000)
    outline = np.where(np.cos(angles) > 0.5, 4.0 / np.maximum(np.cos(angles), 0.5), np.inf)
    points = np.array([[4.1, -0.1], [4.13, 0.0], [4.08, 0.1]])
    poses = np.zeros((2000, 3))
    poses[:, 0] = norm.ppf((np.arange(2000) + 0.5) / 2000, scale=0.1)
    shifts, width = np.linspace(-1, 1, 4001, retstep=True)
    joint = norm.pdf(points[:, :1] + shifts, 4.0, 0.05).prod(axis=0) * norm.pdf(shifts, scale=0.1)
    found = scan_log_likelihood(points, outline, 0.0, step, poses, model)
    assert found == pytest.approx(np.log(joint.sum() * width), abs=0.01)


def test_rays_cast_in_a_map_stop_where_exact_ones_do():
    x, y = np.meshgrid(np.arange(-8, 8, 0.02) + 0.01, np.arange(-6, 6, 0.02) + 0.01)
    cells = 100 * ((np.abs(x) > 7) | (np.abs(y) > 5) | (np.hypot(x - 4.5, y - 3.5) < 0.25))
    grid = map_background.MapBackground(OccupancyMap(0, "map", 0.02, pose_matrix(-8, -6, 0), cells))
    angles = np.linspace(0, 6.2, 100)
    found = [
        map_background.cast(grid._clearance, 450.0, 300.0, np.cos(a), np.sin(a), 1e3)
        for a in angles
    ]
    expected = cast(np.array([1.0, 0.0]), angles, ROOM, PILLARS[:1])
    assert np.percentile(np.abs(0.02 * np.array(found) - expected), 98) < 0.03


def view_of(scan, pose):
    sweep = standard_sweep(scan, pose, False, np.zeros(3))
    return ScanView(ClassifiedBeams(sweep, np.zeros(len(sweep.ranges), bool), []))


def test_a_view_knows_its_shadows_field_and_range():
    scan = Scene(field=np.pi, walls=ROOM[[0, 2]]).scan(0.0, np.random.default_rng(0))
    places = {
        "clear": (3, 0),
        "shadow": (5.4, 4.2),
        "behind": (-3, 0),
        "wall": (2, 6),
        "far": (21, 0),
    }
    pose = pose_matrix(10, 5, 0.3, 2.0, 0.0, np.pi)
    points = np.array(list(places.values())) @ pose[:2, :2].T + pose[:2, 3]
    view = view_of(scan, pose)
    np.testing.assert_allclose(
        view.detection_probability(points, 0.2), [PEAK, 0, 0, 0, 0], atol=1e-3
    )
    assert view.covers(points).tolist() == [True, True, False, True, False]


def test_unknown_and_blocked_beams_see_nothing_and_silent_ones_see_far():
    scan = Scan(0.0, "laser", 0.0, 0.5, 0.1, 10.0, np.array([np.inf, np.nan, -np.inf, 0.0]))
    points = 5.0 * np.column_stack([np.cos(0.5 * np.arange(4)), np.sin(0.5 * np.arange(4))])
    assert view_of(scan, np.eye(4)).detection_probability(points).tolist() == [PEAK, 0, 0, 0]
