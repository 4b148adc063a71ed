"""From scans to Observations."""

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.datatypes import Observation, PointKind, Tracks
from tracking_core.inputs import Scan
from tracking_core.sensing.beam_background import BeamBackground
from tracking_core.sensing.beam_model import BeamModel
from tracking_core.sensing.laser_settings import LaserSettings
from tracking_core.sensing.scan_view import ScanView
from tracking_core.sensing.shelter import Shelter
from tracking_core.sensing.sweep import Sweep, standard_sweep

LEAST_WEIGHT = 0.05
VEIL_WEIGHT = 0.12


class LaserSensor:
    """The background of one scanner, and what stands out from it."""

    def __init__(self, settings: LaserSettings, target_radius: float) -> None:
        self._settings, self._radius = settings, target_radius
        self._shelter = Shelter(settings.absorb_after)
        self._background: BeamBackground | None = None
        self._previous: Sweep | None = None
        self._marks_no_return = False

    def observe(self, scan: Scan, pose: Floats, predicted: Tracks) -> Observation:
        """The foreground of `scan`, whose scanner was at `pose` (4, 4) in the fixed frame."""
        settings = self._settings
        self._marks_no_return = self._marks_no_return or bool(np.isposinf(scan.ranges).any())
        free = settings.invalid == "no_return" or (
            settings.invalid == "auto" and not self._marks_no_return
        )
        sweep = standard_sweep(scan, pose, free, np.zeros(3))
        dt = (
            0.1
            if self._previous is None
            else min(max(scan.stamp - self._previous.stamp, 1e-3), 0.3)
        )
        self._previous = sweep
        if self._background is None:
            self._background = BeamBackground(sweep.first, sweep.step)
        cover = self._shelter.cover(sweep.points, predicted, self._radius)
        model = BeamModel(settings.sigma, settings.occlusion, settings.random, sweep.range_max)
        weights, ranges = self._background.weigh(sweep, cover, model, dt)
        return self._observation(sweep, weights, ranges)

    def _observation(self, sweep: Sweep, weights: Floats, ranges: Floats) -> Observation:
        chosen = np.flatnonzero(weights >= LEAST_WEIGHT)
        if sweep.closed and len(chosen) > 1:  # Begin in a gap, so that the seam splits no target.
            gaps = np.diff(chosen, prepend=chosen[-1] - len(weights))
            chosen = np.roll(chosen, -int(np.argmax(gaps)))
        scenery = ~np.isnan(sweep.points[:, 0])
        scenery[chosen] = False
        own = sweep.ranges[chosen]
        spacing = own * sweep.step
        before, after = (side[chosen] - own for side in sweep.neighbours())
        jump = 4.0 * self._settings.sigma + 2.5 * spacing
        nearer, farther = np.fmin(before, after), np.fmax(before, after)
        veil = (nearer < -jump) & (farther > jump)
        chosen_weights = np.where(veil, VEIL_WEIGHT, 1.0) * weights[chosen]
        beside = scenery[chosen - 1] & (before < jump) | scenery[(chosen + 1) % len(weights)] & (
            after < jump
        )
        return Observation(
            sweep.stamp, PointKind.CONTOUR, sweep.points[chosen], chosen_weights,
            np.full(len(chosen), self._settings.sigma), spacing, ScanView(sweep, ranges, scenery),
            scenery=sweep.points[scenery], cut=(nearer < -jump) | beside,
        )  # fmt: skip
