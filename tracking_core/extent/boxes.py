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
    boxes, cs, ss = np.full((count, 5), np.nan), np.empty(corners), np.empty(corners)
    back, front, right, left = cs.copy(), cs.copy(), cs.copy(), cs.copy()
    for n in range(count):
        headed, own = np.isfinite(headings[n]), radii[n]
        sides = 1 if headed else corners
        for e in range(sides):
            c = own[e] * cosines[e] - own[e - 1] * cosines[e - 1]
            s = own[e] * sines[e] - own[e - 1] * sines[e - 1]
            if headed:
                c, s = np.cos(headings[n]), np.sin(headings[n])
            norm = np.sqrt(c * c + s * s)
            cs[e], ss[e] = (c / norm, s / norm) if norm > 0.0 else (1.0, 0.0)
            back[e], front[e], right[e], left[e] = np.inf, -np.inf, np.inf, -np.inf
        for j in range(corners):  # With the sides innermost, the processor takes several at once.
            x, y = own[j] * cosines[j], own[j] * sines[j]
            for e in range(sides):
                along, across = cs[e] * x + ss[e] * y, cs[e] * y - ss[e] * x
                back[e], front[e] = min(back[e], along), max(front[e], along)
                right[e], left[e] = min(right[e], across), max(left[e], across)
        best, least = 0, np.inf
        for e in range(sides):
            area = (front[e] - back[e]) * (left[e] - right[e])
            if area < least:
                best, least = e, area
        if not 0.0 < least < np.inf:
            continue
        c, s, length, width = cs[best], ss[best], front[best] - back[best], left[best] - right[best]
        along, across = 0.5 * (front[best] + back[best]), 0.5 * (left[best] + right[best])
        boxes[n, 0] = states[n, 0] + c * along - s * across
        boxes[n, 1] = states[n, 1] + s * along + c * across
        if not headed and width > length:
            length, width, c, s = width, length, -s, c
        if not headed and c * states[n, 2] + s * states[n, 3] < 0.0:
            c, s = -c, -s
        boxes[n, 2], boxes[n, 3], boxes[n, 4] = length, width, np.arctan2(s, c)
    return boxes
