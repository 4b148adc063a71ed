"""The path from one camera's images to Observations."""

import cv2
import numpy as np

from tracking_core.arrays import Bools, Floats, Pixels
from tracking_core.datatypes import Observation, PointKind, Tracks, View
from tracking_core.errors import InputError
from tracking_core.geometry import camera_lens
from tracking_core.geometry.camera import Camera
from tracking_core.geometry.camera_lens import Lens, is_calibrated
from tracking_core.inputs import CameraInfo, Image
from tracking_core.sensing.camera_canvas import Canvas
from tracking_core.sensing.camera_ground import TALLEST, GroundMeter, Patch
from tracking_core.sensing.camera_settings import CameraSettings
from tracking_core.sensing.camera_view import CameraView, PixelView
from tracking_core.sensing.image_blobs import fill_convex, find_blobs, grow
from tracking_core.sensing.mixture import Foreground, MixtureBackground
from tracking_core.sensing.pixel_meter import PixelMeter

MIN_SIDE, MAX_SIDE = 8, 8192
"""Pixels."""
MAX_MEGAPIXELS = 13
"""The background takes about 100 bytes a pixel."""
MAX_GAP = 1.0
"""Seconds. A longer pause between images teaches the background no more than this."""
_ANGLES = np.arange(8) * np.pi / 4
RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) / np.cos(np.pi / 8)
"""An octagon round the unit circle."""


class CameraSensor:
    """Finds what moves in the images of one camera. `target_radius` is in metres."""

    def __init__(self, settings: CameraSettings, target_radius: float) -> None:
        self._settings = settings
        self._radius = target_radius
        self._format: tuple[tuple[int, ...], bool] | None = None
        self._stamp = -np.inf
        self.foreground: Foreground | None = None
        """The masks of the latest image."""

    def observe(
        self, image: Image, info: CameraInfo | None, pose: Floats | None, predicted: Tracks
    ) -> Observation:
        """The targets in `image`, as interior points. Raises InputError for unusable input.

        With a calibrated `info` and `pose` (4, 4), the optical frame in the fixed frame, points
        lie on the ground. Otherwise they, and the `predicted` tracks, are in pixels.
        """
        pixels = _colour_pixels(image)
        camera = _place(image, info, pose)
        if self._format != (image.pixels.shape, camera is None):
            self._start(image, camera)
        elapsed = float(np.clip(image.stamp - self._stamp, 0.0, MAX_GAP))
        self._stamp = image.stamp
        tracked = self._tracked(predicted, camera, pixels.shape[:2])
        if camera is None:
            self.foreground = self._background.apply(pixels, elapsed, tracked)
            return self._in_pixels(self.foreground)
        self.foreground = self._canvas.apply(pixels, camera, elapsed, tracked)
        return self._on_ground(self.foreground, camera)

    def _start(self, image: Image, camera: Camera | None) -> None:
        shape, settings = image.pixels.shape[:2], self._settings
        self._format = (image.pixels.shape, camera is None)
        self._background = MixtureBackground(shape, settings.threshold, settings.memory)
        if camera is None:
            self._pixel_meter = PixelMeter(shape, self._radius)
        else:
            self._canvas = Canvas(self._background, camera)

    def _tracked(self, predicted: Tracks, camera: Camera | None, shape: tuple[int, ...]) -> Bools:
        """The pixels (H, W) that the predicted tracks may cover."""
        mask = np.zeros(shape, bool)
        typical = self._radius * (self._pixel_meter.scale if camera is None else 1.0)
        for state, covariance, radii in zip(
            predicted.states, predicted.covariances, predicted.radii, strict=True
        ):
            radius = radii.max(initial=typical)
            # Capped, or one lost track would stop all learning.
            stray = min(2.0 * np.sqrt(max(covariance[0, 0], covariance[1, 1])), 3.0 * radius)
            ring = state[:2] + (1.25 * radius + stray) * RING
            if camera is not None:
                heights = np.repeat([0.0, TALLEST * self._settings.target_height], len(ring))
                ring = camera.project(np.column_stack([np.tile(ring, (2, 1)), heights]))
            fill_convex(mask, ring, True)
        return mask

    def _in_pixels(self, found: Foreground) -> Observation:
        patches = self._pixel_meter.patches(find_blobs(found.weights > 0.0), found.weights)
        view = PixelView(found.unknown | found.doubtful)
        return _observation(self._stamp, patches, view, self._pixel_meter.scale)

    def _on_ground(self, found: Foreground, camera: Camera) -> Observation:
        settings, mask = self._settings, found.weights > 0.0
        meter = GroundMeter(camera, self._radius, settings.target_height, settings.pointing_sigma)
        patches, hidden = meter.measure(find_blobs(mask), found)
        # Each blob hides the ground behind it, but not the ground that its own target is on.
        blind = grow(found.unknown | found.doubtful | mask, 2)
        for ends in hidden:
            strip = ends[:, None] + 2.0 * self._radius * RING
            fill_convex(blind, camera.project(strip.reshape(-1, 2)), True)
        for patch in patches:
            centre = patch.points.mean(axis=0)
            reach = np.hypot(*(patch.points - centre).T).max() + self._radius
            spread = np.linalg.cholesky(reach**2 * np.eye(2) + 16.0 * patch.covariance)
            fill_convex(blind, camera.project(centre + RING @ spread.T), False)
        view = CameraView(camera.lens, camera.pose, self._radius, blind)
        return _observation(self._stamp, patches, view, 1.0)


def warm_up() -> None:
    """Compile or load the kernels, so that the first image is not late."""
    camera_lens.warm_up()
    pixels, tracked = np.zeros((32, 32, 3), np.uint8), np.zeros((32, 32), bool)
    background = MixtureBackground(tracked.shape, 4.0, 1.0)
    for level in (0, 0, 255):
        pixels[12:20, 12:20] = level
        background.apply(pixels, 0.0, tracked, parallax=np.zeros(2))


def _colour_pixels(image: Image) -> Pixels:
    """The image as a fresh (H, W, 3) array, which is the one layout that the kernels take."""
    pixels, name = image.pixels, f"An image from '{image.frame}'"
    if pixels.dtype != np.uint8 or pixels.ndim < 2 or pixels.shape[2:] not in ((), (1,), (3,)):
        raise InputError(
            f"{name} has shape {pixels.shape} and type {pixels.dtype}. Send 8-bit grey or BGR."
        )
    height, width = pixels.shape[:2]
    if min(height, width) < MIN_SIDE or max(height, width) > MAX_SIDE:
        raise InputError(
            f"{name} is {width}x{height} pixels. Send sides from {MIN_SIDE} to {MAX_SIDE}."
        )
    if height * width > MAX_MEGAPIXELS * 1e6:
        raise InputError(f"{name} is {width}x{height}. Shrink it to {MAX_MEGAPIXELS} megapixels.")
    if not np.isfinite(image.stamp):
        raise InputError(f"{name} has no finite stamp. Check its publisher.")
    if pixels.shape[2:] == (3,):
        return np.array(pixels, order="C")
    return np.asarray(cv2.cvtColor(np.ascontiguousarray(pixels), cv2.COLOR_GRAY2BGR))


def _place(image: Image, info: CameraInfo | None, pose: Floats | None) -> Camera | None:
    if info is None or pose is None or not is_calibrated(info):
        return None
    height, width = image.pixels.shape[:2]
    lens = Lens.from_info(info, (width, height))
    if not np.isfinite(pose).all() or pose[2, 3] <= 0.0:
        raise InputError(
            f"The camera '{image.frame}' is not above the ground, which is z = 0 of the fixed "
            "frame. Give its height in tf or in a mount (--static-tf, input.static_tf)."
        )
    return Camera(lens, np.array(pose, float))


def _observation(stamp: float, patches: list[Patch], view: View, scale: float) -> Observation:
    counts = np.array([len(patch.points) for patch in patches], int)
    covariances = np.reshape([patch.covariance for patch in patches], (-1, 2, 2))
    return Observation(
        stamp,
        PointKind.INTERIOR,
        points=np.concatenate([np.empty((0, 2)), *(patch.points for patch in patches)]),
        weights=np.concatenate([np.empty(0), *(patch.weights for patch in patches)]),
        noise=np.repeat([float(patch.noise) for patch in patches], counts),
        spacing=np.repeat([float(patch.spacing) for patch in patches], counts),
        view=view,
        shared_noise=np.repeat(covariances, counts, axis=0),
        scale=scale,
    )
