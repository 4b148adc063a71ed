"""From scans and point clouds to Observations."""

from collections.abc import Callable

import numpy as np

from tracking_core.arrays import Bools, Floats, Ints, indices
from tracking_core.clustering.parts import contour_parts
from tracking_core.clustering.sizes import Sizes
from tracking_core.datatypes import LEAST_WEIGHT, Observation, PointKind, Tracks
from tracking_core.inputs import Cloud, Scan
from tracking_core.limits import MAX_PIECES
from tracking_core.sensing.laser_settings import LaserSettings
from tracking_core.sensing.scan_background import PlacedMap, ScanBackground
from tracking_core.sensing.scan_cloud import CloudSlicer
from tracking_core.sensing.scan_view import ScanView
from tracking_core.sensing.sweep import Sweep, standard_sweep

MIXED_WEIGHT = 0.12
"""Weight of a lone return between a near and a far surface: most often a beam that hit both."""
LONGEST_STEP = 0.3
"""Seconds of evidence that one scan can give."""


class LaserSensor:
    """One scanner, and what stands out from its background."""

    def __init__(
        self, settings: LaserSettings, sizes: Sizes, tell: Callable[[str], None] = lambda _: None
    ) -> None:
        """`tell` gets notices for the user, as predicates of the scanner."""
        self.background = ScanBackground(settings, sizes, tell)
        self._settings = settings
        self._slicer = CloudSlicer(settings.min_height, settings.max_height)
        self._previous: tuple[float, Floats] | None = None
        self._marks_no_return = False

    def observe(
        self,
        reading: Scan | Cloud,
        pose: Floats,
        predicted: Tracks,
        placed: PlacedMap | None = None,
    ) -> Observation:
        """The foreground of `reading`, whose sensor was at `pose` (4, 4) in the fixed frame."""
        if isinstance(reading, Cloud):
            self._marks_no_return = True
            reading, pose = self._slicer.slice(reading, pose)
        dt, twist = self._motion(reading.stamp, pose)
        self._marks_no_return = self._marks_no_return or bool(np.isposinf(reading.ranges).any())
        invalid = self._settings.invalid
        free = invalid == "no_return" or (invalid == "auto" and not self._marks_no_return)
        sweep = standard_sweep(reading, pose, free, twist)
        weights = ranges = sweep.ranges
        if len(ranges):
            weights, ranges = self.background.weigh(sweep, predicted, twist, dt, placed)
        return _observation(sweep, weights, ranges, self._settings.sigma)

    def _motion(self, stamp: float, pose: Floats) -> tuple[float, Floats]:
        """Time since the previous scan, and the scanner's vx, vy and yaw rate over it."""
        previous, self._previous = self._previous, (stamp, pose)
        if previous is None:
            return 0.1, np.zeros(3)
        dt = min(max(stamp - previous[0], 1e-3), LONGEST_STEP)
        turn = pose[:2, :3] @ previous[1][:2, :3].T
        angle = np.arctan2(turn[1, 0] - turn[0, 1], turn[0, 0] + turn[1, 1])
        return dt, np.array([*(pose[:2, 3] - previous[1][:2, 3]), angle]) / max(
            stamp - previous[0], dt
        )


def _observation(sweep: Sweep, weights: Floats, ranges: Floats, sigma: float) -> Observation:
    chosen = indices(weights >= LEAST_WEIGHT)
    if sweep.closed and len(chosen) > 1:  # Begin in a gap, so that the seam splits no target.
        gaps = np.diff(chosen, prepend=chosen[-1] - len(weights))
        chosen = np.roll(chosen, -int(np.argmax(gaps)))
    scenery = ~np.isnan(sweep.points[:, 0])
    scenery[chosen] = False
    if len(chosen) > MAX_PIECES:
        chosen = _largest_pieces(sweep, chosen, sigma)
    spacing = sweep.step * sweep.ranges[chosen]
    mixed, cut = _edges(sweep, chosen, scenery, 4.0 * sigma + 2.5 * spacing)
    return Observation(
        sweep.stamp,
        PointKind.CONTOUR,
        sweep.points[chosen],
        np.where(mixed, MIXED_WEIGHT, 1.0) * weights[chosen],
        np.full(len(chosen), sigma),
        spacing,
        ScanView(sweep, ranges, scenery, chosen),
        scenery=sweep.points[scenery],
        cut=cut,
    )


def _largest_pieces(sweep: Sweep, chosen: Ints, sigma: float) -> Ints:
    """Snow or spray gives a fine scanner more pieces than can be clustered in time."""
    noise, spacing = np.full(len(chosen), sigma), sweep.step * sweep.ranges[chosen]
    parts = contour_parts(sweep.points[chosen], noise, spacing)
    widths = np.bincount(parts, spacing)
    return chosen[np.isin(parts, np.argsort(-widths, kind="stable")[:MAX_PIECES])]


def _edges(sweep: Sweep, chosen: Ints, scenery: Bools, jump: Floats) -> tuple[Bools, Bools]:
    """Which returns may be mixed pixels, and which may go on behind something or into scenery."""
    before, after = (side[chosen] - sweep.ranges[chosen] for side in sweep.neighbours())
    behind = np.fmin(before, after) < -jump
    merges = scenery[chosen - 1] & (before < jump)
    merges |= scenery[(chosen + 1) % max(len(scenery), 1)] & (after < jump)
    return behind & (np.fmax(before, after) > jump), behind | merges
