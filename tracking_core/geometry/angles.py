"""Angles in radians, one or an array of any shape."""

import numpy as np

from tracking_core.common.arrays import Floats

Angles = Floats | float


def wrap(angle: Angles) -> Floats:
    """The same direction within ±π."""
    return np.asarray((angle + np.pi) % (2.0 * np.pi) - np.pi)
