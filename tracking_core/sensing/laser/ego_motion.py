"""Tells a scanner that was bumped from one that keeps moving without odometry."""

from collections import deque

import numpy as np

BUMPS = 4
"""A scanner that is bumped this often within SETTLED seconds is moving."""
SETTLED = 5.0
"""Seconds for which its scenery must stay put to show that it is at rest."""
PROBATION = 2.0
"""Seconds for which its scenery may stay adrift after a bump."""
STEADY = 0.35
"""Scenery stays put when this share of the returns meets the learned background."""
AT_REST = 0.2
"""Share of the beams that must meet it once the scanner moves. A person ahead fills fewer."""


class EgoMotionDetector:
    """Only a bump raises suspicion: a fixed scanner in an open field has no scenery either."""

    def __init__(self) -> None:
        self.moving = False
        self._bumps: deque[float] = deque(maxlen=BUMPS)
        self._suspect = False
        self._adrift = self._steady = -np.inf

    def bump(self, stamp: float) -> bool:
        """Note a bump, and return whether it is the first since the scanner was at rest."""
        first, self._suspect, self._adrift = not self._suspect, True, stamp
        if first:
            self._steady = stamp
        self._bumps.append(stamp)
        self.moving |= len(self._bumps) == BUMPS and self._bumps[0] > stamp - SETTLED
        return first

    def scan(self, stamp: float, met: int, returns: int, beams: int) -> None:
        """Note how many of a scan's `returns`, from so many `beams`, `met` the background."""
        if not self._suspect:
            return
        if met <= max(STEADY * returns, AT_REST * beams * self.moving):
            self._adrift = stamp
            self.moving |= stamp - self._steady > PROBATION
        else:
            self._steady = stamp
            if stamp - self._adrift > SETTLED:
                self.moving = self._suspect = False
