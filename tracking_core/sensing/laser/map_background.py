"""The background of a localised scanner: what an occupancy map says each beam should meet.

A return at the range z counts if it is clear of obstacles by laser.map_error + BEARING_ERROR z. Its
weight is then the beam model's probability of an occlusion, with z* cast in the map.
"""

import cv2
import numpy as np

from tracking_core.common.arrays import Floats, Ints, kernel
from tracking_core.errors import InputError
from tracking_core.geometry.transforms import invert
from tracking_core.inputs import OccupancyMap
from tracking_core.sensing.laser.beam_model import GATE, BeamModel, foreground_weight
from tracking_core.sensing.laser.sweep import Sweep
from tracking_core.sensing.laser.update_mask import PARKED

OCCUPIED = 50
"""Percent from which a cell is an obstacle."""
BEARING_ERROR = 0.015
"""Radians by which localisation may be off."""


class MapBackground:
    """A map's clearance: the distance from each cell to the nearest that is not known free."""

    def __init__(self, grid: OccupancyMap, error: float = 0.0) -> None:
        cells = np.asarray(grid.cells)
        sound = np.isfinite(grid.origin).all() and 1e-3 <= grid.resolution <= 100.0
        if cells.ndim != 2 or not cells.size or not sound:
            raise InputError(
                "A map is empty, or has no usable resolution or origin. Check its server."
            )
        self.frame, self._size, self._error = grid.frame, float(grid.resolution), error
        self._to_cells = np.diag([1.0 / self._size] * 3 + [1.0]) @ invert(grid.origin)
        free = np.pad(((cells >= 0) & (cells < OCCUPIED)).astype(np.uint8), 1)
        clearance = cv2.distanceTransform(free, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        self._clearance = np.ascontiguousarray(clearance[1:-1, 1:-1], np.float32)

    def weigh(self, sweep: Sweep, pose: Floats, cover: Ints, model: BeamModel) -> Floats:
        """Foreground weights, (B,). `pose` (4, 4) is that of the fixed frame in the map's."""
        matrix = self._to_cells @ pose
        points = sweep.points @ matrix[:2, :2].T + matrix[:2, 3]
        origin = matrix[:2, :2] @ sweep.origin[:2] + matrix[:2, 3]
        margins = self._error + BEARING_ERROR * sweep.ranges
        return _weigh(
            self._clearance, self._size, origin, points, sweep.ranges, margins, cover, model
        )

    def learn(self, sweep: Sweep, pose: Floats, cover: Ints) -> None:
        """Write the returns from parked tracks into this copy of the map."""
        matrix = self._to_cells @ pose
        points = sweep.points[cover == PARKED] @ matrix[:2, :2].T + matrix[:2, 3]
        _occupy(self._clearance, points, int(1.0 / self._size))


@kernel
def cast(clearance: Floats, x: float, y: float, ux: float, uy: float, limit: float) -> float:
    """Cells from (x, y) along the unit vector (ux, uy) to the first obstacle, up to `limit`."""
    gone = 0.0
    while gone < limit:
        column, row = np.floor(x + gone * ux), np.floor(y + gone * uy)
        if not (0 <= row < clearance.shape[0] and 0 <= column < clearance.shape[1]):
            return gone
        room = clearance[int(row), int(column)]
        if room == 0.0:
            return gone
        gone += max(room - 1.5, 0.25)
    return limit


@kernel
def _weigh(
    clearance: Floats,
    size: float,
    origin: Floats,
    points: Floats,
    ranges: Floats,
    margins: Floats,
    cover: Ints,
    model: BeamModel,
) -> Floats:
    weights = np.zeros(len(ranges))
    for b in range(len(ranges)):
        x, y = points[b, 0], points[b, 1]
        if cover[b] == PARKED or not (0.0 <= y < len(clearance) and 0.0 <= x < clearance.shape[1]):
            continue
        length = np.hypot(x - origin[0], y - origin[1])
        if (clearance[int(y), int(x)] - 0.5) * size > margins[b] and length > 0.0:
            # Cast on from the return, so that glass and open doors in the map hide nobody.
            ux, uy = (x - origin[0]) / length, (y - origin[1]) / length
            expected = ranges[b] + size * cast(clearance, x, y, ux, uy, model.range_max / size)
            sigma = max(model.sigma, margins[b] / GATE)
            own = BeamModel(sigma, model.occlusion, model.random, model.range_max)
            weights[b] = foreground_weight(ranges[b], expected, own)
    return weights


@kernel
def _occupy(clearance: Floats, points: Floats, reach: int) -> None:
    height, width = clearance.shape
    for x, y in points:
        if 0.0 <= y < height and 0.0 <= x < width and clearance[int(y), int(x)] > 0.0:
            row, column = int(y), int(x)
            for i in range(max(row - reach, 0), min(row + reach + 1, height)):
                for j in range(max(column - reach, 0), min(column + reach + 1, width)):
                    clearance[i, j] = min(clearance[i, j], np.hypot(i - row, j - column))
