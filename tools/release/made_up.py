"""Sensor data whose truth is known in closed form. Stored files rest on it, so it never changes."""

import cv2
import numpy as np

from tracking_core.arrays import Floats
from tracking_core.inputs import Scan

BEARINGS = np.linspace(-1.0, 1.0, 241)
SIZE = 640, 480


def room(stamp: float, person: tuple[float, float] | None = None) -> Scan:
    """A wall 6 m ahead of the scanner, and perhaps a disc of 0.2 m radius at `person`."""
    ranges = 6.0 / np.cos(BEARINGS)
    if person:
        centre = complex(*person) * np.exp(-1j * BEARINGS)
        hit = np.abs(centre.imag) < 0.2
        ranges[hit] = centre.real[hit] - np.sqrt(0.2**2 - centre.imag[hit] ** 2)
    return Scan(stamp, "laser", BEARINGS[0], BEARINGS[1] - BEARINGS[0], 0.1, 20.0, ranges)


def pixels(points: Floats) -> Floats:
    """Where `points` (N, 3) appear to a camera 5 m up that looks along x, and 30° down."""
    sine, cosine = 0.5, np.sqrt(0.75)
    axes = np.array([[0.0, -1.0, 0.0], [-sine, 0.0, -cosine], [cosine, 0.0, -sine]])
    matrix = np.array([[500.0, 0.0, 319.5], [0.0, 500.0, 239.5], [0.0, 0.0, 1.0]])
    local, none = (points - [0.0, 0.0, 5.0]) @ axes.T, np.zeros(3)
    found, _ = cv2.projectPoints(local, none, none, matrix, np.array([-0.1, 0.0, 0.0, 0.0]))
    return np.asarray(found).reshape(-1, 2)


def walkers(stamp: float) -> Floats:
    """Two people before that camera, (2, 2)."""
    return np.array([[7.0, -2.5 + stamp], [11.0 - 0.5 * stamp, 3.0]])


def boxes(stamp: float) -> Floats:
    """Left, top, right and bottom, (2, 4), of the `walkers`, who are 1.7 m tall."""
    feet, heads = (pixels(np.insert(walkers(stamp), 2, z, axis=1)) for z in (0.0, 1.7))
    middle, half = (feet[:, 0] + heads[:, 0]) / 2, 0.15 * (feet[:, 1] - heads[:, 1])
    return np.column_stack([middle - half, heads[:, 1], middle + half, feet[:, 1]])


def vessels(stamp: float) -> Floats:
    """Two point targets, (2, 2). One keeps its course, and one turns left after 10 s."""
    turned = 0.2 * max(stamp - 10.0, 0.0)
    along = 4.0 * min(stamp, 10.0) + 20.0 * np.sin(turned)
    return np.array([[3.0 * stamp, -30.0], [along, 20.0 * (1.0 - np.cos(turned))]])
