"""Keeps a background in register with a camera that pans, tilts, zooms or flies.

The model lives on a canvas: the image of a pinhole camera at a recent pose, with a margin. Each
frame is warped onto it by the ground plane's homography, and sparse optical flow corrects what
the poses got wrong. The model itself is resampled only when the view leaves the margin.
"""

from collections.abc import Callable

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
NOWHERE = -1e6

Warp = Callable[[Floats], Floats]


class Canvas:
    """Applies `background`, which was built for the images of `camera`, wherever that moves."""

    def __init__(self, background: MixtureBackground, camera: Camera) -> None:
        self._background = background
        self._anchor = camera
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
            slack=1,
        )
        sources = _dense(to_canvas, camera.lens)
        unknown = ~sample((~found.unknown).view(np.uint8), sources).view(bool)
        doubtful = sample(found.doubtful.view(np.uint8), sources).view(bool)
        return Foreground(sample(found.weights, sources), unknown, doubtful)

    def _register(self, pixels: Pixels, camera: Camera) -> Floats:
        sources = _dense(_warps(camera, self._anchor, np.eye(3))[1], self._anchor.lens)
        shared = _inside(sources, camera.lens) & (self._background.ages > 0)
        placed = sample(to_grey(pixels), sources, cv2.INTER_LINEAR)
        return register(self._background.scenery, placed, ~grow(~shared, 1))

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
    x, y = (
        (np.arange(-1, size // MAP_STEP + 2) + 0.5) * MAP_STEP - 0.5
        for size in (lens.width, lens.height)
    )
    coarse = warp(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2))
    coarse = np.clip(np.nan_to_num(coarse, nan=NOWHERE), NOWHERE, -NOWHERE).astype(np.float32)
    fine = cv2.resize(coarse.reshape(len(y), len(x), 2), None, fx=MAP_STEP, fy=MAP_STEP)
    return np.asarray(fine[MAP_STEP : MAP_STEP + lens.height, MAP_STEP : MAP_STEP + lens.width])


def _inside(sources: Floats, lens: Lens) -> Bools:
    far = np.array([lens.width - 1.0, lens.height - 1.0])
    return np.asarray(cv2.inRange(sources, np.zeros(2), far)) > 0
