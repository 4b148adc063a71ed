"""Parts: sets of points with no gap between them, such as a leg, a torso or a blob.

Points j and k of a sweep are linked if |y_k - y_j| < SLANT s_k + 4 sigma_k, where s is the spacing
of the beams at that range and sigma the error of a range.
"""

import numpy as np

from tracking_core.common.arrays import Floats, Ints, kernel
from tracking_core.geometry.neighbours import components, within

SLANT = 2.5
"""Neighbouring returns from one surface lie up to this many beam spacings apart."""
SKIP = 3
"""A part carries on across fewer stray points than this."""


@kernel
def contour_parts(points: Floats, noise: Floats, spacing: Floats) -> Ints:
    """Part, (K,), of each of `points` (K, 2), which come in the order of a sweep."""
    parts = np.empty(len(points), np.int64)
    count = 0
    for k in range(len(points)):
        link = SLANT * spacing[k] + 4.0 * noise[k]
        parts[k] = count
        for j in range(k - 1, max(k - SKIP, 0) - 1, -1):
            if (points[k, 0] - points[j, 0]) ** 2 + (points[k, 1] - points[j, 1]) ** 2 < link**2:
                parts[k] = parts[j]
                break
        if parts[k] == count:
            count += 1
    return parts


def interior_parts(points: Floats, spacing: Floats) -> Ints:
    """Part, (K,), of each of `points` (K, 2), which sample areas `spacing` (K,) apart."""
    return components(len(points), *within(points, points, 1.8 * spacing))
