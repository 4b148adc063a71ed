"""The oriented box round an outline."""

import numpy as np

from tracking_core.common.arrays import Floats, fresh, kernel
from tracking_core.datatypes import Tracks


def outline_boxes(tracks: Tracks) -> Floats | None:
    """The boxes (N, 5) round the outlines, as Tracks.oriented_boxes; None if there are none.

    A box lies along its track's heading, if that is known. Else it is the smallest that has a side
    along an edge of the outline. For a convex outline no rectangle is smaller (Freeman and Shapira,
    1975). Its length is then the longer side, and its yaw within a right angle of the velocity.
    """
    if tracks.radii.shape[1] < 3:
        return None
    headings = np.full(len(tracks), np.nan) if tracks.headings is None else tracks.headings[:, 0]
    return _boxes(fresh(tracks.states), fresh(tracks.radii), fresh(headings))


@kernel
def _boxes(states: Floats, radii: Floats, headings: Floats) -> Floats:
    count, corners = radii.shape
    angles = 2.0 * np.pi / corners * np.arange(corners)
    cosines, sines = np.cos(angles), np.sin(angles)
    boxes, xs, ys = np.full((count, 5), np.nan), np.empty(corners), np.empty(corners)
    for n in range(count):
        for j in range(corners):
            xs[j], ys[j] = radii[n, j] * cosines[j], radii[n, j] * sines[j]
        headed, least = np.isfinite(headings[n]), np.inf
        for edge in range(1 if headed else corners):
            c, s = xs[edge] - xs[edge - 1], ys[edge] - ys[edge - 1]
            if headed:
                c, s = np.cos(headings[n]), np.sin(headings[n])
            norm = np.sqrt(c * c + s * s)
            c, s = c / norm, s / norm
            back, front, right, left = np.inf, -np.inf, np.inf, -np.inf
            for j in range(corners):
                along, across = c * xs[j] + s * ys[j], c * ys[j] - s * xs[j]
                back, front = min(back, along), max(front, along)
                right, left = min(right, across), max(left, across)
            length, width = front - back, left - right
            if norm > 0.0 and length * width < least:
                least, along, across = length * width, 0.5 * (front + back), 0.5 * (left + right)
                boxes[n, 0] = states[n, 0] + c * along - s * across
                boxes[n, 1] = states[n, 1] + s * along + c * across
                if not headed and width > length:
                    length, width, c, s = width, length, -s, c
                if not headed and c * states[n, 2] + s * states[n, 3] < 0.0:
                    c, s = -c, -s
                boxes[n, 2], boxes[n, 3], boxes[n, 4] = length, width, np.arctan2(s, c)
    return boxes
