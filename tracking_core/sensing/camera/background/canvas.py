"""Keeps a background in register with a camera that pans, tilts, zooms or flies.

The model lives on a canvas: the image of a pinhole camera at a recent pose, with a margin. Each
frame is warped onto it by the ground plane's homography, and sparse optical flow corrects what
the poses got wrong, or stands in for them. The model itself is resampled only when the view
leaves the margin.
"""

from collections.abc import Callable
from functools import lru_cache

import cv2
import numpy as np

from tracking_core.common.arrays import Bools, Floats, Pixels
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.transforms import mapped
from tracking_core.sensing.camera.background.foreground import Foreground
from tracking_core.sensing.camera.background.mixture import FLOOD_SHARE, MixtureBackground
from tracking_core.sensing.camera.background.parallax import Parallax
from tracking_core.sensing.camera.background.registration import follow, moved_as_one, register
from tracking_core.sensing.camera.detection.blobs import grow, sample, to_grey

MARGIN = 0.1
"""Share of the image's longer side that the canvas adds all round."""
MAX_ZOOM_STEP = 1.7
"""A background that is magnified or shrunk by more than this at once is learned afresh."""
MAP_STEP = 16
"""Pixels between the points at which a warp is computed exactly."""
SCENERY_HEIGHT = 2.5
"""Metres. Scenery up to this height is followed as it shifts under a flying camera."""
NOWHERE = -1e6

SUSPECT_SHARE = 0.1
"""With this much of a still camera's image changed, it may have moved after all."""
CALM = 8
"""Images between checks that it has not."""
LOST_SHARE = 0.02
"""With this much changed in an image that could not be registered, learning starts afresh."""
CLOSE = 4.0
"""Pixels of pointing error up to which a pose starts registration better than the last image."""
POSE_MEMORY = 2.0
"""Seconds over which the errors of reported poses are averaged out."""

Warp = Callable[[Floats], Floats]


class Canvas:
    """Applies `background`, which was built for the images of `camera`, wherever that moves.

    A camera that reports no pose is given as one that stands still at the origin. Unless
    `watchful`, motion is noticed only through the poses.
    """

    def __init__(
        self, background: MixtureBackground, camera: Camera, watchful: bool, moving: bool
    ) -> None:
        self.moving = moving
        """Whether the camera has ever moved."""
        self._background, self._watchful = background, watchful
        self._anchor = self._previous = self._camera = camera
        self._correction: Floats = np.eye(3)
        self._grey: Pixels | None = None
        self._last: Pixels | None = None
        self._flow = Parallax()
        self._motion: tuple[Bools, Bools] | None = None
        self._padded, self._calm = False, 0
        self._mean_turn, self._weight = np.zeros(3), 0.0

    def align(
        self, pixels: Pixels, camera: Camera, sigma: float, elapsed: float
    ) -> tuple[Camera, Floats | None]:
        """Register `pixels` (H, W, 3), taken by `camera`, whose direction is good to `sigma` (rad).

        Returns the camera as registration corrects it, and the homography (3, 3) from the last
        image to this one if the pose was too poor to give it.
        """
        before, self._previous, self._camera = self._grey, self._camera, camera
        still = camera.lens == self._anchor.lens
        if not self.moving and still and np.abs(camera.pose - self._anchor.pose).max() < 1e-6:
            before = self._slipped_from(pixels)
            if before is None:
                return camera, None
        self.moving, self._grey = True, to_grey(pixels)
        placed, step, correction = camera.position[2] > 0.0, None, None
        trusted = placed and sigma * camera.lens.focal[0] < CLOSE
        if trusted:
            correction = self._register(np.eye(3), False)
        registered = correction is not None
        if not registered and before is not None:
            step = follow(before, self._grey)
            if step is not None or not placed:
                guess = self._guess(np.eye(3) if step is None else step)
                correction = self._register(guess, not placed)
                registered = correction is not None
                correction = guess if correction is None else correction
        self._correction = np.eye(3) if correction is None else correction
        self._background.flood_share = FLOOD_SHARE if trusted or registered else LOST_SHARE
        refined = self._refined(sigma, elapsed) if placed and correction is not None else camera
        self._move_anchor(refined)
        if not placed:
            self._motion = self._flow.judge(
                self._grey, np.eye(3) if step is None else step, elapsed
            )
        return refined, step

    def apply(self, pixels: Pixels, elapsed: float, tracked: Bools) -> Foreground:
        """As Background.apply, for the image that was last aligned."""
        if not self.moving:
            return self._background.apply(pixels, elapsed, tracked)
        camera = self._camera
        to_canvas, to_image = _warps(camera, self._anchor, self._correction)
        sources = _dense(to_image, self._anchor.lens)
        scenery = None
        if self._motion is not None:
            own, shifted = self._motion
            scenery = sample((~own & (shifted | ~tracked)).view(np.uint8), sources).view(bool)
        found = self._background.apply(
            sample(pixels, sources, cv2.INTER_LINEAR),
            elapsed,
            sample(tracked.view(np.uint8), sources).view(bool),
            _inside(sources, camera.lens),
            self._parallax(camera),
            scenery,
        )
        sources = _dense(to_canvas, camera.lens)
        known = sample((~found.unknown).view(np.uint8), sources)  # All beyond the canvas is 0.
        return Foreground(sample(found.weights, sources), known == 0)

    def _slipped_from(self, pixels: Pixels) -> Pixels | None:
        """The grey image that a camera which reports no motion has moved from, if it has."""
        if not self._watchful:
            return None
        background, last, self._last = self._background, self._last, pixels
        suspect = background.changed_share > SUSPECT_SHARE
        self._calm -= 1
        # A young background soaks up a motion too fast for the changed share to show it.
        age = background.ages[::32, ::32].max()
        young = age <= CALM
        due = young or self._calm <= 0 or (self._calm < CALM - 2 and suspect)
        if not (due and age):
            return None
        self._calm = CALM
        learned, grey = to_grey(background.scenery), to_grey(pixels)
        corners = self._anchor.lens.border(1)
        step = follow(learned, grey) if suspect else register(learned, grey, background.ages > 0)
        if moved_as_one(learned, grey, step, corners):
            return learned
        # A background that was learned in motion is smeared, and would never register again.
        if (young or step is None) and last is not None:
            before = to_grey(last)
            if moved_as_one(before, grey, follow(before, grey), corners):
                background.forget()
                return before
        return None

    def _guess(self, step: Floats) -> Floats:
        """The correction under which the image lies at `step` (3, 3) from the last one."""
        lens = self._camera.lens
        corners = 0.5 * (lens.border(1) + lens.centre)
        on_canvas = _warps(self._previous, self._anchor, self._correction)[0](corners)
        by_pose = self._camera.transfer(mapped(step, corners), self._anchor)
        pairs = np.array([on_canvas, by_pose], np.float32)
        if not np.isfinite(pairs).all():
            return np.eye(3)
        guess: Floats = np.asarray(cv2.getPerspectiveTransform(*pairs), float)
        return guess if 0.05 < np.linalg.det(guess) < 20.0 else np.eye(3)

    def _register(self, guess: Floats, free: bool) -> Floats | None:
        assert self._grey is not None
        sources = _dense(_warps(self._camera, self._anchor, guess)[1], self._anchor.lens)
        # Level 0 is kept for what lies outside the image.
        placed = sample(self._grey | np.uint8(1), sources, cv2.INTER_LINEAR)
        shared = (placed > 0) & (self._background.ages > 0)
        rest = register(to_grey(self._background.scenery), placed, ~grow(~shared, 1), free)
        return None if rest is None else guess @ rest

    def _refined(self, sigma: float, elapsed: float) -> Camera:
        """Registration gives a pose's error less the anchor's. Averaging finds the anchor's."""
        camera = self._camera
        centre = np.array([camera.lens.centre])
        on_canvas = _warps(camera, self._anchor, self._correction)[0](centre)
        said, seen = camera.rays(np.vstack([centre, self._anchor.transfer(on_canvas, camera)]))
        turn, weight = np.nan_to_num(np.cross(said, seen)), 1.0 / (sigma**2 + 1e-10)
        self._weight = self._weight * np.exp(-elapsed / POSE_MEMORY) + weight
        self._mean_turn += weight / self._weight * (turn - self._mean_turn)
        pose = camera.pose.copy()
        pose[:3, :3] = cv2.Rodrigues(turn - self._mean_turn)[0] @ pose[:3, :3]
        return Camera(camera.lens, pose)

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

    def _move_anchor(self, camera: Camera) -> None:
        """Carry the model over to `camera`, this image's, if the view has left the margin."""
        fresh = Camera(_canvas_lens(camera.lens), camera.pose)
        reported = Camera(fresh.lens, self._camera.pose)
        to_canvas = _warps(reported, self._anchor, self._correction)[0]
        longer = max(fresh.lens.width, fresh.lens.height)
        margin = longer * MARGIN / (1.0 + 2.0 * MARGIN)
        corners = fresh.lens.border(1) + margin * np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]])
        landed = to_canvas(corners)
        if self._padded and np.abs(landed - corners).max() <= margin:
            return
        zoom = np.linalg.norm(landed[:2] - landed[2:]) / np.linalg.norm(corners[:2] - corners[2:])
        self._background.move(_dense(to_canvas, fresh.lens))
        if not 1.0 / MAX_ZOOM_STEP < zoom < MAX_ZOOM_STEP:
            self._background.forget()
        self._anchor, self._camera, self._padded = fresh, camera, True
        self._correction, self._mean_turn = np.eye(3), np.zeros(3)


def _warps(camera: Camera, anchor: Camera, correction: Floats) -> tuple[Warp, Warp]:
    """Maps from the camera's pixels to the anchor's, and back; `correction` is from `register`."""
    undo = np.linalg.inv(correction)
    return (
        lambda pixels: mapped(undo, camera.transfer(pixels, anchor)),
        lambda pixels: anchor.transfer(mapped(correction, pixels), camera),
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
