"""The Gaussian-mixture background with a confidence for each pixel.

The mixture is that of Stauffer and Grimson. The confidence, and the gate that widens when the
light changes, are those of C. Veibäck's thesis (Linköping University).
"""

from collections import deque

import cv2
import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, Pixels
from tracking_core.sensing.camera.background import mixture_kernels as kernels
from tracking_core.sensing.camera.background.foreground import POLARITIES, Foreground, weigh
from tracking_core.sensing.camera.background.mixture_ghosts import find_bared, find_ghosts
from tracking_core.sensing.camera.detection.blobs import clean_mask, find_blobs, sample
from tracking_core.sensing.camera.settings import CameraSettings

LEARNING_FRAMES = 2
"""Frames after which a pixel's background counts as known."""
MOVING_RATE = 0.1
"""Least rate at which colours follow while the camera moves, since resolution changes too."""
LEVELLING = 0.95
"""Share of a change of exposure that is undone. The rest leads the model through dusk and dawn."""
FLOOD_SHARE = 0.6
"""With more of the image than this in the foreground, the scene itself has changed."""
LIGHT_FRAMES = 5
"""Frames for which a jump in brightness widens the gate."""
MAX_WIDENING = 3.0
STARK_RIM = 0.3
"""Share of a stark target's contrast at which it ends. Fainter are blur, legs and reflections."""
LEARNED_PIXELS = 30_000
"""Pixels that a settled background learns from in one frame. Rows take turns."""


class MixtureBackground:
    """Background of images of `shape` (H, W)."""

    def __init__(self, shape: tuple[int, ...], settings: CameraSettings) -> None:
        self._settings = settings
        self.model: Floats = np.zeros((*shape, kernels.SIZE), np.float32)
        self.model[..., kernels.VARIANCE :: kernels.STRIDE] = kernels.FIRST_VARIANCE
        self.ages: Ints = np.zeros(shape, np.int32)
        """Frames that each pixel has been watched for."""
        self.scenery: Pixels = np.zeros((*shape, 3), np.uint8)
        """The mean of each pixel's first component."""
        self.variances: Floats = np.zeros(shape, np.float32)
        """Its variance."""
        self.flood_share = FLOOD_SHARE
        self.changed_share = 0.0
        """Share of the latest image that was unlike the background."""
        self._held: Floats = np.zeros(shape, np.float32)
        self._learned_under_track: Bools = np.zeros(shape, bool)
        self._brightness: deque[float] = deque(maxlen=LIGHT_FRAMES + 1)
        self._frames = 0
        self._plain: Pixels | None = None

    def apply(
        self,
        pixels: Pixels,
        elapsed: float,
        tracked: Bools,
        valid: Bools | None = None,
        parallax: Floats | None = None,
        scenery: Bools | None = None,
    ) -> Foreground:
        """As Background.apply. `valid` (H, W) marks the pixels that hold an image.

        `parallax` is None for a still camera. For a moving one, it is the shift (2,), in pixels,
        of the top of the scenery against the ground since the last image. The pixels `scenery`
        (H, W) are known to show no target, and replace their background.
        """
        settings = self._settings
        valid = np.ones(self.ages.shape, bool) if valid is None else valid
        known = valid & (self.ages >= LEARNING_FRAMES)
        levelled = self._level(pixels, valid)
        gate = self._gate()
        distances, changed = kernels.measure(
            levelled, self.model, self.scenery, self.variances, known, gate
        )
        if parallax is not None:
            kernels.forgive(levelled, self.model, known, distances, gate, parallax)
            changed = distances > gate
        share = np.count_nonzero(changed) / max(int(np.count_nonzero(known)), known.size // 8)
        # A gate that has widened lets much of a new scene pass for the old one.
        if share > self.flood_share * (0.5 if gate > 2.0 * settings.threshold**2 else 1.0):
            self.forget()
            found = self.apply(pixels, elapsed, tracked, valid, parallax)
            self.changed_share = share
            return found
        self.changed_share = share

        if scenery is not None:
            changed &= ~scenery
        mask = clean_mask(changed) & known
        blobs = find_blobs(mask)
        ghosts = find_ghosts(blobs, mask, levelled, self.scenery, self.ages, known)
        if self._plain is not None:
            ghosts |= find_bared(blobs, levelled, self.scenery, self._plain)
        if ghosts.any():
            changed &= ~ghosts
            blobs = find_blobs(clean_mask(changed) & known)
        stark = self._plain is not None
        rules = settings.shadow, POLARITIES[settings.polarity], STARK_RIM * stark
        weights = weigh(blobs, distances, gate, levelled, self.scenery, *rules)

        self._learned_under_track &= tracked
        self._learned_under_track |= tracked & (self.ages == 0)
        kernels.hold(self._held, changed, tracked, elapsed)
        free = ~(tracked & known) | (self._held > (settings.hold or settings.memory))
        wanted = valid & (free | ghosts)
        if scenery is not None:
            state = self.model, self.ages, self.scenery, self.variances
            kernels.overwrite(levelled, *state, valid & scenery)
            wanted &= ~scenery
        self._learn(levelled, wanted, ghosts, elapsed, parallax is not None)
        return Foreground(weights, ~known | self._learned_under_track, stark)

    def seed(self, pixels: Pixels, plain: Pixels) -> None:
        """Start from `pixels` (H, W, 3), an empty scene whose targets are stark on its `plain`."""
        self._plain = plain
        everywhere = np.ones(self.ages.shape, bool)
        for _ in range(LEARNING_FRAMES):
            self._learn(pixels, everywhere, ~everywhere, 0.0, False)

    def forget(self) -> None:
        """Start learning afresh."""
        self.ages[:] = 0

    def move(self, sources: Floats) -> None:
        """Rebuild the model on a new grid; `sources` (H, W, 2) holds each pixel's old x and y."""
        height, width = self.ages.shape
        numbers = np.arange(1, height * width + 1, dtype=np.int32).reshape(height, width)
        # Mixtures cannot be blended, so each pixel takes its nearest neighbour's.
        places = sample(numbers, sources) - 1

        def moved(array: np.ndarray) -> np.ndarray:
            return array.reshape(height * width, *array.shape[2:]).take(places, axis=0)

        self.model, self.ages, self.scenery = map(moved, (self.model, self.ages, self.scenery))
        self.variances, self._held = moved(self.variances), moved(self._held)
        self._learned_under_track = moved(self._learned_under_track)
        self._plain = None if self._plain is None else moved(self._plain)
        self.ages[places < 0] = 0

    def shrink(self, width: int, height: int) -> None:
        """Go on with the same view in smaller images."""
        scenery = cv2.resize(self.scenery, (width, height), interpolation=cv2.INTER_AREA)
        across, down = (
            (np.arange(new, dtype=np.float32) + 0.5) * np.float32(old / new) - 0.5
            for new, old in zip((width, height), self.ages.shape[::-1], strict=True)
        )
        self.move(np.dstack(np.meshgrid(across, down)))
        self.scenery = np.asarray(scenery)
        self.model[..., kernels.MEAN : kernels.STRIDE] = scenery

    def _learn(
        self, pixels: Pixels, wanted: Bools, ghosts: Bools, elapsed: float, moving: bool
    ) -> None:
        turns = 1 if moving else -(-self.ages.size // LEARNED_PIXELS)
        self._frames += 1
        rates = min(elapsed / self._settings.memory, 0.5), MOVING_RATE if moving else 0.0
        state = self.model, self.ages, self.scenery, self.variances
        gate = self._settings.threshold**2
        kernels.learn(pixels, *state, wanted, ghosts, gate, *rates, turns, self._frames % turns)

    def _gate(self) -> float:
        """The squared threshold, widened by the largest recent jump in brightness."""
        usual = self._settings.threshold**2
        jump = float(np.abs(np.diff(self._brightness)).max(initial=0.0))
        return min(usual + (self._settings.light_gain * jump) ** 2, MAX_WIDENING**2 * usual)

    def _level(self, pixels: Pixels, valid: Bools) -> Pixels:
        """`pixels` at the model's exposure, with a global gain or offset undone."""
        grid = (slice(None, None, max(min(valid.shape) // 24, 1)),) * 2
        seen = valid[grid] & (self.ages[grid] > 0)
        now, before = (image[grid][seen].sum(axis=1) / 3 + 0.5 for image in (pixels, self.scenery))
        if len(now) < 50:
            self._brightness.clear()
            return pixels
        gain, offset = np.sort([before / now, before - now])[:, len(now) // 2].tolist()
        self._brightness.append(offset)
        if abs(offset) < 1.0:
            return pixels
        if np.abs(before - gain * now).sum() < np.abs(before - now - offset).sum():
            gain, offset = min(max(gain, 0.5), 2.0), 0.0
        else:
            gain, offset = 1.0, min(max(offset, -64.0), 64.0)
        gain, offset = 1.0 + LEVELLING * (gain - 1.0), LEVELLING * offset
        return np.asarray(cv2.addWeighted(pixels, gain, pixels, 0.0, offset))
