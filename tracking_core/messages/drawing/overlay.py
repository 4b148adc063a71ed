"""Tracks drawn on a camera's image: the tracker's `debug_image`."""

import re

import cv2
import numpy as np

from tracking_core.common.arrays import Floats, Pixels
from tracking_core.datatypes import Picture, Tracks
from tracking_core.messages.drawing.markers import colour_of

DEBUG_IMAGE = "debug_image"
TINT = (60, 200, 255)
"""BGR, as the foreground in the RViz layout."""
TINT_OPACITY = 0.45
DASH = 5
"""In line widths."""
FONT = cv2.FONT_HERSHEY_SIMPLEX
BLACK = (0, 0, 0)

Colour = tuple[int, ...]


def is_debug_image(topic: str) -> bool:
    """Whether an image topic is named as a tracker's output, raw or compressed."""
    return bool(re.search(rf"(^|/){DEBUG_IMAGE}(_\d+)?(/compressed)?$", topic))


def overlay(picture: Picture, tracks: Tracks, boxes: Floats) -> Pixels:
    """A copy of the picture, (H, W, 3) BGR, with its foreground tinted and `boxes` (N, 4) drawn.

    A track that coasts has a dashed box and a dark label.
    """
    image = np.array(picture.pixels, order="C")
    height, width = image.shape[:2]
    if picture.foreground.any():
        mask = cv2.resize(
            picture.foreground.astype(np.uint8), (width, height), interpolation=cv2.INTER_NEAREST
        )
        blend = np.column_stack([(1.0 - TINT_OPACITY) * np.eye(3), TINT_OPACITY * np.array(TINT)])
        cv2.copyTo(cv2.transform(image, blend), mask, image)
    line = max(1, round(max(height, width) / 500))
    inside = (boxes[:, :2] < (width - 0.5, height - 0.5)) & (boxes[:, 2:] > -0.5)
    for row in np.flatnonzero(inside.all(axis=1)):
        # The outermost pixels of the box; a side beyond the image stays out of sight.
        edges = np.rint(boxes[row] + (0.5, 0.5, -0.5, -0.5))
        corners = np.clip(edges, -2 * line, np.tile((width, height), 2) + 2 * line).astype(int)
        number, seen = int(tracks.ids[row]), bool(tracks.seen[row])
        colour = tuple(round(255 * part) for part in reversed(colour_of(number)))
        _box(image, corners.tolist(), colour, line, seen)
        _label(image, str(number), corners.tolist(), colour, line, seen)
    return image


def _box(image: Pixels, corners: list[int], colour: Colour, line: int, seen: bool) -> None:
    left, top, right, bottom = corners
    if seen:
        cv2.rectangle(image, (left, top), (right, bottom), colour, line)
        return
    dash = DASH * line
    for x in range(left, right + 1, 2 * dash):
        for y in (top, bottom):
            cv2.line(image, (x, y), (min(x + dash - line, right), y), colour, line)
    for y in range(top, bottom + 1, 2 * dash):
        for x in (left, right):
            cv2.line(image, (x, y), (x, min(y + dash - line, bottom)), colour, line)


def _label(
    image: Pixels, text: str, corners: list[int], colour: Colour, line: int, seen: bool
) -> None:
    """Above the box, but inside the image."""
    size, weight = 0.2 + 0.15 * line, (line + 1) // 2
    (width, height), _ = cv2.getTextSize(text, FONT, size, weight)
    left = max(0, min(corners[0], image.shape[1] - width - 2 * line))
    top = max(0, corners[1] - height - 3 * line)
    ground, ink = (colour, BLACK) if seen else (BLACK, colour)
    cv2.rectangle(
        image, (left, top), (left + width + 2 * line, top + height + 2 * line), ground, -1
    )
    cv2.putText(
        image, text, (left + line, top + height + line), FONT, size, ink, weight, cv2.LINE_AA
    )
