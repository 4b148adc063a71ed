"""Keeps a background in register with a camera that pans, tilts, zooms or flies.

The model lives on a canvas: the image of a pinhole camera at a recent pose, with a margin. Each
frame is warped onto it by the ground plane's homography, and sparse optical flow corrects what
the poses got wrong. The model itself is resampled only when the view leaves the margin.
"""

from collections.abc import Callable
from functools import lru_cache

import cv2
import numpy as np

from tracking_core.arrays import Bools, Floats, Pixels
from tracking_core.geometry.camera import Camera
from tracking_core.geometry.camera_lens import Lens
from tracking_core.sensing.image_blobs import grow, sample, to_grey
from tracking_core.sensing.image_registration import register
from tracking_core.sensing.mixture import Foreground, MixtureBackground

MARGIN = 0.1
"""Share of the image's longer side that the canvas adds all round."""
MAX_ZOOM_STEP = 1.7
"""A background that is magnified or shrunk by more than this at once is learned afresh."""
MAP_STEP = 16
"""Pixels between the points at which a warp is computed exactly."""
SCENERY_HEIGHT = 2.5
"""Metres. Scenery up to this height is followed as it shifts under a flying camera."""
NOWHERE = -1e6

Warp = Callable[[Floats], Floats]


class Canvas:
    """Applies `background`, which was built for the images of `camera`, wherever that moves."""

    def __init__(self, background: MixtureBackground, camera: Camera) -> None:
        self._background = background
        self._anchor = self._previous = camera
        self._moved = False

    def apply(self, pixels: Pixels, camera: Camera, elapsed: float, tracked: Bools) -> Foreground:
        """As MixtureBackground.apply, for `pixels` (H, W, 3) that were taken by `camera`."""
        still = camera.lens == self._anchor.lens
        if not self._moved and still and np.abs(camera.pose - self._anchor.pose).max() < 1e-6:
            return self._background.apply(pixels, elapsed, tracked)

        correction = self._register(pixels, camera)
        to_canvas, to_image = _warps(camera, self._anchor, correction)
        fresh = Camera(_canvas_lens(camera.lens), camera.pose)
        if self._move_anchor(fresh, _warps(fresh, self._anchor, correction)[0]):
            to_canvas, to_image = _warps(camera, fresh, np.eye(3))

        sources = _dense(to_image, self._anchor.lens)
        found = self._background.apply(
            sample(pixels, sources, cv2.INTER_LINEAR),
            elapsed,
            sample(tracked.view(np.uint8), sources).view(bool),
            _inside(sources, camera.lens),
            self._parallax(camera),
        )
        self._previous = camera
        sources = _dense(to_canvas, camera.lens)
        # One warp serves both masks: 0 is unknown, as is all beyond the canvas, and 2 doubtful.
        states = sample(~found.unknown * (np.uint8(1) + found.doubtful), sources)
        weights, scenery = sample(found.weights, sources), sample(found.scenery, sources)
        return Foreground(weights, states == 0, states == 2, scenery)

    def _register(self, pixels: Pixels, camera: Camera) -> Floats:
        sources = _dense(_warps(camera, self._anchor, np.eye(3))[1], self._anchor.lens)
        # Level 0 is kept for what lies outside the image.
        placed = sample(to_grey(pixels) | np.uint8(1), sources, cv2.INTER_LINEAR)
        shared = (placed > 0) & (self._background.ages > 0)
        return register(self._background.scenery, placed, ~grow(~shared, 1))

    def _parallax(self, camera: Camera) -> Floats:
        """Shift (2,) on the canvas, since the last image, of the top of scenery low in the view."""
        before, altitude = self._previous.position, camera.position[2]
        if np.array_equal(before, camera.position):
            return np.zeros(2)
        ground = camera.to_ground(np.array([[0.5 * camera.lens.width, 0.75 * camera.lens.height]]))
        top = min(SCENERY_HEIGHT, 0.5 * altitude, 0.5 * before[2])
        shadows = [
            eye[:2] + (ground[0] - eye[:2]) / (1.0 - top / eye[2])
            for eye in (before, camera.position)
        ]
        first, second = self._anchor.project(np.array(shadows))
        return np.asarray(np.nan_to_num(second - first))

    def _move_anchor(self, fresh: Camera, to_canvas: Warp) -> bool:
        """Carry the model over to `fresh` if the view has left the margin, and say if it had."""
        longer = max(fresh.lens.width, fresh.lens.height)
        margin = longer * MARGIN / (1.0 + 2.0 * MARGIN)
        corners = fresh.lens.border(1) + margin * np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]])
        landed = to_canvas(corners)
        if self._moved and np.abs(landed - corners).max() <= margin:
            return False
        zoom = np.linalg.norm(landed[:2] - landed[2:]) / np.linalg.norm(corners[:2] - corners[2:])
        self._background.move(_dense(to_canvas, fresh.lens))
        if not 1.0 / MAX_ZOOM_STEP < zoom < MAX_ZOOM_STEP:
            self._background.forget()
        self._anchor, self._moved = fresh, True
        return True


def _warps(camera: Camera, anchor: Camera, correction: Floats) -> tuple[Warp, Warp]:
    """Maps from the camera's pixels to the anchor's, and back; `correction` is from `register`."""
    undo = np.linalg.inv(correction)
    return (
        lambda pixels: camera.transfer(pixels, anchor) @ undo[:2, :2].T + undo[:2, 2],
        lambda pixels: anchor.transfer(pixels @ correction[:2, :2].T + correction[:2, 2], camera),
    )


def _canvas_lens(lens: Lens) -> Lens:
    """A pinhole of the same focal length that covers the undistorted image and the margin."""
    size = np.array([lens.width, lens.height])
    border = lens.to_plane(lens.border(2)) * lens.focal + lens.centre
    bulge = np.nan_to_num(np.maximum(-border, border - size + 1.0) - 0.5, nan=np.inf).max(axis=0)
    pad = np.rint(np.clip(bulge, 0.0, 0.25 * size) + MARGIN * size.max()).astype(int)
    width, height = (size + 2 * pad).tolist()
    return Lens(width, height, lens.focal, tuple((pad + lens.centre).tolist()))


def _dense(warp: Warp, lens: Lens) -> Floats:
    """`warp` at every pixel of `lens`, (H, W, 2) float32, interpolated from a coarse grid."""
    grid = _grid(lens.width, lens.height)
    coarse = warp(grid.reshape(-1, 2)).astype(np.float32)
    coarse[~(np.abs(coarse) < -NOWHERE)] = NOWHERE
    fine = cv2.resize(coarse.reshape(grid.shape), None, fx=MAP_STEP, fy=MAP_STEP)
    first = MAP_STEP // 2
    return np.asarray(fine[first : first + lens.height, first : first + lens.width])


@lru_cache(maxsize=8)
def _grid(width: int, height: int) -> Floats:
    """Points (R, C, 2) that cover an image, placed where `cv2.resize` takes its samples to be."""
    x, y = (np.arange(0, size + MAP_STEP, MAP_STEP) - 0.5 for size in (width, height))
    return np.stack(np.meshgrid(x, y), axis=-1)


def _inside(sources: Floats, lens: Lens) -> Bools:
    far = np.array([lens.width - 1.0, lens.height - 1.0])
    return np.asarray(cv2.inRange(sources, np.zeros(2), far)) > 0
