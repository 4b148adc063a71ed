import subprocess
import sys

import cv2
import numpy as np
import pytest

from tracking_core.errors import InputError
from tracking_core.geometry.areas import Area

L_SHAPE = "0 0 9 0 9 3 3 3 3 9 0 9"


@pytest.mark.parametrize("sense", [1, -1])
def test_size_and_distances_agree_with_opencv(sense):
    rng = np.random.default_rng(0)
    star = rng.uniform(10, 90, 17) * np.exp(2j * np.pi * np.arange(17) / 17)
    corners = np.column_stack([star.real, star.imag])[::sense].astype(np.float32)
    area, points = Area(corners), rng.uniform(-99, 99, (5000, 2))
    distances = np.array([cv2.pointPolygonTest(corners, point, True) for point in points.tolist()])
    np.testing.assert_allclose(area.signed_distance(points), distances, atol=1e-4)
    np.testing.assert_array_equal(area.contains(points), distances >= 0.0)
    assert area.size == pytest.approx(cv2.contourArea(corners))
    assert len(area.grid(1.0)) == pytest.approx(area.size, rel=0.01)


def test_the_boundary_is_inside_and_what_is_not_finite_is_not():
    area = Area.parse("0 0 400 0 400 300 140 300 140 120 0 120")
    assert area.contains(np.column_stack([np.full(500, 140.0), np.linspace(0, 300, 500)])).all()
    assert not area.contains([[np.nan, 1.0], [1.0, np.inf], [1e300, 1.0]]).any()
    assert np.isnan(area.signed_distance([np.nan, 1.0]))
    assert area.signed_distance(np.empty((0, 3, 2))).shape == (0, 3)


def test_a_line_is_covered_only_if_all_of_it_is_inside():
    lines = {
        (1, 1, 8, 2): True,
        (8, 2, 2, 8): False,  # Across the bay.
        (5, 1, 1, 5): True,  # Grazes the inner corner.
        (1, 0, 12, 0): False,  # Along a side, and on.
        (9, 3, 3, 9): False,  # From corner to corner, outside.
        (1, 1, 1, 1): True,
        (7, 7, 7, 7): False,
    }
    ends = np.array(list(lines), float)
    assert Area.parse(L_SHAPE).covers(ends[:, :2], ends[:, 2:]).tolist() == list(lines.values())


def sides_cross(corners):
    """Solves for the meeting point of each two sides that share no corner."""
    sides = np.roll(corners, -1, axis=0) - corners
    for a in range(5):
        b = (a + 2) % 5
        along = np.linalg.solve(np.column_stack([sides[a], -sides[b]]), corners[b] - corners[a])
        if ((along >= 0.0) & (along <= 1.0)).all():
            return True
    return False


def test_only_simple_polygons_are_taken():
    for corners in np.random.default_rng(0).uniform(0, 9, (200, 5, 2)):
        if sides_cross(corners):
            with pytest.raises(InputError, match="crosses"):
                Area(corners)
        else:
            assert Area(corners).size > 0.0
    with pytest.raises(InputError, match="touches"):
        Area.parse("0 0 4 0 4 4 2 0 0 4")


def test_settings_without_a_polygon_do_not_import_shapely():
    script = (
        "import sys; from tracking_core.pipeline import Pipeline; "
        "from tracking_core.settings import Settings; "
        "Pipeline(Settings()); print('shapely' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


@pytest.mark.parametrize("text", ["0 0 4 0 4 3", "0,0; 4,0; 4,3; 0,0", [[0, 0], [4, 0], [4, 3]]])
def test_ways_to_write_one(text):
    assert Area.parse(text).size == 6.0


@pytest.mark.parametrize(
    "text", ["", "0 0 1 1", "0 0 1 0 1", "0 0 1 1 2 2", "0 0 nan 0 1 1", "a b"]
)
def test_a_bad_one_shows_the_form(text):
    with pytest.raises(InputError, match="three or more corners"):
        Area.parse(text)
