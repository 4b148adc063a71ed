"""Where to look while there is no track."""

import numpy as np

from tracking_core.planning.common.platform import within_limits
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.settings import PlannerSettings

STRIDE = 0.7
"""Fraction of the image's width that one step moves by."""


class StepStareScan:
    """Steps and stares from stop to stop, since a background is learned only by staying on it.

    The first stare is where the camera already points: a track that was just lost is there.
    """

    def __init__(self, settings: PlannerSettings, rig: Rig, stamp: float) -> None:
        self._settings = settings
        self._goal = rig.pan, rig.tilt
        self._direction = 1.0
        self.laps = 0.0
        """How often it has gone from stop to stop and back, or right round."""
        self._until = stamp + settings.dwell

    def angles(self, rig: Rig, stamp: float) -> tuple[float, float]:
        """Pan and tilt to turn to."""
        if stamp >= self._until:
            limits, (pan, tilt) = rig.limits, self._goal
            stop = limits.pan_max if self._direction > 0.0 else limits.pan_min
            if not limits.endless_pan and self._direction * (stop - pan) <= 1e-6:
                self._direction = -self._direction
            stride = STRIDE * 2.0 * np.arctan(rig.half_field[0])
            goal = within_limits(limits, pan + self._direction * stride, self._settings.search_tilt)
            span = 2.0 * (np.pi if limits.endless_pan else limits.pan_max - limits.pan_min)
            turned = stride if limits.endless_pan else abs(goal[0] - pan)
            self.laps += float(turned / span) if span else 1.0
            self._goal = float(goal[0]), float(goal[1])
            turn = max(stride, abs(self._goal[1] - tilt))
            self._until = stamp + turn / limits.max_rate + self._settings.dwell
        return self._goal
