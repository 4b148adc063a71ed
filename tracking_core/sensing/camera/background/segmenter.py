"""One camera's background model, chosen by the settings, with its mask."""

from dataclasses import replace

import cv2
import numpy as np

from tracking_core.common.arrays import Bools, Floats, Pixels
from tracking_core.errors import InputError
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.sensing.camera.background.canvas import Canvas
from tracking_core.sensing.camera.background.foreground import Background, Foreground
from tracking_core.sensing.camera.background.mixture import MixtureBackground
from tracking_core.sensing.camera.background.quantile import QuantileBackground
from tracking_core.sensing.camera.background.single_image import ColourGate, TopHat, without_targets
from tracking_core.sensing.camera.settings import CameraSettings, numbers


class Segmenter:
    """For images like the `first` (H, W, 3), which came `stretch` (2,) times as large.

    It carries on from the `former` one, which took the same view at a larger size, if given.
    """

    def __init__(
        self,
        settings: CameraSettings,
        first: Pixels,
        camera: Camera | None,
        stretch: Floats,
        former: "Segmenter | None" = None,
    ) -> None:
        (height, width), method = first.shape[:2], settings.background
        self._watched = watched_pixels(settings.mask, (height, width), stretch)
        middle = 0.5 * (width - 1), 0.5 * (height - 1)
        self._unplaced = Camera(Lens(width, height, (width, width), middle), np.eye(4))
        self._first, self._turned = camera, False
        self.mixture: MixtureBackground | None = None
        self._model: Background
        if method == "quantile":
            self._model = QuantileBackground((height, width), settings)
        elif method == "tophat":
            self._model = TopHat(settings, round(stretch[0]))
        elif method == "colour":
            self._model = ColourGate(settings)
        else:
            moving = method == "moving" or (former is not None and former.moving)
            if former is not None and former.mixture is not None and not moving:
                self.mixture = former.mixture
                self.mixture.shrink(width, height)
            else:
                self.mixture = MixtureBackground((height, width), settings)
                plain = method == "auto" and not settings.target_height
                if plain and (empty := without_targets(first)) is not None:
                    self.mixture.seed(*empty)
            view = camera or self._unplaced
            self._model = Canvas(self.mixture, view, method == "auto", moving)

    @property
    def moving(self) -> bool:
        """Whether the camera has been seen to move."""
        return self._turned or (isinstance(self._model, Canvas) and self._model.moving)

    def align(
        self, pixels: Pixels, camera: Camera | None, sigma: float, elapsed: float
    ) -> tuple[Camera | None, Floats | None]:
        """As Canvas.align. Call it for each image, before `apply`."""
        if isinstance(self._model, Canvas):
            refined, step = self._model.align(pixels, camera or self._unplaced, sigma, elapsed)
            return (None, step) if camera is None else (refined, None)
        if camera is not None and self._first is not None:
            self._turned |= not np.allclose(camera.pose, self._first.pose, 0.0, 1e-6)
        return camera, None

    def apply(self, pixels: Pixels, elapsed: float, tracked: Bools) -> Foreground:
        """See Background."""
        found = self._model.apply(pixels, elapsed, tracked)
        if self._watched is None:
            return found
        return replace(
            found, weights=found.weights * self._watched, unknown=found.unknown | ~self._watched
        )


def watched_pixels(
    polygons: tuple[str, ...], shape: tuple[int, ...], stretch: Floats
) -> Bools | None:
    """The pixels (H, W) inside an odd number of the `polygons` of camera.mask, if it has any."""
    if not polygons:
        return None
    watched = np.zeros(shape, bool)
    for text in polygons:
        corners = (np.reshape(numbers(text), (-1, 2)) + 0.5) / stretch - 0.5
        inside = np.zeros(shape, np.uint8)
        cv2.fillPoly(inside, [np.rint(np.clip(corners, -30_000, 30_000)).astype(np.int32)], (1,))
        watched ^= inside.view(bool)
    if np.count_nonzero(watched) < 16:
        raise InputError("camera.mask leaves nothing of the image. Give its corners in pixels.")
    return watched
