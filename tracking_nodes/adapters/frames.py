"""The frames of a vehicle whose autopilot sends no tf, and the axes of aeronautics."""

import math

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import Message, Transform, VehicleState

BODY, LEVEL = "base_link", "base_stabilized"
"""The second has the heading of the first, and neither its roll nor its pitch."""
NED = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])
"""Takes ENU to NED, and back."""
FRD = np.diag([1.0, -1.0, -1.0])
"""Takes FLU to FRD, and back."""


def wrapped(angle: float) -> float:
    """In [-π, π]."""
    return math.remainder(angle, math.tau)


def located(stamp: float, frame: str, pose: Floats, velocity: Floats) -> list[Message]:
    """The links to a vehicle at `pose` (4, 4) in `frame`, and its state."""
    (x, y, z), yaw = pose[:3, 3], math.atan2(pose[1, 0], pose[0, 0])
    return [
        Transform(stamp, frame, BODY, pose),
        Transform(stamp, frame, LEVEL, pose_matrix(x, y, z, yaw)),
        VehicleState(stamp, frame, pose[:3, 3].copy(), yaw, velocity),
    ]
