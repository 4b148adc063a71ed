import numpy as np
import pytest
from scipy.integrate import quad

from tracking_core.geometry.maps.projection import east_north_up, middle

A, B = 6378137.0, 6356752.314245
"""Semi-axes of WGS 84."""


@pytest.mark.parametrize("origin", [(0.0, 0.0), (60.53, 26.95), (-33.9, 179.999), (85.0, -122.3)])
def test_a_step_north_is_the_meridians_arc_and_one_east_the_parallels(origin):
    latitude, longitude = origin
    points = np.array([[longitude, latitude + 0.01], [(longitude + 180.01) % 360 - 180, latitude]])
    north, east = east_north_up(points, origin)
    first, last = np.arctan(B / A * np.tan(np.radians([latitude, latitude + 0.01])))
    arc = quad(lambda angle: np.hypot(A * np.sin(angle), B * np.cos(angle)), first, last)[0]
    assert north[:2] == pytest.approx([0.0, arc], abs=1e-4)
    assert east[0] == pytest.approx(A * np.cos(first) * np.sin(np.radians(0.01)), abs=1e-4)


def test_the_middle_of_a_map_across_the_date_line():
    assert middle(np.array([[179.99, -16.0], [-179.97, -16.2]])) == (-16.1, -179.99)
