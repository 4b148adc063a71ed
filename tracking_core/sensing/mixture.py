"""The Gaussian-mixture background with a confidence for each pixel.

The mixture is that of Stauffer and Grimson, and the confidence that of C. Veibäck's thesis.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from tracking_core.arrays import Bools, Floats, Ints, Pixels
from tracking_core.sensing import mixture_kernels as kernels
from tracking_core.sensing.image_blobs import clean_mask, find_blobs, sample
from tracking_core.sensing.mixture_ghosts import find_ghosts

LEARNING_FRAMES = 2
"""Frames after which a pixel's background counts as known."""
MOVING_RATE = 0.1
"""Least rate at which colours follow while the camera moves, since resolution changes too."""
LEVELLING = 0.95
"""Share of a change of exposure that is undone. The rest leads the model through dusk and dawn."""
FLOOD_SHARE = 0.6
"""With more of the image than this in the foreground, the scene itself has changed."""


@dataclass(frozen=True)
class Foreground:
    """What a background model made of one image. All arrays are (H, W)."""

    weights: Floats
    """Probability, at least 1/2, that a pixel of a blob is foreground; 0 outside the blobs."""
    unknown: Bools
    """No background has been learned here."""
    doubtful: Bools
    """First learned under a track, so the target itself may be in the background."""
    scenery: Pixels
    """The likeliest background, in grey."""


class MixtureBackground:
    """Background of images of `shape` (H, W).

    `threshold` is in standard deviations. `memory` (s) is the time constant of learning, and the
    longest time for which a track keeps a foreground pixel from being learned.
    """

    def __init__(self, shape: tuple[int, ...], threshold: float, memory: float) -> None:
        self._gate = float(threshold) ** 2
        self._memory = memory
        self.model: Floats = np.zeros((*shape, kernels.SIZE), np.float32)
        self.model[..., kernels.VARIANCE :: kernels.STRIDE] = kernels.FIRST_VARIANCE
        self.ages: Ints = np.zeros(shape, np.int32)
        """Frames that each pixel has learned from."""
        self.scenery: Pixels = np.zeros(shape, np.uint8)
        """The likeliest background, in grey."""
        self._held: Floats = np.zeros(shape, np.float32)
        self._doubtful: Bools = np.zeros(shape, bool)

    def apply(
        self,
        pixels: Pixels,
        elapsed: float,
        tracked: Bools,
        valid: Bools | None = None,
        parallax: Floats | None = None,
    ) -> Foreground:
        """Classify `pixels` (H, W, 3), taken `elapsed` seconds after the last, then learn them.

        `tracked` (H, W) marks the predicted tracks and `valid` the pixels that hold an image.
        `parallax` is None for a still camera. For a moving one, it is the shift (2,), in pixels,
        of the top of the scenery against the ground since the last image.
        """
        valid = np.ones(self.ages.shape, bool) if valid is None else valid
        known = valid & (self.ages >= LEARNING_FRAMES)
        levelled = self._level(pixels, valid)
        distances = kernels.measure(levelled, self.model, known)
        if parallax is not None:
            kernels.forgive(levelled, self.model, known, distances, self._gate, parallax)
        changed = distances > self._gate
        judged = max(int(np.count_nonzero(known)), known.size // 8)
        if np.count_nonzero(changed) > FLOOD_SHARE * judged:
            self.forget()
            return self.apply(pixels, elapsed, tracked, valid, parallax)

        mask = clean_mask(changed) & known
        ghosts = find_ghosts(find_blobs(mask), levelled, self.model, self.ages, known, changed)
        if ghosts.any():
            changed &= ~ghosts
            mask = clean_mask(changed) & known
        weights = np.zeros_like(distances)
        # The odds of a flat foreground density against the Gaussian, taken to be even at the gate.
        weights[mask] = 1.0 / (1.0 + np.exp(-0.5 * np.clip(distances[mask] - self._gate, 0, 60)))

        self._held = (self._held + np.float32(elapsed) * tracked) * changed
        self._doubtful = tracked & (self._doubtful | (self.ages == 0))
        wanted = valid & (~(tracked & known) | ghosts | (self._held > self._memory))
        rates = min(elapsed / self._memory, 0.5), 0.0 if parallax is None else MOVING_RATE
        kernels.learn(
            levelled, self.model, self.ages, self.scenery, wanted, ghosts, self._gate, *rates
        )
        return Foreground(weights, ~known, self._doubtful, self.scenery)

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
        self._held, self._doubtful = moved(self._held), moved(self._doubtful)
        self.ages[places < 0] = 0

    def _level(self, pixels: Pixels, valid: Bools) -> Pixels:
        """`pixels` at the model's exposure, with a global gain or offset undone."""
        grid = (slice(None, None, max(min(valid.shape) // 24, 1)),) * 2
        seen = valid[grid] & (self.ages[grid] > 0)
        now, before = pixels[grid][seen].mean(axis=1) + 0.5, self.scenery[grid][seen] + 0.5
        if len(now) < 50:
            return pixels
        gain, offset = np.sort([before / now, before - now])[:, len(now) // 2].tolist()
        if abs(offset) < 1.0:
            return pixels
        if np.abs(before - gain * now).sum() < np.abs(before - now - offset).sum():
            gain, offset = min(max(gain, 0.5), 2.0), 0.0
        else:
            gain, offset = 1.0, min(max(offset, -64.0), 64.0)
        gain, offset = 1.0 + LEVELLING * (gain - 1.0), LEVELLING * offset
        return np.asarray(cv2.addWeighted(pixels, gain, pixels, 0.0, offset))
